"""A pair's *gain* is about what its flip changes the energy by: the scale for weights that adapt.

It is taken over random states that are about as full as the rows allow.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse

from neurosa.kernels.arrays import Floats
from neurosa.model.sums.table import CLAUSE, ROW, Fan, Sums, row_totals

_LOW_SHARE = 0.1


class Gains(NamedTuple):
    """Statistics of the pairs' gains. The first three differ only if gains vary very widely."""

    low: float
    """The median that evenly spread gains would have, going by the lowest tenth."""
    median: float
    high: float
    """The mean, or the median if that is more."""
    most: float


def gains_of(couplings: scipy.sparse.csr_array, bias: Floats, sums: Sums, fan: Fan) -> Gains:
    """For these couplings, biases and sums. All are 1 if no flip changes the energy."""
    odds = np.where(sums.kind == CLAUSE, 2.0 ** (1 - np.diff(sums.start)), 1.0)
    effect = (sums.weight * np.sqrt(odds))[fan.sum] * fan.coefficient
    mean = 2 * _fill(sums, len(bias)) - 1
    swing = 2 * couplings.data * np.sqrt(1 - mean**2)[couplings.indices]
    field = 2 * (couplings @ mean + bias)
    parts = (couplings.indptr, swing), (np.arange(len(bias) + 1), field), (fan.start, effect)
    scale = max(np.abs(values).max(initial=0) for _, values in parts)
    if not scale:
        return Gains(1.0, 1.0, 1.0, 1.0)
    squares = np.sum([row_totals(rows, (values / scale) ** 2) for rows, values in parts], axis=0)
    gains = scale * np.sqrt(squares[squares > 0])
    low, median = np.quantile(gains, [_LOW_SHARE, 0.5]).tolist()
    high = max(float(gains.mean()), median)
    return Gains(min(low * 0.5 / _LOW_SHARE, median), median, high, float(gains.max()))


def _fill(sums: Sums, size: int) -> Floats:
    """How often each x is 1: half the time, or less where a hard row has no room for that."""
    fill, length = np.full(size, 0.5), np.diff(sums.start)
    total = row_totals(sums.start, sums.coefficient)
    packs = sums.hard & (sums.kind == ROW) & (row_totals(sums.start, sums.coefficient < 0) == 0)
    packs &= (sums.upper > 0) & (2 * sums.upper < total)
    room = np.repeat(sums.upper[packs] / total[packs], length[packs])
    np.minimum.at(fill, sums.pair[np.repeat(packs, length)], room)
    return fill
