"""The dimod sampler beside dwave-samplers and dimod's exact solvers."""

import inspect
import itertools
import math

import dimod
import networkx as nx
import numpy as np
import pytest

from neurosa import NeuroSAError
from neurosa.sampler import NeuroSASampler

OURS = NeuroSASampler()
PEER = pytest.importorskip("dwave.samplers").SimulatedAnnealingSampler()
GLASS = dimod.generators.ran_r(1, nx.grid_2d_graph(16, 16, periodic=True), seed=4)
FIELDS = dimod.BQM.from_ising([1.0] * 500, {})
UP = np.ones((64, 500), np.int8)


def mean(reads):
    return reads.record.energy.mean()


def test_positional_arguments_are_the_peers():
    theirs = list(inspect.signature(PEER.sample).parameters)[:-1]
    assert list(inspect.signature(OURS.sample).parameters)[: len(theirs)] == theirs


@pytest.mark.parametrize("shape", ["geometric", "linear"])
def test_a_beta_range_runs_from_its_first_value_to_its_last(shape):
    cooled, peers, heated = (
        mean(sampler.sample(GLASS, betas, 64, 100, 1, shape, 1))
        for sampler, betas in ((OURS, (0.2, 3)), (PEER, (0.2, 3)), (OURS, (3, 0.2)))
    )
    assert cooled == pytest.approx(peers, abs=2.5)
    assert heated > cooled + 3


@pytest.mark.parametrize("sampler", [OURS, PEER])
@pytest.mark.parametrize(("randomize", "missed"), [(False, 0), (True, 1 / math.e)])
def test_a_sweep_in_random_order_misses_some_spins(sampler, randomize, missed):
    frozen = {"beta_schedule": [math.inf], "beta_schedule_type": "custom"}
    reads = sampler.sample(FIELDS, initial_states=UP, randomize_order=randomize, seed=1, **frozen)
    assert (reads.record.sample > 0).mean() == pytest.approx(missed, abs=0.07)


@pytest.mark.parametrize("betas", [(0.1, math.inf), (math.inf, math.inf)])
def test_an_infinite_beta_is_a_quench(betas):
    reads = OURS.sample(GLASS, betas, 64, 50, seed=1)
    quenched = PEER.sample(GLASS, (1e9, 1e9), 64, 50, seed=1)
    assert mean(reads) == pytest.approx(mean(quenched), abs=4)


@pytest.mark.parametrize("calls", [1, 130, 999])
def test_an_interrupt_leaves_finished_reads(calls):
    def sample(sampler):
        count = itertools.count(1)
        return sampler.sample(
            GLASS, (0.2, 3), 192, 50, 1, "linear", 1, lambda: next(count) >= calls
        )

    ours, theirs = sample(OURS), sample(PEER)
    assert len(ours) == len(theirs) == len(ours.aggregate())
    assert ours.record.energy.max() < mean(theirs) + 20
    assert ours.info["stop"] == ("interrupted" if calls < 192 else "budget")


def test_reads_at_a_fixed_beta_are_boltzmann_samples():
    model = dimod.BQM({"a": 0.5, "b": -1, "c": 0.2}, {"ab": 1.1, "bc": -0.7}, 3, "BINARY")
    exact = dimod.ExactSolver().sample(model).record.energy
    odds = np.exp(-0.9 * exact) / np.exp(-0.9 * exact).sum()
    energies = OURS.sample(model, (0.9, 0.9), 6400, 30, seed=1).record.energy
    assert [np.isclose(energies, e).mean() for e in exact] == pytest.approx(odds, abs=0.02)


@pytest.mark.parametrize(
    "keywords", [{}, {"beta_range": (0.3, 2)}, {"beta_schedule_type": "linear"}]
)
def test_the_schedule_in_info_can_be_given_back(keywords):
    first = OURS.sample(GLASS, num_reads=64, num_sweeps=100, seed=1, **keywords)
    schedule = {key: first.info[key] for key in ("beta_range", "beta_schedule_type")}
    for given in (schedule, keywords | {"beta_schedule_type": schedule["beta_schedule_type"]}):
        again = OURS.sample(GLASS, num_reads=64, num_sweeps=100, seed=1, **given)
        assert mean(again) == pytest.approx(mean(first), abs=2)


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_a_polynomial_reaches_its_ground_state(vartype):
    random = np.random.default_rng(1)
    terms = {tuple(random.choice(list("abcdefghij"), k % 5)): random.normal() for k in range(40)}
    model = dimod.BinaryPolynomial(terms, vartype)
    reads = OURS.sample_poly(model, num_reads=64, num_sweeps=200, seed=1)
    exact = dimod.ExactPolySolver().sample_poly(model)
    assert reads.first.energy == pytest.approx(exact.first.energy)
    kept = OURS.sample_poly(model, initial_states=exact.first.sample, num_sweeps=0)
    assert kept.first.sample == exact.first.sample


def test_a_constrained_model_reaches_its_optimum():
    model, spin = dimod.generators.random_knapsack(9, seed=2), dimod.Spin("s")
    x = [dimod.Binary(label) for label in model.variables]
    model.set_objective(model.objective + 9 * x[0] * x[1] - 20 * spin * x[2] + 3 * spin)
    model.add_constraint(x[3] + x[4] + spin == 0, label="tied")
    reads = OURS.sample_cqm(model, num_sweeps=500, seed=1)
    best, exact = (
        each.filter(lambda read: read.is_feasible).first
        for each in (reads, dimod.ExactCQMSolver().sample_cqm(model))
    )
    assert best.energy == exact.energy and model.check_feasible(best.sample)
    model.add_constraint(x[0] + x[1] >= 3, label="impossible")
    assert not OURS.sample_cqm(model, num_sweeps=20, seed=1).record.is_feasible.any()
    with pytest.raises(NeuroSAError, match="num_reads"):
        OURS.sample_cqm(model, num_read=1)
