"""Runs a circuit compiled whole. A plan of temperatures goes in, and spikes come out."""

from typing import Any

import numpy as np

from neurosa.backends.brian2.annealer import Plan
from neurosa.backends.brian2.process import FIRST, forget, import_brian2, values
from neurosa.backends.brian2.simulation import Brian2Simulation, Fired
from neurosa.backends.brian2.standalone.program import Program
from neurosa.backends.brian2.standalone.source import PLANNED_STEPS, Source
from neurosa.spikes.train import STEP_SECONDS


class StandaloneSimulation(Brian2Simulation):
    _is_compiled = True
    _most_steps = PLANNED_STEPS

    def _equip(self) -> None:
        circuit = self._circuit
        self._source = Source(circuit, self.network, self._limits, self.key)
        self._readout = import_brian2().SpikeMonitor(
            circuit.neurons, when="after_thresholds", order=FIRST, name="neurosa_readout"
        )
        circuit.network.add(self._readout)

    def _finish(self) -> None:
        self._source.set_floor(self._floor)
        self._program = Program(self._circuit.network, self._source.candidates(), self.key)

    def _drop_spikes(self, pathway: Any) -> None:
        self._program.drop_spikes(pathway)

    def _steps(self, first_step: int, plan: Plan) -> Fired:
        steps = len(plan.charges)
        self._source.follow(first_step, plan)
        self._program.run(first_step * STEP_SECONDS, steps * STEP_SECONDS)
        self._circuit.network.t_ = (first_step + steps) * STEP_SECONDS
        step = np.rint(values(self._readout, "t") / STEP_SECONDS).astype(np.int64)
        neuron = values(self._readout, "i").copy()
        forget(self._readout)
        return Fired(step, neuron, self._source.take_tests())

    def report(self) -> dict[str, Any]:
        return {"codegen": "cpp_standalone"}
