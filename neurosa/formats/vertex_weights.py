"""Weights of vertices from a table of their own, beside the file that holds the edges."""

import os
import re
from typing import Any

import numpy as np

from neurosa.errors import MissingFileError
from neurosa.formats.cells import Row, Table, clean, is_numeric, whole_labels
from neurosa.formats.columns import MOST_TITLE_ROWS
from neurosa.formats.content import Content, Reading, Source, counted, listed, quoted
from neurosa.formats.text import Text
from neurosa.formats.unpack import open_source
from neurosa.problems.inputs.order import check_order, collected
from neurosa.problems.inputs.table_columns import ROW_NUMBERS, column_key, is_total, named_weight
from neurosa.storage.rows import guarded_cells

_VERTEX = re.compile(r"(?:node|vertex|var|variable)?(?:id|name|label)?")
_NOUN = re.compile(r"^(?:node|vertex)")

_Rows = list[tuple[int, list[str]]]


def add_vertex_weights(source: Source, content: Content, path: str) -> None:
    """Every vertex needs a weight. One that only this table names is a vertex with no edge."""
    if not os.path.exists(path):
        raise MissingFileError(f'there is no file "{path}" of vertex weights')
    reading = Reading(decimal=source.reading.decimal, encoding=source.reading.encoding)
    table = Table(Text(open_source(path, reading)))
    table.note_comments()
    vertices = _Vertices(content, table.text)
    names, rows = _rows(table, vertices)
    naming, weighing = _columns(table, names, rows, vertices)
    notes = table.text.source.notes
    if naming is not None and vertices.find(last := rows[-1][1][naming]) is None and is_total(last):
        notes.append(f"skipped the total on line {rows.pop()[0]}")
    lines = np.array([line for line, _ in rows])
    weights = table.numbers([cells[weighing] for _, cells in rows], lines)
    if naming is None:
        if len(rows) != len(content.labels):
            counts = f"{counted(len(rows), 'weight')} for {len(content.labels):,} vertices"
            raise table.text.error(None, f"it has {counts}, and no column that names them")
        check_order(weights, content.labels, path)
        content.vertex_weights = weights
    else:
        places = vertices.place([cells[naming] for _, cells in rows], lines.tolist())
        content.vertex_weights = weights[np.argsort(places)]
        if alone := vertices.added:
            content.labels = collected([*content.labels, *alone])
            count = counted(len(alone), "vertex", "vertices")
            notes.append(f"{count} with no edge: {listed([quoted(str(x)) for x in alone])}")

    def shown(k: int) -> str:
        return quoted(names[k]) if k < len(names) else f"column {k + 1}"

    if unused := [shown(k) for k in range(len(rows[0][1])) if k not in (naming, weighing)]:
        notes.append(f"not used: {listed(unused)}")
    matched = "in order" if naming is None else f"by {shown(naming)}"
    source.notes.append(f"vertex weights from {shown(weighing)} of {path}, {matched}")
    source.notes += (f"{path}: {note}" for note in notes)


class _Vertices:
    """Finds the vertices of a graph by their names in another file."""

    def __init__(self, content: Content, text: Text) -> None:
        self._text, self._labels = text, content.labels
        self._position = {str(label): k for k, label in enumerate(content.labels)}
        self._exact = guarded_cells(text.body)
        self._are_numbers = all(isinstance(label, int) for label in content.labels)
        self.added: list[Any] = []

    def _label(self, cell: str) -> Any:
        name = self._exact.get(cell) or clean(cell)
        return numbers[0] if self._are_numbers and (numbers := whole_labels([name])) else name

    def find(self, cell: str) -> int | None:
        return self._position.get(str(self._label(cell)))

    def place(self, cells: list[str], lines: list[int]) -> list[int]:
        """The position of each cell's vertex. New ones follow the graph's, and are in `added`."""
        seen: dict[int, int] = {}
        for cell, line in zip(cells, lines, strict=True):
            label = self._label(cell)
            if label == "" or (self._are_numbers and isinstance(label, str)):
                raise self._text.error(line, f"{quoted(cell)} is not a vertex")
            if str(label) not in self._position:
                self.added.append(label)
            place = self._position.setdefault(str(label), len(self._labels) + len(self.added) - 1)
            if seen.setdefault(place, line) != line:
                message = f"the vertex {quoted(str(label))} is on line {seen[place]} too"
                raise self._text.error(line, message)
        if lacking := [quoted(str(x)) for k, x in enumerate(self._labels) if k not in seen]:
            others = listed([quoted(str(label)) for label in self.added])
            advice = f"; it names {others}, which no edge does" * bool(self.added)
            raise self._text.error(None, f"there is no weight for {listed(lacking)}{advice}")
        return list(seen)


def _rows(table: Table, vertices: _Vertices) -> tuple[list[str], _Rows]:
    """The names of the columns, if there are any, and the rows of data, all of one width."""
    header, start = _header(table, vertices)
    names = header.cells if header else []
    table.text.move_to(start.line)
    rows = [row for row in table.rows(table.text.blocks()) if any(map(clean, row[1]))]
    width = max(len(names), len(start.cells))
    if table.separator == " " and len(names) > len(start.cells):  # The names have spaces in them.
        names, width = [], len(start.cells)
    elif 0 < len(names) == width - 1:  # R leaves out the name of the column of labels.
        names = ["", *names]
    for line, cells in rows:
        if any(map(clean, cells[width:])):
            raise table.text.error(line, f"expected {counted(width, 'cell')}, found {len(cells):,}")
    return names, [(line, (cells + [""] * width)[:width]) for line, cells in rows]


def _header(table: Table, vertices: _Vertices) -> tuple[Row | None, Row]:
    """The row of column names, if there is one, and the first row of data."""
    head = table.head[: MOST_TITLE_ROWS + 1]
    is_column = all(len(row.cells) == 1 for row in head[-2:])

    def is_labelled(row: Row) -> bool:
        return not _VERTEX.fullmatch(column_key(row.cells[0]) or row.cells[0])

    def is_known(row: Row) -> bool:
        is_found = any(vertices.find(cell) is not None for cell in row.cells)
        return is_found and not is_column and is_labelled(row)

    def is_data(row: Row) -> bool:
        is_full = is_column or len(row.cells) > 1
        return is_full and is_labelled(row) and any(map(is_numeric, row.cells))

    known = next((k for k, row in enumerate(head) if is_known(row)), len(head))
    worded = [k for k, row in enumerate(head[:known]) if not is_data(row)]
    named = [k for k in worded if is_column or len(head[k].cells) > 1]
    start = max(named or worded, default=-1) + 1
    if len(named) > 1 and not head[named[-1]].cells[0] and named[-2] == start - 2:
        table.text.source.notes.append(f"skipped the units on line {head[named.pop()].line.number}")
    if start >= len(head):
        raise table.text.error(None, "it needs rows that each have a vertex and its weight")
    if not named and start < known < len(head):
        message = f"{quoted(head[start].line.text)} may be a header or a vertex with no edge"
        raise table.text.error(head[start].line.number, f'{message}; head the table "node,weight"')
    for row in head[: named[-1] if named else start][:1]:
        table.text.source.notes.append(f"skipped the title {quoted(' '.join(row.cells))}")
    return head[named[-1]] if named else None, head[start]


def _columns(
    table: Table, names: list[str], rows: _Rows, vertices: _Vertices
) -> tuple[int | None, int]:
    """The column that names the vertices, if there is one, and the column of their weights."""
    width = len(rows[0][1])
    if width == 1:
        return None, 0
    keys = [column_key(name) for name in names] + [""] * (width - len(names))
    weighing = named_weight([_NOUN.sub("", key) for key in keys])
    free = [k for k in range(width) if k != weighing]
    if len(free) > 1 and names and keys[0] in ROW_NUMBERS[:2] and _VERTEX.fullmatch(keys[1]):
        free.remove(0)

    def fitness(k: int) -> tuple[bool, bool]:
        found = sum(vertices.find(cells[k]) is not None for _, cells in rows[:MOST_TITLE_ROWS])
        return found > 0, bool(keys[k] and _VERTEX.fullmatch(keys[k]))

    naming = max(free, key=fitness)
    if weighing is not None:
        return naming, weighing
    others = [
        k for k in free if k != naming and any(is_numeric(row[k]) for _, row in rows[:-1] or rows)
    ]
    others = [k for k in others if len(others) == 1 or not names or keys[k] not in ROW_NUMBERS]
    if len(others) != 1:
        fault = "several columns may" if others else "no column can"
        raise table.text.error(None, f'{fault} hold the weights; call the right one "weight"')
    return naming, others[0]
