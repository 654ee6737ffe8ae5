"""What an arbiter tells a backend: which pairs a step tests, and how many of them may fire."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from neurosa._arrays import Counts, Indices
from neurosa._draws import group_draw, noise_draw
from neurosa._jit import inline
from neurosa._parts import Part
from neurosa.annealers.noise import Noise, threshold
from neurosa.ising import IsingModel


class Rota(NamedTuple):
    """Each step tests one group of pairs, all against the potentials at the start of the step."""

    members: Indices
    """The pairs, group by group, and ascending within a group."""
    bounds: Counts
    """Group g is members[bounds[g] : bounds[g + 1]]."""
    steps_per_sweep: int
    drawn: bool = False
    """Whether a step draws its group at random. Otherwise the groups take turns."""
    gate: float = 1.0
    """The probability that a member of the group is tested."""
    one_winner: bool = False
    """Whether only the active pair with the highest priority fires. Otherwise all do."""


def equal_groups(size: int, groups: int) -> tuple[Indices, Counts]:
    """Members and bounds of runs of consecutive pairs. There is always at least one group."""
    groups = max(1, min(groups, size))
    return np.arange(size, dtype=np.int32), np.arange(groups + 1, dtype=np.int64) * size // groups


@dataclass(frozen=True)
class Arbiter(Part, ABC):
    """Decides who may fire."""

    @abstractmethod
    def _rota(self, model: IsingModel) -> Rota: ...


@inline
def group_of(rota: Rota, word: np.uint64, step: int) -> int:
    """The group that a step tests. `word` is `split(key, step)`."""
    groups = len(rota.bounds) - 1
    return int(group_draw(word) * groups) if rota.drawn else step % groups


@inline
def threshold_of(gate: float, noise: Noise, temperature: float, word: np.uint64, p: int) -> float:
    """The threshold of a member of the step's group; infinite if the gate skips it."""
    u = noise_draw(word, p)
    return threshold(noise, temperature, u / gate) if u < gate else math.inf
