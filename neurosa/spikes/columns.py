"""The data of a spike train: all that its writers need of it."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from neurosa._version import __version__
from neurosa.kernels.arrays import Counts, Floats, Indices, Spins
from neurosa.spikes.probes import Probes
from neurosa.storage.labels import label_text, pack_labels

STEP_SECONDS = 1e-3
"""The length of a step on backends that have no clock of their own."""
SPIKE_TYPES: dict[str, Any] = {
    "step": np.int64,
    "pair": np.int32,
    "polarity": np.int8,
    "time": np.float64,
}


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

    def __post_init__(self) -> None:
        if len(self.labels) != len(self.initial):
            object.__setattr__(self, "labels", range(len(self.initial)))
        if self.probes is not None and len(self.labels) > self.probes.pair.max(initial=0):
            labels = [self.labels[p] for p in self.probes.pair.tolist()]
            object.__setattr__(self, "probes", replace(self.probes, labels=labels))

    def __len__(self) -> int:
        return len(self.step)

    def _neurons(self, spikes: slice = slice(None)) -> Indices:
        """Who fired each spike: pair p has the ON neuron 2p and the OFF neuron 2p + 1."""
        return 2 * self.pair[spikes] + (self.polarity[spikes] < 0)

    def _neuron_names(self) -> list[str]:
        return [f"{label_text(label)} {side}" for label in self.labels for side in ("ON", "OFF")]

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
        }

    def _header(self) -> dict[str, Any]:
        return self._facts() | {"settings": self.settings, "labels": pack_labels(self.labels)}

    def _arrays(self) -> dict[str, Any]:
        own = {name: getattr(self, name) for name in (*SPIKE_TYPES, "initial", "final")}
        return own if self.probes is None else own | self.probes._arrays()
