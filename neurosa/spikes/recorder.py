"""Collects spikes while a network runs, within a limit."""

import warnings
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from neurosa._arrays import Counts, Floats, Indices, Spins
from neurosa._checks import whole
from neurosa.errors import KeywordError, LimitError
from neurosa.spikes.train import SPIKE_TYPES, STEP_SECONDS, SpikeTrain


@dataclass(frozen=True)
class Recording:
    """How to record. Pass one as `record=`; `record=True` stands for `Recording()`.

    Args:
        limit: the most spikes to keep. Each takes 21 bytes, so the default is about 1 GB.
        thin: what happens beyond the limit. If False, the run ends with a LimitError. If True,
            one spike in 2, 4, 8... is kept, evenly over the whole run.
    """

    limit: int = 50_000_000
    thin: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "limit", whole("the limit on spikes", self.limit, 1))
        if not isinstance(self.thin, bool):
            raise KeywordError(f"thin must be True or False, not {self.thin!r}")


class Recorder:
    """Made from the value of `record=`, other than False."""

    def __init__(self, choice: Any) -> None:
        if isinstance(choice, Mapping) and set(choice) <= {"limit", "thin"}:
            choice = Recording(**choice)
        if not (choice is True or choice is np.True_ or isinstance(choice, Recording)):
            raise KeywordError(
                f"record must be True, False or a Recording(limit=..., thin=...), not {choice!r}"
            )
        self._rule = choice if isinstance(choice, Recording) else Recording()
        # A bytearray grows in place and becomes an array without a copy, so memory never doubles.
        self._columns = {name: bytearray() for name in SPIKE_TYPES}
        self._seen, self._thinning = 0, 1

    def describe(self) -> Any:
        """The value of `record=` that repeats this recording, as plain JSON."""
        return self._rule == Recording() or asdict(self._rule)

    def add(self, step: Counts, pair: Indices, polarity: Spins, time: Floats | None = None) -> None:
        """Copy in the next spikes. Without `time`, a step lasts STEP_SECONDS."""
        if not len(step):
            return
        while self._seen + len(step) > self._rule.limit * self._thinning:
            self._make_room(step)
        kept = slice(-self._seen % self._thinning, None, self._thinning)
        self._seen += len(step)
        for name, values in zip(SPIKE_TYPES, (step, pair, polarity, time), strict=True):
            if values is not None:
                self._columns[name] += np.ascontiguousarray(values[kept], SPIKE_TYPES[name]).data

    def _make_room(self, step: Counts) -> None:
        if not self._rule.thin:
            raise LimitError(
                f"the recording passed its limit of {self._rule.limit:,} spikes at step "
                f"{step[self._rule.limit - self._seen]:,}; run fewer sweeps, thin it (--thin) or "
                "raise the limit (--max-spikes). In Python: "
                "record=neurosa.spikes.Recording(limit=..., thin=True)"
            )
        self._thinning *= 2
        for name in SPIKE_TYPES:
            self._columns[name] = bytearray(self._column(name)[::2].tobytes())

    def _column(self, name: str) -> Any:
        return np.frombuffer(self._columns[name], SPIKE_TYPES[name])

    def train(self, initial: Spins, final: Spins, steps: int, duration: float | None) -> SpikeTrain:
        """All that was added. It shares the recorder's memory, so this ends the recording."""
        step, pair, polarity, time = map(self._column, SPIKE_TYPES)
        rate = 1 / STEP_SECONDS  # step 9 is then at 0.009 s, where a product gives 0.009000...01
        if self._thinning > 1:
            kept = f"one in {self._thinning:,} of {self._seen:,} spikes"
            warnings.warn(f"the recording was thinned to {kept}", stacklevel=4)
        time = time if len(time) else step / rate
        duration = steps / rate if duration is None else duration
        return SpikeTrain(
            step, pair, polarity, time, initial, final, steps, duration, thinning=self._thinning
        )
