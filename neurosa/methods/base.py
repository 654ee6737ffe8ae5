"""What a method is given, and what it makes of that."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from neurosa.backends.engine import Engine
from neurosa.kernels.arrays import Floats
from neurosa.parts.named import Part
from neurosa.problems import Problem
from neurosa.reductions import Reduction
from neurosa.spikes.recorder import Recorder

_FEWEST_SWEEPS = 1000
LANE_SECONDS = 0.7
"""Of sweeps alone. With its merges a default run on lanes takes about a second."""
GSET_SIZE = 800
"""The size at which a default run takes a backend's `_default_seconds`."""


class Choices(NamedTuple):
    """The keywords of `solve` that a method decides on. None stands for one left out."""

    backend: Any
    arbiter: Any
    annealer: Any
    replicas: int | None
    merge: bool | None
    record: Recorder | None
    blocks: int
    """How many blocks of replicas the budget suits."""
    as_given: bool = False
    """Whether the replicas must hold the problem's own spins, because start states name them."""
    format: int = 3
    """Of the checkpoint in which the run began. Format 1 had no reduction and no dense kernel.
    Format 2 had no propagation, and its specialists ran whatever the arbiter's parameters."""
    hardware: Any = None
    sweeps: int | None = None
    time_limit: float | None = None


class Setup(NamedTuple):
    engine: Engine
    schedule: Callable[[Floats], Floats]
    """From the share of the budget spent to what `Block.run` is given: a temperature."""
    replicas: int
    sweeps: int
    """The default budget."""
    settings: dict[str, Any]
    """The keywords of `solve` that repeat these choices, as plain JSON."""
    merge: bool = False
    all_up: bool = False
    """Whether replicas start with all spins +1, in place of random ones."""
    reduction: Reduction | None = None
    """If set, the engine runs the problem that this leaves."""
    most_sweeps: int = 0
    """The default budget of a problem that proves hard for its size."""
    only_anneals: bool = False
    """Whether tactics with rules of their own give way to the network that was asked for."""


@dataclass(frozen=True)
class Method(Part, ABC):
    _keywords: ClassVar[tuple[str, ...]] = ()
    """Which of backend, arbiter, annealer, hardware, merge and record apply. Others are refused."""

    @abstractmethod
    def _setup(self, problem: Problem, choices: Choices) -> Setup: ...


def default_sweeps(engine: Engine, seconds: float = 1.0) -> int:
    """12 D^1.5 sweeps, within a nominal time that grows slowly with the size D."""
    size = engine.model.size
    allowed = seconds * min(max(size / GSET_SIZE, 1) ** (1 / 3), 10 / math.sqrt(seconds))
    return max(
        10, min(max(_FEWEST_SWEEPS, int(12 * size**1.5)), int(allowed / engine.sweep_seconds))
    )


def given_or(choice: Any, default: Any) -> Any:
    return default if choice is None else choice
