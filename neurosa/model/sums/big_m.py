"""Cuts down a big M, whose rounding would swamp the other terms of its row."""

import numpy as np
from numpy.typing import NDArray

from neurosa.kernels.arrays import Counts, Floats
from neurosa.model.sums.table import row_totals
from neurosa.model.sums.tolerance import MARGIN, extremes, of_rows

_BIG_M_FACTOR = 1000.0
"""A big M is cut to this multiple of the size that settles its row; ordinary rows lie below it."""


def without_big_m(
    start: Counts,
    a: Floats,
    low: Floats,
    high: Floats,
    chosen: NDArray[np.bool_],
    margin: float = MARGIN,
) -> Floats:
    """Coefficients that the same states satisfy, with each big M of the chosen rows cut down.

    A big M carries its row far past the bounds whatever the other variables are, unless the same M
    with the other sign cancels it. A bound binds unless it is past `margin` times the extreme.
    """
    if not chosen.any():
        return a
    (least, most), length, size = extremes(start, a), np.diff(start), np.abs(a)
    binding = np.where(low > margin * least, low, 0), np.where(high < margin * most, high, 0)
    bound = np.abs(binding).max(axis=0).repeat(length)

    # What can pull a row back: the other sign's coefficients, and for the largest only the lesser.
    opposed = np.where(a > 0, np.repeat(-least, length), np.repeat(most, length))
    is_largest = size == of_rows(np.maximum, start, size).repeat(length)
    lesser = np.repeat(row_totals(start, size * ~is_largest), length)
    pull = np.where(is_largest, np.minimum(opposed, lesser), opposed)
    limit = _BIG_M_FACTOR * np.maximum(
        bound + pull, of_rows(np.minimum, start, size).repeat(length)
    )
    return np.where(chosen.repeat(length), a.clip(-limit, limit), a)
