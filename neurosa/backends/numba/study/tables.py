"""Tables of thresholds for any noise and precision, read as `thresholds.draw` reads its own.

A threshold rises with its uniform draw u, and u has the law of the square of the higher of two
uniform draws. So each half of a table holds the thresholds for u = w^2, with one w from each of
2048 equal strata, and a test takes the higher of an entry from each half. A move with odds of
10^-6 then needs two entries with odds of 10^-3, and no one entry decides it for a whole block.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from neurosa.annealers.noise import FROZEN, Noise, threshold
from neurosa.backends.numba.layout import NARROW_FIELD
from neurosa.backends.numba.thresholds import STRATA, tested_strata
from neurosa.kernels.arrays import Counts, Floats
from neurosa.kernels.draws import split, uniform
from neurosa.kernels.jit import inline, lean_kernel
from neurosa.kernels.lanes import LANES, aligned_zeros

_HALF = STRATA + LANES
"""A half ends with a copy of its first entries, so that a read may begin anywhere."""
_ENDS = 8
"""So many strata at each end are drawn by the formula. Across each of the others a straight line
is within 0.003 T of it."""
_NODE = 1 / math.sqrt(12)
"""A line through the points so far to each side of a stratum's middle has no mean error."""
_EXPONENT_BITS = 0x7FF << 52


class Law(NamedTuple):
    noise: Noise
    unrounded: Noise
    middle: NDArray[np.float32]
    """For each half and entry, the unrounded threshold at T = 1 in the middle of its stratum."""
    slope: NDArray[np.float32]
    """How much that changes across the stratum."""
    place: Counts
    """For each half, the entry of each stratum, from the lowest threshold up."""
    tested: int
    """The strata from this one on stand for the turns that a pair sits out."""


class Tables(NamedTuple):
    narrow: NDArray[np.int8]
    wide: Any
    never: float
    """No potential exceeds this, and all exceed its negative. It is infinite in floats."""
    scratch: Floats


@lru_cache(maxsize=8)
def law_of(noise: Noise, gate: float) -> Law:
    generator = np.random.RandomState(0)  # this generator is frozen for good
    rank = np.array([generator.permutation(STRATA) for _ in range(2)])
    tested, unrounded = tested_strata(gate), Noise(*noise[:3])
    nodes = ((np.arange(tested) + 0.5 + np.array([[-_NODE], [_NODE]])) / tested) ** 2
    _to_thresholds(unrounded, nodes.reshape(-1))
    low, high = nodes[:, rank.clip(max=tested - 1)]
    middle, slope = (low + high) / 2, (high - low) / (2 * _NODE)
    lines = middle.astype(np.float32), slope.astype(np.float32)
    return Law(noise, unrounded, *lines, np.argsort(rank), tested)


@lean_kernel
def _to_thresholds(noise: Noise, draws: Floats) -> None:
    for k in range(len(draws)):
        draws[k] = threshold(noise, 1.0, draws[k])


def empty_tables(kind: Any) -> Tables:
    never = math.inf if kind == np.float64 else float(np.iinfo(kind).max)
    narrow, wide = (aligned_zeros(2 * _HALF, each) for each in (np.int8, kind))
    return Tables(narrow, wide, never, aligned_zeros(_HALF, np.float64))


@lean_kernel
def fill(tables: Tables, law: Law, temperature: float, unit: float, word: np.uint64) -> None:
    """Draw both halves anew. A whole potential exceeds a threshold if it exceeds its floor."""
    mu, noise, never = tables.scratch, law.noise, tables.never
    for half in range(2):
        _draw_half(law, half, split(word, half), mu)
        if noise.digits and temperature > FROZEN:
            share = 2.0 ** (1 - noise.digits)
            for k in range(STRATA):
                mu[k] = _rounded(noise, share, temperature * mu[k]) / unit
        else:
            scale = max(temperature / unit, FROZEN)
            for k in range(STRATA):
                mu[k] *= scale
        for rank in range(law.tested, STRATA):
            mu[law.place[half, rank]] = math.inf
        for k in range(LANES):
            mu[STRATA + k] = mu[k]
        narrow, wide = tables.narrow[half * _HALF :], tables.wide[half * _HALF :]
        if never == math.inf:
            for k in range(_HALF):
                wide[k] = mu[k]
            continue
        for k in range(_HALF):
            level: Any = np.int32(np.floor(min(max(mu[k], -never), never)))
            wide[k], narrow[k] = level, min(max(level, -NARROW_FIELD - 1), NARROW_FIELD + 1)


@inline
def _draw_half(law: Law, half: int, word: np.uint64, mu: Floats) -> None:
    within = uniform(word, 0)
    middle, slope, shift = law.middle[half], law.slope[half], np.float32(within - 0.5)
    for k in range(STRATA):
        mu[k] = middle[k] + shift * slope[k]
    for k in range(-_ENDS, _ENDS):
        rank = k % law.tested
        u = min(((rank + within) / law.tested) ** 2, 1 - 2.0**-53)
        mu[law.place[half, rank]] = threshold(law.unrounded, 1.0, u)


@inline
def _rounded(noise: Noise, share: float, mu: float) -> float:
    """As `threshold` rounds, but with no call of `frexp`, so that a loop of it runs in vectors."""
    mu = min(max(mu, noise.least), noise.most)
    power = np.int64(np.float64(mu).view(np.int64) & _EXPONENT_BITS).view(np.float64)
    spacing = max(power * share, noise.quantum)
    return np.rint(mu / spacing) * spacing
