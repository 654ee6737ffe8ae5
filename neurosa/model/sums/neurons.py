"""How sum neurons act on their pairs, and the one rule by which a hard sum's weight adapts.

A sum at distance d costs w d (1 + curve d). With a fixed weight, that is its energy: the curve is
0, and d is measured from its bounds. With a weight that adapts, the cost only steers the search.
"""

from typing import Any, NamedTuple

import numpy as np

from neurosa.kernels.arrays import Floats
from neurosa.kernels.jit import inline
from neurosa.model.sums.gains import Gains
from neurosa.model.sums.table import PARITY, ROW, Fan, Sums, distance
from neurosa.model.sums.tolerance import extremes

# These were chosen on knapsacks, covers, assignments and MIPLIB problems together.
RISE = 0.04
"""A sweep multiplies the weight of a broken sum by exp(RISE)."""
BROKEN = 2.0
"""Weights fall at the rate that leaves about this many hard sums broken at a time."""
_FIRST_ROW_WEIGHT = 1.0
"""At first, missing a row by its mean coefficient costs this multiple of the median gain."""
_FIRST_TERM_WEIGHT = 0.3
"""A clause or parity starts lighter than a row: a pair feeds many, and each offsets a share."""
_LEAST_WEIGHT, _MOST_WEIGHT = 0.001, 1e9
"""Missing by a mean coefficient costs between these multiples of the low and the largest gain."""
_CURVE = 0.1
"""A row's weight grows by this share with each mean coefficient of distance. That keeps the row
near its bound when its weight only just offsets a gain."""
_MARGIN_DEVIATIONS = 4.0
"""A row's cost begins this many median deviations of its coefficients' sizes inside its bounds.
Its weight then acts as a Lagrange multiplier, and unlike items can be swapped with no barrier."""
_WIDEST_MARGIN = 0.25
"""A row's cost begins at most this share of its span inside its bounds."""


class SumNeurons(NamedTuple):
    """The constants of every sum neuron. Where a weight is fixed, `rise` and `fall` are 1."""

    sums: Sums
    fan: Fan
    aim_lower: Floats
    aim_upper: Floats
    """The bounds from which the cost is measured."""
    curve: Floats
    first: Floats
    """The weight at the start."""
    rise: Floats
    fall: Floats
    least: Floats
    most: Floats


@inline
def saving(neurons: SumNeurons, j: Any, u: float, weight: float, a: float, spin: int) -> float:
    """What sum j adds to the potential of a pair with coefficient a: half of what a flip saves."""
    before, after = _off_aim(neurons, j, u), _off_aim(neurons, j, u - spin * a)
    return 0.5 * weight * (before - after) * (1 + neurons.curve[j] * (before + after))


@inline
def _off_aim(neurons: SumNeurons, j: Any, u: float) -> float:
    level = np.float64(np.int64(u) & 1) if neurons.sums.kind[j] == PARITY else u
    return max(neurons.aim_lower[j] - level, level - neurons.aim_upper[j], 0.0)


@inline
def adapted(neurons: SumNeurons, j: Any, u: float, weight: float) -> float:
    """The weight of sum j after a sweep that leaves it at u."""
    factor = neurons.rise[j] if distance(neurons.sums, j, u) > 0 else neurons.fall[j]
    return min(max(weight * factor, neurons.least[j]), neurons.most[j])


def rates(rise: Any, broken: Any, count: int) -> tuple[Any, Any]:
    """The factors for a broken sum and for one that holds, among `count` sums that adapt."""
    return np.exp(rise), np.exp(-rise * np.minimum(broken / max(count, 1), 1))


def sum_neurons(sums: Sums, fan: Fan, spans: Floats, gains: Gains) -> SumNeurons:
    adapts = sums.adapts
    mean = spans / np.maximum(np.diff(sums.start), 1)
    least, most = extremes(sums.start, sums.coefficient)
    floored, capped = sums.lower > least, sums.upper < most
    room = np.where(floored & capped, (sums.upper - sums.lower).clip(min=0) / 2, np.inf)
    margin = np.minimum(_MARGIN_DEVIATIONS * _deviations(sums, adapts), _WIDEST_MARGIN * spans)
    margin = np.minimum(margin, room)
    rise, fall = rates(RISE, BROKEN, int(adapts.sum()))

    def weight(gain: Any) -> Floats:
        return np.where(adapts, gain / mean, sums.weight)

    return SumNeurons(
        sums,
        fan,
        sums.lower + margin * floored,
        sums.upper - margin * capped,
        np.where(adapts & (sums.kind == ROW), _CURVE / mean, 0.0),
        weight(gains.median * np.where(sums.kind == ROW, _FIRST_ROW_WEIGHT, _FIRST_TERM_WEIGHT)),
        np.where(adapts, rise, 1.0),
        np.where(adapts, fall, 1.0),
        weight(_LEAST_WEIGHT * gains.low),
        weight(_MOST_WEIGHT * gains.most),
    )


def _deviations(sums: Sums, adapts: Any) -> Floats:
    """For each row that adapts, the median deviation of its coefficients' sizes; else 0."""
    length = np.diff(sums.start)
    wanted = adapts & (sums.kind == ROW) & (length > 0)
    sizes, length = np.abs(sums.coefficient[np.repeat(wanted, length)]), length[wanted]
    row, middle = np.repeat(np.arange(len(length)), length), np.cumsum(length) - length // 2 - 1

    def medians(values: Floats) -> Floats:
        return values[np.lexsort((values, row))[middle]]

    deviations = np.zeros(len(wanted))
    deviations[wanted] = medians(np.abs(sizes - medians(sizes)[row]))
    return deviations
