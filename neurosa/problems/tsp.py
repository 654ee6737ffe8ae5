"""The travelling salesman: a spin for each city and stop, with the first city held at the start."""

import sys
from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse

from neurosa._arrays import Counts, Floats, Spins
from neurosa._checks import positive
from neurosa.errors import InputError, LimitError
from neurosa.ising import IsingModel
from neurosa.problems.base import Labels, Problem, exact_sum, read_state
from neurosa.problems.entries import mapping_entries, matrix_entries

MAX_CITIES = 200
"""n cities take (n - 1)^2 spins and about 2 n^3 couplings."""
_MARGIN = 1.01
"""Keeps every state that is not a tour strictly above the best tour."""


def check_cities(count: int, where: str) -> None:
    if count > MAX_CITIES:
        raise LimitError(f"{where} has {count:,} cities; the limit is {MAX_CITIES}")


class TSP(Problem):
    """Find the shortest round trip through every city.

    Args:
        distances: a square matrix, a dict of pairs of cities, or a complete networkx graph with
            `weight` attributes. A pair that is given one way only is the same both ways.
        penalty: the cost of each city, and each stop, that is not used exactly once. The default
            is low, but high enough that the ground state is a tour.

    The solution lists every city once, starting with the first.
    """

    kind = "tsp"
    _quantity = "tour length"

    def __init__(self, distances: Any, *, penalty: float | None = None) -> None:
        labels, self._distances = _read_distances(distances)
        super().__init__(labels, maximize=False)
        self.penalty = None if penalty is None else positive("penalty", penalty)
        self._stops = max(len(labels) - 1, 0)

    def _summary(self) -> str:
        return f"{len(self.labels):,} cities"

    @cached_property
    def _reduced(self) -> Floats:
        """Distances less what every tour pays to leave and to reach each city; none is negative."""
        from scipy.optimize import linear_sum_assignment

        costs = self._distances + np.diag(np.full(len(self.labels), np.inf))
        _, following = linear_sum_assignment(costs)
        matched = costs[np.arange(len(costs)), following]
        reach = np.zeros(len(costs))
        for _ in costs:  # the assignment's dual prices, by Bellman and Ford
            reach = (costs + (reach[following] - matched)[:, None]).min(axis=0)
        reduced = (costs - (matched - reach[following])[:, None] - reach).clip(min=0)
        np.fill_diagonal(reduced, 0)
        symmetric = np.array_equal(self._distances, self._distances.T)
        return (reduced + reduced.T) / 2 if symmetric else reduced

    def _default_penalty(self) -> float:
        """A state that is not a tour breaks two constraints at least. That must cost more than the
        two longest legs, which completing it could add, or more than some whole tour."""
        cities = range(0, len(self.labels), -(-len(self.labels) // 20))
        tours = (self._completed([city]) for city in cities)
        known = min(self._reduced[tour, np.roll(tour, -1)].sum() for tour in tours)
        longest = self._reduced.max()
        return _MARGIN * max(min(longest, known / 2), longest / 1000) or 1.0

    def _encode(self) -> IsingModel:
        """Spin c * stops + t is up if city c + 1 is at stop t + 1."""
        stops = self._stops
        if not stops:
            return IsingModel.from_qubo([], [], [], [])
        legs = self._reduced
        penalty = self._default_penalty() if self.penalty is None else self.penalty
        same, pairs = (
            scipy.sparse.eye_array(stops),
            np.triu(np.full((stops, stops), 2 * penalty), 1),
        )
        terms = (
            scipy.sparse.kron(legs[1:, 1:], scipy.sparse.eye_array(stops, k=1), "csr")
            + scipy.sparse.kron(pairs, same, "csr")
            + scipy.sparse.kron(same, scipy.sparse.coo_array(pairs), "csr")
        ).tocoo()
        linear = np.full((stops, stops), -2 * penalty)
        linear[:, 0] += legs[0, 1:]
        linear[:, -1] += legs[1:, 0]
        ring = np.arange(stops + 1)
        paid_by_all = (self._distances - legs)[ring, np.roll(ring, -1)].sum()
        offset = 2 * penalty * stops + paid_by_all
        return IsingModel.from_qubo(linear.ravel(), terms.row, terms.col, terms.data, offset)

    def _visits(self, spins: Spins) -> list[int]:
        """The cities in the order that a state visits them, each the first time only."""
        _, cities = np.nonzero(spins.reshape(self._stops, self._stops).T > 0)
        return list(dict.fromkeys([0, *(cities + 1).tolist()]))[: len(self.labels)]

    def _completed(self, tour: list[int]) -> list[int]:
        """Insert each missing city where it adds the least, starting with the hardest to reach."""
        d, missing = self._distances, sorted(set(range(len(self.labels))) - set(tour))
        while missing:
            ahead = np.roll(tour, -1)
            added = d[tour][:, missing].T + d[missing][:, ahead] - d[tour, ahead]
            k = int(added.min(axis=1).argmax())
            tour.insert(int(added[k].argmin()) + 1, missing.pop(k))
        return tour

    def _state(self, tour: Sequence[int]) -> Spins:
        grid = np.full((self._stops, self._stops), -1, np.int8)
        later: Counts = np.roll(np.array(tour, np.int64), -tour.index(0) if tour else 0)[1:]
        grid[later - 1, np.arange(self._stops)] = 1
        return grid.ravel()

    def _repair(self, spins: Spins) -> Spins:
        return self._state(self._completed(self._visits(spins)))

    def _feasible(self, spins: Spins) -> bool:
        grid = spins.reshape(self._stops, self._stops) > 0
        return bool((grid.sum(axis=0) == 1).all() and (grid.sum(axis=1) == 1).all())

    def _decode(self, spins: Spins) -> list[Hashable]:
        return [self.labels[city] for city in self._visits(spins)]

    def _value(self, spins: Spins) -> float:
        tour = np.array(self._visits(spins), np.int64)
        return exact_sum(self._distances[tour, np.roll(tour, -1)])

    def _spins(self, state: Any) -> Spins:
        """A tour, or the spins of an earlier result."""
        if isinstance(state, Sequence | np.ndarray) and len(state) == self._stops**2:
            return read_state(state, (), self._stops**2)
        position = {label: k for k, label in enumerate(self.labels)}
        try:
            tour = [position[city] for city in state]
        except (KeyError, TypeError):
            tour = []
        if not isinstance(state, Sequence | np.ndarray) or sorted(tour) != list(position.values()):
            raise InputError(f"initial must list each of the {len(position)} cities once")
        return self._state(tour)


def _read_distances(given: Any) -> tuple[Labels, Floats]:
    labels: Labels = ()
    networkx = sys.modules.get("networkx")
    if networkx and isinstance(given, networkx.Graph):
        labels = list(given)
        given = {(a, b): weight for a, b, weight in given.edges(data="weight", default=1)}
    if isinstance(given, Mapping):
        return _from_pairs(given, labels)
    check_cities(min(getattr(given, "shape", ()), default=0), "distances")
    if isinstance(given, np.ndarray) and given.ndim == 2 and given.dtype.kind == "f":
        given = np.where(
            np.eye(len(given), given.shape[1], dtype=bool), 0, given
        )  # often infinite, never used
    size, entries = matrix_entries(given, "distances")
    check_cities(size, "distances")
    i, j, weight = entries.where(entries.i != entries.j)
    distances = np.zeros((size, size))
    if size > 2 and ((i < j).all() or (i > j).all()):
        distances[j, i] = weight
    distances[i, j] = weight
    return range(size), distances


def _from_pairs(pairs: Mapping[Any, Any], cities: Labels) -> tuple[Labels, Floats]:
    position = {city: k for k, city in enumerate(cities)}
    i, j, weight = mapping_entries(pairs, position, "distances")
    labels = list(position)
    check_cities(len(labels), "distances")
    distances = np.full((len(labels), len(labels)), np.nan)
    distances[j, i] = weight
    distances[i, j] = weight
    np.fill_diagonal(distances, 0)
    for a, b in np.argwhere(np.isnan(distances))[:1]:
        raise InputError(f"there is no distance between {labels[a]!r} and {labels[b]!r}")
    return labels, distances
