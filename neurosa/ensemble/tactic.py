"""A tactic is one way to spend a round of the default search."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from neurosa.backends.engine import Engine
from neurosa.ensemble.island import Epoch


class Stage(NamedTuple):
    """A part of a round, such as one anneal."""

    round: int
    """The round's number in the whole search, from 1."""
    number: int
    """The stage's place in the round, from 0."""
    stages: int
    sweeps: range
    """Where the stage lies in the budget. A time limit may move both ends while it runs."""
    budget: int
    """The sweeps planned for the whole search."""

    @property
    def is_last(self) -> bool:
        return self.number == self.stages - 1


class Tactic(ABC):
    """It holds only what never changes, since threads share it and workers get copies.

    What changes lives in the epoch's block and island. A round is judged by the states that it
    passes to `epoch.keep_best`.
    """

    name: str
    aids: tuple[str, ...] = ()
    """What it adds to plain NeuroSA, for the result to name."""
    shortest: int = 100
    """The fewest sweeps in which it can show what it is worth."""
    first: int = 280
    """The sweeps of its first round. Short rounds come first, so that a good answer comes early."""
    longest: int | None = None
    """If set, several rounds of this length serve it better than a longer one."""
    polishes: bool = False
    """Whether it improves on the best so far. It then has no trial, but follows the long rounds."""

    def prepare(self, engine: Engine) -> None:
        """Compile, before the clock starts. `engine` is that of the whole search."""
        return

    def aids_of(self, stages: int) -> tuple[str, ...]:
        """Those that a round of so many stages uses."""
        return self.aids

    def stages(self, sweeps: int, budget: int) -> int:
        """Into how many stages a round of so many sweeps is divided."""
        return 1

    def share(self, index: int, count: int) -> float:
        """The share of the round that comes before a stage."""
        return index / count

    def closing_sweeps(self, count: int, budget: int) -> int:
        """What the last `close` costs, in sweeps, for a time limit to set aside."""
        return 0

    def open(self, stage: Stage, epoch: Epoch) -> None:
        """Begin a stage."""
        return

    @abstractmethod
    def run(self, stage: Stage, first: int, last: int, epoch: Epoch) -> None:
        """Do the stage's sweeps from `first` to `last`, or other work that takes as long."""

    def close(self, stage: Stage, epoch: Epoch) -> None:
        """End a stage."""
        return
