"""Each mapping against brute force on the problem as the user states it."""

import itertools

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import neurosa
from neurosa import TSP, Clique, IndependentSet, MaxCut, NeuroSAError, Partition, VertexCover
from neurosa.problems import clique

WEIGHTS = st.sampled_from(
    [st.just(1), st.integers(0, 9), st.integers(1, 10**4).map(lambda k: k / 128)]
)


@st.composite
def graphs(draw, signed=False):
    size, of_vertex, of_edge = draw(st.integers(0, 8)), draw(WEIGHTS), draw(WEIGHTS)
    graph = nx.Graph()
    for k in range(size):
        graph.add_node(f"v{k}", weight=draw(of_vertex) - signed * draw(st.integers(0, 1)))
    for a, b in itertools.combinations(graph, 2):
        if draw(st.booleans()):
            graph.add_edge(a, b, weight=draw(of_edge) * draw(st.sampled_from([1, 1, 1, -1])))
    return graph


def subsets(graph):
    return [set(s) for k in range(len(graph) + 1) for s in itertools.combinations(graph, k)]


def weight(graph, chosen):
    return sum(graph.nodes[v].get("weight", 1) for v in chosen)


def cut(graph, side):
    return sum(w for a, b, w in graph.edges(data="weight", default=1) if (a in side) != (b in side))


def imbalance(graph, side):
    return abs(2 * weight(graph, side) - weight(graph, graph))


def ground_states(problem):
    """The least energy, and a few of the states that have it."""
    model = problem._quadratic._model
    states = 1 - 2 * (np.arange(2**model.size)[:, None] >> np.arange(model.size) & 1)
    energies = (states @ model.matrix.toarray() * states).sum(1) / 2 + states @ model.synapses.bias
    least = states[energies <= energies.min() + 1e-13 * np.abs(energies).max()]
    return energies.min() + model.offset, least[:: 1 + len(least) // 16].astype(np.int8)


VALID = {
    IndependentSet: lambda g, s: not any(a in s and b in s for a, b in g.edges),
    VertexCover: lambda g, s: all(a in s or b in s for a, b in g.edges),
    Clique: lambda g, s: all(g.has_edge(a, b) for a, b in itertools.combinations(s, 2)),
}


@pytest.mark.parametrize("kind", VALID)
@given(graph=graphs(signed=True), seed=st.integers(0, 99))
def test_set_problems(kind, graph, seed):
    problem = kind(graph)
    best = (max if problem.maximize else min)(
        weight(graph, s) for s in subsets(graph) if VALID[kind](graph, s)
    )
    for spins in map(problem._repair, ground_states(problem)[1]):
        assert VALID[kind](graph, problem._decode(spins))
        assert weight(graph, problem._decode(spins)) == problem._value(spins) == best
    anything = np.random.default_rng(seed).choice(np.int8([-1, 1]), len(graph))
    assert VALID[kind](graph, problem._decode(problem._repair(anything)))
    assert problem._feasible(anything) == VALID[kind](graph, problem._decode(anything))


@given(graphs())
def test_maxcut(graph):
    problem = MaxCut(graph)
    for spins in ground_states(problem)[1]:
        assert problem._value(spins) == max(cut(graph, s) for s in subsets(graph))


@given(graphs())
def test_partition_is_the_least_cut_among_the_most_balanced(graph):
    problem = Partition(graph)
    best = min((imbalance(graph, s), cut(graph, s)) for s in subsets(graph))
    for spins in map(problem._repair, ground_states(problem)[1]):
        side = problem._decode(spins)
        assert (imbalance(graph, side), cut(graph, side)) == best
        assert (problem._details(spins)["imbalance"], problem._value(spins)) == best
    lopsided = problem._repair(np.ones(len(graph), np.int8))
    assert imbalance(graph, problem._decode(lopsided)) == best[0]


@given(graphs(), st.sampled_from([0.01, 0.5]))
def test_a_penalty_makes_balance_soft(graph, penalty):
    problem = Partition(graph, penalty=penalty)
    best = min(cut(graph, s) + penalty * imbalance(graph, s) ** 2 for s in subsets(graph))
    energy, states = ground_states(problem)
    assert energy == pytest.approx(best, abs=1e-9)
    candidates = np.vstack([np.ones((1, len(graph)), np.int8), states])
    chosen = candidates[problem._best(np.array(list(map(problem._value, candidates))), candidates)]
    assert problem._model.energy(chosen) == pytest.approx(best, abs=1e-9)


@pytest.mark.parametrize("whole", [True, False])
def test_a_large_weighted_partition_finds_the_planted_split(whole):
    graph = nx.planted_partition_graph(2, 40, 0.3, 0.02, seed=1)
    sizes = np.random.default_rng(1).uniform(1, 20, 40)
    result = neurosa.solve(
        Partition(graph, weights=np.tile(sizes.round() if whole else sizes, 2)), sweeps=200, seed=1
    )
    assert result.feasible
    assert result.stats["imbalance"] == 0
    assert result.value == cut(graph, set(range(40)))


def length(distances, tour):
    return sum(distances[a][b] for a, b in zip(tour, [*tour[1:], *tour[:1]], strict=True) if a != b)


@given(st.integers(0, 5), st.booleans(), st.sampled_from([2, 10, 1000]), st.integers(0, 999))
def test_tsp(size, symmetric, spread, seed):
    random = np.random.default_rng(seed)
    distances = random.integers(1, spread + 1, (size, size)) * random.choice([1, 1, -1, 9], size)
    distances = distances + symmetric * distances.T
    problem = TSP(distances)
    best = min(length(distances, tour) for tour in itertools.permutations(range(size)))
    energy, states = ground_states(problem)
    assert energy == pytest.approx(best, abs=1e-6)
    for spins in map(problem._repair, states):
        assert length(distances, problem._decode(spins)) == problem._value(spins) == best
    anything = problem._repair(random.choice(np.int8([-1, 1]), problem._model.size))
    assert problem._feasible(anything)
    assert sorted(problem._decode(anything)) == list(range(size))


def test_tsp_in_the_users_terms():
    roads = {
        ("A", "B"): 1,
        ("B", "C"): 1,
        ("C", "D"): 1,
        ("A", "D"): 1,
        ("A", "C"): 5,
        ("B", "D"): 5,
    }
    graph = nx.Graph([(a, b, {"weight": w}) for (a, b), w in roads.items()])
    for problem in (TSP(roads), TSP(graph)):
        assert neurosa.solve(problem, seed=1).solution in (list("ABCD"), list("ADCB"))
        kept = neurosa.solve(problem, initial=list("CBDA"), sweeps=0)
        assert (kept.solution, kept.value) == (list("ACBD"), 12)
    del roads["B", "D"]
    with pytest.raises(NeuroSAError, match="no distance between 'B' and 'D'"):
        TSP(roads)


@given(graphs(signed=True).filter(len))
def test_pruning_keeps_a_best_clique(graph):
    problem = Clique(graph)
    core = [problem.labels[k] for k in clique._pruned(problem._graph, problem._vertex_weights)]
    best, left = (
        max(weight(g, s) for s in subsets(g) if VALID[Clique](g, s))
        for g in (graph, graph.subgraph(core))
    )
    assert left == best


def test_a_clique_in_a_large_sparse_graph():
    graph = nx.barabasi_albert_graph(20_000, 3, seed=1)
    planted = set(range(5000, 20_000, 1500))
    graph.add_edges_from(itertools.combinations(planted, 2))
    problem = Clique(graph)
    assert neurosa.solve(problem, seed=1, sweeps=100).solution == planted
    assert neurosa.solve(problem, initial=planted, sweeps=0).solution == planted


def test_limits_are_stated(monkeypatch):
    with pytest.raises(NeuroSAError, match="limit is 200"):
        TSP(np.ones((201, 201)), penalty=1)
    with pytest.raises(NeuroSAError, match="limit is 6,324"):
        Partition(nx.empty_graph(6325), penalty=1)
    monkeypatch.setattr(clique, "MAX_DENSE_PAIRS", 10)
    with pytest.raises(NeuroSAError, match="limit is 10"):
        neurosa.solve(Clique(nx.cycle_graph(9)))
