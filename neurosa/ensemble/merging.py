"""Recombines two states without loss.

Two states differ on connected regions of the graph. No synapse joins one region to another, so each
changes the energy on its own, and taking the better side of each is at least as good as either state.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from neurosa._arrays import Floats, Indices, Words
from neurosa._jit import lean_kernel
from neurosa.ising import Synapses


@lean_kernel
def take_better_regions(
    synapses: Synapses,
    keep: Words,
    differs: Words,
    pending: Words,
    region: Indices,
    energies: Floats,
    largest: int,
) -> None:
    start, neighbour, weight, bias = synapses
    one = np.uint64(1)
    for root in range(len(keep)):
        while pending[root]:
            lane = np.uint64(trailing_zeros(pending[root]))
            bit = one << lane
            pending[root] ^= bit
            region[0], size, done, pull = root, 1, 0, 0.0
            while done < size:
                p = np.uint32(region[done])
                done += 1
                field = bias[p]
                for k in range(np.uint64(start[p]), np.uint64(start[p + 1])):
                    q = np.uint32(neighbour[k])
                    outside = np.int64(~differs[q] >> lane & one)
                    field += weight[k] * (outside - 2 * (outside & np.int64(keep[q] >> lane)))
                    region[np.uint64(size)] = q
                    size += np.int64(pending[q] >> lane & one)
                    pending[q] &= ~bit
                pull += -field if keep[p] & bit else field
            if pull >= 0 and size <= largest:
                energies[lane] -= 2 * pull
                for k in range(size):
                    keep[np.uint32(region[k])] ^= bit
