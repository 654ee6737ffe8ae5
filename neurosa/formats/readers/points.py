"""Lists of points, a city to a row, for the travelling salesman."""

import re
from collections.abc import Hashable, Sequence

import numpy as np

from neurosa.formats.cells import SEPARATORS, Row, Table, clean, is_numeric, whole_labels
from neurosa.formats.columns import MOST_TITLE_ROWS
from neurosa.formats.content import counted, listed, quoted
from neurosa.formats.text import Text
from neurosa.formats.vertices import listed_labels
from neurosa.problems import TSP
from neurosa.problems.inputs.distances import check_cities, great_circles
from neurosa.problems.inputs.table_columns import (
    column_key,
    is_latitude,
    is_total,
    named_axes,
    named_ends,
    names_ends,
)

_NAMES = (re.compile("name|city|town|label|place|stop"), re.compile("id|node|no|point|index|"))
"""These match the title of the column that names the points, in order of preference."""


def is_point_list(table: Table) -> bool:
    """Whether a table that is meant for a tour holds points, rather than distances."""
    header, body = _header(table)
    keys = [column_key(cell) for cell in header.cells] if header else []
    if named_axes(keys) and not all(map(is_numeric, keys)):
        first = [row.cells[0].casefold() for row in body]
        return not first or not set(first) <= set(keys)  # cities called x and y, in a matrix
    if not body or (header and names_ends(header.cells)):
        return False
    width = len(body[0].cells)
    if any(len(row.cells) > width for row in body):
        return False
    if width not in (2, 3) or not all(is_numeric(cell) for cell in body[0].cells[-2:]):
        return False
    if width == 2:  # with no third column, these could not be distances
        return len(body) > 2
    first, second = ([row.cells[k] for row in body if len(row.cells) > k] for k in (0, 1))
    if len(set(first)) < len(first) or len(body) < 3 or set(first) <= set(keys):
        return False
    if not any(map(is_numeric, first)):
        return True
    numbers = whole_labels(first)
    roads = set(second) <= {*first, str(len(first)), str(len(first) + 1)}
    return _counts_up(numbers) and not roads


def refuse_points(table: Table, headed: bool = False) -> None:
    """A graph whose vertices are coordinates is seldom meant, so the user has to ask for it.

    With `headed`, only a header is evidence, as any matrix may hold fractions.
    """
    if table.text.reading.problem or table.text.reading.format:
        return
    header, body = _header(table)
    keys = [column_key(cell) for cell in header.cells] if header else []
    if named_ends(keys) or not body or not is_point_list(table):
        return
    axes = named_axes(keys)
    one, other = (
        {row.cells[k] for row in body if k < len(row.cells)} for k in (axes or (0, 1))[:2]
    )
    numbers = list(filter(is_numeric, one | other))
    if axes:
        is_evident = 2 * len(numbers) > len(one | other)
    else:  # Vertices are seldom fractions, and many of them are at both ends of edges.
        fractions = {cell for cell in numbers if not (cell.isdigit() or whole_labels([cell]))}
        is_apart = 4 * len(fractions & one & other) < len(fractions)
        is_evident = not headed and is_apart and 3 * len(fractions) > len(numbers)
    if is_evident:
        row = header or body[0]
        raise table.text.error(
            row.line.number,
            f"{quoted(row.line.text)} looks like the start of a list of points; pass --problem tsp "
            "for a tour of them, or another --problem if they are edges",
        )


def read_points(text: Text) -> TSP:
    table = Table(text)
    text.source.layers.append(SEPARATORS[table.separator])
    table.note_comments()
    header, body = _header(table)
    if not body:
        raise text.error(header and header.line.number, "there are no rows of points in it")
    if (header or body[0]) is not table.head[0]:
        text.source.notes.append(f"skipped the title {quoted(table.head[0].cells[0])}")
    text.move_to(body[0].line)
    width = max(len(body[0].cells), len(header.cells) if header else 0)
    rows = [(line, cells) for line, cells in table.rows(text.blocks()) if any(map(clean, cells))]
    if len(rows) > 1 and any(map(is_total, rows[-1][1])):
        text.source.notes.append(f"skipped the total on line {rows.pop()[0]}")
    check_cities(len(rows), text.source.name)
    for line, cells in rows:
        if any(map(clean, cells[width:])):
            raise text.error(line, f"expected {counted(width, 'cell')}, found {len(cells):,}")
    columns = [[[*cells, *[""] * width][k] for _, cells in rows] for k in range(width)]
    lines = np.array([line for line, _ in rows])
    names = (header.cells if header else []) + [""] * width
    keys = [column_key(name) for name in names[:width]]
    axes = named_axes(keys) or _unnamed_axes(text, columns)
    free = [k for k in range(width) if k not in axes]
    titled = [k for role in _NAMES for k in free if role.fullmatch(keys[k])]
    distinct = (k for k in free if len(set(columns[k])) == len(rows))
    naming = next(
        iter(titled or (k for k in distinct if not k or not is_numeric(columns[k][0]))), None
    )

    def shown(*places: int) -> str:
        return listed([quoted(names[k]) if names[k] else f"column {k + 1}" for k in places])

    on_globe = is_latitude(keys[axes[0]])
    measure = "kilometres on a sphere" if on_globe else "straight lines"
    named = "" if naming is None else f", named by {shown(naming)}"
    text.source.notes.append(f"points at {shown(*axes)}{named}; distances are {measure}")
    if unused := [k for k in free if k != naming]:
        text.source.notes.append(f"not used: {shown(*unused)}")
    cells = [cell for k in axes for cell in columns[k]]
    points = table.numbers(cells, np.tile(lines, len(axes))).reshape(len(axes), -1).T
    if on_globe:
        for k in np.flatnonzero(np.abs(points[:, 0]) > 90)[:1]:
            raise text.error(lines[k], f"the latitude {points[k, 0]:g} is outside -90..90")
        problem = TSP(great_circles(points), penalty=text.reading.penalty)
    else:
        problem = TSP.from_points(points, penalty=text.reading.penalty)
    first = text.reading.base or 0
    numbers = range(first, first + len(rows))
    problem.labels = numbers if naming is None else _cities(text, columns[naming], lines.tolist())
    return problem


def _header(table: Table) -> tuple[Row | None, list[Row]]:
    """The row of column names, if any, and the first rows of points."""
    head, asked = table.head, table.text.reading.header
    top = head[:MOST_TITLE_ROWS]
    named = (k for k, row in enumerate(top) if named_axes([column_key(cell) for cell in row.cells]))
    if asked is not False and (start := next(named, None)) is not None:
        return head[start], head[start + 1 :]
    start = next((k for k, row in enumerate(top) if sum(map(is_numeric, row.cells)) > 1), len(top))
    start += bool(asked) and not start
    if start and asked is not False and len(head[start - 1].cells) > 1:
        return head[start - 1], head[start:]
    return None, head[start:]


def _unnamed_axes(text: Text, columns: list[list[str]]) -> list[int]:
    """Every column, but for a first one that names the cities or counts them."""
    first = list(map(clean, columns[0]))
    naming = len(columns) > 2 and (not is_numeric(first[0]) or _counts_up(whole_labels(first)))
    axes = list(range(naming, len(columns)))
    if len(axes) not in (2, 3):
        raise text.error(None, "a point needs 2 or 3 coordinates; name their columns x, y and z")
    return axes


def _counts_up(numbers: list[int] | None) -> bool:
    if not numbers or numbers[0] not in (0, 1):
        return False
    return numbers == list(range(numbers[0], numbers[0] + len(numbers)))


def _cities(text: Text, cells: list[str], lines: list[int]) -> Sequence[Hashable]:
    seen: dict[str, int] = {}
    for name, line in zip(map(clean, cells), lines, strict=True):
        if not name:
            raise text.error(line, "the city has no name")
        if seen.setdefault(name, line) != line:
            raise text.error(line, f"the city {quoted(name)} is on line {seen[name]} too")
    return listed_labels(list(seen))
