"""Ties together the spins on which good states agree, and anneals what freedom is left.

Two neighbours are tied if they lie the same way to each other in every one of a few states. Each
group of tied spins becomes one pair of a smaller network, whose spikes flip whole regions that no
single spike could. The idea is Houdayer and Martin's (Phys. Rev. Lett. 83, 1030).
"""

from typing import cast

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
"""As a share of the spins. More states are compared until there are about this many groups."""
_SWEEPS = 350
"""Of the smaller network, in each stage."""
_HEAT = 0.7
_MERGES = 2
_FIRST_COMPARED = 4
_WITH_RIVAL = 0.4
"""In this share of the stages, one of the states is another that a long round has reached."""
_SET_UP_SECONDS = 2e-3
_SYNAPSE_SECONDS = 1.5e-7
"""These two are what it costs to build the smaller network."""
_POOL_STAGES = 6
_POOL_EVERY = 30
"""Stages. So often, the states to compare are annealed anew, for as long as `_POOL_STAGES` take."""
_ALL = ~np.uint64(0)


class Groups(Tactic):
    """Improves on the island's best state."""

    aids = ("grouping",)
    polishes = True

    def __init__(self, name: str, cooling: Cooling, engine: LaneEngine) -> None:
        self.name, self._reheating = name, Reheating(cooling)
        seconds = _SET_UP_SECONDS + _SYNAPSE_SECONDS * engine.model.synapse_count
        self._stage_sweeps = int(seconds / engine.sweep_seconds + 4 * _GROUPS * _SWEEPS)
        self._stage_sweeps += _POOL_STAGES * self._stage_sweeps // _POOL_EVERY
        self.shortest = _POOL_EVERY * self._stage_sweeps

    def prepare(self, engine: Engine) -> None:
        merging.prepare(engine.model)

    def stages(self, sweeps: int, budget: int) -> int:
        return max(sweeps // self._stage_sweeps, 1)

    def open(self, stage: Stage, epoch: Epoch) -> None:
        at = stage.sweeps.start
        if stage.number % _POOL_EVERY == 0:
            pool = range(at, at + _POOL_STAGES * self._stage_sweeps)
            breeding.restart(at, epoch)
            self._reheating.anneal(pool, None, pool.start, pool.stop, epoch)
        if not stage.number:
            epoch.remember(compared=_FIRST_COMPARED)
        epoch.check()
        island = epoch.island
        random = np.random.default_rng([at, island.first_replica, epoch.task.seed])
        leader = island.energies.argmin()
        best = _in_every_lane(island.best, leader)
        count, group = _groups(epoch.model, _disagreements(best, random, epoch))
        compared = island.memory["compared"] + (1 if count < _GROUPS * len(best) else -1)
        epoch.remember(compared=min(max(compared, 1), island.replicas))
        if count > 1:
            flips = self._anneal(to_spins(best, 0), group, count, random, epoch)
            epoch.keep_best(island.best ^ flips[group] & np.uint64(1) << np.uint64(leader))

    def run(self, stage: Stage, first: int, last: int, epoch: Epoch) -> None:
        """All of a stage's work is done when it opens."""

    def _anneal(
        self, spins: Spins, group: Indices, count: int, random: np.random.Generator, epoch: Epoch
    ) -> Words:
        """Which groups to flip, in every lane."""
        whole, replicas = cast(LaneEngine, epoch.task.engine), epoch.island.replicas
        model, unit = _tied(whole, spins, group, count)
        engine = LaneEngine(Network(model, Exponential(), Sweep(1 - whole.gate)), like=whole)
        block = engine.block(int(random.integers(2**63)), 0, replicas)
        block.load(random.bit_generator.random_raw(count))
        epoch.counts.update(self._reheating.cool(block, _SWEEPS, _HEAT, 1 / unit))
        words, best = block.words(), np.zeros(count, np.uint64)
        for _ in range(_MERGES):
            differs = merging.differences(model, best, words, replicas)
            words = merging.merge(model, best, differs, replicas, epoch.check)
            best = _in_every_lane(words, energies(model, words, replicas).argmin())
        return best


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


def _tied(engine: LaneEngine, spins: Spins, group: Indices, count: int) -> tuple[IsingModel, float]:
    """The model of the groups, where -1 flips one, in whole multiples of the unit returned."""
    start, neighbour, weight, bias = engine.model.synapses
    own = np.repeat(np.arange(len(bias)), np.diff(start))
    between = np.flatnonzero(group[own] < group[neighbour])
    p, q = own[between], neighbour[between]
    fields = np.bincount(group, bias * spins, count)
    tied = IsingModel.from_couplings(
        fields, group[p], group[q], weight[between] * spins[p] * spins[q]
    )
    # Rounding at most doubles a field, which must still fit the engine's integers.
    largest = (abs(tied.matrix).sum(axis=1) + abs(fields)).max()
    room = min(largest_field(engine.layout.rows.weight.dtype) // 2, 2**50)
    unit = max(engine.layout.unit, largest / room)
    whole = tied.synapses._replace(
        weight=np.rint(tied.synapses.weight / unit), bias=np.rint(fields / unit)
    )
    return IsingModel(whole), unit
