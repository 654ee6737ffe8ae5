"""Maximum-weight clique: an independent set of the complement, of a core if the graph is large."""

from collections.abc import Mapping
from collections.abc import Set as AbstractSet
from functools import cached_property
from typing import Any

import numpy as np

from neurosa.errors import LimitError
from neurosa.kernels.arrays import Counts, Floats, Indices, Spins
from neurosa.kernels.jit import kernel
from neurosa.problems.base import Evaluation, Labels, exact_sum, read_state
from neurosa.problems.graph import Graph, Neighbours
from neurosa.problems.independent_set import SetProblem
from neurosa.problems.inputs.entries import MAX_DENSE_PAIRS, Entries
from neurosa.problems.inputs.states import as_chosen

_PRUNE_ABOVE = 500_000
"""With fewer pairs of vertices that are not adjacent, every vertex gets a spin."""
_GREEDY_STARTS = 50
"""Each round of pruning grows a clique from this many of the most promising edges."""
_LEAST_PROGRESS = 0.01
"""Pruning ends with the first round that removes less than this share of the edges."""


class Clique(SetProblem):
    """Choose the heaviest set of vertices that are all adjacent.

    Args:
        graph, weights: as for `IndependentSet`.
        penalty: the cost of a pair in the set that is not adjacent; by default, the weight of its
            lighter vertex.

    The solution is always a clique. A large sparse graph is first pruned of the vertices that
    cannot be in a better clique than a greedy one, and only the rest have spins.
    """

    kind = "clique"
    _quantity = "clique weight"

    def evaluate(self, solution: Any) -> Evaluation:
        """Score a set of vertices. `broken` has its pairs that are not adjacent."""
        given, size = as_chosen(solution, self.labels), len(self.labels)
        chosen = np.flatnonzero(read_state(given, self.labels, size, "the solution") > 0)
        if (pairs := len(chosen) * (len(chosen) - 1) // 2) > MAX_DENSE_PAIRS:
            raise LimitError(f"the solution has {pairs:,} pairs; the limit is {MAX_DENSE_PAIRS:,}")
        apart = non_edges(len(chosen), self._edges_among(chosen))
        broken = self._graph.label_pairs(chosen[apart.i], chosen[apart.j])
        return Evaluation(exact_sum(self._vertex_weights[chosen]), not broken, broken)

    @cached_property
    def _core(self) -> Counts:
        """The positions of the vertices that have spins."""
        size = len(self.labels)
        if size * (size - 1) // 2 - len(self._graph.edges.i) <= _PRUNE_ABOVE:
            return np.arange(size)
        return _pruned(self._graph, self._vertex_weights)

    def _edges_among(self, chosen: Counts) -> Entries:
        """The edges between these vertices, with each end numbered by its place in `chosen`."""
        place, (i, j, weight) = np.full(len(self.labels), -1), self._graph.edges
        place[chosen] = np.arange(len(chosen))
        return Entries(place[i], place[j], weight).where((place[i] >= 0) & (place[j] >= 0))

    @cached_property
    def _conflicts(self) -> Graph:
        core, edges = self._core, self._edges_among(self._core)
        pairs = len(core) * (len(core) - 1) // 2 - len(edges.i)
        if pairs > MAX_DENSE_PAIRS:
            raise LimitError(
                f"the {len(core):,} vertices that may be in the best clique have {pairs:,} pairs "
                f"that are not adjacent; the limit is {MAX_DENSE_PAIRS:,}"
            )
        return Graph(self._pair_labels, non_edges(len(core), edges), self._vertex_weights[core])

    @property
    def _pair_labels(self) -> Labels:
        return [self.labels[k] for k in self._core.tolist()] if self._aids else self.labels

    @property
    def _aids(self) -> tuple[str, ...]:
        return ("pruning",) if len(self._core) < len(self.labels) else ()

    def _spins(self, state: Any) -> Spins:
        """A state of the whole graph, or the spins of an earlier result."""
        in_order = not isinstance(state, AbstractSet | Mapping) and hasattr(state, "__len__")
        if in_order and len(state) == len(self._core):
            return super()._spins(state)
        return read_state(state, self.labels, len(self.labels))[self._core]


def non_edges(size: int, edges: Entries) -> Entries:
    """The edges of the complement."""
    apart = ~np.tri(size, dtype=bool)
    apart[edges.i, edges.j] = False
    i, j = (ends.astype(np.int32) for ends in np.nonzero(apart))
    return Entries(i, j, np.ones(len(i)))


def _pruned(graph: Graph, weights: Floats) -> Counts:
    """A greedy clique, and the ends of every edge that could lie in a heavier one.

    A clique through an edge weighs at most its ends and their common neighbours.
    """
    gains = weights.clip(min=0)
    best = np.array([weights.argmax()])
    while True:
        neighbours, (i, j, _) = graph.neighbours(), graph.edges
        bounds = gains[i] + gains[j] + _common_weight(*neighbours, gains, len(i))
        for k in np.argsort(-bounds, kind="stable")[:_GREEDY_STARTS]:
            found = _greedy_clique(neighbours, gains, i[k])
            best = max(best, found, key=lambda clique: gains[clique].sum())
        keep = bounds > gains[best].sum()
        graph = Graph(graph.labels, graph.edges.where(keep))
        if np.count_nonzero(keep) >= (1 - _LEAST_PROGRESS) * len(i):
            return np.unique(np.concatenate([best, i[keep], j[keep]]))


def _greedy_clique(neighbours: Neighbours, gains: Floats, first: int) -> Counts:
    start, vertex, _ = neighbours
    clique, options = [first], vertex[start[first] : start[first + 1]]
    while len(options):
        promise = gains[options] * (start[options + 1] - start[options])
        clique.append(p := options[promise.argmax()])
        options = np.intersect1d(options, vertex[start[p] : start[p + 1]], assume_unique=True)
    return np.array(clique)


@kernel
def _common_weight(
    start: Indices, vertex: Indices, edge: Indices, weights: Floats, edges: int
) -> Floats:
    """The weight of each edge's common neighbours, found from its end of lower degree."""
    common = np.zeros(edges)
    beside = np.full(len(weights), -1)
    for p in range(len(weights)):
        for k in range(start[p], start[p + 1]):
            beside[vertex[k]] = p
        for k in range(start[p], start[p + 1]):
            q = vertex[k]
            if (start[q + 1] - start[q], q) < (start[p + 1] - start[p], p):
                for m in range(start[q], start[q + 1]):
                    if beside[vertex[m]] == p:
                        common[edge[k]] += weights[vertex[m]]
    return common
