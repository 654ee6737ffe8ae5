"""Runs the chip's network on a backend, and follows its spikes on the true problem."""

import math
from typing import Any

import numpy as np

from neurosa.backends.base import Backend, NetworkEngine, Simulation
from neurosa.backends.referee import Referee
from neurosa.backends.saturation import Replay
from neurosa.kernels.arrays import Counts, Floats, Indices, Spins
from neurosa.network import Network
from neurosa.network.hardware import Hardware
from neurosa.network.wiring import wired
from neurosa.spikes.recorder import Recorder, Relay


class HardwareEngine(NetworkEngine):
    def __init__(
        self, backend: Backend, network: Network, recorder: Recorder | None, hardware: Hardware
    ) -> None:
        super().__init__(backend, network, recorder)
        self.chip, self._held = wired(network, hardware)
        self.ceiling = math.inf if self.chip.limits is None else self.chip.limits.ceiling
        self.replays: list[Replay] = []
        """One for each replica. An engine that has any is never sent to another process."""
        if self.ceiling < math.inf:
            # A potential that has saturated no longer follows from the spins.
            self.resumable = False

    def simulation(self, key: np.uint64, recorder: Recorder | None) -> Simulation:
        return _Observer(self, key, recorder)

    def report(self) -> dict[str, Any]:
        """What the chip held, and how often it saturated in all replicas together."""
        saturations = sum(each.saturations for each in self.replays)
        return {"hardware": self._held | {"saturations": saturations}}

    def prepare(self) -> None:
        self.backend._prepare(self.chip)


class _Observer(Simulation):
    """Its ledger is on the true problem, so the best state is the one that is truly best."""

    def __init__(self, engine: HardwareEngine, key: np.uint64, recorder: Recorder | None) -> None:
        self._engine, self._referee = engine, Referee(engine.network.model)
        self._replay = None
        if engine.ceiling < math.inf:
            self._replay = Replay(engine.chip.model, engine.chip.scan, engine.ceiling, key)
            engine.replays.append(self._replay)
        self._chip = engine.backend._simulation(engine.chip, key, Relay(self._observe, recorder))
        super().__init__(engine.network, key, self._chip.recorder)

    def load(self, spins: Spins) -> None:
        self._referee.load(spins)
        self.ledger = self._referee.ledger
        self._chip.load(spins)
        if self._replay is not None:
            self._replay.load(spins)
        if self.ledger.sums is not None and self._chip.ledger.sums is not None:
            # The weights that adapt are the chip's. A block saves and restores them through here.
            shared = self.ledger.sums._replace(weight=self._chip.ledger.sums.weight)
            self.ledger = self.ledger._replace(sums=shared)

    def _observe(self, step: Counts, pair: Indices, _: Spins) -> None:
        self._referee.observe(step, pair, None)
        if self._replay is not None:
            self._replay.hear(step, pair)

    def advance(self, first_step: int, temperatures: Floats) -> dict[str, float]:
        counts = self._chip.advance(first_step, temperatures)
        if self._replay is not None:
            self._replay.advance(first_step, first_step + len(temperatures))
        return counts

    def report(self) -> dict[str, Any]:
        return self._chip.report() | self._engine.report()

    @property
    def clock(self) -> float | None:
        return self._chip.clock
