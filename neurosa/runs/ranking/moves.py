"""The states next to a state, with what each move costs; and all states, where they are few."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from neurosa.kernels.arrays import Counts, Floats, Spins
from neurosa.model.dense import DenseModel
from neurosa.model.dense.matrices import bands
from neurosa.model.sums import Sums, table
from neurosa.problems.base import Problem
from neurosa.problems.colouring import Colouring
from neurosa.problems.tsp import TSP

_FEW_STATES = 1 << 14
"""Up to this many states are all scored, which takes about half a second."""


class Moves(NamedTuple):
    move: Counts
    """As `Neighbourhood.after` takes them."""
    cost: Floats
    """What each adds to the energy."""
    breaks: NDArray[np.bool_]
    """Whether it is known to end in an infeasible state."""


class Neighbourhood(ABC):
    def __init__(self, problem: Problem) -> None:
        self._problem, self._model = problem, problem._model

    @property
    def effort(self) -> int:
        """About how many numbers are read to score a state and list its moves."""
        return self._model.size

    def energy(self, spins: Spins) -> float:
        return self._problem._value(spins)

    @abstractmethod
    def everything(self) -> Iterator[Spins] | None:
        """A state for every solution, or None if there are too many."""

    @abstractmethod
    def moves(self, spins: Spins, breach: int | None) -> Moves:
        """All moves; or, after the move `breach` to an infeasible state, those that may mend it."""

    @abstractmethod
    def after(self, spins: Spins, move: int) -> Spins: ...


def neighbourhood_of(problem: Problem) -> Neighbourhood:
    if isinstance(problem, TSP):
        return _Reroutings(problem)
    return _Recolourings(problem) if isinstance(problem, Colouring) else _Flips(problem)


class _Flips(Neighbourhood):
    """A move is the spin that flips."""

    _last: tuple[Spins, Floats] | None = None

    @property
    def effort(self) -> int:
        return self._model.size + self._model.synapse_count

    def energy(self, spins: Spins) -> float:
        return self._model.rank(spins)

    def everything(self) -> Iterator[Spins] | None:
        if (size := self._model.size) > math.log2(_FEW_STATES):
            return None
        return iter(
            (2 * (np.arange(1 << size)[:, None] >> np.arange(size) & 1) - 1).astype(np.int8)
        )

    def moves(self, spins: Spins, breach: int | None) -> Moves:
        model, cost = self._model, -2 * spins * self._fields(spins)
        breaks, mends = np.zeros(model.size, bool), np.zeros(model.size, bool)
        if model.sums is not None:
            # An infeasible state that is no detour makes for the nearest feasible one.
            barrier = model.barrier if breach is None else 0.0
            extra, breaks, mends = _on_sums(model.sums, spins, barrier, model.spans)
            cost += extra
        if breach is not None and not mends.any():  # a penalty: swap with a spin that it couples
            start, neighbour, _, _ = model.synapses
            coupled = neighbour[start[breach] : start[breach + 1]]
            mends[coupled[spins[coupled] == spins[breach]]] = True
        move = np.arange(model.size) if breach is None else np.flatnonzero(mends)
        return Moves(move, cost[move], breaks[move])

    def after(self, spins: Spins, move: int) -> Spins:
        flipped = spins.copy()
        flipped[move] *= -1
        return flipped

    def _fields(self, spins: Spins) -> Floats:
        """Those of a dense model follow from the last ones, and from the rows that changed."""
        if not isinstance(model := self._model, DenseModel):
            return model.fields(spins)
        before, fields = self._last or (np.zeros_like(spins), model.bias)
        change = (spins - before).astype(np.float64)
        for band in bands(model.couplings):
            rows = band.start + np.flatnonzero(change[band])
            fields = fields + model.scale * (change[rows] @ model.couplings[rows])
        self._last = spins, fields
        return fields


def _on_sums(
    sums: Sums, spins: Spins, barrier: float, spans: Floats
) -> tuple[Floats, NDArray[np.bool_], NDArray[np.bool_]]:
    """For each flip: what it costs the sums, whether a hard one is then broken, and whether it
    brings a broken one nearer without leaving more of them broken.

    From an infeasible state the cost is the change in `IsingModel.rank`, with this `barrier`.
    """
    row = np.repeat(np.arange(len(sums.kind)), np.diff(sums.start))
    level = table.levels(sums, spins)
    now = table.distances(sums, level)
    by_synapse = sums._replace(kind=sums.kind[row], lower=sums.lower[row], upper=sums.upper[row])
    after = table.distances(by_synapse, level[row] - spins[sums.pair] * sums.coefficient)
    before, hard = now[row], sums.hard[row]

    def by_pair(values: Floats) -> Floats:
        return np.asarray(np.bincount(sums.pair, values, len(spins)), np.float64)

    more = by_pair(hard * (np.sign(after) - np.sign(before)))
    mends = (by_pair(hard * np.sign(before - after).clip(min=0)) > 0) & (more <= 0)
    broken = np.count_nonzero(now[sums.hard])
    cost = by_pair(sums.weight[row] * (after - before))
    if broken and barrier:
        cost += barrier * (more + by_pair(hard * (after - before) / spans[row]))
    return cost, broken + more > 0, mends


class _Reroutings(Neighbourhood):
    """A move reverses the stops from i to j, where i < j, or takes stop j to just after stop i."""

    _problem: TSP

    def everything(self) -> Iterator[Spins] | None:
        later = range(1, len(self._problem.labels))
        if math.factorial(len(later)) > _FEW_STATES:
            return None
        state = self._problem._cities.state
        return (state(np.array([0, *rest])) for rest in itertools.permutations(later))

    def moves(self, spins: Spins, breach: int | None) -> Moves:
        tour = self._problem._cities.tour(spins)
        count, ring = len(tour), np.append(tour, tour[0])
        length = self._problem._cities.distances[np.ix_(ring, ring)].astype(np.float64)
        leg = length.diagonal(1)
        backward = np.append(0, np.cumsum(length.diagonal(-1) - leg))
        i, j = np.arange(count)[:, None], np.arange(count)
        ends = length[i - 1, j] + length[i, j + 1] - leg[i - 1] - leg[j]
        reversal = ends + backward[j] - backward[i]
        gap = length[j - 1, j + 1] - leg[j - 1] - leg[j]
        insertion = gap + length[i, j] + length[j, i + 1] - leg[i]
        move = np.flatnonzero([(i > 0) & (i < j), (j > 0) & (i != j) & (i != j - 1)])
        return Moves(move, np.ravel([reversal, insertion])[move], np.zeros(len(move), bool))

    def after(self, spins: Spins, move: int) -> Spins:
        tour = self._problem._cities.tour(spins)
        inserts, i, j = map(int, np.unravel_index(move, (2, len(tour), len(tour))))
        if inserts:
            tour = np.insert(np.delete(tour, j), i + (i < j), tour[j])
        else:
            tour[i : j + 1] = tour[i : j + 1][::-1].copy()
        return self._problem._cities.state(tour)


class _Recolourings(Neighbourhood):
    """A move is the spin of a vertex's new colour."""

    _problem: Colouring

    @property
    def effort(self) -> int:
        return self._model.size + len(self._problem._palette.neighbours.vertex)

    def everything(self) -> Iterator[Spins] | None:
        palette, others = self._problem._palette, len(self._problem.labels) - 1
        if others < 0:
            return iter(())
        if others * math.log2(palette.size) > math.log2(_FEW_STATES):
            return None
        choices = itertools.product(range(palette.size), repeat=others)
        return (palette.state(np.array([0, *colours])) for colours in choices)

    def moves(self, spins: Spins, breach: int | None) -> Moves:
        palette = self._problem._palette
        grid, (start, vertex, _) = palette.grid(spins), palette.neighbours
        shape = (len(grid),) * 2
        clashes = scipy.sparse.csr_array((np.ones(len(vertex)), vertex, start), shape=shape) @ grid
        if palette.is_fewest:
            users = grid.sum(axis=0)
            cost, allowed = (users == 0) - 1.0 * (grid @ users == 1)[:, None], clashes == 0
        else:
            cost, allowed = clashes - clashes[grid][:, None], True
        move = np.flatnonzero(allowed & ~grid)
        return Moves(move, cost.ravel()[move], np.zeros(len(move), bool))

    def after(self, spins: Spins, move: int) -> Spins:
        colour = self._problem._palette.colour(spins)
        vertex, new = divmod(move, self._problem._palette.size)
        colour[vertex] = new
        return self._problem._palette.state(colour)
