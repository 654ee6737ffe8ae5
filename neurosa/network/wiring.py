"""A network as a chip holds it: rounded, a little off, and with room for so much potential."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse

from neurosa.kernels.arrays import Counts, Floats
from neurosa.model.ising import IsingModel
from neurosa.model.sums import ROW, Sums
from neurosa.model.sums.table import row_totals
from neurosa.network import Limits, Network
from neurosa.network.hardware import Hardware

_FLOAT_BITS = 53
"""With more bits than a float has, there is nothing to round."""
_STEP_BITS = 12
"""The significant bits of a step. With so few, sums of weights are exact in any order."""
_MISMATCH_BITS = 30
"""Mismatched weights are rounded this far below the largest, for the same reason."""
_USUAL_WEIGHT_BITS = 8
"""Where weights are not rounded, a potential counts in no finer steps than those of 8 bits."""


@dataclass(frozen=True, eq=False)
class Wiring(IsingModel):
    """A model whose synapses need not be symmetric. Row p holds what a spike of pair p sends."""

    @cached_property
    def matrix(self) -> scipy.sparse.csr_array:
        """Row p holds what pair p receives."""
        start, neighbour, weight, _ = self.synapses
        return scipy.sparse.csr_array((weight, neighbour, start), (self.size, self.size)).T.tocsr()


def on_chip(network: Network, hardware: Hardware) -> Network:
    """The network that a backend runs. Its pairs take the turns that they have in `network`."""
    for_weights, for_thresholds = np.random.default_rng(hardware.seed).spawn(2)
    model = network.model
    if hardware.weight_bits is not None:
        model = _rounded(model, hardware.weight_bits)
    limits = None
    if hardware.potential_bits is not None or hardware.threshold_mismatch:
        ceiling = math.inf
        if hardware.potential_bits is not None:
            unit = _unit(network.model, hardware.weight_bits or _USUAL_WEIGHT_BITS)
            ceiling = _most(hardware.potential_bits) * unit
        gain, offset = hardware.threshold_mismatch * for_thresholds.normal(size=(2, model.size))
        limits = Limits(ceiling, np.exp(gain), offset * _mean_weight(network.model))
    if hardware.weight_mismatch:
        model = _mismatched(model, hardware.weight_mismatch, for_weights)
    chip = replace(network, model=model, limits=limits)
    vars(chip)["scan"] = network.scan  # a user's arbiter may group the pairs by their weights
    return chip


def _most(bits: int) -> float:
    return 2.0 ** (bits - 1) - 1


def _steps(values: Floats, start: Counts, bits: int) -> Floats:
    """For each compressed row, the step of the grid to which its values are rounded.

    That is a power of two if one holds them all exactly. Otherwise the largest takes the top level.
    """
    largest = np.zeros(len(start) - 1)
    np.maximum.at(largest, np.repeat(np.arange(len(largest)), np.diff(start)), np.abs(values))
    finest = np.where(largest > 0, largest, 1) / _most(min(bits, _FLOAT_BITS))
    share, exponent = np.frexp(finest)
    binary = np.ldexp(np.where(share > 0.5, 1.0, 0.5), exponent)
    is_exact = row_totals(start, values % np.repeat(binary, np.diff(start)) != 0) == 0
    full_scale = np.ldexp(np.ceil(share * 2**_STEP_BITS), exponent - _STEP_BITS)
    return np.where(is_exact, binary, full_scale)


def _step(values: Floats, bits: int) -> float:
    return float(_steps(values, np.array([0, len(values)]), bits)[0])


def _nearest(values: Floats, step: Floats | float) -> Floats:
    return np.rint(values / step) * step


def _pair_step(model: IsingModel, bits: int) -> float:
    """A bias only sets where its potential starts: it has the weights' step, not their range."""
    _, _, weight, bias = model.synapses
    return _step(weight if len(weight) else bias, bits)


def _rounded(model: IsingModel, bits: int) -> IsingModel:
    if bits > _FLOAT_BITS:
        return model
    step, synapses = _pair_step(model, bits), model.synapses
    weight, bias = _nearest(synapses.weight, step), _nearest(synapses.bias, step)
    sums = None if model.sums is None else _rounded_sums(model.sums, bits)
    return IsingModel(synapses._replace(weight=weight, bias=bias), model.offset, sums)


def _rounded_sums(sums: Sums, bits: int) -> Sums:
    """Each sum has its own step, to which its bounds move if its coefficients do."""
    start, given = sums.start, sums.coefficient
    steps = _steps(given, start, bits)
    held = _nearest(given, np.repeat(steps, np.diff(start)))
    moved = (sums.kind == ROW) & (row_totals(start, held != given) > 0)
    bounds = []
    for sign, bound in ((-1, sums.lower), (1, sums.upper)):
        reach, new_reach = (row_totals(start, (sign * a).clip(min=0)) for a in (given, held))
        new = np.where(sign * bound >= reach, sign * new_reach, _nearest(bound, steps))
        bounds.append(np.where(moved, new, bound))
    step = _step(sums.weight, bits)
    weight = _nearest(sums.weight, step)
    weight[sums.hard & (sums.weight != 0) & (weight == 0)] = step  # 0 would mean that it adapts
    return sums._replace(coefficient=held, lower=bounds[0], upper=bounds[1], weight=weight)


def _mismatched(model: IsingModel, deviation: float, generator: np.random.Generator) -> IsingModel:
    """Each direction of a synapse has its own error. Sums count exactly, but weigh amiss."""

    def amiss(values: Floats, largest: float) -> Floats:
        off = values * (1 + deviation * generator.normal(size=len(values)))
        return _nearest(off, math.ldexp(1, math.frexp(largest)[1] - _MISMATCH_BITS))

    synapses, sums = model.synapses, model.sums
    largest = np.abs(np.append(synapses.weight, synapses.bias)).max(initial=0)
    weight, bias = amiss(synapses.weight, largest), amiss(synapses.bias, largest)
    if sums is not None:
        costs = amiss(sums.weight, np.abs(sums.weight).max())
        sums = sums._replace(weight=np.where(sums.hard, np.abs(costs), costs))
    return Wiring(synapses._replace(weight=weight, bias=bias), model.offset, sums)


def _unit(model: IsingModel, bits: int) -> float:
    """The largest step of which all that enters a potential is a multiple, once rounded."""
    step = _pair_step(model, bits)
    units = [_common(np.append(model.synapses.weight, model.synapses.bias), step)]
    if model.sums is not None:
        pushes = _pushes(model.sums)
        units.append(_common(pushes, _step(pushes, bits)))
    return min(filter(None, units), default=1.0)


def _common(values: Floats, step: float) -> float:
    levels = np.rint(np.abs(values) / step)
    return step * (int(np.gcd.reduce(levels.astype(np.int64))) if (levels < 2**63).all() else 1)


def _pushes(sums: Sums) -> Floats:
    """The most that each synapse from a sum of fixed weight adds to a potential."""
    return np.repeat(sums.weight, np.diff(sums.start)) * sums.coefficient / 2


def _mean_weight(model: IsingModel) -> float:
    """Of the synapses; or in a model that has none, of what else drives its potentials."""
    pushes = np.zeros(0) if model.sums is None else _pushes(model.sums)
    for values in (model.synapses.weight, pushes, model.synapses.bias):
        if values.any():
            return float(np.abs(values[values != 0]).mean())
    return 1.0
