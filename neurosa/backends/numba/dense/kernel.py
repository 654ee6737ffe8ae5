"""Sweeps of one dense network. It draws the event loop's noise, and so fires the same spikes.

A spike adds its row to all the potentials, but only the tile under test needs that at once. So
spikes wait in a queue, and a batch of rows is added in one pass over the potentials. A tile takes
its share of the waiting rows as its turn comes.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from neurosa.backends.numba.dense.rows import BATCH, DenseRows
from neurosa.kernels.arrays import Floats, Words
from neurosa.kernels.draws import noise_draw, split
from neurosa.kernels.jit import inline, lean_kernel
from neurosa.kernels.lanes import (
    LANES,
    above,
    aligned_zeros,
    convert,
    higher,
    load,
    lower,
    negate_where,
    pack,
    prefetch,
    splat,
    store,
    unpack,
)

_SLACK = 0.0302
"""log x is between its chords through powers of two and 0.06 above them. This is half of that,
and some for rounding."""
_UNTESTED = np.float32(1e30)
_QUEUE = BATCH + LANES
_AHEAD = 256
"""Bytes of each row that are fetched ahead."""
_ONE, _WIDTH = np.uint64(1), np.uint64(LANES)


class DenseState(NamedTuple):
    field: Any
    """h of each slot, in whole units."""
    down: Words
    """A word for each tile, with a bit set where the spin is -1."""
    best: Words
    """The latest state of least energy at the end of any step."""
    excess: Floats
    """One number: the energy now, less that of `best`."""
    estimate: NDArray[np.float32]
    """About log u, for each slot's test in this sweep."""
    queues: Words
    """Where the rows of the waiting spikes begin: a queue of OFF spikes, then one of ON spikes."""
    in_tile: Any
    """The fields of the tile under test."""
    batch_sum: Any
    """Empty: it names the type in which a batch of rows is summed."""


def all_up(rows: DenseRows) -> DenseState:
    slots, kind = len(rows.rest), rows.rest.dtype
    field, estimate = aligned_zeros(slots, kind), aligned_zeros(slots, np.float32)
    field[:], estimate[:] = rows.rest, _UNTESTED
    down, queues = np.zeros(slots // LANES, np.uint64), np.zeros(2 * _QUEUE, np.uint64)
    batch_sum = np.zeros(0, np.int16 if rows.weight.itemsize == 1 else np.int32)
    in_tile = aligned_zeros(LANES, kind)
    return DenseState(field, down, down.copy(), np.zeros(1), estimate, queues, in_tile, batch_sum)


@lean_kernel
def _add_batch(weight: Any, queues: Words, first: int, field: Any, batch_sum: Any) -> None:
    """Add the rows of a batch of spikes, from this place in the queues, to every field."""
    a, b, c, d = queues[first], queues[first + 1], queues[first + 2], queues[first + 3]
    e, f, g, h = queues[first + 4], queues[first + 5], queues[first + 6], queues[first + 7]
    is_off = splat(np.int8(-(first < _QUEUE)))
    for at in range(np.uint64(0), np.uint64(len(field)), _WIDTH):
        total = _pair_sum(weight, a + at, b + at, batch_sum)
        total += _pair_sum(weight, c + at, d + at, batch_sum)
        total += _pair_sum(weight, e + at, f + at, batch_sum)
        total += _pair_sum(weight, g + at, h + at, batch_sum)
        change = convert(negate_where(is_off, total), field)
        store(field, at, load(field, at) + change + change)


@inline
def _pair_sum(weight: Any, one: np.uint64, other: np.uint64, kind: Any) -> Any:
    ahead = np.uint64(_AHEAD // weight.itemsize)
    prefetch(weight, one + ahead)
    prefetch(weight, other + ahead)
    return convert(load(weight, one), kind) + convert(load(weight, other), kind)


@inline
def _add_batches(rows: DenseRows, state: DenseState, first: int, last: int) -> int:
    """Add the whole batches of a queue. Returns where it now ends."""
    while last - first >= BATCH:
        last -= BATCH
        _add_batch(rows.weight, state.queues, last, state.field, state.batch_sum)
    return last


@inline
def _empty_queue(rows: DenseRows, state: DenseState, first: int, last: int) -> None:
    if last > first:
        for k in range(last, first + BATCH):
            state.queues[k] = np.uint64(len(rows.pair)) * rows.stride
        _add_batch(rows.weight, state.queues, first, state.field, state.batch_sum)


@lean_kernel
def move_to(rows: DenseRows, state: DenseState, down: Words) -> None:
    """Fire the pairs that differ from this state."""
    for first in (0, _QUEUE):
        last = first
        for tile in range(len(down)):
            flips = state.down[tile] & ~down[tile] if first else down[tile] & ~state.down[tile]
            while flips:
                slot = np.uint64(tile * LANES) + np.uint64(trailing_zeros(flips))
                state.queues[last] = slot * rows.stride
                last, flips = last + 1, flips & (flips - _ONE)
            last = _add_batches(rows, state, first, last)
        _empty_queue(rows, state, first, last)
    for tile in range(len(down)):
        state.down[tile] = state.best[tile] = down[tile]
    state.excess[0] = 0


@inline
def _draw(rows: DenseRows, key: np.uint64, first_step: int, estimate: Any) -> int:
    """Estimate a sweep's log u from the bits of u, read as a number. Returns the tests made."""
    tests, gate = 0, rows.gate
    shift = np.float32(0.03 - 127 * math.log(2) - math.log(gate))
    for slot in range(len(rows.pair)):
        u = noise_draw(split(key, first_step + rows.step[slot]), rows.pair[slot])
        chord = np.float32(np.float32(u).view(np.int32)) * np.float32(math.log(2) / 2**23)
        estimate[slot] = chord + shift if u < gate else _UNTESTED
        tests += u < gate
    return tests


@inline
def _tile_fields(rows: DenseRows, state: DenseState, at: np.uint64, off: int, on: int) -> Any:
    """A tile's fields, with what the waiting spikes will add."""
    total = splat(state.batch_sum.dtype.type(0))
    for k in range(np.uint64(off)):
        total -= convert(load(rows.weight, state.queues[k] + at), state.batch_sum)
        prefetch(rows.weight, state.queues[k] + at + _WIDTH)
    field = load(state.field, at)
    if rows.weight.itemsize == state.batch_sum.itemsize:  # two queues could overflow the sum
        field += convert(total, state.field) + convert(total, state.field)
        total = splat(state.batch_sum.dtype.type(0))
    for k in range(np.uint64(_QUEUE), np.uint64(on)):
        total += convert(load(rows.weight, state.queues[k] + at), state.batch_sum)
        prefetch(rows.weight, state.queues[k] + at + _WIDTH)
    return field + convert(total, state.field) + convert(total, state.field)


@inline
def _floors(state: DenseState, at: np.uint64, temperature: np.float32, margin: np.float32) -> Any:
    """For each slot of a tile, a whole number that its potential must exceed to have a chance."""
    far = np.float32(2.0**30 if state.field.itemsize == 4 else 2.0**53)
    depth = load(state.estimate, at) - splat(np.float32(_SLACK))
    floor = lower(higher(depth * splat(temperature) - splat(margin), splat(-far)), splat(far))
    return convert(floor, state.field) - splat(state.field.dtype.type(1))


@inline
def _keep_best(state: DenseState) -> None:
    for tile in range(len(state.down)):
        state.best[tile] = state.down[tile]


@lean_kernel
def run(
    rows: DenseRows,
    state: DenseState,
    key: np.uint64,
    first: int,
    temperatures: Floats,
    margin: float,
) -> tuple[int, int]:
    """Returns the tests and the spikes.

    `temperatures` has a row for each sweep, with one for all its steps or one for each. `margin`
    is the largest of the remainders, in units.
    """
    by_step, tests, spikes = np.uint64(temperatures.shape[1] > 1), 0, 0
    off, on, excess, last_step = 0, _QUEUE, state.excess[0], -1
    for sweep in range(len(temperatures)):
        first_step, hottest = (first + sweep) * rows.steps, 0.0
        for temperature in temperatures[sweep]:
            hottest = max(hottest, temperature)
        in_units = np.float32(min(max(hottest / rows.unit, 1e-12), 1e30))
        tests += _draw(rows, key, first_step, state.estimate)
        for tile in range(np.uint64(len(state.down))):
            at, down = tile * _WIDTH, state.down[tile]
            field, is_down = _tile_fields(rows, state, at, off, on), unpack(down)
            floor = _floors(state, at, in_units, np.float32(margin))
            close = pack(above(negate_where(is_down, field), floor))
            while close:
                lane = np.uint64(trailing_zeros(close))
                slot, was_down = at + lane, int(np.int64(down >> lane & _ONE))
                store(state.in_tile, 0, field)
                h = state.in_tile[lane] * rows.unit + rows.remainder[slot]
                potential, step = (1 - 2 * was_down) * h, first_step + rows.step[slot]
                temperature = temperatures[sweep, by_step * np.uint64(rows.step[slot])]
                if potential <= temperature * (state.estimate[slot] + _SLACK):
                    u = noise_draw(split(key, step), rows.pair[slot])
                    if u >= rows.gate or potential <= temperature * math.log(u / rows.gate):
                        close &= close - _ONE
                        continue
                if excess <= 0 and step != last_step:
                    _keep_best(state)
                    excess = 0.0
                excess, last_step, spikes = excess - 2 * potential, step, spikes + 1
                state.down[tile] ^= _ONE << lane
                row = slot * rows.stride
                state.queues[np.uint64(off)] = state.queues[np.uint64(on)] = row
                off, on = off + 1 - was_down, on + was_down
                prefetch(rows.weight, row + at + _WIDTH)
                change = load(rows.tile, slot * _WIDTH)
                change = convert(negate_where(splat(np.int8(was_down - 1)), change), state.field)
                field += change + change
                close = pack(above(negate_where(is_down, field), floor)) & ~_ONE << lane
            off, on = _add_batches(rows, state, 0, off), _add_batches(rows, state, _QUEUE, on)
    _empty_queue(rows, state, 0, off)
    _empty_queue(rows, state, _QUEUE, on)
    if excess <= 0:
        _keep_best(state)
    state.excess[0] = max(excess, 0.0)
    return tests, spikes
