"""Eliminates spins that have at most three couplings, a bias counted as one.

Such a spin's best energy is -|a x + b y + c z| for its neighbours x, y and z. That is a constant
plus a coupling for each pair of them, so the spin can go (the star-triangle rule). A bias is a
coupling to a spin that stays at +1. Afterwards each eliminated spin follows its field.
"""

from typing import Any, NamedTuple

import numpy as np

from neurosa.ensemble.reduction import Reduction
from neurosa.kernels.arrays import Counts, Floats, Indices, Words
from neurosa.kernels.jit import kernel, lean_kernel
from neurosa.model.dense import DenseModel
from neurosa.model.ising import IsingModel, Synapses
from neurosa.problems import Problem
from neurosa.searches.encoded import Encoded

_ARMS = 3
_LEAST_SHARE = 0.1
"""With fewer spins than this to eliminate at once, the search gains less than it costs."""
_LAST_SHARE = 0.005
"""A pass that would eliminate fewer is not made."""
_MOST_SYNAPSES = 4_000_000
"""A larger model is left whole, to keep set-up short and memory small."""


class Stars(NamedTuple):
    """Eliminated spins, no two of them neighbours."""

    centre: Counts
    arm: Indices
    """A row of three neighbours for each. The model's size stands for the spin that stays +1."""
    weight: Floats


class Elimination(Reduction):
    def __init__(self, whole: Problem) -> None:
        model, self._steps = whole._model, []
        while len((stars := _stars(model)).centre) > _LAST_SHARE * model.size:
            kept = np.delete(np.arange(model.size), stars.centre)
            self._steps.append((stars, kept))
            model = _without(model, stars, kept)
        self.problem = Encoded(model, whole)

    def lift(self, words: Words) -> Words:
        for stars, kept in reversed(self._steps):
            wider = np.zeros(len(kept) + len(stars.centre) + 1, np.uint64)
            wider[kept] = words
            _follow_fields(stars, wider)
            words = wider[:-1]
        return words


def eliminate_spins(problem: Problem) -> Reduction | None:
    model = problem._model
    if isinstance(model, DenseModel) or model.sums is not None:
        return None
    if model.synapse_count > _MOST_SYNAPSES:
        return None
    return Elimination(problem) if (_arms(model) <= _ARMS).mean() >= _LEAST_SHARE else None


def _arms(model: IsingModel) -> Counts:
    return np.diff(model.synapses.start) + (model.synapses.bias != 0)


def _stars(model: IsingModel) -> Stars:
    arms = _arms(model)
    few = np.flatnonzero(arms <= _ARMS)
    return Stars(*_pick(model.synapses, few[np.argsort(arms[few], kind="stable")]))


def _without(model: IsingModel, stars: Stars, kept: Counts) -> IsingModel:
    a, b, c = stars.weight.T
    same, not_a, not_b, not_c = (-abs(h) / 4 for h in (a + b + c, b + c - a, a + c - b, a + b - c))
    # Sums are paired so that a missing arm gives couplings of exactly zero.
    weight = np.concatenate(
        [
            (same + not_c) - (not_a + not_b),
            (same + not_a) - (not_b + not_c),
            (same + not_b) - (not_a + not_c),
        ]
    )
    size = len(kept)
    position = np.full(model.size + 1, size)
    position[kept] = np.arange(size)
    ends = position[stars.arm]
    i, j = np.sort([ends.T.ravel(), np.roll(ends, -1, axis=1).T.ravel()], axis=0)
    fields = np.bincount(i[j == size], weight[j == size], size + 1)
    offset = model.offset + (same + not_a + not_b + not_c).sum() + fields[size]
    rest, pairs = model.matrix[kept][:, kept].tocoo(), j < size
    upper = rest.row < rest.col
    return IsingModel.from_couplings(
        model.synapses.bias[kept] + fields[:size],
        np.append(rest.row[upper], i[pairs]),
        np.append(rest.col[upper], j[pairs]),
        np.append(rest.data[upper], weight[pairs]),
        offset,
    )


@kernel
def _pick(synapses: Synapses, candidates: Counts) -> tuple[Any, Any, Any]:
    """The fields of `Stars`, for each candidate in turn that has no neighbour among them yet."""
    start, neighbour, weight, bias = synapses
    barred, found = np.zeros(len(bias), np.bool_), 0
    centres = np.empty(len(candidates), np.int64)
    arms, weights = np.empty((len(centres), _ARMS), np.int32), np.zeros((len(centres), _ARMS))
    for p in candidates:
        if not barred[p]:
            centres[found], arms[found], weights[found, -1] = p, len(bias), bias[p]
            for k in range(start[p], start[p + 1]):
                barred[neighbour[k]] = True
                arms[found, k - start[p]], weights[found, k - start[p]] = neighbour[k], weight[k]
            found += 1
    return centres[:found], arms[:found], weights[:found]


@lean_kernel
def _follow_fields(stars: Stars, words: Words) -> None:
    """Set each centre against its field in every lane: to -1 where the field is positive."""
    for k in range(len(stars.centre)):
        for signs in range(2**_ARMS):
            lanes, field = ~np.uint64(0), 0.0
            for arm in range(_ARMS):
                word, is_down = words[stars.arm[k, arm]], signs >> arm & 1
                lanes &= word if is_down else ~word
                field += -stars.weight[k, arm] if is_down else stars.weight[k, arm]
            if field > 0:
                words[stars.centre[k]] |= lanes
