"""Numbers from users' dicts, arrays and sparse matrices, checked and made sparse."""

from collections.abc import Callable, Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from neurosa.errors import InputError, KeywordError
from neurosa.kernels.arrays import Floats, Indices
from neurosa.parts.checks import MAX_WEIGHT, check_size
from neurosa.problems.inputs.labelled import Labels

Positions = dict[Hashable, int]

MAX_DENSE_PAIRS = 20_000_000
"""An encoding that couples nearly all spins may couple this many pairs, which take about 2 GB."""


class Entries(NamedTuple):
    """The entries of a sparse matrix, or the edges of a graph, by position."""

    i: Indices
    j: Indices
    weight: Floats

    def where(self, keep: Any) -> "Entries":
        return Entries(self.i[keep], self.j[keep], self.weight[keep])

    def joined(self, other: "Entries") -> "Entries":
        i, j = np.append(self.i, other.i), np.append(self.j, other.j)
        return Entries(i, j, np.append(self.weight, other.weight))


def no_entries() -> Entries:
    return Entries(np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0))


def finite(values: Any, name: Callable[[int], str]) -> Floats:
    """A flat copy of `values` as floats. `name(k)` says which entry is the k-th."""
    if not hasattr(values, "__getitem__"):  # such as a dict's values
        values = list(values)
    try:
        if not np.iscomplexobj(values):
            numbers = np.array(values, np.float64)
            if numbers.ndim == 1 and (np.abs(numbers) <= MAX_WEIGHT).all():
                return numbers
    except (TypeError, ValueError, OverflowError):
        pass
    for k, value in enumerate(values):
        try:
            if np.ndim(value) == 0 and np.isrealobj(value) and abs(float(value)) <= MAX_WEIGHT:
                continue
        except (TypeError, ValueError, OverflowError):
            pass
        shown = value.item() if isinstance(value, np.generic) else value
        raise InputError(
            f"{name(k)} is {shown!r}; it must be a finite real number, at most {MAX_WEIGHT:g}"
        )
    return np.array([float(value) for value in values])


def square_matrix(matrix: Any, name: str) -> Any:
    """A square SciPy matrix as it is, or anything else as a square array, masked or not."""
    if not scipy.sparse.issparse(matrix):
        given = type(matrix).__name__
        try:
            matrix = matrix if np.ma.is_masked(matrix) else np.asarray(matrix)
        except ValueError:
            raise InputError(f"{name} must be a square matrix; its rows differ in length") from None
        if matrix.ndim == 0:
            raise KeywordError(f"{name} cannot be made from a {given}")
        if matrix.shape == (0,):
            matrix = matrix.reshape(0, 0)
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        listed = len(matrix.shape) == 2 and matrix.shape[1] in (2, 3)
        advice = "; if its rows are edges, give them as a list of tuples" * listed
        raise InputError(f"{name} must be a square matrix, not of shape {matrix.shape}{advice}")
    return matrix


def matrix_entries(matrix: Any, name: str, labels: Labels | None = None) -> tuple[int, Entries]:
    """The size and non-zero entries of a square NumPy or SciPy matrix. Masked ones are absent."""
    matrix = square_matrix(matrix, name)
    size = matrix.shape[0]
    if scipy.sparse.issparse(matrix):
        check_size(size, matrix.nnz // 2, name)
        stored = matrix.tocoo(copy=True) if matrix.format != "coo" else matrix.tocsr().tocoo()
        keep = stored.data != 0
        i, j, values = stored.row[keep], stored.col[keep], stored.data[keep]
    else:
        matrix = np.ma.filled(matrix, 0)
        try:
            present = matrix != 0
        except TypeError:  # pandas' NA is neither zero nor not; `finite` names it
            present = np.ones(matrix.shape, bool)
        check_size(size, int(np.count_nonzero(present)) // 2, name)
        i, j = np.nonzero(present)
        values = matrix[i, j]
    shown = range(size) if labels is None else labels
    weight = finite(values, lambda k: f"{name}[{shown[i[k]]!r}, {shown[j[k]]!r}]")
    return size, Entries(i.astype(np.int32), j.astype(np.int32), weight)


def mapping_entries(mapping: Mapping[Any, Any], position: Positions, name: str) -> Entries:
    """The entries of a dict of pairs. New labels are added to `position` as they appear."""
    check_size(0, len(mapping), name)
    keys, ends = list(mapping), []
    for key in keys:
        if not isinstance(key, tuple) or len(key) != 2:
            advice = "; a BinaryProgram takes terms of any order" * (name == "Q")
            raise InputError(
                f"{name} has the key {key!r}; each key must be a pair of labels{advice}"
            )
        for label in key:
            ends.append(position.setdefault(label, len(position)))
    weight = finite(list(mapping.values()), lambda k: f"{name}[{keys[k]!r}]")
    return Entries(np.array(ends[::2], np.int32), np.array(ends[1::2], np.int32), weight)
