"""The NIR graph, read by `nir` and stepped by its equations. benchmarks/nir_graph.py has peers."""

import json

import networkx as nx
import nir
import numpy as np
import pytest

import neurosa

GRAPH = nx.gnm_random_graph(30, 80, seed=2)
RNG = np.random.default_rng(1)
CUT = neurosa.MaxCut(GRAPH, weights=RNG.integers(-3, 4, 80))
SET = neurosa.IndependentSet(GRAPH, weights=RNG.integers(1, 200, 30))
REAL = neurosa.Ising(1e-9 * RNG.normal(size=30), 1e-9 * RNG.normal(size=(30, 30)))


def fired(graph):
    """The (step, pair, polarity) of each spike, by Euler steps in the precision of the input."""
    drive, dt, cell = graph.metadata["input"], graph.metadata["dt"], graph.nodes["neurons"]
    kind = drive.dtype
    synapse, membrane = (dt / cell.tau_syn).astype(kind), (dt / cell.tau_mem).astype(kind)
    w_in, r, leak = cell.w_in.astype(kind), cell.r.astype(kind), cell.v_leak.astype(kind)
    current = v = z = np.zeros(drive.shape[1], kind)

    def into(name, given):
        """What a node's edges bring. The loop carries the spikes of the step before."""
        sources = [source for source, target in graph.edges if target == name]
        return sum(
            given[s] if s in given else graph.nodes[s].weight @ into(s, given) for s in sources
        )

    spikes = []
    for step, x in enumerate(drive):
        current = current + synapse * (w_in * into("neurons", {"input": x, "neurons": z}) - current)
        v = v + membrane * (leak - v + r * current)
        z = (v > cell.v_threshold).astype(kind)
        v = np.where(z, cell.v_reset.astype(kind), v)
        output = into("output", {"neurons": z})
        spikes += [(step, k // 2, 1 - 2 * (k % 2)) for k in np.flatnonzero(output).tolist()]
    return spikes


def check(problem, folder, **run):
    neurosa.export(problem, folder / "network.nir", sweeps=60, **run)
    graph = nir.read(folder / "network.nir")
    run |= {"seed": int(graph.metadata["seed"]), "sweeps": 60}
    ours = neurosa.solve(problem, record=True, **run).spikes
    columns = ours.step.tolist(), ours.pair.tolist(), ours.polarity.tolist()
    assert fired(graph) == sorted(zip(*columns, strict=True)) and len(ours.step) > 10
    assert (graph.metadata["initial"] == ours.initial).all()
    return graph


@pytest.mark.parametrize(
    ("problem", "run"),
    [
        (CUT, {}),
        (SET, {}),
        (neurosa.VertexCover(GRAPH, weights=RNG.integers(1, 9, 30) / 10), {"arbiter": "random"}),
        (neurosa.Ising([1e40, -3e40, 0], {}), {"arbiter": "bernoulli:eta=0.4"}),
        (CUT, {"annealer": "cold-start:noise=gaussian,precision=q3.1"}),
        (SET, {"hardware": "weight_bits=4,threshold_mismatch=0.3"}),
        (REAL, {"hardware": "weight_bits=8"}),
        (
            neurosa.TSP(np.add.outer(*2 * [[1, 2, 4, 7]]) % 5, penalty=9),
            {"hardware": "weight_bits=9"},
        ),
    ],
)
def test_it_fires_our_spikes_in_float32(problem, run, tmp_path):
    graph = check(problem, tmp_path, seed=2**64 - 1, **run)
    assert graph.metadata["input"].dtype == graph.nodes["synapses"].weight.dtype == np.float32


@pytest.mark.parametrize(("problem", "hardware"), [(REAL, None), (SET, "weight_mismatch=0.2")])
def test_real_weights_need_float64(problem, hardware, tmp_path):
    with pytest.warns(UserWarning, match="float32 may fire other spikes"):
        graph = check(problem, tmp_path, seed=3, hardware=hardware)
    assert graph.metadata["input"].dtype == np.float64


def test_it_names_its_seed_and_its_labels(tmp_path):
    labels = ["a\0b", "Płock", ("x", 1), 7, "\ud800"]
    graph = check(neurosa.MaxCut(nx.cycle_graph(labels)), tmp_path)
    assert json.loads(graph.metadata["labels"]) == ["a\0b", "Płock", "('x', 1)", 7, "\ud800"]
