"""The default search: its trials, its tactics, its reduction of spins, and its default budget."""

import itertools

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import neurosa
from neurosa import solve
from neurosa.ensemble import trials
from neurosa.model.words import to_spins, to_words
from neurosa.searches import sparse
from neurosa.searches.annealing.tactics import Merges, Restarts
from neurosa.searches.sparse.elimination import Elimination
from neurosa.searches.sparse.grouping import Groups
from neurosa.searches.sparse.resampling import Resamples

G14 = neurosa.load("G14")


def every_state(size):
    return np.array(list(itertools.product([1, -1], repeat=size)), np.int8).reshape(-1, size)


def gaussian_cube(side):
    graph = nx.grid_graph([side] * 3, periodic=True)
    return neurosa.MaxCut(graph, weights=np.random.default_rng(1).normal(size=3 * side**3))


def with_tactics(monkeypatch, make):
    monkeypatch.setattr(sparse, "tactics", make)


@pytest.mark.parametrize("place", [0, 1, 2])
def test_most_of_the_budget_goes_to_the_tactic_that_does_best(monkeypatch, place):
    def make(engine, cooling):
        tactics = [Restarts(f"boiling {k}", lambda at, k=k: k * cooling(at)) for k in (8, 12)]
        return [*tactics[:place], Restarts("fitted", cooling), *tactics[place:]]

    with_tactics(monkeypatch, make)
    spent = solve(G14, sweeps=6000, seed=1, replicas=64).stats["tactics"]
    assert len(spent) == 3 and sum(spent.values()) == 6000 and spent["fitted"] > 0.8 * 6000


def test_a_tactic_that_only_repeats_itself_gives_way():
    tactics = {name: Restarts(name, None) for name in "ab"}
    phases = trials.FIRST_TRIAL, trials.SECOND_TRIAL
    past = [trials.Outcome(n, phase, e, e) for phase in phases for n, e in (("a", -5), ("b", -4))]

    def after(least):
        outcomes = [*past, trials.Outcome("a", trials.LONG, least, least)]
        return trials.next_rounds(tactics, outcomes, 400_000, 10**6)[0].tactic

    assert (after(-6), after(-5), after(-4)) == ("a", "b", "a")


def test_resampling_beats_one_anneal_on_a_graph_with_hubs(monkeypatch):
    problem = neurosa.load("G35")
    plain = solve(problem, sweeps=6000, seed=1, replicas=64, merge=False)
    with_tactics(monkeypatch, lambda engine, cooling: [Resamples("r", cooling, engine)])
    result = solve(problem, sweeps=6000, seed=1, replicas=64)
    assert result.values.mean() > plain.values.max() and "resampling" in result.stats["aids"]


def test_grouping_improves_a_state_that_single_spikes_cannot(monkeypatch, tmp_path):
    problem = gaussian_cube(9)
    start = solve(problem, sweeps=200, seed=1, replicas=64)
    longer = solve(problem, sweeps=2000, seed=1, replicas=64, merge=False)
    with_tactics(monkeypatch, lambda engine, cooling: [Groups("g", cooling, engine)])
    only = lambda _, __, done, budget: [trials.Plan("g", budget - done, trials.POLISH)]  # noqa: E731
    monkeypatch.setattr("neurosa.ensemble.rounds.next_rounds", only)
    keywords = {"sweeps": 8000, "seed": 1, "initial": start.states}
    result = solve(problem, **keywords)
    assert result.value > longer.value > start.value

    def interrupt(now):
        if now.fraction > 0.5:
            raise KeyboardInterrupt

    solve(problem, checkpoint=tmp_path / "run", progress=interrupt, **keywords)
    resumed = solve(problem, checkpoint=tmp_path / "run", **keywords)
    assert np.array_equal(resumed.states, result.states)


def test_a_short_budget_pays_for_no_merge(monkeypatch):
    with_tactics(monkeypatch, lambda engine, cooling: [Merges("m", cooling, engine)])
    monkeypatch.setattr("neurosa.searches.annealing.breeding.merge", None)
    assert solve(G14, sweeps=900, seed=1).value > 3040


@given(st.integers(0, 2**32), st.booleans(), st.booleans())
def test_elimination_keeps_the_best_energy_of_every_remaining_state(seed, biased, whole):
    random, graph = np.random.default_rng(seed), nx.gnm_random_graph(11, 14 + seed % 14, seed=seed)
    j = np.triu(nx.to_numpy_array(graph) * 3 * random.normal(size=(11, 11)))
    h = biased * random.normal(size=11) * (random.random(11) < 0.5)
    h, j = (np.rint(h), np.rint(j)) if whole else (h, j)
    states = every_state(11)
    least = (np.einsum("ki,ij,kj->k", states, j, states) + states @ h).min()
    reduction = Elimination(neurosa.Ising(h, j))
    left = reduction.problem._model
    small = every_state(left.size) if left.size else np.ones((1, 0), np.int8)
    found = np.array([left.energy(spins) for spins in small])
    assert found.min() == pytest.approx(least)
    order = np.argsort(found)[:: max(len(small) // 8, 1)][:64]
    lifted = reduction.lift(to_words(small[order]))
    for replica, energy in enumerate(found[order]):
        spins = to_spins(lifted, replica)
        assert spins @ j @ spins + h @ spins == pytest.approx(energy)


@pytest.mark.parametrize("budget", [{}, {"sweeps": 300}, {"time_limit": 0.5, "target": 10**6}])
def test_a_tree_is_solved_by_elimination_alone_and_the_result_says_so(budget):
    tree = nx.random_labeled_tree(400, seed=1)
    weights = np.random.default_rng(0).integers(-9, 10, 399)
    result = solve(neurosa.MaxCut(tree, weights=weights), **budget)
    assert result.value == result.trace.value[-1] == weights.clip(0).sum()
    assert result.stats["aids"][0] == "reduction" and result.stats["reduced_to"] == 0
    assert result.final.shape == result.states.shape == (len(result.values), 400)
    assert (result.stop, result.settings["sweeps"]) == ("budget", 1)
    assert solve(result.problem, **result.settings).solution == result.solution


def test_an_empty_problem_does_not_wait_for_its_time_limit(tmp_path):
    keywords = {"time_limit": 0.5, "checkpoint": tmp_path / "run.ckpt"}
    for _ in range(2):
        assert solve(neurosa.MaxCut(nx.Graph()), **keywords).settings["sweeps"] == 1


@pytest.mark.parametrize("way", [{"merge": False}, {"record": True}, {"initial": set()}], ids=str)
def test_plain_recorded_and_started_runs_are_not_reduced(way):
    result = solve(neurosa.MaxCut(nx.path_graph(300)), sweeps=50, seed=1, **way)
    replicas = len(result.values)
    assert result.updates == pytest.approx(0.95 * 300 * 50 * replicas, rel=0.02)


def test_a_reduced_run_meets_a_target_in_the_problems_own_terms():
    graph = nx.gnm_random_graph(600, 1400, seed=1)
    result = solve(neurosa.MaxCut(graph), target=1130, seed=1)
    assert result.stop == "target" and result.stats["reduced_to"] < 500
    assert result.value == nx.cut_size(graph, result.solution) >= 1130


@pytest.mark.parametrize("way", [{"replicas": 6400}, {"replicas": 1500, "arbiter": "random"}])
def test_final_states_follow_the_boltzmann_distribution(way):
    h, j = np.array([0.3, -0.5, 0.2, 0]), np.triu(np.random.default_rng(2).normal(size=(4, 4)), 1)
    states = every_state(4)
    odds = np.exp(-(np.einsum("ki,ij,kj->k", states, j, states) + states @ h) / (2 * 1.3))
    keywords = {"annealer": "constant:T=1.3", "merge": False, "sweeps": 40, "seed": 1}
    final = solve(neurosa.Ising(h, j), **keywords, **way).final
    seen = np.bincount((final < 0) @ [8, 4, 2, 1], minlength=16)
    expected = len(final) * odds / odds.sum()
    assert ((seen - expected) ** 2 / expected).sum() < 38  # chi-squared, 15 degrees, p = 0.001


def knapsack(seed):
    """A QUBO with slack bits, and its optimum by dynamic programming."""
    dimod = pytest.importorskip("dimod")
    values, weights = np.random.default_rng(seed).integers(1, 100, (2, 20)).tolist()
    room, items = sum(weights) // 2, list(dimod.Binaries(range(20)))
    model = dimod.ConstrainedQuadraticModel()
    model.set_objective(-sum(v * x for v, x in zip(values, items, strict=True)))
    model.add_constraint(sum(w * x for w, x in zip(weights, items, strict=True)) <= room)
    best = np.zeros(room + 1)
    for value, weight in zip(values, weights, strict=True):
        best[weight:] = np.maximum(best[weight:], best[:-weight] + value)
    return dimod.cqm_to_bqm(model)[0], -best[-1]


@pytest.mark.parametrize("number", [0, 1, 2])
def test_the_default_budget_solves_a_knapsack_with_slack_bits(number):
    model, optimum = knapsack(number)
    assert solve(model, seed=1, target=optimum).stop == "target"


def test_the_default_budget_is_short_for_an_easy_problem():
    easy = neurosa.QUBO(np.random.default_rng(0).normal(size=(30, 30)))
    assert solve(easy, seed=1).settings["sweeps"] < 2000


def test_a_timed_dense_run_on_one_core_resumes(tmp_path):
    problem = neurosa.QUBO(np.random.default_rng(0).integers(-9, 10, (300, 300), dtype=np.int8))
    keywords = {"time_limit": 0.02, "threads": 1, "checkpoint": tmp_path / "run"}
    assert solve(problem, **keywords).solution == solve(problem, **keywords).solution


def test_a_resumed_run_keeps_its_replicas_and_the_settings_that_repeat_it(tmp_path):
    keywords = {"time_limit": 5, "target": 3050, "seed": 1, "checkpoint": tmp_path / "timed"}
    solve(G14, **keywords)
    again = solve(G14, **keywords)
    assert np.array_equal(solve(G14, **again.settings).states, again.states)
    solve(G14, sweeps=50, replicas=10, checkpoint=tmp_path / "few")
    assert len(solve(G14, sweeps=50, checkpoint=tmp_path / "few").values) == 10


def test_merging_is_named_only_where_the_budget_paid_for_it():
    short, long = (solve(G14, sweeps=sweeps, seed=1).stats["aids"] for sweeps in (100, 10_000))
    assert "merging" not in short and "merging" in long


def test_polishing_that_gains_nothing_is_not_repeated():
    tactics = {name: Restarts(name, None) for name in "abp"}
    tactics["p"].polishes = True
    phases = trials.FIRST_TRIAL, trials.SECOND_TRIAL
    past = [trials.Outcome(n, phase, e, e) for phase in phases for n, e in (("a", -5), ("b", -4))]

    def after(done, *rounds):
        later = [
            trials.Outcome(n, trials.POLISH if n == "p" else trials.LONG, e, e) for n, e in rounds
        ]
        return trials.next_rounds(tactics, past + later, done, 10**6)[0].tactic

    assert after(250_000) == after(330_000, ("p", -6)) == "p"
    assert after(330_000, ("p", -5)) == after(900_000, ("p", -5), ("a", -7)) == "a"
    assert after(600_000, ("p", -6), ("p", -6), ("a", -5.5)) == "a"
