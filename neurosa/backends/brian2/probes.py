"""Reads the probed pairs out of Brian2's own variables, just before each step's tests."""

import numpy as np

from neurosa.backends.brian2.circuit import Circuit
from neurosa.backends.brian2.process import FIRST, forget, import_brian2, values
from neurosa.kernels.arrays import Spins
from neurosa.spikes.recorder import Recorder

_READINGS_AT_ONCE = 1 << 17
"""The monitor takes about 100 bytes for one reading of a pair, until it is flushed."""
_WATCHED = ("shunt", "drive", "saving", "mu", "raw_mu", "is_tested")


class Prober:
    def __init__(self, circuit: Circuit, recorder: Recorder, floor: float) -> None:
        """Thresholds that were raised to the `floor` are reported as they were drawn."""
        self._neurons, self._recorder, self._floor = circuit.neurons, recorder, floor
        self.most_steps = max(_READINGS_AT_ONCE // len(recorder.probe), 1)
        self._monitor = import_brian2().StateMonitor(
            circuit.neurons,
            [name for name in _WATCHED if name in circuit.neurons.variables],
            record=np.concatenate([2 * recorder.probe, 2 * recorder.probe + 1]),
            when="thresholds",
            order=FIRST,
            name="neurosa_probes",
        )
        circuit.network.add(self._monitor)

    def load(self, spins: Spins) -> None:
        self._was_up = spins[self._recorder.probe] > 0

    def flush(self) -> None:
        """Pass the steps since the last call to the recorder."""
        on, off = np.hsplit(values(self._monitor, "shunt") != 0, 2)
        waits = on & off  # the pair has flipped, and a delay holds up the lifting of the reset
        settled = np.maximum.accumulate(~waits * np.arange(1, len(on) + 1)[:, None])
        was_up = np.take_along_axis(np.vstack([self._was_up, on]), settled, axis=0)
        is_up, self._was_up = was_up ^ waits, was_up[-1]

        def live(name: str) -> np.ndarray:
            of_on, of_off = np.hsplit(values(self._monitor, name), 2)
            return np.where(is_up, of_off, of_on)

        drive, neurons = live("drive"), self._neurons
        if "saving" in neurons.variables:
            ceiling = values(neurons, "ceiling")[0] or np.inf
            drive = (drive + live("saving")).clip(-ceiling, ceiling)
        tested = live("is_tested") & ~waits
        mu = np.where(live("mu") == self._floor, live("raw_mu"), live("mu"))
        forget(self._monitor)
        spin = (2 * is_up - 1).astype(np.int8)
        self._recorder.add_probes(spin, drive, np.where(tested, mu, np.nan))
