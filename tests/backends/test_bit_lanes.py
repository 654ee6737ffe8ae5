"""Bit lanes, against exact laws and plain NumPy."""

import itertools

import networkx as nx
import numpy as np
import pytest

import neurosa
from neurosa.annealers import Constant
from neurosa.arbiters import Sweep
from neurosa.backends.numba.bits.engine import BitEngine
from neurosa.backends.numba.fixed_point import to_fixed_point
from neurosa.ising import IsingModel
from neurosa.model.words import take_lanes
from neurosa.network import Network


def engine_of(model, skip=0.05):
    return BitEngine(Network(model, Constant(1), Sweep(skip)), to_fixed_point(model))


def spins_of(words):
    """A row for each replica."""
    return 1 - 2 * np.unpackbits(words.view(np.uint8), axis=1, bitorder="little").T.astype(int)


def random_words(size, seed=0):
    return np.random.PCG64(seed).random_raw((size, 4))


def stars(totals, signs):
    """A centre of each total weight, with a bias and some double weights, and then its leaves."""
    random, bias, edges = np.random.default_rng(0), [0.0] * len(totals), []
    for centre, total in enumerate(totals):
        bias[centre] = min(total, 1) * random.choice([-1, 1])
        left = total - abs(bias[centre])
        while left:
            edges.append((centre, len(bias), weight := min(left, random.choice([1, 1, 2]))))
            bias.append(0)
            left -= weight
    i, j, weights = np.array(edges, int).T
    return IsingModel.from_couplings(np.array(bias), i, j, weights * random.choice(signs, len(i)))


TOTALS = [*range(35), 62, 63, 64, 65, 127, 128, 1023, 1024, 1025]
"""Every circuit, and both sides of each border between two."""


@pytest.mark.parametrize("signs", [[1], [-1, 1]])
def test_with_no_heat_a_pair_fires_exactly_where_that_costs_nothing(signs):
    model = stars(TOTALS, signs)
    block, words = engine_of(model, skip=0).block(1, 0, 256), random_words(model.size)
    block.load(words)
    block.sweep(0, np.array([1e-300]))
    spins, matrix = spins_of(words), model.matrix
    for pairs in slice(len(TOTALS)), slice(len(TOTALS), None):
        fields = (matrix @ spins.T).T + model.synapses.bias
        spins[:, pairs] *= np.where(spins * fields >= 0, -1, 1)[:, pairs]
    assert np.array_equal(spins_of(block.words()), spins)


@pytest.mark.parametrize(("tilt", "temperature", "skip"), [(0, 3, 0.05), (0, 40, 0.5), (0.5, 2, 0)])
def test_a_costly_flip_has_the_odds_of_metropolis_in_every_circuit(tilt, temperature, skip):
    model, centres, calls = stars(TOTALS, [-1, 1]), len(TOTALS), 400
    block, words = engine_of(model, skip).block(1, 0, 256), random_words(model.size)
    block.tilt(tilt)
    before, fired = spins_of(words), 0
    for call in range(calls):
        block.load(words)
        block.sweep(call, np.array([float(temperature)]))
        fired += spins_of(block.words()[:centres]) != before[:, :centres]
    potentials = (before * ((model.matrix @ before.T).T + model.synapses.bias))[:, :centres]
    # The median pair is a leaf of weight 1, and gains come in steps of a third of an octave.
    gain = 2 ** (np.rint(3 * tilt * np.log2(np.clip(TOTALS, 1 / 3, 256))) / 3)
    odds = (1 - skip) * np.exp(np.minimum(potentials, 0) / (gain * temperature))
    spread = np.sqrt(calls * odds * (1 - odds)) + 1
    assert (abs(fired - calls * odds) < 5 * spread).all()
    assert (abs((fired - calls * odds).sum(axis=0)) < 5 * np.linalg.norm(spread, axis=0)).all()


def test_every_lane_samples_the_boltzmann_law():
    couplings = np.array([[0, 1, -1, 1], [0, 0, 1, 0], [0, 0, 0, 2], [0, 0, 0, 0]]) / 4
    fields, temperature, samples = np.array([1, 0, -1, 0]) / 4, 1.3 / 4, 12_000
    states = 1 - 2 * np.array(list(itertools.product([0, 1], repeat=4)))
    energy = np.einsum("ki,ij,kj->k", states, couplings, states) + states @ fields
    law = np.exp(-energy / (2 * temperature))
    law /= law.sum()
    block, seen = engine_of(neurosa.Ising(fields, couplings)._model).block(1, 0, 256), []
    for k in range(samples):
        block.sweep(10 * k, np.full(10, temperature))
        seen.append((spins_of(block.words()) < 0) @ [8, 4, 2, 1])
    shares = np.array([np.bincount(lane, minlength=16) for lane in np.transpose(seen)]) / samples
    assert np.abs(shares - law).sum(axis=1).max() / 2 < 0.035
    assert np.abs(shares.mean(axis=0) - law).sum() / 2 < 0.004


@pytest.mark.parametrize(
    ("size", "odds", "calls", "field"),
    [
        (500, 1e-2, 1000, 1),
        (4000, 1e-4, 1000, 1),
        (4000, 1e-5, 2000, 2),
        (4000, 1e-5, 1000, 7),
        (4000, 3e-7, 8000, 1),
        (30_000, 1e-5, 1000, 1),
    ],
)
def test_the_count_of_a_rare_move_is_poisson(size, odds, calls, field):
    bias = np.full(size, -float(field))
    bias[0] = -1.0  # fixes the unit
    block = engine_of(IsingModel.from_couplings(bias, [], [], [])).block(7, 0, 256)
    ground, counts = np.zeros((size, 4), np.uint64), np.empty((calls, 256))
    for call in range(calls):
        block.load(ground)
        block.sweep(call, np.array([-field / np.log(odds / 0.95)]))
        words = block.words()[1:]
        counts[call] = (spins_of(words[np.unique(np.flatnonzero(words) // 4)]) < 0).sum(axis=1)
    assert counts.mean() == pytest.approx(odds * (size - 1), rel=4 / counts.sum() ** 0.5 + 0.002)
    by_call = counts.sum(axis=1)
    assert by_call.var() / by_call.mean() == pytest.approx(1, abs=0.2)
    by_lane = counts.reshape(20, -1, 256).sum(axis=1)
    assert by_lane.var(axis=1, ddof=1).mean() / by_lane.mean() == pytest.approx(1, abs=0.2)


def test_counting_bits_gives_the_energies():
    model = stars(TOTALS, [-1, 1])
    words = random_words(model.size)
    spins = spins_of(words)[:200]
    expected = (spins.T * (model.matrix @ spins.T)).sum(axis=0) / 2 + spins @ model.synapses.bias
    assert np.array_equal(engine_of(model).energies(words, 200), expected)


def test_a_lane_takes_the_state_of_any_other():
    words, sources = random_words(700), np.random.default_rng(0).integers(0, 256, 256)
    assert np.array_equal(spins_of(take_lanes(words, sources)), spins_of(words)[sources])


GRAPH = nx.gnm_random_graph(900, 2300, seed=1)
"""Sparse enough to be reduced, which leaves weights of a half."""


@pytest.mark.parametrize(
    ("graph", "weights", "keywords", "replicas"),
    [
        (GRAPH, None, {}, 512),
        (GRAPH, np.random.default_rng(0).normal(size=2300), {}, 128),
        (GRAPH, None, {"annealer": "constant:T=0.4"}, 128),
        (nx.triangular_lattice_graph(30, 50), None, {}, 128),
        (nx.triangular_lattice_graph(30, 50), None, {"merge": False}, 512),
    ],
    ids=["whole", "real", "own schedule", "flat", "flat and plain"],
)
def test_bits_are_the_default_where_they_serve(graph, weights, keywords, replicas):
    result = neurosa.solve(neurosa.MaxCut(graph, weights=weights), sweeps=5, seed=1, **keywords)
    assert len(result.states) == replicas


@pytest.mark.parametrize("merge", [False, True])
def test_any_number_of_replicas_is_scored_and_survives_threads_and_a_resume(merge, tmp_path):
    problem = neurosa.MaxCut(GRAPH)
    keywords = {"replicas": 256 + 70, "sweeps": 4000, "seed": 1, "merge": merge}
    whole = neurosa.solve(problem, threads=1, **keywords)
    i, j = np.array(GRAPH.edges).T
    assert np.array_equal(whole.values, (whole.states[:, i] != whole.states[:, j]).sum(axis=1))
    assert merge or len(np.unique(whole.states, axis=0)) == 326

    def interrupt(now):
        if now.fraction > 0.6:
            raise KeyboardInterrupt

    keywords |= {"checkpoint": tmp_path / "run", "threads": 2}
    assert neurosa.solve(problem, progress=interrupt, **keywords).stop == "interrupted"
    assert np.array_equal(neurosa.solve(problem, **keywords).states, whole.states)


def test_each_replica_starts_from_its_own_state():
    states = spins_of(random_words(900))[:200]
    result = neurosa.solve(neurosa.MaxCut(GRAPH), initial=states, sweeps=0, merge=False)
    assert np.array_equal(result.states, states)
