"""Balanced two-way partitioning: H is the cut, and one sum holds the balance."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from neurosa.errors import InputError, LimitError
from neurosa.kernels.arrays import Spins
from neurosa.model.ising import IsingModel, Synapses
from neurosa.model.rounding import on_grid
from neurosa.model.sums import terms
from neurosa.parts.checks import positive
from neurosa.problems.base import exact_sum
from neurosa.problems.graph import GraphProblem, as_graph
from neurosa.problems.inputs.entries import MAX_DENSE_PAIRS
from neurosa.problems.repair.balance import (
    EXACT_SIZE,
    balanced_signs,
    nearest_signs,
    next_imbalance,
)
from neurosa.problems.repair.refinement import Mesh, moving_costs, refine
from neurosa.problems.structured import StructuredProblem, draws_for

MAX_PARTITION_VERTICES = math.isqrt(2 * MAX_DENSE_PAIRS)
"""With a penalty, the balance couples every pair of vertices, which limits their number."""
_SLACK = 1e-4
"""Where the least imbalance cannot be found, a split may be this share of a mean weight worse."""
_ROUNDING = 1e-14
"""Two imbalances are equal if they differ by less than this share of the total weight."""
_ADJUSTED = (4, 8, 16, 24)
"""How many of the vertices that are cheapest to move are tried, in turn, to settle the balance."""
_POLISHING_PASSES = 8
"""A pass of the polish visits every edge, and passes beyond this many gain little."""


class Bisection(NamedTuple):
    """The graph to split, and the greatest imbalance that a split may have."""

    mesh: Mesh
    allowed: float


class Partition(GraphProblem, StructuredProblem):
    """Split the vertices into two sides of equal weight, cutting the least edge weight.

    Args:
        graph: as for `MaxCut`.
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
        if penalty is not None:
            self._check_quadratic_size()
        for k in np.flatnonzero(self._vertex_weights < 0)[:1]:
            raise InputError(f"the weight of vertex {self.labels[k]!r} must not be negative")

    def _check_quadratic_size(self) -> None:
        if len(self.labels) > MAX_PARTITION_VERTICES:
            raise LimitError(
                f"the graph has {len(self.labels):,} vertices; a partition's quadratic model "
                f"couples every pair, so its limit is {MAX_PARTITION_VERTICES:,}"
            )

    def _encode(self) -> IsingModel:
        if self.penalty is not None:
            return self._encode_quadratic()
        if self._is_widened:
            return self._balanced_cut(max(self._allowed, self._vertex_weights.max()))
        return self._balanced_cut()

    @property
    def _is_mended(self) -> bool:
        return self.penalty is None

    @property
    def _is_widened(self) -> bool:
        """Single spikes would seldom balance many unlike weights, so repair does the last part."""
        return len(self.labels) > EXACT_SIZE and bool(np.ptp(self._vertex_weights))

    @property
    def _strict_model(self) -> IsingModel:
        return self._balanced_cut() if self.penalty is None and self._is_widened else self._model

    def _balanced_cut(self, allowed: float | None = None) -> IsingModel:
        """The cut, with a sum that allows this imbalance: by default, the least."""
        sizes, (i, j, weight) = self._vertex_weights, self._graph.edges
        cut = IsingModel.from_couplings(np.zeros(len(sizes)), i, j, -weight / 2, weight.sum() / 2)
        if not sizes.any():
            return cut
        if not np.ptp(sizes):
            sizes, allowed = np.ones(len(sizes)), 1.0
        allowed = self._allowed if allowed is None else allowed
        lower, upper = (sizes.sum() - allowed) / 2, (sizes.sum() + allowed) / 2
        if (sizes == np.rint(sizes)).all():
            lower, upper = np.ceil(lower), np.floor(upper)
        return cut._with(terms.rows(sizes[None], lower, upper, np.inf, None, tolerant=False))

    def _encode_quadratic(self) -> IsingModel:
        """H = cut + penalty * imbalance^2."""
        self._check_quadratic_size()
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
        """With equal weights the repaired ground state is the optimum, and with a few unequal ones
        the ground state itself. With many unequal weights there is no such guarantee."""
        weights, (i, j, weight) = self._vertex_weights, self._graph.edges
        size = len(weights)
        if not weights.any():
            return 0.0
        if size <= EXACT_SIZE and np.ptp(weights):
            # The next imbalance must cost more than any cut could save on a balanced one.
            saving = self._value(self._refined(self._witness)) - weight.clip(max=0).sum()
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
        weights = self._vertex_weights
        if (weights == weights[:1]).all():
            return np.resize(np.array([1, -1], np.int8), len(weights))
        return balanced_signs(weights)

    @cached_property
    def _allowed(self) -> float:
        """The greatest imbalance that counts as the least."""
        weights = self._vertex_weights
        slack = _SLACK * weights.mean() if len(weights) > EXACT_SIZE else _ROUNDING * weights.sum()
        return self._imbalance(self._witness) + float(slack)

    @cached_property
    def _bisection(self) -> Bisection:
        start, vertex, edge = self._graph.neighbours()
        mesh = Mesh(start, vertex, self._graph.edges.weight[edge], self._vertex_weights.copy())
        return Bisection(mesh, self._allowed)

    @cached_property
    def _exact_mesh(self) -> Mesh:
        """With edge weights whose sums are exact, so that rounding breaks no tie."""
        mesh = self._bisection.mesh
        start, no_bias = mesh.start.astype(np.int64), np.zeros(len(mesh.size))
        edges = Synapses(start, mesh.vertex, mesh.weight, no_bias)
        return mesh._replace(weight=on_grid(IsingModel(edges, 0.0)).synapses.weight)

    def _imbalance(self, spins: Spins) -> float:
        return abs(exact_sum(self._vertex_weights * spins))

    def _mend(self, spins: Spins, rng: np.random.Generator) -> Spins:
        if self._feasible(spins):
            return spins
        weights, mesh = self._vertex_weights, self._exact_mesh
        spins = refine(mesh, spins, self._allowed, 0, rng)
        for count in _ADJUSTED:
            if self._feasible(spins):
                return spins
            free = np.lexsort((rng.random(len(spins)), moving_costs(mesh, spins)))[:count]
            rest = float(weights @ spins - weights[free] @ spins[free])
            spins[free] = nearest_signs(weights[free], rest)
            spins = refine(mesh, spins, self._allowed, 0, rng)
        return spins if self._feasible(spins) else self._witness.copy()

    def _polish(self, spins: Spins) -> Spins | None:
        return self._refined(spins) if self.penalty is None else None

    def _refined(self, spins: Spins) -> Spins:
        better = refine(self._exact_mesh, spins, self._allowed, _POLISHING_PASSES, draws_for(spins))
        return better if self._feasible(better) else spins

    def _canonical(self, spins: Spins) -> Spins:
        return spins * spins[:1]

    def _broken(self, spins: Spins) -> tuple[str, ...]:
        return () if self._feasible(spins) else ("balance",)

    def _feasible(self, spins: Spins) -> bool:
        return self.penalty is not None or self._imbalance(spins) <= self._allowed

    def _value(self, spins: Spins) -> float:
        return self._graph.cut(spins)

    def _details(self, spins: Spins) -> dict[str, float]:
        return {"imbalance": self._imbalance(spins)}

    def _merit(self, value: Any, spins: Spins) -> Any:
        if self.penalty is None:
            return value
        return value + self.penalty * (spins @ self._vertex_weights) ** 2
