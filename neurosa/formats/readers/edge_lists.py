"""Edge lists in CSV, TSV or plain text, with any labels."""

import itertools
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from neurosa.formats.cells import SEPARATORS, Table, is_numeric
from neurosa.formats.columns import find_columns
from neurosa.formats.content import Content, counted
from neurosa.formats.labels import Numbering
from neurosa.formats.numbers import check_count, parse_lines
from neurosa.formats.readers.adjacency import has_dicts, read_edges_with_dicts
from neurosa.formats.readers.points import refuse_points
from neurosa.formats.text import Text
from neurosa.formats.vertices import named_edges, number_vertices
from neurosa.parts.checks import MAX_WEIGHT
from neurosa.problems.inputs.entries import Entries
from neurosa.problems.inputs.table_columns import Columns, is_total

_PADDED = re.compile(r"0(?<![\d.+-]0)\d")
_SNAP_COUNT = re.compile(r"#\s*Nodes:\s*\d+\s+Edges:\s*(\d{1,18})")
_VARTYPE = re.compile(r"#\s*vartype\s*[=:]\s*(SPIN|BINARY)")
"""The header of dimod's COO format."""


def read_edges(text: Text) -> Content:
    if has_dicts(text):
        return read_edges_with_dicts(text)
    table = Table(text)
    text.source.layers.append(SEPARATORS[table.separator])
    refuse_points(table)
    columns = find_columns(table)
    table.note_comments()
    content = _numbered_edges(table, columns) or _labelled_edges(table, columns)
    assert content.lines is not None
    if not len(content.labels):
        raise text.error(None, "there are no edges in it")
    for line in table.comments:
        if vartype := _VARTYPE.match(line.text):
            content.kind = "ising" if vartype[1] == "SPIN" else "qubo"
        # Some SNAP files list each edge twice and count it once, so only too few is a fault.
        if (stated := _SNAP_COUNT.match(line.text)) and len(content.lines) < int(stated[1]):
            check_count(text.source, line.number, int(stated[1]), content.lines, "edges")
    return content


def _numbered_edges(table: Table, columns: Columns) -> Content | None:
    """The quick way, for full rows of plain numbers. None if any row is otherwise."""
    if not table.takes_points():
        return None
    kinds = ["U1"] * columns.width
    kinds[columns.source] = kinds[columns.target] = "i8"
    if columns.weight is not None:
        kinds[columns.weight] = "f8"
    dtype, delimiter = np.dtype(",".join(kinds)), table.separator.strip(" ") or None
    parts, numbers = [np.zeros(0, dtype)], [np.zeros(0, np.int64)]
    for first, block in table.text.blocks():
        lines, kept = block.split("\n"), np.arange(block.count("\n") + 1)
        if "" in lines or "#" in block or "%" in block:
            kept = kept[[bool(line.strip()) and not table.is_comment(line) for line in lines]]
            lines = [lines[k] for k in kept]
            block = "\n".join(lines)
        if not block.strip():
            continue
        if '"' in block or _PADDED.search(block):
            return None
        if (part := parse_lines(lines, dtype, delimiter, ndmin=1)) is None:
            return None
        parts.append(part)
        numbers.append(first + kept)
    rows = np.concatenate(parts)
    weight = np.ones(len(rows)) if columns.weight is None else rows[f"f{columns.weight}"].copy()
    if not len(rows) or not (np.abs(weight) <= MAX_WEIGHT).all():
        return None
    ends = np.stack([rows[f"f{columns.source}"], rows[f"f{columns.target}"]])
    labels, (i, j) = number_vertices(table.text, ends)
    return Content(labels, Entries(i, j, weight), np.concatenate(numbers))


def _labelled_edges(table: Table, columns: Columns) -> Content:
    source, target, weight, width = columns
    ends, numbers = Numbering(), [np.zeros(0, np.int64)]
    weights: list[str] = []
    alone: list[str] = []
    for block_lines, cells in _full_rows(table, columns, alone):
        names = [""] * (2 * len(block_lines))
        names[::2], names[1::2] = cells[source::width], cells[target::width]
        ends.add(names)
        numbers.append(np.array(block_lines, np.int64))
        weights += [] if weight is None else cells[weight::width]
    lines = np.concatenate(numbers)
    values = np.ones(len(lines)) if weight is None else table.numbers(weights, lines)
    if alone:
        table.text.source.notes.append(f"{counted(len(alone), 'row')} with a vertex and no edge")
        ends.add(alone)
    return named_edges(table.text, ends, values, lines)


def _full_rows(table: Table, columns: Columns, alone: list[str]) -> Iterator[tuple[Any, list[str]]]:
    """Runs of edges: their lines, and their cells end to end. Lone vertices are put in `alone`."""
    source, target, _, width = columns
    blocks, started = table.text.blocks(), False
    for first, block in blocks:
        if even := table.even_cells(block, width):
            yield first + np.arange(len(even) // width), even
            started = True
            continue
        # A quoted cell may run on into the next block, so the rest is then read as one.
        rest = blocks if block.count('"') % 2 else ()
        lines, kept = [], []
        for line, cells in table.rows(itertools.chain([(first, block)], rest)):
            if len(cells) != width or not (cells[source].strip() and cells[target].strip()):
                cells = _odd_row(table, columns, line, cells, first=not started)
            if len(cells) < width:
                alone += cells
            else:
                lines.append(line)
                kept += cells
                started = True
        yield lines, kept


def _odd_row(table: Table, columns: Columns, line: int, cells: list[str], first: bool) -> list[str]:
    """A row brought to full width, or else a vertex that stands alone, or nothing."""
    source, target, weight, width = columns
    found, cells = len(cells), [cell.strip() for cell in cells] + [""] * (width - len(cells))
    if not any(cells):
        return []
    ends = [cell for cell in (cells[source], cells[target]) if cell]
    value = "" if weight is None else cells[weight]
    if any(cells[width:]) or (found < width and len(ends) < 2):
        raise table.text.error(
            line,
            f"expected {width} cells separated by {SEPARATORS[table.separator]}, found {found}; "
            "if this is not an edge list, pass --format",
        )
    if len(ends) == 2:
        return cells[:width]
    summed = is_total(next(filter(None, cells))) and any(map(is_numeric, cells))
    if summed or (first and not ends and not is_numeric(value)):
        noun = "total" if summed else "units"
        table.text.source.notes.append(f"skipped the {noun} on line {line}")
        return []
    if not ends or value:
        raise table.text.error(line, "an end of the edge is missing")
    return ends
