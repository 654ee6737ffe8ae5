"""Lays a dense model out for the kernel: narrow integers, with the pairs in their turns."""

from typing import Any, NamedTuple

import numpy as np

from neurosa.arbiters.base import Scan
from neurosa.kernels.arrays import Counts, Floats
from neurosa.kernels.lanes import LANES, aligned_zeros
from neurosa.model.dense import DenseModel
from neurosa.model.dense.matrices import bands, is_whole, largest

BATCH = 8
"""So many spikes of one polarity are added to the potentials in one pass."""
_LARGEST_WEIGHT = 2**31 // BATCH - 1
"""In units. A batch then sums within 32 bits."""
_FEWEST_UNITS = 256
"""Weights may be rounded if all but one in a hundred are then at least this many units."""
_LARGEST_FIELDS = {np.int32: 2**30 - 2**8, np.int64: 2**52}
"""In units: the kernel's "always" and "never" lie beyond these, and floats hold them exactly."""
_CACHE_WAY = 512
"""Rows that lie a multiple of this apart would evict each other from the fastest cache."""


class DenseRows(NamedTuple):
    """A *slot* is a pair's place in a sweep, and a *tile* is 64 slots."""

    weight: Any
    """In units: a row for each slot, `stride` apart, and then one of zeros."""
    stride: np.uint64
    tile: Any
    """For each slot, a copy of its weights within its own tile."""
    rest: Any
    """Each slot's field when all spins are +1, in whole units. It is padded to whole tiles."""
    remainder: Floats
    """What whole units leave of each slot's bias."""
    unit: float
    pair: Counts
    step: Counts
    """For each slot, its pair and the step of the sweep that tests it."""
    steps: int
    gate: float


class Precision(NamedTuple):
    unit: float
    weight: Any
    field: Any
    """The types of a weight and of a field."""
    is_exact: bool


def precision_for(model: DenseModel) -> Precision | None:
    """The narrowest types that serve, or None if none does. Only real weights are rounded."""
    couplings, scale = model.couplings, abs(model.scale)
    heaviest = largest(couplings)
    is_exact = couplings.dtype.kind == "i" and heaviest <= _LARGEST_WEIGHT
    unit = scale if is_exact else scale * heaviest / _LARGEST_WEIGHT
    if not is_exact:
        if is_whole(couplings):
            return None  # under a large penalty the last digits hold the objective
        small = _FEWEST_UNITS * heaviest / _LARGEST_WEIGHT
        light = sum(np.count_nonzero(np.abs(couplings[band]) < small) for band in bands(couplings))
        if 100 * (light - model.size**2 + model.synapse_count) > model.synapse_count:
            return None
    bound = model.size * heaviest * scale + np.abs(model.bias).max(initial=0)
    if is_exact and couplings.itemsize < 4 and bound < unit * _LARGEST_FIELDS[np.int32]:
        return Precision(unit, couplings.dtype, np.int32, True)
    fits = bound < unit * _LARGEST_FIELDS[np.int64]
    return Precision(unit, np.dtype(np.int32), np.int64, is_exact) if fits else None


def lay_out(model: DenseModel, scan: Scan, precision: Precision) -> DenseRows:
    size, pair = model.size, scan.members.astype(np.int64)
    slots = size + -size % LANES
    stride = slots + LANES * (slots * precision.weight.itemsize % _CACHE_WAY == 0)
    weight = aligned_zeros((size + 1) * stride, precision.weight)
    matrix, factor = weight.reshape(size + 1, stride)[:size], model.scale / precision.unit
    rest = aligned_zeros(slots, precision.field)
    for band in bands(matrix):
        rows = model.couplings[pair[band]].take(pair, axis=1)
        matrix[band, :size] = rows * int(factor) if precision.is_exact else np.rint(rows * factor)
        rest[:size][band] = matrix[band].sum(axis=1, dtype=precision.field)
    bias = np.rint(model.bias[pair] / precision.unit)
    rest[:size] += bias.astype(precision.field)
    tile = aligned_zeros(size * LANES, precision.weight)
    for first in range(0, size, LANES):
        own = slice(first, first + LANES)
        tile.reshape(size, LANES)[own] = matrix[own, own]
    step = np.repeat(np.arange(scan.steps_per_sweep), np.diff(scan.bounds))
    return DenseRows(
        weight,
        np.uint64(stride),
        tile,
        rest,
        model.bias[pair] - precision.unit * bias,
        precision.unit,
        pair,
        step,
        scan.steps_per_sweep,
        scan.gate,
    )
