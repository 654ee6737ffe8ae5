"""Each analysis on each kind of problem, with and without a chip's limits, live and from a file."""

import dataclasses
import functools
from pathlib import Path

import networkx as nx
import numpy as np
import oracle
import pytest
from matplotlib.figure import Figure

import neurosa
from neurosa import Hardware, analysis
from neurosa.analysis import annealing
from neurosa.ising import IsingModel
from neurosa.spikes import Recording

RNG = np.random.default_rng(11)
GRAPH = nx.gnm_random_graph(12, 24, seed=3)
J = np.triu(RNG.integers(-3, 4, (9, 9)), 1)
SIZES, PROFITS = RNG.integers(1, 20, (2, 9))


class AtMostThree(neurosa.CustomProblem):
    def encode(self):
        return IsingModel.from_linear(-PROFITS).with_rows(np.ones((1, 9)), upper=3)

    def value(self, spins):
        return int(PROFITS @ (spins > 0))

    def repair(self, spins):
        return np.where(np.cumsum(spins > 0) > 3, -1, spins)


PROBLEMS = {
    "cut": neurosa.MaxCut(GRAPH),
    "ising": neurosa.Ising({0: 0.5}, {(0, 1): 0.3, (1, 2, 3): -0.7, (2, 4): 1.1, (0, 3, 4): 0.2}),
    "qubo": neurosa.QUBO(J / 10 - np.diag(PROFITS) / 50, maximize=True),
    "dense": neurosa.Ising(None, np.triu(RNG.integers(1, 3, (256, 256)) * 2 - 3, 1)),
    "set": neurosa.IndependentSet(GRAPH, weights=RNG.integers(1, 9, 12)),
    "cover": neurosa.VertexCover(GRAPH),
    "clique": neurosa.Clique(GRAPH),
    "partition": neurosa.Partition(GRAPH),
    "tsp": neurosa.TSP.from_points(RNG.random((5, 2))),
    "colouring": neurosa.Colouring(nx.cycle_graph(5)),
    "program": neurosa.BinaryProgram(
        PROFITS, [neurosa.Constraint(dict(enumerate(SIZES.tolist())), upper=35)], maximize=True
    ),
    "maxsat": neurosa.MaxSAT([[1, 2, 3], [-1, 4, 5], [-2, -4], [-3, -5, 1], [-1], [2, 5, -3]]),
    "custom": AtMostThree(9, maximize=True),
}
CHIP = Hardware(4, 4, weight_mismatch=0.1, threshold_mismatch=0.2, seed=2)
every_run = pytest.mark.parametrize(
    ("kind", "chip"),
    [(kind, chip) for kind in PROBLEMS for chip in (None, CHIP)],
    ids=lambda x: x if isinstance(x, str) else "chip" if x else "exact",
)


@functools.cache
def recorded(kind, chip):
    problem = PROBLEMS[kind]
    probes = Recording(probe=list(problem._pair_labels))
    sweeps = 4 if kind == "dense" else 40
    return neurosa.solve(problem, hardware=chip, sweeps=sweeps, seed=5, record=probes)


def reopened(result, folder):
    result.save(folder / "run.npz")
    return neurosa.Result.load(folder / "run.npz")


@every_run
def test_active_neurons_are_those_whose_probed_potential_passes(kind, chip, monkeypatch, tmp_path):
    result = recorded(kind, chip)
    probes, gain, offset = result.probes, 1, 0
    if chip:  # one seed gives both runs the same draws, so the probes show each pair's mismatch
        plain = recorded(kind, dataclasses.replace(chip, threshold_mismatch=0)).probes.mu
        tests = zip(plain.T, probes.mu.T, ~np.isnan(plain.T), strict=True)
        gain, offset = np.transpose([np.polyfit(x[k], y[k], 1) for x, y, k in tests])
    monkeypatch.setattr(annealing, "_uniforms", lambda _, count: np.full(count, 0.4))
    for run in (result, reopened(result, tmp_path)):
        step, active = analysis.active_neurons(run, 60)
        mu = gain * analysis.temperatures(run, step)[:, None] * np.log(0.4) + offset
        live = np.maximum(probes.v_on, probes.v_off)[step]
        least, most = (np.count_nonzero(live > mu + margin, axis=1) for margin in (1e-7, -1e-7))
        assert (least <= active).all() and (active <= most).all() and np.ptp(least)


def own_values(problem, train):
    """After each step, the value of the state as it stands, or NaN. It uses no model."""
    states = train.replay(np.arange(train.steps + 1))
    return np.array([problem._value(s) if problem._feasible(s) else np.nan for s in states])


def curves(result):
    ax = analysis.plot_convergence(result, Figure().subplots())
    return {line.get_label(): line.get_xydata().T for line in ax.lines}


@every_run
def test_the_curves_agree_with_the_result_and_with_the_states(kind, chip):
    result, problem = recorded(kind, chip), PROBLEMS[kind]
    sign, drawn = 1 if problem.maximize else -1, curves(result)
    for course in (analysis.convergence(result), analysis.improvements(result)):
        assert (sign * course.value).max() <= sign * result.value
    step, value = analysis.convergence(result, 30)
    repaired = map(problem._repair, result.spikes.replay(step))
    gains = [sign * problem._value(s) if problem._feasible(s) else -np.inf for s in repaired]
    assert sign * value == pytest.approx(np.minimum(gains, sign * result.value))
    assert drawn[f"best so far ({result.value:.8g})"][1, -1] == result.value
    if "repaired" not in result.stats:
        return
    so_far = sign * np.fmax.accumulate(sign * own_values(problem, result.spikes))
    if (reached := result.stats["network_value"]) is None:
        assert np.isnan(so_far[-1]) and "the network passed no valid state" in drawn
    else:
        step, value = drawn[f"the network alone ({reached:.8g})"]
        assert value == pytest.approx(np.nan_to_num(so_far, nan=-sign * np.inf)[step.astype(int)])


@pytest.mark.parametrize("kind", ["ising", "qubo", "clique", "program", "maxsat", "custom"])
def test_ground_states_lead_to_the_optimum(kind):
    problem = PROBLEMS[kind]
    states = oracle.all_states(len(problem.labels)).astype(np.int8)
    values = [problem._value(spins) for spins in states if problem._feasible(spins)]
    found = [problem._value(problem._repair(spins)) for spins in analysis.ground_states(problem)]
    assert found == pytest.approx([(max if problem.maximize else min)(values)] * len(found))


def test_a_lucky_repair_does_not_count_for_a_network_that_is_never_valid():
    sets = neurosa.IndependentSet(nx.gnp_random_graph(120, 0.15, seed=2))
    result = neurosa.solve(
        sets, hardware=Hardware(potential_bits=3), sweeps=30, seed=0, record=True
    )
    step, value = analysis.convergence(result)
    repaired = np.array([(sets._repair(spins) > 0).sum() for spins in result.spikes.replay(step)])
    assert repaired.max() > result.value and np.array_equal(value, repaired.clip(max=result.value))
    assert max(y.max(initial=0) for _, y in curves(result).values()) == result.value
    assert "the network passed no valid state" in curves(result)


def test_a_run_of_the_first_release_is_analysed_on_the_penalties_that_it_had():
    soft = PROBLEMS["partition"]._quadratic
    run = neurosa.solve(soft, sweeps=20, seed=1, record=True)
    old = dataclasses.replace(run, problem=PROBLEMS["partition"], _final=None, stats={})
    assert np.array_equal(analysis.active_neurons(old), analysis.active_neurons(run))


@pytest.mark.parametrize("name", ["1", "2-tsp", "2-partition", "2-custom"])
def test_a_stored_run_still_plots(name):
    run = neurosa.Result.load(Path(__file__).parents[1] / "stored" / f"run-{name}.npz")
    assert curves(run)[f"best so far ({run.value:.8g})"][1, -1] == run.value
    bars = analysis.plot_values(run, Figure().subplots()).patches
    assert sum(bar.get_height() for bar in bars) == len(run.values)
