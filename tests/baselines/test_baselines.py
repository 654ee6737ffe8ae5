"""The comparison solvers as `solve` offers them, and the figures of their papers."""

import itertools
import json

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import neurosa
from neurosa import NeuroSAError, baselines
from neurosa.baselines import examples, minimize_quadratic

NAMES = ["hopfield", "stochastic", "self-feedback", "weight-annealing"]
NAMES += ["chaotic", "cac", "nmfa", "simcim"]


def all_states(size):
    return np.array(list(itertools.product((0, 1), repeat=size)))


def least_energy(problem):
    spins, model = 2 * all_states(len(problem.labels)) - 1, problem._model
    pairs = (spins @ model.matrix * spins).sum(axis=1) / 2
    return (pairs + spins @ model.synapses.bias).min() + model.offset


def glass(size, seed, scale=1.0):
    rng = np.random.default_rng(seed)
    J = np.triu(rng.normal(size=(size, size)), 1)
    return neurosa.Ising(scale * rng.normal(size=size), scale * J)


@pytest.mark.parametrize("method", NAMES)
@pytest.mark.parametrize(
    "size, scale", [(0, 1), (1, 1), (2, 1e9), (3, 0), (5, 1e-9), (6, 1e-9), (6, 1), (6, 1e9)]
)
def test_restarts_find_the_ground_state_at_any_scale(method, size, scale):
    """On fixed problems: these are heuristics, and some miss on up to a fifth of such glasses."""
    problem = glass(size, 1, scale)
    result = neurosa.solve(problem, method=method, sweeps=300, replicas=30, seed=1, threads=1)
    slack = 0.15 if method in ("chaotic", "weight-annealing") else 1e-9  # their restarts agree
    assert result.value == pytest.approx(least_energy(problem), rel=slack, abs=0)


@pytest.mark.parametrize("method", NAMES)
def test_a_run_is_repeated_by_its_settings_whatever_the_threads(method):
    problem = neurosa.load("G11")
    first = neurosa.solve(problem, method=method, time_limit=0.02, replicas=2, threads=2)
    again = neurosa.solve(problem, **json.loads(json.dumps(first.settings)), threads=1)
    assert (first.states == again.states).all()
    assert first.updates == again.updates == 2 * 800 * first.settings["sweeps"]


@pytest.mark.parametrize("method", NAMES)
def test_targets_constraints_and_start_states(method):
    stopped = neurosa.solve(neurosa.load("G11"), method=method, sweeps=3000, target=300, seed=1)
    assert stopped.stop == "target" and stopped.value >= 300

    graph = nx.gnp_random_graph(30, 0.2, seed=1)
    chosen = neurosa.solve(neurosa.IndependentSet(graph), method=method, seed=1).solution
    assert chosen and not graph.subgraph(chosen).edges

    start = np.random.default_rng(1).choice((-1, 1), 9)
    kept = neurosa.solve(glass(9, 1), method=method, initial=start, sweeps=0)
    assert (kept.spins == start).all()


@pytest.mark.parametrize("method", NAMES)
def test_keywords_that_do_not_apply_are_refused(method):
    unused = {"backend": "numba", "arbiter": "sweep", "annealer": "fowler-nordheim"}
    for keyword, value in (unused | {"merge": True, "record": True}).items():
        with pytest.raises(NeuroSAError, match=f"{keyword} does not apply"):
            neurosa.solve(glass(3, 0), method=method, **{keyword: value})


@pytest.mark.parametrize(
    "method, cause",
    [
        ("hopfield:tau=0.1", "tau"),
        ("cac:levels=4", "levels"),
        ("cac:parameters=gsett", 'did you mean "gset"'),
        ("cac:n_x=0", "n_x"),
        ("cac:fixed_point=maybe", "true or false"),
        ("chaotic:decay=fast", "decay"),
        ("chaotic:end=1", "end must be at most"),
        ("weight-annealing:levels=1", "levels"),
        ("stochastic:start=0", "start"),
        ("nmfa:alpha=2", "alpha"),
        ("simcim:noise=loud", "noise"),
    ],
)
def test_bad_parameters_are_named(method, cause):
    with pytest.raises(NeuroSAError, match=cause):
        neurosa.solve(glass(3, 0), method=method)


def test_the_command_line_passes_parameters(cli):
    method = "cac:parameters=gset,fixed_point=true"
    flags = "--sweeps", 2000, "--seed", 1, "--json"
    answer = json.loads(cli("solve", "G11", "--method", method, *flags)[1])
    fixed, floating = (
        neurosa.solve("G11", method=name, sweeps=2000, seed=1)
        for name in (method, "cac:parameters=gset")
    )
    assert fixed.solution == set(answer["solution"]) != floating.solution


@pytest.mark.parametrize(
    "method, rate",
    [
        (baselines.Hopfield(), 0.297),
        (baselines.SelfFeedback(start=250, end=0.001), 0.516),
        (baselines.Stochastic(start=100, end=0.01), 0.558),
        (baselines.WeightAnnealing(tau=40 / 200), 0.937),
    ],
)
def test_success_rates_on_the_seven_node_partition(method, rate):
    ends = method.final_states(examples.partition_7(), steps=200, initial=all_states(7), runs=12)
    assert np.isclose(ends.energies, -388.8756).mean() == pytest.approx(rate, abs=0.05)


@pytest.mark.parametrize(
    "name, energy",
    [("partition_7", -388.8756), ("partition_13", -3796), ("independent_set_7", -5.57)],
)
def test_the_examples_reach_their_ground_states(name, energy):
    problem = getattr(examples, name)()
    ends = baselines.WeightAnnealing().final_states(problem, steps=200, runs=100)
    assert least_energy(problem) == pytest.approx(energy) == ends.energies.min()


@pytest.mark.parametrize("name", ["partition_7", "partition_13", "independent_set_7"])
def test_the_examples_have_the_published_weights(name, reference_data):
    published = json.loads((reference_data / "companion-examples.json").read_text())[name]
    network = baselines.crossbar.binary_network(getattr(examples, name)()._model)
    T = np.array(published["T"])
    assert network.weight == pytest.approx(T[T != 0])
    assert network.bias == pytest.approx(published["Tb"])


@pytest.mark.parametrize("decay", ["exponential", "linear", "double-exponential"])
def test_the_sphere_and_matyas_functions_are_minimised(decay):
    for Q in (np.eye(2), [[0.26, -0.24], [-0.24, 0.26]]):
        found = minimize_quadratic(Q, decay=decay)
        assert found.value < 1e-5 and found.x.max() < 0.02


@given(st.integers(0, 999))
@settings(max_examples=5)
def test_an_interior_minimum_is_where_the_gradient_vanishes(seed):
    rng = np.random.default_rng(seed)
    Q, best = 50 * (np.eye(4) + rng.uniform(-0.2, 0.2, (4, 4))), rng.uniform(-2, 4, 4)
    found = minimize_quadratic(Q, -(Q + Q.T) @ best, bounds=(-3, 5))
    assert found.x == pytest.approx(best, abs=0.01)


def test_a_lone_neuron_is_chaotic_and_then_rests():
    found = minimize_quadratic([[0]])
    assert found.path[:100].std() > 0.2 and found.x == pytest.approx(0.65)


@pytest.mark.parametrize(
    "keywords, cause",
    [
        ({"Q": [1, 2]}, "square"),
        ({"Q": [[np.nan]]}, "finite"),
        ({"c": [1, 2, 3]}, "c has shape"),
        ({"bounds": (1, 0)}, "least x first"),
        ({"bounds": 1}, "pair"),
        ({"replicas": 2}, "replicas"),
    ],
)
def test_bad_quadratics_are_named(keywords, cause):
    with pytest.raises(NeuroSAError, match=cause):
        minimize_quadratic(**{"Q": np.eye(2)} | keywords)


@pytest.mark.parametrize("method, cut", [("nmfa", 545), ("simcim", 551), ("chaotic", 555)])
def test_mean_cuts_on_g11(method, cut):
    result = neurosa.solve(neurosa.load("G11"), method=method, sweeps=1000, replicas=8, seed=1)
    assert result.values.mean() == pytest.approx(cut, rel=0.01)


@pytest.mark.parametrize("method", ["cac", "cac:parameters=sk", "cac:fixed_point=true"])
def test_cac_agrees_with_annealing_on_a_spin_glass(method):
    problem = neurosa.analysis.sherrington_kirkpatrick(100, 1)
    least = neurosa.solve(problem, method="stochastic", sweeps=500, replicas=50, seed=1).value
    result = neurosa.solve(problem, method=method, sweeps=5000, replicas=4, seed=1)
    assert (result.values == least).sum() >= 3


@pytest.mark.parametrize("method", ["weight-annealing", "chaotic"])
def test_a_poor_crossbar_costs_quality_and_is_scored_on_the_true_problem(method):
    graph = nx.gnp_random_graph(100, 0.2, seed=1)
    nx.set_edge_attributes(graph, {(a, b): 1 + a * b % 9 for a, b in graph.edges}, "weight")
    ideal, fine, coarse, noisy = (
        neurosa.solve(neurosa.MaxCut(graph), method=method + faults, sweeps=300, replicas=8, seed=1)
        for faults in ("", ":levels=100000", ":levels=2", ":error=0.5")
    )
    assert fine.values.mean() == pytest.approx(ideal.values.mean(), rel=0.01)
    for poor in (coarse, noisy):
        assert poor.values.mean() < 0.98 * ideal.values.mean()
        assert poor.value == nx.cut_size(graph, poor.solution, weight="weight")


@pytest.mark.parametrize("unit", [1, 1000])
def test_chaos_finds_the_shortest_hopfield_tank_tour(unit):
    problem = neurosa.TSP(unit * examples.hopfield_tank()._cities.distances)
    result = neurosa.solve(problem, method="chaotic", sweeps=1230, replicas=20, seed=1)
    assert np.isclose(result.values, unit * 2.69067).mean() >= 0.9
    assert result.solution in ([0, 2, 1, 9, 8, 7, 6, 5, 4, 3], [0, 3, 4, 5, 6, 7, 8, 9, 1, 2])


@pytest.mark.parametrize("cities", [1, 2, 3, 6])
def test_chaos_follows_a_one_way_street(cities):
    distances = 9 - 8 * np.roll(np.eye(cities), 1, axis=1)
    result = neurosa.solve(neurosa.TSP(distances), method="chaotic", seed=1)
    assert result.solution == list(range(cities))


def test_a_run_that_cannot_be_resumed_refuses_a_checkpoint(tmp_path):
    with pytest.raises(NeuroSAError, match='method "cac"'):
        neurosa.solve(glass(3, 0), method="cac", checkpoint=tmp_path / "run.npz")
