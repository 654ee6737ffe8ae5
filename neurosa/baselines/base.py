"""What the comparison solvers share: each says how one replica moves, and this file drives it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.random import Generator

from neurosa.backends.engine import Block, Engine, Schedule
from neurosa.ensemble.setup import Setup
from neurosa.errors import InputError, KeywordError
from neurosa.kernels.arrays import Floats, Spins, Words
from neurosa.methods.base import Choices, Method
from neurosa.model.ising import IsingModel
from neurosa.model.words import to_spins, to_words
from neurosa.parts.checks import whole
from neurosa.problems import Problem
from neurosa.searches.request import default_sweeps

_STEPS_AT_ONCE = 1 << 12
"""The schedule and the draws for this many steps fit in the processor's cache."""


class Replica(ABC):
    """One running network."""

    @abstractmethod
    def advance(self, shares: Floats) -> None:
        """Take a step for each number, which is the share of the budget spent once it is taken."""

    @abstractmethod
    def answer(self) -> Spins:
        """What the network would return if it stopped now."""


class Dynamics(NamedTuple):
    """A method fitted to a problem."""

    start: Callable[[Spins, Generator], Replica]
    neurons: int
    """A sweep updates this many."""
    sweep_seconds: float
    steps_per_sweep: int = 1


class FinalStates(NamedTuple):
    """Where independent runs ended, with no repair, and the energy H on the true problem."""

    states: Spins
    energies: Floats


@dataclass(frozen=True, kw_only=True)
class Baseline(Method):
    """A comparison solver."""

    _enough_sweeps: ClassVar[int] = 1000
    """The default budget on a small problem."""

    @abstractmethod
    def _dynamics(self, problem: Problem) -> Dynamics: ...

    def _without_sums(self, problem: Problem) -> Problem:
        if problem._quadratic._model.sums is not None:
            raise InputError(
                f'the method "{self.name}" takes quadratic models only, and this {problem.kind} '
                'problem has constraints or terms of higher order; use the method "neurosa"'
            )
        return problem._quadratic

    def _setup(self, problem: Problem, choices: Choices) -> Setup:
        problem = self._without_sums(problem)
        engine = ReplicaEngine(problem._model, self._dynamics(problem))
        enough = min(self._enough_sweeps, int(1 / engine.sweep_seconds))
        sweeps = max(default_sweeps(engine), enough)
        return Setup(engine, np.asarray, choices.replicas or 1, sweeps, {})

    def final_states(
        self,
        problem: Problem,
        *,
        steps: int,
        runs: int = 1,
        initial: Iterable[Any] | None = None,
        seed: int = 0,
    ) -> FinalStates:
        """Run as the papers do, where only the last state counts and nothing is repaired.

        Args:
            steps: for the Hopfield methods, updates of one neuron (the epochs of Fahimi et al.);
                for the others, sweeps.
            runs: how many runs from each start state, or from random ones if there are none.
            initial: a list of start states, each as for `solve`.
        """
        if not isinstance(problem, Problem):
            raise KeywordError(f"final_states needs a problem, not {type(problem)!r}")
        problem = self._without_sums(problem)
        steps, runs = whole("steps", steps), whole("runs", runs, 1)
        seed, model = whole("seed", seed, most=2**64 - 1), problem._model
        if initial is None:
            starts = signs(np.random.default_rng(seed).integers(-1, 1, (runs, model.size), np.int8))
        elif isinstance(initial, Iterable) and (given := [problem._spins(s) for s in initial]):
            starts = np.tile(given, (runs, 1))
        else:
            raise InputError("initial must be a list of start states")
        dynamics = self._dynamics(problem)
        for run, spins in enumerate(starts):
            replica = dynamics.start(spins, _generator(seed, run))
            _advance(replica, 0, steps, lambda step: step / steps)
            starts[run] = replica.answer()
        return FinalStates(starts, np.array([model.energy(spins) for spins in starts]))


class ReplicaEngine(Engine):
    resumable = False

    def __init__(self, model: IsingModel, dynamics: Dynamics) -> None:
        self.model, self.dynamics = model, dynamics

    @property
    def sweep_seconds(self) -> float:
        return 5e-8 + self.dynamics.sweep_seconds

    def block(self, seed: int, first_replica: int, replicas: int) -> Block:
        return ReplicaBlock(self.dynamics, _generator(seed, first_replica))

    def prepare(self) -> None:
        self.dynamics.start(np.ones(self.model.size, np.int8), _generator(0, 0)).advance(np.ones(0))


class ReplicaBlock(Block):
    """Holds one replica, since the engine's width is one."""

    def __init__(self, dynamics: Dynamics, rng: Generator) -> None:
        self._dynamics, self._rng = dynamics, rng

    def load(self, words: Words) -> None:
        self._replica = self._dynamics.start(to_spins(words, 0), self._rng)

    def run(self, first: int, sweeps: int, schedule: Schedule) -> dict[str, float]:
        each = self._dynamics.steps_per_sweep
        _advance(self._replica, first * each, sweeps * each, lambda step: schedule(step / each))
        return {"updates": sweeps * self._dynamics.neurons}

    def words(self) -> Words:
        return to_words(self._replica.answer()[None])


def _generator(seed: int, replica: int) -> Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(replica,)))


def _advance(replica: Replica, done: int, steps: int, share: Schedule) -> None:
    for at in range(done, done + steps, _STEPS_AT_ONCE):
        last = min(at + _STEPS_AT_ONCE, done + steps)
        replica.advance(share(np.arange(at + 1, last + 1, dtype=np.float64)))


def geometric(start: float, end: float, shares: Floats) -> Floats:
    return np.exp(np.log(start) + (np.log(end) - np.log(start)) * shares)


def signs(values: Any) -> Spins:
    """+1 for zero and above, -1 below."""
    return np.where(values >= 0, 1, -1).astype(np.int8)


def check_given(part: object, check: Callable[..., object], *names: str, **limits: float) -> None:
    """Check those of a part's parameters that are not left to be fitted."""
    for name in names:
        if (value := getattr(part, name)) is not None:
            check(name, value, **limits)


def check_flag(name: str, value: object) -> None:
    if not isinstance(value, bool | np.bool_):
        raise KeywordError(f"{name} must be true or false, not {value!r}")
