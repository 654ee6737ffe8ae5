"""The tactics of the dense kernel, whose one network breeds a population of states in turn.

On a dense graph two states differ in one connected region, so merging gains nothing. Here a round
anneals a few founders from random spins. Each later stage starts where two members agree, with
random spins elsewhere, and anneals that from a lower heat.
"""

import math
from functools import partial

import numpy as np
from numpy.typing import NDArray

from neurosa.annealers.base import FROZEN, QUENCH, Span
from neurosa.backends.engine import Engine
from neurosa.backends.numba.dense.engine import DenseBlock, DenseEngine
from neurosa.ensemble.island import Epoch
from neurosa.ensemble.plain import Cooling
from neurosa.ensemble.tactic import Stage, Tactic
from neurosa.kernels.arrays import Floats
from neurosa.searches.annealing.tactics import Restarts
from neurosa.searches.dense import splicing

States = NDArray[np.bool_]
"""One state, or a row for each of several: true where the spin is -1."""

_STAGES_PER_ROOT_SWEEP = 1.2
"""A longer round has both more stages and longer ones: their number grows as its square root."""
_SHORTEST_STAGE = 80
"""In fewer sweeps, an anneal cannot settle the spins on which two members differ."""
_FEWEST_STAGES = 12
"""A round with no room for this many stages is one anneal."""
_STAGES_PER_FOUNDER = 20
"""With fewer, the round would end before its population has drawn together."""
_FOUNDERS_SHARE = 0.35
"""The founders are annealed in this first share of a round."""
_FOUNDERS_HEAT = 0.8
"""A *heat* places a temperature between the schedule's coldest (0) and hottest (1), in logs."""
_REHEATS = (0.35, 0.5, 0.65)
"""The stages after the founders begin at these heats in turn."""
_LAST_COLD = 0.6
"""An anneal ends at this share of the schedule's coldest temperature."""
_QUENCH_SWEEPS = 4
_KIN = 0.02
"""States that differ in fewer than this share of their spins compete for one place."""
_SPLICES_PER_STAGE = 3
"""A stage sweeps for at least so many times as long as its splice takes."""
_CHEAP_SPLICING = 600
"""Up to this many spins, splicing costs so little that it is the first choice."""
_FEW_STRONG_COUPLINGS = 10
"""In a larger model, splicing comes first if no more than this many couplings of a spin matter.
Among many couplings alike it gains nothing."""
_COLD_FIRST, _COLD_LAST = 1.25, 0.7
"""A cold restart falls between these multiples of the schedule's coldest temperature."""
_COLD_SWEEPS = 5000
"""Restarts of this length do best where good states share nothing for crossing to keep."""
_GRID = np.linspace(0, 1, 257)


class Crosses(Tactic):
    name = "crossing"
    aids: tuple[str, ...] = ("reheating", "crossing")

    def __init__(self, cooling: Cooling, shortest_stage: int = _SHORTEST_STAGE) -> None:
        self._hot, self._cold = _span(cooling)
        self._shortest_stage, self.shortest = shortest_stage, 2 * _FEWEST_STAGES * shortest_stage

    def stages(self, sweeps: int, budget: int) -> int:
        count = min(int(_STAGES_PER_ROOT_SWEEP * math.sqrt(sweeps)), sweeps // self._shortest_stage)
        return count if count >= _FEWEST_STAGES else 1

    def share(self, index: int, count: int) -> float:
        founders = _founders(count)
        if index < founders:
            return _FOUNDERS_SHARE * index / founders
        return _FOUNDERS_SHARE + (1 - _FOUNDERS_SHARE) * (index - founders) / (count - founders)

    def open(self, stage: Stage, epoch: Epoch) -> None:
        size = epoch.model.size
        if not stage.number:
            epoch.remember(members=np.zeros((0, size), bool), member_energies=np.zeros(0))
        if not stage.sweeps.start:
            return  # the search has loaded its start state
        seed = [stage.sweeps.start, epoch.island.first_replica, 2, epoch.task.seed]
        generator, members = np.random.PCG64(seed), epoch.island.memory["members"]
        words = generator.random_raw(size)
        if not _is_founder(stage, epoch):
            first, second = generator.random_raw(2).tolist()
            second = first + 1 + second % (len(members) - 1)
            one, other = members[first % len(members)], members[second % len(members)]
            words = one ^ (words & _differences(other, one, epoch))
        epoch.block.load(words)

    def run(self, stage: Stage, first: int, last: int, epoch: Epoch) -> None:
        reheat = _REHEATS[stage.number % len(_REHEATS)]
        heat = _FOUNDERS_HEAT if _is_founder(stage, epoch) else reheat
        top = self._cold ** (1 - heat) * self._hot**heat
        cooling = max(len(stage.sweeps) - _QUENCH_SWEEPS, len(stage.sweeps) // 2)
        rate = math.log(_LAST_COLD * self._cold / top) / max(cooling, 1)

        def schedule(position: Floats) -> Floats:
            done = position - stage.sweeps.start
            return np.where(done <= cooling, top * np.exp(rate * done), FROZEN)

        epoch.anneal(first, last, schedule)
        if stage.round == 1 and not stage.number and last < stage.sweeps.stop:
            epoch.keep_best(epoch.block.best())  # there is no other best so far yet

    def close(self, stage: Stage, epoch: Epoch) -> None:
        state, energy = self._offspring(stage, epoch)
        if energy < epoch.island.memory["member_energies"].min(initial=np.inf):
            epoch.keep_best(state.astype(np.uint64))
        _admit(state, energy, _founders(stage.stages), epoch)

    def _offspring(self, stage: Stage, epoch: Epoch) -> tuple[States, float]:
        """The state that a stage has made, and its energy."""
        assert isinstance(epoch.block, DenseBlock)
        return epoch.block.best().astype(bool), epoch.block.least_energy()


class Splices(Crosses):
    """Each new state also takes whole clusters of spins from a member, where that helps."""

    name = "splicing"
    aids = (*Crosses.aids, "splicing")

    def __init__(self, cooling: Cooling, engine: DenseEngine) -> None:
        sweeps = _SPLICES_PER_STAGE * splicing.seconds(engine.model) / engine.sweep_seconds
        super().__init__(cooling, max(int(sweeps), _SHORTEST_STAGE))
        self._model = engine.model

    def prepare(self, engine: Engine) -> None:
        splicing.splice(self._model, np.ones(self._model.size, np.int8), np.zeros(0, bool))

    def _offspring(self, stage: Stage, epoch: Epoch) -> tuple[States, float]:
        state, energy = super()._offspring(stage, epoch)
        if not len(members := epoch.island.memory["members"]):
            return state, energy
        differs = _differences(members[stage.number % len(members)], state, epoch)
        spins = 1 - 2 * state.astype(np.int8)
        energy += splicing.splice(self._model, spins, differs)
        return spins < 0, energy


def _span(cooling: Cooling) -> Span:
    """The schedule's hottest temperature, and its last before the quench."""
    temperatures = cooling(_GRID)
    warm = temperatures[: max(np.count_nonzero(temperatures > FROZEN), 1)]
    return Span(float(warm.max()), float(warm[-1]))


def _cold_fall(cold: float, share: Floats) -> Floats:
    falling = cold * (_COLD_FIRST + (_COLD_LAST - _COLD_FIRST) * share)
    return np.where(share < 1 - QUENCH, falling, FROZEN)


def _founders(stages: int) -> int:
    return 2 + stages // _STAGES_PER_FOUNDER


def _is_founder(stage: Stage, epoch: Epoch) -> bool:
    return stage.number < _founders(stage.stages) or len(epoch.island.memory["members"]) < 2


def _differences(others: States, state: States, epoch: Epoch) -> States:
    """Where others differ from the state, or from its mirror image if that is nearer."""
    differs = others ^ state
    if epoch.model.is_symmetric:
        differs ^= 2 * differs.sum(axis=-1, keepdims=True) > len(state)
    return differs


def _admit(state: States, energy: float, places: int, epoch: Epoch) -> None:
    """Give a state the place of its worse kin, or else a free one, or that of the worst member."""
    members, energies = epoch.island.memory["members"], epoch.island.memory["member_energies"]
    if len(members) == places and energy >= energies.max():
        return
    distances = _differences(members, state, epoch).sum(axis=1)
    if distances.min(initial=len(state)) < _KIN * len(state):
        leaving = int(distances.argmin())
    else:
        leaving = int(energies.argmax()) if len(members) == places else len(members)
    if leaving == len(members) or energy < energies[leaving]:
        stays = np.arange(len(members)) != leaving
        epoch.remember(
            members=np.vstack([members[stays], state]),
            member_energies=np.append(energies[stays], energy),
        )


def dense_tactics(engine: Engine, cooling: Cooling) -> list[Tactic]:
    assert isinstance(engine, DenseEngine)
    model, tactics = engine.model, [Crosses(cooling), Splices(cooling, engine)]
    if model.size <= _CHEAP_SPLICING or splicing.strong_couplings(model) <= _FEW_STRONG_COUPLINGS:
        tactics.reverse()
    restarts = Restarts("cold restarts", partial(_cold_fall, _span(cooling).cold), _COLD_SWEEPS)
    # Trials that are too short for the first tactic must not go ahead without it.
    restarts.shortest = max(_COLD_SWEEPS, tactics[0].shortest)
    return [*tactics, restarts]
