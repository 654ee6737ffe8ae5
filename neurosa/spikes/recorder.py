"""Collects spikes and the readings of probes while a network runs, within a limit."""

import copy
import sys
import threading
import warnings
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np

from neurosa.errors import LimitError
from neurosa.kernels.arrays import Counts, Floats, Indices, Spins
from neurosa.spikes.columns import SPIKE_TYPES, STEP_RATE
from neurosa.spikes.export import format_of
from neurosa.spikes.part import Picker
from neurosa.spikes.probes import Probes
from neurosa.spikes.recording import as_setting, read_choice
from neurosa.spikes.stream import BaseStream
from neurosa.spikes.thinning import Sample
from neurosa.spikes.train import SpikeTrain
from neurosa.storage.files import PathLike

_STRETCHES = 16
"""Probes are thinned to about this many unbroken stretches, so that each reads as a trace."""
_ADVICE = (
    "keep a window (--steps) or raise the limit (--max-spikes). In Python, pass record="
    "neurosa.spikes.Recording(...) with {}, steps= or limit="
)


def _callers_level() -> int:
    """The `stacklevel` of the user's code, however many relays and wrappers lie between."""
    level = 2
    while sys._getframe(level).f_globals.get("__name__", "").startswith(("neurosa.", "contextlib")):
        level += 1
    return level


def _extremes(potential: Floats, mu: Floats, highest: float, lowest: float) -> tuple[float, float]:
    """The largest size of a potential and the lowest threshold, of these and of earlier ones."""
    return np.abs(potential).max(initial=highest), mu.min(initial=lowest, where=np.isfinite(mu))


class _Room:
    """Counts the spikes of all trials, which may run on several threads, against one limit."""

    def __init__(self, limit: int) -> None:
        self._left, self._lock = limit, threading.Lock()

    def take(self, count: int) -> int:
        """Take room for so many spikes, and say how much there was."""
        with self._lock:
            left, self._left = self._left, max(self._left - count, 0)
        return left


class Recorder:
    """Made from the value of `record=`, other than False, and the labels of the pairs."""

    _reset = 1.0
    _trials: Sequence["Recorder"] = ()
    _extremes = 0.0, 0.0
    _trial = 0
    _stream: BaseStream | None = None

    def __init__(self, choice: Any, labels: Sequence[Hashable] = ()) -> None:
        self._rule, positions, self._kept = read_choice(choice, labels)
        self.probe: Indices = np.array(positions, np.int32)
        """The pairs of which a backend must pass every step to `add_probes`."""
        self._labels, self._room = labels, _Room(self._rule.limit)
        self._begin(self._rule.limit)

    def _begin(self, share: int) -> None:
        """Start empty, with this share of the limit."""
        self._picker = Picker(len(self._labels), self._kept, self._rule.steps)
        most = share if self._rule.thin else self._rule.limit
        self._spikes = Sample(list(SPIKE_TYPES.values()), most)
        width = (max(len(self.probe), 1),)
        types = [(np.int8, width), (np.float64, width), (np.float64, width), np.float64]
        most = max(share // width[0], 1)
        stretch = max(most // _STRETCHES, 1) if self._rule.thin else 1
        self._readings, self._probed_steps = Sample(types, most, stretch), 0

    def expect(self, largest_field: float) -> None:
        """Choose A, how far the probes show a spike to lower its neuron's potential."""
        self._reset = 4 * largest_field or 1.0

    @property
    def path(self) -> PathLike | None:
        return self._rule.path

    def open(self, replicas: int) -> None:
        """Begin the file if there is one, and make a recorder for each of several replicas."""
        if self.path is not None:
            stream = format_of(self.path, "write").Stream
            self._stream = stream(self.path, self._labels, replicas, replicas > 1)
        self._trials = [copy.copy(self) for _ in range(replicas)] if replicas > 1 else ()
        for k, trial in enumerate(self._trials):
            trial._trial = k
            trial._begin(max(self._rule.limit // replicas, 1))

    def close(self) -> None:
        """Drop what `finish` has not written."""
        if self._stream is not None:
            self._stream.close()

    def of_replica(self, replica: int) -> "Recorder":
        return self._trials[replica] if self._trials else self

    def describe(self) -> Any:
        """The value of `record=` that repeats this recording, as plain JSON."""
        return as_setting(self._rule, self.probe.tolist(), self._kept)

    def add(self, step: Counts, pair: Indices, polarity: Spins, time: Floats | None = None) -> None:
        """Copy in the next spikes. Without `time`, a step lasts STEP_SECONDS."""
        step, pair, polarity, time = self._picker.sift(step, pair, polarity, time)
        if self._stream is not None:
            self._stream.add(self._trial, step, pair, polarity, time)
            return
        if not self._rule.thin and (room := self._room.take(len(step))) < len(step):
            raise LimitError(
                f"the recording passed its limit of {self._rule.limit:,} spikes at step "
                f"{step[room]:,}; write it straight to a file (--stream), thin it (--thin), "
                + _ADVICE.format("path=, thin=True")
            )
        self._spikes.add(step, pair, polarity, time)

    def add_probes(
        self, spin: Spins, potential: Floats, mu: Floats, time: Floats | None = None
    ) -> None:
        """Copy in the next steps: a row for each, and a column for each pair of `probe`.

        `potential` is that of the neuron that can fire. `mu` is not finite where there is no test.
        """
        done, self._probed_steps = self._probed_steps, self._probed_steps + len(spin)
        rows = slice(max(self._picker.first - done, 0), max(self._picker.last - done, 0))
        if len(spin[rows]) < len(spin):  # A must be the same as in a recording of all steps
            self._extremes = _extremes(potential, mu, *self._extremes)
        if self._readings.seen + len(spin[rows]) > self._readings.most and not self._rule.thin:
            raise LimitError(
                f"the probes passed the limit of {self._rule.limit:,} readings at step "
                f"{self._picker.first + self._readings.most:,}; probe fewer pairs, "
                + "thin them (--thin), " * (self.path is None)
                + _ADVICE.format("thin=True" if self.path is None else "probe=")
            )
        self._readings.add(
            spin[rows], potential[rows], mu[rows], time if time is None else time[rows]
        )

    def train(
        self, initial: Spins, final: Spins, steps: int, duration: float | None
    ) -> SpikeTrain | None:
        """All that was added. It shares the recorder's memory, so this ends the recording."""
        step, pair, polarity, time = self._spikes.columns()
        time = time if len(time) else step / STEP_RATE
        duration, picker = steps / STEP_RATE if duration is None else duration, self._picker
        return SpikeTrain(
            *(step, pair, polarity, time, initial, final, steps, duration),
            thinning=self._spikes.thinning,
            probes=self._probes(),
            _pairs=picker.pairs,
            _window=(picker.first, picker.last),
            _opening=picker.opening(initial),
        )

    def finish(self, trains: Sequence[SpikeTrain]) -> dict[str, Any]:
        """Complete the file if there is one, and say what the run's stats should tell of it.

        `trains` has one for each replica. Those of a recording to a file have no spikes.
        """
        stats = {}
        if (stream := self._stream) is not None:
            stream.finish(trains)
            stats["recording"] = {"path": stream.path, "spikes": sum(stream.counts)}
        self._warn(trains)
        return stats

    def _warn(self, trains: Sequence[SpikeTrain]) -> None:
        trials, notes = self._trials or [self], []
        samples = {
            "spikes": [each._spikes for each in trials],
            "probed steps": [each._readings for each in trials],
        }
        for noun, each in samples.items():
            if (most := max(each, key=lambda sample: sample.seen)).thinning > 1:
                notes.append(f"was thinned to one in {most.thinning:,} of {most.seen:,} {noun}")
        if (first := self._picker.first) and first >= (steps := max(each.steps for each in trains)):
            notes.append(f"is empty: it starts at step {first:,}, but the run had {steps:,} steps")
        for note in notes:
            warnings.warn(f"the recording {note}", stacklevel=_callers_level())

    def _probes(self) -> Probes | None:
        if not len(self.probe):
            return None
        spin, live, mu, time = self._readings.columns()
        step = self._readings.origins() + self._picker.first
        mu[np.isinf(mu)] = np.nan
        reset, (highest, lowest) = self._reset, _extremes(live, mu, *self._extremes)
        while reset <= highest + max(highest, -lowest):
            reset *= 2  # the neuron that fired last must stay below its partner and any threshold
        idle = -live - reset
        v_on, v_off = np.where(spin > 0, idle, live), np.where(spin > 0, live, idle)
        time = time if len(time) else step / STEP_RATE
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

    @property
    def path(self) -> None:
        """`compare`, which alone hands a relay to `solve`, records one replica, and in memory."""

    def open(self, replicas: int) -> None:
        return

    def finish(self, trains: Sequence[SpikeTrain]) -> dict[str, Any]:
        return {} if self._recorder is None else self._recorder.finish(trains)
