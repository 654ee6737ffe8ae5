"""The spikes of one network."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

from neurosa._arrays import Counts, Floats, Indices, Spins

STEP_SECONDS = 1e-3
"""The length of a step on backends that have no clock of their own."""


@dataclass(frozen=True, eq=False, repr=False)
class SpikeTrain:
    """Spikes sorted by step and then by pair. Replaying them from `initial` gives every state."""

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

    def __len__(self) -> int:
        return len(self.step)
