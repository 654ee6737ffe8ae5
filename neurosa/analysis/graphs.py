"""The measures by which Chen et al. sort their graphs (section 2.3)."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from neurosa.problems import MaxCut, Problem
from neurosa.problems.graph import GraphProblem

_PATHS_AT_ONCE = 1 << 22
"""Triangles are counted among this many paths at a time, which bounds the memory."""


class GraphMeasures(NamedTuple):
    vertices: int
    edges: int
    mean_fanout: float
    """The mean number of neighbours."""
    max_fanout: int
    degree_entropy: float
    """Shannon entropy of the distribution of degrees, in bits."""
    transitivity: float
    """The share of paths of two edges that a third edge closes."""


def graph_measures(source: Any) -> GraphMeasures:
    """Measure a problem's graph, a networkx graph or an adjacency matrix, ignoring weights.

    For a problem that is not on a graph, it is the graph of the network's synapses.
    """
    problem = source if isinstance(source, Problem) else MaxCut(source)
    if isinstance(problem, GraphProblem):
        size, (i, j, _) = len(problem.labels), problem._graph.edges
    else:
        size, (i, j) = problem._model.size, scipy.sparse.triu(problem._model.matrix).coords
    degree = np.bincount(i, minlength=size) + np.bincount(j, minlength=size)
    shares = np.unique(degree, return_counts=True)[1] / max(size, 1)
    paths = int((degree * (degree - 1) // 2).sum())
    return GraphMeasures(
        vertices=size,
        edges=len(i),
        mean_fanout=2 * len(i) / max(size, 1),
        max_fanout=int(degree.max(initial=0)),
        degree_entropy=float((shares * np.log2(1 / shares)).sum()),
        transitivity=3 * _triangles(i, j, degree) / paths if paths else 0.0,
    )


def _triangles(i: Any, j: Any, degree: Any) -> int:
    """Each edge points to its end of higher degree, so that a hub costs little."""
    size, turn = len(degree), (degree[i] > degree[j]) | ((degree[i] == degree[j]) & (i > j))
    ends = np.where(turn, j, i), np.where(turn, i, j)
    upward = scipy.sparse.csr_array((np.ones(len(i), np.int64), ends), shape=(size, size))
    rows = max(1, _PATHS_AT_ONCE // min(size, int(np.diff(upward.indptr).max()) ** 2))
    blocks = (upward[first : first + rows] for first in range(0, size, rows))
    return sum(int((block @ upward).multiply(block).sum()) for block in blocks)
