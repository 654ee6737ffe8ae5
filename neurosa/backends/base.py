"""What a backend provides, a simulation of one network, and the engine made from it."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from neurosa.arbiters import Arbiter, Poisson
from neurosa.backends.engine import Block, Engine, Schedule
from neurosa.backends.ledger import Ledger, open_ledger, record_of, resume
from neurosa.backends.referee import Referee
from neurosa.kernels.arrays import Floats, Spins, Words
from neurosa.kernels.draws import network_key
from neurosa.model.ising import IsingModel
from neurosa.model.rounding import on_grid
from neurosa.model.words import to_spins, to_words
from neurosa.network import Network
from neurosa.parts.named import Part
from neurosa.spikes import SpikeTrain
from neurosa.spikes.recorder import Recorder, Relay

_STEPS_AT_ONCE = 1 << 13
"""The temperatures of this many steps, which one call runs, fit in the processor's cache."""
_SECONDS_BETWEEN_CHECKS = 0.1
"""Where a sweep takes longer than this by its formula, it is cut up to check for a stop."""


class Simulation(ABC):
    """One running network. Its `ledger` follows the true state, and the best one so far."""

    ledger: Ledger
    stride = 1
    """`follow` needs about one temperature in this many, and so takes more steps at once."""

    def __init__(self, network: Network, key: np.uint64, recorder: Recorder | None) -> None:
        self.network, self.key, self.recorder = network, key, recorder

    def load(self, spins: Spins) -> None:
        """Set the spins, and the potentials to match. Called before `advance`, and to reheat.

        The weights of sums go back to their first values.
        """
        self.ledger = open_ledger(self.network.model, spins)

    @abstractmethod
    def advance(self, first_step: int, temperatures: Floats) -> dict[str, float]:
        """Run a step at each temperature, and pass the spikes to the ledger and the recorder.

        Returns what the steps add to "updates", "spikes" and any other counters.
        """

    def follow(self, first_step: int, last_step: int, schedule: Schedule) -> dict[str, float]:
        """`advance` for a network that is alone in its block, and may not need every temperature.

        `schedule` gives the temperatures of any steps.
        """
        return self.advance(first_step, schedule(np.arange(first_step, last_step, dtype=float)))

    def report(self) -> dict[str, Any]:
        """Figures about the whole run that are not plain counters."""
        return {}

    @property
    def clock(self) -> float | None:
        """Simulated seconds so far, on a backend that has its own time."""
        return None


@dataclass(frozen=True)
class Backend(Part, ABC):
    """Runs networks. One of your own is a `CustomBackend`."""

    _arbiters: ClassVar[tuple[str, ...]] = ("sweep", "random", "global", "core", "bernoulli")
    """The built-in ones that it runs."""
    _threadsafe: ClassVar[bool] = True
    _resumable: ClassVar[bool] = True
    _call_seconds: ClassVar[float] = 1e-4
    """`Engine` explains `threadsafe`, `resumable` and `call_seconds`."""
    _default_seconds: ClassVar[float] = 1.0
    """About how long a run with no budget should take on a graph of Gset's size."""
    _instrumented: ClassVar[bool] = False
    """Whether its simulations honour `network.limits`, asymmetric weights and `recorder.probe`."""

    @abstractmethod
    def _simulation(
        self, network: Network, key: np.uint64, recorder: Recorder | None
    ) -> Simulation: ...

    @abstractmethod
    def _sweep_seconds(self, network: Network) -> float:
        """About what a sweep costs, by a formula."""

    def _runs(self, arbiter: Arbiter) -> bool:
        """Every backend runs an arbiter that takes turns in steps, a user's among them."""
        return not isinstance(arbiter, Poisson) or Poisson.name in self._arbiters

    def _prepare(self, network: Network) -> None:
        """Compile, before the clock starts."""
        simulation = self._simulation(network, np.uint64(0), None)
        simulation.load(np.ones(network.model.size, np.int8))
        simulation.advance(0, np.ones(1))

    def _lanes(self, network: Network) -> Engine | None:
        """An engine that runs many replicas of this network at once, if there is one."""
        return None


class NetworkEngine(Engine):
    """Runs each replica as a simulation of its own."""

    def __init__(self, backend: Backend, network: Network, recorder: Recorder | None) -> None:
        self.backend, self.model, self.recorder = backend, network.model, recorder
        held = on_grid(network.model)
        self.network = network if held is network.model else replace(network, model=held)
        self.threadsafe = backend._threadsafe
        self.resumable = backend._resumable and recorder is None
        self.call_seconds = backend._call_seconds

    @property
    def sweep_seconds(self) -> float:
        return self.backend._sweep_seconds(self.network)

    def simulation(self, key: np.uint64, recorder: Recorder | None) -> Simulation:
        return self.backend._simulation(self.network, key, recorder)

    def block(self, seed: int, first_replica: int, replicas: int) -> "NetworkBlock":
        keys = [network_key(seed, first_replica + replica) for replica in range(replicas)]
        strict = self._strict_on_grid
        referees = [] if strict is None else [Referee(strict) for _ in keys]
        recorders = [
            self.recorder and self.recorder.of_replica(first_replica + k) for k in range(replicas)
        ]
        for k, referee in enumerate(referees):
            recorders[k] = Relay(referee.observe, recorders[k])
        simulations = list(map(self.simulation, keys, recorders))
        step_seconds = self.seconds_for(replicas) / self.network.scan.steps_per_sweep
        steps = int(max(_SECONDS_BETWEEN_CHECKS, 5 * self.call_seconds) / step_seconds)
        most = _STEPS_AT_ONCE * (simulations[0].stride if replicas == 1 else 1)
        return NetworkBlock(simulations, referees, min(max(steps, 1), most))

    @cached_property
    def _strict_on_grid(self) -> IsingModel | None:
        return None if self.strict is None else on_grid(self.strict)

    def prepare(self) -> None:
        self.backend._prepare(self.network)


class NetworkBlock(Block):
    def __init__(
        self, simulations: list[Simulation], referees: list[Referee], steps_at_once: int
    ) -> None:
        self.simulations, self._referees = simulations, referees
        self._steps, self._steps_at_once = 0, steps_at_once

    def load(self, words: Words) -> None:
        self.misses_nothing = False
        for replica, simulation in enumerate(self.simulations):
            simulation.load(to_spins(words, replica))
        for replica, referee in enumerate(self._referees):
            referee.load(to_spins(words, replica))

    def run(self, first: int, sweeps: int, schedule: Schedule) -> dict[str, float]:
        per_sweep = self.simulations[0].network.scan.steps_per_sweep
        last = (first + sweeps) * per_sweep
        counts: Counter[str] = Counter()
        self.misses_nothing |= first == 0
        for step in range(first * per_sweep, last, self._steps_at_once):
            if self.stop is not None and self.stop.is_set():
                break
            self._steps = min(step + self._steps_at_once, last)
            if len(self.simulations) == 1:
                follow = self.simulations[0].follow
                counts.update(follow(step, self._steps, lambda at: schedule(at / per_sweep)))
                continue
            temperatures = schedule(np.arange(step, self._steps, dtype=np.float64) / per_sweep)
            for simulation in self.simulations:
                counts.update(simulation.advance(step, temperatures))
        return dict(counts)

    def words(self) -> Words:
        return to_words(np.array([each.ledger.spins for each in self.simulations]))

    def memory(self) -> Mapping[str, Any]:
        states = [each.ledger.sums for each in self.simulations]
        weights = [state.weight for state in states if state is not None]
        memory: dict[str, Any] = {"weights": np.array(weights)} if weights else {}
        for k, ledger in enumerate(self._ledgers()):
            memory |= {f"best{k}": ledger.best.copy(), f"record{k}": record_of(ledger)}
        return memory | {"misses_nothing": np.array(self.misses_nothing)}

    def _ledgers(self) -> list[Ledger]:
        return [each.ledger for each in self.simulations] + [each.ledger for each in self._referees]

    def recall(self, memory: Mapping[str, Any]) -> None:
        for each, weights in zip(self.simulations, memory.get("weights", ()), strict=False):
            if each.ledger.sums is not None:
                each.ledger.sums.weight[:] = weights
        if "misses_nothing" in memory:  # neither a start nor a checkpoint of format 2 has these
            self.misses_nothing = bool(memory["misses_nothing"])
            for k, ledger in enumerate(self._ledgers()):
                resume(ledger, memory[f"best{k}"], memory[f"record{k}"])

    def best(self) -> Words:
        return to_words(np.array([each.ledger.best for each in self.simulations]))

    def valid(self) -> Words:
        return to_words(np.array([each.ledger.best for each in self._referees]))

    def report(self) -> dict[str, Any]:
        return self.simulations[0].report()

    def spikes(self, initial: Spins) -> SpikeTrain | None:
        first = self.simulations[0]
        if first.recorder is None:
            return None
        return first.recorder.train(initial, first.ledger.spins.copy(), self._steps, first.clock)
