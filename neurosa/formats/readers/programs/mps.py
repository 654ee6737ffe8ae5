"""Fixed and free MPS. What HiGHS would miss or misread is rewritten, line for line.

The objective is the N row that OBJNAME names, or else the first, and a note names the others. It is
minimised unless the file says otherwise.
"""

import re

from neurosa.formats.content import counted, listed, quoted
from neurosa.formats.readers.programs.highs import check_length, parse
from neurosa.formats.readers.programs.mixed import INTEGER, binary_program
from neurosa.formats.text import Text, is_number
from neurosa.problems import BinaryProgram

MPS_SECTIONS = re.compile(r"(?m)^[ \t]*ROWS[ \t]*\n\s*+(?:\*.*+\s*+)*+[NLGE][ \t]+\S")
_SENSE = re.compile(r"(?im)\n(?:[ \t]*+OBJSENSE?\s++(?:\*.*+\s*+)*+|\*\s*SENSE\s*:\s*)(MAX|MIN)")
"""HiGHS misses "OBJSENSE MAXIMIZE" on one line, and the comment in which PuLP gives the sense."""
_REFUSED_ROWS = {"several objectives": r"[ \t]+N[ \t]+\S+(?:[ \t]+[-+.\de]+){4}[ \t]*$"}
_REFUSED = {
    "general constraints": r"GENCONS[ \t]*$",
    "indicator constraints": r"INDICATORS[ \t]*$",
    "SOS constraints": r"(?:SOS|SETS)[ \t]*$(?!\s*ENDATA)",
    "piecewise-linear objectives": r"PWLOBJ[ \t]*$",
    "scenarios": r"SCENARIOS[ \t]*$",
}
_LAZY = re.compile(r"(?im)^(?:LAZYCONS|USERCUTS)(?:[ \t]+\d)?[ \t]*$")
_COLUMNS = re.compile(r"(?im)^[ \t]*COLUMNS\b")
_OBJECTIVE = re.compile(r"(?im)^[ \t]*OBJNAME\s++(?:\*.*+\s*+)*+(\S.*)")
_FREE_ROW = re.compile(r"(?m)^[ \t]*N[ \t]+(\S.*)")
_BINARY = re.compile(r"\n[ \t]++BV[ \t]+\S+[ \t]+(\S+).*")
_BOUND = re.compile(r"\n[ \t]++(?:FX|LO|UP|LI|UI)[ \t]+\S+[ \t]+(\S+)[ \t]+(\S+)")


def read_mps(text: Text) -> BinaryProgram:
    check_length(text)
    if not re.search(r"(?i)\n[ \t]*+ENDATA\b", text.body):
        raise text.error(None, "there is no ENDATA line, so the file is cut short")
    end = columns.start() if (columns := _COLUMNS.search(text.body)) else 0
    text.refuse(_REFUSED_ROWS, end)
    text.refuse(_REFUSED)
    sense = _SENSE.search(f"\n{text.body}")
    if sense is None and text.reading.maximize is None:
        text.source.notes.append("minimised; see --maximize")
    head, lazy = _LAZY.subn("*", text.body[:end])
    text.source.notes += ["lazy constraints and cuts are taken as constraints"] * bool(lazy)
    text.body = _objective_first(text, head) + text.body[end:]
    narrowed = _drop_second_bounds(text)
    program = parse(text, ".mps")
    program.maximize = bool(sense and sense[1].upper() == "MAX")
    for k in (k for k, label in enumerate(program.labels) if label in narrowed):
        program.kinds[k] = INTEGER
        program.least[k], program.most[k] = max(program.least[k], 0), min(program.most[k], 1)
    return binary_program(text, program)


def _objective_first(text: Text, head: str) -> str:
    """HiGHS takes the first N row for the objective, whichever OBJNAME names."""
    named = _OBJECTIVE.search(head)
    head = _OBJECTIVE.sub(lambda found: "*" + "\n*" * found[0].count("\n"), head)
    rows = {row[1].strip(): row[0] for row in _FREE_ROW.finditer(head)}
    chosen = named[1].strip() if named else next(iter(rows), "")
    if named and chosen not in rows:
        raise text.error(None, f"OBJNAME names {quoted(chosen)}, which is not an N row")
    if others := [name for name in rows if name != chosen]:
        unused = f"{counted(len(others), 'N row')} ({listed(others)})"
        text.source.notes.append(f"the objective is {chosen}; not used: {unused}")
        lines = iter(rows[name] for name in (chosen, *others))
        head = _FREE_ROW.sub(lambda row: next(lines, row[0]), head)
    return head


def _drop_second_bounds(text: Text) -> set[str]:
    """Gurobi gives a fixed binary variable both FX and BV, and HiGHS would heed only the first.

    Returns the variables whose BV line is taken out.
    """
    bounds = _BOUND.findall(text.body)
    within = {name for name, value in bounds if is_number(value) and 0 <= float(value) <= 1}
    beyond = {name for name, value in bounds if is_number(value) and not 0 <= float(value) <= 1}
    names = (within - beyond).intersection(_BINARY.findall(text.body) if within else ())
    if names:
        text.body = _BINARY.sub(lambda line: "\n*" if line[1] in names else line[0], text.body)
    return names
