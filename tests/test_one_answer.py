"""One spike train has one answer, whatever the backend, the epochs or the unit of the weights."""

import itertools
import math
from unittest import mock

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import neurosa
from neurosa import QUBO, Constraint, Hardware, IndependentSet, MaxCut, Result, solve
from neurosa.ensemble import Checkpoint
from neurosa.ensemble.search import Search
from neurosa.model.ising import IsingModel

DRAWS = {
    "whole": lambda rng, size: rng.integers(1, 6, size).astype(float),
    "decimal": lambda rng, size: rng.integers(1, 4, size) / 10,
    "real": lambda rng, size: rng.uniform(0.1, 2, size),
}


def weighted_graph(rng, draw, size=12):
    graph = nx.gnp_random_graph(size, 0.35, seed=int(rng.integers(1000)))
    nx.set_edge_attributes(graph, dict(zip(graph.edges, draw(rng, 999), strict=False)), "weight")
    nx.set_node_attributes(graph, dict(zip(graph, draw(rng, size), strict=True)), "weight")
    return graph


def signed(rng, draw, *shape):
    return draw(rng, shape) * rng.choice([-1, 0, 1], shape)


def program(rng, draw):
    sizes = draw(rng, 9)
    rows = [
        Constraint(dict(enumerate(sizes)), upper=sizes[:4].sum()),
        Constraint([0, 1, 2], lower=1, upper=1),
        Constraint(dict(enumerate(draw(rng, 6))), upper=sizes[0], weight=sizes[1]),
    ]
    return neurosa.BinaryProgram(draw(rng, 9), rows, maximize=True)


def formula(rng, draw):
    clauses = [((rng.permutation(8)[:3] + 1) * rng.choice([-1, 1], 3)).tolist() for _ in range(40)]
    return neurosa.MaxSAT(clauses, weights=[*draw(rng, 36), *[math.inf] * 4])


def distances(rng, draw):
    lengths = np.triu(draw(rng, (5, 5)), 1)
    return lengths + lengths.T


class AtMostThree(neurosa.CustomProblem):
    def __init__(self, worth):
        super().__init__(len(worth), maximize=True)
        self.worth = worth

    def encode(self):
        return IsingModel.from_linear(-self.worth).with_rows(np.ones((1, len(self.worth))), upper=3)

    def value(self, spins):
        return float(self.worth[spins > 0].sum())

    def repair(self, spins):
        return np.where(np.cumsum(spins > 0) <= 3, spins, -1)


KINDS = {
    "cut": lambda rng, draw: MaxCut(weighted_graph(rng, draw)),
    "ising": lambda rng, draw: neurosa.Ising(signed(rng, draw, 9), signed(rng, draw, 9, 9)),
    "qubo": lambda rng, draw: QUBO(signed(rng, draw, 9, 9)),
    "set": lambda rng, draw: IndependentSet(weighted_graph(rng, draw)),
    "cover": lambda rng, draw: neurosa.VertexCover(weighted_graph(rng, draw)),
    "clique": lambda rng, draw: neurosa.Clique(weighted_graph(rng, draw)),
    "partition": lambda rng, draw: neurosa.Partition(weighted_graph(rng, draw)),
    "tour": lambda rng, draw: neurosa.TSP(distances(rng, draw)),
    "colouring": lambda rng, draw: neurosa.Colouring(
        weighted_graph(rng, draw, 7), penalty=float(draw(rng, 1)[0])
    ),
    "program": program,
    "formula": formula,
    "custom": lambda rng, draw: AtMostThree(draw(rng, 8)),
}
CHIPS = Hardware(weight_bits=4), Hardware(potential_bits=5, weight_mismatch=0.1)


def in_epochs(sweeps_each, problem, **keywords):
    def length(search):
        return min(sweeps_each, search.pace.total - search.done)

    with mock.patch.object(Search, "_epoch_sweeps", length):
        return solve(problem, **keywords)


def answer(result):
    own = result.stats.get("network_value"), result.stats.get("repaired")
    return result.value, result.solution, result.spins.tolist(), result.stats["aids"], own


def outcome(result):
    return answer(result), result.spikes.step.tolist(), result.spikes.pair.tolist()


@pytest.mark.parametrize("kind", KINDS)
def test_the_backends_agree_and_epochs_change_nothing(kind):
    rng = np.random.default_rng(seed := list(KINDS).index(kind))
    chips = itertools.cycle(CHIPS if seed < len(KINDS) / 2 else CHIPS[::-1])
    cases = [(draw, chip) for draw in DRAWS.values() for chip in (None, next(chips))]
    for number, (draw, hardware) in enumerate(cases):
        problem = KINDS[kind](rng, draw)
        call = {"sweeps": 24, "seed": seed, "record": True, "hardware": hardware}
        expected = outcome(in_epochs(24, problem, **call))
        assert outcome(in_epochs(1, problem, **call)) == expected
        assert outcome(in_epochs(5, problem, backend="manycore", **call)) == expected
        if number == seed % len(cases):  # a Brian2 run takes longest
            assert outcome(in_epochs(13, problem, backend="brian2", **call)) == expected
        call |= {"record": False, "replicas": 1}
        assert answer(in_epochs(7, problem, **call)) == expected[0]


@pytest.mark.parametrize("kind", ["cut", "qubo", "set"])
def test_decimal_weights_fire_the_spikes_of_whole_ones_even_in_the_quench(kind):
    def spikes(unit):
        def draw(rng, size):
            return rng.integers(1, 4, size) * unit

        problem = KINDS[kind](np.random.default_rng(3), draw)
        return outcome(solve(problem, sweeps=200, seed=1, record=True))[1:]

    assert spikes(0.1) == spikes(1) == spikes(0.007)


def test_a_weighted_set_has_one_value_on_two_backends():
    graph = nx.gnp_random_graph(150, 0.08, seed=2)
    problem = IndependentSet(graph, weights=np.random.default_rng(0).integers(1, 100, 150))
    for seed in range(6):
        call = {"sweeps": 300, "seed": seed, "replicas": 1}
        runs = (
            in_epochs(k, problem, backend=b, **call) for b, k in [("numba", 3), ("manycore", 99)]
        )
        assert answer(next(runs)) == answer(next(runs))


def test_one_dense_network_answers_as_on_any_backend():
    rng = np.random.default_rng(2)
    ising = neurosa.Ising(
        rng.integers(-2, 3, 400) / 10, np.triu(rng.integers(-1, 2, (400, 400)), 1)
    )
    for problem in ising, neurosa.TSP(rng.integers(1, 9, (20, 20)), penalty=8):
        call = {"sweeps": 150, "seed": 3, "replicas": 1}
        assert answer(solve(problem, **call)) == answer(solve(problem, record=True, **call))


@pytest.mark.parametrize("kind", ["qubo", "set", "program", "tour"])
@pytest.mark.parametrize("draw", DRAWS.values())
def test_a_resumed_network_gives_the_same_answer(kind, draw, tmp_path):
    problem = KINDS[kind](np.random.default_rng(5), draw)
    call = {"sweeps": 30, "seed": 2, "replicas": 1, "annealer": "constant:T=0.3"}

    def leave(progress):
        if progress.sweeps > 20:
            raise KeyboardInterrupt

    kept = Checkpoint(tmp_path / "kept.npz", every=0)
    assert in_epochs(7, problem, checkpoint=kept, progress=leave, **call).stop == "interrupted"
    assert answer(solve(problem, checkpoint=kept, **call)) == answer(solve(problem, **call))


def passed_states(spikes):
    spins = spikes.initial.copy()
    yield spins.copy()
    for step in np.unique(spikes.step):
        spins[spikes.pair[spikes.step == step]] *= -1
        yield spins.copy()


def unlike_weights(rng, draw):
    return neurosa.Partition(weighted_graph(rng, draw, 40), weights=rng.integers(1, 9, 40))


MENDED = {
    k: KINDS[k] for k in ("set", "cover", "clique", "partition", "tour", "colouring", "custom")
}
MENDED["weak penalty"] = lambda rng, draw: IndependentSet(weighted_graph(rng, draw), penalty=0.05)
MENDED["tour with a penalty"] = lambda rng, draw: neurosa.TSP(distances(rng, draw), penalty=0.3)
MENDED["unlike weights"] = unlike_weights


@pytest.mark.parametrize("kind", MENDED)
@settings(max_examples=8)
@given(st.integers(0, 10**6), st.sampled_from(list(DRAWS)), st.sampled_from([None, *CHIPS]))
def test_the_networks_value_is_that_of_the_best_valid_state_in_its_spikes(kind, seed, draw, chip):
    problem = MENDED[kind](np.random.default_rng(seed), DRAWS[draw])
    result = solve(problem, sweeps=40, seed=seed, record=True, hardware=chip)
    states = list(passed_states(result.spikes))
    valid = [problem._value(spins) for spins in states if problem._feasible(spins)]
    own, sign = result.stats["network_value"], 1 if problem.maximize else -1
    assert own == pytest.approx((max if problem.maximize else min)(valid, default=None))
    assert own is None or sign * result.value >= sign * own - 1e-9
    assert result.stats["repaired"] in {np.count_nonzero(spins != result.spins) for spins in states}
    assert result.trace.value[-1] == result.value
    assert (sign * np.diff(result.trace.value) > 0).all()


def test_a_valid_state_that_meets_the_target_ends_a_plain_run():
    """The least energy has every vertex, and its repair keeps the hub alone."""
    star = IndependentSet(nx.star_graph(3), weights=[2, 1, 1, 1], penalty=0.1)
    call = {"sweeps": 2000, "seed": 1, "replicas": 1, "initial": {0}, "annealer": "constant:T=2"}
    result = solve(star, target=3, **call)
    assert (result.stop, result.solution) == ("target", {1, 2, 3})


def test_a_network_that_fails_does_not_look_healthy(tmp_path):
    problem = IndependentSet(nx.gnp_random_graph(200, 0.1, seed=4))
    result = solve(problem, sweeps=0, seed=1, record=True)
    assert result.feasible and result.stats["network_value"] is None
    assert result.stats["repaired"] == np.count_nonzero(result.spins != result.spikes.initial) > 50
    result.save(tmp_path / "run.npz")
    for each in result, Result.load(tmp_path / "run.npz"):
        assert f"network_value=None, repaired={result.stats['repaired']}" in repr(each)
        assert "passed no valid state" in each._repr_html_()


def test_a_printed_result_names_its_backend_replicas_and_aids():
    problem = MaxCut(nx.petersen_graph())
    aided, plain = (solve(problem, sweeps=200, backend=each) for each in ("numba", "manycore"))
    assert aided.stats["aids"] and f"'numba', replicas=128, aids={aided.stats['aids']}" in repr(
        aided
    )
    assert "backend='manycore', replicas=1, aids=[]" in repr(plain)
    assert "method='cac', replicas=1, aids=[]" in repr(solve(problem, sweeps=5, method="cac"))
    for call in {"merge": False}, {"record": True}:
        assert solve(problem, sweeps=5, **call).stats["aids"] == []


def test_the_pruning_of_a_clique_is_named():
    graph = nx.disjoint_union(nx.path_graph(1200), nx.complete_graph(5))
    result = solve(neurosa.Clique(graph), sweeps=20, merge=False)
    assert (result.value, result.stats["aids"][0], result.stats["reduced_to"]) == (5, "pruning", 5)


@pytest.mark.parametrize("huge", [1e13, 1e15, -1e13])
@pytest.mark.parametrize("call", [{}, {"merge": False}, {"replicas": 1}])
def test_huge_couplings_blur_neither_values_nor_a_target(huge, call):
    rng = np.random.default_rng(1)
    q = np.triu(rng.normal(size=(120, 120)))
    q[rng.integers(0, 60, 10), rng.integers(60, 120, 10)] = huge
    problem = QUBO(q)
    result = solve(problem, sweeps=150, seed=1, **call)
    exact = [math.fsum(q[np.ix_(s > 0, s > 0)].ravel()) for s in result.states]
    assert result.values.tolist() == exact and result.value == min(exact)
    for target in result.value - np.array([0, 0.5, 3]):
        aimed = solve(problem, sweeps=150, seed=1, target=target, **call)
        assert (aimed.stop == "target") == (aimed.value <= target)


class OneOfSix(neurosa.CustomProblem):
    """Only its repair knows that one spin may be up, and chance decides which."""

    def __init__(self):
        super().__init__(6, maximize=True)
        self.rng = np.random.default_rng(0)

    def encode(self):
        return IsingModel.from_linear(-np.ones(6))

    def value(self, spins):
        return np.arange(1, 7) @ (spins > 0)

    def repair(self, spins):
        spins[self.rng.permutation(np.flatnonzero(spins > 0))[1:]] = -1
        return spins


class OneOfSixWithASum(OneOfSix):
    def encode(self):
        return super().encode().with_products([0, 3], [0, 1, 2], [0.5])


class OneOfSixWithARule(OneOfSix):
    def broken(self, spins):
        assert np.count_nonzero(spins > 0) <= 1, "it was promised repaired states"
        return []


@pytest.mark.parametrize("kind", [OneOfSix, OneOfSixWithASum, OneOfSixWithARule])
@pytest.mark.parametrize("call", [{}, {"replicas": 1}, {"merge": False}])
def test_no_answer_goes_round_a_users_repair(kind, call):
    problem = kind()
    for seed in range(6):
        result = solve(problem, sweeps=10, seed=seed, **call)
        assert ((result.states > 0).sum(axis=1) <= 1).all() and result.value <= 6
        assert (result.stats["network_value"] or 0) <= 6


class WeaklyGuarded(AtMostThree):
    repair = neurosa.CustomProblem.repair

    def encode(self):
        return IsingModel.from_linear(-self.worth)

    def broken(self, spins):
        return ["three"] * int(np.count_nonzero(spins > 0) > 3)


@pytest.mark.parametrize("call", [{"merge": False, "replicas": 2}, {"method": "hopfield"}])
def test_a_plain_run_does_not_lose_a_valid_start(call):
    graph = nx.gnp_random_graph(40, 0.2, seed=1)
    best, size = nx.max_weight_clique(nx.complement(graph), weight=None)
    result = solve(IndependentSet(graph, penalty=0.2), initial=set(best), sweeps=50, seed=1, **call)
    assert result.value == result.stats["network_value"] == size
    result = solve(WeaklyGuarded(np.arange(1.0, 9)), initial={5, 6, 7}, sweeps=50, seed=1, **call)
    assert result.feasible and result.value == 21


def test_an_older_runs_repaired_value_is_not_printed_as_the_networks():
    result = solve(KINDS["tour"](np.random.default_rng(1), DRAWS["whole"]), sweeps=5, replicas=1)
    assert "network_value" in repr(result)
    del result.stats["repaired"]
    assert "network_value" not in repr(result)
