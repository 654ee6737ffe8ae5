"""Files that a release wrote must open for good. Never write those in stored/ again.

Those of release 0.1 were made by:

    run = solve(MaxCut(GRAPH), sweeps=20, seed=7, record=True)
    run.save("run-1.npz"), then run.spikes.save("spikes-1.npz"), and as .csv and .nwb
    solve(MaxCut(GRAPH), checkpoint="checkpoint-1.npz", progress=..., **KEYWORDS), interrupted

and those of 0.2 by:

    solve(KNAPSACK, sweeps=20, seed=7, record=Recording(probe=[("item", 0)])).save("run-2.npz")
    solve(KNAPSACK, checkpoint="checkpoint-2.npz", progress=..., **KEYWORDS), interrupted
    Result.load("run-2.npz").spikes.save("spikes-2.npz"), and as .nwb
    solve(problem, **SHORT).save(f"run-2-{name}.npz") for each of PROBLEMS; "maxsat" on the CHIP
    solve(Packing(), **SHORT).save("run-2-custom.npz")
"""

import itertools
import json
import math
import shutil
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import neurosa
from neurosa.ising import IsingModel

STORED = Path(__file__).with_name("stored")
LABELS = ["a", ("b", 1), 2.5, *range(3, 24)]
GRAPH = nx.Graph()
GRAPH.add_nodes_from(LABELS)
GRAPH.add_weighted_edges_from(
    (LABELS[k], LABELS[(k + hop) % 24], 1 + k * hop % 5) for k in range(24) for hop in (1, 2, 7)
)
KEYWORDS = {"sweeps": 20_000, "seed": 7}


def cut(spins):
    side = [label for label, spin in zip(LABELS, spins, strict=True) if spin > 0]
    return nx.cut_size(GRAPH, side, weight="weight")


def raw(name):
    """The header and the arrays, read without neurosa."""
    with np.load(STORED / name) as archive:
        return json.loads(archive["neurosa"].tobytes()), dict(archive)


def opened(file, **keywords):
    """A run, whose figures and arrays have been checked against its file."""
    run, (header, arrays) = neurosa.Result.load(STORED / file, **keywords), raw(file)
    for name in ("value", "energy", "seconds", "updates", "stats", "settings"):
        assert getattr(run, name) == header[name]
    for name in ("spins", "values", "states"):
        assert np.array_equal(getattr(run, name), arrays[name])
    for name, column in run.trace._asdict().items():
        assert np.array_equal(column, arrays[f"trace.{name}"])
    if header["version"] > 1:
        assert np.array_equal(np.packbits(run.final < 0, axis=1), arrays["final"])
    return run


def assert_is_the_stored_train(train):
    header, arrays = raw("spikes-1.npz")
    for name in ("step", "pair", "polarity", "time", "initial", "final"):
        assert np.array_equal(getattr(train, name), arrays[name])
    for name in ("steps", "duration", "thinning", "settings"):
        assert getattr(train, name) == header[name]
    assert list(train.labels) == LABELS
    assert len(train) == header["spikes"] > 0
    assert np.array_equal(train.replay(), train.final)


@pytest.mark.parametrize("suffix", ["npz", "csv", "nwb"])
def test_a_stored_spike_file_opens_whole(suffix):
    if suffix == "nwb":
        pytest.importorskip("pynwb")
    assert_is_the_stored_train(neurosa.SpikeTrain.load(STORED / f"spikes-1.{suffix}"))


def test_a_stored_run_opens_whole():
    run = opened("run-1.npz")
    assert isinstance(run.problem, neurosa.MaxCut)
    assert nx.utils.edges_equal(run.problem.graph.edges(data=True), GRAPH.edges(data=True))
    assert run.value == cut(run.spins) == nx.cut_size(GRAPH, run.solution, weight="weight")
    assert run.values.tolist() == [cut(state) for state in run.states]
    assert (run.seed, run.stop, run.feasible) == (7, "budget", True)
    assert_is_the_stored_train(run.spikes)


def test_the_settings_of_a_stored_run_repeat_it():
    run = neurosa.Result.load(STORED / "run-1.npz")
    again = neurosa.solve(run.problem, **run.settings)
    assert again.solution == run.solution
    assert np.array_equal(again.spikes.pair, run.spikes.pair)


def test_a_stored_checkpoint_resumes(tmp_path):
    saved, _ = raw("checkpoint-1.npz")
    file, seen = shutil.copy(STORED / "checkpoint-1.npz", tmp_path), []
    run = neurosa.solve(neurosa.MaxCut(GRAPH), checkpoint=file, progress=seen.append, **KEYWORDS)
    assert 0 < saved["done"] < seen[0].sweeps <= seen[-1].sweeps == KEYWORDS["sweeps"]
    assert run.stop == "budget"
    assert run.updates > saved["counts"]["updates"]
    # The times in the trace can have come only from the file.
    assert run.trace.seconds[: len(saved["trace"])].tolist() == [row[0] for row in saved["trace"]]
    assert run.value == cut(run.spins) >= saved["trace"][-1][2]


VALUES, WEIGHTS = [9, 7, 6, 5, 4, 3, 8, 2], [6, 5, 5, 3, 2, 2, 7, 1]
KNAPSACK = neurosa.BinaryProgram(
    {(("item", k),): value for k, value in enumerate(VALUES)},
    [neurosa.Constraint({("item", k): w for k, w in enumerate(WEIGHTS)}, upper=14, name="room")],
    maximize=True,
)
BEST_LOAD = max(
    np.dot(x, VALUES) for x in itertools.product((0, 1), repeat=8) if np.dot(x, WEIGHTS) <= 14
)


def test_a_stored_run_with_constraints_and_probes_opens_whole():
    run, (header, _) = neurosa.Result.load(STORED / "run-2.npz"), raw("run-2.npz")
    chosen = [run.solution["item", k] for k in range(8)]
    assert header["version"] == 2 and run.value == np.dot(chosen, VALUES)
    assert run.problem.evaluate(dict.fromkeys(run.solution, 1)).broken == ("room",)
    assert np.array_equal(run.final[0], run.spikes.replay())
    assert run.probes.v_on.shape == (run.spikes.steps, 1)
    assert run.top(1)[0][0] == BEST_LOAD


def test_a_stored_checkpoint_with_adapted_weights_resumes(tmp_path):
    saved, _ = raw("checkpoint-2.npz")
    file, seen = shutil.copy(STORED / "checkpoint-2.npz", tmp_path), []
    run = neurosa.solve(KNAPSACK, checkpoint=file, progress=seen.append, **KEYWORDS)
    assert saved["version"] == 2 and 0 < saved["done"] < seen[0].sweeps
    assert (run.stop, run.value) == ("budget", BEST_LOAD)


@pytest.mark.parametrize("suffix", ["npz", "nwb"])
def test_a_stored_spike_file_with_probes_opens_whole(suffix):
    if suffix == "nwb":
        pytest.importorskip("pynwb")
    train, (header, arrays) = (
        neurosa.SpikeTrain.load(STORED / f"spikes-2.{suffix}"),
        raw("run-2.npz"),
    )
    for name in ("step", "pair", "polarity", "time", "initial", "final"):
        assert np.array_equal(getattr(train, name), arrays[f"spikes.{name}"])
    for name in ("pair", "step", "time", "v_on", "v_off", "mu"):
        np.testing.assert_allclose(getattr(train.probes, name), arrays[f"spikes.probe_{name}"])
    assert (train.probes.labels, train.settings) == ([("item", 0)], header["settings"])


@pytest.mark.parametrize(("source", "version"), [("spikes-1.npz", 1), ("spikes-2.npz", 2)])
def test_only_spikes_with_probes_are_closed_to_a_release_that_would_drop_them(
    source, version, tmp_path
):
    neurosa.SpikeTrain.load(STORED / source).save(tmp_path / "again.npz")
    assert raw(tmp_path / "again.npz")[0]["version"] == version


SHORT = {"sweeps": 20, "seed": 7, "replicas": 2, "merge": False}
CHIP = neurosa.Hardware(4, 9, weight_mismatch=0.1, threshold_mismatch=0.05, seed=3)
CLAUSES, COSTS, XOR = [[1, 2], [-1, 3], [-2], [-3], [4]], [math.inf, 2, 3, 1.5, 4], [1, -4]
TERMS = {("a", "b"): 2, ("a", "b", "c"): -3, ("b", "c", "d", "e"): 1.5}
DENSE = np.triu(np.add.outer(np.arange(256), 2 * np.arange(256)) % 5 - 2, 1)
POINTS = {"a": (0, 0), "b": (3, 4), "c": (6, 0), "d": (3, -1), "e": (1, 7)}


def unsatisfied(x):
    def count(literals):
        return sum(x[abs(literal)] == (literal > 0) for literal in literals)

    costs = (cost for clause, cost in zip(CLAUSES, COSTS, strict=True) if not count(clause))
    return sum(costs) + (count(XOR) % 2 == 0)


def dense_energy(s):
    spins = np.array([s[k] for k in range(256)])
    return spins @ DENSE @ spins + spins.sum()


PROBLEMS = {
    "maxsat": (neurosa.MaxSAT(CLAUSES, weights=COSTS, xors=[XOR]), unsatisfied),
    "products": (
        neurosa.Ising({"a": 1}, TERMS, offset=10),
        lambda s: 10 + s["a"] + sum(w * math.prod(map(s.get, key)) for key, w in TERMS.items()),
    ),
    "dense": (neurosa.Ising(np.ones(256), DENSE), dense_energy),
    "colouring": (
        neurosa.Colouring(nx.wheel_graph(6), 3),
        lambda colour: sum(colour[a] == colour[b] for a, b in nx.wheel_graph(6).edges),
    ),
    "partition": (neurosa.Partition(GRAPH), lambda side: nx.cut_size(GRAPH, side, weight="weight")),
    "tsp": (
        neurosa.TSP.from_points(POINTS),
        lambda tour: sum(math.dist(POINTS[tour[k - 1]], POINTS[tour[k]]) for k in range(5)),
    ),
}
"""One for each way in which format 2 holds a problem, with its value worked out by hand."""


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_stored_run_of_each_kind_of_problem_opens_whole(name):
    (problem, value_of), run = PROBLEMS[name], opened(f"run-2-{name}.npz")
    assert type(run.problem) is type(problem) and list(run.problem.labels) == list(problem.labels)
    assert run.problem._model.digest == problem._model.digest
    assert run.value == pytest.approx(value_of(run.solution))
    assert run.problem.evaluate(run.solution) == (pytest.approx(run.value), True, ())
    if name == "maxsat":
        assert neurosa.Hardware(**run.settings["hardware"]) == CHIP


class Packing(neurosa.CustomProblem):
    def __init__(self):
        super().__init__([("item", k) for k in range(8)], maximize=True)

    def encode(self):
        return IsingModel.from_linear(-np.array(VALUES)).with_rows([WEIGHTS], upper=14)

    def value(self, spins):
        return np.dot(spins > 0, VALUES)

    def decode(self, spins):
        return {"taken": set(np.flatnonzero(spins > 0).tolist()), "mask": spins > 0}


@pytest.mark.parametrize("own", [None, Packing()], ids=["without its class", "with its class"])
def test_a_stored_run_of_a_custom_problem_opens_whole(own):
    run = opened("run-2-custom.npz", problem=own)
    taken = run.solution["taken"]
    assert run.solution["mask"].tolist() == [k in taken for k in range(8)]
    assert run.value == sum(VALUES[k] for k in taken) > 0
    assert (run.feasible, run.broken, run.problem.maximize) == (True, (), True)
    assert list(run.problem.labels) == [("item", k) for k in range(8)]
    assert run.problem._model.digest == Packing()._model.digest
    if own is None:
        with pytest.raises(neurosa.NeuroSAError, match="needs the code of the class Packing"):
            run.top(1)
    else:
        assert run.top(1)[0][0] == BEST_LOAD
