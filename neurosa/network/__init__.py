"""The ON-OFF network: a model, an annealer and an arbiter. It knows no backend."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from neurosa.annealers import Annealer
from neurosa.arbiters import Arbiter
from neurosa.arbiters.base import Scan
from neurosa.kernels.arrays import Floats
from neurosa.model.ising import IsingModel


class Limits(NamedTuple):
    """How a chip's neurons fall short. Its weights are those of the network's model."""

    ceiling: float
    """After each step's spikes, every field is clipped to this size. It may be infinite."""
    factor: Floats
    offset: Floats
    """Pair p has the threshold factor[p] * mu + offset[p]. Factors are positive."""


@dataclass(frozen=True, eq=False)
class Network:
    """Each spin is a pair of neurons: an ON spike sets it to +1, and an OFF spike to -1.

    With h = Qs + b, the potentials are v+ = -h - A [s = +1] and v- = h - A [s = -1]. The reset A
    keeps the neuron that fired last below any threshold, so a pair's one live potential is s h.
    Each sum that a pair feeds adds to that half of what a flip would save it.
    """

    model: IsingModel
    annealer: Annealer
    arbiter: Arbiter
    limits: Limits | None = None

    @cached_property
    def scan(self) -> Scan:
        return self.arbiter._scan(self.model)

    @property
    def largest_field(self) -> float:
        """A bound on |h| in any state."""
        bounds = abs(self.model.matrix).sum(axis=1) + np.abs(self.model.synapses.bias)
        return float(bounds.max(initial=0))
