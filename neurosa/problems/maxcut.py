"""MAX-CUT: Q is the weight matrix, and the cut is (total weight - H) / 2."""

from typing import Any

import numpy as np

from neurosa.kernels.arrays import Spins
from neurosa.model.dense import DenseModel
from neurosa.model.ising import IsingModel
from neurosa.problems.graph import DenseGraph, GraphProblem, as_graph
from neurosa.problems.inputs.dense import dense_graph


class MaxCut(GraphProblem):
    """Split the vertices so that the edges between the two sides weigh the most.

    Args:
        graph: a networkx graph, a list or DataFrame of edges, or an adjacency matrix.
        weights: edge weights, in place of the `weight` attribute or the matrix's entries: the name
            of an attribute, a mapping from edges, or a sequence in the order of the edges.

    The solution is the set of vertices on one side.
    """

    kind = "maxcut"
    _quantity = "cut"

    def __init__(self, graph: Any, *, weights: Any = None) -> None:
        dense = dense_graph(graph) if weights is None else None
        super().__init__(dense or as_graph(graph, edge_weights=weights, vertex_weights=False), True)
        total = dense.matrix.sum(dtype=np.float64) / 2 if dense else self._graph.edges.weight.sum()
        self._total = float(total)

    def _encode(self) -> IsingModel:
        if isinstance(self._graph, DenseGraph):
            return DenseModel(self._graph.matrix, 1.0, np.zeros(len(self.labels)), 0.0)
        return IsingModel.from_couplings(np.zeros(len(self.labels)), *self._graph.edges)

    def _value(self, spins: Spins) -> float:
        return self._graph.cut(spins)

    def _canonical(self, spins: Spins) -> Spins:
        return spins * spins[:1]  # either side names the same cut

    def _summary(self) -> str:
        if not isinstance(self._graph, DenseGraph):
            return super()._summary()
        return f"{len(self.labels):,} vertices, {np.count_nonzero(self._graph.matrix) // 2:,} edges"

    def _score(self, spins: Spins, energy: float) -> float:
        return (self._total - energy) / 2
