"""Repair favours no vertex for its place in the order."""

from collections import Counter

import networkx as nx
import numpy as np
import pytest
from scipy.stats import chisquare

import neurosa
from neurosa import Clique, IndependentSet, VertexCover
from neurosa.model.words import to_spins

ONE_OF_FOUR = {
    "set": (IndependentSet(nx.complete_graph(4)), 1),
    "cover": (VertexCover(nx.complete_graph(4)), -1),
    "clique": (Clique(nx.empty_graph(4)), 1),
}


@pytest.mark.parametrize("kind", ONE_OF_FOUR)
def test_equal_vertices_win_equally_often_among_replicas(kind):
    problem, sign = ONE_OF_FOUR[kind]
    states = neurosa.solve(problem, replicas=1280, merge=False, sweeps=200, seed=1).states
    assert ((states == sign).sum(axis=1) == 1).all()
    assert chisquare((states == sign).sum(axis=0)).pvalue > 1e-3


def test_equal_vertices_win_equally_often_among_seeds():
    problem, _ = ONE_OF_FOUR["set"]
    runs = (
        neurosa.solve(problem, initial=[1] * 4, replicas=1, merge=False, target=1, seed=seed)
        for seed in range(60)
    )
    wins = Counter(vertex for run in runs for vertex in run.solution)
    assert chisquare([wins[vertex] for vertex in range(4)]).pvalue > 1e-3


@pytest.mark.parametrize("chosen", [True, False])
def test_either_end_of_an_edge_may_win_in_a_large_graph(chosen):
    problem = IndependentSet(nx.Graph((2 * k, 2 * k + 1) for k in range(20_000)))
    spins = np.full(40_000, 1 if chosen else -1, np.int8)
    words = problem._repair_together((spins >> 1).astype(np.int64).view(np.uint64), 1)
    for repaired in (problem._repair(spins), to_spins(words, 0), to_spins(words, 63)):
        assert (repaired[::2] == -repaired[1::2]).all()
        assert abs(repaired[::2].mean()) < 0.03


def test_chance_never_overrules_weight():
    problem = IndependentSet(nx.complete_graph(4), weights=[1, 1, 2, 1])
    words = problem._repair_together(np.zeros(4, np.uint64), 1)
    assert {problem._value(to_spins(words, lane)) for lane in range(64)} == {2}
