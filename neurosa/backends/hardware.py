"""Runs the chip's network on a backend, and follows its spikes on the true problem."""

import math
from typing import Any

import numpy as np

from neurosa.backends.base import Backend, NetworkEngine, Simulation
from neurosa.backends.ledger import observe
from neurosa.backends.saturation import Saturations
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
        self._ceiling = math.inf if self.chip.limits is None else self.chip.limits.ceiling
        self._saturations: list[Saturations] = []
        """One for each replica. An engine that has any is never sent to another process."""
        if self._ceiling < math.inf:
            # A potential that has saturated no longer follows from the spins.
            self.resumable = False

    def simulation(self, key: np.uint64, recorder: Recorder | None) -> Simulation:
        if self._ceiling == math.inf:
            return _Observer(self, key, recorder, None)
        self._saturations.append(saturations := Saturations(self.chip, self._ceiling, key))
        return _Observer(self, key, recorder, saturations)

    def report(self) -> dict[str, Any]:
        """What the chip held, and how often it saturated in all replicas together."""
        saturations = sum(each.count for each in self._saturations)
        return {"hardware": self._held | {"saturations": saturations}}

    def prepare(self) -> None:
        self.backend._prepare(self.chip)


class _Observer(Simulation):
    """Its ledger is on the true problem, so the best state is the one that is truly best."""

    def __init__(
        self,
        engine: HardwareEngine,
        key: np.uint64,
        recorder: Recorder | None,
        saturations: Saturations | None,
    ) -> None:
        self._engine, self._saturations = engine, saturations
        relay = Relay(self._observe, recorder)
        self._chip = engine.backend._simulation(engine.chip, key, relay)
        super().__init__(engine.network, key, self._chip.recorder)

    def load(self, spins: Spins) -> None:
        super().load(spins)
        self._chip.load(spins)
        if self._saturations is not None:
            self._saturations.load(spins)
        if self.ledger.sums is not None and self._chip.ledger.sums is not None:
            # The weights that adapt are the chip's. A block saves and restores them through here.
            shared = self.ledger.sums._replace(weight=self._chip.ledger.sums.weight)
            self.ledger = self.ledger._replace(sums=shared)
        self._observe(np.zeros(0, np.int64), np.zeros(0, np.int32), spins[:0])  # compiles

    def _observe(self, step: Counts, pair: Indices, _: Spins) -> None:
        step, pair = np.ascontiguousarray(step, np.int64), np.ascontiguousarray(pair, np.int32)
        observe(self.network.model.synapses, self.ledger, step, pair)
        if self._saturations is not None:
            self._saturations.hear(step, pair)

    def advance(self, first_step: int, temperatures: Floats) -> dict[str, float]:
        counts = self._chip.advance(first_step, temperatures)
        if self._saturations is not None:
            self._saturations.replay(first_step, first_step + len(temperatures))
        return counts

    def report(self) -> dict[str, Any]:
        return self._chip.report() | self._engine.report()

    @property
    def clock(self) -> float | None:
        return self._chip.clock
