"""Writing and reading round-trips, and damage never escapes as another kind of error."""

import contextlib
import io
import itertools
import json

import networkx as nx
import numpy as np
import pytest
import scipy.sparse
from format_samples import EDGES, SAMPLES, edges_of, value_of
from hypothesis import given, settings
from hypothesis import strategies as st

import neurosa
from neurosa.formats.writers import write

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

NUMBERS = st.integers(-5, 5) | st.floats(-1e12, 1e12)
NAMES = st.text('ab1 ,;|\t\n"#%é漢', min_size=1, max_size=4).filter(lambda s: s == s.strip())


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("files")


@st.composite
def graphs(draw, labels):
    graph = nx.empty_graph(draw(labels))
    for a, b in itertools.combinations(graph, 2):
        if draw(st.booleans()):
            graph.add_edge(a, b, weight=draw(NUMBERS))
    return graph


@pytest.mark.parametrize("name", ["g.gset", "g.txt.gz", "g.dimacs.xz", "g.csv.bz2"])
@given(graph=graphs(st.integers(1, 6).map(lambda n: range(1, n + 1))))
def test_numbered_graphs_round_trip(folder, name, graph):
    problem = neurosa.MaxCut(graph)
    write(problem, folder / name)
    again = neurosa.load(folder / name)
    assert (list(again.labels), edges_of(again)) == (list(graph), edges_of(problem))


@given(graphs(st.lists(NAMES, max_size=4, unique=True).map(lambda names: ["z", *names])))
def test_labels_round_trip_through_csv(folder, graph):
    problem = neurosa.MaxCut(graph)
    write(problem, folder / "g.csv")
    again = neurosa.load(folder / "g.csv")
    assert (set(again.labels), edges_of(again)) == (set(graph), edges_of(problem))


@given(st.lists(NUMBERS, min_size=3, max_size=3))
def test_vertex_weights_round_trip_through_dimacs(folder, weights):
    write(neurosa.Clique(nx.path_graph(3), weights=weights), folder / "g.clq")
    assert neurosa.load(folder / "g.clq")._vertex_weights.tolist() == weights


@given(st.lists(st.integers(-9, 9), min_size=9, max_size=9), st.booleans())
def test_models_round_trip(folder, entries, maximize):
    q = np.reshape(entries, (3, 3)) / 8
    qubo, ising = neurosa.QUBO(q, maximize=maximize), neurosa.Ising(q[0], np.triu(q, 1))
    maxcut = neurosa.MaxCut(np.triu(q, 1))
    for problem, name, keywords, sign in (
        (qubo, "q.qubo", {}, 1),
        (qubo, "q.csv", {"problem": "qubo", "maximize": maximize}, 1),
        (ising, "i.csv", {"problem": "ising"}, 1),
        (maxcut, "m.qubo", {}, -1),
    ):
        write(problem, folder / name)
        again = neurosa.load(folder / name, **keywords)
        assert again.maximize == (problem.maximize and sign > 0)
        for bits in itertools.product((0, 1), repeat=3):
            assert value_of(again, bits) == sign * value_of(problem, bits)


def test_convert(cli, tmp_path):
    (tmp_path / "roads.csv").write_text(SAMPLES["csv"])
    status, out, _ = cli("convert", tmp_path / "roads.csv", tmp_path / "roads.col")
    assert (status, "4 vertices, 5 edges" in out) == (0, True)
    assert edges_of(neurosa.load(tmp_path / "roads.col")) == EDGES
    assert cli("convert", tmp_path / "roads.col", "-", "--to", "gset")[1] == SAMPLES["gset"]
    status, _, error = cli("convert", "G11", tmp_path / "g.dat")
    assert (status, "--to" in error) == (2, True)
    status, _, error = cli("convert", "G11", tmp_path / "g.gset", "--problem", "qubo")
    assert (status, "holds graphs" in error) == (2, True)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["roads.col", "roads.csv"]


def _binary(save, matrix):
    save(file := io.BytesIO(), matrix)
    return file.getvalue()


PATH = nx.Graph([(1, 2, {"weight": 3}), (2, 3)])
ORIGINALS = {name: text.encode() for name, text in SAMPLES.items()} | {
    "gml": _binary(lambda file, g: nx.write_gml(g, file), PATH),
    "gexf": _binary(lambda file, g: nx.write_gexf(g, file), PATH),
    "pajek": _binary(lambda file, g: nx.write_pajek(g, file), PATH),
    "adjlist": b"a 2\nb {'weight': 2}\nc {}\nb 0\n",
    "graph6": nx.to_sparse6_bytes(PATH),
    "json": json.dumps(nx.node_link_data(PATH, edges="links")).encode(),
    "points": b"name,x,y\na,0,0\nb,3,0\nc,3,4\n",
    "wcnf": b"p wcnf 3 2 9\n9 1 -2 0\n4 3 0\n",
    "npy": _binary(np.save, np.ones((3, 3))),
    "npz": _binary(scipy.sparse.save_npz, scipy.sparse.csr_array(np.ones((3, 3)))),
}
JUNK = st.binary(max_size=2) | st.sampled_from(
    [b"", *b'0 1 -1 . , ; " # e p nan inf 1e999 1e99 99999999999999999999 \xc2\xb2'.split()]
    + [b"\n", b" ", b"\t"]
)
EDITS = st.lists(
    st.tuples(st.integers(0, 999), st.sampled_from([0, 1, 1, 3, 9, 999]), JUNK),
    min_size=1,
    max_size=3,
)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", ORIGINALS)
@settings(max_examples=30)
@given(edits=EDITS, named=st.booleans(), kind=st.sampled_from([None, None, "qubo", "tsp", "mis"]))
def test_damage_loads_or_is_refused(folder, name, edits, named, kind):
    data = ORIGINALS[name]
    for place, length, junk in edits:
        place %= len(data) + 1
        data = data[:place] + junk + data[place + length :]
    (folder / "damaged").write_bytes(data)
    with contextlib.suppress(neurosa.NeuroSAError):
        problem = neurosa.load(folder / "damaged", problem=kind, format=name if named else None)
        assert problem.notes[0].startswith("read as")
