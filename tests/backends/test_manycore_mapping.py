"""Mappings keep within memory, say what they need, and keep neighbours close."""

import re
import sys

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import neurosa
from neurosa.backends import ManyCore
from neurosa.errors import LimitError

MAPPINGS = ["contiguous", "random", "locality"]


def stats(problem, arbiter="sweep", sweeps=1, **chip):
    backend = ManyCore(**chip)
    return neurosa.solve(problem, backend=backend, arbiter=arbiter, sweeps=sweeps, seed=1).stats


@pytest.fixture(params=["pymetis", "scipy"])
def partitioner(request, monkeypatch):
    if request.param == "pymetis":
        pytest.importorskip("pymetis")
    else:
        monkeypatch.setitem(sys.modules, "pymetis", None)


def test_locality_needs_a_fifth_of_the_hops_on_shuffled_g72(partitioner):
    matrix = neurosa.load("G72")._model.matrix
    order = np.random.default_rng(0).permutation(matrix.shape[0])
    problem = neurosa.MaxCut(matrix[order][:, order])
    near, far = (stats(problem, sweeps=5, mapping=name) for name in ("locality", "random"))
    assert near["spikes"] == far["spikes"]
    assert near["pes_used"] == far["pes_used"] == 152
    assert 0 < near["packet_hops"] <= far["packet_hops"] / 5
    assert near["mean_hops"] < far["mean_hops"] / 2


@pytest.mark.parametrize(
    "graph",
    [nx.empty_graph(200), nx.star_graph(300), nx.complete_graph(9), nx.empty_graph(1)],
    ids=["no edges", "star", "fewer pairs than PEs", "one pair"],
)
def test_locality_uses_every_pe_on_awkward_graphs_and_prints_nothing(graph, partitioner, capfd):
    home = stats(neurosa.MaxCut(graph), mapping="locality")["pair_pe"]
    assert set(home) == set(range(min(len(graph), 152)))
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("mapping", MAPPINGS)
def test_pairs_spread_over_all_pes_unless_fewer_are_asked_for(mapping):
    problem = neurosa.load("G11")
    assert stats(problem, mapping=mapping, chips=2)["pes_used"] == 304
    assert stats(problem, "random", mapping=mapping)["pes_used"] == 151
    few = stats(problem, mapping=mapping, pes=8)
    assert np.bincount(few["pair_pe"]) == pytest.approx([100] * 8, abs=3)
    assert np.count_nonzero(few["pe_load"]) == 8


@given(
    st.sampled_from(MAPPINGS),
    st.sampled_from(["sweep", "random"]),
    st.integers(0, 1000),
    st.integers(100, 300),
)
def test_the_chips_that_the_error_asks_for_are_just_enough(mapping, arbiter, seed, memory):
    graph = nx.barabasi_albert_graph(60, 2, seed=seed)
    problem = neurosa.MaxCut(graph)
    chip = {"width": 2, "height": 1, "pes_per_tile": 1, "memory": memory, "mapping": mapping}
    with pytest.raises(LimitError, match="does not fit") as error:
        stats(problem, arbiter, **chip)
    chips = int(re.search(r"needs (\d+) chips", str(error.value))[1])
    with pytest.raises(LimitError, match=f"set chips={chips}$"):
        stats(problem, arbiter, **chip, chips=chips - 1)
    found = stats(problem, arbiter, **chip, chips=chips)
    held = np.bincount(found["pair_pe"], [16 + 2 * graph.degree[p] for p in graph])
    assert 0 < held.min() <= held.max() == found["fullest_pe_bytes"] <= memory


def test_too_few_pes_and_too_large_a_pair_are_explained():
    # 800 pairs of 24 bytes, 41 to a PE.
    with pytest.raises(LimitError, match="needs 1 chip, for 20 PEs .* set pes=20$"):
        stats(neurosa.load("G11"), memory=1000, pes=10)
    with pytest.raises(LimitError, match="one pair and its synapses take 216 bytes"):
        stats(neurosa.MaxCut(nx.star_graph(100)), memory=200)
