"""Makes sums from rows, clauses and parities, and couplings from the shortest of them.

A list of terms is given in compressed rows: term j has the pairs pair[start[j] : start[j + 1]]. A
weight is one number or one for each term, and an infinite one makes the term hard.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from neurosa.errors import LimitError
from neurosa.kernels.arrays import Counts, Floats, Indices
from neurosa.model.sums import former
from neurosa.model.sums.big_m import without_big_m
from neurosa.model.sums.table import CLAUSE, PARITY, ROW, Sums, distances, row_totals
from neurosa.model.sums.tolerance import EXACT, TOLERANCE, are_whole, extremes, on_grid, widened

_HARMLESS_ERROR = 0.01
"""A row is refused if its grid moves a total by this much more than its fractions could excuse."""


class Quadratic(NamedTuple):
    """The arguments of `IsingModel.from_qubo`."""

    linear: Floats
    i: Indices
    j: Indices
    weight: Floats
    offset: float


def rows(
    matrix: Any,
    lower: ArrayLike,
    upper: ArrayLike,
    weight: ArrayLike,
    penalty: float | None,
    *,
    tolerant: bool = True,
    about: Callable[[int], str] = "row {}".format,
) -> Sums:
    """lower <= matrix @ x <= upper. The rows that amount to clauses are marked as such.

    Args:
        tolerant: whether these are a user's numbers. A hard row then has the tolerance, and is
            refused, under the name `about(row)`, if no grid holds it.
    """
    matrix = scipy.sparse.csr_array(matrix, dtype=np.float64, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    start, a = matrix.indptr.astype(np.int64), matrix.data
    weights, hard = _weights(weight, penalty, len(start) - 1)
    low, high = (np.broadcast_to(np.asarray(b, np.float64), len(hard)) for b in (lower, upper))
    if former.IS_WANTED.get():
        a, low, high = former.held(start, a, low, high, hard)
    else:
        if tolerant:
            low, high = np.where(hard, widened(start, a, low, high), (low, high))
        a, low, high = _held(start, a, low, high, hard, about if tolerant else None)

    least, most = extremes(start, a)
    units = row_totals(start, np.abs(a) != 1) == 0
    turned = units & (low == least) & (high == most - 1)
    clause = turned | (units & (low == least + 1) & (high == most))
    a[np.repeat(turned, np.diff(start))] *= -1
    low, high = np.where(turned, -high, low), np.where(turned, -low, high)
    kind = np.where(clause, CLAUSE, ROW).astype(np.int8)
    pair = matrix.indices.astype(np.int32, copy=False)
    return Sums(start, pair, a, kind, low, high, weights, hard)


def _held(
    start: Counts, a: Floats, low: Floats, high: Floats, hard: Any, about: Any
) -> tuple[Floats, ...]:
    """Coefficients whose totals are exact, with finite bounds that the same states meet."""
    least, most = extremes(start, a)
    inexact = ~are_whole(start, a) | (most - least >= EXACT)
    if inexact.any():
        given = without_big_m(start, a, low, high, hard & inexact)
        a, error = on_grid(start, given)
        excused = _HARMLESS_ERROR + TOLERANCE * row_totals(start, np.abs(given) * (given % 1 != 0))
        for row in np.flatnonzero(hard & (error > excused))[: 1 if about else 0]:
            raise LimitError(
                f"{about(int(row))} has totals of up to {max(most[row], -least[row]):.3g}, too "
                "large for double precision to count its terms exactly; use smaller numbers"
            )
        (least, most), low, high = extremes(start, a), low - hard * error, high + hard * error
    return a, np.maximum(low, least), np.minimum(high, most) + 0.0  # a digest tells -0 from 0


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
