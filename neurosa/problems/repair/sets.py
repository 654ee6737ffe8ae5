"""Makes any choice of vertices a maximal independent set.

Heavier vertices go first, then those with fewer edges. Chance orders the vertices that tie, so none
gains by its place in the graph's order.
"""

import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from neurosa.kernels.arrays import Floats, Indices, Spins, Words
from neurosa.kernels.draws import uniform
from neurosa.kernels.jit import lean_kernel
from neurosa.kernels.lanes import LANES

Bits = NDArray[Any]
"""For each vertex, a bit for each replica: in a word, or for one replica in a byte."""

_MOST_VISITS = 4_000_000
"""Replicas share orders of repair once their own would visit this many vertices and edges."""


class Repair:
    def __init__(self, start: Indices, neighbour: Indices, weights: Floats) -> None:
        self.start, self.neighbour, self.weights = start, neighbour, weights
        degrees = np.diff(start)
        order = np.lexsort((degrees, -weights))
        self._allowed = weights >= 0
        order = order[self._allowed[order]]
        self._order = order.astype(np.int32)
        self._ties = np.append(False, ~np.diff([weights[order], degrees[order]]).any(axis=0))
        """Whether each vertex in that order ties with the one before it."""

    def one(self, spins: Spins) -> Spins:
        """The same state always has the same repair, so its value can be looked up again."""
        chosen = (spins > 0).view(np.uint8)  # bytes stay in the cache where words would not
        inside = self._repaired(chosen, zlib.crc32(spins.tobytes()), [1])
        return 2 * inside.view(np.int8) - 1

    def together(self, words: Words, key: int) -> Words:
        orders = min(max(_MOST_VISITS // (len(self.start) + len(self.neighbour)), 1), LANES)
        groups = [sum(1 << lane for lane in range(k, LANES, orders)) for k in range(orders)]
        return ~self._repaired(~words, key, groups)

    def _repaired(self, chosen: Bits, key: int, groups: list[int]) -> Bits:
        """Each group of replicas, given as a mask, has an order of its own."""
        graph, order = (self.start, self.neighbour), self._order.copy()
        # Most chosen vertices clash with none, and need no order.
        inside = np.where(self._allowed, chosen & ~_beside(*graph, chosen), 0)
        closed = inside | _beside(*graph, inside)
        draws = np.random.SeedSequence(key).generate_state(len(groups), np.uint64)
        for lanes, word in zip(np.array(groups, chosen.dtype), draws, strict=True):
            _shuffle_ties(order, self._ties, word)
            _admit(*graph, order, chosen & lanes, inside, closed)
            _admit(*graph, order, ~chosen & lanes, inside, closed)
        return inside


def _beside(start: Indices, neighbour: Indices, bits: Bits) -> Bits:
    """The replicas in which each vertex has a neighbour whose bit is set."""
    found = np.zeros_like(bits)
    _gather(start, neighbour, bits, found)
    return found


@lean_kernel
def _gather(start: Indices, neighbour: Indices, bits: Bits, found: Bits) -> None:
    for p in range(len(bits)):
        for k in range(np.uint64(start[p]), np.uint64(start[p + 1])):
            found[p] |= bits[np.uint32(neighbour[k])]


@lean_kernel
def _shuffle_ties(order: Indices, ties: np.ndarray, word: np.uint64) -> None:
    first = 0
    for k in range(len(order)):
        first = first if ties[k] else k
        other = first + int(uniform(word, k) * (k + 1 - first))
        order[k], order[other] = order[other], order[k]


@lean_kernel
def _admit(
    start: Indices, neighbour: Indices, order: Indices, wanted: Bits, inside: Bits, closed: Bits
) -> None:
    """Put each wanted vertex inside, in `order`, unless a neighbour is there already."""
    for p in order:
        admitted = wanted[p] & ~closed[p]
        if admitted:
            inside[p] |= admitted
            for k in range(start[p], start[p + 1]):
                closed[neighbour[k]] |= admitted
