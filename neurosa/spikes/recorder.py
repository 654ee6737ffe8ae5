"""Collects spikes and the readings of probes while a network runs, within a limit."""

import sys
import warnings
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np

from neurosa.errors import LimitError
from neurosa.kernels.arrays import Counts, Floats, Indices, Spins
from neurosa.spikes.columns import SPIKE_TYPES
from neurosa.spikes.probes import Probes
from neurosa.spikes.recording import Recording, read_choice
from neurosa.spikes.thinning import Sample
from neurosa.spikes.train import STEP_SECONDS, SpikeTrain

_RATE = 1 / STEP_SECONDS
"""Dividing by it puts step 9 at 0.009 s, where a product with STEP_SECONDS gives 0.009000...01."""
_STRETCHES = 16
"""Probes are thinned to about this many unbroken stretches, so that each reads as a trace."""
_ADVICE = (
    "run fewer sweeps, thin it (--thin) or raise the limit (--max-spikes). In Python: "
    "record=neurosa.spikes.Recording(limit=..., thin=True)"
)


def _callers_level() -> int:
    """The `stacklevel` of the user's code, however many relays and wrappers lie between."""
    level = 2
    while sys._getframe(level).f_globals.get("__name__", "").startswith(("neurosa.", "contextlib")):
        level += 1
    return level


class Recorder:
    """Made from the value of `record=`, other than False, and the labels of the pairs."""

    _reset = 1.0

    def __init__(self, choice: Any, labels: Sequence[Hashable] = ()) -> None:
        self._rule, positions = read_choice(choice, labels)
        self.probe: Indices = np.array(positions, np.int32)
        """The pairs of which a backend must pass every step to `add_probes`."""
        self._spikes = Sample(list(SPIKE_TYPES.values()), self._rule.limit)
        width = (max(len(positions), 1),)
        types = [(np.int8, width), (np.float64, width), (np.float64, width), np.float64]
        most = max(self._rule.limit // width[0], 1)
        stretch = max(most // _STRETCHES, 1) if self._rule.thin else 1
        self._readings = Sample(types, most, stretch)

    def expect(self, largest_field: float) -> None:
        """Choose A, how far the probes show a spike to lower its neuron's potential."""
        self._reset = 4 * largest_field or 1.0

    def describe(self) -> Any:
        """The value of `record=` that repeats this recording, as plain JSON."""
        rule = {"limit": self._rule.limit, "thin": self._rule.thin}
        if len(self.probe):
            return rule | {"positions": self.probe.tolist()}
        return self._rule == Recording() or rule

    def add(self, step: Counts, pair: Indices, polarity: Spins, time: Floats | None = None) -> None:
        """Copy in the next spikes. Without `time`, a step lasts STEP_SECONDS."""
        room = self._spikes.most - self._spikes.seen
        if len(step) > room and not self._rule.thin:
            raise LimitError(
                f"the recording passed its limit of {self._rule.limit:,} spikes at step "
                f"{step[room]:,}; {_ADVICE}"
            )
        self._spikes.add(step, pair, polarity, time)

    def add_probes(
        self, spin: Spins, potential: Floats, mu: Floats, time: Floats | None = None
    ) -> None:
        """Copy in the next steps: a row for each, and a column for each pair of `probe`.

        `potential` is that of the neuron that can fire. `mu` is not finite where there is no test.
        """
        if self._readings.seen + len(spin) > self._readings.most and not self._rule.thin:
            raise LimitError(
                f"the probes passed the limit of {self._rule.limit:,} readings at step "
                f"{self._readings.most:,}; probe fewer pairs, {_ADVICE}"
            )
        self._readings.add(spin, potential, mu, time)

    def train(
        self, initial: Spins, final: Spins, steps: int, duration: float | None
    ) -> SpikeTrain | None:
        """All that was added. It shares the recorder's memory, so this ends the recording."""
        step, pair, polarity, time = self._spikes.columns()
        for rows, noun in ((self._spikes, "spikes"), (self._readings, "probed steps")):
            if rows.thinning > 1:
                kept = f"one in {rows.thinning:,} of {rows.seen:,} {noun}"
                warnings.warn(f"the recording was thinned to {kept}", stacklevel=_callers_level())
        time = time if len(time) else step / _RATE
        duration = steps / _RATE if duration is None else duration
        rest = {"thinning": self._spikes.thinning, "probes": self._probes()}
        return SpikeTrain(step, pair, polarity, time, initial, final, steps, duration, **rest)  # type: ignore[arg-type]

    def _probes(self) -> Probes | None:
        if not len(self.probe):
            return None
        spin, live, mu, time = self._readings.columns()
        step = self._readings.origins()
        mu[np.isinf(mu)] = np.nan
        reset, highest = self._reset, np.abs(live).max(initial=0)
        while reset <= highest + max(highest, -np.nanmin(mu, initial=0)):
            reset *= 2  # the neuron that fired last must stay below its partner and any threshold
        idle = -live - reset
        v_on, v_off = np.where(spin > 0, idle, live), np.where(spin > 0, live, idle)
        time = time if len(time) else step / _RATE
        return Probes(self.probe.tolist(), self.probe, step, time, v_on, v_off, mu)


class Relay(Recorder):
    """Shows a listener every spike, and passes all on to a recorder if there is one."""

    def __init__(
        self, listener: Callable[[Counts, Indices, Spins], Any], recorder: Recorder | None
    ) -> None:
        self._listener, self._recorder = listener, recorder
        self.probe = np.zeros(0, np.int32) if recorder is None else recorder.probe

    def expect(self, largest_field: float) -> None:
        if self._recorder is not None:
            self._recorder.expect(largest_field)

    def describe(self) -> Any:
        return self._recorder is not None and self._recorder.describe()

    def add(self, step: Counts, pair: Indices, polarity: Spins, time: Floats | None = None) -> None:
        self._listener(step, pair, polarity)
        if self._recorder is not None:
            self._recorder.add(step, pair, polarity, time)

    def add_probes(
        self, spin: Spins, potential: Floats, mu: Floats, time: Floats | None = None
    ) -> None:
        if self._recorder is not None:
            self._recorder.add_probes(spin, potential, mu, time)

    def train(
        self, initial: Spins, final: Spins, steps: int, duration: float | None
    ) -> SpikeTrain | None:
        recorder = self._recorder
        return None if recorder is None else recorder.train(initial, final, steps, duration)
