"""Where an edge list's rows start, and which columns hold the two ends and the weight.

The names source and target, and from and to, outrank others such as start and end. With no header,
words in a third column are refused if they could be more vertices.
"""

import re
from collections import Counter
from functools import partial

from neurosa.errors import LimitError
from neurosa.formats.attributes import weight_column
from neurosa.formats.cells import Row, Table, is_numeric
from neurosa.formats.content import counted, quoted
from neurosa.formats.text import is_number
from neurosa.problems.inputs.table_columns import (
    WEIGHS_EDGES,
    Columns,
    choose_columns,
    column_key,
    named_ends,
    named_weight,
    names_ends,
)

MOST_TITLE_ROWS = 30
"""A header is looked for among this many rows at the top."""
MAX_COLUMNS = 1_000
"""An edge list may have this many columns, of which it uses three."""


def find_columns(table: Table) -> Columns:
    """Work out the layout from the first rows, and move the text to the first row of data."""
    header, body = _header(table)
    if header:
        table.text.move_past(header.line)
    elif body:
        table.text.move_to(body[0].line)
    names = header.cells if header else []
    widths = Counter(len(row.cells) for row in body if len(row.cells) > 1).most_common(1)
    width = max(len(names), widths[0][0] if widths else 2)
    if width > MAX_COLUMNS:
        place = table.text.source.place((header or body[0]).line.number)
        raise LimitError(
            f"{place}: the row has {width:,} cells; the limit for an edge list is {MAX_COLUMNS:,}"
        )
    if header and not body:
        raise table.text.error(header.line.number, "there are no rows below the header")
    if header and table.separator == " " and widths and len(names) > widths[0][0]:
        names, width = [], widths[0][0]  # the names have spaces in them
    shares = [_numeric_share(body, k) for k in range(width)]
    reading, line = table.text.reading, (header or body[0]).line.number
    wanted, needed = weight_column(reading), reading.problem in (None, *WEIGHS_EDGES)
    columns = choose_columns(names, shares, wanted, needed, partial(table.text.error, line))
    if not names and width > 2 and wanted is None and columns.weight is None:
        _check_third_column(table, body, [share > 1 / 2 for share in shares])
    table.text.source.notes += columns.notes(names)
    return columns


def _check_third_column(table: Table, body: list[Row], numeric: list[bool]) -> None:
    """With no header, words in the third column must not be vertices, or come before a weight."""
    first, second, third = (set(_column(body, k)) for k in range(3))
    split = len(numeric) > 3 and (table.separator == " " or any(numeric[3:]))
    if split or third & (first | second) or len(third) > len(second):
        raise table.text.error(
            next(row.line.number for row in body if len(row.cells) > 2),
            "there are words after the second cell. If they are neighbours, pass --format adjlist "
            "or --format sif; if labels hold spaces, put them in quotes; to ignore the words, pass "
            "--weights with a column's number, or none",
        )


def _column(rows: list[Row], k: int) -> list[str]:
    return [row.cells[k] for row in rows if k < len(row.cells) and row.cells[k]]


def _numeric_share(rows: list[Row], k: int) -> float:
    cells = _column(rows, k)
    return sum(map(is_numeric, cells)) / max(len(cells), 1)


def _header(table: Table) -> tuple[Row | None, list[Row]]:
    """The row of column names, if any, and the first rows of data."""
    head, asked = table.head, table.text.reading.header
    if not head:
        raise table.text.error(None, "there are no rows in it")
    start = None
    if asked is not False:
        start = next((k for k in range(len(head))[:MOST_TITLE_ROWS] if _is_named(table, k)), None)
    if start is None:
        start = _title_rows(table)
        if not (_is_header(table, head[start], head[start + 1 :]) if asked is None else asked):
            _note_title(table, start)
            return _commented_header(table, head[start]) if asked is None else None, head[start:]
    _note_title(table, start)
    return head[start], head[start + 1 :]


def _note_title(table: Table, rows: int) -> None:
    if rows:
        more = f" and {counted(rows - 1, 'more row')}" * (rows > 1)
        title = " ".join(table.head[0].cells).strip()
        table.text.source.notes.append(f"skipped the title {quoted(title)}{more}")


def _commented_header(table: Table, first: Row) -> Row | None:
    """Column names in the comment just above the data, as SNAP and `numpy.savetxt` write them."""
    for line in [line for line in table.comments if line.number < first.line.number][-1:]:
        cells = table.row(line._replace(text=line.text.lstrip("#%/ \t"))).cells
        if len(cells) == len(first.cells) and names_ends(cells):
            return Row(line, cells)
    return None


def _is_named(table: Table, k: int) -> bool:
    """Whether row k names the two ends. Vertices may be called u and v too, but they recur."""
    row = table.head[k]
    keys = list(map(column_key, row.cells))
    ends = named_ends(keys)
    if not ends or any(map(is_number, row.cells)):
        return False
    if named_weight(keys) is not None:
        return True
    if table.separator == " " and len(keys) > len(table.head[-1].cells):
        return False  # a sentence, such as "roads from A to B"
    if k and _title_rows(table) < k and min(len(keys[end]) for end in ends) < 3:
        return False
    named = max(len(keys[end]) for end in ends) > 1
    return (named or _is_over_numbers(row, table.head[k + 1 :])) and not _recurs(table, row)


def _title_rows(table: Table) -> int:
    """How many rows at the top have words but not the table's shape."""
    head = table.head
    usual = Counter(len(row.cells) for row in reversed(head)).most_common(1)[0][0]
    for k, row in enumerate(head[:MOST_TITLE_ROWS]):
        filled = [cell for cell in row.cells if cell]
        if all(map(is_numeric, filled)) or _recurs(table, row):
            return k
        if len(filled) > 1 and (table.separator != " " or len(filled) == usual):
            return k
    return 0


def _is_over_numbers(row: Row, body: list[Row]) -> bool:
    """Whether the row has words where the rows below it have numbers."""
    return any(
        cell and not is_numeric(cell) and _numeric_share(body, k) > 1 / 2
        for k, cell in enumerate(row.cells)
    )


def _is_header(table: Table, row: Row, body: list[Row]) -> bool:
    """Whether a first row with no familiar names is a header all the same."""
    if any(map(is_number, row.cells)) or _recurs(table, row):
        return False
    if not body:
        return len(row.cells) > 2 and not any(map(is_numeric, row.cells))
    if _is_over_numbers(row, body):
        return True
    if table.separator == " " or any(map(is_numeric, row.cells)):
        return False
    raise table.text.error(
        row.line.number,
        f"{quoted(row.line.text)} may be a header or an edge; pass --header or --no-header",
    )


def _recurs(table: Table, row: Row) -> bool:
    """Whether one of the row's first two cells is a cell further down, as a vertex's name is."""
    body, start = table.text.body, row.line.start + len(row.line.text)
    edge = r"\s" if table.separator == " " else rf'\n"{table.separator}'
    for cell in row.cells[:2]:
        if not cell or len(cell) > 200:
            continue
        for match in re.compile(rf"{re.escape(cell)} *(?![^{edge}])").finditer(body, start):
            before = body[max(start, match.start() - 20) : match.start()]
            if re.search(rf"[{edge}] *\Z", before):
                return True
    return False
