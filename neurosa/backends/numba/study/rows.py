"""What each pair receives, in the narrowest numbers that hold it. It need not be symmetric."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from neurosa.backends.numba.fixed_point import Offsets, to_fixed_point
from neurosa.backends.numba.layout import NARROW_FIELD
from neurosa.kernels.lanes import LANES
from neurosa.model.ising import IsingModel, Synapses
from neurosa.network.levels import common_unit

GROUP = 4
"""Rows are padded to a multiple of so many synapses, which one turn of a loop adds."""


class Inputs(NamedTuple):
    """A field is `rest`, less the `weight` of each source whose spin is -1."""

    unit: float
    start: NDArray[np.uint64]
    source: Offsets
    weight: Any
    rest: Any
    is_narrow: NDArray[np.bool_]
    """Whether a pair's field fits 8 bits, so that the two arrays below serve for it."""
    narrow_weight: NDArray[np.int8]
    narrow_rest: NDArray[np.int8]
    is_unweighted: bool
    """Whether every synapse weighs one unit, so that a field needs only a count of spins."""


def inputs_of(model: IsingModel, *, may_round: bool = True, whole: bool = True) -> Inputs:
    """In integers if `whole` and 32 bits do, or else in floats.

    Weights with no common unit are rounded to 29 bits of the largest field, if they `may_round`.
    """
    matrix, bias = model.matrix.copy(), model.synapses.bias
    matrix.eliminate_zeros()
    degree = np.diff(matrix.indptr)
    unit, weight, rest = 1.0, 2.0 * matrix.data, matrix.sum(axis=1) + bias
    is_narrow = np.zeros(model.size, np.bool_)
    common = common_unit(np.append(matrix.data, bias))
    if whole and (common or may_round):
        given = [np.rint(each / common) if common else each for each in (matrix.data, bias)]
        rows = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32)
        fixed = to_fixed_point(IsingModel(Synapses(*rows, *given), 0.0))
        if fixed.weight.dtype != np.int64:
            unit, weight, rest = fixed.unit * (common or 1.0), fixed.weight, fixed.rest
            is_narrow = fixed.bound <= NARROW_FIELD
    start = np.append(0, np.cumsum(degree + -degree % GROUP))
    places = np.arange(len(weight)) + np.repeat(start[:-1] - matrix.indptr[:-1], degree)
    source = np.full(start[-1], model.size * LANES, np.uint32)  # a spin that stays +1
    padded = np.zeros(start[-1], weight.dtype)
    source[places], padded[places] = matrix.indices * np.int64(LANES), weight
    narrow = [(each if is_narrow.any() else each[:0]).astype(np.int8) for each in (padded, rest)]
    wide = start.astype(np.uint64), source, padded, rest
    return Inputs(float(unit), *wide, is_narrow, narrow[0], narrow[1], bool((weight == 2).all()))


def energy_kind(inputs: Inputs) -> Any:
    """A type that holds half of the difference between any two energies, in units."""
    if inputs.weight.dtype == np.int16:
        totals = np.append(0, np.cumsum(inputs.weight, dtype=np.int64))[inputs.start]
        biases = np.abs(inputs.rest - np.diff(totals) // 2).sum()
        reach = np.abs(inputs.weight).sum(dtype=np.int64) // 4 + biases
        for kind in (np.int16, np.int32):
            if reach <= np.iinfo(kind).max:
                return kind
    return np.float64
