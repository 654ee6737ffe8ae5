"""Maximum-weight independent set, with the weakest penalty that is exact."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse

from neurosa._arrays import Floats, Indices, Spins
from neurosa._checks import positive
from neurosa._jit import kernel
from neurosa.ising import IsingModel
from neurosa.problems.base import exact_sum
from neurosa.problems.graph import GraphProblem, as_graph


class IndependentSet(GraphProblem):
    """Choose the heaviest set of vertices with no edge between them.

    Args:
        graph: a networkx graph, or a SciPy or NumPy adjacency matrix.
        weights: vertex weights, in place of the `weight` attribute: the name of an attribute, a
            mapping from vertices, or a sequence in the order of the vertices.
        penalty: the cost of an edge inside the set. By default it is the weight of the edge's
            lighter end, so that the search can swap one vertex for another at no cost.

    The solution is always valid and maximal, but never holds a vertex of negative weight.
    """

    kind = "mis"
    _quantity = "set weight"

    def __init__(self, graph: Any, *, weights: Any = None, penalty: float | None = None) -> None:
        super().__init__(as_graph(graph, edge_weights=False, vertex_weights=weights), True)
        self.penalty = None if penalty is None else positive("penalty", penalty)

    def _encode(self) -> IsingModel:
        weights, (i, j, _) = self._vertex_weights, self._graph.edges
        if self.penalty is None:
            cost = np.minimum(weights[i], weights[j]).clip(min=0)
        else:
            cost = np.full(len(i), self.penalty)
        return IsingModel.from_qubo(-weights, i, j, cost)

    @cached_property
    def _greedy(self) -> tuple[Indices, Indices, Indices]:
        """Neighbour lists, and the vertices from heaviest to lightest, then by fewest edges."""
        size, (i, j, _) = len(self.labels), self._graph.edges
        half = scipy.sparse.csr_array((np.ones(len(i), np.int8), (i, j)), shape=(size, size))
        both = half + half.T
        order = np.lexsort((np.diff(both.indptr), -self._vertex_weights))
        return both.indptr.astype(np.int32), both.indices.astype(np.int32), order.astype(np.int32)

    def _repair(self, spins: Spins) -> Spins:
        return _maximal_set(*self._greedy, self._vertex_weights, np.ascontiguousarray(spins))

    def _feasible(self, spins: Spins) -> bool:
        i, j, _ = self._graph.edges
        return not ((spins[i] > 0) & (spins[j] > 0)).any()

    def _value(self, spins: Spins) -> float:
        return exact_sum(self._vertex_weights[spins > 0])


@kernel
def _maximal_set(
    start: Indices, neighbour: Indices, order: Indices, weights: Floats, spins: Spins
) -> Spins:
    """Admit the chosen vertices in `order` unless they clash, then any others that fit."""
    repaired = np.full(len(spins), -1, np.int8)
    blocked = np.zeros(len(spins), np.bool_)
    for wanted in (1, -1):
        for p in order:
            if spins[p] == wanted and not blocked[p] and weights[p] >= 0:
                repaired[p] = 1
                for k in range(start[p], start[p + 1]):
                    blocked[neighbour[k]] = True
    return repaired
