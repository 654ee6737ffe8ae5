"""A DataFrame of edges, which is read as the same table would be from a CSV file."""

import math
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from neurosa.display.wording import counted
from neurosa.errors import InputError
from neurosa.problems.inputs.labelled import are_numbers
from neurosa.problems.inputs.table_columns import (
    GAPS,
    ROW_NUMBERS,
    WIDEST_EDGE,
    choose_columns,
    column_key,
    is_total,
    named_axes,
    named_ends,
    named_weight,
    names_ends,
    plain_ends,
)

Cells = list[Any]

_FIRST_ROWS = 200
"""What a column holds is judged from this many rows at the top."""


class EdgeTable(NamedTuple):
    rows: Cells
    alone: list[Any]
    """The vertices that have a row to themselves."""
    notes: list[str]


def with_own_index(frame: Any) -> Any:
    """A frame as `read_csv` or `groupby` leaves it, with its labels moved to where they belong."""
    names = list(map(str, frame.columns))
    if len(names) == len(frame) + 1 > 2 and set(map(str, frame.iloc[:, 0])) == set(names[1:]):
        return frame.iloc[:, 1:].set_axis(frame.iloc[:, 0].tolist())
    indexed = [str(name) for name in frame.index.names if name is not None]
    if indexed and not names_ends(names) and names_ends(indexed + names):
        return frame if _has_same_labels(frame) else frame.reset_index()
    return frame


def lists_edges(frame: Any, is_matrix: Callable[[Cells], bool]) -> bool:
    """Whether the rows are edges, rather than a matrix's. `is_matrix` settles the smallest."""
    if _has_same_labels(frame) or frame.shape[1] < 2:
        return False
    names = _names(frame)
    keys = list(map(column_key, names))
    ends = named_ends(keys) if names_ends(names) else None
    head = frame.iloc[:_FIRST_ROWS, : WIDEST_EDGE + 1]
    if any(_numeric_share(cells) < 1 / 2 and cells.dtype.kind != "b" for _, cells in head.items()):
        return bool(ends) or frame.shape[1] <= WIDEST_EDGE or len(frame) != frame.shape[1]
    if len(frame) != frame.shape[1]:
        is_cut_short = names and set(frame.index) <= set(frame.columns)
        return bool(ends) or (frame.shape[1] <= WIDEST_EDGE and not is_cut_short)
    if plain_ends(keys):
        return True
    if ends and any(len(key) > 1 and key.isalpha() for key in keys):
        # The rows of a matrix may be called "start" and "end" too, or "City A" and "City B".
        is_narrow = len(frame) <= WIDEST_EDGE and any(len(keys[end]) > 1 for end in ends)
        return (is_narrow or named_weight(keys) is not None) and not _is_regular(frame)
    if frame.shape[1] > 3 or not names or not are_numbers(frame.index):
        return False
    rows = list(frame.itertuples(index=False, name=None))
    if frame.isna().any(axis=None) or not are_numbers(end for row in rows for end in row[:2]):
        return False
    return not (_is_regular(frame) or np.array_equal(rows, np.transpose(rows)) or is_matrix(rows))


def read_edge_frame(frame: Any, wanted: str | None, needs_weights: bool) -> EdgeTable:
    """`wanted` and `needs_weights` are as for `choose_columns`."""
    frame = frame.dropna(how="all")
    while str(frame.columns[-1]).startswith("Unnamed: ") and frame.iloc[:, -1].isna().all():
        frame = frame.iloc[:, :-1]  # The rows of its file ended with a separator.
    names, head = _names(frame), frame.head(_FIRST_ROWS)
    keys = list(map(column_key, names))
    shares = [_numeric_share(cells) for _, cells in head.items()]
    columns = choose_columns(names, shares, wanted, needs_weights)
    source, target = (_labels(frame.iloc[:, k]) for k in columns[:2])
    if not named_ends(keys):
        axes = [k for k in named_axes(keys) or () if shares[k] > 1 / 2]
        if axes or any(isinstance(end, float) for end in source + target):
            raise InputError(
                "the table may hold points, or a matrix that is not square. For points write "
                'TSP.from_points(...); for edges call the columns "source" and "target"'
            )
    notes = columns.notes(names)
    weights = [] if columns.weight is None else [frame.iloc[:, columns.weight]]
    rows = list(zip(source, target, *(cells.tolist() for cells in weights), strict=False))
    alone = []
    is_full = frame.iloc[:, list(columns[:2])].notna().all(axis=1).to_numpy()
    for k in np.flatnonzero(~is_full).tolist():
        ends = [end for end in rows[k][:2] if end is not None]
        cells = frame.iloc[k].dropna().tolist()
        if len(cells) > 1 and is_total(str(cells[0])):
            notes.append(f"skipped the total in row {frame.index[k]}")
        elif ends and not (weights and weights[0].iloc[k : k + 1].notna().any()):
            alone += ends
        else:
            raise InputError(f"row {frame.index[k]} has an empty cell for an end of its edge")
    if alone:
        notes.append(f"{counted(len(alone), 'row')} with a vertex and no edge")
    _check_vertices([end for end in dict.fromkeys(source + target) if end is not None], notes)
    return EdgeTable([row for row, full in zip(rows, is_full, strict=True) if full], alone, notes)


def _check_vertices(labels: list[Any], notes: list[str]) -> None:
    """Labels are kept as they are, so a slip in one makes a new vertex. That must not be silent."""
    if are_numbers(labels):
        notes += [GAPS] * (len(labels) <= max(labels, default=-1) - min(labels, default=0))
        return
    first: dict[str, Any] = {}
    for label in labels:
        if (other := first.setdefault(str(label).strip().casefold(), label)) is not label:
            warnings.warn(f"{other!r} and {label!r} are different vertices", stacklevel=2)
            return


def _is_regular(square: Any) -> bool:
    """Whether it has a zero diagonal, or is symmetric or triangular, as edges are not by chance."""
    cells = square.astype(object).where(square.notna(), 0).to_numpy()
    filled = cells != 0
    is_triangle = not (np.triu(filled, 1).any() and np.tril(filled, -1).any())
    return len(cells) > 2 and (
        not filled.diagonal().any() or is_triangle or np.array_equal(cells, cells.T)
    )


def _has_same_labels(frame: Any) -> bool:
    """`read_csv` makes numbers of the rows' labels and leaves the columns' as text."""
    is_square = len(frame) == frame.shape[1]
    return is_square and set(map(str, frame.index)) == set(map(str, frame.columns))


def _names(frame: Any) -> list[str]:
    """The header, as a file has it. Columns that are merely numbered have none."""
    if are_numbers(frame.columns):
        return []
    names = [str(name).strip() for name in frame.columns]
    return ["" if column_key(name) == ROW_NUMBERS[1] else name for name in names]


def _labels(cells: Any) -> list[Any]:
    """None stands for an empty cell, and one such cell makes floats of a column of integers."""
    labels = cells.astype(object).where(cells.notna(), None).tolist()
    return [int(x) if isinstance(x, float) and x.is_integer() else x for x in labels]


def _numeric_share(cells: Any) -> float:
    filled = cells.dropna().tolist()
    return sum(map(_is_number, filled)) / len(filled) if filled else 0


def _is_number(cell: Any) -> bool:
    try:
        return not isinstance(cell, bool) and not math.isnan(float(cell))
    except (TypeError, ValueError, OverflowError):
        return False
