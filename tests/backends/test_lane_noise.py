"""Lanes are independent of each other, also in their rarest moves."""

import networkx as nx
import numpy as np
import pytest

import neurosa
from neurosa.annealers import Constant
from neurosa.arbiters import Sweep
from neurosa.backends.numba import masks
from neurosa.backends.numba.lanes import LaneEngine
from neurosa.ising import IsingModel
from neurosa.model.words import lane_counts
from neurosa.network import Network

GATE = 0.95


def excitations(size, odds, calls, field=1.0):
    """How many lone spins leave their ground state in one sweep, for each call and lane."""
    bias = np.full(size, -field)
    bias[0] = -1.0  # fixes the unit, so that a large field needs wide rows
    model = IsingModel.from_couplings(bias, [], [], [])
    block = LaneEngine(Network(model, Constant(1), Sweep())).block(7, 0, 64)
    ground, temperature = np.zeros(size, np.uint64), np.array([-field / np.log(odds / GATE)])
    counts = np.empty((calls, 64))
    for call in range(calls):
        block.load(ground)
        block.sweep(call, temperature, scatter=False)
        counts[call] = lane_counts(block.words()[1:], 64)
    return counts


@pytest.mark.parametrize(
    ("size", "odds", "calls", "field"),
    [
        (4000, 1e-2, 1500, 1),
        (4000, 1e-3, 1500, 1),
        (4000, 1e-4, 1500, 1),
        (4000, 1e-5, 2000, 1),
        (4000, 1e-4, 1500, 1000),
        (4000, 3e-7, 12_000, 1),
        (30_000, 1e-5, 1200, 1),
    ],
)
def test_the_count_of_a_rare_move_is_poisson(size, odds, calls, field):
    counts = excitations(size, odds, calls, field)
    assert counts.mean() == pytest.approx(odds * (size - 1), rel=4 / counts.sum() ** 0.5 + 0.002)
    by_call = counts.sum(axis=1)
    assert by_call.var() / by_call.mean() == pytest.approx(1, abs=0.2)
    by_lane = counts.reshape(20, -1, 64).sum(axis=1)
    assert by_lane.var(axis=1, ddof=1).mean() / by_lane.mean() == pytest.approx(1, abs=0.2)


def test_blocks_that_start_alike_draw_their_own_noise():
    problem = neurosa.MaxCut(nx.random_regular_graph(5, 200, seed=1))
    result = neurosa.solve(
        problem, replicas=192, initial=np.ones(200), merge=False, sweeps=4, seed=1, threads=1
    )
    assert len(np.unique(result.states, axis=0)) == 192


def test_packed_spins_fire_the_same_spikes_as_bytes(monkeypatch):
    random = np.random.default_rng(0)
    ends = random.integers(0, 5000, (2, 15_000))
    weights = random.choice([-1, 1, 9], 15_000)  # bundles and plain rows both
    model = IsingModel.from_couplings(random.integers(-1, 2, 5000), *ends, weights)
    engine = LaneEngine(Network(model, Constant(1), Sweep()))
    start, states = random.bit_generator.random_raw(5000), []
    for most in (10**6, 0):
        monkeypatch.setattr(masks, "_MOST_SLOTS_IN_BYTES", most)
        block = engine.block(1, 0, 64)
        block.load(start)
        block.sweep(0, np.linspace(3, 0.1, 30), scatter=False)
        states.append(block.words())
    assert np.array_equal(*states)
    assert (states[0] != start).mean() > 0.9
