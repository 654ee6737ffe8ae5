"""What the searches for tours, colourings and partitions share: a network of the problem's shape.

Single spikes must break a one-hot sum to change a colour or a tour, and cannot move a long
boundary. Here the pairs that keep those sums whole fire together, or clusters of vertices do. The
thresholds are NeuroSA's, and the states are those of the problem's model.
"""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from neurosa.annealers import Annealer, Exponential
from neurosa.annealers.base import Span
from neurosa.backends.engine import Block, Engine, Schedule
from neurosa.ensemble.island import Epoch
from neurosa.ensemble.plain import Cooling
from neurosa.ensemble.setup import Setup
from neurosa.ensemble.tactic import Stage, Tactic
from neurosa.kernels.arrays import Floats, Spins, Words
from neurosa.kernels.draws import network_key
from neurosa.model.words import to_spins
from neurosa.searches import general
from neurosa.searches.request import LANE_SECONDS, Request

Memory = dict[str, Any]
"""Arrays by name. "now" and "best" are solutions, and "least" is the value of "best"."""

_SCORING_PER_SPIN = 5e-8
"""Scoring a replica's state takes about this many seconds for each spin."""
_FEW_LABELS = 32
_SMALL_REPLICAS = 4
"""A problem with few labels gets this many replicas on each core, to give answers to rank."""


class StructuredEngine(Engine):
    merges = False
    aids: ClassVar[tuple[str, ...]]
    """What it adds to plain NeuroSA."""
    law: ClassVar[type[Annealer]] = Exponential
    """The kind of annealer that it uses unless it is given one."""

    def __init__(self, problem: Any, annealer: Annealer | None) -> None:
        self.problem, self.model = problem, problem._model
        self.annealer = annealer or self.law()
        if self.annealer._needs_fit:
            self.annealer = self.annealer._fitted(self._span())

    @classmethod
    def search(cls, problem: Any, request: Request) -> Setup:
        """A problem that was given a penalty is searched with it, as a model like any other."""
        if not request.allows_other_networks or problem.penalty or problem._model.sums is None:
            return general.search(problem, request)
        engine = cls(problem, request.annealer)
        each = _SMALL_REPLICAS if len(problem.labels) <= _FEW_LABELS else 1
        # One replica would mean the plain network, when the settings are used to repeat the run.
        replicas = request.replicas or max(each * request.cores, 2)

        def tactics(_: Engine, cooling: Cooling) -> list[Tactic]:
            return [Reanneals(engine, cooling)]

        return request.setup(engine, engine.annealer, replicas, tactics, LANE_SECONDS / each)

    @property
    def scoring_seconds(self) -> float:
        return _SCORING_PER_SPIN * self.model.size

    def block(self, seed: int, first_replica: int, replicas: int) -> "Replica":
        return Replica(self, network_key(seed, first_replica))

    @abstractmethod
    def _span(self) -> Span:
        """The temperatures between which this network freezes."""

    @abstractmethod
    def begin(self, spins: Spins) -> Memory:
        """The state of a replica that starts from these repaired spins."""

    @abstractmethod
    def advance(self, state: Memory, key: np.uint64, first: int, temperatures: Floats) -> float:
        """Run a sweep at each temperature, and return the number of tests."""

    @abstractmethod
    def spins(self, solution: Any) -> Spins: ...


class Replica(Block):
    def __init__(self, engine: StructuredEngine, key: np.uint64) -> None:
        self._engine, self._key = engine, key
        self._state: Memory = {}
        self._written: dict[str, tuple[Any, Words]] = {}
        """The last solution that was written out as spins, of which it may have millions."""

    def load(self, words: Words) -> None:
        self._start, self._state = words, {}

    def run(self, first: int, sweeps: int, schedule: Schedule) -> dict[str, float]:
        engine = self._engine
        if not self._state:
            start = engine.problem._repair_replica(to_spins(self._start, 0), int(self._key))
            self._state = engine.begin(start)
        temperatures = schedule(np.arange(first + 1, first + sweeps + 1, dtype=np.float64))
        return {"updates": engine.advance(self._state, self._key, first, temperatures)}

    def words(self) -> Words:
        return self._words("now")

    def best(self) -> Words:
        return self._words("best")

    def memory(self) -> Mapping[str, Any]:
        return {name: np.array(array) for name, array in self._state.items()}

    def recall(self, memory: Mapping[str, Any]) -> None:
        self._state = {name: np.array(array)[()] for name, array in memory.items()}

    def _words(self, name: str) -> Words:
        if not self._state:
            return self._start
        solution = self._state[name]
        if name not in self._written or not np.array_equal(self._written[name][0], solution):
            self._written[name] = (
                solution.copy(),
                (self._engine.spins(solution) < 0).astype(np.uint64),
            )
        return self._written[name][1]


class Reanneals(Tactic):
    """Each round anneals again, from where the replicas are."""

    name = "structured"

    def __init__(self, engine: StructuredEngine, cooling: Cooling) -> None:
        self.aids, self._cooling = engine.aids, cooling

    def run(self, stage: Stage, first: int, last: int, epoch: Epoch) -> None:
        start, length = stage.sweeps.start, len(stage.sweeps)
        epoch.anneal(first, last, lambda at: self._cooling(((at - start) / length).clip(0, 1)))
        best = epoch.block.best()
        # Only the first lane is in use, and the island's other lanes hold random bits.
        if ((best.view(np.uint8)[::8] ^ epoch.island.best.view(np.uint8)[::8]) & 1).any():
            epoch.keep_best(best)
