"""Maximum-weight clique: an independent set of the complement, of a core if the graph is large."""

from collections.abc import Hashable, Mapping
from collections.abc import Set as AbstractSet
from functools import cached_property
from typing import Any

import numpy as np

from neurosa.errors import LimitError
from neurosa.kernels.arrays import Counts, Floats, Indices, Spins, Words
from neurosa.kernels.jit import kernel
from neurosa.model.ising import IsingModel
from neurosa.parts.checks import positive
from neurosa.problems.base import Evaluation, exact_sum, read_solution, read_state
from neurosa.problems.graph import Graph, Neighbours, as_graph
from neurosa.problems.independent_set import IndependentSet, SetGraph, SetProblem
from neurosa.problems.inputs.entries import MAX_DENSE_PAIRS, Entries
from neurosa.problems.inputs.states import as_chosen

_PRUNE_ABOVE = 500_000
"""With fewer pairs of vertices that are not adjacent, every vertex gets a spin."""
_GREEDY_STARTS = 50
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

    def __init__(self, graph: Any, *, weights: Any = None, penalty: float | None = None) -> None:
        super().__init__(as_graph(graph, edge_weights=False, vertex_weights=weights), True)
        self.penalty = None if penalty is None else positive("penalty", penalty)

    def evaluate(self, solution: Any) -> Evaluation:
        """Score a set of vertices. `broken` has its pairs that are not adjacent."""
        inside = read_solution(as_chosen(solution, self.labels), self.labels) > 0
        chosen, place = np.flatnonzero(inside), np.cumsum(inside) - 1
        if (pairs := len(chosen) * (len(chosen) - 1) // 2) > MAX_DENSE_PAIRS:
            raise LimitError(f"the solution has {pairs:,} pairs; the limit is {MAX_DENSE_PAIRS:,}")
        edges = self._graph.edges
        i, j, _ = edges.where(inside[edges.i] & inside[edges.j])
        apart = ~np.tri(len(chosen), dtype=bool)
        apart[place[i], place[j]] = False
        broken = self._label_pairs(*chosen[np.argwhere(apart).T])
        return Evaluation(exact_sum(self._vertex_weights[inside]), not broken, broken)

    @cached_property
    def _core(self) -> Counts:
        """The positions of the vertices that have spins."""
        size = len(self.labels)
        if size * (size - 1) // 2 - len(self._graph.edges.i) <= _PRUNE_ABOVE:
            return np.arange(size)
        return _pruned(self._graph, self._vertex_weights)

    @cached_property
    def _complement(self) -> IndependentSet:
        core, (i, j, _) = self._core, self._graph.edges
        place = np.full(len(self.labels), -1)
        place[core] = np.arange(len(core))
        inside = (place[i] >= 0) & (place[j] >= 0)
        pairs = len(core) * (len(core) - 1) // 2 - np.count_nonzero(inside)
        if pairs > MAX_DENSE_PAIRS:
            raise LimitError(
                f"the {len(core):,} vertices that may be in the best clique have {pairs:,} pairs "
                f"that are not adjacent; the limit is {MAX_DENSE_PAIRS:,}"
            )
        apart = ~np.tri(len(core), dtype=bool)
        apart[place[i[inside]], place[j[inside]]] = False
        a, b = (ends.astype(np.int32) for ends in np.nonzero(apart))
        graph = Graph(range(len(core)), Entries(a, b, np.ones(len(a))), self._vertex_weights[core])
        return IndependentSet(graph, penalty=self.penalty)

    def _encode(self) -> IsingModel:
        return self._complement._encode()

    @property
    def _strict_model(self) -> IsingModel:
        return self._complement._strict_model

    @property
    def _aids(self) -> tuple[str, ...]:
        return ("pruning",) if len(self._core) < len(self.labels) else ()

    @property
    def _as_set(self) -> SetGraph:
        return self._complement._as_set

    def _repair(self, spins: Spins) -> Spins:
        return self._complement._repair(spins)

    def _repair_together(self, words: Words, key: int = 0) -> Words:
        return self._complement._repair_together(words, key)

    def _feasible(self, spins: Spins) -> bool:
        return self._complement._feasible(spins)

    def _value(self, spins: Spins) -> float:
        return self._complement._value(spins)

    def _decode(self, spins: Spins) -> set[Hashable]:
        return {self.labels[k] for k in self._core[spins > 0].tolist()}

    def _spins(self, state: Any) -> Spins:
        """A state of the whole graph, or the spins of an earlier result."""
        in_order = not isinstance(state, AbstractSet | Mapping) and hasattr(state, "__len__")
        if in_order and len(state) == len(self._core):
            return super()._spins(state)
        return read_state(state, self.labels, len(self.labels))[self._core]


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
