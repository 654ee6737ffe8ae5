"""Anneals the evicting network: sweeps in which each pair is tested against a noisy threshold."""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from neurosa.kernels.arrays import Indices
from neurosa.kernels.draws import split
from neurosa.kernels.jit import lean_kernel
from neurosa.kernels.lanes import LANES, above, load, pack, store
from neurosa.searches.sets.pairs import (
    SPAN,
    Pairs,
    State,
    fire,
    next_word,
    potentials,
    weight_of,
)

_OFFSET_BITS = 13
"""A block's 64 thresholds are read from a table, at a random offset of this many bits."""
_SKIP = 0.2
"""The share of tests that are skipped, or else two pairs could evict each other in step."""

# The nominal nanoseconds that count as work.
_SWEEP_COST = 10
_BLOCK_COST = 3


def _noise() -> np.ndarray:
    size = 2**_OFFSET_BITS + LANES
    order = np.argsort(np.random.PCG64(0).random_raw(size))
    u = (order + 0.5) / size / (1 - _SKIP)
    return np.where(u < 1, np.log(u), np.inf).astype(np.float32)


_NOISE = _noise()


class Sweeper:
    """One network, from a state that is left as it is."""

    def __init__(self, pairs: Pairs, on: State) -> None:
        self.pairs, self.on, self._potential = pairs, on.copy(), potentials(pairs, on)
        self.best = on.copy()
        """The heaviest set at the end of any sweep."""
        self._weights = np.full(2, weight_of(pairs, on))
        self.tests = 0

    def run(self, temperature: float, work: float, key: np.uint64) -> int:
        """Sweep until the work is done, and return the work that this took."""
        thresholds = np.floor(_NOISE * np.float32(max(temperature, 1e-3))).clip(-SPAN, SPAN)
        sweeps, spent = _sweep(
            self.pairs,
            self.on,
            self._potential,
            self.best,
            self._weights,
            thresholds.astype(np.int32),
            int(work),
            key,
        )
        self.tests += sweeps * len(self.pairs.weight)
        return spent


@lean_kernel
def _sweep(
    pairs: Pairs,
    on: State,
    potential: Indices,
    best: State,
    weights: np.ndarray,
    thresholds: Indices,
    work: int,
    key: np.uint64,
) -> tuple[int, int]:
    """`weights` holds those of `on` and of `best`. Returns the sweeps and the work done."""
    sweeps, spent, now = 0, 0, weights[0]
    while spent < work:
        word = split(key, sweeps)
        for first in range(0, len(on), LANES):
            word = next_word(word)
            offset = np.int64(word >> np.uint64(64 - _OFFSET_BITS))
            active = pack(above(load(potential, first), load(thresholds, offset)))
            while active:
                lane = np.int64(trailing_zeros(active))
                active &= active - np.uint64(1)
                if potential[first + lane] > thresholds[offset + lane]:  # after earlier spikes
                    now += potential[first + lane]
                    spent += fire(pairs, on, potential, first + lane)
        sweeps += 1
        spent += _SWEEP_COST + _BLOCK_COST * (len(on) // LANES)
        if now > weights[1]:
            weights[1] = now
            for first in range(0, len(on), LANES):
                store(best, first, load(on, first))
    weights[0] = now
    return sweeps, spent
