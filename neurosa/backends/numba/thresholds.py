"""Thresholds for lanes: a table that each test reads 64 entries of, from a random place.

The table is a stratified sample: entry k holds a draw from its own 1/4096 of the distribution. So a
random place gives each lane the right distribution, without the clumps of 4096 free draws.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from neurosa._arrays import Counts
from neurosa._draws import uniform
from neurosa._jit import inline
from neurosa._lanes import LANES

TABLE_BITS = 12
TABLE = 1 << TABLE_BITS
"""With 64 more that repeat the first, the table stays in the fastest cache beside the spins."""
_TAIL = 12
"""So many of the rarest strata are drawn with a logarithm; across the others it is near linear."""


class Strata(NamedTuple):
    depth: NDArray[np.float32]
    """-log u at the middle of each entry's stratum; negative where the gate skips the test."""
    slope: NDArray[np.float32]
    """How much the depth changes across the stratum."""
    tail: Counts
    """The entries of the rarest strata, rarest first."""
    tested: int
    """How many strata the gate lets through."""


@lru_cache(maxsize=8)
def strata(gate: float) -> Strata:
    rank = np.random.RandomState(0).permutation(TABLE)  # this generator is frozen for good
    tested = round(gate * TABLE)
    depth = np.where(rank < tested, -np.log((rank + 0.5) / tested), -1)
    slope = np.where(rank < tested, 1 / (rank + 0.5), 0)
    tail = np.argsort(rank)[:_TAIL]
    return Strata(depth.astype(np.float32), slope.astype(np.float32), tail, tested)


@inline
def fill(table: Any, strata: Strata, temperature: float, limit: int, word: np.uint64) -> None:
    """Draw floor(T log u) for fields of at most `limit`; skipped tests get limit + 1."""
    scale, jitter = np.float32(min(temperature, 1e30)), np.float32(uniform(word, 0) - 0.5)
    ceiling, never = np.float32(limit), table.dtype.type(limit + 1)
    for k in range(TABLE):
        depth = strata.depth[k] + jitter * strata.slope[k]
        level = table.dtype.type(-1) - table.dtype.type(min(scale * abs(depth), ceiling))
        table[k] = level if strata.depth[k] > 0 else never
    for rank in range(_TAIL):
        depth = np.float32(-math.log((rank + uniform(word, rank + 1)) / strata.tested))
        table[strata.tail[rank]] = -1 - int(min(scale * depth, ceiling))
    for k in range(LANES):
        table[TABLE + k] = table[k]


@inline
def next_place(state: np.uint64) -> tuple[np.uint64, np.uint64]:
    """A step of Knuth's MMIX generator, whose top bits are the place."""
    state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return state, state >> np.uint64(64 - TABLE_BITS)
