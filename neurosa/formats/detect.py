"""Recognising a text format from its content and, where content leaves a doubt, its name."""

import copy
import dataclasses
import itertools
import re
from collections import Counter
from collections.abc import Iterator

from neurosa.errors import InputError
from neurosa.formats.cells import Table
from neurosa.formats.foreign import refuse_by_content
from neurosa.formats.markup import XmlParser, xml_format
from neurosa.formats.numbers import read_rows
from neurosa.formats.readers.adjacency import ADJLIST_HEADER, has_dicts
from neurosa.formats.readers.formulas import HARD_LINE
from neurosa.formats.readers.matrices import BANNER
from neurosa.formats.readers.metis import read_metis
from neurosa.formats.readers.networkx_graphs import GML_GRAPH, GRAPH6_HEADER, is_graph6
from neurosa.formats.readers.pajek import PAJEK
from neurosa.formats.readers.points import is_point_list
from neurosa.formats.readers.programs.lp import LP_SECTION, LP_START
from neurosa.formats.readers.programs.mps import MPS_SECTIONS
from neurosa.formats.readers.programs.opb import OPB_COMMENT, OPB_HEADER, OPB_START
from neurosa.formats.readers.square_tables import is_square_table
from neurosa.formats.readers.triples import OFFSET_COMMENT
from neurosa.formats.text import HEAD_LINES, Line, Text, is_number

_MARKERS = {
    "pajek": PAJEK,
    "cnf": re.compile(r"(?i)\s*p\s+cnf\s+\d"),
    "wcnf": re.compile(r"(?i)\s*p\s+wcnf\s+\d"),
    "qbsolv": re.compile(r"(?i)\s*p\s+qubo\s"),
    "tsplib": re.compile(r"(?i)\s*(DIMENSION\s*:|EDGE_WEIGHT_TYPE\b|NODE_COORD_SECTION)"),
    "dimacs": re.compile(r"(?i)\s*p\s+([a-z]+\s+\S+\s+\S+|edges?\b.*)\s*$"),
}
_XML = re.compile(r"\s*<(\?xml|!--|!DOCTYPE|(\w+:)?(graphml|gexf)\b)")
_JSON = re.compile(r'\s*(\{\s*("[^"]*"\s*:|\})|\[\s*[\[{])')
_DOT = re.compile(r'(?i)\s*(strict\s+)?(di)?graph\s*("[^"]*"|\w+)?\s*\{(?![\'"]\w+[\'"]:|\})')
_CLAUSE = re.compile(r"\s*(h\s)?[-\d\s]*\s0\s*")
_NO_P_LINE = "with no p line, a formula needs --format cnf or --format wcnf"
_DIMACS_ROW = re.compile(r"(?i)\s*[en]\s+\d+\s+[-\d]")
_BY_SUFFIX = {
    ".clq": "dimacs",
    ".col": "dimacs",
    ".mis": "dimacs",
    ".dimacs": "dimacs",
    ".json": "json",
    ".metis": "metis",
    ".mtx": "mtx",
    ".tsp": "tsplib",
    ".atsp": "tsplib",
}
"""A file with such a suffix that lacks its format's marker can only be a damaged one."""
_ONLY_BY_SUFFIX = {
    ".adjlist": "adjlist",
    ".sif": "sif",
    ".g6": "graph6",
    ".s6": "graph6",
    ".gml": "gml",
    ".qs": "biqmac",
    ".cnf": "cnf",
    ".wcnf": "wcnf",
    ".lp": "lp",
    ".mps": "mps",
    ".qps": "mps",
    ".opb": "opb",
}
"""These formats may have no marker, and only the suffix keeps them from passing for others."""
_TABLE_SUFFIXES = (".csv", ".tsv", ".edges", ".edgelist", ".el")
_MARKER_LINES = 30
"""A header comes within this many lines that are not comments."""
_GLANCE = 10_000
"""This many characters of a line are plenty to recognise its format by."""
_LEAST_EVIDENCE = 10
"""With fewer rows than this, an edge can look like a header by chance."""


def detect(text: Text) -> str:
    lines = _glances(text.lines())
    if not lines:
        raise text.error(None, "the file is empty")
    head, suffix = _glances(text.statements()), text.source.suffix
    if marked := _marked(text, lines, head) or _ONLY_BY_SUFFIX.get(suffix):
        return marked
    if suffix not in _TABLE_SUFFIXES:
        refuse_by_content(text, "".join(f"{line.text.rstrip()}\n" for line in head))
    if 2 * sum(bool(_DIMACS_ROW.match(line.text)) for line in head) > len(head):
        return "dimacs"
    if all(is_graph6(line.text.strip()) for line in lines):
        return "graph6"
    if suffix == ".mtx" and head and len(head[0].words) == 3:
        return "mtx"
    if suffix not in _TABLE_SUFFIXES and (counted := _counted(text, head)):
        return counted
    if suffix in _BY_SUFFIX:
        return _BY_SUFFIX[suffix]
    if has_dicts(text):
        return "edges"
    table = Table(_trial(text))
    if text.reading.problem == "tsp" and is_point_list(table):
        return "points"
    if is_square_table(table):
        return "matrix"
    if _are_clauses(head) and any(word[0] == "-" for line in head for word in line.words[:2]):
        raise text.error(None, f"{_NO_P_LINE}; if its rows are edges, pass --format edges")
    return "edges"


def _glances(lines: Iterator[Line]) -> list[Line]:
    return [line._replace(text=line.text[:_GLANCE]) for line in itertools.islice(lines, HEAD_LINES)]


def _marked(text: Text, lines: list[Line], head: list[Line]) -> str | None:
    """The format of a file that says what it is. `head` is its first lines without comments."""
    if _XML.match(lines[0].text) or _is_bare_xml(text, lines[0]):
        return xml_format(text, "graphml", "gexf")
    if _JSON.match(text.body):
        return "json"
    if GRAPH6_HEADER.match(lines[0].text):
        return "graph6"
    if ADJLIST_HEADER.match(text.body):
        return "adjlist"
    if any(BANNER.match(line.text) for line in lines):
        return "mtx"
    top = "\n".join(line.text for line in head[:_MARKER_LINES])
    if _DOT.match(top):
        raise text.error(None, "DOT is not supported; write the graph as GraphML, GML or CSV")
    if GML_GRAPH.search(top) and re.search(r"\bgraph\s*\[(\s|node\b)", top):
        return "gml"
    for name, marker in _MARKERS.items():
        if any(marker.match(line.text) for line in head[:_MARKER_LINES]):
            return name
    if any(OFFSET_COMMENT.match(line.text) for line in lines):
        return "biqmac"
    return _unheaded(text, lines, head)


def _unheaded(text: Text, lines: list[Line], head: list[Line]) -> str | None:
    """Programs, and formulas that have no p line."""
    if MPS_SECTIONS.search("\n".join(line.text for line in lines)):
        return "mps"
    first = next((line.text for line in text.lines() if line.text.lstrip()[0] != "\\"), "")
    if LP_START.match(first) and LP_SECTION.search(text.body):
        return "lp"
    if _is_opb(text, lines):
        return "opb"
    if _are_clauses(head):
        if any(HARD_LINE.match(line.text) for line in head):
            return "wcnf"
        if text.reading.problem == "maxsat" and text.source.suffix not in (".cnf", ".wcnf"):
            raise text.error(None, _NO_P_LINE)
    return None


def _is_opb(text: Text, lines: list[Line]) -> bool:
    if any(OPB_HEADER.match(line.text) for line in lines):
        return True
    # The LP of lp_solve can look just like OPB, but its variables are continuous.
    statements = (OPB_COMMENT.sub("", line.text) for line in text.lines())
    top = "\n".join(itertools.islice(filter(str.strip, statements), HEAD_LINES))
    return text.source.suffix != ".lp" and ";" in text.body and bool(OPB_START.match(top))


def _are_clauses(head: list[Line]) -> bool:
    rows = [line.text for line in head if not line.text.lstrip().startswith("c")]
    return bool(rows) and all(_CLAUSE.fullmatch(row) for row in rows)


def _is_bare_xml(text: Text, first: Line) -> bool:
    """XML need not announce itself, but a table may start with a label such as <b>x</b>."""
    if not first.text.lstrip().startswith("<"):
        return False
    try:
        XmlParser(text).parse()
    except InputError:
        return text.source.suffix in (".xml", ".xgmml")
    return True


def _counted(text: Text, head: list[Line]) -> str | None:
    """The format of a file of numbers that starts with counts, or None if it does not."""
    rows = [line.words for line in head]
    start = next((k for k, row in enumerate(rows) if row and all(map(is_number, row))), None)
    if start is None or start > _LEAST_EVIDENCE or 2 * start > len(rows) + 1:
        return None
    first, *rest = rows[start:]
    widths = Counter(map(len, rest))
    usual = max(widths, key=lambda width: (widths[width], width == 3), default=3)
    suffix, problem = text.source.suffix, text.reading.problem
    if len(first) == 1:
        return "orlib" if rest and len(rest[0]) == 2 and (usual == 3 or len(rest) < 4) else None
    if len(first) > 4 or (len(first) > 2 and len(first) in map(len, rows[:start])):
        return None  # too wide for counts, or the first row under a table's header
    ragged = 2 * widths[usual] <= len(rest) and len(widths) > 2
    if suffix == ".metis" or ragged or _is_metis(text, first):
        return "metis"
    if len(first) == 2 and (usual == 3 or (usual == 2 and _has_counts(text, head[start]))):
        return "biqmac" if (problem == "qubo" if problem else suffix == ".sparse") else "gset"
    # Edge lists are called .graph too, but their rows are all as wide as the first.
    return "metis" if suffix == ".graph" and set(widths) != {len(first)} else None


def _trial(text: Text) -> Text:
    """A copy to read ahead in, which leaves no notes."""
    trial = copy.copy(text)
    trial.source = copy.copy(text.source)
    trial.source.notes = []
    return trial


def _is_metis(text: Text, header: list[str]) -> bool:
    """A line for each vertex, and each edge seen from both ends, do not happen by chance."""
    lines = text.body.count("\n") + 1
    if not (
        float(header[1]) and 0 < float(header[0]) <= lines <= 2 * float(header[0]) + HEAD_LINES
    ):
        return False
    trial = _trial(text)
    trial.reading = dataclasses.replace(text.reading, weights="none")
    try:
        read_metis(trial)
    except InputError:
        return False
    return True


def _has_counts(text: Text, first: Line) -> bool:
    """Whether the first of a file's pairs of numbers is "n m" rather than an edge."""
    size, count = map(float, first.words)
    trial = _trial(text)
    trial.move_past(first)
    ahead = [
        word for line in itertools.islice(trial.statements(), HEAD_LINES) for word in line.words
    ]
    if not all(is_number(word) and float(word) <= size for word in ahead):
        return False
    try:
        rows = read_rows(trial).filled()
    except InputError:
        return count > size
    if rows.values.max() > size:
        return False
    if len(rows.lines) == count:
        text.source.notes.append(
            f"line {first.number} is a header; --format edges makes it an edge"
        )
        return True
    if count > max(size, len(rows.lines)) and len(rows.lines) >= _LEAST_EVIDENCE:
        raise text.error(
            first.number,
            f"if this is a header, the file is cut short after {len(rows.lines):,} of its "
            f"{count:,.0f} edges; if it is an edge, pass --format edges",
        )
    return False
