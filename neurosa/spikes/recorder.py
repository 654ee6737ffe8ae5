"""Collects spikes while a network runs."""

from typing import Any

import numpy as np

from neurosa._arrays import Counts, Floats, Indices, Spins
from neurosa.errors import KeywordError
from neurosa.spikes.train import STEP_SECONDS, SpikeTrain


class Recorder:
    """Made from the value of `record=`, other than False."""

    def __init__(self, choice: Any) -> None:
        if choice is not True:
            raise KeywordError(f"record must be True or False, not {choice!r}")
        self._parts: list[Any] = [
            (np.zeros(0, np.int64), np.zeros(0, np.int32), np.zeros(0, np.int8))
        ]
        self._times: list[Floats] = [np.zeros(0)]

    def describe(self) -> Any:
        """The value of `record=` that repeats this recording, as plain JSON."""
        return True

    def add(self, step: Counts, pair: Indices, polarity: Spins, time: Floats | None = None) -> None:
        """Copy in the next spikes. Without `time`, a step lasts STEP_SECONDS."""
        self._parts.append((step.astype(np.int64), pair.astype(np.int32), polarity.astype(np.int8)))
        self._times.append(step * STEP_SECONDS if time is None else time.copy())

    def train(self, initial: Spins, final: Spins, steps: int, duration: float | None) -> SpikeTrain:
        step, pair, polarity = map(np.concatenate, zip(*self._parts, strict=True))
        duration = steps * STEP_SECONDS if duration is None else duration
        time = np.concatenate(self._times)
        return SpikeTrain(step, pair, polarity, time, initial, final, steps, duration)
