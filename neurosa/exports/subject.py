"""What is to be exported, after the checks that all targets share."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from neurosa.annealers import ANNEALERS, Annealer
from neurosa.annealers.fitting import fitted
from neurosa.arbiters import ARBITERS, Arbiter, Poisson
from neurosa.errors import InputError, LimitError
from neurosa.kernels.arrays import Counts, Floats
from neurosa.network import Network
from neurosa.network.hardware import Hardware, read_hardware
from neurosa.network.wiring import wired
from neurosa.parts.checks import whole
from neurosa.parts.named import choose
from neurosa.problems import Problem

_NOUNS = {"brian2": "a Brian2 script", "nest": "a NEST script", "nir": "a NIR graph"}
_HELD_LIMITS = ("weight_bits", "weight_step", "weight_mismatch", "threshold_mismatch", "seed")
"""Every target holds these fields of `Hardware`, and none holds any other."""
_MOST_SWEEPS = 10**9


@dataclass(frozen=True, eq=False)
class Subject:
    """A problem and the network to write for it. None stands for a keyword that was left out."""

    problem: Problem
    target: str
    arbiter: Arbiter
    annealer: Annealer | None
    hardware: Hardware | None
    sweeps: int | None
    seed: int | None

    @property
    def noun(self) -> str:
        """What a message calls the file."""
        return _NOUNS[self.target]

    @cached_property
    def network(self) -> Network:
        """As the hardware holds it. It is built on use, so that a target can check sizes first."""
        model = self.problem._model
        network = Network(model, fitted(self.annealer, model), self.arbiter)
        return network if self.hardware is None else wired(network, self.hardware)[0]

    @property
    def groups(self) -> Counts:
        """For each pair, the group with which it is tested."""
        scan = self.network.scan
        group = np.zeros(len(scan.members), np.int64)
        group[scan.members] = np.arange(len(scan.bounds) - 1).repeat(np.diff(scan.bounds))
        return group

    @property
    def mismatch(self) -> tuple[Floats, Floats]:
        """The factor on each pair's threshold, and its offset."""
        size, limits = self.problem._model.size, self.network.limits
        return (np.ones(size), np.zeros(size)) if limits is None else (limits.factor, limits.offset)

    @property
    def labels(self) -> list[int | str]:
        """Whole numbers stay so, and all else becomes plain text, whatever its own `repr` is."""
        labels = self.problem._pair_labels
        return [int(x) if isinstance(x, int | np.integer) else "".join(str(x)) for x in labels]

    def lacks(self, what: str, instead: str) -> InputError:
        return InputError(f"{self.noun} has no {what}; {instead}")

    def check_size(self, count: int, of: str, most: int) -> None:
        if count > most:
            raise LimitError(
                f"the problem has {count:,} {of}; the limit of {self.noun} is {most:,}"
            )

    def check_arbiter(self, has_draws: bool) -> None:
        """For a target whose neurons fire on their own, in whole steps."""
        scan, name = self.network.scan, f'arbiter "{self.arbiter.name}"'
        instead = (
            "it has sweep, random and bernoulli" if has_draws else "it has sweep and bernoulli"
        )
        if isinstance(self.arbiter, Poisson):
            raise self.lacks(f"{name}, which runs in continuous time", instead)
        if scan.one_winner:
            raise self.lacks(f"{name}, which picks one of the active pairs", instead)
        if scan.drawn and not has_draws:
            raise self.lacks(f"{name}, which draws whose turn it is", instead)


def subject_of(
    problem: Problem,
    target: str,
    arbiter: Any = None,
    annealer: Any = None,
    hardware: Any = None,
    sweeps: Any = None,
    seed: Any = None,
) -> Subject:
    subject = Subject(
        problem,
        target,
        choose(Arbiter, "sweep" if arbiter is None else arbiter, ARBITERS),
        None if annealer is None else choose(Annealer, annealer, ANNEALERS),
        None if hardware is None else read_hardware(hardware),
        None if sweeps is None else whole("sweeps", sweeps, 0, _MOST_SWEEPS),
        None if seed is None else whole("seed", seed, 0, 2**64 - 1),
    )
    if problem._model.sums is not None:
        raise InputError(
            f"this {problem.kind} problem needs sum neurons, for its constraints or its terms of "
            f'more than two variables, and {subject.noun} has none; the backend "brian2" has them'
        )
    if not problem._model.size:
        raise InputError(f"the problem has no variables, and {subject.noun} cannot be empty")
    for field in dataclasses.fields(Hardware) if subject.hardware else ():
        if (
            field.name not in _HELD_LIMITS
            and getattr(subject.hardware, field.name) != field.default
        ):
            what = "saturation" if field.name == "potential_bits" else "such limit"
            raise subject.lacks(f"{what}, so it cannot hold {field.name}", "the backends can")
    return subject
