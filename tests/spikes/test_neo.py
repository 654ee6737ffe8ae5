"""Neo, Elephant, pynwb and nwbinspector take what we export.

stored/spikes-3.nwb is `recorded(**TRAINS["probes"])`.
"""

import functools
import json
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import neurosa
from neurosa import SpikeTrain
from neurosa.spikes import Recording

neo = pytest.importorskip("neo")
pynwb = pytest.importorskip("pynwb")
pytestmark = pytest.mark.filterwarnings("ignore:the recording was thinned")

LABELS = ["a/b", ("t", 1), "é\0", "", 2.5, -7]
PROBES = Recording(probe=[("t", 1), "é\0"])
TRAINS = {
    "probes": {"record": PROBES},
    "thinned": {"record": Recording(40, True, [-7])},
    "no steps": {"record": PROBES, "sweeps": 0},
    "no pairs": {"labels": ()},
    "a part": {"record": Recording(probe=[-7], pairs=LABELS[::2], steps=(9, 40))},
    "a chip's clock": {"record": PROBES, "backend": "manycore"},
    "continuous time": {"arbiter": "poisson", "sweeps": 300},
}


def recorded(labels=LABELS, **keywords):
    keywords = {"annealer": "constant:T=2", "sweeps": 29, "seed": 4, "record": True} | keywords
    return neurosa.solve(neurosa.MaxCut(nx.cycle_graph(labels)), **keywords).spikes


@functools.cache
def train_of(case):
    return recorded(**TRAINS[case])


def times_by_neuron(train):
    neurons = [(pair, side) for pair in train.kept_pairs for side in (1, -1)]
    return [train.time[(train.pair == p) & (train.polarity == s)].tolist() for p, s in neurons]


def assert_same_probes(train, other):
    for name in ("pair", "step", "time", "v_on", "v_off", "mu"):
        np.testing.assert_allclose(getattr(train.probes, name), getattr(other.probes, name))


@pytest.mark.parametrize("case", TRAINS)
def test_neo_reads_our_nwb_file(case, tmp_path):
    train, path = train_of(case), tmp_path / "a.nwb"
    train.save(path)
    block = neo.io.NWBIO(str(path)).read_block()
    [segment] = block.segments
    assert [each.magnitude.tolist() for each in segment.spiketrains] == times_by_neuron(train)
    assert json.loads(block.annotations["notes"])["thinning"] == train.thinning
    if len(train.kept_pairs) == len(LABELS):
        assert [each.name for each in segment.spiketrains[1:3]] == ["a/b OFF", "('t', 1) ON"]
    assert (back := SpikeTrain.load(path)) == train
    if train.probes is not None:
        assert_same_probes(back, train)
        signals = {s.name: s for s in (*segment.analogsignals, *segment.irregularlysampledsignals)}
        for name in ("v_on", "v_off", "mu"):
            found = signals[name].magnitude.ravel()
            np.testing.assert_array_equal(found, getattr(train.probes, name).ravel())
            np.testing.assert_allclose(signals[name].times.magnitude, train.probes.time)


@pytest.mark.parametrize("case", ["probes", "a chip's clock", "continuous time"])
def test_elephant_bins_every_spike(case):
    conversion, train = pytest.importorskip("elephant.conversion"), train_of(case)
    neurons = train.to_neo().segments[0].spiketrains
    counts = [conversion.binarize(each).sum() for each in neurons]
    assert counts == list(map(len, times_by_neuron(train))) and min(counts) > 0
    if case == "probes":
        assert {float(each.sampling_rate.rescale("Hz")) for each in neurons} == {1000}


@pytest.mark.parametrize("steps", [None, (0, 1)])
def test_nwbinspector_has_no_grave_finding_on_the_shortest_runs(steps, tmp_path):
    """They have more probes than steps, and in step 0 all spike times are whole numbers."""
    inspector = pytest.importorskip("nwbinspector")
    train = recorded(record=Recording(probe=LABELS, steps=steps), sweeps=1)
    train.save(tmp_path / "a.nwb")
    findings = inspector.inspect_nwbfile(tmp_path / "a.nwb", skip_validate=True)
    assert [f.message for f in findings if "SUGGESTION" not in f.importance.name] == []
    back = SpikeTrain.load(tmp_path / "a.nwb")
    assert back.time.tolist() == train.time.tolist() and len(train)
    assert_same_probes(back, train)


def test_a_stored_file_of_version_3_opens_whole():
    train = SpikeTrain.load(Path(__file__).parents[1] / "stored" / "spikes-3.nwb")
    assert train == train_of("probes") and list(train.labels) == LABELS
    assert_same_probes(train, train_of("probes"))
