"""Arithmetic on large square arrays, a few rows at a time so that no wide copy is ever made."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from neurosa.kernels.arrays import Floats
from neurosa.kernels.jit import lean_kernel

Matrix = NDArray[Any]
"""Square, of int8, int16, int32 or float64."""

_BAND_ENTRIES = 1 << 18
"""Rows are taken in bands of about this many entries, so that a band stays in the cache."""
_STRIP_ROWS = 64
"""A transpose reads this many rows at a time down their columns, which keeps them in the cache."""
_QUARTERS = 4
"""A symmetric QUBO of whole numbers has halves, and its couplings are quarters."""
_WHOLE_TYPES = np.int8, np.int16, np.int32


def bands(matrix: Matrix) -> Iterator[slice]:
    """The rows, a few at a time."""
    rows = max(_BAND_ENTRIES // max(matrix.shape[1], 1), 1)
    return (slice(first, first + rows) for first in range(0, len(matrix), rows))


def largest(matrix: Matrix) -> float:
    """The greatest magnitude; NaN if any entry is."""
    return max(float(matrix.max(initial=0)), -float(matrix.min(initial=0)))


def type_for(magnitude: float) -> Any:
    """The narrowest type for whole numbers of either sign up to this size."""
    return next((kind for kind in _WHOLE_TYPES if magnitude <= np.iinfo(kind).max), np.float64)


def is_whole(matrix: Matrix, parts: int = 1) -> bool:
    """Whether every entry is a whole multiple of 1 / `parts`, which is a power of two."""
    scaled = (parts * matrix[band] for band in bands(matrix))
    return matrix.dtype.kind != "f" or all((rows == np.rint(rows)).all() for rows in scaled)


def narrow_copy(matrix: Matrix) -> Matrix:
    """The same numbers, row by row in memory, in the narrowest type that holds them."""
    return matrix.astype(type_for(largest(matrix)) if is_whole(matrix) else np.float64, order="C")


def plus_transpose(matrix: Matrix) -> tuple[Matrix, int]:
    """A + A' with zeros on the diagonal, as a new matrix and a factor on it."""
    if is_symmetric(matrix):
        both, factor = matrix.copy(), 2
    else:
        kind = np.float64 if matrix.dtype.kind == "f" else type_for(2 * largest(matrix))
        both, factor = np.empty(matrix.shape, kind), 1
        _add_transpose(matrix, both)
    np.fill_diagonal(both, 0)
    return both, factor


@lean_kernel
def _add_transpose(matrix: Matrix, both: Matrix) -> None:
    for first in range(0, len(matrix), _STRIP_ROWS):
        for q in range(np.uint64(len(matrix))):
            for p in range(np.uint64(first), np.uint64(min(first + _STRIP_ROWS, len(matrix)))):
                both[q, p] = matrix[q, p] + matrix[p, q]


@lean_kernel
def is_symmetric(matrix: Matrix) -> bool:
    for first in range(0, len(matrix), _STRIP_ROWS):
        same = True
        for q in range(np.uint64(first), np.uint64(len(matrix))):
            for p in range(np.uint64(first), np.uint64(min(first + _STRIP_ROWS, len(matrix)))):
                same &= matrix[p, q] == matrix[q, p]
        if not same:
            return False
    return True


def in_lowest_terms(matrix: Matrix) -> tuple[Matrix, float]:
    """Whole quarters as the least whole numbers and a factor on them. Others stay as they are."""
    parts = _QUARTERS if matrix.dtype.kind == "f" else 1
    if not is_whole(matrix, parts) or (heaviest := parts * largest(matrix)) >= 2**53:
        return matrix, 1

    def in_parts(band: slice) -> Matrix:
        return matrix[band] if parts == 1 else (parts * matrix[band]).astype(np.int64)

    divisor = 0
    for rows in map(in_parts, bands(matrix)):
        if divisor != 1 and (not divisor or (rows // divisor * divisor != rows).any()):
            divisor = math.gcd(divisor, int(np.gcd.reduce(rows, axis=None)))
    divisor = divisor or 1
    kind = type_for(heaviest / divisor)
    if kind is np.float64 or (kind == matrix.dtype and divisor == 1):
        return matrix, 1
    reduced = np.empty(matrix.shape, kind)
    for band in bands(matrix):
        reduced[band] = in_parts(band) // divisor
    return reduced, divisor / parts


def partial_sums(matrix: Matrix, left: Any, right: Any) -> Floats:
    """A few numbers whose sum is exactly left' A right, for vectors of -1, 0 and 1."""
    parts = []
    for band in bands(matrix):
        terms = matrix[band] * right * left[band, None]
        if terms.dtype.kind == "i":
            parts.append(terms.sum(dtype=np.int64))
            continue
        while magnitude := largest(terms):
            # Adding and taking away a large power of two leaves leading bits that sum exactly.
            power = math.ldexp(4.0, math.frexp(magnitude * terms.size)[1])
            leading = terms + power - power
            parts.append(leading.sum())
            terms -= leading
    return np.array(parts, np.float64)
