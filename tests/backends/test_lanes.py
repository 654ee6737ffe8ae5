"""The 64-lane kernels, against exact laws and against each other."""

import itertools

import networkx as nx
import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import neurosa
from neurosa.annealers import Constant
from neurosa.arbiters import Sweep
from neurosa.backends.numba.fixed_point import to_fixed_point
from neurosa.backends.numba.lanes import LaneEngine
from neurosa.ising import IsingModel
from neurosa.kernels.lanes import splat, store, unpack, where
from neurosa.model.words import energies, to_spins, to_words
from neurosa.network import Network

UNIT = np.array([[0, 1, -1, 1], [0, 0, 1, 0], [0, 0, 0, 2], [0, 0, 0, 0]]), np.array([1, 0, -1, 0])
KINDS = {
    "8 bits": (*UNIT, 1.3),
    "16 bits": (UNIT[0] * 301, UNIT[1] * 170, 400),
    "32 bits": (UNIT[0] * 70_001, UNIT[1] * 50_000, 90_000),
    "64 bits": (UNIT[0] * (2**40 + 1), UNIT[1] * 2**39, 1.3 * 2**40),
    "real": (UNIT[0] * np.pi, UNIT[1] * np.e, 4.0),
    "both widths": (UNIT[0] + np.diag([0, 0, 9], 1), UNIT[1], 4.0),
}


def block_of(model, seed=1):
    return LaneEngine(Network(model, Constant(1), Sweep())).block(seed, 0, 64)


@pytest.mark.parametrize("kind", KINDS)
def test_every_lane_samples_the_boltzmann_law(kind):
    couplings, fields, temperature = KINDS[kind]
    states = 1 - 2 * np.array(list(itertools.product([0, 1], repeat=4)))
    energy = np.einsum("ki,ij,kj->k", states, couplings, states) + states @ fields
    law = np.exp(-(energy - energy.min()) / (2 * temperature))
    law /= law.sum()
    block, samples = block_of(neurosa.Ising(fields, couplings)._model), 12_000
    words = np.empty((samples, 4), np.uint64)
    for k in range(samples):
        block.sweep(10 * k, np.full(10, float(temperature)), scatter=False)
        words[k] = block.words()
    bits = (words[:, :, None] >> np.arange(64, dtype=np.uint64) & np.uint64(1)).astype(int)
    index = np.einsum("kpl,p->lk", bits, [8, 4, 2, 1])
    seen = np.array([np.bincount(lane, minlength=16) for lane in index]) / samples
    assert np.abs(seen - law).sum(axis=1).max() / 2 < 0.035
    assert np.abs(seen.mean(axis=0) - law).sum() / 2 < 0.004


def test_rare_excitations_have_their_boltzmann_weight():
    size, odds = 4000, 1e-4  # rarer than one entry of the table
    block = block_of(neurosa.Ising(np.full(size, -1.0))._model)
    excited = 0
    for k in range(400):
        block.sweep(3 * k, np.full(3, -1 / np.log(odds)), scatter=False)
        excited += np.bitwise_count(block.words()).sum()
    assert excited / (400 * 64 * size) == pytest.approx(odds, rel=0.15)


@pytest.mark.parametrize("tilt", [0, 0.75])
@pytest.mark.parametrize("real", [False, True])
def test_keeping_the_fields_fires_the_same_spikes_as_summing_them(real, tilt):
    random = np.random.default_rng(0)
    couplings = random.normal(size=(150, 150)) if real else random.choice([-1, 1], (150, 150))
    couplings = np.triu(couplings * (random.random((150, 150)) < np.linspace(0.2, 1, 150)), 1)
    model = neurosa.Ising(random.integers(-2, 3, 150), couplings)._model
    ends = []
    for scatter in (False, True):
        block = block_of(model)
        block.tilt(tilt)
        block.sweep(0, np.linspace(8, 1, 50), scatter)
        ends.append(block.words())
    assert np.array_equal(*ends)
    assert len(np.unique(ends[0])) > 100


@given(st.integers(0, 2**32), st.sampled_from([1, 3, 1000, 2**33, 0.1, 1e-7]))
def test_a_quench_ends_in_a_local_minimum_of_the_true_model(seed, scale):
    random = np.random.default_rng(seed)
    size = int(random.integers(1, 40))
    couplings = random.integers(-3, 4, (size, size)) * (random.random((size, size)) < 0.2)
    fields = random.integers(-4, 4, size) + 0.5  # so that there are no ties
    block = block_of(neurosa.Ising(scale * fields, scale * couplings)._model)
    block.sweep(0, np.full(200, 1e-300), scatter=False)
    q = couplings + couplings.T - 2 * np.diag(couplings.diagonal())
    for lane in (0, 31, 63):
        spins = to_spins(block.words(), lane)
        assert (spins * (q @ spins + fields) < 0).all()


@numba.njit
def unpack_into(lanes, word):
    store(lanes, 0, where(unpack(word), splat(np.int32(1))))


def test_each_bit_of_a_word_reaches_its_own_lane():
    lanes = np.empty(64, np.int32)
    for word in [*(1 << bit for bit in range(64)), 0, 2**64 - 1, 0x0123456789ABCDEF]:
        unpack_into(lanes, np.uint64(word))
        assert lanes.tolist() == [word >> bit & 1 for bit in range(64)]


@given(st.integers(0, 2**32), st.integers(1, 64))
def test_words_hold_states_and_give_their_energies(seed, replicas):
    random = np.random.default_rng(seed)
    couplings, fields = random.normal(size=(9, 9)), random.normal(size=9)
    if seed % 2:
        couplings = np.triu(np.sign(couplings), 1)
    states = random.choice(np.int8([-1, 1]), (replicas, 9))
    words = to_words(states)
    assert np.array_equal([to_spins(words, r) for r in range(replicas)], states)
    expected = np.einsum("ki,ij,kj->k", states, couplings, states) + states @ fields
    assert energies(neurosa.Ising(fields, couplings)._model, words, replicas) == pytest.approx(
        expected
    )


@pytest.mark.parametrize(
    ("weights", "unit", "kind"),
    [
        ([2, -4, 6], 2, np.int16),
        ([3e-7, 6e-7, -4.5e-7], 1.5e-7, np.int16),
        ([1, 20_000, 3], 1, np.int32),
        ([1, 2**45 + 1, 3], 1, np.int64),
    ],
)
def test_whole_weights_stay_exact_in_the_narrowest_type(weights, unit, kind):
    fixed = to_fixed_point(IsingModel.from_couplings(np.zeros(4), [0, 1, 2], [1, 2, 3], weights))
    assert (fixed.unit, fixed.weight.dtype) == (pytest.approx(unit), kind)


@pytest.mark.parametrize("leaves", [126, 127, 128, 20_000, 100_000])
def test_a_hub_never_wraps(leaves):
    star = nx.to_scipy_sparse_array(nx.star_graph(leaves))
    assert neurosa.solve(neurosa.MaxCut(star), sweeps=30, seed=1).value == leaves
    assert neurosa.solve(neurosa.IndependentSet(star), sweeps=30, seed=1).value == leaves
