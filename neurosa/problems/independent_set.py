"""Independent set and its complement, vertex cover, with the weakest exact penalty."""

from abc import abstractmethod
from collections.abc import Hashable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from neurosa.kernels.arrays import Spins, Words
from neurosa.model.ising import IsingModel
from neurosa.parts.checks import positive
from neurosa.problems.base import exact_sum
from neurosa.problems.graph import GraphProblem, as_graph
from neurosa.problems.repair.sets import Repair


class SetGraph(NamedTuple):
    """The independent set behind a problem, which has the same spins but for their sign."""

    repair: Repair
    """It holds the neighbours and the weights of the vertices."""
    sign: int
    """The spin of a vertex in the set."""


class SetProblem(GraphProblem):
    penalty: float | None

    @property
    @abstractmethod
    def _as_set(self) -> SetGraph: ...


class IndependentSet(SetProblem):
    """Choose the heaviest set of vertices with no edge between them.

    Args:
        graph: a networkx graph, a list or DataFrame of edges, or an adjacency matrix.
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

    @property
    def _strict_model(self) -> IsingModel:
        weights, (i, j, _) = self._vertex_weights, self._graph.edges
        return IsingModel.from_qubo(-weights, i, j, np.full(len(i), 2 * abs(weights).sum() or 1))

    @cached_property
    def _mender(self) -> Repair:
        start, neighbour, _ = self._graph.neighbours()
        return Repair(start, neighbour, self._vertex_weights)

    @property
    def _as_set(self) -> SetGraph:
        return SetGraph(self._mender, 1)

    def _repair(self, spins: Spins) -> Spins:
        return self._mender.one(spins)

    def _repair_together(self, words: Words, key: int = 0) -> Words:
        return self._mender.together(words, key)

    def _feasible(self, spins: Spins) -> bool:
        i, j, _ = self._graph.edges
        return not ((spins[i] > 0) & (spins[j] > 0)).any()

    def _broken(self, spins: Spins) -> tuple[Hashable, ...]:
        edges = self._graph.edges
        i, j, _ = edges.where((spins[edges.i] > 0) & (spins[edges.j] > 0))
        return self._label_pairs(i, j)

    def _value(self, spins: Spins) -> float:
        return exact_sum(self._vertex_weights[spins > 0])


class VertexCover(SetProblem):
    """Choose the lightest set of vertices that touches every edge.

    Args:
        graph, weights: as for `IndependentSet`, whose solution is what a cover leaves out.
        penalty: the cost of an edge that is not covered; by default, its lighter end's weight.

    The solution is always a cover, and no vertex of positive weight can be spared from it.
    """

    kind = "cover"
    _quantity = "cover weight"

    def __init__(self, graph: Any, *, weights: Any = None, penalty: float | None = None) -> None:
        self._left_out = IndependentSet(graph, weights=weights, penalty=penalty)
        super().__init__(self._left_out._graph, False)
        self.penalty = self._left_out.penalty

    def _encode(self) -> IsingModel:
        return self._turned(self._left_out._encode())

    @property
    def _strict_model(self) -> IsingModel:
        return self._turned(self._left_out._strict_model)

    def _turned(self, model: IsingModel) -> IsingModel:
        """A model of the vertices that are left out, as one of those that are chosen."""
        flipped = model.synapses._replace(bias=-model.synapses.bias)
        return IsingModel(flipped, model.offset + float(self._vertex_weights.sum()))

    @property
    def _as_set(self) -> SetGraph:
        return self._left_out._as_set._replace(sign=-1)

    def _repair(self, spins: Spins) -> Spins:
        return -self._left_out._repair(-spins)

    def _repair_together(self, words: Words, key: int = 0) -> Words:
        return ~self._left_out._repair_together(~words, key)

    def _feasible(self, spins: Spins) -> bool:
        return self._left_out._feasible(-spins)

    def _broken(self, spins: Spins) -> tuple[Hashable, ...]:
        return self._left_out._broken(-spins)

    def _value(self, spins: Spins) -> float:
        return self._left_out._value(spins)
