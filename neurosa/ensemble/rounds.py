"""The strategy of the default search: rounds, each spent on one tactic and divided into stages.

The last round stretches when a time limit revises the number of sweeps.
"""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from neurosa.ensemble.island import Epoch, Island, Move
from neurosa.ensemble.pace import Ramp
from neurosa.ensemble.plain import Strategy
from neurosa.ensemble.tactic import Stage, Tactic
from neurosa.ensemble.trials import WARM_UP, Outcome, Plan, next_rounds

_SLACK = 0.3
"""A round takes the rest of the budget if it would leave less than this share of its own length."""
_MOST_SLACK = 0.05
"""It never takes more than this share of the budget so, since that may be meant for polishing."""


class Round(NamedTuple):
    """The round under way."""

    number: int = 0
    first: int = 0
    last: int | None = 0
    """The sweeps between which the round lies. None is the end of the budget."""
    begin: float = 0.0
    """The share of the budget spent before the round."""
    stages: int = 0
    stage: int = 0
    begun: bool = False
    """Whether that stage has been opened."""
    tactic: str = ""
    phase: int = WARM_UP


class Rounds(Strategy):
    def __init__(self, tactics: Mapping[str, Tactic]) -> None:
        self._tactics = tactics
        self._round = Round()
        self._planned: list[Plan] = []
        self._outcomes: list[Outcome] = []
        self._spent: dict[str, int] = {}
        self._aids: tuple[str, ...] = ()

    def saved(self) -> Any:
        planned, outcomes, spent = list(self._planned), list(self._outcomes), dict(self._spent)
        lists = {"planned": planned, "outcomes": outcomes, "aids": self._aids}
        return {"round": self._round, "spent": spent, **lists}

    def restore(self, saved: Any, goes_on: bool) -> bool:
        now, planned = Round(*saved["round"]), [Plan(*each) for each in saved["planned"]]
        self._spent, self._aids = saved["spent"], tuple(saved["aids"])
        named = {now.tactic, *self._spent, *(plan.tactic for plan in planned)}
        if goes_on := goes_on and named <= self._tactics.keys():
            self._round, self._planned = now, planned
            self._outcomes = [Outcome(*each) for each in saved["outcomes"]]
        return goes_on

    def closing_sweeps(self, budget: int) -> int:
        now = self._round
        return self._tactics[now.tactic].closing_sweeps(now.stages, budget) if now.number else 0

    def report(self) -> dict[str, Any]:
        return {"aids": list(self._aids), "tactics": dict(self._spent)}

    def moves(
        self, first: int, last: int, ramp: Ramp, islands: Sequence[Island]
    ) -> tuple[list[Move], int]:
        moves: list[Move] = []
        if self._round.stage >= self._round.stages:
            self._next_round(first, ramp, islands)
            moves.append(Epoch.begin_round)
        now, at = self._round, first
        # An epoch ends with a stage if it can, so that a target is noticed at once.
        while (at - first) * 2 < last - first and now.stage < now.stages:
            # A time limit that has run short leaves some stages with no sweeps.
            while (
                not now.begun
                and 0 < now.stage < now.stages - 1
                and self._position(now.stage + 1, ramp) <= at
            ):
                now = now._replace(stage=now.stage + 1)
            end = max(self._position(now.stage + 1, ramp), at + 1)
            until = end if end - last < (last - first) // 2 else last
            begin = min(self._position(now.stage, ramp), at) if now.begun else at
            stage = Stage(now.number, now.stage, now.stages, range(begin, end), ramp.last)
            moves.append(partial(_work, now.tactic, stage, not now.begun, at, until))
            at, now = until, now._replace(stage=now.stage + (until == end), begun=until < end)
        self._round = now
        used = self._tactics[now.tactic].aids_of(now.stages)
        self._aids = tuple(dict.fromkeys(self._aids + used))
        self._spent[now.tactic] = self._spent.get(now.tactic, 0) + at - first
        return moves, at

    def _position(self, stage: int, ramp: Ramp) -> int:
        """The sweep at which a stage of the present round begins."""
        now = self._round
        share = self._tactics[now.tactic].share(stage, now.stages) if stage < now.stages else 1.0
        if now.last is None:
            return ramp.position(now.begin + share * (1 - now.begin))
        return Ramp(now.first, min(now.last, ramp.last)).position(share)

    def _next_round(self, at: int, ramp: Ramp, islands: Sequence[Island]) -> None:
        ended = self._round
        if ended.number:
            reached = np.concatenate([island.reached for island in islands])
            least, mean = float(reached.min()), float(reached.mean())
            self._outcomes.append(Outcome(ended.tactic, ended.phase, least, mean))
        planned = self._planned or next_rounds(self._tactics, self._outcomes, at, ramp.last)
        (name, sweeps, phase), *self._planned = planned
        slack = min(_SLACK * sweeps, _MOST_SLACK * ramp.last)
        last = at + sweeps if sweeps + slack < ramp.last - at else None
        stages = self._tactics[name].stages((last or ramp.last) - at, ramp.last)
        self._round = Round(ended.number + 1, at, last, ramp(at), stages, 0, False, name, phase)


def _work(name: str, stage: Stage, opens: bool, first: int, last: int, epoch: Epoch) -> None:
    tactic: Tactic = epoch.task.kit.tactics[name]
    if opens:
        tactic.open(stage, epoch)
    tactic.run(stage, first, last, epoch)
    if last == stage.sweeps.stop:
        tactic.close(stage, epoch)
