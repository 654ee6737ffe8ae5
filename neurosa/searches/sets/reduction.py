"""Exact reductions of a weighted independent set, around each vertex v of low degree.

- *Taking*: if v's neighbours are all adjacent, or together weigh no more than v, the set gains v's
  weight and each neighbour loses it. In the end v is chosen unless a neighbour is.
- *Domination*: a neighbour u goes if v weighs as much as u and the neighbours of v that u lacks.
- *Folding*: if v has two neighbours, not adjacent and neither heavier than v, some best set holds
  either v or both. The three become one vertex, which stands for the two.

A vertex with no weight left goes too. The rules are those of Lamm, Schulz, Strash, Williger and
Zhang, and of Gellner, Lamm, Schulz, Strash and Zavalnij.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from neurosa.ensemble.reduction import Reduction
from neurosa.kernels.arrays import Counts, Floats, Indices, Words
from neurosa.kernels.jit import inline, lean_kernel
from neurosa.model.words import to_spins, to_words
from neurosa.problems import IndependentSet, VertexCover
from neurosa.problems.base import exact_sum
from neurosa.problems.graph import Graph
from neurosa.problems.independent_set import SetGraph
from neurosa.problems.inputs.entries import Entries

_LOW_DEGREE = 12
"""The rules seldom hold at a vertex with more neighbours."""
_HUB_DEGREE = 128
"""The neighbours of a vertex with more are not looked through, so that the work stays linear."""
_LONGEST_LIST = 4096
"""No fold is made that would have to change a longer list, for the same reason."""
_LEAST_SHARE = 0.3
"""With fewer vertices than this removed, the search gains less than a second graph costs."""
_MOST_EDGES = 2_000_000
"""A larger graph is left whole, to keep set-up short and memory small."""


class _Shrinking(NamedTuple):
    """Vertex p's list is `pool[first[p]:first[p] + length[p]]`, and may name some that are gone."""

    first: Counts
    length: Indices
    pool: Indices
    degree: Indices
    """-1 for a vertex that is gone."""
    weight: Floats
    waiting: Indices
    """A stack of the vertices to look at, with its height at the end."""
    is_waiting: NDArray[np.bool_]


class SetReduction(Reduction):
    problem: IndependentSet | VertexCover

    def __init__(self, whole: SetGraph) -> None:
        repair, weights = whole.repair, whole.repair.weights
        size, degree = len(weights), np.diff(repair.start)
        graph = _Shrinking(
            repair.start[:-1].astype(np.int64),
            degree.copy(),
            np.concatenate([repair.neighbour, np.empty(2 * len(repair.neighbour), np.int32)]),
            degree,
            weights.astype(np.float64),
            np.append(np.arange(size), size).astype(np.int32),
            np.ones(size, bool),
        )
        steps = np.empty((size, 2), np.int32)
        count = _shrink(graph, len(repair.neighbour), np.full(size, -1), steps)
        self._size, self._sign, self._steps = size, whole.sign, steps[:count].copy()
        self._kept = np.flatnonzero(graph.degree >= 0)
        self._ends, self._neighbours = _lists(graph, self._steps[:, 0])

        left = _graph_of(graph, self._kept)
        gains = graph.weight[self._steps[:, 0]]
        if whole.sign > 0:
            self.problem, self.offset = IndependentSet(left), exact_sum(gains)
        else:
            self.problem = VertexCover(left)
            self.offset = exact_sum(np.concatenate([weights, -graph.weight[self._kept], -gains]))

    def lift(self, words: Words) -> Words:
        # The leader comes in lane 0, and must be repaired as it was for its score.
        leader = to_words(self.problem._repair(to_spins(words, 0))[None])
        words = self.problem._repair_together(words) & ~np.uint64(1) | leader
        inside = np.zeros(self._size, np.uint64)
        inside[self._kept] = ~words if self._sign > 0 else words
        _undo(self._steps, self._ends, self._neighbours, inside)
        return ~inside if self._sign > 0 else inside


def reduce_set(whole: SetGraph) -> Reduction | None:
    if len(whole.repair.neighbour) > 2 * _MOST_EDGES:
        return None
    degree = np.diff(whole.repair.start)
    if np.count_nonzero(degree <= _LOW_DEGREE) <= _LEAST_SHARE * len(degree):
        return None
    reduction = SetReduction(whole)
    return reduction if len(reduction.problem.labels) <= (1 - _LEAST_SHARE) * len(degree) else None


def _lists(graph: _Shrinking, vertices: Indices | Counts) -> tuple[Counts, Indices]:
    """The lists of these vertices one after another, and where each ends."""
    length = graph.length[vertices]
    ends = np.cumsum(length, dtype=np.int64)
    shift = np.repeat(graph.first[vertices] - (ends - length), length)
    return ends, graph.pool[np.arange(len(shift)) + shift]


def _graph_of(graph: _Shrinking, kept: Counts) -> Graph:
    place = np.full(len(graph.weight), -1, np.int32)
    place[kept] = np.arange(len(kept))
    i, j = np.repeat(place[kept], graph.length[kept]), place[_lists(graph, kept)[1]]
    edges = Entries(i[i < j], j[i < j], np.ones(np.count_nonzero(i < j)))
    return Graph.from_entries(range(len(kept)), edges, graph.weight[kept])


@inline
def _look_again(graph: _Shrinking, p: int) -> None:
    if not graph.is_waiting[p]:
        graph.is_waiting[p], graph.waiting[graph.waiting[-1]] = True, p
        graph.waiting[-1] += 1


@inline
def _tidy(graph: _Shrinking, p: int) -> None:
    """Drop the vertices that are gone from p's list."""
    if graph.length[p] > graph.degree[p]:
        end = graph.first[p]
        for k in range(graph.first[p], graph.first[p] + graph.length[p]):
            graph.pool[end] = graph.pool[k]
            end += graph.degree[graph.pool[k]] >= 0
        graph.length[p] = end - graph.first[p]


@inline
def _remove(graph: _Shrinking, p: int) -> None:
    """Its list then names the neighbours that it had at this moment."""
    _tidy(graph, p)
    graph.degree[p] = -1
    for k in range(graph.first[p], graph.first[p] + graph.length[p]):
        graph.degree[graph.pool[k]] -= 1
        _look_again(graph, graph.pool[k])


@inline
def _fold(graph: _Shrinking, a: int, b: int, end: int, mark: Counts, stamp: int) -> int:
    """Give a the neighbours of b, which is gone, in a new list at `end`. Returns the list's end."""
    first, length, pool, degree = graph.first, graph.length, graph.pool, graph.degree
    begin = end
    for p in (a, b):
        for k in range(first[p], first[p] + length[p]):
            q = pool[k]
            if degree[q] >= 0 and mark[q] != stamp:
                mark[q], pool[end] = stamp, q
                end += 1
                _look_again(graph, q)
                if p == b:
                    degree[q] += 1
                    m = first[q]
                    while pool[m] != b:
                        m += 1
                    pool[m] = a
    first[a], length[a], degree[a] = begin, end - begin, end - begin
    return end


@lean_kernel
def _shrink(graph: _Shrinking, end: int, mark: Counts, steps: Indices) -> int:
    """Apply the rules until none holds. `end` is where the pool's free room begins.

    Returns the number of steps. Each is a vertex that was taken, and whether by folding.
    """
    first, length, pool, degree, weight, waiting, is_waiting = graph
    count = stamp = 0
    while waiting[-1]:
        waiting[-1] -= 1
        v = int(waiting[waiting[-1]])
        is_waiting[v] = False
        if degree[v] < 0 or (degree[v] > _LOW_DEGREE and weight[v] > 0):
            continue
        _tidy(graph, v)
        stamp += 1
        around = heaviest = 0.0
        for k in range(first[v], first[v] + length[v]):
            mark[pool[k]] = stamp
            around += max(weight[pool[k]], 0.0)
            heaviest = max(heaviest, weight[pool[k]])
        takes, goes = weight[v] > 0 and weight[v] >= around, -1
        if weight[v] <= 0:
            goes = v
        links, reach = 0, 0
        for k in range(first[v], first[v] + length[v] * (goes < 0 and not takes)):
            u = pool[k]
            reach += degree[u]
            shared = 0.0
            if degree[u] <= _HUB_DEGREE:
                _tidy(graph, u)
                for m in range(first[u], first[u] + length[u]):
                    if mark[pool[m]] == stamp:
                        links += 1
                        shared += max(weight[pool[m]], 0.0)
            if weight[v] >= around - shared or weight[u] <= 0:
                goes = u
                break
        takes |= goes < 0 and links == degree[v] * (degree[v] - 1)
        folds = goes < 0 and not takes and degree[v] == 2 and weight[v] >= heaviest
        folds &= reach <= min(_HUB_DEGREE, len(pool) - end)
        if folds:  # each list that names the second neighbour will be looked through
            b = np.int64(pool[first[v] + 1])
            for k in range(first[b], first[b] + length[b]):
                folds &= length[pool[k]] <= _LONGEST_LIST
        if not (takes or folds or goes >= 0):
            continue
        _remove(graph, v if goes < 0 else goes)
        if goes >= 0:
            continue
        steps[count, 0], steps[count, 1] = v, folds
        count += 1
        if folds:
            a, b = np.int64(pool[first[v]]), np.int64(pool[first[v] + 1])
            weight[a] += weight[b] - weight[v]
            _remove(graph, b)
            stamp += 1
            end = _fold(graph, a, b, end, mark, stamp)
            continue
        for k in range(first[v], first[v] + length[v]):
            u = pool[k]
            weight[u] -= weight[v]
            for m in range(first[u], first[u] + length[u] * (length[u] <= _HUB_DEGREE)):
                _look_again(graph, pool[m])
    return count


@lean_kernel
def _undo(steps: Indices, ends: Counts, neighbours: Indices, inside: Words) -> None:
    for step in range(len(steps) - 1, -1, -1):
        begin = ends[step - 1] if step else 0
        if steps[step, 1]:
            inside[neighbours[begin + 1]] = inside[neighbours[begin]]
        free = ~np.uint64(0)
        for k in range(begin, ends[step]):
            free &= ~inside[neighbours[k]]
        inside[steps[step, 0]] = free
