"""The data of a spike train: all that its writers need of it."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from neurosa._version import __version__
from neurosa.kernels.arrays import Counts, Floats, Indices, Spins
from neurosa.spikes.probes import Probes
from neurosa.storage.labels import label_text

STEP_SECONDS = 1e-3
"""The length of a step on backends that have no clock of their own."""
STEP_RATE = 1 / STEP_SECONDS
"""Dividing by it puts step 9 at 0.009 s, where a product with STEP_SECONDS gives 0.009000...01."""
SPIKE_TYPES: dict[str, Any] = {
    "step": np.int64,
    "pair": np.int32,
    "polarity": np.int8,
    "time": np.float64,
}


def neurons_of(pair: Any, polarity: Any) -> Any:
    """Who fired each spike: pair p has the ON neuron 2p and the OFF neuron 2p + 1."""
    return 2 * pair + (polarity < 0)


@dataclass(frozen=True, eq=False, repr=False)
class SpikeColumns:
    """`SpikeTrain` explains the fields."""

    step: Counts
    pair: Indices
    polarity: Spins
    time: Floats
    initial: Spins
    final: Spins
    steps: int
    duration: float
    labels: Sequence[Hashable] = ()
    settings: dict[str, Any] = field(default_factory=dict)
    thinning: int = 1
    probes: Probes | None = None
    _pairs: Indices | None = None
    """`kept_pairs`, unless they are all."""
    _window: tuple[int, int] | None = None
    """`kept_steps`, unless they are all."""
    _opening: Spins | None = None
    """The spins before the window's first step, if there is a window and it lacks no spike."""
    _steps_per_sweep: int | None = None
    """If known. Ctrl-C ends each trial at a step of its own, so `settings` cannot tell this."""

    def __post_init__(self) -> None:
        if self._pairs is not None and len(self._pairs) == len(self.initial):
            object.__setattr__(self, "_pairs", None)
        if self._window is not None:
            window = tuple(int(min(end, self.steps)) for end in self._window)
            object.__setattr__(self, "_window", None if window == (0, self.steps) else window)
        if self._window is None or self._pairs is not None or self.thinning > 1:
            object.__setattr__(self, "_opening", None)
        if len(self.labels) != len(self.initial):
            object.__setattr__(self, "labels", range(len(self.initial)))
        if self.probes is not None and len(self.labels) > self.probes.pair.max(initial=0):
            labels = [self.labels[p] for p in self.probes.pair.tolist()]
            object.__setattr__(self, "probes", replace(self.probes, labels=labels))

    def __len__(self) -> int:
        return len(self.step)

    @property
    def kept_pairs(self) -> Indices:
        """The ascending positions of the pairs whose spikes were kept: all, unless some were named.

        Nothing is known of the spikes of the others, which still have their place in `labels`.
        """
        return np.arange(len(self.initial), dtype=np.int32) if self._pairs is None else self._pairs

    @property
    def kept_steps(self) -> tuple[int, int]:
        """(first, last): the spikes with first <= step < last were kept. By default (0, `steps`).

        Neither end exceeds `steps`, so they are equal if the run ended before its window began.
        """
        return self._window or (0, self.steps)

    def _span(self, times: Floats | None = None) -> tuple[float, float]:
        """The seconds at which `kept_steps` begin and end. `times` stand in for the train's own.

        Where steps differ in length only spikes tell the time, so an end of a window that lies
        inside the run is put at the nearest spike that was kept.
        """
        if self._window is None:
            return 0.0, self.duration
        (first, last), times = self._window, self.time if times is None else times
        rate = self.steps / self.duration if self.duration else STEP_RATE
        is_even = math.isclose(rate, STEP_RATE)
        start, stop = (end / (STEP_RATE if is_even else rate) for end in (first, last))
        if len(times) and not (is_even and start <= times.min() and times.max() < stop):
            start, stop = float(times.min()), float(times.max())
        return start if first else 0.0, stop if last < self.steps else self.duration

    def _neurons(self, spikes: slice = slice(None)) -> Indices:
        return neurons_of(self.pair[spikes], self.polarity[spikes])

    def _neuron_names(self) -> list[str]:
        """Of the ON and the OFF neuron of each kept pair."""
        texts = (label_text(self.labels[pair]) for pair in self.kept_pairs.tolist())
        return [f"{text} {side}" for text in texts for side in ("ON", "OFF")]

    def _by_neuron(self) -> tuple[Counts, Counts]:
        """The spikes' indices by neuron and then by time, and where each neuron's spikes end."""
        neurons = self._neurons()
        ends = np.cumsum(np.bincount(neurons, minlength=2 * len(self.initial)))
        return np.lexsort((self.time, neurons)), ends

    def _facts(self) -> dict[str, Any]:
        """All but the arrays, the labels and the settings, as plain JSON."""
        return {
            "written_by": f"neurosa {__version__}",
            "spikes": len(self),
            "steps": int(self.steps),
            "duration": float(self.duration),
            "time_unit": "s",
            "thinning": self.thinning,
            **({} if self._pairs is None else {"kept_pairs": self._pairs.tolist()}),
            **({} if self._window is None else {"kept_steps": list(self._window)}),
            **({"steps_per_sweep": self._steps_per_sweep} if self._steps_per_sweep else {}),
        }

    def _ends(self) -> dict[str, Spins]:
        """The states that a file keeps."""
        opening = {} if self._opening is None else {"opening": self._opening}
        return {"initial": self.initial, "final": self.final} | opening

    def _arrays(self) -> dict[str, Any]:
        own = {name: getattr(self, name) for name in SPIKE_TYPES} | self._ends()
        return own if self.probes is None else own | self.probes._arrays()
