"""A network as a chip holds it: rounded, a little off, and with room for so much potential."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse

from neurosa.kernels.arrays import Floats
from neurosa.model.ising import IsingModel
from neurosa.model.sums import Sums
from neurosa.model.sums.table import spans
from neurosa.model.sums.tolerance import extremes
from neurosa.network import Limits, Network
from neurosa.network.hardware import Hardware
from neurosa.network.levels import (
    FLOAT_BITS,
    RESIDUE,
    Grid,
    common_unit,
    largest_of,
    nearest,
    rounded_down,
    row_units,
)

_USUAL_WEIGHT_BITS = 8
"""Where weights are not rounded, a potential counts in no finer steps than those of 8 bits."""
_HEADROOM = 4
"""Before it is clipped, a potential can pass the ceiling by twice the largest field."""
_REPORTED_DIGITS = 12
"""Further digits are rounding, and would show a spacing of 0.1 as 0.09999999999999999."""


@dataclass(frozen=True, eq=False)
class AsymmetricModel(IsingModel):
    """A model whose synapses need not be symmetric. Row p holds what a spike of pair p sends."""

    @cached_property
    def matrix(self) -> scipy.sparse.csr_array:
        """Row p holds what pair p receives."""
        start, neighbour, weight, _ = self.synapses
        return scipy.sparse.csr_array((weight, neighbour, start), (self.size, self.size)).T.tocsr()


def wired(network: Network, hardware: Hardware) -> tuple[Network, dict[str, Any]]:
    """The network on the chip, whose pairs keep their turns, and what it holds as plain JSON."""
    for_weights, for_thresholds = np.random.default_rng(hardware.seed).spawn(2)
    given = network.model
    model, weight_step = _rounded(given, hardware)
    potential_step, ceiling = None, math.inf
    if hardware.potential_bits is not None:
        bits = hardware.weight_bits or _USUAL_WEIGHT_BITS
        potential_step = hardware.weight_step or _potential_step(model, bits)
        ceiling = _most(hardware.potential_bits) * potential_step
    figures = {
        "weight_step": weight_step,
        "potential_step": potential_step,
        "ceiling": potential_step and ceiling,
        "rounding_error": _error(_energies(given), _energies(model)),
    }
    if given.sums is not None and model.sums is not None:
        figures["coefficient_error"] = _error(given.sums.coefficient, model.sums.coefficient)
    if hardware.weight_mismatch:
        model = _mismatched(model, hardware.weight_mismatch, for_weights)
    model, ceiling = _exact(model, ceiling)
    limits = None
    if hardware.potential_bits is not None or hardware.threshold_mismatch:
        error, offset = hardware.threshold_mismatch * for_thresholds.normal(size=(2, model.size))
        limits = Limits(ceiling, np.exp(error), offset * _mean_weight(given))
    chip = replace(network, model=model, limits=limits)
    vars(chip)["scan"] = network.scan  # a user's arbiter may group the pairs by their weights
    return chip, {name: x and float(f"{x:.{_REPORTED_DIGITS}g}") for name, x in figures.items()}


def _most(bits: int) -> float:
    return 2.0 ** (bits - 1) - 1


def _step(weights: Floats, bits: int, biases: Floats | None = None) -> float:
    """The step of the levels. Biases have the step of the weights, but not their range.

    It is the largest that holds them all, or else the finest that holds the weights. If none does
    that, the largest weight takes the top level.
    """
    most, largest = _most(min(bits, FLOAT_BITS)), np.abs(weights).max(initial=0) or 1.0
    both = weights if biases is None else np.append(weights, biases)
    if unit := common_unit(both, most * max(np.abs(both).max(initial=0) / largest, 1)):
        return unit
    top = round(largest / unit) if (unit := common_unit(weights, most)) else most
    return float(largest / (most - most % top))


def _ranged(model: IsingModel) -> Floats:
    """What the bits must span: the weights, or in a network that has none, the biases."""
    return model.synapses.weight if model.synapses.weight.any() else model.synapses.bias


def _rounded(model: IsingModel, hardware: Hardware) -> tuple[IsingModel, float | None]:
    """The model on the chip's levels, and the step of the weights between its pairs."""
    bits, fixed = hardware.weight_bits, hardware.weight_step
    synapses, sums = model.synapses, model.sums
    if bits is None and fixed is None:
        return model, None
    step = fixed or _step(_ranged(model), bits or FLOAT_BITS, synapses.bias)
    top = math.inf if bits is None or fixed is None else _most(bits) * fixed
    weight, bias = nearest(synapses.weight.clip(-top, top), step), nearest(synapses.bias, step)
    if not synapses.weight.any():
        bias = bias.clip(-top, top)
    if sums is not None:
        own = fixed or _step(sums.weight, bits or FLOAT_BITS)
        costs = nearest(sums.weight.clip(-top, top), own)
        costs[sums.hard & (sums.weight != 0) & (costs == 0)] = own  # 0 would mean that it adapts
        sums = (sums if bits is None else _rounded_rows(sums, bits))._replace(weight=costs)
    return IsingModel(synapses._replace(weight=weight, bias=bias), model.offset, sums), step


def _rounded_rows(sums: Sums, bits: int) -> Sums:
    """A row that does not fit the bits gets a step of its own, and its bounds move with it."""
    start, given, most = sums.start, sums.coefficient, _most(min(bits, FLOAT_BITS))
    moved, steps = row_units(given, start, most) == 0, largest_of(given, start) / most
    units = row_units(given, start)
    tightened = moved & sums.hard & (units > 0)
    units = np.where(tightened, units, 1.0)
    reach = 2 * spans(sums)  # rounding can double a coefficient

    def moved_to_levels(values: Floats, counts: Any) -> Floats:
        step = steps.repeat(counts)
        levels = Grid.reaching(reach.repeat(counts), step).held(nearest(values, step))
        return np.where(moved.repeat(counts), levels, values)

    held, bounds = moved_to_levels(given, np.diff(start)), []
    sides = (-1, 1), (sums.lower, sums.upper), extremes(start, given), extremes(start, held)
    for sign, bound, end, new_end in zip(*sides, strict=True):
        # A hard bound stands for the last total that meets it, as 7.5 does for 7 in a whole row.
        met = np.where(tightened, sign * rounded_down(sign * bound, units), bound)
        is_open = moved & (sign * bound >= sign * end)
        bounds.append(np.where(is_open, new_end, moved_to_levels(met, 1)))
    return sums._replace(coefficient=held, lower=bounds[0], upper=bounds[1])


def _mismatched(model: IsingModel, deviation: float, generator: np.random.Generator) -> IsingModel:
    """Each direction of a synapse has its own error. Sums count exactly, but weigh amiss."""

    def amiss(values: Floats) -> Floats:
        return values * (1 + deviation * generator.normal(size=len(values)))

    synapses, sums = model.synapses, model.sums
    weight, bias = amiss(synapses.weight), amiss(synapses.bias)
    if sums is not None:
        costs = amiss(sums.weight)
        sums = sums._replace(weight=np.where(sums.hard, np.abs(costs), costs))
    return AsymmetricModel(synapses._replace(weight=weight, bias=bias), model.offset, sums)


def _exact(model: IsingModel, ceiling: float) -> tuple[IsingModel, float]:
    """The model and the ceiling on a grid, so that no backend's order of adding can matter."""
    synapses, sums = model.synapses, model.sums
    received = np.bincount(synapses.neighbour, np.abs(synapses.weight), model.size)
    if sums is not None:
        received = received + np.bincount(sums.pair, np.abs(_pushes(sums)), model.size)
    reach = _HEADROOM * (received + np.abs(synapses.bias)).max(initial=0)
    joint = common_unit(_energies(model))  # with one unit for all, a sum can tie with a bias

    def grid_of(values: Floats) -> Grid:
        return Grid.reaching(reach, joint or common_unit(values))

    grid = grid_of(np.append(synapses.weight, synapses.bias))
    synapses = synapses._replace(weight=grid.held(synapses.weight), bias=grid.held(synapses.bias))
    if sums is not None:
        costs = grid_of(sums.weight).held(sums.weight)
        sums = sums._replace(weight=np.where(costs == 0, sums.weight, costs))
    ceiling = float(grid.held(ceiling)) if ceiling < reach else ceiling
    kind = AsymmetricModel if isinstance(model, AsymmetricModel) else IsingModel
    return kind(synapses, model.offset, sums), ceiling


def _potential_step(model: IsingModel, bits: int) -> float:
    """The finer of the steps in which pairs and sums of fixed weight drive a potential."""
    pushes = np.zeros(0) if model.sums is None else _pushes(model.sums)
    drives = (_ranged(model), model.synapses.bias), (pushes, None)
    return min((_step(each, bits, more) for each, more in drives if each.any()), default=1.0)


def _energies(model: IsingModel) -> Floats:
    """All that is in the unit of the weights."""
    costs = () if model.sums is None else (model.sums.weight,)
    return np.concatenate([model.synapses.weight, model.synapses.bias, *costs])


def _error(given: Floats, held: Floats) -> float:
    error = float(np.abs(held - given).max(initial=0))
    return error if error > RESIDUE * np.abs(given).max(initial=0) else 0.0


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
