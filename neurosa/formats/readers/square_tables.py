"""Square tables of numbers as spreadsheets hold them: with labels or not, whole or a triangle."""

import re
from collections.abc import Hashable, Sequence

import numpy as np
from numpy.typing import NDArray

from neurosa.formats.cells import SEPARATORS, Table, clean, is_numeric
from neurosa.formats.content import Content, counted, quoted
from neurosa.formats.readers.points import refuse_points
from neurosa.formats.text import HEAD_LINES, Text
from neurosa.formats.vertices import listed_labels
from neurosa.problems.inputs.entries import Entries
from neurosa.problems.inputs.table_columns import (
    WIDEST_EDGE,
    column_key,
    is_total,
    names_ends,
    plain_ends,
)

_BLANK = re.compile(r"\s*(?:[-\u2012-\u2015\u2212]{0,3})\s*")
_NO_DISTANCE = re.compile(r"(?i)\s*(?:[x×*.\\/∞]|n/?a|nan|\+?inf(?:inity)?)\s*")
"""What else people put on the diagonal of a table of distances."""

_Rows = list[tuple[int, list[str]]]


def is_square_table(table: Table) -> bool:
    """Whether a table's first rows are a matrix's, rather than an edge list's."""
    rows = [row.cells for row in table.head]
    while len(rows) > 1 and _is_title(rows[0], rows[1:]):
        rows.pop(0)
    if len(rows) < 2:
        return any(len(row) > WIDEST_EDGE and all(map(is_numeric, row)) for row in rows)
    top, body = rows[0], rows[1:]
    width = max(map(len, body))
    if _label_column(top, body) is not None:
        return True
    if not all(_is_value(cell, table.text) for cell in body[0][1:]):
        return False
    side, above = [row[0].casefold() for row in body], {cell.casefold() for cell in top}
    cornered = not top[0] or len(top) < width or not is_numeric(top[0])
    if max(width, len(top)) > 2 and cornered and 1 < len(set(side)) == len(side):
        labels = top[-(max(width, len(top)) - 1) :]
        if set(side) <= {label.casefold() for label in labels}:
            return True
    named = not any(map(is_numeric, top)) and not all(_is_value(c, table.text) for c in top[1:])
    count = len(rows) - named

    def fits(size: int) -> bool:
        return count == size or (len(table.head) == HEAD_LINES and size >= count)

    if named and names_ends(top) and len(above) > 1:
        # The cities of a table of distances may be called "start" and "end" too, or "A" and "B".
        diagonal = ("".join(row[k : k + 1]) for k, row in enumerate(body))
        is_square = len(top) > 2 and fits(len(top)) and not plain_ends([*map(column_key, top)])
        return is_square and all(re.fullmatch(r"0[.,]?0*", cell) for cell in diagonal)
    if not _is_value(body[0][0], table.text):  # labels down the side
        if len(rows) > 2 and list(map(len, rows)) == list(range(1, len(rows) + 1)):
            return True  # the triangle below a blank diagonal
        size = max(width, len(top)) - 1
        return size > 2 and fits(size) and len(set(side)) == len(side)
    if width > WIDEST_EDGE:
        return True
    size = max(width, len(top))
    if not fits(size):
        return False
    numbers = [[*row, *[""] * (size - len(row))] for row in rows[named:]]
    marked = all(not is_numeric(row[k]) for k, row in enumerate(numbers))
    hollow = all(not re.search("[1-9]", row[k]) for k, row in enumerate(numbers))
    if size > 3 or (size == 3 and marked) or (named and hollow and top[:2] != ["x", "y"]):
        return True
    symmetric = numbers == [list(column) for column in zip(*numbers, strict=True)]
    if size == 3 and (symmetric or hollow):
        raise table.text.error(
            None, "it may be three edges or a 3 by 3 matrix; pass --format edges or --format matrix"
        )
    return False


def read_matrix(text: Text) -> Content:
    table = Table(text)
    text.source.layers.append(SEPARATORS[table.separator])
    refuse_points(table, headed=True)
    table.note_comments()
    rows = [
        (number, cells) for number, cells in table.rows(text.blocks()) if any(map(str.strip, cells))
    ]
    while len(rows) > 1 and _is_title(_trimmed(rows[0][1]), [row[1] for row in rows[1:]]):
        text.source.notes.append(f"skipped the title {quoted(' '.join(rows.pop(0)[1]).strip())}")
    if not rows:
        raise text.error(None, "there are no numbers in it")
    rows = _without_extras(text, rows)
    above, sided = _margins(text, rows)
    rows = rows[1:] if above is not None else rows
    side = [cells[0] for _, cells in rows] if sided else None
    cells = _square(text, [(number, cells[sided:]) for number, cells in rows], above)
    lines = np.array([number for number, _ in rows])
    labels, order = _labels(text, above, side, int(lines[0]))
    size = len(rows)
    cells = cells if order is None else [[row[k] for k in order] for row in cells]
    given = _given(text, cells, lines)
    i, j = (axis.astype(np.int32) for axis in np.nonzero(given))
    kept = [cell for row, mask in zip(cells, given, strict=True) for cell in _masked(row, mask)]
    entries = Entries(i, j, table.numbers(kept, lines[i]))
    if above and not sided and text.reading.problem == "tsp":
        _check_order(text, entries, lines)
    first = text.reading.base or 0
    gaps = int(np.count_nonzero(i != j)) < size * (size - 1)
    return Content(labels or range(first, first + size), entries, lines[i], matrix=True, gaps=gaps)


def _label_column(top: list[str], body: list[list[str]]) -> int | None:
    """The column that repeats the words above the other columns, if there is one."""
    above = {clean(cell).casefold() for cell in top if cell and not is_numeric(cell)}
    for k, cell in enumerate(body[0] if len(body) > 2 else ()):
        if clean(cell).casefold() in above:
            side = [
                clean(row[k]).casefold() for row in body if k < len(row) and not is_total(row[k])
            ]
            if len(set(side)) == len(side) > 2 and above.issuperset(side):
                return k
    return None


def _without_extras(text: Text, rows: _Rows) -> _Rows:
    """A labelled table with its row labels first, and without its totals and remarks."""
    (start, top), *body = rows
    column = _label_column(top, [cells for _, cells in body]) if body else None
    if column is None or any(len(cells) != len(top) for _, cells in body):
        return rows
    if is_total(body[-1][1][column]):
        text.source.notes.append(f"skipped the total on line {body.pop()[0]}")
    side, kept = {clean(cells[column]).casefold() for _, cells in body}, [column]
    for k, name in enumerate(map(clean, top)):
        if k == column:
            continue
        if name.casefold() in side or (
            not is_total(name) and any(is_numeric(c[k]) for _, c in body)
        ):
            kept.append(k)
        elif name or any(cells[k].strip() for _, cells in body):
            text.source.notes.append(f"not used: the column {quoted(name)}")
    return [(line, [cells[k] for k in kept]) for line, cells in [(start, top), *body]]


def _check_order(text: Text, distances: Entries, lines: NDArray[np.int64]) -> None:
    """With no labels down the side, only its zeros show whether rows and columns are in step."""
    i, j, length = distances
    if len(np.unique(i[length == 0])) == len(lines):
        for k in np.flatnonzero((i == j) & (length != 0))[:1]:
            message = "the zero is off the diagonal, so the rows are not in the columns' order"
            raise text.error(lines[i[k]], f"{message}; label them")


def _masked(row: list[str], mask: NDArray[np.bool_]) -> list[str]:
    return row if mask.all() else [row[k] for k in np.flatnonzero(mask)]


def _is_value(cell: str, text: Text) -> bool:
    """Whether a cell may stand in the body of a matrix."""
    return is_numeric(cell) or _is_void(cell, text)


def _is_void(cell: str, text: Text) -> bool:
    """Whether a cell may stand on the diagonal for no number at all."""
    distances = text.reading.problem == "tsp"
    return bool(_BLANK.fullmatch(cell) or (distances and _NO_DISTANCE.fullmatch(cell)))


def _is_title(cells: list[str], below: list[list[str]]) -> bool:
    """A title is shorter than the rows below it, and no row of a lower triangle."""
    width = max(len(_trimmed(below[0])), len(_trimmed(below[-1])))
    lower = [len(_trimmed(row)) for row in below[:2]] == [len(cells) + 1, len(cells) + 2]
    return len(cells) < width - 1 and not (lower and any(map(is_numeric, below[0])))


def _margins(text: Text, rows: _Rows) -> tuple[list[str] | None, bool]:
    """The labels above the columns, if any, and whether there are labels down the side."""
    top, last = _trimmed(rows[0][1]), rows[-1][1]
    width = max(len(_trimmed(cells)) for _, cells in rows)
    sided = not _is_value(last[0], text) or (len(rows) > 2 and not _is_value(rows[1][1][0], text))
    worded = not all(_is_value(cell, text) for cell in top[sided:])
    side = {clean(cells[0]) for _, cells in rows[1:]}
    numbered = len(rows) > 2 and "" not in side and side == set(map(clean, top[1:]))
    # A blank corner over numbers that run down the side too, or a row more than there are columns.
    extra = len(rows) == width + 1 - sided and len(top) >= width - sided
    headed = worded or extra or (numbered and not top[0].strip())
    headed = (headed if text.reading.header is None else text.reading.header) and len(rows) > 1
    if not headed:
        if worded and len(rows) == 1:
            raise text.error(rows[0][0], "there are no rows below the header")
        return None, sided
    size = len(rows) - 1
    sided = sided or not top[0].strip() or width == size + 1 == len(top)
    sided = sided or (len(top) == size and all(len(_trimmed(c)) == size + 1 for _, c in rows[1:]))
    cornered = sided and (len(top) == width or not top[0].strip())
    return top[cornered:], sided


def _square(text: Text, rows: _Rows, above: list[str] | None) -> list[list[str]]:
    """Rows of equal length. Only those of a triangle may leave out their blank cells."""
    widths = [len(_trimmed(cells)) for _, cells in rows]
    size = len(rows)
    if size > 2 and (above is None or len(above) == size):
        for diagonal in (1, 0):
            rising = list(range(diagonal, size + diagonal))
            if widths == rising[::-1]:
                return [[""] * (size - w) + c[:w] for w, (_, c) in zip(widths, rows, strict=True)]
            if widths == rising:
                return [c[:w] + [""] * (size - w) for w, (_, c) in zip(widths, rows, strict=True)]
    columns = len(above) if above is not None else max(widths[0], min(len(rows[0][1]), size))
    for width, (number, cells) in zip(widths, rows, strict=True):
        if width > columns or len(cells) < columns:
            found = width if width > columns else len(cells)
            raise text.error(number, f"expected {counted(columns, 'number')}, found {found:,}")
    if size != columns:
        message = f"a matrix must be square, not {size:,} by {columns:,}; the file may be cut short"
        raise text.error(rows[-1][0], message)
    return [cells[:size] for _, cells in rows]


def _given(text: Text, cells: list[list[str]], lines: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Which cells hold numbers. The diagonal, a triangle, or both cells of a pair may be blank."""
    size = len(cells)
    blanks = {cell for row in cells for cell in set(row) if _BLANK.fullmatch(cell)}
    given = np.ones((size, size), bool)
    for k, row in enumerate(cells):
        if not blanks.isdisjoint(row):
            given[k] = [cell not in blanks for cell in row]
        given[k, k] = not _is_void(row[k], text)
    if np.triu(given, 1).any() and np.tril(given, -1).any():
        for row, column in np.argwhere(~given & given.T)[:1]:
            raise text.error(lines[row], f"the number in column {column + 1} is missing")
    if blank := size * size - int(np.count_nonzero(given)):
        text.source.notes.append(f"no number in {counted(blank, 'cell')} of the matrix")
    return given


def _labels(
    text: Text, above: list[str] | None, side: list[str] | None, line: int
) -> tuple[Sequence[Hashable] | None, list[int] | None]:
    """The labels, and the column of each if the columns are in another order than the rows."""
    columns, rows = (cells and listed_labels(list(map(clean, cells))) for cells in (above, side))
    labels = rows or columns
    if labels and (len(set(labels)) < len(labels) or "" in labels):
        raise text.error(line, f"the matrix needs {len(labels):,} different labels")
    if not (rows and columns) or rows == columns:
        return labels, None
    if set(rows) != set(columns):
        columns, rows = ([str(label).casefold() for label in each] for each in (columns, rows))
        if set(rows) != set(columns) or len(set(rows)) < len(rows):
            stray = next((name for name in rows if name not in set(columns)), rows[0])
            message = f"the row and column labels differ: no column is {quoted(str(stray))}"
            raise text.error(line, message)
        text.source.notes.append("columns were matched to rows whatever their letter case")
    position = {label: k for k, label in enumerate(columns)}
    return labels, [position[label] for label in rows]


def _trimmed(cells: list[str]) -> list[str]:
    width = len(cells)
    while width and not cells[width - 1].strip():
        width -= 1
    return cells[:width]
