"""Runs a circuit on Brian2's runtime device. Only noise goes in, and only spikes come out."""

import os
import shutil
import sysconfig
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba import typeof

from neurosa.annealers.noise import Noise, threshold
from neurosa.arbiters.base import Scan, group_of
from neurosa.backends.brian2.annealer import Plan
from neurosa.backends.brian2.circuit import Circuit
from neurosa.backends.brian2.process import FIRST, import_brian2, values
from neurosa.backends.brian2.simulation import Brian2Simulation, Fired
from neurosa.errors import MissingDependencyError
from neurosa.kernels.arrays import Floats, Indices
from neurosa.kernels.draws import noise_draw, priority_draw, split
from neurosa.kernels.jit import lean_kernel
from neurosa.network import Network
from neurosa.spikes.recorder import Recorder
from neurosa.spikes.train import STEP_SECONDS


class Inputs(NamedTuple):
    """The neurons' variables that the noise source writes."""

    turn: Indices
    u: Floats
    priority: Floats
    mu: Floats
    raw_mu: Floats


class Source(NamedTuple):
    """The noise source's constants."""

    scan: Scan
    noise: Noise
    key: np.uint64
    floor: float
    factor: Floats
    offset: Floats


def has_compiler() -> bool:
    """Whether one is on the PATH. Windows keeps its compiler elsewhere, so there we just try."""
    command = os.environ.get("CXX") or sysconfig.get_config_var("CXX")
    return not command or shutil.which(command.split()[0]) is not None


class RuntimeSimulation(Brian2Simulation):
    def __init__(
        self,
        network: Network,
        key: np.uint64,
        recorder: Recorder | None,
        targets: tuple[str, ...],
        attach: Callable[[Circuit], Any] | None,
    ) -> None:
        """Build the circuit for the first of the code generation `targets` that works."""
        self._brian2, self._targets = import_brian2(), targets
        super().__init__(network, key, recorder, attach)

    def _equip(self) -> None:
        self._inputs = Inputs(*(values(self._circuit.neurons, name) for name in Inputs._fields))
        self._operate("neurosa_noise", self._draw, "before_start", FIRST + 1)
        self._operate("neurosa_readout", self._read, "after_thresholds", FIRST)
        self._target = self._generate_code(self._targets)

    def _finish(self) -> None:
        self._run(0)
        scan, noise = self.network.scan, self.network.annealer._noise
        factor, offset = self._limits.factor, self._limits.offset
        self._source = Source(scan, noise, self.key, self._floor, factor, offset)
        # Numba would work out these tuples' types anew at each step, at several times the cost.
        types = tuple(map(typeof, (self._source, self._inputs, 0, 1.0)))
        self._kernel = _draw.compile(types)  # type: ignore[attr-defined]

    def _operate(self, name: str, action: Callable[[], None], when: str, order: int) -> None:
        clock = self._circuit.neurons.clock
        self._circuit.network.add(
            self._brian2.NetworkOperation(action, clock=clock, when=when, order=order, name=name)
        )

    def _generate_code(self, targets: tuple[str, ...]) -> str:
        brian2, (_, neurons, synapses, _) = self._brian2, self._circuit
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

    def _drop_spikes(self, pathway: Any) -> None:
        pathway.queue._restore_from_full_state(None)  # Brian2 has no public way to empty it
        pathway.initialise_queue()

    def _steps(self, first_step: int, plan: Plan) -> Fired:
        self._first_step, self._tests = first_step, 0
        self._plan = list(zip(plan.charges.tolist(), plan.next_paces.tolist(), strict=True))
        self._fired: list[Indices] = []
        self._circuit.network.t_ = first_step * STEP_SECONDS
        self._run(len(self._plan))
        if len(self._fired) < len(self._plan):  # by brian2.stop(), or Brian2's own Ctrl-C handler
            raise KeyboardInterrupt
        counts = [len(fired) for fired in self._fired]
        step = first_step + np.repeat(np.arange(len(counts), dtype=np.int64), counts)
        return Fired(step, np.concatenate(self._fired), self._tests)

    def report(self) -> dict[str, Any]:
        return {"codegen": self._target}

    def _run(self, steps: int) -> None:
        self._circuit.network.run(steps * STEP_SECONDS * self._brian2.second, namespace={})

    def _draw(self) -> None:
        done = len(self._fired)
        step, temperature = self._first_step + done, self._charger.temperature(*self._plan[done])
        self._tests += self._kernel(self._source, self._inputs, step, temperature)

    def _read(self) -> None:
        self._fired.append(self._circuit.neurons.spikes.copy())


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
            inputs.raw_mu[on] = inputs.raw_mu[off] = mu = source.factor[p] * mu + source.offset[p]
            inputs.mu[on] = inputs.mu[off] = max(mu, source.floor)
            if scan.one_winner:
                inputs.priority[on] = inputs.priority[off] = priority_draw(word, p)
    return tests
