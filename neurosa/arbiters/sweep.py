"""The `sweep` arbiter."""

from dataclasses import dataclass

import numpy as np

from neurosa.arbiters.base import Arbiter, Turns
from neurosa.kernels.arrays import Counts, Indices
from neurosa.kernels.jit import lean_kernel
from neurosa.model.dense import DenseModel
from neurosa.model.dense.matrices import Matrix
from neurosa.model.ising import IsingModel, Synapses
from neurosa.model.sums import Fan, Sums
from neurosa.parts.checks import real

_LONG_SUM = 64
"""In a sum of more pairs than this, checking each against all others would take quadratic time."""


@dataclass(frozen=True)
class Sweep(Arbiter):
    """The colour classes of the graph take turns. No two pairs of a class are neighbours,
    or feed the same sum.

    Args:
        skip: the probability that a pair sits out its turn. With none, a fixed order drives
            domain walls round a ring in step, and they never meet.
    """

    name = "sweep"

    skip: float = 0.05

    def __post_init__(self) -> None:
        real("skip", self.skip, 0, 0.99)

    def turns(self, model: IsingModel) -> Turns:
        colour, scratch = np.zeros(model.size, np.int32), np.full(model.size + 1, -1, np.int32)
        if isinstance(model, DenseModel):
            _colour_matrix(model.couplings, colour, scratch)
        elif model.sums is None or model.fan is None:
            _colour(model.synapses.start, model.synapses.neighbour, colour, scratch)
        else:
            floors = np.zeros(len(model.sums.kind), np.int32)
            _colour_with_sums(model.synapses, model.sums, model.fan, colour, scratch, floors)
        return Turns(colour, gate=1.0 - self.skip)


@lean_kernel
def _colour(start: Counts, neighbour: Indices, colour: Indices, barred_for: Indices) -> None:
    """Give each pair the lowest colour that no earlier neighbour has."""
    for p in range(len(colour)):
        for k in range(start[p], start[p + 1]):
            if neighbour[k] < p:
                barred_for[colour[neighbour[k]]] = p
        while barred_for[colour[p]] == p:
            colour[p] += 1


@lean_kernel
def _colour_with_sums(
    synapses: Synapses, sums: Sums, fan: Fan, colour: Indices, barred_for: Indices, floors: Indices
) -> None:
    """As `_colour`, with the pairs of a sum as neighbours. Along a long sum, colours only rise."""
    for p in range(len(colour)):
        for k in range(synapses.start[p], synapses.start[p + 1]):
            if synapses.neighbour[k] < p:
                barred_for[colour[synapses.neighbour[k]]] = p
        for k in range(fan.start[p], fan.start[p + 1]):
            j = fan.sum[k]
            if sums.start[j + 1] - sums.start[j] > _LONG_SUM:
                colour[p] = max(colour[p], floors[j])
                continue
            for other in range(sums.start[j], sums.start[j + 1]):
                if sums.pair[other] < p:
                    barred_for[colour[sums.pair[other]]] = p
        while barred_for[colour[p]] == p:
            colour[p] += 1
        for k in range(fan.start[p], fan.start[p + 1]):
            floors[fan.sum[k]] = colour[p] + 1


@lean_kernel
def _colour_matrix(couplings: Matrix, colour: Indices, barred_for: Indices) -> None:
    """`_colour` for a dense model."""
    for p in range(len(colour)):
        for q in range(p):
            # Without a branch: a pair that is no neighbour bars a colour that no pair can have.
            barred_for[np.uint32(max(colour[q], (couplings[p, q] == 0) * len(colour)))] = p
        while barred_for[colour[p]] == p:
            colour[p] += 1
