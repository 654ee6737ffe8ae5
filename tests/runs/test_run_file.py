import dataclasses
import datetime
import fractions
import json
import uuid
from itertools import permutations

import networkx as nx
import numpy as np
import pytest

import neurosa
from neurosa import NeuroSAError, Result
from neurosa.storage.files import read_archive, write_archive
from neurosa.storage.labels import pack_labels, unpack_labels

LABELS = [("a", (1, 2)), "1", 1, np.int64(7), frozenset({3}), -0.5]


def weighted_graph():
    graph = nx.relabel_nodes(nx.wheel_graph(6), dict(enumerate(LABELS)))
    for k, edge in enumerate(graph.edges):
        graph.edges[edge]["weight"] = 0.1 + k
    nx.set_node_attributes(graph, dict(zip(LABELS, range(1, 7), strict=True)), "weight")
    return graph


def couplings():
    pairs = {(a, b): weight for a, b, weight in weighted_graph().edges(data="weight")}
    return pairs | {("1", "1"): -3.5, (1, "1"): -2.0}


PROBLEMS = {
    "maxcut": lambda: neurosa.MaxCut(weighted_graph()),
    "mis": lambda: neurosa.IndependentSet(weighted_graph(), penalty=9),
    "cover": lambda: neurosa.VertexCover(weighted_graph()),
    "clique": lambda: neurosa.Clique(weighted_graph()),
    "partition": lambda: neurosa.Partition(weighted_graph(), penalty=0.5),
    "tsp": lambda: neurosa.TSP({(a, b): k for k, (a, b) in enumerate(permutations(LABELS, 2))}),
    "qubo": lambda: neurosa.QUBO(couplings(), maximize=True),
    "ising": lambda: neurosa.Ising({"1": 0.3, "alone": -1}, couplings()),
    "named": lambda: neurosa.load("mis-10-0.25-0"),
    "empty graph": lambda: neurosa.MaxCut(nx.Graph()),
    "empty ising": lambda: neurosa.Ising(),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_result_comes_back_whole(name, tmp_path):
    result = neurosa.solve(PROBLEMS[name](), sweeps=20, seed=2**64 - 1, record=True)
    result.stats.update(load=np.arange(6).reshape(3, 2), share=np.float32(0.5))
    result.save(tmp_path / "run.npz")
    back = Result.load(tmp_path / "run.npz")

    for field in dataclasses.fields(Result):
        if field.name not in ("problem", "spikes"):
            np.testing.assert_equal(getattr(back, field.name), getattr(result, field.name))
    np.testing.assert_equal(vars(back.spikes), vars(result.spikes))
    assert type(back.value) is type(result.value) and type(back.problem) is type(result.problem)
    for attribute in ("labels", "name", "best_known", "notes", "maximize"):
        assert repr(getattr(back.problem, attribute)) == repr(getattr(result.problem, attribute))
    again = neurosa.solve(back.problem, **back.settings)
    assert again.value == result.value and np.array_equal(again.spikes.pair, result.spikes.pair)


def test_pairs_are_labelled_where_they_are_not_the_vertices():
    tour = neurosa.solve(PROBLEMS["tsp"](), sweeps=20, record=True)
    chosen = [tour.spikes.labels[k] for k in np.flatnonzero(tour.spins > 0)]
    assert {stop: city for city, stop in chosen} == dict(enumerate(tour.solution[1:], 1))

    graph = nx.disjoint_union(nx.path_graph(1100), nx.complete_graph(4))
    clique = neurosa.solve(neurosa.Clique(graph), sweeps=5, record=True)
    assert clique.spikes.labels == [1100, 1101, 1102, 1103]


def test_labels_keep_their_types():
    labels = [None, True, 2**70, float("inf"), "\ud800", b"\0a", (), 1 + 2j, uuid.UUID(int=5)]
    labels += [np.uint8(9), np.float32(0.1), np.str_("ab"), np.str_(""), np.datetime64("2020-01")]
    labels += [datetime.date(2020, 1, 2), datetime.datetime(2020, 1, 2, 3), datetime.time(1, 2)]
    labels += [fractions.Fraction(1, 3), tuple(labels), frozenset({(1, "a")})]
    assert repr(unpack_labels(json.loads(json.dumps(pack_labels(labels))))) == repr(labels)


def test_labels_of_a_private_class_stay_distinct_as_text():
    class Town:
        def __str__(self):
            return "town"

    with pytest.warns(UserWarning, match="Town are saved as text"):
        assert unpack_labels(pack_labels([Town(), Town(), 3])) == ["town #0", "town #1", 3]


def test_foreign_and_damaged_files_are_refused(tmp_path):
    path = tmp_path / "run.npz"
    result = neurosa.solve(PROBLEMS["maxcut"](), sweeps=5, record=True)
    result.save(path)
    whole, (header, arrays) = path.read_bytes(), read_archive(path, "run", 3)
    for spoil, cause in [
        (lambda: path.write_bytes(whole[:-40]), "cut short"),
        (lambda: np.savez(path, neurosa=np.array([{}], object)), "not a neurosa run file"),
        (lambda: result.spikes.save(path), "is a neurosa spikes file"),
        (lambda: write_archive(path, "run", 1, header | {"version": 99}, arrays), "newer neurosa"),
        (lambda: write_archive(path, "run", 1, header, {}), "not a neurosa run file"),
        (
            lambda: write_archive(
                path, "run", 1, header, arrays | {"problem.j": arrays["problem.j"] + 9}
            ),
            "not a neurosa run file",
        ),
    ]:
        spoil()
        with pytest.raises(NeuroSAError, match=cause):
            Result.load(path)


@pytest.mark.parametrize(
    ("mistake", "advice"),
    [
        (lambda run, folder: run.save(folder / "run.nwb"), "result.spikes.save"),
        (lambda run, folder: Result.load(folder / "spikes.csv"), "SpikeTrain.load"),
        (lambda run, folder: run.spikes.save(folder / "no" / "x.npz"), "there is no folder"),
        (lambda run, _: neurosa.solve(run.problem, weight_bits=4), r"Hardware\(weight_bits="),
    ],
)
def test_a_likely_mistake_is_told_the_right_call(mistake, advice, tmp_path):
    run = neurosa.solve(neurosa.MaxCut([(0, 1)]), sweeps=5, seed=1, record=True)
    run.spikes.save(tmp_path / "spikes.csv")
    with pytest.raises(NeuroSAError, match=advice):
        mistake(run, tmp_path)
