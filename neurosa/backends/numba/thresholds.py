"""Thresholds for lanes: a table that each test reads 64 entries of, from a random place.

The table is a stratified sample: entry k holds a draw from its own 1/4096 of the distribution. So a
random place gives each lane the right distribution, without the clumps of 4096 free draws.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from neurosa._arrays import Counts, Floats
from neurosa._draws import uniform
from neurosa._jit import inline
from neurosa._lanes import LANES, load, store
from neurosa.backends.numba.fixed_point import largest_field
from neurosa.backends.numba.layout import NARROW_FIELD, Layout
from neurosa.backends.numba.screen import LARGEST_THRESHOLD

TABLE_BITS = 12
TABLE = 1 << TABLE_BITS
"""With 64 more that repeat the first, the table stays in the fastest cache beside the spins."""
_TAIL = 12
"""So many of the rarest strata are drawn with a logarithm; across the others it is near linear."""
_TESTS_PER_TABLE = 4096
"""A new table costs about as much as a hundred tests."""
_STALE = 0.02
"""A table is drawn anew once the temperature has moved by this share."""
_LEVELS_PER_OCTAVE = 3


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


class Tables(NamedTuple):
    """A table for each gain on the temperature, in 8 bits for bundles and wider for rows."""

    strata: Strata
    begin: NDArray[np.uint32]
    """For each slot, where its table begins."""
    narrow: NDArray[np.int8]
    narrow_gain: Floats
    wide: Any
    wide_gain: Floats
    """A gain is 0 where no slot reads the table."""
    wide_limit: int
    screened: NDArray[np.int16]
    """`wide` times `screen_scale`."""
    screen_scale: float
    period: int
    """Sweeps between new draws."""


def make_tables(layout: Layout, gate: float, gain: Floats, all_wide: bool) -> Tables:
    """Tables for pairs that each run at `gain` times the temperature, to the nearest level."""
    levels = np.rint(_LEVELS_PER_OCTAVE * np.log2(gain)).astype(np.int64)
    lowest = levels.min(initial=0)
    level = np.full(len(layout.rows.rest), -lowest)
    level[layout.slot] = levels - lowest
    gains = np.exp2(np.arange(lowest, levels.max(initial=0) + 1) / _LEVELS_PER_OCTAVE)
    in_rows = np.repeat(np.arange(len(layout.edges) - 1) % 2 == 1, np.diff(layout.edges))
    narrow, wide = (
        gains * (np.bincount(level[reads], minlength=len(gains)) > 0)
        for reads in (~in_rows, in_rows | all_wide)
    )
    kind, length = layout.rows.rest.dtype, len(gains) * (TABLE + LANES)
    return Tables(
        strata(gate),
        (level * (TABLE + LANES)).astype(np.uint32),
        np.empty(length, np.int8),
        narrow,
        np.empty(length, kind),
        wide,
        largest_field(kind),
        np.empty(length, np.int16),
        layout.screen.scale,
        1 + _TESTS_PER_TABLE * len(gains) // max(len(level), 1),
    )


@inline
def refresh(tables: Tables, held: float, temperature: float, sweep: int, word: np.uint64) -> float:
    """Draw new tables if they are due or stale. Returns the temperature that they hold."""
    if sweep % tables.period and abs(temperature - held) <= _STALE * held:
        return held
    for level in range(len(tables.narrow_gain)):
        begin = np.uint64(level * (TABLE + LANES))
        narrow, wide = tables.narrow_gain[level], tables.wide_gain[level]
        if narrow > 0:
            _fill(tables.narrow, begin, tables.strata, narrow * temperature, NARROW_FIELD, word)
        if wide > 0:
            _fill(tables.wide, begin, tables.strata, wide * temperature, tables.wide_limit, word)
        if wide > 0 and tables.screen_scale > 0:
            for k in range(begin, begin + np.uint64(TABLE + LANES)):
                scaled = np.rint(tables.wide[k] * tables.screen_scale)
                tables.screened[k] = np.int32(
                    max(min(scaled, LARGEST_THRESHOLD), -LARGEST_THRESHOLD)
                )
    return temperature


@inline
def _fill(
    table: Any, begin: np.uint64, strata: Strata, temperature: float, limit: int, word: np.uint64
) -> None:
    """Draw floor(T log u) for fields of at most `limit`; skipped tests get limit + 1."""
    scale, jitter = np.float32(min(temperature, 1e30)), np.float32(uniform(word, 0) - 0.5)
    ceiling, never = np.float32(limit), table.dtype.type(limit + 1)
    for k in range(np.uint64(TABLE)):
        depth = strata.depth[k] + jitter * strata.slope[k]
        level = table.dtype.type(-1) - table.dtype.type(min(scale * abs(depth), ceiling))
        table[begin + k] = level if strata.depth[k] > 0 else never
    for rank in range(_TAIL):
        depth = np.float32(-math.log((rank + uniform(word, rank + 1)) / strata.tested))
        table[begin + np.uint64(strata.tail[rank])] = -1 - int(min(scale * depth, ceiling))
    store(table, begin + np.uint64(TABLE), load(table, begin))


@inline
def next_place(state: np.uint64) -> tuple[np.uint64, np.uint64]:
    """A step of Knuth's MMIX generator, whose top bits are the place."""
    state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return state, state >> np.uint64(64 - TABLE_BITS)
