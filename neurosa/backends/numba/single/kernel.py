"""Sweeps of one sparse network, which keeps every field and changes it only for a spike."""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import intrinsic
from numpy.typing import NDArray

from neurosa.backends.numba.single.tiles import Fanout
from neurosa.backends.numba.thresholds import Tables, advance, draw, refresh
from neurosa.kernels.arrays import Counts, Floats
from neurosa.kernels.draws import split
from neurosa.kernels.jit import inline, lean_kernel
from neurosa.kernels.lanes import LANES, above, load, negate_where, pack, prefetch, store

_AHEAD = np.uint64(16)
"""The synapses of the spike so many further on in the queue are fetched early."""
_BATCH = np.uint64(8)
"""Spikes join the queue so many at a time. Few tiles have more."""
SLACK = int(max(_AHEAD, _BATCH))
"""A queue is longer than its spikes by this much."""
_ONE, _TWO, _WIDTH = (np.uint64(k) for k in (1, 2, LANES))


class State(NamedTuple):
    field: Any
    """h of each slot, in whole units."""
    down: NDArray[np.int8]
    """-1 where the spin is -1, and 0 elsewhere."""
    queue: NDArray[np.uint32]
    """The slots that have fired, and whose spikes are yet to be delivered."""


@intrinsic
def _count_ones(_: Any, word: Any) -> Any:
    return word(word), lambda context, builder, signature, args: builder.ctpop(args[0])


@lean_kernel
def deliver(fanout: Fanout, state: State, count: np.uint64) -> None:
    """Let the first `count` spikes of the queue change their neighbours' fields."""
    start, target, weight = fanout
    field, down, queue = state
    for spike in range(count):
        coming = queue[spike + _AHEAD]
        prefetch(target, start[coming])
        prefetch(weight, start[coming])
        prefetch(target, start[coming + _ONE])
        slot = queue[spike]
        sign = down[slot] | 1
        k, end = np.uint64(start[slot]), np.uint64(start[slot + _ONE])
        while k < end:
            field[target[k]] += sign * weight[k]
            field[target[k + _ONE]] += sign * weight[k + _ONE]
            k += _TWO


@inline
def _test(state: State, at: np.uint64, thresholds: Any, count: np.uint64) -> np.uint64:
    """Fire the pairs of a tile where s h exceeds the threshold. Returns the queue's new length."""
    down = load(state.down, at)
    fires = above(negate_where(down, load(state.field, at)), thresholds)
    store(state.down, at, down ^ fires)
    bits = pack(fires)
    end = count + _count_ones(bits)
    while True:  # A batch may write beyond the end, which is cheaper than asking after each spike.
        for k in range(_BATCH):
            state.queue[count + k] = at + np.uint64(trailing_zeros(bits))
            bits &= bits - _ONE
        count += _BATCH
        if not bits:
            return end


@lean_kernel
def run(
    pieces: Counts,
    fanout: Fanout,
    state: State,
    tables: Tables,
    key: np.uint64,
    first: int,
    temperatures: Floats,
) -> np.uint64:
    """A sweep at each temperature, which is in units. Returns the number of spikes."""
    held, age, spikes = 0.0, tables.life, np.uint64(0)
    for sweep in range(len(temperatures)):
        word = split(key, first + sweep)
        for piece in range(len(pieces) - 1):
            held, age = refresh(tables, held, age, temperatures[sweep], word)
            count = np.uint64(0)
            for tile in range(np.uint64(pieces[piece]), np.uint64(pieces[piece + 1])):
                word = advance(word)
                thresholds = draw(tables.wide, tables.begin[tile], word)
                count = _test(state, tile * _WIDTH, thresholds, count)
            deliver(fanout, state, count)
            age, spikes = age + pieces[piece + 1] - pieces[piece], spikes + count
    return spikes
