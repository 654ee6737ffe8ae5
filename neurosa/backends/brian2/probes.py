"""Reads the probed pairs out of Brian2's own variables, just before each step's tests."""

import numpy as np

from neurosa.backends.brian2.circuit import Circuit
from neurosa.backends.brian2.process import values
from neurosa.kernels.arrays import Floats, Spins
from neurosa.spikes.recorder import Recorder

_READINGS_AT_ONCE = 1 << 16


class Prober:
    def __init__(self, circuit: Circuit, recorder: Recorder, floor: float, drawn: Floats) -> None:
        """`drawn` has each pair's threshold as it was before it was raised to the `floor`."""
        self._neurons, self._recorder = circuit.neurons, recorder
        self._floor, self._drawn = floor, drawn
        self._rows: list[tuple[Floats, Floats, Floats]] = []

    def load(self, spins: Spins) -> None:
        self._was_up = spins[self._recorder.probe] > 0

    def read(self) -> None:
        pair = self._recorder.probe
        on, off = (self._variable("shunt")[2 * pair + side] != 0 for side in (0, 1))
        waits = on & off  # the pair has flipped, and a delay holds up the lifting of the reset
        self._was_up = np.where(waits, self._was_up, on)
        is_up = self._was_up ^ waits
        live = 2 * pair + is_up
        drive, u, mu, group = (self._variable(name)[live] for name in ("drive", "u", "mu", "group"))
        if "saving" in self._neurons.variables:
            ceiling = self._variable("ceiling")[0] or np.inf
            drive = (drive + self._variable("saving")[live]).clip(-ceiling, ceiling)
        tested = (group == self._variable("turn")) & (u < self._variable("gate")) & ~waits
        mu = np.where(mu == self._floor, self._drawn[pair], mu)
        self._rows.append((2 * is_up - 1, drive, np.where(tested, mu, np.nan)))
        if len(self._rows) * len(pair) >= _READINGS_AT_ONCE:
            self.flush()

    def flush(self) -> None:
        if self._rows:
            spin, potential, mu = map(np.array, zip(*self._rows, strict=True))
            self._rows = []
            self._recorder.add_probes(spin.astype(np.int8), potential, mu)

    def _variable(self, name: str) -> Floats:
        return values(self._neurons, name)
