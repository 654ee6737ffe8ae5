"""A tour's network, in which the pairs that move a segment fire together.

Each test offers a city a new leg, most often to a near city. The segments that must be reversed or
exchanged to make room move if the length saved passes the threshold. So every state is a tour: this
is annealing with 2-opt and Or-opt moves.
"""

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from neurosa.annealers.base import Span
from neurosa.kernels.arrays import Counts, Floats, Spins
from neurosa.kernels.draws import split, uniform
from neurosa.kernels.jit import lean_kernel
from neurosa.problems import TSP
from neurosa.problems.repair.tours import exchange, reverse, wrapped
from neurosa.searches.structured import Memory, StructuredEngine

_NEAR = 5
_HOT = 0.3
_COLD = 0.03
"""An anneal cools between these shares of the usual distance to a city's `_NEAR` nearest."""
_OFFERS = 256
"""Each city has a table of this many cities to be joined to, so that a random byte picks one."""
_NEVER = 20.0
"""A move that adds more than this many times 2T would hardly ever pass, so no number is drawn."""
_ROUNDING = 1e-12

# The nominal seconds of testing a move, and of shifting one city when a move is made.
_TEST = 2e-8
_STOP = 2e-9
_QUIET = 1.2
"""A sweep that takes more than this many times as long as its tests counts as more than one."""


class TourEngine(StructuredEngine):
    problem: TSP
    aids = ("segment moves",)

    @property
    def sweep_seconds(self) -> float:
        return _QUIET * _TEST * len(self.problem.labels)

    def prepare(self) -> None:
        state = self.begin(self.problem._repair(np.ones(self.model.size, np.int8)))
        self.advance(state, np.uint64(0), 0, np.zeros(0))

    @cached_property
    def _nearest(self) -> Counts:
        """For each city, all the others from near to far."""
        legs = self.problem._cities.reduced
        ties = np.random.PCG64(0).random_raw(legs.shape)
        return np.lexsort((ties, legs - np.diag(np.full(len(legs), np.inf))))[:, 1:]

    @cached_property
    def _offers(self) -> NDArray[np.int16]:
        """The k-th nearest city fills about 1 / (k + 2)^2 of the table, so far ones are rare."""
        count = len(self.problem.labels)
        shares = np.cumsum(1 / np.arange(3, count + 2) ** 2)
        points = (np.arange(_OFFERS) + np.linspace(0, 1, count, False)[:, None]) / _OFFERS
        ranks = np.searchsorted(shares / shares[-1], points)
        return np.take_along_axis(self._nearest, ranks, 1).astype(np.int16)

    def _span(self) -> Span:
        legs = self.problem._cities.reduced
        near = np.take_along_axis(legs, self._nearest[:, :_NEAR], 1).mean(axis=1)
        unit = float(np.median(near) or near.mean() or legs.max() or 1)
        return Span(_HOT * unit, _COLD * unit)

    def begin(self, spins: Spins) -> Memory:
        tour = self.problem._cities.tour(spins)
        return {"now": tour, "best": tour.copy(), "least": self._length(tour)}

    def spins(self, solution: Counts) -> Spins:
        return self.problem._cities.state(solution)

    def advance(self, state: Memory, key: np.uint64, first: int, temperatures: Floats) -> float:
        tour, cities = state["now"], self.problem._cities
        above_best = self._length(tour) - state["least"] * (1 - _ROUNDING)
        arrays = cities.reduced, self._offers, tour, np.argsort(tour), state["best"]
        sweeps = _move_segments(*arrays, cities.is_symmetric, above_best, key, first, temperatures)
        state["least"] = self._length(state["best"])
        return sweeps * len(tour)

    def _length(self, tour: Counts) -> float:
        return math.fsum(self.problem._cities.reduced[tour, np.roll(tour, -1)])


@lean_kernel
def _move_segments(
    d: Floats,
    offers: NDArray[np.int16],
    tour: Counts,
    stop: Counts,
    best: Counts,
    symmetric: bool,
    above_best: float,
    key: np.uint64,
    first: int,
    temperatures: Floats,
) -> int:
    """Returns the sweeps made. One with many moves uses up as many temperatures as it is slow."""
    count, spent, sweeps = len(tour), 0.0, 0
    while spent < len(temperatures):
        word, temperature = split(key, first + int(spent)), temperatures[int(spent)]
        seconds = _TEST * count
        for a in range(count):
            bits = np.int64(split(word, 2 * a) >> np.uint64(1))
            b = offers[a, bits & 255]
            i, j = stop[a], stop[b]
            reverses = symmetric and bits >> 16 & 1 == 1
            if reverses and bits >> 17 & 1:  # a and b lose the legs before them, not those after
                i, j = wrapped(i + count - 1, count), wrapped(j + count - 1, count)
            at, one, other = wrapped(i + 1, count), wrapped(j - i + count, count), 0
            if one == 1:
                continue
            if reverses:
                u, v, x, y = tour[i], tour[at], tour[j], tour[wrapped(j + 1, count)]
                rise = d[u, x] + d[v, y] - d[u, v] - d[x, y]
                if 2 * one > count:  # reversing the rest gives the same tour
                    at, one = wrapped(j + 1, count), count - one
            else:  # a, v..x, b..y, z becomes a, b..y, v..x, z
                v, x = tour[at], tour[wrapped(j + count - 1, count)]
                z = offers[x, bits >> 8 & 255]
                one, other = one - 1, wrapped(stop[z] - j + count, count)
                if other == 0 or one + other >= count:
                    continue
                y = tour[wrapped(stop[z] + count - 1, count)]
                rise = d[a, b] + d[y, v] + d[x, z] - d[a, v] - d[x, b] - d[y, z]
            heat = rise / (2 * temperature)
            if heat > _NEVER or (heat > 0 and math.exp(-heat) < uniform(word, 2 * a + 1)):
                continue
            if reverses:
                reverse(tour, at, one)
            else:
                # Of the three segments of the ring, any two may change places: take the shortest.
                rest = count - one - other
                if one > max(other, rest):
                    at, one, other = wrapped(at + one, count), other, rest
                elif other > rest:
                    at, one, other = wrapped(at + one + other, count), rest, one
                exchange(tour, at, one, other)
            for k in range(at, at + one + other):
                stop[tour[wrapped(k, count)]] = wrapped(k, count)
            above_best, seconds = above_best + rise, seconds + _TEST + _STOP * (one + other)
            if above_best < 0:
                above_best = 0.0
                for k in range(count):
                    best[k] = tour[k]
        spent, sweeps = spent + max(seconds / (_QUIET * _TEST * count), 1.0), sweeps + 1
    return sweeps
