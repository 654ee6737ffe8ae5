"""The potentials and thresholds of chosen pairs, step by step."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from neurosa.kernels.arrays import Counts, Floats, Indices

SIGNALS = {
    "v_on": "The potential of the ON neuron of each probed pair",
    "v_off": "The potential of the OFF neuron of each probed pair",
    "mu": "The threshold of each probed pair; NaN where it was not tested",
}
_TYPES: dict[str, Any] = {"pair": np.int32, "step": np.int64, "time": np.float64}
_TYPES |= dict.fromkeys(SIGNALS, np.float64)
PREFIX = "probe_"
"""In a file, the names of the probes' arrays begin with this."""


@dataclass(frozen=True, eq=False, repr=False)
class Probes:
    """What each step's tests read, in the pairs that `Recording(probe=...)` named.

    Attributes:
        labels, pair: for each column, what its pair stands for, and that pair's position.
        step, time: for each row, its step from 0, and its time in seconds.
        v_on, v_off: the potentials of the ON and of the OFF neuron, before the step's spikes.
        mu: the threshold that both are compared with; NaN where the pair is not tested.
    """

    labels: Sequence[Hashable]
    pair: Indices
    step: Counts
    time: Floats
    v_on: Floats
    v_off: Floats
    mu: Floats

    def __repr__(self) -> str:
        return f"<Probes: {len(self.pair):,} pairs at {len(self.step):,} steps>"

    @property
    def _interval(self) -> float | None:
        """The seconds from one row to the next, if that never varies."""
        gaps = np.diff(self.time)
        is_regular = len(gaps) and gaps[0] > 0 and np.allclose(gaps, gaps[0], rtol=1e-6, atol=0)
        return float(gaps[0]) if is_regular else None

    def _arrays(self) -> dict[str, Any]:
        return {PREFIX + name: getattr(self, name) for name in _TYPES}

    @classmethod
    def _assemble(cls, arrays: Mapping[str, Any], labels: Sequence[Hashable]) -> "Probes | None":
        """From the arrays of a file, if it has probes. Raises ValueError unless they fit."""
        if f"{PREFIX}pair" not in arrays:
            return None
        own = {name: np.asarray(arrays[PREFIX + name], kind) for name, kind in _TYPES.items()}
        pair, step = own["pair"], own["step"]
        shapes = {own[name].shape for name in SIGNALS}
        if shapes != {step.shape + pair.shape} or own["time"].shape != (len(step),):
            raise ValueError("its probes differ in size")
        if pair.ndim != 1 or not ((pair >= 0) & (pair < len(labels))).all():
            raise ValueError("a probe belongs to no pair")
        return cls([labels[p] for p in pair.tolist()], **own)
