"""Thresholds for lanes: each test reads 64 entries from a random place in each half of a table.

The higher of two thresholds drawn at 2T has the law of one drawn at T. So a move with odds of 10^-6
needs an entry of odds 10^-3 from each half, and no single entry decides a rare move for all the
tests that share the table.

Each half is a stratified sample: an entry holds a draw from its own 1/2048 of the distribution. So
a random place gives each lane the right distribution, without the clumps of 2048 free draws.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from neurosa.backends.numba.fixed_point import largest_field
from neurosa.backends.numba.layout import NARROW_FIELD, PIECE, Layout
from neurosa.backends.numba.screen import LARGEST_THRESHOLD
from neurosa.kernels.arrays import Counts, Floats
from neurosa.kernels.draws import split, uniform
from neurosa.kernels.jit import inline
from neurosa.kernels.lanes import (
    LANES,
    above,
    aligned_zeros,
    choose,
    convert,
    higher,
    load,
    lower,
    splat,
    store,
)

_STRATA_BITS = 11
STRATA = 1 << _STRATA_BITS
"""With so many entries in each half, the table stays in the fastest cache beside the spins."""
_HALF = STRATA + LANES
"""A half ends with a copy of its first entries, so that a read may begin anywhere."""
_TABLE = 2 * _HALF
_TAIL = 6
"""So many of the rarest strata are drawn with a logarithm; across the others it is near linear."""
_TESTS_PER_TABLE = PIECE
"""A new table costs about as much as a hundred tests. One that serves n tests adds at most
64 n / 2048^2 of its mean to the variance of a count of moves."""
_STALE = 0.02
"""A table is drawn anew once the temperature has moved by this share."""
_LEVELS_PER_OCTAVE = 3


class Strata(NamedTuple):
    depth: NDArray[np.float32]
    """-2 log u at the middle of each entry's stratum; negative where the gate skips the test."""
    slope: NDArray[np.float32]
    """How much the depth changes across the stratum."""
    tail: Counts
    """For each half, the entries of the rarest strata, rarest first."""
    tested: int
    """How many strata of a half the gate lets through."""


def tested_strata(gate: float) -> int:
    """How many strata of each half the gate lets through."""
    return round(math.sqrt(gate) * STRATA)


def tested_share(gate: float) -> float:
    """The share of tests that both halves let through."""
    return (tested_strata(gate) / STRATA) ** 2


@lru_cache(maxsize=8)
def strata(gate: float) -> Strata:
    generator = np.random.RandomState(0)  # this generator is frozen for good
    rank = np.array([generator.permutation(STRATA) for _ in range(2)])
    tested = tested_strata(gate)
    depth, slope = aligned_zeros(rank.size, np.float32), aligned_zeros(rank.size, np.float32)
    depth[:] = np.where(rank < tested, -2 * np.log((rank + 0.5) / tested), -1).ravel()
    slope[:] = np.where(rank < tested, 2 / (rank + 0.5), 0).ravel()
    tail = np.argsort(rank)[:, :_TAIL].copy()
    return Strata(depth, slope, tail, tested)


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
    life: int
    """Tests between new draws."""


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
    kind, length = layout.rows.rest.dtype, len(gains) * _TABLE
    return Tables(
        strata(gate),
        (level * _TABLE).astype(np.uint32),
        aligned_zeros(length, np.int8),
        narrow,
        aligned_zeros(length, kind),
        wide,
        largest_field(kind),
        aligned_zeros(length, np.int16),
        layout.screen.scale,
        _TESTS_PER_TABLE * len(gains),
    )


def wide_tables(gate: float, gain: Floats, kind: Any, limit: int) -> Tables:
    """Only the `wide` tables, for readers that each run at `gain` times the temperature."""
    levels, level = np.unique(np.rint(_LEVELS_PER_OCTAVE * np.log2(gain)), return_inverse=True)
    return Tables(
        strata(gate),
        (level * _TABLE).astype(np.uint32),
        np.zeros(0, np.int8),
        np.zeros(len(levels)),
        aligned_zeros(len(levels) * _TABLE, kind),
        np.exp2(levels / _LEVELS_PER_OCTAVE),
        limit,
        np.zeros(0, np.int16),
        0.0,
        _TESTS_PER_TABLE * len(levels),
    )


@inline
def refresh(
    tables: Tables, held: float, age: int, temperature: float, word: np.uint64
) -> tuple[float, int]:
    """Draw new tables if they are old or stale. Returns their temperature, and age in tests."""
    if age < tables.life and abs(temperature - held) <= _STALE * held:
        return held, age
    for level in range(len(tables.narrow_gain)):
        begin = np.uint64(level * _TABLE)
        narrow, wide = tables.narrow_gain[level], tables.wide_gain[level]
        if narrow > 0:
            _fill(tables.narrow, begin, tables.strata, narrow * temperature, NARROW_FIELD, word)
        if wide > 0:
            _fill(tables.wide, begin, tables.strata, wide * temperature, tables.wide_limit, word)
        if wide > 0 and tables.screen_scale > 0:
            for k in range(begin, begin + np.uint64(_TABLE)):
                scaled = np.rint(tables.wide[k] * tables.screen_scale)
                tables.screened[k] = np.int32(
                    max(min(scaled, LARGEST_THRESHOLD), -LARGEST_THRESHOLD)
                )
    return temperature, 0


@inline
def _fill(
    table: Any, begin: np.uint64, strata: Strata, temperature: float, limit: int, word: np.uint64
) -> None:
    """Draw floor(2T log u) for fields of at most `limit`; skipped tests get limit + 1."""
    scale = np.float32(min(temperature, 1e30))
    ceiling, never = np.float32(limit), splat(table.dtype.type(limit + 1))
    zero, minus_one = splat(np.float32(0)), splat(table.dtype.type(-1))
    for half in range(len(strata.tail)):
        own = split(word, half)
        jitter = splat(np.float32(uniform(own, 0) - 0.5))
        for k in range(0, STRATA, LANES):
            depth = load(strata.depth, half * STRATA + k)
            depth += jitter * load(strata.slope, half * STRATA + k)
            level = minus_one - convert(lower(depth * splat(scale), splat(ceiling)), table)
            store(table, begin + np.uint64(k), choose(above(depth, zero), level, never))
        for rank in range(_TAIL):
            deep = np.float32(-2 * math.log((rank + uniform(own, rank + 1)) / strata.tested))
            table[begin + np.uint64(strata.tail[half, rank])] = -1 - int(min(scale * deep, ceiling))
        store(table, begin + np.uint64(STRATA), load(table, begin))
        begin += np.uint64(_HALF)


@inline
def advance(state: np.uint64) -> np.uint64:
    """A step of Knuth's MMIX generator."""
    return state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)


@inline
def draw(table: Any, begin: np.uint64, state: np.uint64) -> Any:
    """A threshold for each lane. The generator's top bits give the two places."""
    first = state >> np.uint64(64 - _STRATA_BITS)
    second = state >> np.uint64(64 - 2 * _STRATA_BITS) & np.uint64(STRATA - 1)
    return higher(load(table, begin + first), load(table, begin + second + np.uint64(_HALF)))
