"""What an arbiter tells a backend: which pairs a step tests, and how many of them may fire."""

import copy
import math
from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from neurosa.annealers.noise import Noise, threshold
from neurosa.errors import InputError, KeywordError
from neurosa.kernels.arrays import Counts, Indices
from neurosa.kernels.draws import group_draw, noise_draw
from neurosa.kernels.jit import inline
from neurosa.model.ising import IsingModel
from neurosa.parts.checks import positive, whole
from neurosa.parts.named import Part, is_built_in

_SPARE_GROUPS = 1 << 16
"""Groups that outnumber the pairs by more than this are a mistake, and empty ones cost memory."""


class Scan(NamedTuple):
    """`Turns` in the form that kernels take."""

    members: Indices
    """The pairs, group by group, and ascending within a group."""
    bounds: Counts
    """Group g is members[bounds[g] : bounds[g + 1]]."""
    steps_per_sweep: int
    drawn: bool = False
    gate: float = 1.0
    one_winner: bool = False
    """The winner is the active pair with the highest priority."""


@dataclass(frozen=True, eq=False)
class Turns:
    """Who is tested when: the pairs are put in groups, and each step tests one group.

    Args:
        group: for each pair, the number of its group, from 0. A step on an empty group is idle.
        drawn: whether each step draws its group at random. Otherwise they take turns, in order.
        gate: the probability that a member of the step's group is tested.
        one_winner: whether only one of a step's active pairs fires, drawn at random. Otherwise all
            do, each on the potential that it had when the step began.
        steps_per_sweep: how many steps count as one sweep; by default, one for each group.
    """

    group: ArrayLike
    _: KW_ONLY
    drawn: bool = False
    gate: float = 1.0
    one_winner: bool = False
    steps_per_sweep: int | None = None

    def __post_init__(self) -> None:
        positive("gate", self.gate, 1)
        for name in ("drawn", "one_winner"):
            if not isinstance(value := getattr(self, name), int | np.integer | np.bool_):
                raise KeywordError(f"{name} must be True or False, not {value!r}")
        if self.steps_per_sweep is not None:
            whole("steps_per_sweep", self.steps_per_sweep, 1, 2**31 - 1)


@dataclass(frozen=True)
class Arbiter(Part, ABC):
    """Decides who may fire. One of your own is a frozen dataclass with the method `turns`."""

    @abstractmethod
    def turns(self, model: IsingModel) -> Turns:
        """Which pairs of this model are tested together. It must give the same at every call."""

    def _scan(self, model: IsingModel) -> Scan:
        turns = self.turns(model if is_built_in(type(self)) else users_copy(model))
        source = f"{type(self).__name__}.turns"
        if not isinstance(turns, Turns):
            raise InputError(f"{source} must return Turns(group), not {type(turns).__name__}")
        group = _read_groups(turns.group, model.size, source)
        members = np.argsort(group, kind="stable").astype(np.int32)
        bounds = np.append(0, np.cumsum(np.bincount(group, minlength=1)))
        steps = int(turns.steps_per_sweep or len(bounds) - 1)
        rules = bool(turns.drawn), float(turns.gate), bool(turns.one_winner)
        return Scan(members, bounds, steps, *rules)


def users_copy(model: IsingModel) -> IsingModel:
    """For a user's code, so that nothing it writes can reach the problem or a kernel."""
    return IsingModel(*copy.deepcopy((model.synapses, model.offset, model.sums)))


def _read_groups(given: Any, size: int, source: str) -> Indices:
    wanted = f"{source} must give a group's number for each of the {size:,} pairs"
    try:
        group = np.asarray(given)
    except ValueError:
        raise InputError(f"{wanted}, not a list of groups") from None
    if group.shape != (size,):
        raise InputError(f"{wanted}, not an array of shape {group.shape}")
    if size and group.dtype.kind not in "biu":
        raise InputError(f"{wanted}: whole numbers, not {group.dtype}")
    most = size + _SPARE_GROUPS
    for p in np.flatnonzero((group < 0) | (group > most))[:1]:
        raise InputError(f"{source} puts pair {p} in group {group[p]}, outside 0..{most:,}")
    return group.astype(np.int32, copy=False)


@inline
def group_of(scan: Scan, word: np.uint64, step: int) -> int:
    """The group that a step tests. `word` is `split(key, step)`."""
    groups = len(scan.bounds) - 1
    return int(group_draw(word) * groups) if scan.drawn else step % groups


@inline
def threshold_of(gate: float, noise: Noise, temperature: float, word: np.uint64, p: int) -> float:
    """The threshold of a member of the step's group; infinite if the gate skips it."""
    u = noise_draw(word, p)
    return threshold(noise, temperature, u / gate) if u < gate else math.inf
