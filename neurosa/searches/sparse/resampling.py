"""Population annealing: as the replicas cool, the worst give way to copies of the best.

Copies draw thresholds of their own, and soon part. The temperature falls by the same factor in each
sweep, with strongly coupled pairs heated more. Then all pairs cool alike, and are quenched. The
replicas end in one valley, so a round is many such anneals, whose best states are merged.
"""

import math

import numpy as np

from neurosa.annealers.base import FROZEN
from neurosa.backends.engine import Engine
from neurosa.ensemble.island import Epoch
from neurosa.ensemble.plain import Cooling
from neurosa.ensemble.tactic import Stage, Tactic
from neurosa.kernels.arrays import Floats
from neurosa.model.words import take_lanes
from neurosa.searches.annealing import breeding, merging
from neurosa.searches.annealing.reheating import Reheating

_LEAST_LENGTH = 1500
"""An anneal has a sweep for each spin, and at least so many unless its round is shorter."""
_STARTS = ((0.5, 0.7), (0.4, 0.9), (0.55, 0.5))
"""The anneals take these in turn, since each favours other valleys: the first temperature, as a
share of the schedule's hottest, and the power of its weight by which a pair is heated."""
_WARMING = 1 / 12
"""A shorter anneal freezes sooner, so it starts hotter by this power of how much shorter it is."""
_LEVEL_SHARE = 0.2
"""For this last share of an anneal, all pairs are heated alike."""
_LEVEL_HEAT = 0.15
"""The heat at which that last part begins."""
_LEVEL_FALL = 0.6
"""The share of its first temperature that the last part loses before the quench."""
_QUENCH_SWEEPS = 4
_REPLACED = 0.25
"""The share of the replicas that each selection replaces."""
_SELECTIONS_PER_ROOT_SWEEP = 0.65
"""With more selections, the replicas crowd into the widest valley before the deepest one shows."""
_FEWEST_SELECTIONS = 20
"""A short anneal needs so many to make up for its haste."""
_CALL_SECONDS = 5e-5
"""What a selection costs beside scoring. The sweeps between two last at least as long as one."""


class Resamples(Tactic):
    first = 80

    def __init__(self, name: str, cooling: Cooling, engine: Engine) -> None:
        self.name, self._temperature = name, Reheating(cooling).temperature
        self._length = max(engine.model.size, _LEAST_LENGTH)
        self.longest = len(_STARTS) * self._length
        seconds = _CALL_SECONDS + engine.scoring_seconds / 2
        self._fewest = math.ceil(seconds / engine.seconds_for(engine.width))

    def prepare(self, engine: Engine) -> None:
        merging.prepare(engine.model)
        take_lanes(np.zeros(0, np.uint64), np.zeros(0, np.int64))

    def aids_of(self, stages: int) -> tuple[str, ...]:
        return ("heating by weight", "resampling", *("merging",) * (stages > 1))

    def stages(self, sweeps: int, budget: int) -> int:
        return max(round(sweeps / self._length), 1)

    def open(self, stage: Stage, epoch: Epoch) -> None:
        if stage.sweeps.start:
            breeding.restart(stage.sweeps.start, epoch)

    def run(self, stage: Stage, first: int, last: int, epoch: Epoch) -> None:
        whole, (start, tilt) = stage.sweeps, _STARTS[stage.number % len(_STARTS)]
        selections = max(_SELECTIONS_PER_ROOT_SWEEP * math.sqrt(len(whole)), _FEWEST_SELECTIONS)
        period = max(int(len(whole) / selections), self._fewest)
        quench = whole.stop - min(_QUENCH_SWEEPS, -(-len(whole) // 3))
        level = quench - int(_LEVEL_SHARE * (quench - whole.start))
        hot = start * self._temperature(1) * max(_LEAST_LENGTH / len(whole), 1) ** _WARMING
        cold, warm = self._temperature(0), self._temperature(_LEVEL_HEAT)

        def tilted(position: Floats) -> Floats:
            return hot * (cold / hot) ** ((position - whole.start) / (level - whole.start))

        def levelled(position: Floats) -> Floats:
            share = (position - level) / max(quench - level, 1)
            return np.where(position > quench, FROZEN, warm * (1 - _LEVEL_FALL * share))

        while first < last:
            due = first + period - (first - whole.start) % period
            end = min(due, last, level if first < level else last)
            epoch.block.tilt(tilt if first < level else 0.0)
            epoch.anneal(first, end, tilted if first < level else levelled)
            if end == due < quench:
                _select(epoch)
            first = end
        if stage.round == 1 and not stage.number and last < whole.stop:
            epoch.keep_best(epoch.block.words())  # there is no other best so far yet

    def close(self, stage: Stage, epoch: Epoch) -> None:
        earlier = epoch.island
        breeding.settle(epoch)
        if stage.stages > 1:
            breeding.challenge((earlier, epoch.task.neighbour), epoch)


def _select(epoch: Epoch) -> None:
    words, replicas = epoch.block.words(), epoch.island.replicas
    order = epoch.task.engine.energies(words, replicas).argsort(kind="stable")
    sources, replaced = np.arange(replicas), int(_REPLACED * replicas)
    sources[order[replicas - replaced :]] = order[:replaced]
    epoch.block.load(take_lanes(words, sources))
