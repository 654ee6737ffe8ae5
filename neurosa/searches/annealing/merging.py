"""Recombines two states without loss.

Two states differ on connected regions of the graph. No synapse joins one region to another, so each
changes the energy on its own, and the better side of each makes a state as good as either.
"""

import math
from collections.abc import Callable

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from neurosa.backends.engine import Engine
from neurosa.kernels.arrays import Indices, Words
from neurosa.kernels.jit import lean_kernel
from neurosa.kernels.lanes import LANES
from neurosa.model.ising import IsingModel, Synapses
from neurosa.model.words import lane_counts, lane_mask
from neurosa.searches.annealing import sum_regions

_SYNAPSES_AT_ONCE = 20_000_000
"""A merge looks at the request to stop after it has walked about so many synapses."""
_SPIN_SECONDS = 4e-9
_SYNAPSE_SECONDS = 0.4e-9
"""These two are for one replica that differs from its other on about a quarter of the spins."""
_SUM_SYNAPSE_SECONDS = 4e-9
_CACHED_SPAN = 5000
"""Where neighbours' numbers lie further apart than this, a merge waits for memory."""
_MOST_WAITING = 12
_SAMPLED_SYNAPSES = 1000


def cost_in_sweeps(engine: Engine) -> int:
    """About how many of the engine's sweeps take as long as a merge."""
    model = engine.model
    seconds = _SPIN_SECONDS * model.size + _SYNAPSE_SECONDS * len(model.synapses.weight)
    seconds *= _waiting(model.synapses)
    seconds += _SUM_SYNAPSE_SECONDS * (0 if model.sums is None else len(model.sums.pair))
    return math.ceil(LANES * seconds / engine.seconds_for(LANES))


def _waiting(synapses: Synapses) -> float:
    """How many times as long a merge takes as it would within the cache."""
    if not (count := len(synapses.neighbour)):
        return 1.0
    sample = np.arange(0, count, 1 + count // _SAMPLED_SYNAPSES)
    span = np.abs(np.searchsorted(synapses.start, sample) - synapses.neighbour[sample]).mean()
    return min(max(span / _CACHED_SPAN, 1) ** 0.6, _MOST_WAITING)


def differences(model: IsingModel, words: Words, others: Words, replicas: int) -> Words:
    """Where each replica differs from its other, or from the other's mirror image if nearer."""
    differs = words ^ others
    if model.is_symmetric:
        differs ^= lane_mask(2 * lane_counts(differs, replicas) > model.size)
    return differs


def merge(
    model: IsingModel, words: Words, differs: Words, replicas: int, check: Callable[[], None]
) -> Words:
    """`words` with each region of `differs` flipped, unless that raises the energy."""
    merged, region = words.copy(), np.empty(model.size + 1, np.int32)
    step = math.ceil(_SYNAPSES_AT_ONCE / (model.synapse_count + 1))
    for first in range(0, replicas, step):
        check()
        lanes = np.uint64(2 ** min(first + step, replicas, LANES) - 2**first)
        _merge_lanes(model, merged, differs, differs & lanes, region)
    return merged


def _merge_lanes(
    model: IsingModel, words: Words, differs: Words, pending: Words, region: Indices
) -> None:
    if model.sums is None:
        _take_better_regions(model.synapses, words, differs, pending, region)
        return
    open_sums = np.empty(len(model.sums.kind) if len(words) else 0, np.uint64)
    sum_regions.find_open_sums(model.sums, words, differs, open_sums)
    walk = sum_regions.Walk(words, differs, pending, open_sums, region)
    sum_regions.take_better_regions(model.synapses, model.sums, model.fan, walk)


def prepare(model: IsingModel) -> None:
    """Compile, before the clock starts."""
    none = np.zeros(0, np.uint64)
    lane_counts(none, 1)
    _merge_lanes(model, none, none, none, np.zeros(0, np.int32))


@lean_kernel
def _take_better_regions(
    synapses: Synapses, words: Words, differs: Words, pending: Words, region: Indices
) -> None:
    start, neighbour, weight, bias = synapses
    one = np.uint64(1)
    for root in range(len(words)):
        while pending[root]:
            lane = np.uint64(trailing_zeros(pending[root]))
            bit = one << lane
            pending[root] ^= bit
            region[0], size, done, gain = root, 1, 0, 0.0
            while done < size:
                p = np.uint32(region[done])
                done += 1
                field = bias[p]
                # Written without branches, which would be mispredicted half the time.
                for k in range(np.uint64(start[p]), np.uint64(start[p + 1])):
                    q = np.uint32(neighbour[k])
                    outside = np.int64(~differs[q] >> lane & one)
                    field += weight[k] * (outside - 2 * (outside & np.int64(words[q] >> lane)))
                    region[np.uint64(size)] = q
                    size += int(np.int64(pending[q] >> lane & one))
                    pending[q] &= ~bit
                gain += -field if words[p] & bit else field
            if gain >= 0:
                for k in range(size):
                    words[np.uint32(region[k])] ^= bit
