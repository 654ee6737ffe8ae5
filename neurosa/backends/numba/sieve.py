"""Settles nearly all threshold tests with no logarithm, eight at a time.

The bits of a float, read as a whole number, are a chord of its logarithm. That puts a threshold
between two bounds. A potential outside them is surely active or surely not, and the few between
them are left to the exact test. So the spikes are those of the exact test alone.

For a step, write the `depth_of` each member of its group to `sieve.depth`, and call `sift`.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from neurosa.annealers.noise import EXPONENTIAL, FROZEN, GAUSSIAN, UNIFORM, Noise
from neurosa.arbiters.base import Scan
from neurosa.backends.numba.vector_draws import (
    GOLDEN,
    TOP_BITS,
    WIDTH,
    above,
    append_places,
    chords,
    counters,
    draw_tops,
    first_lanes,
    keep,
    not_below,
    ones,
    read_tops,
    top_of,
    uniform_of,
)
from neurosa.kernels.arrays import Indices, Words
from neurosa.kernels.draws import split
from neurosa.kernels.jit import inline

_STEP = math.log(2) / 2**23
"""A chord counts in this unit: the mean rise of the logarithm from one 32-bit float to the next."""
_CHORD_GAP = 0.06
"""log x is at most this far above its chords between powers of two."""
_MARGIN = 1e-3
"""This covers the rounding of 32-bit floats many times over."""
_LEAST_SURE = float(np.float32(2**14).view(np.int32))
"""Below this chord the bits cut from a draw matter, so the upper bound goes no lower."""
_BELOW_LOG = {EXPONENTIAL: 0.0, GAUSSIAN: 0.34, UNIFORM: 0.5}
"""In units of T, a threshold of each law is at most this far below log(u/B). The Gaussian
comes to 0.338 at u = 0.38, and the uniform to 0.490 at u = 0.29."""
_LARGEST_EPS = 1e6
"""A larger B eps could overflow a 32-bit float, so it is left out of the bounds."""


class Sieve(NamedTuple):
    """A threshold over T is at least _STEP * chord + shift, and at most _STEP * gap more."""

    lift: np.float32
    """This is eps, in the units of a draw's top bits."""
    shift: float
    gap: float
    """It is infinite for rounded thresholds and other laws, which get only a lower bound."""
    stretch: float
    pad: float
    """Rounding takes a negative threshold mu no lower than stretch * mu - pad."""
    gate: float
    counter: Words
    """For each member of the scan, what its noise draw adds to the step's word."""
    top: Indices
    depth: NDArray[np.float32]
    chord: NDArray[np.float32]
    """These three have a place for each member of the step's group."""
    close: Indices
    """The places that `sift` or `highest_priorities` has picked."""


def make_sieve(noise: Noise, scan: Scan) -> Sieve:
    has_gap = noise.law == EXPONENTIAL and not noise.digits and noise.B * noise.eps < _LARGEST_EPS
    shift = -math.log(noise.B) - _BELOW_LOG[noise.law]
    if noise.digits:
        shift = min(shift, 0.0)  # saturation can lower a positive threshold as far as zero
    places = np.diff(scan.bounds).max() + WIDTH
    return Sieve(
        np.float32(noise.eps * noise.B * scan.gate * 2**TOP_BITS if has_gap else 0),
        shift - math.log(scan.gate) - (TOP_BITS + 127) * math.log(2) - _MARGIN,
        (_CHORD_GAP + 2 * _MARGIN) / _STEP if has_gap else math.inf,
        1 + 2.0**-noise.digits if noise.digits else 1.0,
        noise.quantum / 2 * (1 + _MARGIN),
        scan.gate,
        counters(2 * scan.members.astype(np.int64) + 1),
        np.zeros(places, np.int32),
        np.zeros(places, np.float32),
        np.zeros(places, np.float32),
        np.zeros(places, np.int32),
    )


@inline
def scale_at(sieve: Sieve, temperature: float) -> tuple[float, float]:
    """For `depth_of`. Where 1/T could overflow it is NaN, which leaves all to the exact test."""
    factor = 1 / _STEP / sieve.stretch / temperature if temperature >= FROZEN else math.nan
    return factor, sieve.pad * factor - sieve.shift / _STEP


@inline
def depth_of(potential: float, scale: tuple[float, float]) -> np.float32:
    """A potential in the units of chords."""
    return np.float32(potential * scale[0] + scale[1])


@inline
def _draw(sieve: Sieve, word: np.uint64, first: int, count: int) -> None:
    """In a loop of their own, the draws of several vectors overlap in the processor."""
    for place in range(0, count, WIDTH):
        keep(sieve.top, place, draw_tops(word, sieve.counter, first + place))


@inline
def sift(sieve: Sieve, word: np.uint64, first: int, count: int) -> tuple[int, int]:
    """Test `count` members from `first`, and list in `sieve.close` those that may be active.

    Returns how many were tested, which is all that the gate lets pass, and how many are listed.
    """
    tests = close = 0
    edge = np.int32(min(sieve.gate * 2.0**TOP_BITS, 2.0**TOP_BITS - 1))
    _draw(sieve, word, first, count)
    for place in range(0, count, WIDTH):
        tops, tested = read_tops(sieve.top, place), first_lanes(count - place)
        if sieve.gate < 1:
            tested &= ~above(tops, edge)
            if tested & above(tops, edge - np.int32(1)):  # the top bits do not decide
                tested &= _passing(sieve, word, first + place)
        chord = chords(tops, sieve.lift)
        keep(sieve.chord, place, chord)
        picked = tested & not_below(sieve.depth, place, chord)
        close, tests = append_places(sieve.close, close, place, picked), tests + ones(tested)
    return tests, close


@inline
def _passing(sieve: Sieve, word: np.uint64, first: int) -> int:
    bits = 0
    for lane in range(WIDTH):
        draw = split(word + sieve.counter[first + lane], -1)  # the counter has made the step
        bits |= (uniform_of(draw) < sieve.gate) << lane
    return bits


@inline
def is_sure(sieve: Sieve, place: Any) -> bool:
    """Whether a member that `sift` has listed is active, as far as the bounds can tell."""
    return sieve.depth[place] > max(sieve.chord[place], _LEAST_SURE) + sieve.gap


@inline
def highest_priorities(sieve: Sieve, word: np.uint64, first: int, count: int, cut: float) -> int:
    """List in `sieve.close` every member whose priority is above `cut`, and hardly any other."""
    close, edge = 0, np.int32(cut * 2.0**TOP_BITS - 2)
    for place in range(0, count, WIDTH):
        tops = draw_tops(word + GOLDEN, sieve.counter, first + place)
        picked = first_lanes(count - place) & above(tops, edge)
        close = append_places(sieve.close, close, place, picked)
    return close


@inline
def _chord_of(sieve: Sieve, draw: np.uint64) -> np.int32:
    return np.float32(np.float32(top_of(draw)) + sieve.lift).view(np.int32)


@inline
def floor_of(sieve: Sieve, draw: np.uint64, hottest: float) -> float:
    """For one test with these 64 random bits: no potential below this is active up to `hottest`."""
    floor = min(_chord_of(sieve, draw) * _STEP + sieve.shift, 0.0)
    return floor * (hottest * sieve.stretch) - sieve.pad


@inline
def ceiling_of(sieve: Sieve, draw: np.uint64) -> float:
    """For one test that the gate lets pass: its threshold over T is at most this."""
    return (max(_chord_of(sieve, draw), _LEAST_SURE) + sieve.gap) * _STEP + sieve.shift
