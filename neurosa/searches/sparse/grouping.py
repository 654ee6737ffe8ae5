"""Ties together the spins on which good states agree, and anneals what freedom is left.

Two neighbours are tied if they lie the same way to each other in every one of a few states. Each
group of tied spins becomes one pair of a smaller network, whose spikes flip whole regions that no
single spike could. The idea is Houdayer and Martin's (Phys. Rev. Lett. 83, 1030).
"""

import math
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from neurosa.annealers import Exponential
from neurosa.arbiters import Sweep
from neurosa.backends.engine import Engine
from neurosa.backends.numba.fixed_point import largest_field
from neurosa.backends.numba.lanes import LaneEngine
from neurosa.ensemble.island import Epoch
from neurosa.ensemble.plain import Cooling
from neurosa.ensemble.tactic import Stage, Tactic
from neurosa.kernels.arrays import Indices, Spins, Words
from neurosa.model.ising import IsingModel
from neurosa.model.words import energies, lane_mask, to_spins
from neurosa.network import Network
from neurosa.searches.annealing import breeding, merging
from neurosa.searches.annealing.reheating import Reheating

_GROUPS = 0.18
"""More states are compared until the groups number about this share of the spins."""
_SWEEPS, _HEAT = 350, 0.7
"""The smaller network is annealed for so many sweeps, from this heat of the whole's schedule."""
_MERGES = 2
"""Its replicas are then merged so often with the best among them."""
_COST_OF_A_GROUP = 4
"""A group has more and heavier couplings than a spin, so its test costs so many times as much."""
_FIRST_COMPARED = 4
_WITH_RIVAL = 0.4
"""In this share of the steps, one of the states is another that a long round has reached."""
_SET_UP_SECONDS = 2e-3
_SYNAPSE_SECONDS = 1.5e-7
"""These two are what it costs to build the smaller network."""
_POOL_STEPS = 6
_POOL_EVERY = 30
"""After so many steps, the states to compare are annealed anew for as long as `_POOL_STEPS`."""
_ALL = ~np.uint64(0)


class Groups(Tactic):
    """Improves on the island's best state, in steps that each count as the sweeps they cost."""

    aids = ("grouping",)
    polishes = True

    def __init__(self, name: str, cooling: Cooling, engine: LaneEngine) -> None:
        self.name, self._reheating = name, Reheating(cooling)
        self._unit, self._kind = engine.layout.unit, engine.layout.rows.weight.dtype
        self._arbiter = Sweep(1 - engine.gate)
        seconds = _SET_UP_SECONDS + _SYNAPSE_SECONDS * engine.model.synapse_count
        self._step_sweeps = math.ceil(seconds / engine.sweep_seconds)
        self._step_sweeps += int(_COST_OF_A_GROUP * _GROUPS * _SWEEPS)
        self._step_sweeps += _POOL_STEPS * self._step_sweeps // _POOL_EVERY
        self.shortest = _POOL_EVERY * self._step_sweeps

    def prepare(self, engine: Engine) -> None:
        merging.prepare(engine.model)

    def open(self, stage: Stage, epoch: Epoch) -> None:
        epoch.remember(steps=0, due=stage.sweeps.start)

    def run(self, stage: Stage, first: int, last: int, epoch: Epoch) -> None:
        while (at := int(epoch.island.memory.get("due", first))) < last:
            epoch.check()
            number = int(epoch.island.memory.get("steps", 0))
            random = np.random.default_rng([at, epoch.island.first_replica, epoch.task.seed])
            self._step(number, at, random, epoch)
            epoch.remember(steps=number + 1, due=at + self._step_sweeps)

    def _flips(
        self, spins: Spins, differs: Words, random: np.random.Generator, epoch: Epoch
    ) -> tuple[Words, int]:
        """Which spins to flip, in every lane, and how many groups they formed. `differs` has a lane
        for each state that is compared, with bits set where that differs from `spins`."""
        count, group = _groups(epoch.model, differs)
        replicas, best = epoch.island.replicas, np.zeros(count, np.uint64)
        if count == 1:
            return best[group], count
        model, unit = _tied(epoch.model, spins, group, count, self._unit, self._kind)
        engine = LaneEngine(Network(model, Exponential(), self._arbiter), self._kind)
        block = engine.block(int(random.integers(2**63)), 0, replicas)
        block.load(random.bit_generator.random_raw(count))
        epoch.counts.update(self._reheating.cool(block, _SWEEPS, _HEAT, 1 / unit))
        words = block.words()
        for _ in range(_MERGES):
            differs = merging.differences(model, best, words, replicas)
            words = merging.merge(model, best, differs, replicas, epoch.check)
            best = _in_every_lane(words, energies(model, words, replicas).argmin())
        return best[group], count

    def _step(self, number: int, at: int, random: np.random.Generator, epoch: Epoch) -> None:
        if number % _POOL_EVERY == 0:
            pool = range(at, at + _POOL_STEPS * self._step_sweeps)
            breeding.restart(at, epoch)
            self._reheating.anneal(pool, None, pool.start, pool.stop, epoch)
        if not number:
            epoch.remember(compared=_FIRST_COMPARED)
        island = epoch.island
        leader = island.energies.argmin()
        best = _in_every_lane(island.best, leader)
        differs = _disagreements(best, random, epoch)
        flips, count = self._flips(to_spins(best, 0), differs, random, epoch)
        compared = island.memory["compared"] + (1 if count < _GROUPS * len(best) else -1)
        epoch.remember(compared=min(max(compared, 1), island.replicas))
        if count > 1:
            epoch.keep_best(island.best ^ flips & np.uint64(1) << np.uint64(leader))


def _disagreements(best: Words, random: np.random.Generator, epoch: Epoch) -> Words:
    """A lane for each state that is compared, with bits set where it differs from `best`."""
    island, neighbour = epoch.island, epoch.task.neighbour
    lanes = random.permutation(island.replicas)[: island.memory["compared"]]
    words = epoch.block.words()
    if random.random() < _WITH_RIVAL:
        rivals = (island.parents, neighbour.parents, neighbour.best)[random.integers(3)]
        rival = _in_every_lane(rivals, random.integers(min(island.replicas, neighbour.replicas)))
        words ^= (words ^ rival) & np.uint64(1) << np.uint64(lanes[0])
    return (best ^ words) & lane_mask(np.isin(np.arange(island.replicas), lanes))


def _in_every_lane(words: Words, lane: int | np.integer) -> Words:
    return (words >> np.uint64(lane) & np.uint64(1)) * _ALL


def _groups(model: IsingModel, differs: Words) -> tuple[int, Indices]:
    """How many groups there are, and each spin's."""
    start, neighbour = model.synapses[:2]
    tied = np.repeat(differs, np.diff(start)) == differs[neighbour]
    kept = np.append(0, np.cumsum(tied))[start]
    ties = scipy.sparse.csr_array((np.ones(kept[-1]), neighbour[tied], kept), model.matrix.shape)
    return connected_components(ties, connection="strong")


def _tied(
    model: IsingModel, spins: Spins, group: Indices, count: int, unit: float, kind: Any
) -> tuple[IsingModel, float]:
    """The model of the groups, where -1 flips one, in whole multiples of the unit returned."""
    start, neighbour, weight, bias = model.synapses
    own = np.repeat(np.arange(len(bias)), np.diff(start))
    between = np.flatnonzero(group[own] < group[neighbour])
    p, q = own[between], neighbour[between]
    fields = np.bincount(group, bias * spins, count)
    tied = IsingModel.from_couplings(
        fields, group[p], group[q], weight[between] * spins[p] * spins[q]
    )
    # Rounding at most doubles a field, which must still fit that kind of integer.
    largest = (abs(tied.matrix).sum(axis=1) + abs(fields)).max()
    room = min(largest_field(kind) // 2, 2**50)
    unit = max(unit, largest / room)
    whole = tied.synapses._replace(
        weight=np.rint(tied.synapses.weight / unit), bias=np.rint(fields / unit)
    )
    return IsingModel(whole), unit
