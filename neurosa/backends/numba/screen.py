"""A 16-bit copy of 32-bit rows, which decides most tests at half the cost.

Each row has a margin that bounds the copy's rounding error. A test that is closer than that in any
lane is made again in 32 bits, so the spikes are exactly those of the full weights.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from neurosa.backends.numba.fixed_point import Rows
from neurosa.kernels.arrays import Counts
from neurosa.kernels.jit import lean_kernel

# A field plus its margin stays below a clipped threshold less the margin, and all within 16 bits.
_LARGEST_FIELD = 30_000
_WIDEST_MARGIN = 400
LARGEST_THRESHOLD = 31_500

_MOST_SYNAPSES = 100
"""With longer rows, most tests would be close."""
_MOST_SPREAD = 64
"""If the largest field is over so many times the usual one, the copy is too coarse to decide."""


class Screen(NamedTuple):
    """Empty where the rows have no screen."""

    scale: float
    weight: NDArray[np.int16]
    rest: NDArray[np.int16]
    margin: NDArray[np.int16]


def make_screen(rows: Rows, bound: Counts) -> Screen:
    """`bound` is the largest field of each pair."""
    degree = np.diff(rows.start)
    pays = (
        rows.weight.dtype == np.int32
        and degree.mean() <= _MOST_SYNAPSES
        and degree.max() < 4 * (_WIDEST_MARGIN - 2)
        and bound.max() <= _MOST_SPREAD * np.median(bound)
    )
    lengths = (len(rows.weight), len(rows.rest), len(rows.rest)) if pays else (0, 0, 0)
    weight, rest, margin = (np.empty(length, np.int16) for length in lengths)
    screen = Screen(_LARGEST_FIELD / float(bound.max()) if pays else 0.0, weight, rest, margin)
    if pays:
        _round_rows(rows, screen)
    return screen


@lean_kernel
def _round_rows(rows: Rows, screen: Screen) -> None:
    for slot in range(len(screen.rest)):
        net = size = 0.0
        for k in range(rows.start[slot], rows.start[slot + 1]):
            rounded = np.rint(rows.weight[k] * screen.scale)
            error = rows.weight[k] * screen.scale - rounded
            screen.weight[k], net, size = int(rounded), net + error, size + abs(error)  # may wrap
        # Any subset of the errors is within size / 2 of net / 2. The rest and the threshold each
        # add half a unit.
        screen.rest[slot] = int(np.rint(rows.rest[slot] * screen.scale - net / 2))
        screen.margin[slot] = int(size / 2 + 2.001)
