"""Recombines two states of a dense model in which a few couplings of each spin outweigh the rest.

The spins on which the states differ form one connected region, but strong couplings tie them into
clusters. In the order in which Prim's algorithm visits them, each such cluster is an unbroken run.
So the run whose flip lowers the energy most is flipped, again and again until none does.
"""

import numpy as np
from numpy.typing import NDArray

from neurosa.kernels.arrays import Counts, Floats, Spins
from neurosa.kernels.jit import kernel
from neurosa.model.dense.matrices import Matrix, largest
from neurosa.model.dense.model import DenseModel

_SAMPLED_ROWS = 64
_MOST_FLIPS = 30
_SECONDS_PER_ENTRY = 1e-9
"""A splice takes this long for each entry of the matrix, if a third of the spins differ."""
_ROUNDING = 1e-12
"""Relative to the weights, a gain this small is none."""


def strong_couplings(model: DenseModel) -> float:
    """How many of a typical spin's couplings matter: (sum of w^2)^2 / sum of w^4."""
    rows = model.couplings[:: 1 + model.size // _SAMPLED_ROWS].astype(np.float64)
    squares = (rows / (largest(rows) or 1)) ** 2
    return float(np.median(squares.sum(axis=1) ** 2 / ((squares**2).sum(axis=1) + 1e-300)))


def seconds(model: DenseModel) -> float:
    """About what a splice costs."""
    return _SECONDS_PER_ENTRY * model.size**2


def splice(model: DenseModel, spins: Spins, differs: NDArray[np.bool_]) -> float:
    """Flip runs of the spins that differ, in place. Returns what that adds to the energy."""
    return _splice(model.couplings, model.scale, model.bias, spins, np.flatnonzero(differs))


@kernel
def _in_prims_order(couplings: Matrix, free: Counts) -> None:
    link = np.zeros(len(free))
    for done in range(1, len(free)):
        strongest = done
        for k in range(done, len(free)):
            link[k] = max(link[k], abs(couplings[free[done - 1], free[k]]))
            if link[k] > link[strongest]:
                strongest = k
        free[done], free[strongest] = free[strongest], free[done]
        link[strongest] = link[done]


@kernel
def _splice(couplings: Matrix, scale: float, bias: Floats, spins: Spins, free: Counts) -> float:
    _in_prims_order(couplings, free)
    count, change, reach = len(free), 0.0, 0.0
    weight, field, inner = np.empty((count, count)), np.empty(count), np.empty(count)
    s = np.empty(count)
    for j in range(count):
        row = couplings[free[j]]
        product = row[free[j]] * spins[0]  # zero, in a type that keeps the sum exact
        for q in range(len(spins)):
            product += row[q] * spins[q]
        field[j], s[j] = scale * product + bias[free[j]], spins[free[j]]
        reach += abs(field[j])
        for k in range(count):
            weight[j, k] = scale * row[free[k]]
    for _ in range(_MOST_FLIPS):
        least, begin, end = -_ROUNDING * reach, 0, 0
        for first in range(count - 1, -1, -1):
            # inner[k] is the field on k that is left once the run from `first` up to k has flipped.
            inner[first], total = field[first], 0.0
            for k in range(np.uint64(first), np.uint64(count)):
                inner[k] -= 2 * s[first] * weight[first, k]
                total -= 2 * s[k] * inner[k]
                if total < least:
                    least, begin, end = total, first, int(np.int64(k)) + 1
        if not end:
            break
        change += least
        for j in range(begin, end):
            s[j], spins[free[j]] = -s[j], -spins[free[j]]
            for k in range(count):
                field[k] += 2 * s[j] * weight[j, k]
    return change
