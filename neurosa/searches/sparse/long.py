"""The search for a budget that is short for the size of the model: one long anneal on each core.

The budget sets the default number of replicas, and the number of replicas then sets the kernel. So
a result's settings, which name the replicas, repeat its run.
"""

import math

import numpy as np

from neurosa.annealers.base import FROZEN
from neurosa.backends.engine import Engine
from neurosa.backends.numba.single.engine import SingleEngine
from neurosa.ensemble.island import Epoch
from neurosa.ensemble.plain import Cooling
from neurosa.ensemble.setup import Setup
from neurosa.ensemble.tactic import Stage, Tactic
from neurosa.kernels.arrays import Floats, Words
from neurosa.network import Network
from neurosa.searches.annealing import breeding, merging
from neurosa.searches.request import LANE_SECONDS, Request, default_sweeps

_FEWEST_PAIRS = 2000
"""On a smaller model, lanes have sweeps to spare under any budget worth giving."""
_MOST_NETWORKS = 32
"""More networks than this would cost more than a block of lanes."""
_SHORT = 320
"""A budget is short if it buys one network fewer sweeps than this times the pairs, over their mean
degree. With fewer couplings, the merges of one network keep up with those of lanes for longer."""
_SHORT_IF_LIGHT = 40
"""This takes its place where the weights are a unit or two, since lanes are then far quicker."""
_ROUND_PER_PAIR = 20
"""Beyond so many sweeps for each pair, several anneals that merge do better than one."""

_FIRST_SHARE = 0.7
"""The first anneal takes this share of a round. Lattices would gain from more cycles, and random
graphs from fewer."""
_FIRST_HEAT = 0.64
"""An anneal begins at a share of the schedule's hottest temperature. Hot sweeps fire the most
spikes, and so cost this kernel the most."""
_REHEATS = (0.35, 0.6, 0.45, 0.8)
"""The cycles begin at these shares in turn. Cool ones suit random graphs, and hot ones lattices."""
_LAST_COLD = 0.5
"""Every anneal cools to this share of the schedule's coldest temperature."""
_TILT, _TILTED_SHARE = 0.5, 0.8
"""Hubs would freeze before other pairs. So for that share of an anneal, each pair is heated by its
total weight to this power."""
_QUENCH_SWEEPS = 5
"""An anneal ends with so many sweeps at zero temperature, or with a fifth of its own if fewer."""
_SHORTEST_CYCLE = 25
"""A cycle of fewer sweeps would spend more time on its merge than on them."""
_CYCLE_PER_ROOT_SWEEP = 0.45
"""A longer round has both more cycles and longer ones."""
_CYCLES_BETWEEN_EXCHANGES = 4
"""Merging with the next core's state can cost as much as a short cycle."""
_SWEEPS_BETWEEN_SCORES = 1000
"""Scoring costs up to 50 sweeps, so progress is reported only this often."""
_CLOSING_SWEEPS = 50
"""The merges and the scoring after the last sweep take about as long as so many sweeps."""
_GRID = np.linspace(0, 1, 257)


def setup(network: Network, request: Request, is_light: bool) -> Setup | None:
    """None where lanes serve better. `is_light` says whether the weights are a unit or two."""
    if not (request.is_fast and request.wants_aids) or network.model.size < _FEWEST_PAIRS:
        return None
    engine = SingleEngine(network)
    if request.replicas is None and not _is_short(engine, request, is_light):
        return None
    replicas = request.replicas or min(request.cores, _MOST_NETWORKS)
    if replicas > _MOST_NETWORKS or request.has_own_schedule(network):
        return None
    return request.setup(engine, network.annealer, replicas, _tactics)


def _is_short(engine: SingleEngine, request: Request, is_light: bool) -> bool:
    if request.time_limit is None:
        sweeps = default_sweeps(engine, LANE_SECONDS)
    else:
        sweeps = int(request.time_limit / engine.sweep_seconds)
    if request.sweeps is not None and (request.time_limit is None or request.sweeps < sweeps):
        return False  # where sweeps end the run, every further replica is a gain
    short = _SHORT_IF_LIGHT if is_light else _SHORT
    return sweeps * engine.model.synapse_count < short * engine.model.size**2


def _tactics(engine: Engine, cooling: Cooling) -> list[Tactic]:
    return [LongAnneal(engine, cooling)]


class LongAnneal(Tactic):
    """One anneal from random spins, then short cycles: reheat, cool, merge with the old state."""

    name = "long anneal"

    def __init__(self, engine: Engine, cooling: Cooling) -> None:
        temperatures = cooling(_GRID)
        self._hot, self._cold = temperatures.max(), temperatures[temperatures > FROZEN].min()
        self.shortest = self.longest = _ROUND_PER_PAIR * engine.model.size

    def prepare(self, engine: Engine) -> None:
        merging.prepare(engine.model)

    def aids_of(self, stages: int) -> tuple[str, ...]:
        return ("heating by weight", *("reheating", "merging") * (stages > 1))

    def stages(self, sweeps: int, budget: int) -> int:
        cycle = max(_SHORTEST_CYCLE, _CYCLE_PER_ROOT_SWEEP * math.sqrt(sweeps))
        return 1 + int((1 - _FIRST_SHARE) * sweeps / cycle)

    def share(self, index: int, count: int) -> float:
        return _FIRST_SHARE + (1 - _FIRST_SHARE) * (index - 1) / (count - 1) if index else 0.0

    def closing_sweeps(self, count: int, budget: int) -> int:
        return _CLOSING_SWEEPS

    def open(self, stage: Stage, epoch: Epoch) -> None:
        if stage.number:
            epoch.block.load(epoch.island.parents)
        elif stage.sweeps.start:
            breeding.restart(stage.sweeps.start, epoch)

    def run(self, stage: Stage, first: int, last: int, epoch: Epoch) -> None:
        heat = _REHEATS[stage.number % len(_REHEATS)] if stage.number else _FIRST_HEAT
        whole, top = stage.sweeps, math.sqrt(heat * self._hot)
        fall = top - math.sqrt(_LAST_COLD * self._cold)
        cooling = len(whole) - min(_QUENCH_SWEEPS, -(-len(whole) // 5))
        level = whole.start + int(_TILTED_SHARE * len(whole))

        def schedule(position: Floats) -> Floats:
            """The root falls in a straight line, which leaves small weights time to settle."""
            done = position - whole.start
            return np.where(done > cooling, FROZEN, (top - fall * done / max(cooling, 1)) ** 2)

        epoch.block.tilt(_TILT)
        epoch.anneal(first, min(last, level), schedule)
        epoch.block.tilt(0.0)
        epoch.anneal(max(first, level), last, schedule)
        if stage.round == 1 and not stage.number and last < whole.stop and _is_due(first, last):
            epoch.keep_best(epoch.block.words())  # there is no other best so far yet

    def close(self, stage: Stage, epoch: Epoch) -> None:
        if not stage.number:
            breeding.settle(epoch)
            return
        parents, neighbour = epoch.island.parents, epoch.task.neighbour
        parents = _merged(parents, parents ^ epoch.block.words(), epoch)
        exchanges = stage.is_last or stage.number % _CYCLES_BETWEEN_EXCHANGES == 0
        if exchanges and epoch.is_in_step and neighbour.first_replica != epoch.island.first_replica:
            differs = merging.differences(epoch.model, parents, neighbour.parents, 1)
            parents = _merged(parents, differs, epoch)
        epoch.island = epoch.island._replace(parents=parents)
        if stage.is_last or _is_due(stage.sweeps.start, stage.sweeps.stop):
            epoch.keep_best(parents)
        if stage.is_last and stage.round > 1:
            breeding.archive(epoch)


def _is_due(first: int, last: int) -> bool:
    """Whether a state should be scored after these sweeps."""
    return not first or first // _SWEEPS_BETWEEN_SCORES < last // _SWEEPS_BETWEEN_SCORES


def _merged(words: Words, differs: Words, epoch: Epoch) -> Words:
    return merging.merge(epoch.model, words, differs, 1, epoch.check)
