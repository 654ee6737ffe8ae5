"""The travelling salesman: a spin for each city and stop, with the first city held at the start."""

import itertools
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse

from neurosa.errors import InputError, LimitError
from neurosa.kernels.arrays import Counts, Floats, Spins
from neurosa.model.dense.grid import GridModel
from neurosa.model.ising import IsingModel
from neurosa.model.sums import Sums, former, terms
from neurosa.parts.checks import positive
from neurosa.problems.base import Evaluation, Labels, exact_sum, read_state
from neurosa.problems.inputs.distances import point_distances, read_distances
from neurosa.problems.inputs.labelled import is_from
from neurosa.problems.inputs.pairs import table_notes
from neurosa.problems.inputs.states import check_known
from neurosa.problems.packed import Packed
from neurosa.problems.repair.tours import completed, shortened
from neurosa.problems.structured import StructuredProblem

MAX_QUADRATIC_CITIES = 200
"""With penalties in place of sums, n cities take about 2 n^3 couplings."""
_MARGIN = 1.01
"""The penalty is this much more than enough, so no state that is not a tour ties with the best."""
_RESIDUE = 2.0**-46
"""A reduced distance under this share of the longest distance is rounding, and stands for 0."""


class Cities:
    """The distances between cities, and the tour that a state of the network stands for."""

    def __init__(self, distances: Floats) -> None:
        self.distances, self.stops = distances, max(len(distances) - 1, 0)

    @cached_property
    def reduced(self) -> Floats:
        """Distances less what every tour pays to leave and to reach each city; none is negative."""
        from scipy.optimize import linear_sum_assignment

        costs = self.distances + np.diag(np.full(len(self.distances), np.inf))
        _, following = linear_sum_assignment(costs)
        matched = costs[np.arange(len(costs)), following]
        reach = np.zeros(len(costs))
        for _ in costs:  # the assignment's dual prices, by Bellman and Ford
            reach, before = (costs + (reach[following] - matched)[:, None]).min(axis=0), reach
            if np.array_equal(reach, before):
                break
        reduced = (costs - (matched - reach[following])[:, None] - reach).clip(min=0)
        np.fill_diagonal(reduced, 0)
        return (reduced + reduced.T) / 2 if self.is_symmetric else reduced

    @cached_property
    def is_symmetric(self) -> bool:
        return np.array_equal(self.distances, self.distances.T)

    def tour(self, spins: Spins) -> Counts:
        """The cities of a repaired state, in order."""
        stop = np.flatnonzero(spins > 0) % max(self.stops, 1)
        return np.append(0, np.argsort(stop) + 1)[: len(self.distances)]

    def state(self, tour: Counts) -> Spins:
        grid = np.full((self.stops, self.stops), -1, np.int8)
        later = np.roll(tour, -tour.argmin() if len(tour) else 0)[1:]
        grid[later - 1, np.arange(self.stops)] = 1
        return grid.ravel()

    def length(self, tour: Counts) -> float:
        return exact_sum(self.distances[tour, np.roll(tour, -1)])


class TSP(StructuredProblem):
    """Find the shortest round trip through every city.

    Args:
        distances: a square matrix or DataFrame, a dict of pairs of cities, a list of (city, city,
            length), or a complete networkx graph with `weight` attributes. A pair that is given
            one way only is the same both ways.
        penalty: the cost of each city, and each stop, that is not used exactly once, in a model
            with no sums. By default each is a sum whose weight adapts.

    The solution lists every city once, starting with the first.
    """

    kind = "tsp"
    _quantity = "tour length"

    def __init__(self, distances: Any, *, penalty: float | None = None) -> None:
        labels, table = read_distances(distances)
        super().__init__(labels, maximize=False)
        self.notes = table_notes(distances)
        self.penalty = None if penalty is None else positive("penalty", penalty)
        self._cities = Cities(table)
        if penalty is not None:
            self._check_quadratic_size()

    @classmethod
    def from_points(cls, points: Any, *, penalty: float | None = None) -> "TSP":
        """Cities at Euclidean distances, from rows of coordinates or a mapping to them.

        A DataFrame's columns of latitude and longitude give kilometres on a sphere.
        """
        labels, distances, notes = point_distances(points)
        problem = cls(distances, penalty=penalty)
        problem.labels, problem.notes = labels, notes
        return problem

    def evaluate(self, solution: Any) -> Evaluation:
        """Score a list of cities as a round trip. `broken` has those not visited exactly once."""
        position = {label: k for k, label in enumerate(self.labels)}
        if not isinstance(solution, Sequence) and not hasattr(solution, "__array__"):
            raise InputError("the solution must be a list of cities")
        check_known(solution, self.labels, "the solution")
        tour = np.array([position[city] for city in solution], np.int64)
        if len(tour) > 1 and tour[0] == tour[-1]:  # written with its way home
            tour = tour[:-1]
        visits = np.bincount(tour, minlength=len(position))
        broken = tuple(self.labels[k] for k in np.flatnonzero(visits != 1).tolist())
        return Evaluation(self._cities.length(tour), not broken, broken)

    def _summary(self) -> str:
        return f"{len(self.labels):,} cities"

    @property
    def _pair_labels(self) -> Labels:
        return list(itertools.product(self.labels[1:], range(1, len(self.labels))))

    def _to_packed(self) -> dict[str, Any]:
        return {"distances": self._cities.distances}

    @classmethod
    def _from_packed(cls, packed: Packed) -> "TSP":
        problem = cls(distances := packed.matrix("distances"), **packed.header["keywords"])
        problem._cities = Cities(distances)  # a triangle of zeros is not to be mirrored
        return problem

    def _default_penalty(self) -> float:
        """A state that is not a tour breaks two constraints at least. That must cost more than the
        two longest legs, which completing it could add, or more than some whole tour."""
        every = np.arange(len(self.labels))
        firsts = every[:: -(-len(every) // 20)]
        tours = (completed(self._cities.distances, every[[c]], np.delete(every, c)) for c in firsts)
        known = min(self._cities.reduced[tour, np.roll(tour, -1)].sum() for tour in tours)
        longest = self._cities.reduced.max()
        return _MARGIN * max(min(longest, known / 2), longest / 1000) or 1.0

    def _check_quadratic_size(self) -> None:
        if len(self.labels) > MAX_QUADRATIC_CITIES:
            raise LimitError(
                f"there are {len(self.labels):,} cities; for a tour's quadratic model the limit is "
                f"{MAX_QUADRATIC_CITIES}"
            )

    def _encode(self) -> IsingModel:
        if self.penalty is not None or not self._cities.stops:
            return self._encode_quadratic()
        return self._encode_with_sums()

    @property
    def _strict_model(self) -> IsingModel:
        has_sums = self._model.sums is not None or not self._cities.stops
        return self._model if has_sums else self._encode_with_sums()

    def _encode_with_sums(self) -> IsingModel:
        same, every = scipy.sparse.eye_array(self._cities.stops), np.ones((1, self._cities.stops))
        once = [scipy.sparse.kron(same, every, "csr"), scipy.sparse.kron(every, same, "csr")]
        return self._lengths(terms.rows(scipy.sparse.vstack(once), 1, 1, np.inf, None))

    def _encode_quadratic(self) -> IsingModel:
        self._check_quadratic_size()
        if not (stops := self._cities.stops):
            return IsingModel.from_qubo([], [], [], [])
        legs, same = self._lengths(), scipy.sparse.eye_array(stops)
        penalty = self._default_penalty() if self.penalty is None else self.penalty
        pairs = scipy.sparse.coo_array(np.triu(np.full((stops, stops), 2 * penalty), 1))
        products = (legs.rows, legs.columns), (pairs, same), (same, pairs)
        q = scipy.sparse.coo_array(sum(scipy.sparse.kron(a, b, "csr") for a, b in products))
        linear, offset = legs.linear.ravel() - 2 * penalty, 2 * penalty * stops + legs.constant
        return IsingModel.from_qubo(linear, q.row, q.col, q.data, offset)

    def _lengths(self, sums: Sums | None = None) -> GridModel:
        """Spin c * stops + t is up if city c + 1 is at stop t + 1."""
        stops, legs = self._cities.stops, self._cities.reduced
        if not former.IS_WANTED.get():  # or rounding in the prices would become synapses
            legs = np.where(legs < _RESIDUE * np.abs(self._cities.distances).max(), 0, legs)
        linear = np.zeros((stops, stops))
        linear[:, 0] += legs[0, 1:]
        linear[:, -1] += legs[1:, 0]
        ring = np.arange(stops + 1)
        paid_by_all = (self._cities.distances - legs)[ring, np.roll(ring, -1)].sum()
        onward = scipy.sparse.eye_array(stops, k=1)
        return GridModel(legs[1:, 1:], onward, linear, paid_by_all, sums)

    def _mend(self, spins: Spins, rng: np.random.Generator) -> Spins:
        """Keep the first visit to each city, and insert the cities that have none."""
        if self._feasible(spins):
            return spins
        cities = rng.permutation(self._cities.stops)
        grid = spins.reshape(self._cities.stops, self._cities.stops)[cities] > 0
        visited = grid.any(axis=1)
        tour = cities[visited][np.argsort(grid[visited].argmax(axis=1), kind="stable")]
        tour = completed(self._cities.distances, np.append(0, tour + 1), cities[~visited] + 1)
        return self._cities.state(tour)

    def _polish(self, spins: Spins) -> Spins:
        cities = self._cities
        return cities.state(shortened(cities.distances, cities.tour(spins), cities.is_symmetric))

    def _canonical(self, spins: Spins) -> Spins:
        tour = self._cities.tour(spins)
        is_backward = self._cities.is_symmetric and len(tour) > 2 and tour[1] > tour[-1]
        return self._cities.state(tour[::-1]) if is_backward else spins

    def _is_valid(self, spins: Spins) -> bool:
        return self._feasible(spins)

    def _feasible(self, spins: Spins) -> bool:
        grid = spins.reshape(self._cities.stops, self._cities.stops) > 0
        return bool((grid.sum(axis=0) == 1).all() and (grid.sum(axis=1) == 1).all())

    def _decode(self, spins: Spins) -> list[Hashable]:
        return [self.labels[city] for city in self._cities.tour(spins).tolist()]

    def _value(self, spins: Spins) -> float:
        return self._cities.length(self._cities.tour(spins))

    def _spins(self, state: Any) -> Spins:
        """A tour, or the spins of an earlier result."""
        if is_from("pandas", "Series", state) or is_from("pandas", "Index", state):
            state = state.tolist()
        if isinstance(state, Sequence | np.ndarray) and len(state) == self._cities.stops**2:
            return read_state(state, (), self._cities.stops**2)
        position = {label: k for k, label in enumerate(self.labels)}
        try:
            tour = [position[city] for city in state]
        except (KeyError, TypeError):
            tour = []
        if not isinstance(state, Sequence | np.ndarray) or sorted(tour) != list(position.values()):
            raise InputError(f"initial must list each of the {len(position)} cities once")
        return self._cities.state(np.array(tour, np.int64))
