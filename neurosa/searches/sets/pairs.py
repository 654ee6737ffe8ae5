"""A network whose ON pairs always form an independent set.

Each vertex is an ON-OFF pair. An ON pair inhibits its neighbours by its own weight, so the
potential of an OFF pair is its weight less those of its ON neighbours. Its ON spike *evicts* those
neighbours, by making them fire OFF, and so changes the weight of the set by just that potential.
"""

import math
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from neurosa.kernels.arrays import Floats, Indices, Words
from neurosa.kernels.jit import inline, lean_kernel
from neurosa.kernels.lanes import LANES, load, pack, splat, store, unpack, where

State = NDArray[np.int8]
"""-1 for each ON pair and 0 for any other, padded to whole blocks of 64, so it is also a mask."""

SPAN = 1 << 28
"""No potential of a pair that may fire lies further than this from zero."""
RESET = 1 << 29
"""What a pair's potential loses while it may not fire. Three times this still fits 32 bits."""
_FINEST = 1 << 20
"""The most steps that a typical weight is divided into."""
_ROW_DEGREE = 12
"""With this many neighbours for each block of 64, adding a whole row beats following a list."""
_MULTIPLIER = np.uint64(6364136223846793005)
"""Knuth's, for a congruential generator."""

# The nominal nanoseconds that count as work.
_SPIKE_COST = 15
_ROW_BLOCK_COST = 5
_SYNAPSE_COST = 1


class Pairs(NamedTuple):
    start: Indices
    neighbour: Indices
    rows: Words
    """Each pair's neighbours as bits, in a very dense graph. Otherwise it has no rows."""
    weight: Indices
    """0 for a vertex that adds nothing to a set, and so never fires."""


def wire(start: Indices, neighbour: Indices, weights: Floats) -> Pairs:
    """Weights are scaled by a power of two and rounded, which leaves most whole ones exact."""
    size, gains = len(weights), weights.clip(min=0) / weights.max()
    blocks = -(-size // LANES)
    reach = _most_inhibition(start, neighbour, gains)
    scale = min(SPAN / 2 / reach, _FINEST / gains.mean())
    gains = np.ldexp(weights.clip(min=0), math.floor(math.log2(scale) - math.log2(weights.max())))
    whole = np.where(weights > 0, np.rint(gains).clip(min=1), 0).astype(np.int32)
    is_dense = len(neighbour) > _ROW_DEGREE * blocks * size
    rows = np.zeros((size if is_dense else 0, blocks), np.uint64)
    for p in range(len(rows)):
        adjacent = np.zeros(blocks * LANES, bool)
        adjacent[neighbour[start[p] : start[p + 1]]] = True
        rows[p] = np.packbits(adjacent, bitorder="little").view(np.uint64)
    return Pairs(start, neighbour, rows, whole)


def all_off(pairs: Pairs) -> State:
    return np.zeros(pairs.rows.shape[1] * LANES, np.int8)


def weight_of(pairs: Pairs, on: State) -> int:
    return int(pairs.weight.sum(dtype=np.int64, where=on[: len(pairs.weight)] != 0))


def potentials(pairs: Pairs, on: State) -> Indices:
    potential = np.full(len(on), -RESET, np.int32)
    _fill_potentials(pairs, on, potential)
    return potential


def merged(pairs: Pairs, on: State, other: State) -> State:
    """`on`, but for the connected regions of difference in which `other` is as heavy or more."""
    on = on.copy()
    _take_regions(pairs, on, on ^ other, np.empty(len(on), np.int32))
    return on


@inline
def next_word(word: np.uint64) -> np.uint64:
    """A cheap draw for an inner loop. Only its top bits are random enough to use."""
    return word * _MULTIPLIER + np.uint64(1)


@inline
def _send(pairs: Pairs, potential: Indices, p: int, amount: int) -> int:
    """Add to the potentials of p's neighbours, and return the work."""
    start, neighbour, rows, _ = pairs
    if len(rows):
        amounts = splat(np.int32(amount))
        for block in range(rows.shape[1]):
            sent = where(unpack(rows[p, block]), amounts)
            store(potential, LANES * block, load(potential, LANES * block) + sent)
        return _SPIKE_COST + _ROW_BLOCK_COST * rows.shape[1]
    for k in range(np.uint64(start[p]), np.uint64(start[p + 1])):
        potential[np.uint32(neighbour[k])] += amount
    return _SPIKE_COST + _SYNAPSE_COST * (start[p + 1] - start[p])


@inline
def fire(pairs: Pairs, on: State, potential: Indices, p: int) -> int:
    """An ON spike of p, with the OFF spikes of the pairs that it evicts. Returns the work."""
    start, neighbour, rows, weight = pairs
    work = 0
    if len(rows):
        for block in range(rows.shape[1]):
            evicted = rows[p, block] & pack(load(on, LANES * block))
            while evicted:
                q = LANES * block + np.int64(trailing_zeros(evicted))
                evicted &= evicted - np.uint64(1)
                on[q] = 0
                potential[q] += RESET
                work += _send(pairs, potential, q, weight[q])
        work += _send(pairs, potential, p, -weight[p])
    else:
        work, own = _SPIKE_COST + _SYNAPSE_COST * (start[p + 1] - start[p]), weight[p]
        for k in range(np.uint64(start[p]), np.uint64(start[p + 1])):
            q = np.int64(np.uint32(neighbour[k]))
            potential[q] -= own
            if on[q]:
                on[q] = 0
                potential[q] += RESET
                work += _send(pairs, potential, q, weight[q])
    on[p] = -1
    potential[p] -= RESET
    return work


@lean_kernel
def _most_inhibition(start: Indices, neighbour: Indices, weights: Floats) -> float:
    most = 0.0
    for p in range(len(weights)):
        total = weights[p]
        for k in range(start[p], start[p + 1]):
            total += weights[neighbour[k]]
        most = max(most, total)
    return most


@lean_kernel
def _fill_potentials(pairs: Pairs, on: State, potential: Indices) -> None:
    start, neighbour, _, weight = pairs
    for p in range(len(weight)):
        potential[p] = weight[p] - RESET * (on[p] != 0 or weight[p] == 0)
    for p in range(len(weight)):
        if on[p]:
            for k in range(start[p], start[p + 1]):
                potential[neighbour[k]] -= weight[p]


@lean_kernel
def _take_regions(pairs: Pairs, on: State, differs: State, region: Indices) -> None:
    start, neighbour, _, weight = pairs
    for root in range(len(weight)):
        if differs[root]:
            differs[root], region[0], size, done, gain = 0, root, 1, 0, 0
            while done < size:
                p = region[done]
                done += 1
                gain += -weight[p] if on[p] else weight[p]
                for k in range(start[p], start[p + 1]):
                    q = neighbour[k]
                    if differs[q]:
                        differs[q], region[size] = 0, q
                        size += 1
            for k in range(size * (gain >= 0)):
                on[region[k]] ^= -1
