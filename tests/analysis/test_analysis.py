import dataclasses
import itertools
import math
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import neurosa
from neurosa import NeuroSAError, SpikeTrain, analysis
from neurosa.annealers import FowlerNordheim
from neurosa.backends.numba.event_loop import EventLoop

GRAPH = nx.gnm_random_graph(9, 16, seed=4)


@pytest.fixture(scope="module")
def result():
    annealer = "exponential:hot=4,cold=0.3"
    return neurosa.solve(neurosa.MaxCut(GRAPH), annealer=annealer, sweeps=150, seed=1, record=True)


@pytest.fixture(scope="module")
def states(result):
    return result.spikes.replay(np.arange(result.spikes.steps + 1))


def cut(spins):
    return nx.cut_size(GRAPH, np.flatnonzero(spins > 0).tolist())


@given(st.integers(1, 90), st.integers(1, 90))
def test_rates_count_the_spikes_in_each_window(result, window, shift):
    train = result.spikes
    by_step = analysis.firing_rates(result, window, shift, unit="steps", pairs=[5, 2])
    by_time = analysis.firing_rates(train, window / 1000, shift / 1000, pairs=[5, 2])
    for start, end, on, off in zip(*by_step, strict=True):
        inside = (start <= train.step) & (train.step < end)
        fired = Counter(zip(train.pair[inside], train.polarity[inside], strict=True))
        assert np.allclose(on * (end - start), [fired[5, 1], fired[2, 1]])
        assert np.allclose(off * (end - start), [fired[5, -1], fired[2, -1]])
    assert shift > window or by_step.end[-1] == train.steps
    assert np.allclose(by_time.on, 1000 * by_step.on) and np.allclose(
        by_time.off, 1000 * by_step.off
    )


def test_spikes_on_edges_and_at_the_very_end_are_counted_once():
    step, up = np.array([0, 3, 7, 9]), np.ones(4, np.int8)
    train = SpikeTrain(step, np.arange(4), up, np.array([0, 0.3, 0.7, 1.0]), -up, up, 10, 1.0)
    assert (analysis.firing_rates(train, 0.1).on.argmax(axis=0) == step).all()
    assert np.allclose(analysis.firing_rates(train, 0.1).on.sum(axis=0), 10)


@pytest.mark.filterwarnings("ignore")
def test_elephant_finds_the_same_rates(result):
    statistics = pytest.importorskip("elephant.statistics")
    from quantities import s

    train = result.spikes
    neurons = train.to_neo().segments[0].spiketrains
    overall, window = analysis.firing_rates(train, train.duration), train.duration / 10
    windowed = analysis.firing_rates(train, window)
    for neuron in neurons:
        pair, side = (
            neuron.annotations["pair"],
            "on" if neuron.annotations["polarity"] > 0 else "off",
        )
        mean = statistics.mean_firing_rate(neuron).rescale("Hz")
        assert float(mean) == pytest.approx(getattr(overall, side)[0, pair])
        binned = statistics.time_histogram([neuron], window * s, output="rate").rescale("Hz")
        assert np.allclose(binned.magnitude.ravel(), getattr(windowed, side)[:, pair])


def test_the_trajectory_is_the_svd_of_the_rates(result):
    step, points, explained = analysis.pca_trajectory(result, 30)
    shift = step[1] - step[0]
    rates = analysis.firing_rates(result, 4 * shift, shift, unit="steps")
    vectors = np.hstack([rates.on, rates.off])
    u, singular, _ = np.linalg.svd(vectors - vectors.mean(axis=0), full_matrices=False)
    assert np.allclose(np.abs(points), np.abs(u * singular)[:, :3])
    assert np.allclose(explained, singular[:3] ** 2 / (singular**2).sum())


def test_convergence_and_improvements_follow_the_cut(result, states):
    cuts = [cut(spins) for spins in states]
    step, value = analysis.convergence(result, 50)
    assert value.tolist() == [cuts[k] for k in step] and step[-1] == result.spikes.steps
    records = [(k, c) for k, c in enumerate(cuts) if c > max(cuts[:k], default=-1)]
    assert list(zip(*analysis.improvements(result), strict=True)) == records
    assert records[-1][1] == result.value


def test_ground_states_and_distances_match_brute_force(result, states):
    every = [np.array(spins) for spins in itertools.product((1, -1), repeat=len(GRAPH))]
    most = max(map(cut, every))
    step, distance, found = analysis.ground_state_distances(result, 40)
    assert set(map(tuple, found)) == {tuple(spins) for spins in every if cut(spins) == most}
    assert np.array_equal(distance, (states[step][:, None] != found).sum(axis=2))
    with pytest.raises(NeuroSAError, match="up to 22 spins"):
        analysis.ground_states(neurosa.MaxCut(nx.path_graph(23)))


def test_temperatures_are_those_that_the_network_was_given(monkeypatch):
    given_to_it, advance = [], EventLoop.advance

    def spy(simulation, first_step, temperatures):
        if simulation.recorder is not None:
            given_to_it.extend(temperatures)
        return advance(simulation, first_step, temperatures)

    monkeypatch.setattr(EventLoop, "advance", spy)
    problem = neurosa.MaxCut(GRAPH)
    run = neurosa.solve(problem, sweeps=60, seed=1, record=True)
    for each in (run, run.spikes):
        assert np.allclose(analysis.temperatures(each, range(run.spikes.steps)), given_to_it)

    revised = dataclasses.replace(run, settings=run.settings | {"pace": [[0, 20], [10, 60]]})
    steps = run.spikes.steps * np.array([5, 10, 35]) / 60
    expected = analysis.temperatures(run, run.spikes.steps * np.array([0.25, 0.5, 0.75]))
    assert np.allclose(analysis.temperatures(revised, steps), expected)


def test_in_continuous_time_a_sweep_stands_for_a_step():
    problem, annealer = neurosa.MaxCut(GRAPH), "exponential:hot=4,cold=1"
    run = neurosa.solve(
        problem, arbiter="poisson", annealer=annealer, sweeps=20, record=True, seed=1
    )
    train, (sweep, value) = run.spikes, analysis.convergence(run)
    assert sweep.tolist() == list(range(21))
    assert value.tolist() == [cut(s) for s in train.replay(train.time.searchsorted(sweep / 1000))]
    assert np.allclose(analysis.temperatures(train, [0, 10]), [4, 2])


def test_thresholds_are_exponential_under_a_logarithmic_envelope():
    annealer = FowlerNordheim(T0=2.0, C=3.0, start=1.0, end=9.0)
    run = neurosa.solve(neurosa.MaxCut(GRAPH), annealer=annealer, sweeps=2000, replicas=1, seed=1)
    step, threshold, envelope = analysis.thresholds(run)
    heat = 2 / np.log1p((1 + 8 * step / (step[-1] + 1)) / 3)
    assert np.allclose(envelope, heat * math.log(0.001))
    assert np.mean(-threshold / heat) == pytest.approx(1, abs=0.06)


def test_active_neurons_follow_the_metropolis_rule(result, states):
    step, active = analysis.active_neurons(result)
    gains = states[step] * (states[step] @ nx.to_numpy_array(GRAPH))
    chance = np.exp(np.minimum(gains / analysis.temperatures(result, step)[:, None], 0))
    assert abs(active.sum() - chance.sum()) < 4 * math.sqrt((chance * (1 - chance)).sum())


@given(st.integers(0, 25), st.floats(0, 1), st.integers(0, 99))
def test_graph_measures_match_networkx(size, density, seed):
    graph = nx.gnp_random_graph(size, density, seed)
    degrees = [degree for _, degree in graph.degree]
    entropy = -sum(n / size * math.log2(n / size) for n in Counter(degrees).values())
    fanouts = sum(degrees) / (size or 1), max(degrees, default=0)
    expected = size, graph.number_of_edges(), *fanouts, entropy, nx.transitivity(graph)
    assert analysis.graph_measures(graph) == pytest.approx(expected)
    model = neurosa.Ising(None, np.triu(nx.to_numpy_array(graph)))
    assert analysis.graph_measures(model) == pytest.approx(expected)


def test_mistakes_are_named(result):
    unrecorded = dataclasses.replace(result, spikes=None)
    merged = dataclasses.replace(result, settings=result.settings | {"merge": True})
    for mistake, cause in [
        (lambda: analysis.firing_rates(unrecorded), "record=True"),
        (lambda: analysis.firing_rates(result, 0), "above 0"),
        (lambda: analysis.firing_rates(result, 1e-12), "longer windows"),
        (lambda: analysis.firing_rates(result, pairs=[9]), "from 0 to 8"),
        (lambda: analysis.convergence(result.spikes), "needs the Result"),
        (lambda: analysis.thresholds(merged), "merge=False"),
        (lambda: analysis.plot_raster(result, steps=(5, 5)), "none of the run's"),
        (lambda: analysis.plot_chip(result), "manycore"),
    ]:
        with pytest.raises(NeuroSAError, match=cause):
            mistake()
