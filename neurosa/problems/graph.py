"""Undirected graphs in any form that users have, and the base of the problems on them."""

import warnings
from collections.abc import Hashable, Mapping, Sequence
from collections.abc import Set as AbstractSet
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import scipy.sparse

from neurosa.display.wording import counted
from neurosa.errors import InputError, KeywordError
from neurosa.kernels.arrays import Floats, Indices, Spins
from neurosa.model.dense import matrices
from neurosa.parts.checks import check_size
from neurosa.problems.base import Labels, Problem, exact_sum
from neurosa.problems.inputs.entries import Entries, finite, matrix_entries
from neurosa.problems.inputs.labelled import (
    as_vector,
    by_row,
    in_order,
    index_labels,
    is_frame,
    is_from,
    square_frame,
)
from neurosa.problems.inputs.order import Collected, check_order
from neurosa.problems.inputs.pairs import Listing, Matrix, read_pairs
from neurosa.problems.inputs.states import as_chosen
from neurosa.problems.packed import Packed

if TYPE_CHECKING:
    import networkx

_ROUNDINGS = 256
"""The two weights of an edge agree if they are within so many roundings of each other."""


class Neighbours(NamedTuple):
    """Vertex p's neighbours are `vertex[start[p]:start[p + 1]]`, joined to it by those `edge`s."""

    start: Indices
    vertex: Indices
    edge: Indices


@dataclass(frozen=True, eq=False)
class Graph:
    """Labelled vertices, and each edge once with i < j."""

    labels: Labels
    edges: Entries
    vertex_weights: Floats | None = None
    notes: tuple[str, ...] = ()
    """How a table was read."""
    lost_weights: bool = False
    """Whether a table had weights of edges, for which the problem has no use."""

    @classmethod
    def from_entries(
        cls,
        labels: Labels,
        entries: Entries,
        vertex_weights: Floats | None = None,
        precision: Any = np.float64,
    ) -> "Graph":
        """Drop self-loops, and keep one of an edge's repeats.

        Repeats must agree on its weight, to within the rounding of the type `precision`.
        """
        if loops := int(np.count_nonzero(entries.i == entries.j)):
            warnings.warn(f"dropped {loops} self-loop{'s' * (loops > 1)}", stacklevel=2)
            entries = entries.where(entries.i != entries.j)
        low, high = np.minimum(entries.i, entries.j), np.maximum(entries.i, entries.j)
        key = low.astype(np.int64) * len(labels) + high
        if (key[1:] > key[:-1]).all():  # already in order, as a file's edges are by now
            return cls(labels, Entries(low, high, entries.weight), vertex_weights)
        order = np.argsort(key, kind="stable")
        edges, repeat = Entries(low, high, entries.weight).where(order), np.diff(key[order]) == 0
        uneven = np.flatnonzero(repeat & (np.diff(edges.weight) != 0))
        if len(uneven):
            one, other = edges.weight[uneven], edges.weight[uneven + 1]
            scale = np.maximum(np.abs(one), np.median(np.abs(edges.weight)))
            apart = np.abs(one - other) > _ROUNDINGS * np.finfo(precision).eps * scale
            for k in uneven[apart | ((one == np.rint(one)) & (other == np.rint(other)))][:1]:
                raise InputError(
                    f"edge ({labels[edges.i[k]]!r}, {labels[edges.j[k]]!r}) is given two weights, "
                    f"{edges.weight[k]:.15g} and {edges.weight[k + 1]:.15g}; "
                    "an edge has one weight, which holds in both directions"
                )
            edges.weight[uneven] = (one + other) / 2
        if repeat.any():
            edges = edges.where(np.append(True, ~repeat))
        return cls(labels, edges, vertex_weights)

    @cached_property
    def weights_or_ones(self) -> Floats:
        """The weight of each vertex."""
        return np.ones(len(self.labels)) if self.vertex_weights is None else self.vertex_weights

    def arrays(self) -> dict[str, Any]:
        return self.edges._asdict() | {"vertex_weights": self.vertex_weights}

    def label_pairs(self, i: Any, j: Any) -> tuple[Hashable, ...]:
        ends = zip(i.tolist(), j.tolist(), strict=True)
        return tuple((self.labels[a], self.labels[b]) for a, b in ends)

    def cut(self, spins: Spins) -> float:
        i, j, weight = self.edges
        return exact_sum(weight[spins[i] != spins[j]])

    def neighbours(self) -> Neighbours:
        size, (i, j, _) = len(self.labels), self.edges
        # SciPy would drop an edge of weight 0, so the matrix holds each edge's number instead.
        numbers = np.arange(1, len(i) + 1, dtype=np.int32)
        half = scipy.sparse.csr_array((numbers, (i, j)), shape=(size, size))
        both = half + half.T
        start, vertex = both.indptr.astype(np.int32), both.indices.astype(np.int32, copy=False)
        return Neighbours(start, vertex, both.data - 1)


class DenseGraph(Graph):
    """A symmetric matrix of weights, whose edges are listed only if something asks."""

    matrix: matrices.Matrix

    def __init__(self, labels: Labels, matrix: matrices.Matrix) -> None:
        vars(self).update(labels=labels, matrix=matrix)

    @cached_property
    def edges(self) -> Entries:  # type: ignore[override]
        return matrix_entries(np.triu(self.matrix), "graph")[1]

    def cut(self, spins: Spins) -> float:
        return exact_sum(matrices.partial_sums(self.matrix, spins > 0, spins < 0))

    def arrays(self) -> dict[str, Any]:
        return {"matrix": self.matrix}


def as_graph(source: Any, *, edge_weights: Any = None, vertex_weights: Any = None) -> Graph:
    """Read a networkx graph, an adjacency matrix, or a listing of edges.

    Each kind of weight is None for the `weight` attribute, the name of another attribute, values
    by label or in the graph's own order, or False where the problem has no use for it.
    """
    if is_from("networkx", "Graph", source):
        graph = _from_networkx(source, edge_weights, vertex_weights)
    else:
        _refuse_attribute(vertex_weights)
        attribute = edge_weights if isinstance(edge_weights, str) else None
        given = source
        if is_frame(source) and _is_given(edge_weights):
            attribute = "none"
        if not isinstance(source, Graph):
            weighs = edge_weights is not False
            source = read_pairs(source, "graph", attribute=attribute, needs_weights=weighs)
        if isinstance(source, Listing):
            edge_weights = by_row(edge_weights, given, "weights")
            is_ordered = not isinstance(given, set | frozenset)
            graph = _from_listing(_with_isolated(source, vertex_weights), edge_weights, is_ordered)
        else:
            _refuse_attribute(edge_weights)
            graph = source if isinstance(source, Graph) else _from_matrix(source, edge_weights)
            if _is_given(edge_weights):
                edges = _reweighted(graph.labels, graph.edges, edge_weights, is_ordered=False)
                graph = replace(graph, edges=edges)
    if _is_given(vertex_weights):
        graph = replace(graph, vertex_weights=_given(vertex_weights, graph.labels, "vertex"))
    return graph


def _refuse_attribute(weights: Any) -> None:
    if isinstance(weights, str):
        raise KeywordError(f'weights="{weights}" names an attribute: give a networkx graph')


def _from_matrix(matrix: Matrix, edge_weights: Any) -> Graph:
    size, entries = matrix_entries(matrix.values, "graph", matrix.labels)
    if edge_weights is not None:
        entries = entries._replace(weight=np.ones(len(entries.i)))
    single = getattr(matrix.values, "dtype", None) == np.float32
    labels = range(size) if matrix.labels is None else matrix.labels
    return Graph.from_entries(labels, entries, precision=np.float32 if single else np.float64)


def _with_isolated(listing: Listing, vertex_weights: Any) -> Listing:
    """A list of edges cannot name a vertex that has none, but weights by label can."""
    if is_from("pandas", "Series", vertex_weights):
        named = index_labels(vertex_weights.index, "weights")
        if len(named) <= len(listing.labels) or not set(named) >= set(listing.labels):
            return listing
    elif isinstance(vertex_weights, Mapping):
        named = list(vertex_weights)
    else:
        return listing
    labels = list(dict.fromkeys([*listing.labels, *named]))
    if len(labels) == len(listing.labels):
        return listing
    # In the weights' own order, where pandas' default index means the same as positions.
    order = list(dict.fromkeys([*named, *labels]))
    number = {label: k for k, label in enumerate(order)}
    place = np.array([number[label] for label in listing.labels], np.int32)
    i, j, weight = listing.entries
    return listing._replace(labels=order, entries=Entries(place[i], place[j], weight))


def _from_listing(listing: Listing, edge_weights: Any, is_ordered: bool) -> Graph:
    labels, edges, weighted, notes = listing
    if edge_weights is False:
        graph = Graph.from_entries(labels, edges._replace(weight=np.ones(len(edges.i))))
    else:
        if _is_given(edge_weights):
            edges = _reweighted(labels, edges, edge_weights, is_ordered)
        graph = Graph.from_entries(labels, edges)
    if notes:
        if repeats := int(np.count_nonzero(edges.i != edges.j)) - len(graph.edges.i):
            notes += (f"{counted(repeats, 'repeat')} of an edge ignored",)
        graph = replace(graph, notes=notes, lost_weights=weighted and edge_weights is False)
    if edge_weights is not False and len(graph.edges.i) < len(edges.i):
        keys = edges.i.astype(np.int64) * len(labels) + edges.j
        if repeats := len(keys) - len(np.unique(keys)):
            warnings.warn(
                f"ignored {repeats} repeat{'s' * (repeats > 1)} of an edge; "
                "the parallel edges of a networkx MultiGraph add up",
                stacklevel=2,
            )
    return graph


def _reweighted(labels: Labels, edges: Entries, weights: Any, is_ordered: bool) -> Entries:
    ends = [(labels[a], labels[b]) for a, b in zip(edges.i.tolist(), edges.j.tolist(), strict=True)]
    return edges._replace(weight=_given(weights, ends if is_ordered else Collected(ends), "edge"))


def _is_given(weights: Any) -> bool:
    return not (weights is None or weights is False or isinstance(weights, str))


def _given(weights: Any, owners: Sequence[Any], noun: str, directed: bool = False) -> Floats:
    """Weights for these edges or vertices, by label or in order."""
    weights = as_vector(weights, "weights", owners)
    if noun == "edge" and is_frame(weights):
        labels, values = square_frame(weights, "weights")
        place = {label: k for k, label in enumerate(labels)}
        known = [(a, b) for a, b in owners if a in place and b in place]
        both = known + [(b, a) for a, b in known]
        cells = {(a, b): values[place[a], place[b]] for a, b in both}
        # A triangle gives each weight once, with a zero across the diagonal.
        weights = {(a, b): w or cells[b, a] for (a, b), w in cells.items()}
    is_labelled = isinstance(weights, Mapping)
    if is_labelled:
        table = _either_way(weights, owners, directed) if noun == "edge" else dict(weights)
        weights = in_order(table, owners, "weights", noun)
    elif isinstance(weights, AbstractSet) or getattr(weights, "ndim", 1) != 1:
        raise InputError(f"weights must have one value for each {noun}, in order or by label")
    elif not hasattr(weights, "__len__") or len(weights) != len(owners):
        raise InputError(f"weights must have {len(owners)} values, one for each {noun}")
    values = finite(weights, lambda k: f"the weight of {noun} {owners[k]!r}")
    if not is_labelled:
        check_order(values, owners, "weights")
    return values


def _either_way(weights: Mapping[Any, Any], edges: Labels, directed: bool) -> dict[Any, Any]:
    """Weights by edge, whichever end comes first."""
    back = {key[::-1]: w for key, w in weights.items() if isinstance(key, tuple)}
    twice = [] if directed else [edge for edge in edges if edge in back and edge in weights]
    one, other = (
        finite([table[edge] for edge in twice], lambda k: f"the weight of edge {twice[k]!r}")
        for table in (weights, back)
    )
    for k in np.flatnonzero(np.abs(one - other) > _ROUNDINGS * np.spacing(np.abs(one)))[:1]:
        raise InputError(f"edge {twice[k]!r} is given two weights, {one[k]} and {other[k]}")
    return back | dict(weights)


def _attribute(items: Any, weights: Any, owners: Labels, noun: str) -> Floats:
    """Weights from a networkx attribute; 1 where it is missing."""
    name = weights if isinstance(weights, str) else "weight"
    found = [item[-1] for item in items(data=name, default=None)]
    if name != "weight" and found and all(value is None for value in found):
        raise InputError(f'no {noun} has the attribute "{name}"')
    return _given([1 if value is None else value for value in found], owners, noun)


def _from_networkx(source: "networkx.Graph", edge_weights: Any, vertex_weights: Any) -> Graph:
    labels, ends = list(source), list(source.edges())
    check_size(len(labels), len(ends), "the graph")
    position = {label: k for k, label in enumerate(labels)}
    i, j = (np.fromiter((position[e[end]] for e in ends), np.int32, len(ends)) for end in (0, 1))
    if edge_weights is False:
        weight = np.ones(len(ends))
    elif _is_given(edge_weights):
        weight = _given(edge_weights, ends, "edge", source.is_directed())
    else:
        weight = _attribute(source.edges, edge_weights, ends, "edge")
    if source.is_multigraph() and edge_weights is not False:  # parallel edges add up
        key = i.astype(np.int64) * len(labels) + j
        _, first, group = np.unique(key, return_index=True, return_inverse=True)
        i, j, weight = i[first], j[first], np.bincount(group, weight).astype(np.float64)
    of_vertices = None
    if vertex_weights is None or isinstance(vertex_weights, str):
        of_vertices = _attribute(source.nodes, vertex_weights, labels, "vertex")
    return Graph.from_entries(labels, Entries(i, j, weight), of_vertices)


class GraphProblem(Problem):
    """A problem whose solution is the set of vertices with spin +1."""

    def __init__(self, graph: Graph, maximize: bool) -> None:
        super().__init__(graph.labels, maximize)
        self._graph, self._vertex_weights = graph, graph.weights_or_ones
        unused = f"the weights of the edges play no part in {self.kind}"
        self.notes = (*graph.notes, *[unused] * graph.lost_weights)

    @cached_property
    def graph(self) -> "networkx.Graph":
        """The problem's graph in networkx, with `weight` attributes."""
        import networkx

        labels, (i, j, weight) = self.labels, self._graph.edges
        graph = networkx.Graph()
        graph.add_nodes_from(labels)
        if self._graph.vertex_weights is not None:
            weights = dict(zip(labels, self._graph.vertex_weights.tolist(), strict=True))
            networkx.set_node_attributes(graph, weights, "weight")
        edges = zip(i.tolist(), j.tolist(), weight.tolist(), strict=True)
        graph.add_weighted_edges_from((labels[a], labels[b], w) for a, b, w in edges)
        return graph

    def _is_valid(self, spins: Spins) -> bool:
        return self._feasible(spins)

    def _to_packed(self) -> dict[str, Any]:
        return self._graph.arrays()

    @classmethod
    def _from_packed(cls: Any, packed: Packed) -> Any:
        labels, header, arrays = packed
        if "matrix" in arrays:
            problem = cls(packed.matrix(), **header["keywords"])
            # Rid of its diagonal, a matrix may have too few entries to be read as dense.
            problem._graph = DenseGraph(labels, packed.matrix())
            return problem
        weights = arrays.get("vertex_weights")
        weights = None if weights is None else np.reshape(weights, len(labels))
        return cls(Graph(labels, packed.entries(), weights), **header["keywords"])

    def _given_spins(self, solution: Any) -> Spins:
        return super()._given_spins(as_chosen(solution, self.labels))

    def _decode(self, spins: Spins) -> set[Hashable]:
        return set(map(self._pair_labels.__getitem__, np.flatnonzero(spins > 0).tolist()))

    def _summary(self) -> str:
        return f"{len(self.labels):,} vertices, {len(self._graph.edges.i):,} edges"
