"""Graphs as networkx and other tools write them: each edge and weight is used, noted or refused."""

import io
import itertools
import json

import networkx as nx
import numpy as np
import pytest
import scipy.io
from format_samples import edges_of, loader, value_of
from hypothesis import given, settings
from hypothesis import strategies as st

from neurosa import NeuroSAError
from neurosa.errors import LimitError

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    return loader(tmp_path_factory.mktemp("graphs"))


def written(write, graph):
    write(graph, file := io.BytesIO())
    return file.getvalue()


def write_json(graph, file, edges="links"):
    file.write(json.dumps(nx.node_link_data(graph, edges=edges)).encode())


def write_tabbed(graph, file):
    nx.write_edgelist(graph, file, delimiter="\t")


def labels(alphabet):
    words = st.text(alphabet, max_size=3).map(lambda word: f"v{word}".strip())
    return st.lists(words, min_size=2, max_size=5, unique=True)


INTEGERS = st.lists(st.integers(-3, 2**40), min_size=2, max_size=5, unique=True)
TUPLES = st.lists(st.tuples(*[st.integers(-1, 2)] * 2), min_size=2, max_size=5, unique=True)
WORDS = labels("aé漢#%=-.<&'\\") | st.just(["#a", "#b", "c", "007"]) | INTEGERS | TUPLES
PHRASES = WORDS | labels("a ,;|{[")
WEIGHTS = st.integers(-(2**40), 2**40) | st.floats(-1e30, 1e30) | st.sampled_from([0, 1e-40])
# The writer, the labels that it can tell apart, and whether it keeps weights and lone vertices.
WRITERS = {
    "graphml": (nx.write_graphml, PHRASES | labels('"a'), True, True),
    "gexf": (nx.write_gexf, PHRASES | labels('"a'), True, True),
    "gml": (lambda g, file: nx.write_gml(g, file, str), PHRASES | labels('"a'), True, True),
    "json": (write_json, PHRASES | labels('"a\n'), True, True),
    "pajek": (nx.write_pajek, PHRASES, True, True),
    "adjlist": (nx.write_adjlist, WORDS, False, True),
    "multiline": (nx.write_multiline_adjlist, PHRASES, True, True),
    "edgelist": (nx.write_edgelist, WORDS, True, False),
    "tabbed": (write_tabbed, PHRASES, True, False),
}


@pytest.mark.parametrize("name", WRITERS)
@settings(max_examples=15)
@given(data=st.data())
def test_what_networkx_writes_comes_back_the_same(load, name, data):
    write, names, weighted, lone = WRITERS[name]
    graph = nx.empty_graph(data.draw(names))
    for k, pair in enumerate(itertools.combinations(graph, 2)):
        if not k or data.draw(st.booleans()):
            graph.add_edge(*pair, weight=data.draw(WEIGHTS) if weighted else 1)
    again = load(written(write, graph)).graph

    def text(label):  # GML writes a tuple without its spaces
        return str(label).replace(", ", ",")

    def edges(of):
        return {frozenset((text(a), text(b))): w for a, b, w in of.edges(data="weight")}

    assert edges(again) == edges(graph)
    assert set(map(text, again)) == {text(v) for v in graph if lone or graph.degree(v)}
    if all(isinstance(vertex, int) for vertex in graph):
        assert set(again) <= set(graph)


@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
def test_weighted_edge_lists_of_tuples(load, delimiter):
    graph = nx.grid_graph((2, 2, 3))
    nx.set_edge_attributes(graph, {e: k - 0.5 for k, e in enumerate(graph.edges)}, "weight")
    nx.write_weighted_edgelist(graph, file := io.BytesIO(), delimiter=delimiter)
    expected = {tuple(sorted(map(str, e[:2]))): e[2] for e in graph.edges(data="weight")}
    assert edges_of(load(file.getvalue())) == expected


@pytest.mark.parametrize("size", [3, 9, 70])
def test_graph6_and_sparse6(load, size):
    graph = nx.gnp_random_graph(size, 0.4, seed=size)
    for content, name in (
        (nx.to_graph6_bytes(graph), "data"),
        (nx.to_graph6_bytes(graph, header=False), "data"),
        (nx.to_sparse6_bytes(graph), "data"),
        (nx.to_sparse6_bytes(graph, header=False), "g.s6"),
    ):
        assert nx.utils.edges_equal(load(content, name).graph.edges, graph.edges)
    both = nx.to_graph6_bytes(nx.empty_graph(4)) + nx.to_graph6_bytes(graph)
    assert len(load(both, instance=2).labels) == size
    with pytest.raises(LimitError):
        load(":~~~~~~~~\n", "g.s6")


DIRECTED = (nx.write_graphml, nx.write_gexf, nx.write_gml, nx.write_pajek, write_json)


@pytest.mark.parametrize("write", DIRECTED)
def test_direction_and_parallel_edges(load, write):
    roads = nx.DiGraph()
    roads.add_weighted_edges_from((a, b, 1) for a, b in ("ab", "bc", "ca"))
    roads.add_weighted_edges_from((a, b, 9) for a, b in ("ba", "cb", "ac"))
    content = written(write, roads)
    assert load(content, problem="tsp")._cities.distances.tolist() == [
        [0, 1, 9],
        [9, 0, 1],
        [1, 9, 0],
    ]
    assert value_of(load(content, problem="qubo"), [1, 1, 0]) == 10
    with pytest.raises(NeuroSAError, match="--repeats"):
        load(content)
    parallel = nx.MultiGraph()
    parallel.add_weighted_edges_from([("a", "b", 2), ("b", "a", 2), ("a", "b", 7)])
    content = written(write, parallel)
    assert edges_of(load(content)) == {("a", "b"): 11}
    assert edges_of(load(content, repeats="max")) == {("a", "b"): 7}
    assert load(content, problem="tsp")._cities.distances[0, 1] == 2


@pytest.mark.parametrize("write", [*DIRECTED[:3], write_json, nx.write_edgelist])
def test_another_attribute_is_noted_and_can_be_the_weight(load, write):
    content = written(write, nx.Graph([("a", "b", {"toll": 4.0}), ("b", "c", {"toll": 2.5})]))
    assert '"toll"' in " ".join(load(content).notes)
    assert edges_of(load(content, weights="toll")) == {("a", "b"): 4, ("b", "c"): 2.5}
    with pytest.raises(NeuroSAError, match='did you mean "toll"'):
        load(content, weights="tol")


@pytest.mark.parametrize("write", [*DIRECTED[:3], write_json])
def test_vertex_weights_and_damage(load, write):
    graph = nx.path_graph("ab")
    nx.set_node_attributes(graph, {"a": 2, "b": 5}, "weight")
    content = written(write, graph)
    assert load(content, problem="mis")._vertex_weights.tolist() == [2, 5]
    for kept in range(30, len(content) - 2, 23):
        with pytest.raises(NeuroSAError):
            load(content[:kept])


PATH = {(1, 2): 5, (2, 3): 1}
ABC = {("a", "b"): 1, ("a", "c"): 1, ("b", "c"): 1}
BANNER = "%%MatrixMarket matrix coordinate "


@pytest.mark.parametrize(
    ("name", "content", "expected", "note"),
    [
        ("g.net", "*Vertices 3\n*Arcs\n*Edges\n1 2 5 c Red\n2 3\n", PATH, "follows"),
        ("g", '% x\n*vertices 3\n1 a\n2 "b" 0 1\n3 c\n*Edgeslist\n1 2 3\n2 3\n', ABC, "places"),
        ("g", "*Vertices 3\n1 a\n2 a\n*Matrix\n0 5 0\n5 0 1\n0 1 0\n", PATH, "repeated"),
        (
            "g",
            'Creator "x" graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 value 3 ]\n'
            "edge [ source 2 target 1 ] ]",
            {(1, 2): 1},
            '"value"',
        ),
        (
            "g",
            '<gexf xmlns="http://gexf.net/1.3"><graph><nodes><node id="1"/><node id="2"/></nodes>'
            '<edges><edge source="1" target="2" weight="4"/></edges></graph></gexf>',
            {(1, 2): 4},
            "GEXF",
        ),
        (
            "g",
            '{"nodes": [{"name": "a"}, {}], "links": [{"source": 0, "target": 1}]}',
            {(0, 1): 1},
            '"name"',
        ),
        ("g.adjlist", "# towns\na b c\nb c\n", ABC, "1 comment"),
        ("g.sif", "a binds b c\nb cuts c\n", ABC, '"binds", "cuts"'),
        ("g", "1 2 {'cost': np.float64(5.0), 'x': {'cost': 9}}\n2 3 {}\n", PATH, '"cost"'),
        ("g", '1 2 {"note": "a, b: c", "weight": 5}\n2 3 {"weight": 1}\n', PATH, '"note"'),
        ("g", "#x #y\ny #x\n", {("#x", "#y"): 1, ("#x", "y"): 1}, ""),
        ("g", "a b\n#x b\nb c\nc a\n", ABC, "line 2 looks like a row"),
        ("g", "a b red\na c red\nb c blue\n", ABC, "not used: column 3"),
        ("g", "1 2 5 1999\n2 3 1 2001\n", PATH, "not used: column 4"),
        ("g", "from,to,kind\na,b,x\na,c,y\nb,c,z\n", ABC, 'not used: "kind"'),
        ("g", "x,y z 5\nz w 1\n", {("x,y", "z"): 5, ("w", "z"): 1}, "spaces"),
        ("g.mtx", "3 3 2\n2 1 5\n3 2 1\n", PATH, 'no "%%MatrixMarket"'),
        ("g.edges", f"{BANNER}real symmetric\n% 4 4 2\n2 1 5\n3 2 1\n", PATH, "comment on line 2"),
        ("g", f"{BANNER}unsigned-integer general\n% 3 3 2\n3 3 2\n1 2 5\n2 3 1\n", PATH, ""),
        ("g", "p edge 3 2\nd 2 L2\nv 1 4\nv 2 0\nx N 3\ne 1 2 5\ne 2 3 1\n", PATH, "d, v, x"),
        ("g", "3 2 11 2\n1 1 2 5\n2 2 1 5 3 1\n3 3 2 1\n", PATH, None),
    ],
    ids=lambda value: str(value)[:12],
)
def test_dialects(load, name, content, expected, note):
    problem = load(content, name, **{"weights": 2} if note is None else {})
    assert edges_of(problem) == expected and (note or "") in " ".join(problem.notes)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("g", '<?xml version="1.0"?><network><graph/></network>', 'root element "network"'),
        ("g", '<graph xmlns="http://www.cs.rpi.edu/XGMML"><node id="1"/></graph>', "XGMML"),
        ("g", "<html><body>Not found</body></html>", '"html"'),
        ("g", '<graphml><edge source="a" target="b"/><graph/></graphml>', "not inside a graph"),
        ("g", '<!DOCTYPE g [<!ENTITY a "b">]><gexf/>', "entities"),
        ("g", "digraph roads {\n a -> b\n}\n", "DOT"),
        ("g", '{"elements": []}', "node-link"),
        ("g", '{"nodes": [{"id": "a"}], "edges": [{"source": "a", "target": 0}]}', "no node's id"),
        ("g", "*Vertices 2\n*Edges\n1 2 heavy\n", 'line 3: the weight "heavy"'),
        ("g", "*Vertices 2\n*Edges\n1 3\n", "line 3: expected a vertex from 1 to 2"),
        ("g", "*Vertices 2\n*Edges\n*Partition\n1\n2\n", "line 3: the section"),
        ("g", "Old Town New Town {}\n", "line 1: .* spaces"),
        ("g", "Old Town Long Beach 3\nSan Jose Palo Alto 4\n", "line 1: .* in quotes"),
        ("g", "a b c\nb c d\n", "--format adjlist"),
        ("g", "a binds b\na binds c\n", "--format sif"),
        ("g", "a b road 3\nb c road 4\n", "--weights"),
        ("g", "1 2 {'weight': 'much'}\n", 'line 1: the weight "much"'),
        ("g", "2 1 10 2\n1 1 2\n2 2 1\n", "2 weights; pass --weights"),
        ("g.csv", "town,Ely,Hull\n", "no rows"),
        ("g.csv", "source,target\n", "no rows"),
    ],
    ids=lambda value: str(value)[:16],
)
def test_refusals_name_their_cause(load, name, content, message):
    with pytest.raises(NeuroSAError, match=message):
        load(content, name)


def test_a_table_may_start_with_a_tag(load):
    assert edges_of(load("<b>x</b>,<i>y</i>,2\n")) == {("<b>x</b>", "<i>y</i>"): 2}


@pytest.mark.parametrize("symmetry", ["general", "symmetric"])
def test_matrix_market_adds_repeats_as_scipy_does(load, symmetry):
    content = f"{BANNER}real {symmetry}\n3 3 5\n2 1 3\n2 1 3\n3 3 1\n3 2 4\n3 2 -4\n"
    q, problem = scipy.io.mmread(io.StringIO(content)).toarray(), load(content, problem="qubo")
    for x in map(np.array, itertools.product((0, 1), repeat=3)):
        assert value_of(problem, x) == x @ q @ x
    assert edges_of(load(content, problem="maxcut")) == {(1, 2): 6}


def test_several_weights_to_a_vertex_and_v_lines(load):
    content = "2 1 10 3\n4 5 6 2\n7 8 9 1\n"
    assert load(content, problem="mis", weights=2)._vertex_weights.tolist() == [5, 8]
    assert load(content, problem="mis", weights="none")._vertex_weights.tolist() == [1, 1]
    weighted = load("p edge 2 1\nv 1 4\nv 2 6\ne 1 2\n", problem="cover")
    assert weighted._vertex_weights.tolist() == [4, 6]
    assert "play no part" in " ".join(load("p edge 2 1\nn 1 4\ne 1 2\n").notes)


def test_a_col_file_as_a_colouring(load):
    triangle = "p edge 3 3\ne 1 2\ne 2 3\ne 1 3\n"
    assert load(triangle, "g.col", problem="colouring").evaluate({1: 0, 2: 1, 3: 2}).value == 3
    assert load(triangle, "g.col", colours=2).evaluate({1: 0, 2: 1, 3: 0})[:2] == (1, True)
    assert "--problem colouring" in " ".join(load(triangle, "g.col").notes)
    with pytest.raises(NeuroSAError, match="not to mis"):
        load(triangle, problem="mis", colours=2)


def test_the_arcs_of_dimacs_have_a_direction(load):
    assert load("p sp 2 2\na 1 2 3\na 2 1 8\n", problem="tsp")._cities.distances.tolist() == [
        [0, 3],
        [8, 0],
    ]
