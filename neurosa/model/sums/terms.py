"""Makes sums from rows, clauses and parities, and couplings from the shortest of them.

A list of terms is given in compressed rows: term j has the pairs pair[start[j] : start[j + 1]]. A
weight is one number or one for each term, and an infinite one makes the term hard.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from neurosa.kernels.arrays import Counts, Floats, Indices
from neurosa.model.sums.table import CLAUSE, PARITY, ROW, Sums, distances, row_totals

ROUNDING = 1e-12
"""A row with fractions is met within this share of the total size of its coefficients."""
_BIG_M = 1000.0
"""A big M is cut to so many times the size that settles its row. Ordinary rows stay as they are."""


class Quadratic(NamedTuple):
    """The arguments of `IsingModel.from_qubo`."""

    linear: Floats
    i: Indices
    j: Indices
    weight: Floats
    offset: float


def rows(
    matrix: Any, lower: ArrayLike, upper: ArrayLike, weight: ArrayLike, penalty: float | None
) -> Sums:
    """lower <= matrix @ x <= upper. The rows that amount to clauses are marked as such."""
    matrix = scipy.sparse.csr_array(matrix, dtype=np.float64, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    start, a = matrix.indptr.astype(np.int64), matrix.data
    weights, hard = _weights(weight, penalty, len(start) - 1)
    low, high = np.asarray(lower, np.float64), np.asarray(upper, np.float64)
    least, most = _range(start, a)
    fractional = (row_totals(start, a != np.rint(a)) > 0) | (most - least > 2**53)
    rounds_low = fractional | (low != np.rint(low))
    rounds_high = fractional | (high != np.rint(high))
    if (inexact := hard & (rounds_low | rounds_high)).any():
        a = np.where(np.repeat(inexact, np.diff(start)), _without_big_m(start, a, low, high), a)
        least, most = _range(start, a)
    slack = ROUNDING * (most - least)
    low = np.maximum(low, least) - slack * rounds_low
    high = np.minimum(high, most) + slack * rounds_high

    units = row_totals(start, np.abs(a) != 1) == 0
    turned = units & (low == least) & (high == most - 1)
    clause = turned | (units & (low == least + 1) & (high == most))
    a[np.repeat(turned, np.diff(start))] *= -1
    low, high = np.where(turned, -high, low), np.where(turned, -low, high)
    kind = np.where(clause, CLAUSE, ROW).astype(np.int8)
    pair = matrix.indices.astype(np.int32, copy=False)
    return Sums(start, pair, a, kind, low, high, weights, hard)


def _range(start: Counts, a: Floats) -> tuple[Floats, Floats]:
    """The least and the greatest total of each row."""
    return row_totals(start, a.clip(max=0)), row_totals(start, a.clip(min=0))


def _without_big_m(start: Counts, a: Floats, low: Floats, high: Floats) -> Floats:
    """Coefficients that the same states satisfy, with each big M cut down.

    A big M carries its row far past the bounds whatever the other variables are, unless the same M
    with the other sign cancels it. Its rounding, and its share of the tolerance, would swamp them.
    """
    (least, most), length, size = _range(start, a), np.diff(start), np.abs(a)
    bound = np.abs([np.where(low > least, low, 0), np.where(high < most, high, 0)]).max(axis=0)

    def of_row(extreme: np.ufunc) -> Floats:
        return np.repeat(extreme.reduceat(size, start[:-1][length > 0]), length[length > 0])

    # What can pull a row back: the other sign's coefficients, and for the largest only the lesser.
    opposed = np.where(a > 0, np.repeat(-least, length), np.repeat(most, length))
    is_largest = size == of_row(np.maximum)
    lesser = np.repeat(row_totals(start, size * ~is_largest), length)
    pull = np.where(is_largest, np.minimum(opposed, lesser), opposed)
    limit = _BIG_M * np.maximum(np.repeat(bound, length) + pull, of_row(np.minimum))
    return a.clip(-limit, limit)


def clauses(
    size: int,
    start: ArrayLike,
    pair: ArrayLike,
    positive: ArrayLike,
    weight: ArrayLike,
    penalty: float | None,
) -> Sums:
    """At least one literal holds: x = 1 where it is `positive`, and x = 0 elsewhere."""
    wants = np.broadcast_to(np.asarray(positive, bool), np.shape(pair))
    ones, zeros = (_counts(size, start, pair, side).sign() for side in (wants, ~wants))
    signed = ones - zeros
    always = np.diff(signed.indptr) < np.diff(ones.indptr) + np.diff(zeros.indptr)
    signed.data[np.repeat(always, np.diff(signed.indptr))] = 0
    lower = np.where(always, 0, 1 - np.diff(zeros.indptr))
    return rows(signed, lower, np.inf, weight, penalty)


def parities(
    size: int,
    start: ArrayLike,
    pair: ArrayLike,
    odd: ArrayLike,
    weight: ArrayLike,
    penalty: float | None,
) -> Sums:
    """The number of pairs at x = 1 is odd, or even. A pair that is listed twice drops out."""
    matrix = _counts(size, start, pair, np.ones(np.shape(pair)))
    matrix.data %= 2
    matrix.eliminate_zeros()
    count = matrix.shape[0]
    wanted = np.broadcast_to(np.asarray(odd, bool), count).astype(np.float64)
    synapses = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32), matrix.data
    kind = np.full(count, PARITY, np.int8)
    return Sums(*synapses, kind, wanted, wanted, *_weights(weight, penalty, count))


def as_quadratic(sums: Sums, size: int) -> Quadratic:
    """The energy of sums that have at most two pairs each, from its values at the four corners."""
    length, first = np.diff(sums.start), sums.start[:-1]
    pair, coefficient = np.append(sums.pair, [0, 0]), np.append(sums.coefficient, [0, 0])
    a, b = coefficient[first] * (length > 0), coefficient[first + 1] * (length > 1)
    none, one, other, both = (sums.weight * distances(sums, u) for u in (0 * a, a, b, a + b))
    i, j, two = pair[first], pair[first + 1], length > 1
    alone = np.append(one - none, other - none)
    linear = np.bincount(np.append(i, j), alone, size)[:size].astype(float)
    return Quadratic(linear, i[two], j[two], (both - one - other + none)[two], float(none.sum()))


def _counts(size: int, start: ArrayLike, pair: ArrayLike, counted: Any) -> scipy.sparse.csr_array:
    """How often each term lists each pair, among the entries that are counted."""
    bounds = np.array(start, np.int32)
    entries = np.array(counted, np.float64), np.array(pair, np.int32), bounds
    matrix = scipy.sparse.csr_array(entries, shape=(len(bounds) - 1, size))
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


def _weights(weight: ArrayLike, penalty: float | None, count: int) -> tuple[Floats, Any]:
    given = np.broadcast_to(np.asarray(weight, np.float64), count)
    hard = given == np.inf
    return np.where(hard, penalty or 0.0, given), hard
