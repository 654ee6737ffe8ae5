"""Formats with a count and then "i j value" lines: Gset, Biq Mac, OR-Library and qbsolv."""

import re

import numpy as np

from neurosa.formats.attributes import as_weight
from neurosa.formats.content import Content, quoted
from neurosa.formats.numbers import Numbers, as_table, check_count, numbered_entries, read_rows
from neurosa.formats.text import Text

MAXIMIZE_COMMENT = "c maximize"
"""qbsolv's format has no direction, so a file that we write says it in this comment."""
OFFSET_COMMENT = re.compile(r"(?im)^[ \t]*[#c%][ \t]*ObjectiveOffset\b[ \t:=]*(\S*)")
"""A QUBO's constant, as Zimpl and QOBLIB write it above the header."""
_EDGE = {3: "i j weight", 2: "i j"}
_TERM = {3: "i j value"}


def read_gset(text: Text) -> Content:
    """Gset, rudy and Biq Mac's MAX-CUT files: "n m", then m edges numbered from 1."""
    content = _headed(text, _EDGE)
    content.diagonal_is_doubtful = text.reading.format is None
    return content


def read_biqmac(text: Text) -> Content:
    """Biq Mac's .sparse files: a triangle of a symmetric Q in Gset's layout, to be minimised.

    QOBLIB's .qs files are the same, with a constant in a comment.
    """
    content = _headed(text, _TERM)
    content.offset = _offset(text)
    content.kind, content.only = "qubo", True
    return content


def read_orlib(text: Text) -> Content:
    """OR-Library's bqp files: a count, then that many problems like Biq Mac's, to be maximised."""
    first, (problems,) = text.header("problems", 1, 1)
    rows = read_rows(text).filled()
    starts = np.cumsum(rows.widths) - rows.widths
    headers, row = [], 0
    while row < len(rows.lines):
        line, found = rows.lines[row], rows.values[starts[row] :][: rows.widths[row]]
        if len(found) != 2:
            raise text.error(line, 'expected the header "variables entries" of the next problem')
        size, count = text.counts(line, [f"{value:.17g}" for value in found])
        text.check_header(line, size, count)
        check_count(text.source, line, count, rows.lines[row + 1 :][:count], "entries")
        headers.append((line, size, count, row + 1))
        row += count + 1
    if rows.widths[-1:].tolist() == [2] and headers[-1][2]:
        raise text.error(rows.lines[-1], "the file is cut short in the middle of an entry")
    check_count(text.source, first, problems, np.array([h[0] for h in headers]), "problems")
    names = [str(k + 1) for k in range(problems)]
    line, size, count, row = headers[text.source.choose(names, "problems")]
    place = np.arange(len(rows.lines)) - row
    content = _listed(text, rows.where((place >= 0) & (place < count)), _TERM, line, size, count)
    content.kind, content.only, content.maximize = "qubo", True, True
    return content


def read_qbsolv(text: Text) -> Content:
    """qbsolv: "p qubo topology n diagonals couplers", then terms from 0 that count once."""
    line = next((line for line in text.statements() if re.match(r"(?i)\s*p\s", line.text)), None)
    shape = "p qubo 0 variables diagonals couplers"
    if line is None:
        raise text.error(None, f'there is no header "{shape}"')
    if len(line.words) != 6 or line.words[1].lower() != "qubo":
        raise text.error(line.number, f'expected "{shape}", found {quoted(line.text)}')
    size, diagonals, couplers = text.counts(line.number, line.words[3:])
    text.check_header(line.number, size, couplers)
    text.note_title(line)
    text.move_past(line)
    rows = read_rows(text).filled()
    table = as_table(text.source, rows, _TERM)
    check_count(text.source, line.number, diagonals + couplers, rows.lines, "entries")
    labels, entries = numbered_entries(text.source, table, rows.lines, size, line.number, usual=0)
    maximize = MAXIMIZE_COMMENT in map(str.strip, text.body[: line.start].split("\n"))
    content = Content(labels, entries, rows.lines, kind="qubo", only=True, maximize=maximize)
    content.offset = _offset(text)
    return content


def _offset(text: Text) -> float:
    """The constant in the comments that the text has passed."""
    if not (found := OFFSET_COMMENT.search(text.body, 0, text.position)):
        return 0.0
    line = text.body.count("\n", 0, found.start()) + 1
    text.source.notes.append(f"the constant {found[1]} is from line {line}")
    return as_weight(text.source, found[1], line)


def _headed(text: Text, shapes: dict[int, str]) -> Content:
    header, (size, count) = text.header("n m", 2, 2)
    text.check_header(header, size, count)
    return _listed(text, read_rows(text).filled(), shapes, header, size, count)


def _listed(
    text: Text, rows: Numbers, shapes: dict[int, str], header: int, size: int, count: int
) -> Content:
    table = as_table(text.source, rows, shapes)
    check_count(text.source, header, count, rows.lines, "entries")
    labels, entries = numbered_entries(text.source, table, rows.lines, size, header)
    return Content(labels, entries, rows.lines, undirected=True, mirrored=True)
