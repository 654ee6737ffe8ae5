import json

import hardware_twin
import numpy as np
import oracle
import pytest
from instruments import EVERY_BACKEND, LABELS, glass

import neurosa
from neurosa import NeuroSAError, SpikeTrain, solve
from neurosa.spikes import Recording

PROBLEM, Q, B = glass(True)
PROBED = ["h", "a", "d"]
PAIRS = [7, 0, 3]
SIGNALS = ("v_on", "v_off", "mu")


def probed(rule=None, **keywords):
    keywords = {"sweeps": 40, "seed": 2} | keywords
    return solve(PROBLEM, record=rule or Recording(probe=PROBED), **keywords)


def assert_same(probes, others):
    assert list(probes.labels) == list(others.labels)
    for name in ("pair", "step", *SIGNALS):
        np.testing.assert_array_equal(getattr(probes, name), getattr(others, name), strict=True)
    np.testing.assert_allclose(probes.time, others.time)


@EVERY_BACKEND
@pytest.mark.parametrize("annealer", [None, "constant:T=500"])
def test_a_neuron_fires_exactly_when_its_potential_exceeds_the_threshold(backend, annealer):
    train = probed(backend=backend, annealer=annealer).spikes
    probes, fired = train.probes, np.zeros((train.steps, len(LABELS)))
    fired[train.step, train.pair] = train.polarity
    assert probes.labels == PROBED and probes.step.tolist() == list(range(train.steps))
    assert np.array_equal(probes.v_on > probes.mu, fired[:, PAIRS] > 0)
    assert np.array_equal(probes.v_off > probes.mu, fired[:, PAIRS] < 0)
    assert fired[:, PAIRS].any() and np.isin(np.isfinite(probes.mu).sum(0), range(34, 41)).all()
    assert train == probed(True, annealer=annealer).spikes


@EVERY_BACKEND
@pytest.mark.parametrize("arbiter", ["sweep", "random", "core:cores=3"])
def test_the_potentials_are_those_of_the_state(backend, arbiter):
    train = probed(backend=backend, arbiter=arbiter, sweeps=10).spikes
    assert train == probed(True, arbiter=arbiter, sweeps=10).spikes
    spins, probes = train.replay(train.probes.step), train.probes
    h, reset = (spins @ Q + B)[:, PAIRS], -(probes.v_on + probes.v_off).mean()
    assert np.array_equal(probes.v_on, -h - reset * (spins[:, PAIRS] > 0))
    assert np.array_equal(probes.v_off, h - reset * (spins[:, PAIRS] < 0))
    field = PROBLEM._model.fields(spins[-1])
    on, off = -field - reset * (spins[-1] > 0), field - reset * (spins[-1] < 0)
    assert np.array_equal([on[PAIRS], off[PAIRS]], [probes.v_on[-1], probes.v_off[-1]])


@EVERY_BACKEND
def test_the_thresholds_are_those_that_the_seed_draws(backend):
    result = probed(backend=backend, annealer="constant:T=3", sweeps=6)
    train, rules = result.spikes, oracle.Rules(Q, result.settings["arbiter"])
    twin = hardware_twin.run(Q, B, train.initial, rules, [3.0] * train.steps, result.seed)
    np.testing.assert_allclose(result.probes.mu, twin.mu[:, PAIRS], rtol=1e-12)


def test_other_runs_compile_no_kernel_for_probes(monkeypatch):
    monkeypatch.setattr("neurosa.backends.numba.instrumented._run", None)
    assert probed(True).probes is None
    with pytest.raises(TypeError, match="not callable"):
        probed()


def test_readings_past_the_limit_are_refused_or_thinned():
    run = {"annealer": "constant:T=0.01", "sweeps": 7500}
    whole = probed(**run).probes
    with pytest.raises(NeuroSAError, match="limit of 30,000 readings at step 10,000"):
        probed(Recording(30_000, probe=PROBED), **run)
    with pytest.warns(UserWarning, match="probed steps"):
        thinned = probed(Recording(30_000, True, PROBED), **run).probes
    assert 5000 < len(thinned.step) <= 10_000 and thinned.step[-1] > 0.8 * whole.step[-1]
    assert np.isfinite(thinned.mu).mean(0) == pytest.approx(np.isfinite(whole.mu).mean(0), rel=0.1)
    for name in SIGNALS:
        np.testing.assert_array_equal(getattr(thinned, name), getattr(whole, name)[thinned.step])


@pytest.mark.parametrize("backend", ["numba", "manycore"])
def test_probes_are_saved_and_exported(backend, tmp_path):
    pynwb = pytest.importorskip("pynwb")
    result = probed(backend=backend)
    probes = result.probes
    result.save(tmp_path / "run.npz")
    loaded = neurosa.Result.load(tmp_path / "run.npz")
    assert_same(loaded.probes, probes)
    assert_same(solve(loaded.problem, **loaded.settings).probes, probes)
    for name in ("a.npz", "a.nwb"):
        result.spikes.save(tmp_path / name)
        assert_same(SpikeTrain.load(tmp_path / name).probes, probes)
    with pytest.warns(UserWarning, match="no room for the probes"):
        result.spikes.save(tmp_path / "a.csv")

    segment = result.spikes.to_neo().segments[0]
    signals = {s.name: s for s in (*segment.analogsignals, *segment.irregularlysampledsignals)}
    with pynwb.NWBHDF5IO(tmp_path / "a.nwb") as file:
        acquired = (session := file.read()).acquisition
        assert list(session.analysis["probed_pairs"]["label"][:]) == PROBED
        for name in SIGNALS:
            np.testing.assert_array_equal(acquired[name].data[:], getattr(probes, name))
            np.testing.assert_array_equal(signals[name].magnitude, getattr(probes, name))
            np.testing.assert_allclose(signals[name].times.magnitude, probes.time)
            assert list(signals[name].array_annotations["label"]) == PROBED


@pytest.mark.parametrize("keywords", [{}, {"rule": True, "arbiter": "poisson"}])
def test_nwbinspector_has_no_grave_finding(keywords, tmp_path):
    inspector = pytest.importorskip("nwbinspector")
    probed(**keywords).spikes.save(tmp_path / "a.nwb")
    findings = list(inspector.inspect_nwbfile(tmp_path / "a.nwb"))
    assert [f.message for f in findings if f.importance.name != "BEST_PRACTICE_SUGGESTION"] == []
    assert not any("resolution" in f.check_function_name for f in findings)


def test_the_command_probes_by_label(cli, tmp_path):
    flags = "G11", "--sweeps", 5, "--seed", 1, "--json", "--probe", "7, 2", "--probe", 800
    status, text, _ = cli("solve", *flags, "--out", tmp_path / "run.npz")
    expected = solve("G11", sweeps=5, seed=1, record=Recording(probe=[7, 2, 800]))
    assert status == 0 and json.loads(text)["value"] == expected.value
    assert_same(neurosa.Result.load(tmp_path / "run.npz").probes, expected.probes)
    for more, cause in [
        ([], "add --out"),
        (["--spikes", tmp_path / "a.csv"], "add --out"),
        (["--probe", 0, "--out", tmp_path / "a.npz"], "'0', which is not a pair"),
    ]:
        status, _, message = cli("solve", *flags, *more)
        assert status == 2 and cause in message


@pytest.mark.parametrize(
    ("probe", "keywords", "cause"),
    [
        ("a", {}, r"such as \['a'\]"),
        (["z"], {}, "its first pairs are 'a'"),
        ([["a"]], {}, "not a pair"),
        (["a", "a"], {}, "twice"),
        (["a"], {"arbiter": "poisson"}, "makes no tests"),
    ],
)
def test_mistakes_are_named(probe, keywords, cause):
    with pytest.raises(NeuroSAError, match=cause):
        probed(Recording(probe=probe), **keywords)
