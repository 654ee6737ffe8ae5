"""The one way in for data about pairs: edges, couplings, a QUBO's terms and distances.

A square list of lists is a matrix. So is a square list of tuples that has a zero diagonal and is
symmetric or triangular. Any other list of pairs or triples is edges. Vertices that are all integers
are put in order, and others come as they appear.
"""

import itertools
import numbers
import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from collections.abc import Set as AbstractSet
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from neurosa.errors import InputError, KeywordError
from neurosa.parts.checks import check_size
from neurosa.problems.inputs.edge_frames import Cells, lists_edges, read_edge_frame, with_own_index
from neurosa.problems.inputs.entries import Entries, Positions, finite, mapping_entries
from neurosa.problems.inputs.labelled import (
    Labels,
    are_numbers,
    as_vector,
    is_frame,
    is_from,
    square_frame,
)
from neurosa.problems.inputs.order import collected


class Matrix(NamedTuple):
    """A NumPy or SciPy matrix, not yet checked. It has labels if it came as a DataFrame."""

    labels: Labels | None
    values: Any


class Listing(NamedTuple):
    """Pairs as they were listed, repeats included. A pair with no weight has the weight 1."""

    labels: Labels
    entries: Entries
    weighted: bool = True
    notes: tuple[str, ...] = ()
    """How a table was read."""


def is_adjacency(rows: Cells) -> bool:
    """Whether square rows have a zero diagonal, and are symmetric or triangular."""
    matrix = np.array(rows, np.float64)
    triangular = not (np.triu(matrix).any() and np.tril(matrix).any())
    return not matrix.diagonal().any() and (triangular or np.allclose(matrix, matrix.T))


def is_coefficients(rows: Cells) -> bool:
    """Square rows of coefficients are always a matrix, though three could be weighted pairs."""
    matrix = np.array(rows, np.float64)
    ends = [end for row in rows for end in row[:2]]
    regular = np.array_equal(matrix, matrix.T) or not np.tril(matrix, -1).any()
    if len(rows) == 3 and are_numbers(ends) and min(ends) >= 0 and not regular:
        warnings.warn(
            "three tuples of three numbers are read as a matrix; give weighted pairs as a dict",
            stacklevel=2,
        )
    return True


def read_pairs(
    source: Any,
    name: str,
    is_matrix: Callable[[Cells], bool] = is_adjacency,
    attribute: str | None = None,
    needs_weights: bool = True,
) -> Matrix | Listing:
    """Tell a matrix from a listing of pairs.

    Args:
        is_matrix: decides for two tuples of two numbers, or three of three.
        attribute: the column, or the key in an edge's dict, that has the weights.
        needs_weights: False leaves a table's weights unread.
    """
    _refuse_others(source, name)
    if is_frame(source):
        return _from_frame(source, name, is_matrix, attribute, needs_weights)
    if is_from("pandas", "Series", source):
        source = as_vector(source, name)
    if scipy.sparse.issparse(source) or hasattr(source, "__array__"):  # a DOK is a Mapping too
        return Matrix(None, source)
    if is_from("networkx", "Graph", source):
        return _listed(list(source.edges(data=True)), name, attribute, list(source))
    if isinstance(source, Mapping) and not isinstance(source, AbstractSet):
        return _from_mapping(source, name, attribute)
    if not isinstance(source, Iterable):
        raise KeywordError(f"{name} cannot be made from a {type(source).__name__}")
    if isinstance(source, AbstractSet):  # also networkx's view of edges, which is a Mapping too
        if isinstance(source, Mapping):
            rows = [(*edge[:2], data) for edge, data in source.items()]
        else:
            rows = list(source)
        if isinstance(source, set | frozenset):  # its order differs from one process to the next
            rows.sort(key=repr)
        if all(isinstance(row, tuple) and len(row) in (2, 3) for row in rows):
            return _listed(rows, name, attribute)
        raise InputError(f"a set given as {name} must hold pairs or triples")
    rows = list(source)
    if rows and (isinstance(rows[0], Mapping) or is_from("pandas", "Series", rows[0])):
        raise InputError(f"the rows of {name} have labels; make them a DataFrame")
    return _listed(rows, name, attribute) if _are_edges(rows, is_matrix) else Matrix(None, rows)


def table_notes(source: Any) -> tuple[str, ...]:
    """How `read_pairs` reads a DataFrame of pairs. Nothing else has notes."""
    if is_frame(source) and lists_edges(frame := with_own_index(source), lambda _: True):
        return tuple(read_edge_frame(frame, None, True).notes)
    return ()


def _refuse_others(source: Any, name: str) -> None:
    if isinstance(source, str | bytes | os.PathLike):
        raise KeywordError(
            f"{name} cannot be made from a {type(source).__name__}; "
            f"for a benchmark or a file write neurosa.load({source!r:.60}, problem=...)"
        )
    if type(source).__module__.startswith("dimod.") and hasattr(source, "variables"):
        raise KeywordError(
            f"{name} cannot be made from a {type(source).__name__}; write neurosa.load(model)"
        )


def _from_frame(
    frame: Any, name: str, is_matrix: Callable[[Cells], bool], column: str | None, weigh: bool
) -> Matrix | Listing:
    frame = with_own_index(frame)
    if not lists_edges(frame, is_matrix):
        return Matrix(*square_frame(frame, name))
    rows, alone, notes = read_edge_frame(frame, column, weigh)
    listing = _listed(rows if weigh else [row[:2] for row in rows], name, None, alone=alone)
    weighted = listing.weighted or any({*row[2:]} - {1} for row in rows)
    return listing._replace(weighted=weighted, notes=tuple(notes))


def _are_edges(rows: Cells, is_matrix: Callable[[Cells], bool]) -> bool:
    if not rows or not all(isinstance(row, tuple | list | np.ndarray) for row in rows):
        return False
    widths = set(map(len, rows))
    if not widths <= {2, 3}:
        return False
    if widths != {len(rows)}:
        return len(widths) == 1 or all(isinstance(row, tuple) for row in rows)
    if not all(isinstance(row, tuple) for row in rows):
        return any(isinstance(end, str | tuple) for row in rows for end in row[:2])
    numeric = all(isinstance(cell, numbers.Real | np.bool_) for row in rows for cell in row)
    return not (numeric and is_matrix(rows))


def _from_mapping(source: Mapping[Any, Any], name: str, attribute: str | None) -> Listing:
    """A dict of pairs, or a dict from each label to its neighbours."""
    if not isinstance(next(iter(source.values()), None), Mapping | list | tuple | set):
        position: Positions = {}
        entries = mapping_entries(source, position, name)
        diagonal = [a for a, b in source if position[a] == position[b]]
        return Listing(collected(list(position), diagonal), entries)
    rows: Cells = []
    for a, neighbours in source.items():
        if isinstance(neighbours, Mapping):
            rows += ((a, b, weight) for b, weight in neighbours.items())
        elif isinstance(neighbours, list | tuple | set):
            if isinstance(neighbours, set) and not are_numbers(neighbours):
                neighbours = sorted(neighbours, key=repr)  # its order differs between processes
            rows += ((a, b) for b in neighbours)
        else:
            raise InputError(f"{name}[{a!r}] is {neighbours!r}; it must list its neighbours")
    return _listed(rows, name, attribute, list(source))


def _listed(
    rows: Cells, name: str, attribute: str | None, labels: Labels = (), alone: Labels = ()
) -> Listing:
    """Labels come in the order given, then as they appear; integers alone are put in order."""
    check_size(len(labels), len(rows), name)
    ends = [end for row in rows for end in row[:2]]
    try:
        found: list[Any] = list(dict.fromkeys(itertools.chain(labels, ends, alone)))
    except TypeError as error:
        raise InputError(f"the labels in {name} must be hashable: {error}") from None
    if not labels and are_numbers(found):
        found.sort()
    position = {label: k for k, label in enumerate(found)}
    i, j = np.fromiter(map(position.get, ends), np.int32, len(ends)).reshape(-1, 2).T.copy()

    given: list[Any] = [row[2] if len(row) > 2 else {} for row in rows]
    key = attribute or "weight"
    if rows and not any(isinstance(w, Mapping) and key in w for w in given):
        if attribute:
            raise InputError(f'no edge has the attribute "{attribute}"')
        if others := next((w for w in given if isinstance(w, Mapping) and w), None):
            unused = ", ".join(map(str, others))
            warnings.warn(f'no edge has the attribute "weight"; not used: {unused}', stacklevel=2)
    weights = [w.get(key, 1) if isinstance(w, Mapping) else w for w in given]
    weight = finite(weights, lambda k: f"the weight of {tuple(rows[k][:2])!r} in {name}")
    found = collected(found, labels or [row[0] for row in rows if row[0] == row[1]])
    return Listing(found, Entries(i, j, weight), not rows or max(map(len, rows)) > 2)
