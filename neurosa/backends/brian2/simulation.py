"""What running a circuit takes on either device: loading spins, and entering spikes."""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np

from neurosa.backends.base import Simulation
from neurosa.backends.brian2 import process
from neurosa.backends.brian2.annealer import Charger, Plan
from neurosa.backends.brian2.attachment import attach_to, check_alternation, drive_from_synapses
from neurosa.backends.brian2.circuit import Circuit, bar_reset_neurons, build, lowest_threshold
from neurosa.backends.brian2.delays import delayed_pathways, has_uneven_delays
from neurosa.backends.brian2.probes import Prober
from neurosa.backends.brian2.process import values
from neurosa.backends.ledger import observe
from neurosa.kernels.arrays import Counts, Floats, Indices, Spins
from neurosa.network import Limits, Network
from neurosa.spikes.recorder import Recorder

_PREFERENCES = {
    "codegen.target": "numpy",
    "core.default_float_dtype": np.float64,
    "core.default_integer_dtype": np.int32,
    "devices.cpp_standalone.openmp_threads": 0,
    # Brian2's own flags allow sums to be reordered, and compile more slowly.
    "codegen.cpp.extra_compile_args_gcc": ["-w", "-O1", "-g0"],
}


class Fired(NamedTuple):
    """The spikes of some steps, and the number of pairs that those steps tested."""

    step: Counts
    neuron: Indices
    tests: int


class Brian2Simulation(Simulation):
    """A device's subclass adds the noise source, and runs the steps."""

    _is_compiled: ClassVar[bool] = False
    _most_steps: ClassVar[float] = math.inf
    """How many `_steps` can run at once."""

    def __init__(
        self,
        network: Network,
        key: np.uint64,
        recorder: Recorder | None,
        attach: Callable[[Circuit], Any] | None,
    ) -> None:
        super().__init__(network, key, recorder)
        size, self._floor = network.model.size, lowest_threshold(network)
        self._limits = network.limits or Limits(math.inf, np.ones(size), np.zeros(size))
        self._attached, self._has_run = attach is not None, False
        with process.building(_PREFERENCES):
            self._circuit = circuit = build(network, self._is_compiled)
            with process.claiming(circuit.network):
                self._charger = Charger(network.annealer, circuit.annealer)
                self._prober = None
                if recorder is not None and len(recorder.probe):
                    self._prober = Prober(circuit, recorder, self._floor)
                self._equip()
                self._rewired = attach is not None and attach_to(circuit, attach)
                if self._attached and has_uneven_delays(circuit):  # potentials then have no bound
                    bar_reset_neurons(circuit)
                    self._floor = -math.inf
                self._finish()
        self.load(np.ones(size, np.int8))
        self._enter(Fired(np.zeros(0, np.int64), np.zeros(0, np.int32), 0))  # this compiles

    @abstractmethod
    def _equip(self) -> None:
        """Add the noise source and the readout of spikes to the circuit, before `attach`."""

    @abstractmethod
    def _finish(self) -> None:
        """Generate the code, after `attach`."""

    @abstractmethod
    def _steps(self, first_step: int, plan: Plan) -> Fired: ...

    @abstractmethod
    def _drop_spikes(self, pathway: Any) -> None:
        """Forget the spikes that are on their way."""

    def load(self, spins: Spins) -> None:
        """A changed circuit that is given the spins that it has goes on undisturbed.

        Its potentials need not follow from its spins: there may be spikes in flight, or input.
        """
        goes_on = self._has_run and np.array_equal(spins, self.ledger.spins)
        goes_on &= self._attached and self._limits.ceiling == math.inf  # a load undoes saturation
        super().load(spins)
        if self.ledger.sums is not None:
            self.ledger.sums.weight[:] = values(self._circuit.sums, "first")
        if not goes_on:
            self._start_from(spins)

    def _start_from(self, spins: Spins) -> None:
        if self._attached:  # the potentials set below have all spikes in them already
            for pathway in delayed_pathways(self._circuit):
                self._drop_spikes(pathway)
        neurons, field, count = self._circuit.neurons, self.ledger.field, 2 * len(spins)
        fired_last = np.column_stack([spins > 0, spins < 0]).ravel()
        values(neurons, "shunt")[:count] = values(neurons, "A") * fired_last
        drive, ceiling = values(neurons, "drive"), self._limits.ceiling
        drive[:count] = np.column_stack([-field, field]).ravel()
        if self._rewired:
            drive[:] = drive_from_synapses(self._circuit)
        drive.clip(-ceiling, ceiling, out=drive)
        if self.ledger.sums is not None:
            values(self._circuit.sums, "u")[:] = self.ledger.sums.level
        if self._prober is not None:
            self._prober.load(spins)
        self._charger.restart()

    def advance(self, first_step: int, temperatures: Floats) -> dict[str, float]:
        self._has_run = True
        counts, sums = {"updates": 0.0, "spikes": 0.0}, self.ledger.sums
        if sums is not None:  # a checkpoint saves and restores their weights
            values(self._circuit.sums, "w")[:] = sums.weight
        probed = math.inf if self._prober is None else self._prober.most_steps
        at_once = int(min(self._most_steps, probed, max(len(temperatures), 1)))
        for done in range(0, len(temperatures), at_once):
            plan = self._charger.plan(temperatures[done : done + at_once])
            with process.running():
                fired = self._steps(first_step + done, plan)
            if self._prober is not None:
                self._prober.flush()
            self._enter(fired)
            counts["updates"] += fired.tests
            counts["spikes"] += len(fired.step)
        if sums is not None:
            sums.weight[:] = values(self._circuit.sums, "w")
        return counts

    def _enter(self, fired: Fired) -> None:
        step, pair = fired.step, fired.neuron >> 1
        polarity = (1 - 2 * (fired.neuron & 1)).astype(np.int8)
        if self._attached:
            check_alternation(self.ledger.spins, step, pair, polarity)
        observe(self.network.model.synapses, self.ledger, step, pair)
        if self.recorder is not None and len(step):
            self.recorder.add(step, pair, polarity)
