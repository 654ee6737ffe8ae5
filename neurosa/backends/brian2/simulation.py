"""Runs a Brian2 circuit. Only noise goes in, and only spikes come out."""

import math
import os
import shutil
import sysconfig
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba import typeof

from neurosa.annealers.noise import Noise, threshold
from neurosa.arbiters.base import Scan, group_of
from neurosa.backends.base import Simulation
from neurosa.backends.brian2 import process
from neurosa.backends.brian2.annealer import Charger
from neurosa.backends.brian2.attachment import attach_to, check_alternation, drive_from_synapses
from neurosa.backends.brian2.circuit import Circuit, bar_reset_neurons, build, lowest_threshold
from neurosa.backends.brian2.delays import drop_spikes_in_flight, has_uneven_delays
from neurosa.backends.brian2.probes import Prober
from neurosa.backends.brian2.process import FIRST, values
from neurosa.backends.ledger import observe
from neurosa.errors import MissingDependencyError
from neurosa.kernels.arrays import Floats, Indices, Spins
from neurosa.kernels.draws import noise_draw, priority_draw, split
from neurosa.kernels.jit import lean_kernel
from neurosa.network import Limits, Network
from neurosa.spikes.recorder import Recorder
from neurosa.spikes.train import STEP_SECONDS

_PREFERENCES = {
    "codegen.target": "numpy",
    "core.default_float_dtype": np.float64,
    "core.default_integer_dtype": np.int32,
    # Brian2's own flags allow sums to be reordered, and compile more slowly.
    "codegen.cpp.extra_compile_args_gcc": ["-w", "-O1", "-g0"],
}


class Inputs(NamedTuple):
    """The neurons' variables that the noise source writes."""

    turn: Indices
    u: Floats
    priority: Floats
    mu: Floats


class Source(NamedTuple):
    """The noise source's constants, and the thresholds that it last drew."""

    scan: Scan
    noise: Noise
    key: np.uint64
    floor: float
    factor: Floats
    offset: Floats
    drawn: Floats


def has_compiler() -> bool:
    """Whether one is on the PATH. Windows keeps its compiler elsewhere, so there we just try."""
    command = os.environ.get("CXX") or sysconfig.get_config_var("CXX")
    return not command or shutil.which(command.split()[0]) is not None


class Brian2Simulation(Simulation):
    def __init__(
        self,
        network: Network,
        key: np.uint64,
        recorder: Recorder | None,
        targets: tuple[str, ...],
        attach: Callable[[Circuit], Any] | None,
    ) -> None:
        """Build the circuit for the first of the code generation `targets` that works."""
        super().__init__(network, key, recorder)
        self._brian2 = process.import_brian2()
        size, floor = network.model.size, lowest_threshold(network)
        limits = network.limits or Limits(math.inf, np.ones(size), np.zeros(size))
        self._ceiling, noise = limits.ceiling, network.annealer._noise
        self._source = Source(
            network.scan, noise, key, floor, limits.factor, limits.offset, np.zeros(size)
        )
        with process.building(_PREFERENCES):
            self._circuit = circuit = build(network)
            self._inputs = Inputs(*(values(circuit.neurons, name) for name in Inputs._fields))
            self._charger = Charger(network.annealer, circuit.annealer)
            self._operate("neurosa_noise", self._draw, "before_start", FIRST + 1)
            self._operate("neurosa_readout", self._read, "after_thresholds", FIRST)
            self._prober = None
            if recorder is not None and len(recorder.probe):
                self._prober = Prober(circuit, recorder, floor, self._source.drawn)
                self._operate("neurosa_probes", self._prober.read, "thresholds", FIRST)
            self._target = self._generate_code(targets)
            self._attached = attach is not None
            self._rewired = attach is not None and attach_to(circuit, attach)
            if self._attached and has_uneven_delays(circuit):  # potentials then have no bound
                bar_reset_neurons(circuit)
                self._source = self._source._replace(floor=-math.inf)
            self._has_run = False
            self._run(0)
        self._compile_kernels()

    def _operate(self, name: str, action: Callable[[], None], when: str, order: int) -> None:
        clock = self._circuit.neurons.clock
        self._circuit.network.add(
            self._brian2.NetworkOperation(action, clock=clock, when=when, order=order, name=name)
        )

    def _generate_code(self, targets: tuple[str, ...]) -> str:
        brian2, (_, neurons, synapses, _) = self._brian2, self._circuit
        self._run(0)  # or Brian2 would warn of unused objects if compiling then failed
        for target in targets:
            # These two do the work that grows with the network. Compiling more gains little.
            for runner in (
                neurons.thresholder.get("bid", neurons.thresholder["spike"]),
                synapses.pre,
            ):
                runner.codeobj_class = brian2.CythonCodeObject if target == "cython" else None
            try:
                self._run(0)
            except brian2.BrianObjectException as error:
                if target == "numpy":
                    raise
                cause = error.__cause__
            else:
                return target
        raise MissingDependencyError(
            f"Brian2 could not compile its code ({cause}); install a C++ compiler, or use the "
            'backend "brian2:codegen=numpy"'
        )

    def _compile_kernels(self) -> None:
        """Call them once before the clock starts. What they write is overwritten before use."""
        self.load(np.ones(self.network.model.size, np.int8))
        # Numba would work out these tuples' types anew at each step, at several times the cost.
        types = tuple(map(typeof, (self._source, self._inputs, 0, 1.0)))
        self._kernel = _draw.compile(types)  # type: ignore[attr-defined]
        self._begin(0, np.ones(1))
        self._draw()
        self._enter_spikes()

    def load(self, spins: Spins) -> None:
        """A changed circuit that is given the spins that it has goes on undisturbed.

        Its potentials need not follow from its spins: there may be spikes in flight, or input.
        """
        goes_on = self._has_run and np.array_equal(spins, self.ledger.spins)
        goes_on &= self._attached and self._ceiling == math.inf  # a load undoes any saturation
        super().load(spins)
        if self.ledger.sums is not None:
            self.ledger.sums.weight[:] = values(self._circuit.sums, "first")
        if not goes_on:
            self._start_from(spins)

    def _start_from(self, spins: Spins) -> None:
        if self._attached:  # the potentials set below have all spikes in them already
            drop_spikes_in_flight(self._circuit)
        neurons, field, count = self._circuit.neurons, self.ledger.field, 2 * len(spins)
        fired_last = np.column_stack([spins > 0, spins < 0]).ravel()
        values(neurons, "shunt")[:count] = values(neurons, "A") * fired_last
        values(neurons, "drive")[:count] = np.column_stack([-field, field]).ravel()
        if self._rewired:
            values(neurons, "drive")[:] = drive_from_synapses(self._circuit)
        values(neurons, "drive").clip(-self._ceiling, self._ceiling, out=values(neurons, "drive"))
        if self.ledger.sums is not None:
            values(self._circuit.sums, "u")[:] = self.ledger.sums.level
        if self._prober is not None:
            self._prober.load(spins)
        self._charger.restart()

    def advance(self, first_step: int, temperatures: Floats) -> dict[str, float]:
        self._begin(first_step, temperatures)
        self._has_run = True
        sums = self.ledger.sums  # whose weights a checkpoint saves and restores
        if sums is not None:
            values(self._circuit.sums, "w")[:] = sums.weight
        with process.running():
            self._circuit.network.t_ = first_step * STEP_SECONDS
            self._run(len(temperatures))
        if sums is not None:
            sums.weight[:] = values(self._circuit.sums, "w")
        if len(self._fired) < len(temperatures):  # by brian2.stop(), or Brian2's own Ctrl-C handler
            raise KeyboardInterrupt
        if self._prober is not None:
            self._prober.flush()
        return {"updates": self._tests, "spikes": self._enter_spikes()}

    def report(self) -> dict[str, Any]:
        return {"codegen": self._target}

    def _begin(self, first_step: int, temperatures: Floats) -> None:
        self._first_step, self._tests = first_step, 0
        self._charger.plan(temperatures)
        self._fired: list[Indices] = []

    def _run(self, steps: int) -> None:
        self._circuit.network.run(steps * STEP_SECONDS * self._brian2.second, namespace={})

    def _draw(self) -> None:
        done = len(self._fired)
        step, temperature = self._first_step + done, self._charger.temperature(done)
        self._tests += self._kernel(self._source, self._inputs, step, temperature)

    def _read(self) -> None:
        self._fired.append(self._circuit.neurons.spikes.copy())

    def _enter_spikes(self) -> int:
        neuron = np.concatenate([np.zeros(0, np.int32), *self._fired])
        counts = np.array([len(fired) for fired in self._fired], np.int64)
        step, pair = self._first_step + np.repeat(np.arange(len(counts)), counts), neuron >> 1
        polarity = (1 - 2 * (neuron & 1)).astype(np.int8)
        if self._attached:
            check_alternation(self.ledger.spins, step, pair, polarity)
        observe(self.network.model.synapses, self.ledger, step, pair)
        if self.recorder is not None and len(neuron):
            self.recorder.add(step, pair, polarity)
        return len(neuron)


@lean_kernel
def _draw(source: Source, inputs: Inputs, step: int, temperature: float) -> int:
    """Write a step's draws for the pairs whose turn it is. Returns how many pass the gate."""
    scan, word, tests = source.scan, split(source.key, step), 0
    inputs.turn[0] = group = group_of(scan, word, step)
    for k in range(np.uint64(scan.bounds[group]), np.uint64(scan.bounds[group + 1])):
        p = np.uint32(scan.members[k])
        on, off = np.uint64(2 * p), np.uint64(2 * p + 1)
        inputs.u[on] = inputs.u[off] = u = noise_draw(word, p)
        if u < scan.gate:
            tests += 1
            mu = threshold(source.noise, temperature, u / scan.gate)
            source.drawn[p] = mu = source.factor[p] * mu + source.offset[p]
            inputs.mu[on] = inputs.mu[off] = max(mu, source.floor)
            if scan.one_winner:
                inputs.priority[on] = inputs.priority[off] = priority_draw(word, p)
    return tests
