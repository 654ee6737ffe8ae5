"""A thinned recording is a fair sample of the whole one.

The stored files were made by releases 0.1 and 0.2 from `recorded(RING, Recording(40, True))`, in
0.2 with probes on the pairs 0 and 3.
"""

from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from instruments import EVERY_BACKEND

import neurosa
from neurosa import SpikeTrain, analysis
from neurosa.spikes import Recording
from neurosa.spikes.thinning import Sample

pytestmark = pytest.mark.filterwarnings("ignore:the recording was thinned")
RING = neurosa.MaxCut(nx.cycle_graph(7))
STORED = Path(__file__).parents[1] / "stored"


def recorded(problem, record, **keywords):
    keywords = {"annealer": "constant:T=1", "sweeps": 40, "seed": 7} | keywords
    return neurosa.solve(problem, record=record, **keywords).spikes


def fired(train):
    return list(zip(train.step.tolist(), train.pair.tolist(), train.polarity.tolist(), strict=True))


@pytest.mark.parametrize("graph", [nx.cycle_graph(3), nx.cycle_graph(9), nx.empty_graph(4)])
def test_each_neurons_rate_is_right_in_each_part_of_the_run(graph):
    """Ties make these networks fire in a strict rhythm, as no pair ever sits out its turn."""
    run = {"sweeps": 40_000, "annealer": "exponential:hot=2,cold=0.01", "arbiter": "sweep:skip=0"}
    whole = recorded(neurosa.MaxCut(graph), True, **run)
    thinned = recorded(neurosa.MaxCut(graph), Recording(len(whole) // 6, True), **run)
    window = whole.steps // 4
    counts = np.zeros((2, 4, len(graph)))
    np.add.at(counts, ((1 - whole.polarity) // 2, whole.step // window, whole.pair), 1)
    rates = analysis.firing_rates(thinned, window, unit="steps")
    deviations = (window * np.array([rates.on, rates.off]) - counts) / np.sqrt(7 * counts)
    assert thinned.thinning == 8 and counts.min() > 500 and np.abs(deviations).max() < 4


@pytest.mark.parametrize("stretch", [1, 3])
def test_every_row_has_the_same_chance_over_runs(stretch):
    runs, rows, kept = 800, 45, np.zeros(45)
    for run in range(runs):
        sample = Sample([np.int64], 6, stretch)
        sample.add(np.arange(rows) + run)
        kept[sample.columns()[0] - run] += 1
    assert sample.thinning == 8 and np.abs(kept - runs / 8).max() < 4 * np.sqrt(runs * 7 / 64)


@pytest.mark.parametrize("stretch", [1, 4])
def test_batches_do_not_change_what_is_kept(stretch):
    rows, random, kept = np.arange(1000), np.random.default_rng(0), set()
    for cuts in (0, 1, 5, 60, 2000):
        sample = Sample([np.int64], 50, stretch)
        for batch in np.split(rows, np.sort(random.integers(0, 1001, cuts))):
            sample.add(batch)
        assert np.array_equal(sample.columns()[0], sample.origins())
        kept.add(tuple(sample.origins()))
    assert len(kept) == 1


@EVERY_BACKEND
def test_every_backend_keeps_the_same_spikes_and_readings(backend, monkeypatch):
    rule = Recording(40, True, [0, 3])
    whole, expected = recorded(RING, True), recorded(RING, rule)
    monkeypatch.setattr("neurosa.backends.base._STEPS_AT_ONCE", 7)
    train = recorded(RING, rule, backend=backend)
    assert train == expected and np.array_equal(train.probes.step, expected.probes.step)
    assert train.thinning == 4 and set(fired(train)) < set(fired(whole))


def test_a_few_readings_do_not_lock_onto_one_step_of_the_sweep():
    square = neurosa.MaxCut(nx.cycle_graph(4))
    probes = recorded(square, Recording(30, True, [0]), sweeps=400).probes
    assert 0.2 < (probes.step % 2).mean() < 0.8


@pytest.mark.parametrize(
    "name",
    ["run-1-thinned.npz", "spikes-1-thinned.csv", "run-2-thinned.npz", "spikes-2-thinned.npz"],
)
def test_a_file_that_an_earlier_release_thinned_opens_whole(name):
    path, whole = STORED / name, recorded(RING, Recording(probe=[0, 3]))
    train = neurosa.Result.load(path).spikes if "run" in name else SpikeTrain.load(path)
    assert train.thinning == 4 and fired(train) == fired(whole)[::4]
    rates = analysis.firing_rates(train, train.steps, unit="steps")
    assert (rates.on + rates.off).sum() * train.steps == pytest.approx(4 * len(train))
    if "-2-" in name:
        assert train.probes.step.tolist() == list(range(0, train.steps, 8))
        np.testing.assert_array_equal(train.probes.mu, whole.probes.mu[::8])


@pytest.mark.parametrize("kind", [neurosa.MaxCut, neurosa.IndependentSet])
def test_the_warning_points_at_the_users_call(kind):
    with pytest.warns(UserWarning, match="thinned") as caught:
        neurosa.solve(kind(nx.cycle_graph(5)), sweeps=99, seed=1, record=Recording(8, thin=True))
    assert [warning.filename for warning in caught] == [__file__]


def test_columns_stay_whole_as_they_grow_past_many_pages():
    values, sample = np.arange(700_000), Sample([np.int64, np.int8], 10**6)
    for piece in np.array_split(values, 23):
        sample.add(piece, piece % 100)
    first, second = sample.columns()
    assert np.array_equal(first, values) and np.array_equal(second, values % 100)
