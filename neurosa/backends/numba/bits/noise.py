"""The noise of bit lanes: planes of random bits, of which a test reads 256 from a random place.

A move that costs c is made with probability exp(-c/T). That is a product with one factor for each
binary digit of c, so a test needs no threshold, only a random bit for each digit. The planes form
a ladder. Its rung j serves a cost of 2^(j/3), so that a pair which is heated more just reads lower
rungs.

A rung has two planes, and a factor is the AND of a bit from each. So a factor of 10^-6 needs two
bits with odds of 10^-3, and no single bit decides a rare move for all the tests that share it.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from neurosa.kernels.arrays import Counts, Floats
from neurosa.kernels.draws import split, uniform
from neurosa.kernels.jit import inline
from neurosa.kernels.lanes import LANES, aligned_zeros

PLACE_BITS = 10
_PLACES = 1 << PLACE_BITS
"""The bytes at which a read may begin. So few keep the planes in the fastest cache."""
PLANE = _PLACES + LANES
"""A plane ends with a copy of its first bytes, so that a read may begin anywhere."""
RUNGS_PER_OCTAVE = 3
RUNG = 2 * PLANE
TESTS_PER_DRAW = 4096
"""Planes that serve n tests add at most 32 n / 1024^2 of its mean to the variance of a count of
moves. Drawing a rung anew costs as much as a dozen tests."""
_STALE = 0.02
"""The planes are drawn anew once the temperature has moved by this share."""


class Ladder(NamedTuple):
    planes: NDArray[np.uint8]
    """The plane that lets a pair take its turn, and then two for each rung."""
    begin: NDArray[np.uint32]
    """For each slot, where the rung for a cost of one unit begins."""
    used: Counts
    """Where each rung begins that some slot reads."""
    costs: Floats
    gate: float
    life: int
    """Tests between new draws."""


@cache
def stock() -> NDArray[np.uint8]:
    """Two series of planes. Plane k has k bits set among those that any one lane can read."""
    generator = np.random.RandomState(0)  # this generator is frozen for good
    planes = aligned_zeros(2 * (_PLACES + 2) * PLANE, np.uint8).reshape(2, -1, PLANE)
    for series in planes:
        for bit in range(8):
            series[1 + np.arange(_PLACES), generator.permutation(_PLACES)] |= 1 << bit
        words = series.view(np.uint64)
        np.bitwise_or.accumulate(words, out=words)
    planes[:, :, _PLACES:] = planes[:, :, :LANES]
    return planes


def make_ladder(gain: Floats, digits: Counts, gate: float) -> Ladder:
    """For slots that run at `gain` times the temperature, and whose costs have so many digits."""
    levels = np.rint(RUNGS_PER_OCTAVE * np.log2(gain)).astype(np.int64)
    highest = levels.max()
    first = highest - levels
    reach = np.zeros(first.max() + 1, np.int64)
    np.maximum.at(reach, first, digits)
    rungs = {k + RUNGS_PER_OCTAVE * digit for k, most in enumerate(reach) for digit in range(most)}
    used = np.array(sorted(rungs))
    return Ladder(
        aligned_zeros(PLANE + (used[-1] + 1) * RUNG, np.uint8),
        (PLANE + first * RUNG).astype(np.uint32),
        PLANE + used * RUNG,
        np.exp2((used - highest) / RUNGS_PER_OCTAVE),
        gate,
        TESTS_PER_DRAW * int(np.count_nonzero(reach)),
    )


@inline
def refresh(
    ladder: Ladder,
    stock: NDArray[np.uint8],
    held: float,
    age: int,
    temperature: float,
    word: np.uint64,
) -> tuple[float, int]:
    """Draw new planes if they are old or stale. Returns their temperature, and age in tests."""
    if age < ladder.life and abs(temperature - held) <= _STALE * held:
        return held, age
    for k in range(-1, 2 * len(ladder.used)):
        begin, share = 0, ladder.gate
        if k >= 0:
            begin = ladder.used[k >> 1] + (k & 1) * PLANE
            share = math.exp(-ladder.costs[k >> 1] / (2 * temperature))
        # A lane reads one bit of each byte. For each of the eight, the count of set bits is
        # rounded at random, so that its mean is exact however small it is.
        own = split(word, k + 1)
        eighths = np.uint64(8 * _PLACES * share + uniform(own, 0))
        count, rounded_up = eighths >> np.uint64(3), (1 << np.int64(eighths & np.uint64(7))) - 1
        chosen = np.uint8(rounded_up * 257 >> np.int64(own & np.uint64(7)))
        fewer, more = stock[k & 1, count], stock[k & 1, count + np.uint64(1)]
        for byte in range(np.uint64(PLANE)):
            ladder.planes[np.uint64(begin) + byte] = fewer[byte] | more[byte] & chosen
    return temperature, 0
