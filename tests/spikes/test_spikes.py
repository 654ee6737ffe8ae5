import csv
import dataclasses
import json
import sys

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import neurosa
from neurosa import NeuroSAError, SpikeTrain
from neurosa.spikes import Recording
from neurosa.spikes.recorder import Recorder

ARRAYS = ("step", "pair", "polarity", "time", "initial", "final")
LABELS = ["=SUM(A1)", "-2+3", " @x", 'a,"b"\nc', ("t", 1), -7, np.int16(4), "é#\0", "", 2.5]
FORMATS = ["npz", "csv", "nwb"]


def recorded(graph, sweeps=40, **keywords):
    keywords.setdefault("annealer", "constant:T=1")
    return neurosa.solve(
        neurosa.MaxCut(graph), sweeps=sweeps, seed=3, **{"record": True} | keywords
    )


@pytest.fixture(scope="module")
def train():
    graph = nx.relabel_nodes(nx.petersen_graph(), dict(enumerate(LABELS)))
    return recorded(graph).spikes


@pytest.fixture(params=["busy", "silent neurons", "no spikes", "no pairs"])
def any_train(request, train):
    if request.param == "silent neurons":
        return recorded(nx.path_graph(30), sweeps=1).spikes
    graph = nx.path_graph(3 if request.param == "no spikes" else 0)
    return train if request.param == "busy" else recorded(graph, sweeps=0).spikes


def test_replay_gives_every_state(train):
    states = [train.initial.copy()]
    for step in range(train.steps):
        states.append(states[-1].copy())
        states[-1][train.pair[train.step == step]] = train.polarity[train.step == step]
    backwards = np.arange(train.steps, -1, -1)
    assert np.array_equal(train.replay(backwards), states[::-1])
    assert np.array_equal(train.replay(), train.final) and len(train) > 20
    with pytest.raises(NeuroSAError, match="whole numbers"):
        train.replay(-1)


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_train_comes_back_whole(any_train, suffix, tmp_path):
    if suffix == "nwb":
        pytest.importorskip("pynwb")
    any_train.save(tmp_path / f"a.{suffix}")
    back = SpikeTrain.load(tmp_path / f"a.{suffix}")
    for name in ARRAYS:
        np.testing.assert_array_equal(getattr(back, name), getattr(any_train, name), strict=True)
    assert repr(list(back.labels)) == repr(list(any_train.labels))
    assert (back.steps, back.duration) == (any_train.steps, any_train.duration)
    assert back.settings == any_train.settings and back.settings["seed"] == 3
    assert np.array_equal(back.replay(), back.final)


@pytest.mark.parametrize("choice", [{"backend": "manycore"}, {"arbiter": "poisson"}])
def test_a_train_with_its_own_clock_survives_nwb(choice, tmp_path):
    pytest.importorskip("pynwb")
    train = recorded(nx.petersen_graph(), **choice).spikes
    train.save(tmp_path / "a.nwb")
    np.testing.assert_equal(vars(SpikeTrain.load(tmp_path / "a.nwb")), vars(train))
    assert sum(map(len, train.to_neo().segments[0].spiketrains)) == len(train) > 0


def test_trains_are_equal_when_their_spikes_and_their_starts_are(train):
    graph = nx.petersen_graph()
    on_a_chip = recorded(graph, backend="manycore").spikes  # other times, labels and settings
    assert on_a_chip == train and len({train, on_a_chip}) == 1 and train != "spikes"
    for name in ("step", "pair", "polarity", "initial"):
        changed = getattr(train, name).copy()
        changed[0] -= 1
        assert dataclasses.replace(train, **{name: changed}) != train
    assert recorded(graph, sweeps=20).spikes != train


def test_a_frame_has_a_row_for_each_spike(any_train):
    pytest.importorskip("pandas")
    frame = any_train.to_frame()
    assert list(frame) == ["step", "pair", "polarity", "time", "label"]
    assert all(np.array_equal(frame[name], getattr(any_train, name)) for name in ARRAYS[:4])
    assert frame["label"].tolist() == [any_train.labels[p] for p in any_train.pair]


def test_csv_is_a_plain_table_with_no_formulas(train, tmp_path):
    train.save(tmp_path / "a.csv")
    with open(tmp_path / "a.csv", newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    about = json.loads((tmp_path / "a.csv.json").read_text())
    spins = about["initial"]
    for row in rows:
        spins[int(row["pair"])] = int(row["polarity"])
    assert spins == train.final.tolist() and about["settings"] == train.settings
    assert [float(row["time_s"]) for row in rows] == train.time.tolist()
    shown = {int(row["pair"]): row["label"] for row in rows}
    expected = ["'=SUM(A1)", "'-2+3", "' @x", 'a,"b"\nc', "('t', 1)", "-7", "4"]
    assert [shown[pair] for pair in range(7)] == expected


def test_pynwb_validates_and_reads_our_file(any_train, tmp_path):
    pynwb = pytest.importorskip("pynwb")
    any_train.save(tmp_path / "a.nwb")
    with pynwb.NWBHDF5IO(tmp_path / "a.nwb") as file:
        assert pynwb.validate(io=file) == []
        units = file.read().units or []
        assert len(units) == 2 * len(any_train.initial)
        for k in range(len(units)):
            own = (any_train.pair == units["pair"][k]) & (
                any_train.polarity == units["polarity"][k]
            )
            assert np.array_equal(units["spike_times"][k], any_train.time[own])


def test_neo_has_a_train_for_every_neuron(any_train):
    pytest.importorskip("neo")
    block = any_train.to_neo()
    neurons = block.segments[0].spiketrains
    assert len(neurons) == 2 * len(any_train.initial)
    assert json.loads(block.annotations["settings"]) == any_train.settings
    for neuron in neurons:
        notes = neuron.annotations
        own = (any_train.pair == notes["pair"]) & (any_train.polarity == notes["polarity"])
        assert np.array_equal(neuron.rescale("s").magnitude, any_train.time[own])
        assert float(neuron.t_stop) == any_train.duration


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_damaged_file_is_refused(train, suffix, tmp_path):
    if suffix == "nwb":
        pytest.importorskip("pynwb")
    path = tmp_path / f"a.{suffix}"
    with pytest.raises(FileNotFoundError, match="there is no file"):
        SpikeTrain.load(path)
    train.save(path)
    whole = path.read_bytes()
    for content in (whole[: len(whole) // 2], b"", b"\xff\xfe other"):
        path.write_bytes(content)
        with pytest.raises(NeuroSAError, match="cut short"):
            SpikeTrain.load(path)
    dataclasses.replace(train, pair=train.pair[::-1], step=train.step[::-1]).save(path)
    if suffix != "nwb":
        with pytest.raises(NeuroSAError, match="not a neurosa spikes file"):
            SpikeTrain.load(path)


def test_a_missing_extra_is_named_before_the_run(cli, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "pynwb", None)
    for name in [name for name in sys.modules if name.startswith("neurosa.spikes.nwb_file")]:
        monkeypatch.delitem(sys.modules, name)
    status, text, message = cli("solve", "G11", "--spikes", tmp_path / "a.nwb")
    assert (status, text) == (2, "") and ".[neuro]" in message


@pytest.mark.filterwarnings("ignore:the recording was thinned")
@given(st.lists(st.integers(0, 60), max_size=8), st.integers(1, 50))
def test_thinning_keeps_the_least_even_share_that_fits(batches, limit):
    recorder, total = Recorder(Recording(limit, thin=True)), 0
    for count in batches:
        step = np.arange(total, total := total + count)
        recorder.add(step, step % 3, np.ones(count, np.int8), step / 7)
    train = recorder.train(np.ones(3, np.int8), np.ones(3, np.int8), total, None)
    assert (train.step // train.thinning).tolist() == list(range(len(train)))
    assert total // train.thinning <= len(train)
    assert np.array_equal(train.time, train.step / 7) and np.array_equal(train.pair, train.step % 3)
    assert len(train) <= limit and (train.thinning == 1 or total > limit * train.thinning / 2)


def test_a_limit_refuses_or_thins_aloud():
    graph = nx.petersen_graph()
    full = recorded(graph).spikes
    assert len(recorded(graph, record=Recording(len(full))).spikes) == len(full)
    with pytest.raises(NeuroSAError, match=f"limit of 10 spikes at step {full.step[10]};"):
        recorded(graph, record=Recording(10))
    with pytest.warns(UserWarning, match="thinned"):
        result = recorded(graph, record=Recording(10, thin=True))
        again = neurosa.solve(result.problem, **result.settings)
    assert again.spikes == result.spikes and 5 <= len(result.spikes) <= 10
    with pytest.raises(NeuroSAError, match="cannot be replayed"):
        result.spikes.replay()


def test_the_command_writes_spikes_and_a_run(cli, tmp_path):
    run, spikes = tmp_path / "run.npz", tmp_path / "spikes.csv"
    status, text, _ = cli("solve", "G11", "--sweeps", 5, "--out", run, "--spikes", spikes, "--json")
    result = neurosa.Result.load(run)
    assert status == 0 and result.value == json.loads(text)["value"]
    assert np.array_equal(SpikeTrain.load(spikes).pair, result.spikes.pair)


@pytest.mark.parametrize(
    "flags, cause",
    [
        ("--spikes a.txt", ".npz, .csv, .nwb"),
        ("--out a.txt", "must end in .npz"),
        ("--out none/a.npz", "there is no folder"),
        ("--out a.npz --spikes a.npz", "different files"),
        ("--record", "add --out"),
        ("--thin", "need --spikes"),
        ("--steps 1:5", "need --spikes"),
        ("--spikes a.csv --steps 5", "FIRST:LAST"),
        ("--spikes a.csv --pairs 0", "not a pair"),
        ("--stream", "needs --spikes"),
        ("--spikes a.npz --stream", "use .nwb or .csv"),
        ("--spikes a.csv --stream --thin", "thin does not apply"),
        ("--spikes a.csv --stream --probe 1", "no room for the probes"),
        ("--spikes a.npz --max-spikes 0", "at least 1"),
        ("--spikes a.npz --max-spikes 5", "passed its limit of 5 spikes"),
    ],
)
def test_bad_outputs_are_refused(cli, flags, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, text, message = cli("solve", "G11", *flags.split())
    assert (status, text) == (2, "") and cause in message and not list(tmp_path.iterdir())
