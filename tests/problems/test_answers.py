"""Right answers on small and awkward problems."""

import itertools
from collections import Counter

import networkx as nx
import numpy as np
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

from neurosa import QUBO, IndependentSet, Ising, MaxCut, NeuroSAError, load, solve

SEEDS = st.integers(0, 2**32)
WAYS = st.sampled_from([{}, {"merge": False}, {"replicas": 1, "sweeps": 20_000}])


def bits(size):
    return np.array(list(itertools.product([0, 1], repeat=size)))


def random_matrix(seed):
    random = np.random.default_rng(seed)
    size = int(random.integers(1, 12))
    values = random.normal(size=(size, size)) if seed % 2 else random.integers(-9, 10, (size, size))
    return values * (random.random((size, size)) < random.uniform(0.2, 1)), random


@given(SEEDS, WAYS, st.booleans())
def test_a_qubo_reaches_its_optimum(seed, way, maximize):
    q, _ = random_matrix(seed)
    values = np.einsum("ki,ij,kj->k", bits(len(q)), q, bits(len(q)))
    result = solve(QUBO(q, maximize=maximize), seed=seed, **way)
    x = np.array(list(result.solution.values()))
    assert result.value == pytest.approx(values.max() if maximize else values.min())
    assert result.value == pytest.approx(x @ q @ x)


@given(SEEDS, WAYS)
def test_an_ising_model_reaches_its_optimum(seed, way):
    j, random = random_matrix(seed)
    h, s = random.normal(size=len(j)), 2 * bits(len(j)) - 1
    result = solve(Ising(h, j), seed=seed, **way)
    assert result.value == pytest.approx((np.einsum("ki,ij,kj->k", s, j, s) + s @ h).min())
    assert result.energy == pytest.approx(result.value)


@given(SEEDS, WAYS)
def test_a_cut_reaches_its_optimum(seed, way):
    w = np.triu(random_matrix(seed)[0], 1)
    x, graph = bits(len(w)), nx.from_numpy_array(w + w.T)
    result = solve(MaxCut(graph), seed=seed, **way)
    assert result.value == pytest.approx(np.einsum("ki,ij,kj->k", x, w + w.T, 1 - x).max())
    assert result.value == pytest.approx(nx.cut_size(graph, result.solution, weight="weight"))


@given(SEEDS, WAYS, st.sampled_from([0, 1, None]))
def test_an_independent_set_is_valid_and_maximal_and_given_time_optimal(seed, way, sweeps):
    matrix, random = random_matrix(seed)
    edges, x = np.triu(matrix != 0, 1), bits(len(matrix))
    weights, graph = random.integers(1, 1 + 9 ** (seed % 3), len(edges)), nx.Graph(edges)
    way = way if sweeps is None else way | {"sweeps": sweeps}
    result = solve(IndependentSet(graph, weights=weights), seed=seed, **way)
    assert result.feasible and not graph.subgraph(result.solution).edges
    assert nx.is_dominating_set(graph, result.solution)
    assert result.value == sum(weights[v] for v in result.solution) == result.values.max()
    if sweeps is None:
        assert result.value == (x @ weights)[np.einsum("ki,ij,kj->k", x, 1 * edges, x) == 0].max()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("way", [{}, {"replicas": 1}, {"time_limit": 0.01}, {"arbiter": "random"}])
@pytest.mark.parametrize("size", [0, 1, 5])
def test_problems_with_nothing_to_solve(size, way):
    graph, zeros = nx.empty_graph(size), np.zeros((size, size))
    assert solve(IndependentSet(graph), **way).solution == set(range(size))
    assert solve(MaxCut(graph), **way).value == 0
    for problem, domain in ((QUBO(zeros), {0, 1}), (Ising(zeros.diagonal(), zeros), {-1, 1})):
        result = solve(problem, **way)
        assert result.value == 0 and list(result.solution) == list(range(size))
        assert set(result.solution.values()) <= domain


@pytest.mark.parametrize("replicas", [None, 1])
def test_tiny_fields_are_solved(replicas):
    h = np.random.default_rng(0).choice([-0.001, 0.001], 100)
    assert np.array_equal(solve(Ising(h), replicas=replicas, seed=1).spins, -np.sign(h))
    for seed in range(5):
        result = solve(Ising({"a": 1e-40, "b": 1}), replicas=replicas, seed=seed)
        assert result.solution == {"a": -1, "b": -1}


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6, 1e-100, 1e100])
def test_scale_makes_no_difference(scale):
    matrix = nx.to_scipy_sparse_array(load("G11").graph)
    assert solve(MaxCut(matrix * scale), sweeps=3000, seed=1).value / scale == pytest.approx(564)


@pytest.mark.parametrize("odd_one", [1e-40, 1e9])
def test_one_weight_of_another_size_does_not_spoil_the_rest(odd_one):
    graph = load("G11").graph
    graph.add_edge("a", "b", weight=odd_one)
    best = 564 + odd_one
    assert solve(MaxCut(graph), sweeps=30_000, seed=1, target=best).value == best


@pytest.mark.parametrize("weight", [200, 40_000, 2**31 + 1, 2**47 + 1])
def test_large_weights_give_exact_values(weight):
    graph = nx.cycle_graph(31)
    nx.set_edge_attributes(graph, weight, "weight")
    graph.edges[4, 5]["weight"] = weight - 1
    result = solve(MaxCut(graph), seed=1)
    assert result.value == 30 * weight


def test_every_way_to_write_a_matrix_counts_each_entry_once():
    q = np.random.default_rng(0).integers(-5, 6, (6, 6))
    best = np.einsum("ki,ij,kj->k", bits(6), q, bits(6)).min()
    upper = np.triu(q) + np.tril(q, -1).T
    by_pair = {(a, b): q[a, b] for a in range(6) for b in range(6)}
    for form in (q, upper, upper.T, (q + q.T) / 2, by_pair, scipy.sparse.coo_array(q), q.tolist()):
        assert solve(QUBO(form), seed=1).value == best
    assert solve(Ising({}, {(0, 0): 3, (0, 1): 1, (1, 0): 1})).value == 3 - 2


def test_labels_come_back_as_given():
    labels = [(0, "a"), "0", np.int64(7), 2.5, frozenset({1}), -1]
    graph = nx.relabel_nodes(nx.path_graph(6), dict(enumerate(labels)))
    assert solve(MaxCut(graph)).solution in (set(labels[::2]), set(labels[1::2]))
    found = solve(Ising(dict.fromkeys(labels, 1), {})).solution
    assert [(type(k), k, v) for k, v in found.items()] == [(type(k), k, -1) for k in labels]


@pytest.mark.parametrize("penalty", [2, 100, 1e5])
def test_a_one_hot_qubo_is_feasible_and_optimal(penalty):
    costs = np.random.default_rng(0).random((30, 5))
    q = penalty * (np.kron(np.eye(30), np.ones((5, 5))) - 2 * np.eye(150)) + np.diag(costs.ravel())
    best = costs.min(axis=1).sum() - 30 * penalty
    x = solve(QUBO(q), seed=1, target=best + 1e-6).spins.reshape(30, 5) > 0
    assert np.array_equal(x, costs == costs.min(axis=1, keepdims=True))


@pytest.mark.parametrize(
    "graph",
    [
        nx.cycle_graph(1000),
        nx.random_labeled_tree(1000, seed=1),
        nx.grid_2d_graph(30, 30),
        nx.disjoint_union_all([nx.cycle_graph(40), nx.star_graph(200), nx.hypercube_graph(6)]),
    ],
)
def test_a_bipartite_graph_is_cut_whole(graph):
    assert solve(MaxCut(graph), seed=1, target=len(graph.edges)).value == len(graph.edges)


@pytest.mark.parametrize("replicas", [None, 1])
def test_each_ground_state_is_found_about_equally_often(replicas):
    triangle = MaxCut(nx.complete_graph(3))
    runs = (solve(triangle, seed=seed, replicas=replicas, threads=1) for seed in range(300))
    counts = Counter(frozenset(result.solution) for result in runs)
    assert len(counts) == 6 and min(counts.values()) > 28


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: QUBO({("a", "b"): np.nan}), r"Q\[\('a', 'b'\)\] is nan"),
        (lambda: QUBO(np.diag([1, np.inf])), r"Q\[1, 1\] is inf"),
        (lambda: Ising({"x": "one"}), r"h\['x'\] is 'one'"),
        (lambda: Ising([1, 2], np.eye(3)), "2 values"),
        (lambda: QUBO(np.ones((2, 3))), "square"),
        (lambda: MaxCut(nx.Graph([(1, 2, {"weight": np.nan})])), r"edge \(1, 2\) is nan"),
        (lambda: MaxCut(np.array([[0, 1], [2, 0]])), "two weights"),
        (lambda: MaxCut("G15"), "str"),
        (lambda: IndependentSet(nx.path_graph(3), weights=[1, 2]), "3 values"),
        (lambda: MaxCut(scipy.sparse.coo_array((10**9, 10**9))), "limit"),
    ],
)
def test_bad_problems_are_refused_by_name(build, message):
    with pytest.raises(NeuroSAError, match=message):
        build()


@pytest.mark.parametrize("penalty", [10, 1000])
@pytest.mark.parametrize("seed", range(8))
def test_a_small_qubo_under_a_strong_penalty_reaches_its_optimum(seed, penalty):
    choose_five = np.ones((14, 14)) - 10 * np.eye(14)
    q = np.random.default_rng(seed).normal(size=(14, 14)) + penalty * choose_five
    best = np.einsum("ki,ij,kj->k", bits(14), q, bits(14)).min()
    result = solve(QUBO(q), seed=seed, target=best + 1e-7)
    assert result.value == pytest.approx(best, abs=1e-6)
