"""Lays one sparse network out in memory.

Pairs are put in *slots*, colour by colour, and 64 slots make a *tile*, which is tested at once. A
*piece* is a run of tiles of one colour. No two of its pairs are neighbours, so all of them can be
tested before any of their spikes is delivered.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from neurosa.backends.numba.fixed_point import largest_field, to_fixed_point
from neurosa.kernels.arrays import Counts, Floats, Indices
from neurosa.kernels.lanes import LANES
from neurosa.network import Network

PIECE = 256 * LANES
"""The most slots in a piece. Pairs are reordered only within one, so that those which lie close in
the problem, as on a lattice, still lie close in memory."""
_LARGEST_BYTE_FIELD = 126
"""It leaves -127 and 127 for thresholds that every potential passes, and that none does."""
_STRENGTHS = 1 / 3, 256
"""The range over which heating by weight tells pairs apart."""
_CLASSES_PER_OCTAVE = 3
"""Pairs are sorted by their total weight, but only this finely, and then by their degree."""


class Fanout(NamedTuple):
    """The synapses that leave each slot."""

    start: NDArray[np.uint32]
    target: NDArray[np.uint32]
    weight: Any
    """What an ON spike adds to the target's field. It may have wrapped, which the sum undoes."""


class Tiles(NamedTuple):
    unit: float
    limit: int
    """No field is larger than this, in units."""
    slot: Indices
    """Where each pair is."""
    pieces: Counts
    """The tile at which each piece begins, and the number of tiles."""
    fanout: Fanout
    rest: Any
    """Each slot's field when all spins are +1. That of an empty slot passes no threshold."""
    strength: Floats
    """For each tile, the total weight of its typical pair as a multiple of the median pair's."""


def lay_out(network: Network) -> Tiles:
    model, scan = network.model, network.scan
    fixed = to_fixed_point(model)
    is_narrow = fixed.bound.max() <= _LARGEST_BYTE_FIELD
    kind = np.int8 if is_narrow else fixed.rest.dtype
    limit = _LARGEST_BYTE_FIELD if is_narrow else largest_field(kind)
    start, neighbour = model.synapses[:2]
    octaves = _octaves(network)

    by_colour = [np.arange(first, last, PIECE) for first, last in pairwise(scan.bounds)]
    cuts = np.concatenate([*by_colour, [model.size]])
    members = np.diff(cuts)
    pieces = np.append(0, np.cumsum(-(-members // LANES)))
    piece = np.repeat(np.arange(len(members)), members)
    # Spikes of equal degree follow each other, so that the processor foresees where each row ends.
    classes = np.rint(_CLASSES_PER_OCTAVE * (octaves - octaves.min())).astype(np.int64)
    key = (classes << 32 | (np.diff(start) + 1) // 2)[scan.members] | piece << 40
    slot = np.empty(model.size, np.int32)
    order = scan.members[np.argsort(key, kind="stable")]
    slot[order] = np.arange(model.size) + (LANES * pieces - cuts)[piece]

    slots = LANES * (pieces[-1] + 1)  # the queue may name a slot just beyond the last tile
    pair = np.full(slots, model.size)  # empty slots take one more row, which is empty
    pair[slot] = np.arange(model.size)
    rows = fixed.weight.astype(kind), slot[neighbour], np.append(start, start[-1]).astype(np.int32)
    moved = scipy.sparse.csr_array(rows, shape=(model.size + 1, slots))[pair]
    rest = np.append(fixed.rest, np.iinfo(kind).min).astype(kind)[pair]
    tile = slot // LANES
    strength = np.exp2(np.bincount(tile, octaves) / np.bincount(tile))
    return Tiles(fixed.unit, limit, slot, pieces, _fanout(moved), rest, strength)


def _fanout(rows: scipy.sparse.csr_array) -> Fanout:
    """A row of odd length gets one more synapse, of no weight, so that a loop can take two."""
    degree = np.diff(rows.indptr)
    odd = np.flatnonzero(degree % 2)
    ends = rows.indptr[odd + 1]
    return Fanout(
        np.append(0, np.cumsum(degree + degree % 2)).astype(np.uint32),
        np.insert(rows.indices, ends, odd).astype(np.uint32),
        np.insert(rows.data, ends, 0),
    )


def _octaves(network: Network) -> Floats:
    """The logarithm of each pair's total weight over the median pair's."""
    total = abs(network.model.matrix).sum(axis=1)
    median = np.median(total[total > 0]) if total.any() else 1.0
    return np.log2((total / median).clip(*_STRENGTHS))
