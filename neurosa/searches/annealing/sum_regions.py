"""The regions on which two states of a model with sums differ.

A sum joins its pairs as a synapse would, unless it is a clause that both states satisfy by a
literal on which they agree.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from neurosa.kernels.arrays import Indices, Words
from neurosa.kernels.jit import inline, lean_kernel
from neurosa.model.ising import Synapses
from neurosa.model.sums.table import CLAUSE, Fan, Sums, distance

_ONE = np.uint64(1)


class Walk(NamedTuple):
    words: Words
    differs: Words
    pending: Words
    """For each pair, the replicas in which it differs and has not been put in a region."""
    open_sums: Words
    """For each sum, the replicas in which it can still join pairs."""
    region: Indices


@lean_kernel
def find_open_sums(sums: Sums, words: Words, differs: Words, open_sums: Words) -> None:
    for j in range(len(open_sums)):
        lanes = ~np.uint64(0)
        if sums.kind[j] == CLAUSE:
            for k in range(sums.start[j], sums.start[j + 1]):
                p = sums.pair[k]
                lanes &= differs[p] | (words[p] if sums.coefficient[k] > 0 else ~words[p])
        open_sums[j] = lanes


@inline
def _reach(walk: Walk, q: int, bit: np.uint64, size: int) -> int:
    """Put q in the region if it is pending. Returns the region's size."""
    walk.region[size] = q
    size += int(walk.pending[q] & bit != 0)
    walk.pending[q] &= ~bit
    return size


@lean_kernel
def take_better_regions(synapses: Synapses, sums: Sums, fan: Fan, walk: Walk) -> None:
    """Flip each region that breaks fewer hard sums, or as many and at no more energy."""
    words, differs = walk.words, walk.differs
    for root in range(len(words)):
        while walk.pending[root]:
            bit = _ONE << np.uint64(trailing_zeros(walk.pending[root]))
            size, done, gain, mended = _reach(walk, root, bit, 0), 0, 0.0, 0
            while done < size:
                p, done = walk.region[done], done + 1
                field = synapses.bias[p]
                for k in range(synapses.start[p], synapses.start[p + 1]):
                    q = synapses.neighbour[k]
                    spin = 1 - 2 * np.int64(words[q] & bit != 0)
                    field += synapses.weight[k] * spin * (differs[q] & bit == 0)
                    size = _reach(walk, q, bit, size)
                gain += -2 * field if words[p] & bit else 2 * field
                for j in fan.sum[fan.start[p] : fan.start[p + 1]]:
                    if walk.open_sums[j] & bit:
                        walk.open_sums[j] ^= bit
                        u = flipped = 0.0
                        for k in range(sums.start[j], sums.start[j + 1]):
                            q = sums.pair[k]
                            u += sums.coefficient[k] * (words[q] & bit == 0)
                            flipped += sums.coefficient[k] * ((words[q] ^ differs[q]) & bit == 0)
                            size = _reach(walk, q, bit, size)
                        before, after = distance(sums, j, u), distance(sums, j, flipped)
                        gain += sums.weight[j] * (before - after)
                        mended += sums.hard[j] * (np.int64(before > 0) - np.int64(after > 0))
            if mended > 0 or (mended == 0 and gain >= 0):
                for k in range(size):
                    words[walk.region[k]] ^= bit
