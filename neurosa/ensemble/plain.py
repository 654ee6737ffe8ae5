"""Plain NeuroSA: each replica follows the schedule once, on its own."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from neurosa.ensemble.island import Epoch, Island, Move
from neurosa.ensemble.pace import Ramp
from neurosa.kernels.arrays import Floats

Cooling = Callable[[Floats], Floats]
"""The temperature at each share of a schedule."""


class Strategy(ABC):
    """Says what every island does in each epoch."""

    @abstractmethod
    def moves(
        self, first: int, last: int, ramp: Ramp, islands: Sequence[Island]
    ) -> tuple[list[Move], int]:
        """The moves for the sweeps from `first` to about `last`, and the sweep they end at."""

    def saved(self) -> Any:
        """All that a checkpoint must keep of the strategy, as plain JSON."""
        return None

    def restore(self, saved: Any, goes_on: bool) -> bool:
        """Take up what was saved. Returns whether the run `goes_on` just where it was."""
        return goes_on

    def closing_sweeps(self, budget: int) -> int:
        """What the work after the last sweep costs, in sweeps, for a time limit to set aside."""
        return 0

    def report(self) -> dict[str, Any]:
        """What the result's `stats` say of the strategy."""
        return {}


class Plain(Strategy):
    def __init__(self, cooling: Cooling) -> None:
        self._cooling = cooling

    def moves(
        self, first: int, last: int, ramp: Ramp, islands: Sequence[Island]
    ) -> tuple[list[Move], int]:
        return [partial(_anneal, first, last, ramp, self._cooling)], last


def _anneal(first: int, last: int, ramp: Ramp, cooling: Cooling, epoch: Epoch) -> None:
    epoch.anneal(first, last, lambda position: cooling(ramp(position)))
    epoch.look()
