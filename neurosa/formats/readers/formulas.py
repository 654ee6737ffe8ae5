"""Formulas: DIMACS CNF, with CryptoMiniSat's XOR lines, and WCNF from before and after 2022.

A formula with no p line is recognised by its name. It may declare up to a million more variables
than it uses.
"""

import re
import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from neurosa.errors import LimitError
from neurosa.formats.content import counted, quoted
from neurosa.formats.numbers import check_count, read_rows
from neurosa.formats.text import Text
from neurosa.kernels.arrays import Counts, Floats
from neurosa.parts.checks import MAX_VERTICES
from neurosa.problems.maxsat import Clauses, MaxSAT

MAX_LITERALS = 50_000_000
"""This many literals take about 3 GB while the file is parsed."""
MAX_UNUSED = 1_000_000
"""Variables that occur nowhere still take time and memory, which a tiny file must not claim."""
HARD_LINE = re.compile(r"\s*h\s+(-?\d+\s+)*0\s*$")
_HEADER = re.compile(r"(?im)^[ \t]*p[ \t].*")
_COMMENT = re.compile(r"(?i)\n[ \t]*c.*")
_SATLIB_END = re.compile(r"\n[ \t]*%\s*(?:0\s*)?\Z")
_MARK = re.compile(r"(?i)\n[ \t]*([hx])(?=[-\s\d])")
_MARKED = {"h": -(2**53), "x": 1 - 2**53}
"""The numbers that stand for the letters while rows are parsed. No weight or literal is so low."""
_MANY_CLAUSES = 50
"""Only a formula of this many clauses may be one short, as SATLIB's are; its smallest has 91."""
EXACT = 2**53
"""Floats hold every whole number up to this."""


class _Header(NamedTuple):
    line: int
    weighted: bool
    variables: int
    clauses: int
    top: int | None
    """A clause that weighs this much is hard."""


def read_cnf(text: Text) -> MaxSAT:
    return _formula(text, weighted=False)


def read_wcnf(text: Text) -> MaxSAT:
    return _formula(text, weighted=True)


def _formula(text: Text, weighted: bool) -> MaxSAT:
    """`weighted` is for a file with no p line to say."""
    closed = text.body.rstrip(" \t").endswith("\n")
    text.body = _SATLIB_END.sub("\n", _COMMENT.sub("\n", f"\n{text.body}"))[1:]
    header = _header(text)
    weighted = header.weighted if header else weighted
    values, lines = _numbers(text)
    ends = _ends(values, weighted)
    if len(values) and (not len(ends) or ends[-1] < len(values) - 1):
        if not (closed and header and len(ends) + 1 == header.clauses):
            raise text.error(lines[-1], "the file is cut short: its last clause has no closing 0")
        text.source.notes.append("the last clause has no closing 0")
        values, ends = np.append(values, 0), np.append(ends, len(values))
        lines = np.append(lines, lines[-1])
    if not (header or len(ends)):
        raise text.error(None, "there is no p line, and no clause")
    firsts = np.append(0, ends + 1)[:-1]
    lead = values[firsts]
    xor = lead == _MARKED["x"]
    led = xor | weighted
    weight = _weights(text, header, lead, lines[firsts]) if weighted else np.ones(len(ends))
    if header and header.clauses != len(ends) - np.count_nonzero(xor):  # some count only clauses
        _check_count(text, header, lines[firsts])
    is_literal = np.ones(len(values), bool)
    is_literal[ends] = is_literal[firsts[led]] = False
    literal = values[is_literal]
    variables = _variables(text, header, literal, lines[is_literal])
    check_unused(text, variables, len(literal))
    if not (header or weighted or text.reading.format) and (lead > 0).all():
        text.source.notes.append(
            "there is no p line, so the first number of a clause is read as a literal; "
            "if it is a weight, pass --format wcnf"
        )
    start = np.append(0, np.cumsum(ends - firsts - led))
    clauses = Clauses(start, literal.astype(np.int32), weight, xor)
    return MaxSAT._from_arrays(variables, clauses, text.reading.penalty)


def check_unused(text: Text, variables: int, most_used: int) -> None:
    if variables - most_used > MAX_UNUSED:
        raise LimitError(
            f"{text.source.name} has {variables:,} variables, but uses at most {most_used:,}; "
            f"the limit is {MAX_UNUSED:,} unused ones, so number the variables without gaps"
        )


def _header(text: Text) -> _Header | None:
    """Pass the p line, if there is one."""
    if not (found := _HEADER.search(text.body)):
        return None
    line = next(line for line in text.lines() if line.start == found.start())
    words = line.words
    kind = words[1].lower() if len(words) > 1 else ""
    if (kind, len(words)) not in (("cnf", 4), ("wcnf", 4), ("wcnf", 5)):
        expected = '"p cnf variables clauses" or "p wcnf variables clauses [top]"'
        raise text.error(line.number, f"expected {expected}, found {quoted(line.text)}")
    variables, clauses, *top = text.counts(line.number, words[2:])
    for count, limit, noun in (
        (variables, MAX_VERTICES, "variables"),
        (clauses, MAX_LITERALS, "clauses"),
    ):
        if count > limit:
            place = text.source.place(line.number)
            raise LimitError(f"{place}: the header has {count:,} {noun}; the limit is {limit:,}")
    for early in text.statements():
        if early.number >= line.number:
            break
        if re.fullmatch(r"[-hx\d\s]*\s0\s*", early.text):
            raise text.error(
                early.number, f"a clause comes before the header on line {line.number}"
            )
    text.note_title(line)
    text.move_past(line)
    return _Header(line.number, kind == "wcnf", variables, clauses, next(iter(top), None))


def _check_count(text: Text, header: _Header, lines: Counts) -> None:
    """Copies of SATLIB's files go round that are one clause short, so that draws only a warning."""
    if len(lines) + 1 != header.clauses or header.clauses < _MANY_CLAUSES:
        check_count(text.source, header.line, header.clauses, lines, "clauses")
        return
    fault = f"line {header.line} announces {header.clauses:,} clauses, but there is one fewer"
    text.source.notes.append(fault)
    warnings.warn(f"{text.source.name}: {fault}; it may be cut short", stacklevel=2)


def _numbers(text: Text) -> tuple[Floats, Counts]:
    """Every number from here on, and its line. A clause may span lines, or share one."""
    rest = _MARK.sub(lambda m: f"\n{_MARKED[m[1].lower()]} ", f"\n{text.body[text.position :]}")
    if len(rest) > 2 * MAX_LITERALS and _count_words(rest) > MAX_LITERALS:
        raise LimitError(f"{text.source.name} has more than the limit of {MAX_LITERALS:,} numbers")
    text.body, text.position = rest, 1
    rows = read_rows(text)
    return rows.values, np.repeat(rows.lines.astype(np.int32), rows.widths)


def _count_words(body: str, step: int = 1 << 20) -> int:
    return sum(len(body[k : k + step].split()) for k in range(0, len(body), step))


def _ends(values: Floats, weighted: bool) -> Counts:
    """The place of each clause's closing 0. In WCNF a 0 that follows one of those is a weight."""
    zeros = np.flatnonzero(values == 0)
    if not weighted:
        return zeros
    begins_run = np.diff(zeros, prepend=-1) > 1
    run_start = np.maximum.accumulate(np.where(begins_run, zeros, -1))
    return zeros[(zeros - run_start) % 2 == 0]


def _weights(text: Text, header: _Header | None, lead: Floats, lines: Counts) -> Floats:
    hard: NDArray[np.bool_] = lead == _MARKED["h"]
    for k in np.flatnonzero((lead < 0) & ~hard)[:1]:
        is_xor = lead[k] == _MARKED["x"]
        fault = "WCNF has no x lines" if is_xor else f"the weight {lead[k]:.15g} is negative"
        raise text.error(lines[k], fault)
    if header and header.top is not None:
        hard |= lead >= float(header.top)
    elif header:
        text.source.notes += ["there is no top weight, so no clause is hard"] * (not hard.any())
    if rounded := int(np.count_nonzero(lead[~hard] > EXACT)):
        text.source.notes.append(f"{counted(rounded, 'weight')} above 2^53 may be rounded")
    return np.where(hard, np.inf, lead)


def _variables(text: Text, header: _Header | None, literal: Floats, lines: Counts) -> int:
    """How many there are, once every literal is known to be one of them."""
    most = header.variables if header else MAX_VERTICES
    for k in np.flatnonzero((np.abs(literal) > most) | (literal != np.rint(literal)))[:1]:
        if literal[k] in _MARKED.values():
            cause = "an h line belongs in WCNF, or the clause before this line has no closing 0"
        elif not literal[k].is_integer():
            cause = f"the literal {literal[k]:g} is not a whole number"
        else:
            origin = f"the range in the header on line {header.line}" if header else "the limit"
            cause = f"variable {abs(literal[k]):.15g} is outside 1..{most}, {origin}"
        raise text.error(lines[k], cause)
    return most if header else int(np.abs(literal).max(initial=0))
