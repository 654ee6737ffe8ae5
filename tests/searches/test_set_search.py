"""The networks that search for sets, against exact optima from networkx."""

import functools
import itertools
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pytest

from neurosa import Clique, IndependentSet, VertexCover, solve
from neurosa.ensemble import Checkpoint
from neurosa.searches.sets.avalanches import Avalanches
from neurosa.searches.sets.lines import Annealing, Avalanching, CostRaising, Slice, Tiring
from neurosa.searches.sets.pairs import all_off, merged, wire
from neurosa.searches.sets.sweeps import Sweeper

WEIGHTS = {"equal": (1, 2), "varied": (1, 200), "signed": (-20, 60)}


@functools.cache
def islands(count, size, degree, weights):
    """Separate regular graphs, and the weight of their heaviest independent set."""
    random, parts, best = np.random.default_rng(size), [], 0
    for seed in range(count):
        parts.append(part := nx.random_regular_graph(degree, size, seed))
        drawn = dict(enumerate(random.integers(*WEIGHTS[weights], size).tolist()))
        nx.set_node_attributes(part, drawn, "weight")
        apart = nx.complement(part.subgraph(p for p in part if drawn[p] > 0))
        nx.set_node_attributes(apart, drawn, "weight")
        best += nx.max_weight_clique(apart)[1]
    return nx.disjoint_union_all(parts), best


def pairs_of(graph):
    problem = IndependentSet(graph)
    return wire(*problem._graph.neighbours()[:2], problem._vertex_weights)


def weight(graph, on):
    chosen = [p for p, is_on in zip(graph, on, strict=False) if is_on]
    assert np.count_nonzero(on) == len(chosen)
    assert not graph.subgraph(chosen).edges
    return sum(graph.nodes[p].get("weight", 1) for p in chosen)


def follow(line, work, stages=1):
    memory, keys = {"best": all_off(line.pairs)}, np.random.PCG64(1)
    for stage in range(stages):
        line.open(memory, stage == 0, work)
        for half in (range(10), range(10, 20)):
            line.run(memory, (Slice(k / 19, work / 20, keys.random_raw(1)[0]) for k in half))
    return memory["best"]


@pytest.mark.parametrize(
    ("line", "weights"),
    [*itertools.product([Annealing, Avalanching, Tiring], WEIGHTS), (CostRaising, "equal")],
)
def test_each_line_finds_the_optimum_of_a_dense_graph(line, weights):
    graph, best = islands(1, 70, 30, weights)
    assert weight(graph, follow(line(pairs_of(graph)), 3e6, stages=3)) == best


@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize(("line", "share"), [(Annealing, 0.99), (Avalanching, 1)])
def test_merging_lines_near_the_optimum_of_a_sparse_graph(line, share, weights):
    graph, best = islands(20, 18, 5, weights)
    assert not len((pairs := pairs_of(graph)).rows)
    assert weight(graph, follow(line(pairs), 3e6, stages=12)) >= share * best


@pytest.mark.parametrize("shape", [(1, 70, 30), (20, 18, 5)])
def test_a_potential_is_what_a_spike_would_gain(shape):
    graph, _ = islands(*shape, "varied")
    pairs = pairs_of(graph)
    matrix, weights = nx.to_numpy_array(graph), pairs.weight
    for network, heat in (
        (Sweeper(pairs, all_off(pairs)), weights.mean()),
        (
            Avalanches(pairs, all_off(pairs), 0),
            1.0,
        ),
    ):
        network.run(heat, 1e6, np.uint64(1))
        on = network.on[: len(graph)] != 0
        assert weight(graph, network.on) > 0
        assert (network._potential[: len(graph)] == weights - matrix @ (weights * on))[~on].all()


def test_cold_avalanches_never_lose_and_merges_take_the_better_of_each_region():
    graph, _ = islands(20, 18, 5, "varied")
    pairs = pairs_of(graph)
    network, states = Avalanches(pairs, all_off(pairs), 0), []
    for key in range(40):
        network.run(0.0, 2e3, np.uint64(key))
        states.append(network.on.copy())
    weights = [weight(graph, on) for on in states]
    assert weights == sorted(weights)
    network.run(2.0, 1e6, np.uint64(0))
    first, second = states[-1], network.on
    by_part = [(on[:360] * -pairs.weight).reshape(20, 18).sum(axis=1) for on in (first, second)]
    both = merged(pairs, first, second)
    assert weight(graph, both) > max(weight(graph, first), weight(graph, second))
    assert (both[:360] * -pairs.weight).sum() >= np.maximum(*by_part).sum()


@pytest.mark.parametrize("weights", WEIGHTS)
def test_the_default_search_solves_all_three_problems(weights):
    graph, best = islands(20, 18, 5, weights)
    total = sum(w for _, w in graph.nodes(data="weight"))
    apart = nx.complement(graph)
    apart.add_nodes_from(graph.nodes(data=True))
    wanted = {IndependentSet(graph): best, VertexCover(graph): total - best, Clique(apart): best}
    for problem, value in wanted.items():
        result = solve(problem, seed=1, sweeps=50_000, threads=1, target=value)
        assert (result.value, result.stop) == (value, "target")
        assert ("reduction" if weights == "signed" else "avalanches") in result.stats["aids"]


@pytest.mark.parametrize("scale", [1e-200, 1e-3, 1e15])
def test_the_scale_of_the_weights_does_not_matter(scale):
    graph, best = islands(20, 18, 5, "varied")
    problem = IndependentSet(graph, weights=[scale * w for _, w in graph.nodes(data="weight")])
    result = solve(problem, seed=1, sweeps=50_000, threads=1, target=scale * (best - 0.5))
    assert result.value / scale == pytest.approx(best)


DENSE = IndependentSet(nx.gnp_random_graph(300, 0.1, seed=1))


def test_a_run_repeats_on_threads_on_an_executor_and_after_a_resume(tmp_path):
    keywords = {"seed": 1, "sweeps": 600, "replicas": 128}
    alone = solve(DENSE, threads=1, **keywords)
    assert {"fatigue", "rising edge costs"} <= set(alone.stats["aids"])

    def stop(now):
        if now.sweeps > 200:
            raise KeyboardInterrupt

    keywords["checkpoint"] = Checkpoint(tmp_path / "run.ckpt", every=0)
    assert solve(DENSE, progress=stop, **keywords).stop == "interrupted"
    runs = [solve(DENSE, **keywords), solve(DENSE, threads=2, **alone.settings)]
    with ThreadPoolExecutor(2) as pool:
        runs.append(solve(DENSE, executor=pool, **alone.settings))
    for run in runs:
        assert run.updates == alone.updates
        assert (run.states == alone.states).all()


def test_a_penalty_an_annealer_or_no_merging_leaves_the_search_to_the_penalty_network():
    keywords = {"seed": 1, "sweeps": 50, "threads": 1}
    for result in (
        solve(IndependentSet(DENSE.graph, penalty=2), **keywords),
        solve(DENSE, annealer="exponential", **keywords),
        solve(DENSE, merge=False, **keywords),
    ):
        assert "eviction" not in result.stats.get("aids", ())


def test_plain_anneals_have_a_trial_unless_the_degree_is_high():
    crowded = IndependentSet(nx.gnp_random_graph(200, 0.5, seed=1))
    for problem, tactics in (DENSE, {"sets", "one anneal"}), (crowded, {"sets"}):
        result = solve(problem, seed=1, sweeps=3000, replicas=64, threads=1)
        assert set(result.stats["tactics"]) == tactics


def test_a_start_state_is_never_lost():
    good = solve(DENSE, seed=1, sweeps=3000, threads=1)
    assert solve(DENSE, seed=2, sweeps=1, initial=good.solution).value == good.value


def test_graphs_with_little_or_nothing_to_search():
    sparse = nx.gnm_random_graph(1500, 4000, seed=1)
    sparse.add_edges_from(itertools.combinations(range(700, 706), 2))
    wanted = {
        IndependentSet(nx.empty_graph(300)): 300,
        IndependentSet(nx.complete_graph(256)): 1,
        IndependentSet(nx.complete_bipartite_graph(20, 300)): 300,
        IndependentSet(DENSE.graph, weights=[-1] * 300): 0,
        IndependentSet(DENSE.graph, weights=[0] * 299 + [2]): 2,
        Clique(sparse): 6,
    }
    for problem, value in wanted.items():
        for keywords in ({"replicas": 3}, {"initial": set()}):
            assert solve(problem, seed=1, sweeps=200, threads=1, **keywords).value == value
