import json

import numpy as np
import pytest
from instruments import spikes_of

import neurosa
from neurosa import compare
from neurosa.backends import BACKENDS, ManyCore
from neurosa.cli.compare import _names
from neurosa.comparing.spike_log import SpikeLog

G11 = neurosa.load("G11")


def table(cli, *flags):
    status, out, _ = cli("compare", "G11", "--seed", 1, "--json", *flags)
    assert status == 0
    return json.loads(out)


def test_by_default_every_backend_runs_and_they_agree(cli):
    runs = table(cli, "--sweeps", 20)["runs"]
    alone = neurosa.solve(G11, sweeps=20, seed=1, record=True)
    assert [run["backend"] for run in runs] == list(BACKENDS)
    found = {(run["value"], run["spikes"], run["agrees"]) for run in runs}
    assert found == {(alone.value, len(alone.spikes), True)}


def test_the_table_shows_agreement_and_what_was_skipped(cli):
    flags = "--backends", "numba,brian2", "--arbiters", "sweep", "--arbiters", "poisson"
    status, out, _ = cli("compare", "G11", "--sweeps", 5, *flags)
    assert status == 0
    assert "identical to numba" in out and "skipped: brian2 does not run poisson" in out


def first_unshared(one, other):
    return min(set(spikes_of(one)) ^ set(spikes_of(other)))[:2]


def test_a_chip_that_loses_packets_is_caught_at_its_first_other_spike(monkeypatch):
    monkeypatch.setattr("neurosa.comparing.spike_log._SPIKES_IN_MEMORY", 100)
    monkeypatch.setattr("neurosa.comparing.spike_log._SPIKES_AT_ONCE", 7)
    backends = ["numba", "manycore", ManyCore(loss=0.01)]
    comparison = compare(G11, backends=backends, sweeps=20, seed=1, record=True)
    exact, sound, lossy = comparison.results
    step, pair = first_unshared(exact, lossy)
    assert comparison.agrees is False and exact.spikes == sound.spikes != lossy.spikes
    assert comparison.differences == [None, None, (step, pair, pair + 1)]
    assert f"first at step {step}, pair {pair} (label {pair + 1})" in str(comparison)
    frame = comparison.to_frame()
    assert frame["agrees"].tolist() == [True, True, False] and frame["differs_at_step"][2] == step
    assert frame["value"].tolist() == [result.value for result in comparison.results]


@pytest.mark.parametrize("count", [0, 3, 4])
def test_a_train_that_ends_early_differs_at_the_first_spike_that_it_lacks(count, monkeypatch):
    monkeypatch.setattr("neurosa.comparing.spike_log._SPIKES_AT_ONCE", 4)
    short, long = SpikeLog(keep=True), SpikeLog(keep=True)
    for log, step in ((short, np.arange(count)), (long, np.arange(6))):
        log.add(step, step + 10, np.ones_like(step))
    assert short.first_difference(long) == long.first_difference(short) == (count, count + 10)
    short.close(), long.close()


def test_the_keywords_of_solve_reach_every_run():
    shared = {"arbiter": "random", "initial": np.ones(800), "sweeps": 3, "seed": 4}
    comparison = compare("G11", backends=("numba", "manycore"), **shared)
    alone = neurosa.solve(G11, **shared)
    assert comparison.agrees and comparison.results[1].spikes is None
    for result in comparison.results:
        assert np.array_equal(result.spins, alone.spins)
        assert np.array_equal(neurosa.solve(G11, **result.settings).spins, alone.spins)
    unchecked = compare(G11, backends=["numba", "manycore"], sweeps=3, target=564)
    assert unchecked.agrees is None and "no target" in str(unchecked)
    for mistake, cause in [
        ({"backend": "numba", "backends": ["numba"]}, "not both"),
        ({"sweep": 3}, 'did you mean "sweeps"'),
        ({"checkpoint": "run.npz"}, "one run"),
        ({"replicas": -1}, "replicas must be at least 1"),
        ({"replicas": "2"}, "replicas must be a whole number"),
        ({"methods": "cac", "hardware": "weight_bits=3"}, "hardware does not apply"),
    ]:
        with pytest.raises(neurosa.NeuroSAError, match=cause):
            compare(G11, **mistake)


def test_arbiters_share_the_smallest_default_budget_and_are_not_expected_to_agree():
    problem = neurosa.Ising({}, {(0, 1): 1})
    comparison = compare(problem, arbiters=["sweep", "global"])
    budgets = [
        neurosa.solve(problem, arbiter=a, replicas=1).settings["sweeps"]
        for a in ("sweep", "global")
    ]
    assert [result.settings["sweeps"] for result in comparison.results] == [min(budgets)] * 2
    assert comparison.agrees is None
    assert len({result.seed for result in comparison.results}) == 1


def test_methods_run_as_they_would_alone(cli):
    runs = table(cli, "--methods", "neurosa,paper", "--time-limit", 0.02)["runs"]
    assert [(run["method"], run["arbiter"]) for run in runs] == [
        ("neurosa", "sweep"),
        ("paper", "random"),
    ]
    for run in runs:
        assert neurosa.solve(G11, **run["settings"]).value == run["value"]


def test_ctrl_c_keeps_the_runs_so_far():
    ended = []

    def interrupt(now):
        if ended:
            raise KeyboardInterrupt
        ended.extend([now] * (now.fraction == 1))

    runs = compare(G11, arbiters=["sweep", "random", "global"], sweeps=2000, progress=interrupt)
    assert [result.stop for result in runs.results] == ["budget", "interrupted"]
    assert "interrupted" in str(runs)


def test_commas_part_names_but_not_parameters():
    flags = ["a,b:x=1,y=[1,2],c:z=3, d", "e"]
    assert _names(flags) == ["a", "b:x=1,y=[1,2]", "c:z=3", "d", "e"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--backends", "numba,brain2"], 'did you mean "brian2"'),
        (["--backends", "brian2", "--arbiters", "poisson"], "runs on numba"),
        (["--sweeps", "-1"], "sweeps must be at least 0"),
    ],
)
def test_mistakes_are_named(cli, flags, cause):
    status, out, error = cli("compare", "G11", *flags)
    assert (status, out) == (2, "") and cause in error
