"""The kernel for one sparse network, against exact laws."""

import itertools

import numpy as np
import pytest

from neurosa.annealers import Constant
from neurosa.arbiters import Sweep
from neurosa.backends.numba.single.engine import SingleEngine
from neurosa.ising import IsingModel
from neurosa.model.words import to_spins
from neurosa.network import Network

I, J = np.array([[0, 0, 0, 1, 2], [1, 2, 3, 2, 3]])  # noqa: E741
WEIGHT, BIAS = np.array([1, -1, 1, 1, 2]), np.array([1, 0, -1, 0])
GATE = 0.95


def block_of(model):
    return SingleEngine(Network(model, Constant(1), Sweep())).block(1, 0, 1)


def run(block, first, sweeps, temperature):
    return block.run(first, sweeps, lambda position: np.full(len(position), float(temperature)))


@pytest.mark.parametrize(
    ("weight", "bias", "temperature", "kind"),
    [(1, 1, 1.3, np.int8), (301, 170, 400, np.int16), (np.pi, np.e, 4, np.int32)],
)
def test_it_samples_the_boltzmann_law(weight, bias, temperature, kind):
    """Many copies of a network of four pairs fill several pieces of each colour."""
    states = 1 - 2 * np.array(list(itertools.product([0, 1], repeat=4)))
    energy = (states[:, I] * states[:, J]) @ (weight * WEIGHT) + states @ (bias * BIAS)
    law = np.exp(-(energy - energy.min()) / (2 * temperature))
    copies = 20_000
    i, j = ((4 * np.arange(copies)[:, None] + ends).ravel() for ends in (I, J))
    biases, weights = np.tile(bias * BIAS, copies), np.tile(weight * WEIGHT, copies)
    block, seen = block_of(IsingModel.from_couplings(biases, i, j, weights)), np.zeros(16)
    assert block._tiles.rest.dtype == kind
    run(block, 0, 200, temperature)
    for first in range(200, 1000, 20):
        run(block, first, 20, temperature)
        seen += np.bincount(block.words().astype(int).reshape(-1, 4) @ [8, 4, 2, 1], minlength=16)
    assert np.abs(seen / seen.sum() - law / law.sum()).sum() / 2 < 0.004


def test_the_count_of_a_move_rarer_than_an_entry_of_the_table_is_poisson():
    size, odds, calls = 200_000, 2e-5, 1500
    block = block_of(IsingModel.from_couplings(np.full(size, -1.0), [], [], []))
    counts = np.empty(calls)
    for call in range(calls):
        counts[call] = run(block, 100 * call, 1, -1 / np.log(odds / GATE))["spikes"]
        run(block, 100 * call + 1, 4, 1e-9)  # back to the ground state
    assert counts.mean() == pytest.approx(odds * size, rel=4 / counts.sum() ** 0.5)
    assert counts.var() / counts.mean() == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("leaves", [0, 125, 126, 127])
def test_a_quench_after_any_load_and_heat_ends_in_a_local_minimum(leaves):
    """A hub's field reaches the end of 8 bits, and the heat passes every threshold's range."""
    random = np.random.default_rng(leaves)
    i, j = random.integers(leaves + 1, 700, (2, 1500))
    i, j = np.append(i, np.zeros(leaves, int)), np.append(j, 1 + np.arange(leaves))
    weight = np.append(random.choice([-2, 2], 1500), np.ones(leaves))
    bias = random.choice([-1.0, 1.0], 700) * (np.arange(700) > leaves)
    model = IsingModel.from_couplings(bias, i, j, weight)
    block = block_of(model)
    for first in (0, 1000):
        words = random.bit_generator.random_raw(model.size)
        block.load(words)
        assert np.array_equal(block.words(), words & np.uint64(1))
        block.tilt(0.5)
        assert run(block, first, 1, 1e30)["spikes"] == (block.words() != words & np.uint64(1)).sum()
        run(block, first + 1, 300, 1e-9)
        spins = to_spins(block.words(), 0)
        assert (spins * model.fields(spins) <= 0).all()


def test_a_tilt_heats_each_pair_by_its_weight():
    """Couples of weight 1 and of weight 4 break equally often if heated in proportion."""
    couples = 30_000
    weight = np.where(np.arange(couples) % 3, -1.0, -4.0)
    ends = 2 * np.arange(couples)
    block = block_of(IsingModel.from_couplings(np.zeros(2 * couples), ends, ends + 1, weight))
    block.tilt(1.0)
    run(block, 0, 100, 1)
    broken = block.words()[ends] != block.words()[ends + 1]
    for each in (-1, -4):
        assert broken[weight == each].mean() == pytest.approx(1 / (1 + np.e), abs=0.02)
