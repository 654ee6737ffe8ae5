"""Partitions, tours and colourings: their models with sums, their networks, and their repairs."""

import itertools
import math
import pickle
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from test_mappings import cut, graphs, imbalance, length, subsets

import neurosa
from neurosa import TSP, Colouring, NeuroSAError, Partition, Result, solve
from neurosa.problems import colouring
from neurosa.searches.colourings import ColourEngine

POINTS = np.random.default_rng(5).random((40, 2))
SAMPLES = {
    "partition": lambda: Partition(nx.grid_2d_graph(12, 20)),
    "tour": lambda: TSP.from_points(POINTS),
    "fewest colours": lambda: Colouring(nx.gnp_random_graph(50, 0.5, seed=1)),
    "fewest clashes": lambda: Colouring(nx.gnp_random_graph(50, 0.5, seed=1), 6),
}


def clashes(graph, colour):
    return sum(colour[a] == colour[b] for a, b in graph.edges)


def fewest_clashes(graph, colours):
    every = itertools.product(range(colours), repeat=len(graph))
    return min(clashes(graph, dict(zip(graph, each, strict=True))) for each in every)


def chromatic_number(graph):
    return next(k for k in itertools.count(min(len(graph), 1)) if not fewest_clashes(graph, k))


def best_feasible_states(model):
    states = np.array(list(itertools.product((-1, 1), repeat=model.size)), np.int8)
    ranks = np.array([model.rank(spins) for spins in states])
    return ranks.min(), states[ranks <= ranks.min() + 1e-9]


@settings(max_examples=15)
@given(graphs())
def test_a_partition_is_optimal_in_its_model_and_when_solved(graph):
    problem = Partition(graph)
    best = min((imbalance(graph, s), cut(graph, s)) for s in subsets(graph))
    energy, states = best_feasible_states(problem._model)
    assert energy == pytest.approx(best[1])
    for side in problem._decode(states[0]), solve(problem, seed=1, threads=1, sweeps=400).solution:
        assert (imbalance(graph, side), cut(graph, side)) == best


@settings(max_examples=15)
@given(st.integers(0, 7), st.booleans(), st.integers(0, 999))
def test_a_tour_is_optimal_in_its_model_and_when_solved(size, symmetric, seed):
    distances = np.random.default_rng(seed).integers(-9, 99, (size, size))
    distances = distances + symmetric * distances.T
    problem, result = TSP(distances), solve(TSP(distances), seed=seed, threads=1, replicas=2)
    best = min(length(distances, tour) for tour in itertools.permutations(range(size)))
    assert length(distances, result.solution) == result.value == best
    assert result.stats["network_value"] == best and result.energy == pytest.approx(best)
    if size <= 4:
        assert best_feasible_states(problem._model)[0] == pytest.approx(best)


@settings(max_examples=20)
@given(st.integers(0, 6), st.sampled_from([None, 1, 2, 3]), st.integers(0, 999))
def test_a_colouring_is_optimal_in_its_models_and_when_solved(size, colours, seed):
    graph = nx.gnp_random_graph(size, 0.6, seed=seed)
    best = chromatic_number(graph) if colours is None else fewest_clashes(graph, colours)
    problem = Colouring(graph, colours)
    result = solve(problem, seed=seed, threads=1, sweeps=300, replicas=2)
    used, clashing = set(result.solution.values()), clashes(graph, result.solution)
    assert result.feasible and used == set(range(len(used))) and len(used) <= (colours or size)
    assert (clashing, result.value) == ((best, best) if colours else (0, len(used)))
    assert result.value == best == problem.evaluate(result.solution).value
    for model in (problem._model, problem._quadratic._model) if problem._model.size < 10 else ():
        energy, states = best_feasible_states(model)
        assert energy == pytest.approx(best) == problem._value(problem._repair(states[-1]))
    anything = np.random.default_rng(seed).choice(np.int8([-1, 1]), problem._model.size)
    assert problem.evaluate(problem._decode(problem._repair(anything))).feasible


def test_winner_take_all_groups_follow_the_boltzmann_distribution():
    graph, temperature = nx.wheel_graph(6), 0.4
    engine = ColourEngine(Colouring(graph, 3), None)
    exact = Counter()
    for colour in itertools.product(range(3), repeat=6):
        exact[clashes(graph, colour)] += math.exp(-clashes(graph, colour) / (2 * temperature))
    state, seen = engine.begin(engine.spins(np.zeros(6, int))), Counter()
    for sample in range(6000):
        engine.advance(state, np.uint64(1), sample, np.full(1, temperature))
        seen[clashes(graph, state["now"])] += 1
    assert sum(abs(seen[k] / 6000 - exact[k] / exact.total()) for k in exact) / 2 < 0.02


def test_the_network_finds_a_planted_colouring_that_greedy_colouring_misses():
    graph = nx.random_partition_graph([3] * 70, 0, 0.97, seed=1)  # more colours than one vector
    sparse = nx.random_partition_graph([30] * 5, 0, 0.17, seed=1)
    assert Colouring(sparse)._palette.size > 6 and Colouring(graph)._palette.size > 70
    for each, colours in (sparse, 5), (graph, 70):
        result = solve(Colouring(each), seed=1, threads=1, sweeps=1500)
        assert len(set(result.solution.values())) <= colours and not clashes(each, result.solution)
    assert "winner-take-all" in result.stats["aids"]


def test_a_long_shuffled_ring_takes_two_colours():
    ring = nx.cycle_graph(np.random.default_rng(1).permutation(3000).tolist())
    shuffled = nx.Graph(sorted(ring.edges))
    assert solve(Colouring(shuffled), sweeps=10).value == 2
    assert solve(Colouring(shuffled, 2), sweeps=10).value == 0


def test_a_users_colouring_is_scored_and_taken_as_a_start():
    path = nx.path_graph("abcd")
    mine = {"d": "red", "c": "red", "b": "blue", "a": "green"}
    for form in mine, pd.Series(mine), ["green", "blue", "red", "red"]:
        assert Colouring(path).evaluate(form) == (3, False, (("c", "d"),))
    assert Colouring(path, 3).evaluate(mine) == (1, True, ())
    assert Colouring(path, 2).evaluate(mine) == (1, False, ("colours",))
    kept = solve(Colouring(path, 2), initial=dict(zip("abcd", "xxyy", strict=True)), sweeps=0)
    assert (kept.solution, kept.value) == ({"a": 0, "b": 0, "c": 1, "d": 1}, 2)
    assert solve(Colouring(path), initial=mine, sweeps=0).feasible
    for wrong, message in ({"a": 0}, "no colour for 'b'"), (mine | {1: 1}, "names 1"), ([0], "4"):
        with pytest.raises(NeuroSAError, match=message):
            Colouring(path).evaluate(wrong)


def test_a_colouring_states_its_limits(monkeypatch):
    with pytest.raises(NeuroSAError, match="colours"):
        Colouring(nx.path_graph(3), 0)
    monkeypatch.setattr(colouring, "MAX_COLOUR_SPINS", 20)
    with pytest.raises(NeuroSAError, match="limit is 20"):
        solve(Colouring(nx.complete_graph(5)))


def test_a_long_boundary_is_straightened_with_no_dense_couplings():
    grid = nx.grid_2d_graph(60, 120)
    problem = Partition(grid)
    result = solve(problem, seed=1, threads=1, sweeps=3000)
    assert len(result.solution) == 3600 and 60 <= cut(grid, result.solution) == result.value <= 64
    assert problem._model.synapse_count < 6 * len(grid) and "coarsening" in result.stats["aids"]
    assert problem.evaluate(set(list(grid)[:3599])) == (121, False, ("balance",))


def test_components_hubs_and_fractional_weights_are_balanced():
    graph = nx.disjoint_union_all([nx.star_graph(99), nx.empty_graph(60), nx.path_graph(40)])
    assert solve(Partition(graph), seed=1, threads=1, sweeps=2000).value == 0
    grid, sizes = nx.grid_2d_graph(10, 30), np.random.default_rng(1).uniform(1, 3, 300)
    result = solve(Partition(grid, weights=sizes), seed=1, threads=1, sweeps=5000)
    assert result.feasible and result.stats["imbalance"] < 1e-3 and result.value <= 30


def test_the_network_finds_the_tour_of_a_circle_and_of_a_one_way_ring():
    rng = np.random.default_rng(1)
    angles = rng.permutation(60) * 2 * np.pi / 60
    result = solve(TSP.from_points(np.c_[np.cos(angles), np.sin(angles)]), seed=1, sweeps=3000)
    assert result.stats["network_value"] == pytest.approx(120 * math.sin(math.pi / 60))
    roads, ring = rng.integers(3, 50, (40, 40)), rng.permutation(40)
    roads[ring, np.roll(ring, -1)] = 1
    assert solve(TSP(roads), seed=1, sweeps=3000).stats["network_value"] == 40


def test_a_large_tour_needs_no_couplings_unless_single_spikes_search_it():
    lattice = TSP.from_points(list(itertools.product(range(16), range(20))))
    assert 320 <= solve(lattice, seed=1, threads=1, sweeps=5000).value < 1.03 * 320
    with pytest.raises(NeuroSAError, match="limit is 20,000,000"):
        solve(lattice, merge=False)
    with pytest.raises(NeuroSAError, match="limit is 1,000"):
        TSP.from_points(np.zeros((1001, 2)))


@pytest.mark.parametrize("name", ["tour", "fewest colours", "fewest clashes"])
def test_a_grid_model_has_the_energy_of_its_couplings(name):
    model = SAMPLES[name]()._model
    spins = np.random.default_rng(1).choice(np.int8([-1, 1]), model.size)
    spelt_out = spins @ (model.matrix @ spins) / 2 + spins @ model.synapses.bias + model.offset
    assert model.energy(spins) == pytest.approx(spelt_out)


@pytest.mark.parametrize("symmetric", [True, False])
def test_a_polished_tour_has_no_city_to_move_and_says_what_the_network_reached(symmetric):
    distances = np.random.default_rng(2).integers(1, 100, (14, 14))
    distances += symmetric * distances.T
    result = solve(TSP(distances), seed=1, replicas=1, sweeps=1)
    tour = result.solution
    assert length(distances, tour) == result.value
    assert result.stats["network_value"] is None  # one sweep from random spins passes no tour
    assert result.stats["aids"][-1] == "polish" and result.trace.value[-1] == result.value
    for i, j in itertools.product(range(14), repeat=2):
        rest = tour[:i] + tour[i + 1 :]
        assert length(distances, [*rest[:j], tour[i], *rest[j:]]) >= result.value
        if symmetric and i < j:
            assert length(distances, tour[:i] + tour[i:j][::-1] + tour[j:]) >= result.value


@pytest.mark.parametrize(
    ("problem", "outcome"),
    [
        (Partition(nx.complete_graph(4)), frozenset),
        (TSP(np.ones((4, 4))), tuple),
        (Colouring(nx.complete_graph(4), 2), lambda colour: tuple(colour.values())),
    ],
)
def test_repair_favours_no_vertex(problem, outcome):
    lopsided = np.ones(problem._model.size, np.int8)
    repairs = (problem._repair_replica(lopsided, key) for key in range(900))
    counts = Counter(outcome(problem._decode(spins)) for spins in repairs).values()
    assert len(counts) in (3, 6) and max(counts) < 1.5 * min(counts)


@pytest.mark.parametrize("name", SAMPLES)
def test_threads_executors_checkpoints_and_files_change_nothing(name, tmp_path):
    class Pool(ThreadPoolExecutor):
        def submit(self, call):
            return super().submit(pickle.loads(pickle.dumps(call)))

    def interrupt(now):
        if now.fraction > 0.3:
            raise KeyboardInterrupt

    problem, run = SAMPLES[name](), {"seed": 2, "sweeps": 2000}
    alone = solve(problem, threads=1, **run)
    with Pool(2) as pool:
        others = [solve(problem, executor=pool, **run), solve(problem, **alone.settings)]
    early = solve(problem, checkpoint=tmp_path / "c", progress=interrupt, **run)
    assert early.stop == "interrupted" and early.feasible
    others.append(solve(problem, checkpoint=tmp_path / "c", **run))
    alone.save(tmp_path / "run.npz")
    for other in (*others, Result.load(tmp_path / "run.npz")):
        assert (other.solution, other.updates) == (alone.solution, alone.updates)
        assert (other.final == alone.final).all()
        assert other.problem.evaluate(other.solution) == (alone.value, True, ())


@pytest.mark.parametrize("name", SAMPLES)
def test_the_comparison_solvers_get_a_quadratic_model(name):
    problem = SAMPLES[name]()
    result = solve(problem, method="hopfield", seed=1, sweeps=5)
    assert problem.evaluate(result.solution) == (result.value, True, ())
    assert problem._model.sums is not None


def test_single_spikes_alone_colour_a_graph_and_go_round_a_circle():
    graph = nx.random_partition_graph([12] * 4, 0, 0.4, seed=1)
    angles = np.random.default_rng(1).permutation(25) * 2 * np.pi / 25
    circle = TSP.from_points(np.c_[np.cos(angles), np.sin(angles)])
    plain = {"seed": 1, "replicas": 1, "sweeps": 4000}
    assert solve(Colouring(graph, 4), **plain).stats["network_value"] == 0
    assert solve(circle, **plain).stats["network_value"] < 14  # a random tour is about 32


def test_a_recording_names_each_vertex_and_colour():
    result = neurosa.solve(Colouring(nx.path_graph("ab")), record=True, seed=1, sweeps=20)
    pairs = [("a", 0), ("a", 1), ("b", 0), ("b", 1), (None, 0), (None, 1)]
    assert list(result.spikes.labels) == pairs and result.value == 2


@pytest.mark.parametrize(
    ("problem", "value"),
    [
        (Partition(nx.barbell_graph(3, 0)), 1),
        (TSP.from_points([(0, 0), (1, 1), (0, 1), (1, 0)]), 4),
        (Colouring(nx.path_graph(5), 2), 0),
    ],
)
def test_mirror_images_count_as_one_solution(problem, value):
    result = solve(problem, seed=1, replicas=16, sweeps=300)
    assert len(np.unique(result.states, axis=0)) > 1
    assert [found for found, _ in result.top(5)].count(value) == 1
