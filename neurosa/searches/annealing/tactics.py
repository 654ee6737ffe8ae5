"""The tactics that suit any network: anneals from random spins, and anneals that merge."""

import math

from neurosa.backends.engine import Engine
from neurosa.ensemble.island import Epoch
from neurosa.ensemble.plain import Cooling
from neurosa.ensemble.tactic import Stage, Tactic
from neurosa.searches.annealing import breeding, merging
from neurosa.searches.annealing.reheating import Reheating

_FIRST_ANNEAL = 0.3
"""The least share of a round for its anneal from random spins."""
_SHORTEST_CYCLE = 400
"""A cycle of fewer sweeps cools too quickly to improve on its parent."""
_MERGES_PER_CYCLE = 2
_MERGES_TO_CLOSE = 4
_CLOSING_SHARE = 0.12
"""A budget of which the closing merges would take more than this does not merge at all."""
_CYCLES_PER_ROOT_SWEEP = 0.17
_REHEATS = (0.25, 0.4, 0.55)
"""How far the cycles reheat in turn: 0 is the schedule's coldest and 1 its hottest, in logs."""
_MIXING = (1, 0, 2, 1)
"""In turn, a replica takes 1 / 2^k of the spins on which its partner differs; none for 0."""


class Restarts(Tactic):
    """Plain anneals from random spins: one to a round, or many of `length` sweeps."""

    def __init__(self, name: str, cooling: Cooling, length: int | None = None) -> None:
        self.name, self._cooling, self._length = name, cooling, length

    def stages(self, sweeps: int, budget: int) -> int:
        return 1 if self._length is None else max(sweeps // self._length, 1)

    def open(self, stage: Stage, epoch: Epoch) -> None:
        if stage.sweeps.start:
            breeding.restart(stage.sweeps.start, epoch)

    def run(self, stage: Stage, first: int, last: int, epoch: Epoch) -> None:
        start, length = stage.sweeps.start, len(stage.sweeps)
        epoch.block.tilt(0.0)
        epoch.anneal(first, last, lambda at: self._cooling(((at - start) / length).clip(0, 1)))
        # A single network forgets its best when it is loaded anew, as it may be at any epoch.
        if stage.round == 1 or last == stage.sweeps.stop or epoch.task.engine.width == 1:
            epoch.keep_best(epoch.block.best())


class Merges(Tactic):
    """One anneal from random spins, then cycles: cross with a partner, reheat, cool, merge.

    The constants were chosen on Gset and NeuroBench together.
    """

    def __init__(self, name: str, cooling: Cooling, engine: Engine) -> None:
        self.name, self._reheating = name, Reheating(cooling)
        self._merge_sweeps = merging.cost_in_sweeps(engine)

    def prepare(self, engine: Engine) -> None:
        merging.prepare(engine.model)

    def aids_of(self, stages: int) -> tuple[str, ...]:
        return ("heating by weight", *("reheating", "merging") * (stages > 1))

    def _affords(self, budget: int) -> bool:
        return _MERGES_TO_CLOSE * self._merge_sweeps <= _CLOSING_SHARE * budget

    def _may_merge(self, stage: Stage) -> bool:
        """Not if a time limit has since left the stage too few sweeps to be worth its merges."""
        is_long = len(stage.sweeps) >= _MERGES_PER_CYCLE * self._merge_sweeps
        return is_long and self._affords(stage.budget)

    def stages(self, sweeps: int, budget: int) -> int:
        cycle = max(_SHORTEST_CYCLE, 2 * _MERGES_PER_CYCLE * self._merge_sweeps)
        cycles = min(
            _CYCLES_PER_ROOT_SWEEP * math.sqrt(sweeps), (1 - _FIRST_ANNEAL) * sweeps / cycle
        )
        return 1 + int(cycles) * self._affords(budget)

    def share(self, index: int, count: int) -> float:
        first = max(_FIRST_ANNEAL, 1 / count)
        return first + (1 - first) * (index - 1) / max(count - 1, 1) if index else 0.0

    def closing_sweeps(self, count: int, budget: int) -> int:
        return _MERGES_TO_CLOSE * self._merge_sweeps * (count > 1 and self._affords(budget))

    def open(self, stage: Stage, epoch: Epoch) -> None:
        at = stage.sweeps.start
        if not stage.number:
            if at:
                breeding.restart(at, epoch)
        elif self._may_merge(stage):
            wanted = 1 - stage.number / (stage.stages - 1)
            breeding.cross(at, wanted, _MIXING[stage.number % len(_MIXING)], epoch)

    def run(self, stage: Stage, first: int, last: int, epoch: Epoch) -> None:
        heat = _REHEATS[stage.number % len(_REHEATS)] if stage.number else None
        self._reheating.anneal(stage.sweeps, heat, first, last, epoch)
        if stage.round == 1 and not stage.number and last < stage.sweeps.stop:
            epoch.keep_best(epoch.block.words())  # there is no other best so far yet

    def close(self, stage: Stage, epoch: Epoch) -> None:
        if not stage.number:
            breeding.settle(epoch)
        elif not self._may_merge(stage):
            epoch.keep_best(epoch.block.words())
        else:
            breeding.adopt(epoch)
            if stage.is_last and stage.round > 1:
                breeding.archive(epoch)


def one_anneal(engine: Engine, cooling: Cooling) -> list[Tactic]:
    """For a run that must follow the schedule to the letter."""
    return [Restarts("one anneal", cooling)]
