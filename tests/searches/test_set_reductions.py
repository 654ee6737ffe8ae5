"""The reductions of sets keep the optimum, and lift every state to one that is as good."""

import networkx as nx
import numpy as np
import pytest

from neurosa import IndependentSet, VertexCover, solve
from neurosa.model.words import to_spins, to_words
from neurosa.searches.sets.reduction import SetReduction

WEIGHTS = {
    "equal": lambda random, size: np.ones(size),
    "close": lambda random, size: random.integers(3, 6, size),
    "signed": lambda random, size: random.integers(-3, 20, size),
    "fractions": lambda random, size: random.random(size),
}


def heaviest(problem):
    """The spins of the best state, by trying all."""
    view, size = problem._as_set, len(problem.labels)
    chosen = np.arange(2**size)[:, None] >> np.arange(size) & 1
    i, j, _ = problem._graph.edges
    chosen = chosen[~(chosen[:, i] & chosen[:, j]).any(axis=1)]
    best = chosen[(chosen @ problem._vertex_weights).argmax()]
    return (view.sign * (2 * best - 1)).astype(np.int8)


@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("kind", [IndependentSet, VertexCover])
def test_against_brute_force(kind, weights):
    random, left, folds = np.random.default_rng(1), [], 0
    for seed in range(60):
        graph = nx.gnm_random_graph(12, int(random.integers(8, 36)), seed)
        whole = kind(graph, weights=WEIGHTS[weights](random, 12))
        reduction = SetReduction(whole._as_set)
        small = reduction.problem
        left.append(len(small.labels))
        folds += reduction._steps[:, 1].sum()
        states = random.choice(np.int8([-1, 1]), (4, left[-1]))
        states[0] = heaviest(small)
        optimum = whole._value(heaviest(whole))
        assert small._value(states[0]) + reduction.offset == pytest.approx(optimum)
        lifted = reduction.lift(to_words(states))
        assert all(whole._feasible(to_spins(lifted, lane)) for lane in range(4))
        assert whole._value(to_spins(lifted, 0)) == pytest.approx(optimum)
    assert folds > 0
    assert min(left) == 0 < max(left)


@pytest.mark.parametrize("weights", WEIGHTS)
def test_a_lifted_state_gains_the_offset_among_hubs_and_long_chains_of_folds(weights):
    random = np.random.default_rng(1)
    graph = nx.gnm_random_graph(1500, 3600, seed=1)
    graph.add_edges_from((hub, p) for hub in (-1, -2) for p in random.choice(1500, 400).tolist())
    whole = IndependentSet(graph, weights=WEIGHTS[weights](random, 1502))
    reduction = SetReduction(whole._as_set)
    small = reduction.problem
    assert 0 < len(small.labels) < 1400
    for _ in range(5):
        spins = small._repair(random.choice(np.int8([-1, 1]), len(small.labels)))
        lifted = to_spins(reduction.lift(to_words(spins[None])), 0)
        assert whole._feasible(lifted)
        assert whole._value(lifted) >= small._value(spins) + reduction.offset - 1e-9


def test_a_tree_needs_no_search():
    tree = nx.random_labeled_tree(3000, seed=1)
    matched = len(nx.bipartite.maximum_matching(tree)) // 2
    result = solve(VertexCover(tree), seed=1)
    assert (result.value, result.feasible) == (matched, True)
    assert result.stats["reduced_to"] == 0
