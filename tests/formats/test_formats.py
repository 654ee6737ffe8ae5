"""One small graph in every format, as people save it; and each format's own quirks."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import networkx as nx
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from format_samples import EDGES, SAMPLES, edges_of, loader, value_of

import neurosa
from neurosa import NeuroSAError
from neurosa.errors import LimitError
from neurosa.formats import unpack


@pytest.fixture
def load(tmp_path):
    return loader(tmp_path)


def zipped(members):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return packed.getvalue()


def tarred(data):
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w") as archive:
        member = tarfile.TarInfo("folder/graph")
        member.size = len(data)
        archive.addfile(member, io.BytesIO(data))
    return packed.getvalue()


def saved(save, *arrays, **named):
    save(file := io.BytesIO(), *arrays, **named)
    return file.getvalue()


PACKERS = [gzip.compress, bz2.compress, lzma.compress, lambda data: zipped({"graph": data})]
SAVINGS = {
    "clean": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf16": lambda text: text.encode("utf-16"),
    "utf16 unmarked": lambda text: text.encode("utf-16-be"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "blank lines": lambda text: "\n" + text.replace("\n", " \n\n"),
    "tar.gz": lambda text: gzip.compress(tarred(text.encode())),
    **{
        f"packed {k}": lambda text, pack=pack: pack(text.encode()) for k, pack in enumerate(PACKERS)
    },
}
GRAPHS = ["gset", "dimacs", "metis", "mtx", "edges", "csv", "matrix", "graphml"]


@pytest.mark.parametrize("saving", SAVINGS)
def test_every_format_is_recognised_however_it_is_saved(load, saving):
    for name, text in SAMPLES.items():
        problem = load(SAVINGS[saving](text), **{"problem": "qubo"} if name == "biqmac" else {})
        if name in GRAPHS:
            assert edges_of(problem) == EDGES, name
        elif name == "tsplib":
            assert problem._cities.distances.tolist() == [[0, 3, 5], [3, 0, 4], [5, 4, 0]]
        else:
            assert (value_of(problem, [1, 1, 0]), problem.maximize) == (7, name == "orlib"), name


@pytest.mark.parametrize("top", ["Roads of the north\n\n", "# café\n% 1 2 3\n"])
@pytest.mark.parametrize("name", GRAPHS[:-1])
def test_titles_and_comments(load, name, top):
    assert edges_of(load((top + SAMPLES[name]).encode("cp1252"))) == EDGES


@pytest.mark.parametrize("name", [name for name in SAMPLES if name not in ("edges", "csv")])
def test_a_file_that_is_cut_short_is_refused(load, name):
    lines = SAMPLES[name].replace("EOF\n", "").splitlines(keepends=True)
    for kept in range(len(lines)):
        with pytest.raises(NeuroSAError):
            load("".join(lines[:kept]), format=name)
    if name != "matrix":
        with pytest.raises(NeuroSAError, match="cut short"):
            load("".join(lines[:-1]), "data.graph" if name == "metis" else "data")


@pytest.mark.parametrize("pack", PACKERS)
def test_archives_that_are_cut_short_or_too_large(load, monkeypatch, pack):
    data = pack(SAMPLES["edges"].encode())
    for kept in range(6, len(data), 3):
        with pytest.raises(NeuroSAError, match="cut short"):
            load(data[:kept])
    monkeypatch.setattr(unpack, "_KEPT_BYTES", 10)
    assert edges_of(load(data)) == EDGES
    monkeypatch.setattr(unpack, "MAX_BYTES", 10_000)
    with pytest.raises(LimitError):
        load(pack(b"1 2\n" * 10_000))


def test_standard_input(monkeypatch):
    packed = io.BytesIO(gzip.compress(SAMPLES["dimacs"].encode()))
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(packed))
    problem = neurosa.load("-", problem="cover")
    assert (problem.kind, problem.notes[0]) == ("cover", "read as DIMACS (gzip)")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("3 2\n1 2 1\n2 x 1\n", 'data, line 3: "x" is not a number'),
        ("3 2\n1 2 1\n\n2 3 nan\n", "line 4: NaN"),
        ("3 3\n1 2 1\n2 3\n1 3 1\n", 'line 3: expected "i j weight"'),
        (
            "3 2\n1 2 1\n2 4 1\n",
            "line 3: vertex 4 is outside 1..3, the range in the header on line 1",
        ),
        ("3 2\n0 2 1\n2 3 1\n", "line 2: vertex 0 .* --base"),
        ("3 1\n1 2 1\n2 3 1\n", "line 3: there are 2 entries"),
        ("3 1\n1 2.5 1\n", "line 2: vertex 2.5 is not a whole"),
        ("99999999999 1\n1 2 1\n", "line 1: the header has 99,999,999,999 vertices; the limit"),
        ("c\np edge 5 99999999999\n", "line 2: .* edges; the limit"),
        ("DIMENSION: 5000\n", "5,000 cities; the limit"),
        ("2 2\n1 1 3\n1 2 1\n", "line 2: .* --problem qubo or --problem maxcut"),
        ("1 2 3\n2 3 1\n2 1 4\n", "line 3: .* on line 1; pass --repeats"),
        ("2\n2 1\n1 1 1\n2 1\n1 2 1\n", "2 problems; choose with --instance"),
        ("person,friend\nAnn,Bob\n", "--header or --no-header"),
        ("from,to,km,hours\na,b,1,2\n", "--weights"),
        ("from\tto\tweight\na\tb\t1,200\n", "line 2: .* --decimal"),
        ("a;b;1.200\nb;c;3\n", "line 1: .* --decimal"),
        ("a,b,1\nb,c,\nc,d,2\n", "line 2: a number is missing"),
        ("a,b,1\nb,c,2,5\nc,d,2\n", "line 2: expected 3 cells"),
        ('a,b,1\n"b,c,2\nc,d,2\n', "line 2: a quotation mark"),
        ("0 1 2\n1 0 3\n2 3 0\n", "--format matrix"),
        ("# Nodes: 3 Edges: 3\n1 2\n2 3\n", "cut short"),
        ("20 40\n" + "".join(f"{k} {k + 1}\n" for k in range(1, 15)), "cut short"),
        ('<!DOCTYPE g [<!ENTITY a "b">]><graphml/>', "entities"),
        (saved(np.save, np.array([[2, 1], [1, 0]])), "--problem qubo or --problem maxcut"),
        ("from,to\n1,2\n#N/A,3\n", 'line 3: "#N/A" is not a vertex'),
        ("1 2\n2 3\n3 NaN\n", 'line 3: "NaN" is not a vertex'),
        ("", "empty"),
        (bytes(range(9)) * 9, "neither text"),
        (zipped({"[Content_Types].xml": ""}), "CSV"),
        (saved(np.save, np.array([[None]])), "pickled"),
        (saved(np.save, np.ones((3, 3)))[:-1], "cut short"),
        (saved(np.save, np.ones((3, 2))), "square"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_mistakes_and_doubts_are_named(load, content, message):
    with pytest.raises(NeuroSAError, match=message):
        load(content)


def test_the_line_of_a_fault_far_into_a_file(load):
    rows = [f"{k} {k + 1} 1" for k in range(1, 30_000)]
    rows[25_000] = "1 2 -"
    for header in ("30000 29999", "from to weight"):
        with pytest.raises(NeuroSAError, match="line 25002:"):
            load("\n".join([header, *rows]))


AB = {("a", "b"): 1.5, ("b", "c"): 1200}


@pytest.mark.parametrize(
    ("content", "keywords", "expected"),
    [
        ("Roads,,\n,,\nWEIGHT ,Note,To,From\n1.5,x,b,a\n1200,,c,b\n", {}, AB),
        ("sep=;\nvon;nach;Länge\na;b;1,5\nb;c;1.200\nTotal;;1.201,5\n", {}, AB),
        ('km,one,other\n1.5,a,b\n"1,200", b ,c\n,,\n', {}, AB),
        (",source,target,weight\n0,a,b,1.5\n1,b,c,1200\n", {}, AB),
        ("a b 1,5\nb c 1200\n", {}, AB),
        ("a b {'weight': 1.5}\nb c {'weight': 1200}\n", {}, AB),
        ("from,to,km,hours\na,b,7,1.5\nb,c,7,1200\n", {"weights": "Hours"}, AB),
        (",a,b,c\na,0,1.5,0\nb,1.5,0,1200\nc,0,1200,0\n", {}, AB),
        ("a,b,1\nb,a,0.5\nb,c,1200\n", {"repeats": "sum"}, AB),
        ("a,b,9\nb,a,1.5\nb,c,1200\n", {"repeats": "last"}, AB),
        ("u v\nv w\n", {}, {("u", "v"): 1, ("v", "w"): 1}),
        ("one,other\nb,c\n", {"header": True}, {("b", "c"): 1}),
        ('#a,#b\n#b,"x,\ny"\n', {}, {("#a", "#b"): 1, ("#b", "x,\ny"): 1}),
        ("é,a\ne\u0301,b\n", {"header": False}, {("a", "é"): 1, ("b", "é"): 1}),
        ("я,ю,2\n".encode("cp1251"), {"encoding": "cp1251"}, {("ю", "я"): 2}),
        ("007 7\n7 8\n", {}, {("007", "7"): 1, ("7", "8"): 1}),
        ("1.000e+00 2.000e+00 5e-1\n", {}, {(1, 2): 0.5}),
        (f"{2**60},{2**60 + 1}\n", {}, {(2**60, 2**60 + 1): 1}),
        (f"1,{2**70}\n", {}, {(1, 2**70): 1}),
        ("3 2\n0 1 1\n1 2 5\n", {}, {(0, 1): 1, (1, 2): 5}),
        ("3 2\n1 2\n1 3\n", {}, {(1, 2): 1, (1, 3): 1}),
        ("3 2\n1 2\n1 3\n", {"format": "edges"}, {(1, 2): 1, (1, 3): 1, (2, 3): 1}),
        ("p col 2 1\ne\t1\t2\nc\ne 2 1\n", {}, {(1, 2): 1}),
        ("3 1\n3\n\n1\n", {}, {(1, 3): 1}),
    ],
)
def test_edges_as_people_write_them(load, content, keywords, expected):
    assert edges_of(load(content, **keywords)) == expected


def test_gaps_loops_and_lookalikes_are_reported(load):
    with pytest.warns(UserWarning, match="dropped 1 self-loop"):
        assert load("1\t5\n5\t1\n5\t5\n9\t1\n").labels == [1, 5, 9]
    assert load("1 5\n9 1\n", base=0).labels == range(10)
    with pytest.warns(UserWarning, match="--encoding"):
        assert load("Zoë,Bob,1\n".encode("cp1252")).labels == ["Zoë", "Bob"]
    with pytest.warns(UserWarning, match='"Bob" and "BOB"'):
        load("Ann,Bob,1\nBOB,Eve,1\n")


@pytest.mark.parametrize(
    "content", ["p edge 2 1\nn 2 7\ne 1 2\n", "2 1 10\n1 2\n7 1\n", "2 1 111\n9 1 2 4\n9 7 1 4\n"]
)
def test_vertex_weights(load, content):
    assert dict(load(content, problem="mis").graph.nodes(data="weight")) == {1: 1, 2: 7}


def test_what_other_libraries_write(load):
    graph = nx.gnm_random_graph(12, 30, seed=1)
    nx.set_edge_attributes(graph, {e: k / 4 + 1 for k, e in enumerate(graph.edges)}, "weight")
    sparse = nx.to_scipy_sparse_array(graph)
    writers = (nx.write_graphml, nx.write_edgelist, nx.write_weighted_edgelist)
    for content in (
        *(saved(lambda file, write=write: write(graph, file)) for write in writers),
        *(saved(scipy.sparse.save_npz, sparse.asformat(kind)) for kind in ("csr", "coo", "dia")),
        *(saved(save, sparse.toarray()) for save in (np.save, np.savez_compressed, np.savetxt)),
    ):
        assert edges_of(load(content)) == {(a, b): w for a, b, w in graph.edges(data="weight")}


@pytest.mark.parametrize("symmetric", [True, False])
def test_a_matrix_is_the_qubo_as_written(load, symmetric):
    q = np.random.default_rng(1).integers(-9, 9, (4, 4))
    q, x = q + symmetric * q.T, np.array([1, 0, 1, 1])
    for content in (
        saved(scipy.io.mmwrite, q),
        saved(scipy.io.mmwrite, scipy.sparse.coo_array(q)),
        saved(np.save, np.asfortranarray(q)),
    ):
        assert value_of(load(content, problem="qubo"), x) == x @ q @ x
    assert (
        value_of(load(saved(np.savez, A=0 * q, Q=q), problem="qubo", instance="Q"), x) == x @ q @ x
    )
    s = 2 * x - 1
    assert value_of(load(saved(np.savez, h=x, J=q)), x) == s @ q @ s + x @ s


@pytest.mark.parametrize(
    ("kind", "points", "distance"),
    [
        ("EUC_2D", "1 0 0\n2 1.5 2", 3),
        ("CEIL_2D", "1 0 0\n2 1 1", 2),
        ("MAN_3D", "1 0 0 0\n2 1 2 3", 6),
        ("MAX_2D", "1 0 0\n2 -2 7.4", 7),
        ("MAX_3D", "1 1 1 1\n2 3 2 -8", 9),
        ("GEO", "1 0 0\n2 0 179", 19927),  # 179 degrees of a circle of radius 6378.388, plus 1
        ("GEO", "1 60 0\n2 60 180", 6680),  # over the pole, which is 60 degrees
        ("ATT", "1 0 0\n2 10 10", 5),
        ("GEO", "1 0.30 0\n2 -0.30 0", 112),  # 30 minutes each side of the equator
    ],
)
def test_tsplib_distances(load, kind, points, distance):
    text = f"DIMENSION : 2\nEDGE_WEIGHT_TYPE : {kind}\nNODE_COORD_SECTION\n{points}\n  EOF"
    assert neurosa.solve(load(text), sweeps=0).value == 2 * distance


@pytest.mark.parametrize(
    ("layout", "numbers"),
    [
        ("UPPER_ROW", "1 2\n3 4 5\n6"),
        ("LOWER_ROW", "1 2 4 3 5 6"),
        ("UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
        ("FULL_MATRIX", "9 1 2 3 1 9 4 5 2 4 9 6 3 5 6 9"),
    ],
)
def test_tsplib_layouts(load, layout, numbers):
    header = f"DIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\n"
    distances = load(f"{header}EDGE_WEIGHT_SECTION\n{numbers}\nEOF\n")._cities.distances
    assert distances.tolist() == [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]


def test_lists_of_terms(load):
    terms = "a a 3\na b 1\nb a 4\n"
    assert value_of(load(terms, maximize=True), [1, 1]) == 8
    assert value_of(load(f"# vartype=SPIN\n{terms}"), [0, 1]) == -8


def test_benchmarks_as_other_problems():
    assert neurosa.load("G11").best_known == 564
    assert neurosa.load("G11", problem="mis").best_known is None
    for keywords, message in (
        ({"problem": "cliqe"}, 'did you mean "clique"'),
        ({"penalty": 2}, "not to maxcut"),
        ({"maximize": False}, "always maximised"),
        ({"base": 0}, "applies to files"),
        ({"formt": "csv"}, 'did you mean "format"'),
    ):
        with pytest.raises(NeuroSAError, match=message):
            neurosa.load("G11", **keywords)


@pytest.mark.parametrize("weight", ["nan", "inf"])
def test_a_weight_that_is_not_finite_is_never_cast_to_an_integer(tmp_path, weight):
    (tmp_path / "graph.txt").write_text(f"3 2\n1 2 1\n2 3 {weight}\n")
    with pytest.raises(neurosa.NeuroSAError, match="line 3: .* not a finite number"):
        neurosa.load(tmp_path / "graph.txt", format="gset")


def test_numbers_beyond_64_bit_integers_and_fractional_labels_are_kept(tmp_path):
    (tmp_path / "graph.txt").write_text(f"3 2\n1 2 1\n2 3 {10**20}\n")
    assert neurosa.load(tmp_path / "graph.txt", format="gset").graph[2][3]["weight"] == 1e20
    (tmp_path / "graph.csv").write_text("source,target\n1,2\n2,3\n3,1.5\n")
    assert len(neurosa.load(tmp_path / "graph.csv").labels) == 4
