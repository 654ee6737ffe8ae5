"""The numba backend against the literal network, and each arbiter against its exact law."""

import numpy as np
import oracle
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st

import neurosa
from neurosa.annealers import Constant, Exponential

STEPPED = ["sweep:skip=0.2", "random", "global", "core:cores=2", "bernoulli:eta=0.5"]
Q = np.array([[0, 1, -0.5, 0], [1, 0, 1.5, 0], [-0.5, 1.5, 0, -1], [0, 0, -1, 0]])
BIAS = np.array([0.3, 0, -0.4, 0.2])
T = 1.2
POTENTIALS = oracle.potentials(Q, BIAS)
METROPOLIS = np.exp(POTENTIALS / T).clip(max=1)
SWEEPS, TOLERANCE = 200_000, 0.01


def record(couplings, bias, **keywords):
    return neurosa.solve(neurosa.Ising(bias, np.triu(couplings)), record=True, **keywords)


def distance(law, other):
    return np.abs(law - other).sum() / 2


def visited(train):
    """The state's number at the start, and after each spike."""
    start = ((train.initial > 0) << np.arange(len(train.initial))).sum()
    return np.bitwise_xor.accumulate(np.append(start, 1 << train.pair))


def law_by_time(train):
    stays = np.diff(train.time, prepend=0, append=train.duration)
    return np.bincount(visited(train), stays, 2 ** len(train.initial)) / train.duration


@pytest.mark.parametrize("arbiter", STEPPED)
@given(size=st.integers(1, 12), seed=st.integers(0, 2**64 - 1), published=st.booleans())
def test_the_event_loop_fires_the_spikes_of_the_literal_network(arbiter, size, seed, published):
    random = np.random.default_rng(seed)
    upper = np.triu(random.integers(-12, 13, (size, size)) * (random.random((size, size)) < 0.4), 1)
    couplings, bias = (upper + upper.T) / 4, random.integers(-2, 3, size) / 2
    noise = {"B": 0.919, "eps": 1e-6} if published else {}
    annealer = Exponential(4, 0.2, **noise)
    result = record(couplings, bias, arbiter=arbiter, annealer=annealer, sweeps=20, seed=seed)
    train, rules = result.spikes, oracle.Rules(couplings, result.settings["arbiter"])
    temperatures = np.geomspace(4, 0.2, 20 * rules.steps_per_sweep, endpoint=False)
    expected = oracle.spikes(couplings, bias, train.initial, rules, temperatures, seed, **noise)
    assert list(zip(train.step, train.pair, train.polarity, strict=True)) == expected


@pytest.mark.parametrize("B", [1, 0.7])
@pytest.mark.parametrize("arbiter", STEPPED)
def test_each_arbiter_samples_its_own_exact_law(arbiter, B):
    result = record(Q, BIAS, arbiter=arbiter, annealer=Constant(T, B=B), sweeps=SWEEPS, seed=1)
    train, rules = result.spikes, oracle.Rules(Q, result.settings["arbiter"])
    ends = np.searchsorted(train.step, np.arange(1, SWEEPS + 1) * rules.steps_per_sweep)
    found = np.bincount(visited(train)[ends], minlength=16) / SWEEPS
    exact = oracle.stationary_law(rules, (B * np.exp(POTENTIALS / T)).clip(max=1))
    assert distance(found, exact) < TOLERANCE


@pytest.mark.parametrize(
    ("settings", "B", "gap"),
    [
        ({"name": "sweep", "skip": 0.05}, 1, 0),
        ({"name": "random"}, 1, 0),
        ({"name": "random"}, 0.919, 0.024),
        ({"name": "global"}, 1, 0.112),
        ({"name": "core", "cores": 2}, 1, 0.095),
        ({"name": "bernoulli", "eta": 0.5}, 1, 0.135),
        ({"name": "bernoulli", "eta": 0.05}, 1, 0.009),
    ],
)
def test_how_far_each_exact_law_is_from_boltzmann(settings, B, gap):
    law = oracle.stationary_law(oracle.Rules(Q, settings), (B * np.exp(POTENTIALS / T)).clip(max=1))
    assert distance(law, oracle.boltzmann(Q, BIAS, T)) == pytest.approx(gap, abs=5e-4)


@pytest.mark.parametrize(
    ("noise", "rate"),
    [
        ({}, METROPOLIS),
        ({"B": 0.7, "eps": 0.05}, (0.7 * (np.exp(POTENTIALS / T) - 0.05)).clip(0, 1)),
        ({"noise": "gaussian"}, scipy.stats.norm.cdf(POTENTIALS / T + 1)),
        ({"precision": "q8.0"}, np.exp((np.ceil(POTENTIALS) - 0.5) / T).clip(max=1)),
    ],
    ids=["metropolis", "offset", "gaussian", "rounded"],
)
def test_poisson_has_its_exact_law_and_rate(noise, rate):
    annealer = Constant(T, **noise)
    train = record(Q, BIAS, arbiter="poisson", annealer=annealer, sweeps=3 * SWEEPS, seed=1).spikes
    exact = oracle.continuous_law(rate) if noise else oracle.boltzmann(Q, BIAS, T)
    assert distance(law_by_time(train), exact) < TOLERANCE
    assert len(train) / (3 * SWEEPS) == pytest.approx(exact @ rate.sum(axis=1), rel=0.01)


def test_poisson_follows_a_falling_temperature_on_every_level_of_its_tree():
    """A lone spin flips at the mean rate 2r / (1 + r), where r = exp(-|b|/T)."""
    bias, sweeps = np.linspace(0.5, 3, 5000), 400
    problem = neurosa.Ising(bias, {})
    keywords = {"arbiter": "poisson", "annealer": Exponential(4, 0.5), "sweeps": sweeps}
    train = neurosa.solve(problem, seed=1, record=True, **keywords).spikes
    r = np.exp(-bias / np.geomspace(4, 0.5, sweeps, endpoint=False)[:, None])
    expected = (2 * r / (1 + r)).reshape(4, 100, 4, 1250).sum(axis=(1, 3))
    found = np.histogram2d(train.time, train.pair, 4, [(0, train.duration), (0, 5000)])[0]
    np.testing.assert_array_less(np.abs(found - expected), 6 * np.sqrt(expected) + 0.01 * expected)
    assert (np.diff(train.time) > 0).all()
    assert train.step.tolist() == list(range(train.steps))


def test_without_its_skip_the_sweep_cannot_cut_a_ring():
    ring = neurosa.Ising({}, {(p, (p + 1) % 200): 1 for p in range(200)})
    keywords = {"annealer": Constant(0.05), "sweeps": 20_000, "replicas": 1, "seed": 1}
    assert neurosa.solve(ring, arbiter="sweep:skip=0", **keywords).energy > -200
    assert neurosa.solve(ring, arbiter="sweep", **keywords).energy == -200
