"""Each analysis on each kind of problem, with and without a chip's limits, live and from a file."""

import dataclasses
import functools

import networkx as nx
import numpy as np
import pytest
from matplotlib.figure import Figure

import neurosa
from neurosa import Hardware, analysis
from neurosa.analysis import annealing
from neurosa.ising import IsingModel
from neurosa.runs.problem_record import pair_labels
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
    probes = Recording(probe=list(pair_labels(problem)))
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
