"""A model's sum neurons as arrays, and how far a state is from satisfying each."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from neurosa.kernels.arrays import Counts, Floats, Indices, Spins
from neurosa.kernels.jit import inline

ROW = 0
"""A row is satisfied where lower <= u <= upper."""
CLAUSE = 1
"""A clause is a row of 1s and -1s that only its least u breaks. Lanes treat it as bits."""
PARITY = 2
"""A parity is satisfied where u mod 2 is `lower`, which equals `upper`. Its coefficients are 1."""


class Sums(NamedTuple):
    """The synapses into each sum in compressed rows, by ascending pair, and what each sum wants."""

    start: Counts
    pair: Indices
    coefficient: Floats
    kind: NDArray[np.int8]
    lower: Floats
    upper: Floats
    """Both are finite: a side with no bound has the last u that the sum can reach."""
    weight: Floats
    """The energy of a unit of distance. It is 0 for a hard sum whose weight adapts."""
    hard: NDArray[np.bool_]
    """Whether a state that breaks the sum is infeasible."""

    @property
    def adapts(self) -> NDArray[np.bool_]:
        return self.hard & (self.weight == 0)


class Fan(NamedTuple):
    """The same synapses listed for each pair, by ascending sum."""

    start: Counts
    sum: Indices
    coefficient: Floats


@inline
def distance(sums: Sums, j: Any, u: float) -> float:
    """How far sum j is from being satisfied when it holds u."""
    if sums.kind[j] == PARITY:
        return abs((np.int64(u) & 1) - sums.lower[j])
    return max(sums.lower[j] - u, u - sums.upper[j], 0.0)


def matrix_of(sums: Sums, size: int) -> scipy.sparse.csr_array:
    """The coefficients, with a row for each sum and a column for each pair."""
    rows = sums.coefficient, sums.pair, sums.start.astype(np.int32)
    return scipy.sparse.csr_array(rows, shape=(len(sums.kind), size))


def fan_of(sums: Sums, size: int) -> Fan:
    columns = matrix_of(sums, size).tocsc()
    return Fan(columns.indptr.astype(np.int64), columns.indices.astype(np.int32), columns.data)


def row_totals(start: Counts, values: Any) -> Floats:
    """The total of `values`, which has an entry for each synapse, over each compressed row."""
    totals, filled = np.zeros(len(start) - 1), start[1:] > start[:-1]
    if filled.any():
        totals[filled] = np.add.reduceat(values, start[:-1][filled], dtype=np.float64)
    return totals


def levels(sums: Sums, spins: Spins) -> Floats:
    """The u of every sum."""
    return matrix_of(sums, len(spins)) @ (spins > 0).astype(np.float64)


def distances(sums: Sums, u: Floats) -> Floats:
    """`distance` for every sum at once."""
    u = np.where(sums.kind == PARITY, u % 2, u)
    return np.maximum(np.maximum(sums.lower - u, u - sums.upper), 0)


def spans(sums: Sums) -> Floats:
    """The width of each sum's range of u, or 1 for a sum with no pairs."""
    width = row_totals(sums.start, np.abs(sums.coefficient))
    return np.where(width > 0, width, 1.0)


def joined(first: Sums | None, second: Sums) -> Sums | None:
    """The sums of both, in order; None if there are none."""
    if first is None or not len(second.kind):
        return second if len(second.kind) else first
    start = np.append(first.start, first.start[-1] + second.start[1:])
    columns: list[Any] = list(zip(first[1:], second[1:], strict=True))
    return Sums._make([start, *map(np.concatenate, columns)])


def chosen(sums: Sums, keep: NDArray[np.bool_]) -> Sums:
    """Some of the sums, in order."""
    if keep.all():
        return sums
    length = np.diff(sums.start)
    kept = np.repeat(keep, length)
    start = np.append(0, np.cumsum(length[keep]))
    synapses = start, sums.pair[kept], sums.coefficient[kept]
    return Sums._make([*synapses, *(each[keep] for each in sums[3:])])
