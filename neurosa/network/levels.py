"""Equally spaced levels, found and filled in a way that no unit of the values can sway.

Floats are taken for the ratios that they stand for: 0.1, 0.2 and 0.3 are the levels 1, 2 and 3.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from neurosa.kernels.arrays import Counts, Floats
from neurosa.kernels.jit import inline, kernel
from neurosa.model.sums.tolerance import of_rows

FLOAT_BITS = 53
"""A float has this many significant bits."""
RESIDUE = 2.0**-44
"""Building a model can leave an error of this share of its largest value."""
_SNAP_SHARE = 2.0**-16
"""A value within this share of a step of a level, or of a midpoint, counts as exactly on it."""
_MOST_LEVELS = 2.0**41
"""With more levels than this, any value is within RESIDUE of one, so a match proves nothing."""
_SHORTEST_UNIT = 2.0**22
"""A unit smaller than this many of `Grid.quantum` would change too much if rounded to them."""


def nearest(values: Floats, step: Any) -> Floats:
    """Each value at its nearest level; one that is halfway goes to the even level."""
    return np.rint(_settled(2 * values / step) / 2) * step


def rounded_down(values: Floats, step: Any) -> Floats:
    """Each value at the highest level that is not above it."""
    return np.floor(_settled(values / step)) * step


def _settled(ratio: Floats) -> Floats:
    whole = np.rint(ratio)
    return np.where(np.abs(ratio - whole) <= _SNAP_SHARE, whole, ratio)


def largest_of(values: Floats, start: Counts) -> Floats:
    """The largest size in each compressed row, or 1 where there is none."""
    largest = of_rows(np.maximum, start, np.abs(values))
    return np.where(largest > 0, largest, 1.0)


def row_units(values: Floats, start: Counts, most: float = 2.0**FLOAT_BITS) -> Floats:
    """For each compressed row, the largest step that divides its values.

    It is 0 where there is none that the largest value holds at most `most` times.
    """
    largest = largest_of(values, start)
    top = _top_levels(np.abs(values), start.astype(np.int64), largest, float(most))
    return largest / np.where(top > 0, top, np.inf)


def common_unit(values: Floats, most: float = 2.0**FLOAT_BITS) -> float:
    """`row_units` of a single row."""
    return float(row_units(values, np.array([0, len(values)]), most)[0])


@kernel
def _top_levels(sizes: Floats, start: Counts, largest: Floats, most: float) -> Floats:
    top = np.zeros(len(largest))
    for j in range(len(top)):
        row = sizes[start[j] : start[j + 1]]
        top[j] = _by_fractions(row, largest[j], most)
        if not 0 < top[j] <= 1 / _SNAP_SHARE:  # among so many levels, a near fraction may be chance
            level = _by_digits(row, largest[j], 10.0) or _by_digits(row, largest[j], 2.0)
            top[j] = level if 0 < level <= most + _SNAP_SHARE else top[j]
    return top


@inline
def _by_digits(sizes: Floats, largest: float, base: float) -> float:
    """The level of the largest, if all the sizes end after a few digits in this base; else 0."""
    step = base ** np.ceil(math.log(largest) / math.log(base))
    while largest < _MOST_LEVELS * step:
        top = largest / step
        divisor = np.rint(top)
        for size in sizes:
            level = np.rint(size / step)
            if abs(size / step - level) > RESIDUE * top:
                break
            while level:
                divisor, level = level, divisor % level
        else:
            return np.rint(top) / divisor
        step /= base
    return 0.0


@inline
def _by_fractions(sizes: Floats, largest: float, most: float) -> float:
    """The least common denominator of the sizes' shares of the largest; 0 if it exceeds `most`."""
    tolerance, top = max(_SNAP_SHARE / most, RESIDUE), 1.0
    for size in sizes:
        level = size / largest * top
        earlier, times, rest = 0.0, 1.0, level % 1  # the convergents of a continued fraction
        while abs(times * level - np.rint(times * level)) > tolerance * top * times:
            earlier, times, rest = times, np.floor(1 / rest) * times + earlier, 1 / rest % 1
            if not top * times <= min(most + _SNAP_SHARE, RESIDUE**-0.5):
                return 0.0
        top *= times
    return top


class Grid(NamedTuple):
    """Moves values by a hair, so that their sums are exact in any order and equal sums stay equal.

    Each field is one number, or one for each value.
    """

    unit: Any
    quantum: Any
    """A power of two, whose multiples add exactly as far as any sum reaches."""

    @classmethod
    def reaching(cls, reach: Any, unit: Any) -> "Grid":
        """For sums up to `reach` of multiples of `unit`, which is 0 if the values have none."""
        quantum = np.ldexp(1.0, np.frexp(reach)[1] + 1 - FLOAT_BITS).clip(min=np.finfo(float).tiny)
        return cls(np.where(unit > _SHORTEST_UNIT * quantum, unit, quantum), quantum)

    def held(self, values: Any) -> Any:
        level = _settled(values / self.unit)
        on_level = level * self._rounded(self.unit)
        return np.where(level == np.rint(level), on_level, self._rounded(values))

    def _rounded(self, values: Any) -> Any:
        return np.rint(values / self.quantum) * self.quantum
