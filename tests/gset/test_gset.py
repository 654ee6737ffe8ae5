import csv
from itertools import islice

import networkx as nx
import numpy as np
import pytest

import neurosa
from neurosa.gset import GSET, NEUROBENCH, rudy


def test_stream_has_the_graphbase_check_values():
    assert next(rudy.stream(-314159)) == 119318998
    values = list(islice(rudy.stream(8001), 1000))
    assert [values[k] for k in (0, 53, 54, 999)] == [1414150523, 980459474, 256494972, 1914711406]


@pytest.fixture(scope="module")
def graphs():
    return {name: neurosa.load(name) for name in GSET}


def test_every_graph_matches_its_digest(graphs):
    assert len(graphs) == 71


def test_a_wrong_digest_is_noticed(monkeypatch):
    monkeypatch.setitem(GSET, "G11", GSET["G11"]._replace(recipe="torus 100 8 signs 1"))
    with pytest.raises(neurosa.NeuroSAError, match="digest"):
        neurosa.load("G11")


def test_every_graph_equals_the_published_file(reference_data, graphs):
    for name, problem in graphs.items():
        path = reference_data / "gset" / f"{name}.txt"
        rows = np.loadtxt(path, skiprows=1, dtype=int)
        rows[:, :2].sort(axis=1)
        i, j, weight = problem._graph.edges
        assert len(problem.labels) == int(path.read_text().split(maxsplit=1)[0])
        assert np.array_equal(np.c_[i + 1, j + 1, weight], rows[np.lexsort(rows.T[::-1])]), name


def test_reference_values_equal_the_published_ones(reference_data):
    with open(reference_data / "gset" / "catalogue.csv") as file:
        for row in csv.DictReader(file):
            paper = int(row["neurosa_paper"]) if row["neurosa_paper"] else None
            assert GSET[row["name"]][1:3] == (int(row["best_known"]), paper)
    with open(reference_data / "neurobench.csv") as file:
        rows = list(csv.reader(file))[1:]
    assert {row[0]: (int(row[4]), int(row[5])) for row in rows} == NEUROBENCH


@pytest.mark.parametrize(
    ("size", "density", "seed"),
    [(1, 0.5, 0), (10, 0.01, 0), (8, 1, 2), (16, 0.9, 1), (250, 0.25, 4), (999, 0.013, 2**40)],
)
def test_workloads_equal_networkx(size, density, seed):
    graph = neurosa.load(f"mis-{size}-{density}-{seed}").graph
    expected = nx.gnm_random_graph(size, int(0.5 * density * size**2), seed=seed)
    assert list(graph) == list(expected)
    assert set(map(frozenset, graph.edges)) == set(map(frozenset, expected.edges))


@pytest.mark.parametrize(
    ("name", "message"),
    [("G68", "G1 to G67"), ("mis-99999999999-0.1-0", "limit"), ("mis-10-2-0", "at most 1")],
)
def test_a_bad_name_is_refused(name, message):
    with pytest.raises(neurosa.NeuroSAError, match=message):
        neurosa.load(name)
