"""Balanced two-way partitioning: H = cut + penalty * imbalance^2."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from neurosa._arrays import Counts, Floats, Indices, Spins
from neurosa._checks import positive
from neurosa._jit import kernel
from neurosa.errors import InputError, LimitError
from neurosa.ising import IsingModel
from neurosa.problems.balance import EXACT_SIZE, balanced_signs, nearest_signs, next_imbalance
from neurosa.problems.base import exact_sum
from neurosa.problems.entries import MAX_DENSE_PAIRS
from neurosa.problems.graph import GraphProblem, as_graph

MAX_PARTITION_VERTICES = math.isqrt(2 * MAX_DENSE_PAIRS)
"""The balance term couples every pair of vertices."""
_SLACK = 1e-4
"""In mean weights: the imbalance that passes where there are too many splits to find the least."""
_ROUNDING = 1e-14
_ADJUSTED = (4, 8, 16, 24)
"""How many of the vertices that are cheapest to move are tried, in turn, to settle the balance."""
_PATIENCE = 50
"""A pass of moves ends after this many that bring nothing better."""


class Partition(GraphProblem):
    """Split the vertices into two sides of equal weight, cutting the least edge weight.

    Args:
        graph: a networkx graph, or a SciPy or NumPy adjacency matrix.
        weights: vertex weights, as for `IndependentSet`. None may be negative.
        edge_weights: edge weights, as `weights` is for `MaxCut`.
        penalty: makes balance a soft term, so that cut + penalty * imbalance^2 is minimised. By
            default the optimum is the smallest cut among the most balanced splits.

    The solution is the set of vertices on one side, and the value is the cut. The imbalance, the
    difference between the sides' weights, is in the result's `stats`.
    """

    kind = "partition"
    _quantity = "cut"

    def __init__(
        self,
        graph: Any,
        *,
        weights: Any = None,
        edge_weights: Any = None,
        penalty: float | None = None,
    ) -> None:
        super().__init__(as_graph(graph, edge_weights=edge_weights, vertex_weights=weights), False)
        self.penalty = None if penalty is None else positive("penalty", penalty)
        if len(self.labels) > MAX_PARTITION_VERTICES:
            raise LimitError(
                f"the graph has {len(self.labels):,} vertices; a partition couples every pair, "
                f"so its limit is {MAX_PARTITION_VERTICES:,}"
            )
        for k in np.flatnonzero(self._vertex_weights < 0)[:1]:
            raise InputError(f"the weight of vertex {self.labels[k]!r} must not be negative")

    def _encode(self) -> IsingModel:
        weights, (i, j, weight) = self._vertex_weights, self._graph.edges
        penalty = self._default_penalty() if self.penalty is None else self.penalty
        a, b = (ends.astype(np.int32) for ends in np.triu_indices(len(weights), 1))
        with np.errstate(over="ignore", invalid="ignore"):
            couplings = np.append(2 * penalty * weights[a] * weights[b], -weight / 2)
            offset = weight.sum() / 2 + penalty * (weights**2).sum()
        if not np.isfinite(offset * len(weights)):
            raise InputError("the penalty times the squared vertex weights overflows; rescale them")
        return IsingModel.from_couplings(
            np.zeros(len(weights)), np.append(a, i), np.append(b, j), couplings, offset
        )

    def _default_penalty(self) -> float:
        weights, (i, j, weight) = self._vertex_weights, self._graph.edges
        size = len(weights)
        if not weights.any():
            return 0.0
        if size <= EXACT_SIZE and np.ptp(weights):
            # The next imbalance must cost more than any cut could save on a balanced one.
            saving = self._value(self._repair(self._witness)) - weight.clip(max=0).sum()
            gap = next_imbalance(weights, self._allowed) ** 2 - self._allowed**2
            return 1.01 * (saving or np.abs(weight).max(initial=0) or 1) / gap if gap else 0.0
        # The heavy side holds over half the vertices, so one of them has at most the median degree.
        # Moving it gains at least 4 * penalty * weight^2, which then pays for the edges it cuts.
        degrees = np.bincount(np.append(i, j), np.abs(np.tile(weight, 2)), size)
        median = np.sort(degrees)[max(0, size - size // 2 - 1)]
        return (median or degrees.max() / size or 1) / (4 * weights.mean() ** 2)

    @cached_property
    def _witness(self) -> Spins:
        """A split that is as balanced as any that we can find."""
        return balanced_signs(self._vertex_weights)

    @cached_property
    def _allowed(self) -> float:
        """The greatest imbalance that counts as the least."""
        weights = self._vertex_weights
        slack = _SLACK * weights.mean() if len(weights) > EXACT_SIZE else _ROUNDING * weights.sum()
        return self._imbalance(self._witness) + float(slack)

    @cached_property
    def _adjacency(self) -> tuple[Indices, Indices, Floats]:
        start, vertex, edge = self._graph.neighbours()
        return start, vertex, self._graph.edges.weight[edge]

    def _imbalance(self, spins: Spins) -> float:
        return abs(exact_sum(self._vertex_weights * spins))

    def _repair(self, spins: Spins) -> Spins:
        if self.penalty is not None:
            return spins
        weights = self._vertex_weights
        spins, costs = self._refined(spins)
        for count in _ADJUSTED:
            if self._feasible(spins):
                return spins
            free: Counts = np.argsort(costs, kind="stable")[:count]
            rest = float(weights @ spins - weights[free] @ spins[free])
            spins[free] = nearest_signs(weights[free], rest)
            spins, costs = self._refined(spins)
        return spins if self._feasible(spins) else self._refined(self._witness)[0]

    def _refined(self, spins: Spins) -> tuple[Spins, Floats]:
        """A better split, and what moving each vertex would then add to its cut."""
        spins, costs = spins.copy(), np.zeros(len(spins))
        noise = _ROUNDING * float(np.abs(self._graph.edges.weight).sum())
        for _ in range(_PATIENCE):
            if not _improve(
                *self._adjacency, self._vertex_weights, self._allowed, noise, spins, costs
            ):
                break
        return spins, costs

    def _feasible(self, spins: Spins) -> bool:
        return self.penalty is not None or self._imbalance(spins) <= self._allowed

    def _value(self, spins: Spins) -> float:
        return self._graph.cut(spins)

    def _details(self, spins: Spins) -> dict[str, float]:
        return {"imbalance": self._imbalance(spins)}

    def _best(self, values: Floats, states: Spins) -> int:
        soft = (self.penalty or 0) * (states @ self._vertex_weights) ** 2
        return int((values + soft).argmin())


@kernel
def _improve(
    start: Indices,
    vertex: Indices,
    weight: Floats,
    sizes: Floats,
    allowed: float,
    noise: float,
    spins: Spins,
    costs: Floats,
) -> bool:
    """One pass of Fiduccia and Mattheyses: move the heavy side's cheapest vertex, again and again,
    and keep the best split on the way, balance first. Says whether `spins` changed."""
    excess, cut = 0.0, 0.0
    for p in range(len(spins)):
        excess += sizes[p] * spins[p]
        costs[p] = 0.0
        for k in range(start[p], start[p + 1]):
            costs[p] += weight[k] * spins[p] * spins[vertex[k]]
    trial, ahead = spins.copy(), costs.copy()
    best_excess, best_cut, idle, changed = max(abs(excess), allowed), 0.0, 0, False
    while idle < _PATIENCE:
        p = -1
        for q in range(len(spins)):
            if (trial[q] * excess > 0 or abs(excess) <= allowed) and (p < 0 or ahead[q] < ahead[p]):
                p = q
        if p < 0 or ahead[p] == np.inf:
            break
        cut, ahead[p] = cut + ahead[p], np.inf  # a vertex moves once in a pass
        trial[p] = -trial[p]
        excess += 2 * sizes[p] * trial[p]
        for k in range(start[p], start[p + 1]):
            ahead[vertex[k]] += 2 * weight[k] * trial[p] * trial[vertex[k]]
        off, idle = max(abs(excess), allowed), idle + 1
        if off < best_excess or (off == best_excess and cut < best_cut - noise):
            best_excess, best_cut, idle, changed = off, cut, 0, True
            for q in range(len(spins)):
                spins[q] = trial[q]
    return changed
