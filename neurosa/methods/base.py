"""What a method is given."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from neurosa.ensemble.setup import Setup
from neurosa.parts.named import Part
from neurosa.problems import Problem
from neurosa.spikes.recorder import Recorder


class Choices(NamedTuple):
    """The keywords of `solve` that a method decides on, as given. See `Request` for each."""

    backend: Any
    arbiter: Any
    annealer: Any
    hardware: Any
    record: Recorder | None
    replicas: int | None
    merge: bool | None
    sweeps: int | None
    time_limit: float | None
    cores: int = 1
    as_given: bool = False
    was_fitted: bool = False
    one_by_one: bool = False


@dataclass(frozen=True)
class Method(Part, ABC):
    _keywords: ClassVar[tuple[str, ...]] = ()
    """Which of backend, arbiter, annealer, hardware, merge and record apply. Others are refused."""

    @abstractmethod
    def _setup(self, problem: Problem, choices: Choices) -> Setup: ...


def given_or(choice: Any, default: Any) -> Any:
    return default if choice is None else choice
