"""What floating point does to a model's sums, and a grid of weights on which it does nothing."""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from neurosa.kernels.arrays import Floats
from neurosa.model.dense import DenseModel
from neurosa.model.dense.matrices import bands
from neurosa.model.ising import IsingModel
from neurosa.model.sums.table import row_totals

_EXACT_BITS = 50
"""A float has 53 bits. The other 3 leave room for twice a weight, and for a chip's lost spikes."""
_ROUNDING_SHARE = 1e-13
"""An error below this share of the numbers that were added is put down to floating point."""
_MOST_UNITS = 2**32
"""The weights may total this many of their common unit, which leaves the unit 18 exact bits."""
_MOST_UNITS_PER_WEIGHT = 10**6
"""A weight is cut into at most this many common units, which allows for six decimal places."""
_MEDIAN_WEIGHT_BITS = 24
"""Rounding real weights to a grid leaves the median weight at least this many bits."""


def _weights(model: IsingModel) -> Iterator[Floats]:
    """All that can enter an energy, in pieces, so that a dense model is never written out."""
    if isinstance(model, DenseModel):
        for band in bands(model.couplings):
            yield model.scale * model.couplings[band].astype(np.float64).ravel()
    else:
        yield model.synapses.weight
    yield model.bias
    if model.sums is not None:
        yield model.sums.weight * model.spans


def total_weight(model: IsingModel) -> tuple[float, bool]:
    """The total size of the weights, and whether every sum of them is exact.

    That holds for whole numbers, and for the quarters that a QUBO of whole numbers has.
    """
    total, is_whole = 0.0, True
    if isinstance(model, DenseModel) and model.couplings.dtype.kind == "i":  # no pass is needed
        heaviest = model.scale * np.iinfo(model.couplings.dtype).max
        pieces: Iterator[Floats] = iter([np.array([heaviest * model.size**2]), model.bias])
        is_whole = (4 * model.scale).is_integer()
    else:
        pieces = _weights(model)
    for piece in pieces:
        quarters = 4 * piece
        is_whole = is_whole and bool((quarters == np.rint(quarters)).all())
        total += float(np.abs(piece).sum())
    return total, is_whole and 4 * total < 2**53


def energy_error(model: IsingModel) -> float:
    """A generous estimate of how far a computed energy can be from the true one; 0 if exact."""
    total, is_exact = total_weight(model)
    total += abs(model.offset)
    coefficients = np.zeros(0) if model.sums is None else model.sums.coefficient
    is_exact &= (4 * float(model.offset)).is_integer() and 4 * total < 2**53
    if is_exact and (coefficients == np.rint(coefficients)).all():
        return 0.0
    return math.ulp(total) * (4 + math.sqrt(model.synapse_count + model.size))


def usual_weight(model: IsingModel) -> float:
    """The median size among the first kind of weight that the model has, or 1 if it has none."""
    sizes = (np.abs(piece[piece != 0]) for piece in _weights(model))
    return next((float(np.median(each)) for each in sizes if len(each)), 1.0)


def common_unit(values: Floats, errors: Floats | float, most_levels: float) -> float:
    """The largest number of which each value is a multiple, within its error.

    It is 0 if the values would together count more than `most_levels` of it.
    """
    sizes = np.abs(values)
    errors = np.broadcast_to(errors, sizes.shape)
    counted = sizes > errors
    sizes, errors = sizes[counted], errors[counted]
    if not len(sizes):
        return 0.0
    surest = (errors / sizes).argmin()
    total, unit = sizes.sum(), float(sizes[surest])
    while total / most_levels <= unit:
        stray = np.abs(sizes - unit * np.rint(sizes / unit)) > errors
        if not stray.any():
            return unit
        parts = Fraction(sizes[stray.argmax()] / unit).limit_denominator(_MOST_UNITS_PER_WEIGHT)
        if parts.denominator == 1:
            break
        unit /= parts.denominator
    return 0.0


def on_grid(model: IsingModel) -> IsingModel:
    """The model with its weights moved, by as little as will do, to where their sums are exact.

    A potential then follows from the spins alone, in whatever order its spikes were added. Weights
    such as 0.1, 0.2 and 0.3 become multiples of one step, so their ties stay ties.
    """
    total, is_exact = total_weight(model)
    if is_exact or not total:
        return model
    start, neighbour, weight, bias = model.synapses
    costs = np.zeros(0) if model.sums is None else model.sums.weight
    values = np.concatenate([weight, bias, costs])
    reach = row_totals(start, np.abs(weight)) + np.abs(bias)
    # A QUBO's bias is a sum over its row, and has the rounding of that sum.
    errors = _ROUNDING_SHARE * np.concatenate([np.abs(weight), reach, np.abs(costs)])
    if unit := common_unit(values, errors, _MOST_UNITS * np.abs(values).sum() / total):
        quantum = _quantum(total / unit, 1) * _quantum(unit, 1) / 2**_EXACT_BITS
        # Upwards, so that a potential of five times -0.1 does not pass a threshold of -0.5.
        held = np.rint(values / unit) * (math.ceil(unit / quantum) * quantum)
    else:
        # One quantum makes energies exact too. Where a few huge weights would make that too coarse,
        # only their own pairs get a coarser one.
        finest = min(_quantum(total), _quantum(usual_weight(model), 2.0**-_MEDIAN_WEIGHT_BITS))
        of_pair = np.maximum(_quantum(reach), finest)
        of_synapse = np.maximum(np.repeat(of_pair, np.diff(start)), of_pair[neighbour])
        quanta = np.concatenate([of_synapse, of_pair, np.maximum(_quantum(costs), finest)])
        held = np.rint(values / quanta) * quanta
        held = np.where(held == 0, np.sign(values) * quanta, held)  # tiny weights still break ties
    weight, bias, costs = np.split(held, [len(weight), len(weight) + len(bias)])
    sums = None if model.sums is None else model.sums._replace(weight=costs)
    return IsingModel(model.synapses._replace(weight=weight, bias=bias), model.offset, sums)


def _quantum(size: Floats | float, share: float = 2.0**-_EXACT_BITS) -> Floats:
    """That share of the next power of two above `size`."""
    above = np.where(size == 0, 0.0, np.ldexp(1.0, np.frexp(size)[1]))
    return np.maximum(above * share, 5e-324)
