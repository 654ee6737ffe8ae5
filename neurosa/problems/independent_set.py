"""Independent set and its complement, vertex cover, with the weakest exact penalty."""

from collections.abc import Hashable
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from neurosa.kernels.arrays import Spins, Words
from neurosa.model.ising import IsingModel
from neurosa.parts.checks import positive
from neurosa.problems.base import exact_sum
from neurosa.problems.graph import Graph, GraphProblem, as_graph
from neurosa.problems.repair.sets import Repair


class SetGraph(NamedTuple):
    """The independent set behind a problem, which has the same spins but for their sign."""

    repair: Repair
    """It holds the neighbours and the weights of the vertices."""
    sign: int
    """The spin of a vertex in the set."""


class SetProblem(GraphProblem):
    """An independent set of the graph `_conflicts`, or the vertices that such a set leaves out."""

    _sign: ClassVar[int] = 1
    """The spin of a vertex in the independent set."""

    def __init__(self, graph: Any, *, weights: Any = None, penalty: float | None = None) -> None:
        graph = as_graph(graph, edge_weights=False, vertex_weights=weights)
        super().__init__(graph, maximize=self._sign > 0)
        self.penalty = None if penalty is None else positive("penalty", penalty)

    @property
    def _conflicts(self) -> Graph:
        """It has a vertex for each spin."""
        return self._graph

    def _encode(self) -> IsingModel:
        if self.penalty is not None:
            return self._with_edge_cost(self.penalty)
        weights, (i, j, _) = self._conflicts.weights_or_ones, self._conflicts.edges
        return self._with_edge_cost(np.minimum(weights[i], weights[j]).clip(min=0))

    @property
    def _strict_model(self) -> IsingModel:
        return self._with_edge_cost(2 * abs(self._conflicts.weights_or_ones).sum() or 1)

    def _with_edge_cost(self, cost: Any) -> IsingModel:
        weights, (i, j, _) = self._conflicts.weights_or_ones, self._conflicts.edges
        model = IsingModel.from_qubo(-weights, i, j, np.full(len(i), cost))
        if self._sign > 0:
            return model
        flipped = model.synapses._replace(bias=-model.synapses.bias)
        return IsingModel(flipped, model.offset + float(weights.sum()))

    @cached_property
    def _as_set(self) -> SetGraph:
        start, neighbour, _ = self._conflicts.neighbours()
        return SetGraph(Repair(start, neighbour, self._conflicts.weights_or_ones), self._sign)

    def _repair(self, spins: Spins) -> Spins:
        return self._sign * self._as_set.repair.one(self._sign * spins)

    def _repair_together(self, words: Words, key: int = 0) -> Words:
        together = self._as_set.repair.together
        return together(words, key) if self._sign > 0 else ~together(~words, key)

    def _feasible(self, spins: Spins) -> bool:
        inside, (i, j, _) = spins == self._sign, self._conflicts.edges
        return not (inside[i] & inside[j]).any()

    def _broken(self, spins: Spins) -> tuple[Hashable, ...]:
        inside, edges = spins == self._sign, self._conflicts.edges
        return self._conflicts.label_pairs(*edges.where(inside[edges.i] & inside[edges.j])[:2])

    def _value(self, spins: Spins) -> float:
        return exact_sum(self._conflicts.weights_or_ones[spins > 0])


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


class VertexCover(SetProblem):
    """Choose the lightest set of vertices that touches every edge.

    Args:
        graph, weights: as for `IndependentSet`, whose solution is what a cover leaves out.
        penalty: the cost of an edge that is not covered; by default, its lighter end's weight.

    The solution is always a cover, and no vertex of positive weight can be spared from it.
    """

    kind = "cover"
    _quantity = "cover weight"
    _sign = -1
