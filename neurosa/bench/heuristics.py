"""Peers that are heuristics for one kind of problem: tabu search, CHILS and METIS.

Each has a function that makes its input from a problem, or None if it cannot take it, and one that
searches for some seconds on one core.
"""

import time
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from neurosa.bench.peers import Reads, as_bqm, states_of
from neurosa.errors import import_extra
from neurosa.kernels.arrays import Counts, Floats
from neurosa.model.ising import IsingModel
from neurosa.problems.clique import non_edges
from neurosa.problems.graph import GraphProblem

_MOST_COMPLEMENTED = 10_000
"""For a clique CHILS needs the complement, which is too large beyond this many vertices."""
_WHOLE_SCALE = 2**20
"""Where weights have fractions, the largest becomes this, as both peers take only integers."""
_SPLITS_KEPT = 4
"""METIS may miss exact balance by a little, so its best few splits are all repaired."""


class Adjacency(NamedTuple):
    start: Counts
    vertex: Counts
    vertex_weight: Counts
    edge_weight: Counts


def tabu(model: IsingModel, seconds: float, seed: int) -> Reads:
    """Palubeckis's multistart tabu search. Its limit leaves out the set-up; its seconds do not."""
    sampler, bqm = import_extra("dwave.samplers", "bench").TabuSampler(), as_bqm(model)
    began = time.perf_counter()
    samples = sampler.sample(bqm, timeout=max(round(1000 * seconds), 1), seed=seed)
    return Reads(states_of(samples), time.perf_counter() - began)


def set_input(problem: GraphProblem) -> Adjacency | None:
    """The graph in which the answer, or for a cover the rest, is an independent set."""
    size, (i, j, _) = len(problem.labels), problem._graph.edges
    if not size or (problem._graph.weights_or_ones <= 0).any():
        return None
    if problem.kind == "clique":
        if size > _MOST_COMPLEMENTED:
            return None
        i, j, _ = non_edges(size, problem._graph.edges)
    return _adjacency(i, j, np.ones(len(i)), problem._graph.weights_or_ones)


def chils(graph: Adjacency, seconds: float, seed: int) -> Reads:
    library = import_extra("chszlablib", "bench")
    own = library.Graph.from_csr(graph.start, graph.vertex, node_weights=graph.vertex_weight)
    began = time.perf_counter()
    found = library.IndependenceProblems.chils(
        own, time_limit=seconds, num_concurrent=1, seed=seed % 2**31
    )
    spent = time.perf_counter() - began
    states = np.full((1, len(graph.vertex_weight)), -1, np.int8)
    states[0, found.vertices] = 1
    return Reads(states, spent)


def partition_input(problem: GraphProblem) -> Adjacency | None:
    i, j, weight = problem._graph.edges
    if not len(i) or (weight <= 0).any():
        return None
    return _adjacency(i, j, weight, problem._graph.weights_or_ones)


def metis(graph: Adjacency, seconds: float, seed: int) -> Reads:
    """Bisect at METIS's tightest balance, with one seed after another."""
    library = import_extra("pymetis", "bench")
    adjacency = library.CSRAdjacency(graph.start, graph.vertex)
    weights = {"vweights": graph.vertex_weight, "eweights": graph.edge_weight}
    seeds, began = np.random.default_rng(seed), time.perf_counter()
    best: list[tuple[int, Any]] = []
    while not best or time.perf_counter() - began < seconds:
        options = library.Options(seed=int(seeds.integers(2**31)), ufactor=1)
        cut, sides = library.part_graph(2, adjacency, options=options, recursive=True, **weights)
        best = sorted([*best, (cut, sides)], key=lambda split: split[0])[:_SPLITS_KEPT]
    states = 2 * np.array([sides for _, sides in best], np.int8) - 1
    return Reads(states.astype(np.int8), time.perf_counter() - began)


def _adjacency(i: Any, j: Any, edge_weights: Floats, vertex_weights: Floats) -> Adjacency:
    half = scipy.sparse.csr_array((_whole(edge_weights), (i, j)), (len(vertex_weights),) * 2)
    both = scipy.sparse.csr_array(half + half.T)
    both.sort_indices()
    start, vertex = both.indptr.astype(np.int64), both.indices.astype(np.int64)
    return Adjacency(start, vertex, _whole(vertex_weights), both.data)


def _whole(weights: Floats) -> Counts:
    if not (weights == np.rint(weights)).all():
        weights = np.ceil(weights * (_WHOLE_SCALE / weights.max()))
    return weights.astype(np.int64)
