"""Trials and parts in files, and recordings that go straight to the disk.

stored/trials-4.* are `run(replicas=2, record=STORED_RULE).trials`, and stored/spikes-4.* are the
first of them, loaded with pairs=["a", "c"]. The CSV files have no probes.
"""

import contextlib
import dataclasses
import errno
import json
import os
import signal
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from recorded_runs import CUT, SET, assert_is_part, run

import neurosa
from neurosa import NeuroSAError, SpikeTrain
from neurosa.spikes import Recording, Trials, csv_file, npz_file
from neurosa.spikes.export import format_of

pytestmark = pytest.mark.filterwarnings("ignore:a CSV file has no room")
STORED = Path(__file__).parents[1] / "stored"
STORED_RULE = Recording(steps=(5, 30), probe=["b"])
PARTS = [(None, None), (["j", "b"], None), (None, (7, 8)), (None, (11, 99)), (["c"], (0, 20))]


@pytest.fixture(params=["npz", "csv", "nwb"])
def path(request, tmp_path, monkeypatch):
    """Batches and pages are so small that a short run has many."""
    monkeypatch.setattr(csv_file, "_PAGE_ROWS", 7)
    monkeypatch.setattr(csv_file, "_PAGE_ROWS_PER_PAIR", 0)
    monkeypatch.setattr(npz_file, "_ROWS_AT_ONCE", 7)
    path = tmp_path / f"a.{request.param}"
    if request.param == "nwb":
        pytest.importorskip("pynwb")
        monkeypatch.setattr("neurosa.spikes.nwb_file.reader._SLAB_ROWS", 40)
    if request.param != "npz":
        monkeypatch.setattr(format_of(path, "write").Stream, "batch", 5)
    return path


streamed = pytest.mark.parametrize("path", ["csv", "nwb"], indirect=True)


@pytest.mark.parametrize("keywords", [{}, {"backend": "manycore"}])
def test_any_part_of_saved_trials_loads_alone(path, keywords):
    trials = run(replicas=3, record=Recording(probe=["b"]), **keywords).trials
    trials.save(path)
    for pairs, steps in PARTS:
        back = Trials.load(path, pairs=pairs, steps=steps)
        for part, whole in zip(back, trials, strict=True):
            assert_is_part(part, whole, pairs, steps)
            assert part.settings == whole.settings and list(part.labels) == list(whole.labels)
            assert (part.probes is None) == (path.suffix == ".csv")


def test_a_part_of_a_part_loads_and_what_was_not_kept_is_refused(path):
    whole = run().spikes
    run(record=Recording(steps=(5, 30))).spikes.save(path)
    assert_is_part(SpikeTrain.load(path, steps=(17, None)), whole, None, (17, 30))
    with pytest.raises(NeuroSAError, match="which has steps 5 to 30"):
        SpikeTrain.load(path, steps=(0, 5))
    with pytest.raises(NeuroSAError, match=r"holds one train; open it with SpikeTrain\.load"):
        Trials.load(path)
    run(replicas=2, record=Recording(pairs=["a", "e"])).trials.save(path)
    assert_is_part(Trials.load(path, pairs=["e"])[0], whole, ["e"], None)
    with pytest.raises(NeuroSAError, match="did not keep the pair 'b'"):
        Trials.load(path, pairs=["b"])
    with pytest.raises(NeuroSAError, match=r"holds 2 trials; open it with .*Trials\.load"):
        SpikeTrain.load(path)


@streamed
def test_a_streamed_file_holds_what_memory_would(path):
    probe = ["b"] * (path.suffix == ".nwb")
    rule = Recording(limit=200 if probe else 1, probe=probe, steps=(3, 33), path=path)
    result = run(SET, replicas=3, record=rule, threads=2)
    wholes, written = run(SET, replicas=3, record={"probe": probe}).trials, path.read_bytes()
    for part, whole in zip(trials := Trials.load(path), wholes, strict=True):
        assert_is_part(part, whole, None, rule.steps)
    assert result.spikes is None and result.trials is None
    assert result.stats["recording"] == {"path": str(path), "spikes": sum(map(len, trials))}
    path.write_bytes(written + b"mine")
    assert neurosa.solve(SET, **result.settings).trials == trials
    assert path.read_bytes() == written + b"mine"


@streamed
def test_ctrl_c_leaves_a_whole_file(path, monkeypatch):
    def interrupt(_):
        assert not os.listdir(path.parent)  # so a kill would leave nothing
        signal.raise_signal(signal.SIGINT)

    monkeypatch.undo()
    result = run(record=Recording(path=path), sweeps=10**9, progress=interrupt)
    train = SpikeTrain.load(path)
    assert result.stop == "interrupted" and len(train) == result.stats["spikes"] > 0
    assert np.array_equal(train.replay(), result.final[0])


@contextlib.contextmanager
def files_limited_to(size):
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@streamed
@pytest.mark.parametrize("share", [0.01, 0.999])
def test_a_full_disk_leaves_the_earlier_file(path, share, monkeypatch):
    monkeypatch.undo()
    run(record=Recording(path=path), sweeps=300)
    earlier = {file: file.read_bytes() for file in path.parent.iterdir()}
    message = f"cannot write .*{path.name}: {os.strerror(errno.EFBIG)}"
    limit = files_limited_to(int(share * len(earlier[path])))
    with pytest.raises(NeuroSAError, match=message), limit:
        run(record=Recording(path=path), sweeps=300)
    assert {file: file.read_bytes() for file in path.parent.iterdir()} == earlier


def test_memory_does_not_grow_with_the_spikes(tmp_path, monkeypatch):
    pytest.importorskip("pynwb")
    path, count, peaks = tmp_path / "a.nwb", 1 << 20, []
    kind = format_of(path, "write").Stream
    monkeypatch.setattr(kind, "batch", 1 << 14)
    with contextlib.closing(kind(path, range(10), 1, False)) as stream:
        tracemalloc.start()
        for first in range(0, count, 1 << 12):
            step = np.arange(first, first + (1 << 12))
            stream.add(0, step, np.where(step % 2, step % 10, 4), np.ones(len(step), np.int8), None)
        assert sum(len(key) for key, *_ in stream._sorted()) == count  # half are one neuron's
        peaks.append(tracemalloc.get_traced_memory()[1] / (21 * count))
        tracemalloc.stop()
        stream.finish([dataclasses.replace(run().spikes, steps=count, duration=count / 1000)])
    tracemalloc.start()
    assert SpikeTrain.load(path, steps=(5000, 5003)).pair.tolist() == [4, 1, 4]
    peaks.append(tracemalloc.get_traced_memory()[1] / (21 * count))
    tracemalloc.stop()
    assert peaks[0] < 0.2 and peaks[1] < 0.02


@pytest.mark.parametrize("path", ["csv"], indirect=True)
def test_a_window_of_a_csv_file_is_found_by_its_index_or_else_by_reading(path):
    whole = run().spikes
    whole.save(path)
    heading, *rows = path.read_text().splitlines(keepends=True)
    path.write_text("".join([heading, "?" + rows[0][1:], *rows[1:]]), newline="")
    assert_is_part(SpikeTrain.load(path, steps=(20, 30)), whole, None, (20, 30))
    with pytest.raises(NeuroSAError, match=r"could not convert string '\?'"):
        SpikeTrain.load(path, steps=(0, 30))
    path.write_text("".join([heading, *rows[::-1]]), newline="")
    with pytest.raises(NeuroSAError, match="not in the order of their steps"):
        SpikeTrain.load(path, steps=(20, 30))
    resaved = "".join([heading, *rows, ",,,,\n"]).replace(",", ";").replace(".", ",")
    path.write_text(resaved, "utf-8-sig", newline="\r\n")
    assert_is_part(SpikeTrain.load(path, steps=(20, 30)), whole, None, (20, 30))


def test_pynwb_neo_and_nwbinspector_take_a_file_of_trials(tmp_path):
    pynwb, neo, inspector = map(pytest.importorskip, ("pynwb", "neo", "nwbinspector"))
    trials, path = run(replicas=3, record=STORED_RULE).trials, tmp_path / "a.nwb"
    trials.save(path)
    with pynwb.NWBHDF5IO(path) as file:
        session = file.read()
        table, units = session.trials.to_dataframe(), session.units.to_dataframe()
    [segment] = neo.io.NWBIO(str(path)).read_block().segments
    cut = pytest.importorskip("neo.utils").cut_segment_by_epoch(segment, segment.epochs[0])
    for trial, row, part in zip(trials, table.itertuples(), cut, strict=True):
        for unit, neuron in zip(units.itertuples(), part.spiketrains, strict=True):
            times = unit.spike_times
            times = times[(row.start_time <= times) & (times < row.stop_time)]
            own = (trial.pair == unit.pair) & (trial.polarity == unit.polarity)
            np.testing.assert_allclose(times - row.origin_time, trial.time[own])
            assert np.array_equal(neuron.magnitude, times)
    findings = inspector.inspect_nwbfile(path)
    assert [f.message for f in findings if "SUGGESTION" not in f.importance.name] == []


def test_elephant_averages_over_our_trials():
    elephant, pq = pytest.importorskip("elephant"), pytest.importorskip("quantities")
    trials = run(replicas=4, record=Recording(pairs=["b", "d"], steps=(6, 36))).trials
    theirs = elephant.trials.TrialsFromBlock(trials.to_neo())
    assert theirs.n_trials == 4 and theirs.n_spiketrains_trial_by_trial == [4] * 4
    d_on = [theirs.get_spiketrains_from_trial_as_list(k)[2] for k in range(4)]
    steps = np.concatenate([t.step[(t.pair == 3) & (t.polarity > 0)] for t in trials])
    counts = elephant.statistics.time_histogram(d_on, 10 * pq.ms).magnitude.ravel()
    assert counts.tolist() == np.histogram(steps, [6, 16, 26, 36])[0].tolist() and counts.any()


@pytest.mark.parametrize("suffix", ["npz", "csv", "nwb"])
def test_stored_files_of_version_4_open_whole(suffix):
    if suffix == "nwb":
        pytest.importorskip("pynwb")
    wholes = run(replicas=2, record=Recording(probe=["b"])).trials
    for part, whole in zip(Trials.load(STORED / f"trials-4.{suffix}"), wholes, strict=True):
        assert_is_part(part, whole, None, STORED_RULE.steps)
    window = Trials.load(STORED / f"trials-4.{suffix}", steps=(9, 20))[1]
    assert_is_part(window, wholes[1], None, (9, 20))
    part = SpikeTrain.load(STORED / f"spikes-4.{suffix}")
    assert_is_part(part, wholes[0], ["a", "c"], STORED_RULE.steps)


def test_the_command_records_trials_and_parts(cli, tmp_path):
    path, flags = tmp_path / "a.csv", ("G11", "--sweeps", 5, "--seed", 1, "--replicas", 2)
    whole = neurosa.solve("G11", sweeps=5, seed=1, replicas=2, record=True).trials
    for more in ([], ["--stream"]):
        assert (
            cli("solve", *flags, "--spikes", path, "--pairs", "3,9", "--steps", "1:", *more)[0] == 0
        )
        assert_is_part(Trials.load(path)[1], whole[1], [3, 9], (1, 10**9))
        assert json.loads(Path(f"{path}.json").read_text())["version"] == 4  # 0.2 refuses it
        path.unlink()


def test_a_comparison_refuses_to_write_all_its_runs_to_one_file(tmp_path):
    with pytest.raises(NeuroSAError, match="serves one run"):
        neurosa.compare(CUT, backends=["numba"], record=Recording(path=tmp_path / "a.csv"))
