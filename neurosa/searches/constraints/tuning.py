"""The tactics for models with sums.

No one temperature or pace of adaptation suits a knapsack, a cover and a formula alike. So every
lane anneals with settings of its own, and after each anneal the worse lanes take up those of the
better, a little altered.
"""

import itertools
import math

import numpy as np

from neurosa.backends.engine import Engine
from neurosa.backends.numba.sums.engine import SumBlock, SumEngine, Tuning
from neurosa.ensemble.island import Epoch
from neurosa.ensemble.plain import Cooling
from neurosa.ensemble.tactic import Stage, Tactic
from neurosa.kernels.arrays import Floats, Words
from neurosa.model.ising import IsingModel
from neurosa.model.sums import Sums
from neurosa.model.words import to_words
from neurosa.searches.annealing import breeding, merging
from neurosa.searches.annealing.tactics import Merges, Restarts
from neurosa.searches.constraints.lane_settings import (
    Settings,
    evolved,
    first_places,
    first_ranges,
    settings_at,
    with_scouts,
)
from neurosa.searches.constraints.propagation import greedy

_COOLING = 4.0
"""The factor by which each anneal cools."""
_FIXED_COOLING = 2.0
"""Where no weight adapts, the fitted temperatures are closer, and an anneal cools by only this."""
_WIDEST_SPAN = 1e13
"""A part of the schedule that is so much colder than its hottest is a quench."""
_SHORTEST_ANNEAL = 250
"""An anneal should have this many sweeps, and one for each pair. Where a budget allows fewer, the
weights adapt faster, so that the anneal still ends feasible."""
_SHORTEST_PIECE_SECONDS = 0.003
"""A piece of an anneal nominally lasts this long, so that starting and scoring it cost little."""
_MOST_PIECES = 16
"""A lane's settings change from piece to piece of an anneal."""
_MOST_TO_SCOUT = 64
"""With more pairs than this, hot lanes find nothing, and their spikes slow the whole block."""
_FEWEST_TO_MERGE = 200
"""A model with fewer pairs is solved before merging could pay."""
_SWEEPS_PER_MERGE = 8
"""An anneal is followed by merges if it took so many times as long as they do."""
_LARGE = 500
"""From this many pairs up, a model whose weights are all fixed does best with long anneals."""
_FEWEST_FOR_GREED = 1000
"""A model with fewer pairs has the sweeps to pass a greedy answer in a fraction of a second."""


class SelfTuning(Tactic):
    """Anneals from random spins, whose settings evolve."""

    name = "self-tuning"

    def __init__(self, cooling: Cooling, engine: SumEngine, sums: Sums) -> None:
        self._greedy = _greedy_start(engine.model, sums)
        self.aids = (self.name,) if self._greedy is None else (self.name, "greedy start")
        self._merging_sweeps = math.inf
        if _falls_into_regions(engine.model, sums):
            self._merging_sweeps = _SWEEPS_PER_MERGE * merging.cost_in_sweeps(engine)
            self.aids += ("merging",)
        self._piece = _SHORTEST_PIECE_SECONDS / engine.sweep_seconds
        self._length = max(_SHORTEST_ANNEAL, self._piece, engine.model.size)
        self._scouts = engine.model.size <= _MOST_TO_SCOUT and sums.adapts.any()
        self._most_pieces = _MOST_PIECES if sums.adapts.sum() > 1 else 1

        temperatures = cooling(np.linspace(0, 1, 257))
        hottest = temperatures.max()
        self._coldest = temperatures[temperatures >= hottest / _WIDEST_SPAN].min()
        span = hottest / self._coldest
        self._cooling = min(span, _COOLING if sums.adapts.any() else _FIXED_COOLING)
        self._ranges = first_ranges(sums, max(span / _COOLING, 1))

    def prepare(self, engine: Engine) -> None:
        if "merging" in self.aids:
            merging.prepare(engine.model)

    def stages(self, sweeps: int, budget: int) -> int:
        return max(int(min(sweeps ** (1 / 3) / 3, sweeps / self._length)), 1)

    def open(self, stage: Stage, epoch: Epoch) -> None:
        if stage.sweeps.start:
            breeding.restart(stage.sweeps.start, epoch)
        if self._greedy is not None and not epoch.island.first_replica:
            # One replica holds it as its best, so that the others' answers still vary.
            epoch.keep_best(epoch.island.best & ~np.uint64(1) | self._greedy, credited=False)
        _block(epoch).stiffen(self._settings(stage, epoch).firmness.clip(min=1))
        epoch.remember(reached=epoch.island.reached)
        epoch.begin_round()  # so that `reached` tells how each lane does in this anneal alone

    def run(self, stage: Stage, first: int, last: int, epoch: Epoch) -> None:
        block, settings = _block(epoch), self._settings(stage, epoch)
        start, length = stage.sweeps.start, len(stage.sweeps)
        pieces = min(max(int(length / self._piece), 1), self._most_pieces)
        ends = np.linspace(start, start + length, pieces + 1).clip(first, last)
        sweeps = np.ceil(ends).astype(int).tolist()

        def schedule(position: Floats) -> Floats:
            return self._coldest * self._cooling ** (1 - (position - start) / length)

        for piece, (begin, end) in enumerate(itertools.pairwise(sweeps), 1):
            if end > begin:
                block.tune(settings.tuning(piece / pieces, max(_SHORTEST_ANNEAL / length, 1)))
                epoch.anneal(begin, end, schedule)
        block.tune(Tuning())

    def close(self, stage: Stage, epoch: Epoch) -> None:
        island = epoch.island
        places = evolved(island.memory[self.name], island.reached, _generator(stage, epoch))
        epoch.island = island._replace(reached=np.minimum(island.reached, island.memory["reached"]))
        epoch.remember(**{self.name: places})
        if len(stage.sweeps) >= self._merging_sweeps:
            _merge_all(epoch)

    def _settings(self, stage: Stage, epoch: Epoch) -> Settings:
        # A checkpoint of release 0.2 holds two more settings for each lane, so they are drawn anew.
        if len(epoch.island.memory.get(self.name, ())) != len(Settings._fields):
            epoch.remember(**{self.name: first_places(_generator(stage, epoch))})
        settings = settings_at(self._ranges, epoch.island.memory[self.name])
        return with_scouts(settings, self._ranges) if self._scouts else settings


def _greedy_start(model: IsingModel, sums: Sums) -> Words | None:
    if model.size < _FEWEST_FOR_GREED or not sums.hard.any():
        return None
    spins = greedy(model)
    return None if spins is None or model.broken(spins).any() else to_words(spins[None])


def _block(epoch: Epoch) -> SumBlock:
    assert isinstance(epoch.block, SumBlock)
    return epoch.block


def _generator(stage: Stage, epoch: Epoch) -> np.random.Generator:
    return np.random.default_rng(
        [stage.sweeps.stop, epoch.island.first_replica, 2, epoch.task.seed]
    )


def _falls_into_regions(model: IsingModel, sums: Sums) -> bool:
    """Whether the model is so sparse that two good states may differ on separate regions."""
    links = len(model.synapses.weight) + (np.diff(sums.start) ** 2.0).sum()
    return model.size >= _FEWEST_TO_MERGE and bool(links < model.size**2 / 4)


def _merge_all(epoch: Epoch) -> None:
    """Merge the replicas' best states in pairs, and the results in pairs, down to one."""
    words, count = epoch.island.best, epoch.island.replicas
    while count > 1:
        half = count // 2
        count -= half
        differs = merging.differences(epoch.model, words, words >> np.uint64(count), half)
        words = merging.merge(epoch.model, words, differs, half, epoch.check)
    epoch.keep_best(words, credited=False)


def sum_tactics(engine: Engine, cooling: Cooling) -> list[Tactic]:
    sums = engine.model.sums
    assert sums is not None
    tactics: list[Tactic] = [
        SelfTuning(cooling, engine, sums)
        if isinstance(engine, SumEngine)
        else Restarts("plain", cooling)
    ]
    if _falls_into_regions(engine.model, sums) and not sums.adapts.any():
        tactics.insert(
            0 if engine.model.size >= _LARGE else len(tactics), Merges("merging", cooling, engine)
        )
    return tactics
