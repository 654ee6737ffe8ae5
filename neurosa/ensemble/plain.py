"""Plain NeuroSA: each replica follows the schedule once, on its own."""

from collections.abc import Callable
from functools import partial
from typing import Any

from neurosa._arrays import Floats
from neurosa.ensemble.island import Move, Visit
from neurosa.ensemble.pace import Ramp

Cooling = Callable[[Floats], Floats]
"""The temperature at each share of a schedule."""


class Course:
    """Says what every island does in each epoch."""

    def __init__(self, cooling: Cooling) -> None:
        self.cooling = cooling
        self.place: Any = None
        """All that a checkpoint must keep of the course, as plain JSON."""

    @property
    def closing_sweeps(self) -> int:
        """What the work after the last sweep costs, in sweeps, for a time limit to set aside."""
        return 0

    def moves(self, first: int, last: int, ramp: Ramp) -> tuple[list[Move], int]:
        """The moves for the sweeps from `first` to about `last`, and the sweep they end at."""
        return [partial(_anneal, first, last, ramp, self.cooling)], last


def _anneal(first: int, last: int, ramp: Ramp, cooling: Cooling, visit: Visit) -> None:
    visit.anneal(first, last, lambda position: cooling(ramp(position)))
    visit.keep_best(visit.block.best())
