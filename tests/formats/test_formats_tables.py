"""Tables of distances and of points, wide rows, constants, arrays, and the CSV that we write."""

import csv
import gzip
import io
import itertools
import tracemalloc

import networkx as nx
import numpy as np
import pytest
from format_samples import edges_of, loader, value_of
from hypothesis import example, given
from hypothesis import strategies as st

import neurosa
from neurosa import NeuroSAError
from neurosa.errors import LimitError
from neurosa.formats.writers import write

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("tables")


@pytest.fixture(scope="module")
def load(folder):
    return loader(folder)


TOWNS = ["Ely", "Hull", "Rye", "York", "Bath"]
MILES = np.array(
    [[0, 7, 3, 9, 4], [7, 0, 8, 2, 6], [3, 8, 0, 5, 1], [9, 2, 5, 0, 11], [4, 6, 1, 11, 0]]
)


def table(size, diagonal, part, margins, separator=","):
    def cell(a, b):
        kept = {"all": True, "upper": a < b, "lower": a > b}[part]
        return diagonal if a == b else str(MILES[a, b]) * kept

    rows = [[cell(a, b) for b in range(size)] for a in range(size)]
    if "side" in margins:
        rows = [[town, *row] for town, row in zip(TOWNS, rows, strict=False)]
    if "top" in margins:
        rows.insert(0, ["town" * ("corner" in margins)] * ("side" in margins) + TOWNS[:size])
    return "".join(separator.join(row) + "\n" for row in rows)


@pytest.mark.parametrize("margins", ["top side", "top side corner", "top", "side"])
@pytest.mark.parametrize("part", ["all", "upper", "lower"])
def test_distances_as_spreadsheets_hold_them(load, margins, part):
    for size, diagonal, separator in itertools.product((3, 5), ("0", "", "-", "x"), ",;\t"):
        if not diagonal and part != "all" and "side" not in margins:
            continue  # a row with nothing in it
        content = table(size, diagonal, part, margins, separator)
        tour = load(content, "t.csv", problem="tsp")
        assert list(tour.labels) == TOWNS[:size], content
        assert tour._cities.distances.tolist() == MILES[:size, :size].tolist(), content
        if diagonal != "x":
            assert sum(edges_of(load(content, "t.csv")).values()) == MILES[:size, :size].sum() / 2


@given(st.permutations(range(4)), st.permutations(range(4)), st.booleans())
def test_the_order_of_rows_and_columns_changes_nothing(load, rows, columns, shout):
    q = np.arange(16).reshape(4, 4) - 7
    lines = [["", *(TOWNS[b].upper() if shout else TOWNS[b] for b in columns)]]
    lines += [[TOWNS[a], *map(str, q[a, columns])] for a in rows]
    problem = load("\n".join(map(",".join, lines)), problem="qubo")
    x = np.array([1, 0, 1, 1])
    assert problem.evaluate(dict(zip(TOWNS, x, strict=False))).value == x @ q @ x


def test_triangles_without_padding_and_rounded_symmetry(load):
    for content in ("Ely 0 7 3\nHull 0 8\nRye 0\n", "Ely\nHull 7\nRye 3 8\n", "0\n7 0\n3 8 0\n"):
        tour = load(content, problem="tsp", format="matrix")
        assert tour._cities.distances.tolist() == MILES[:3, :3].tolist()
    assert len(edges_of(load(f",a,b\na,0,0.3\nb,{0.1 + 0.2},0\n"))) == 1


def test_totals_remarks_and_a_label_column_that_is_not_first(load):
    content = "Hull,Ely,town,Rye,Sum,note\n7,,Ely,3,10,flat\n,7,Hull,8,15,\n8,3,Rye,,11,\n"
    tour = load(content + "15,10,Total,11,36,\n", problem="tsp")
    assert tour._cities.distances.tolist() == MILES[:3, :3].tolist()
    assert all(word in " ".join(tour.notes) for word in ('"Sum"', '"note"', "line 5"))


def test_an_archives_other_arrays_are_used_or_noted(load):
    np.savez(file := io.BytesIO(), h=[1, 2], J=[[0, 4], [0, 0]], offset=0.5, seeds=[7])
    problem = load(file.getvalue())
    assert value_of(problem, [1, 0]) == -4.5 and '"seeds"' in problem.notes[-1]


SQUARE = [[0, 3, 5, 4], [3, 0, 4, 5], [5, 4, 0, 3], [4, 5, 3, 0]]


@pytest.mark.parametrize(
    ("content", "labels"),
    [
        ("X,Y\n1,1\n4,1\n4,5\n1,5\n", [0, 1, 2, 3]),
        ("1 1\n4 1\n4 5\n1 5\n", [0, 1, 2, 3]),
        ("1 10 1\n2 13 1\n3 13 5\n4 10 5\n", [1, 2, 3, 4]),
        (
            "Depots\nload;y (km);town;x (km)\n9;0,5;a;0\n9;0,5;b;3\n9;4,5;c;3\n9;4,5;d;0\n",
            [*"abcd"],
        ),
        ("x,y,demand\n0,0,5\n3,0,6\n3,4,7\n0,4,8\n", [0, 1, 2, 3]),
        ("name,x,y\na,0,0\nb,3,0\nc,3,4\nd,0,4\nTotal,6,8\n", [*"abcd"]),
        ("a,0,0\nb,3,0\nc,3,4\nd,0,4\n", [*"abcd"]),
        ("id,x,y,z\n7,0,0,0\n5,0,0,3\n6,0,4,3\n9,0,4,0\n", [7, 5, 6, 9]),
    ],
)
def test_points(load, content, labels):
    tour = load(content, "p.csv", problem="tsp")
    assert (list(tour.labels), tour._cities.distances.tolist()) == (labels, SQUARE)


def test_latitudes_and_longitudes_are_on_a_sphere(load):
    tour = load("name,lon,lat\nnorth,33,90\neast,179,0\nwest,-179,0\n", format="points")
    assert tour._cities.distances[[0, 1], [1, 2]] == pytest.approx([10007.6, 222.39], rel=1e-4)


TSPLIB = "DIMENSION: 2\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 3 4\n"
RING = "1 2 10\n2 3 10\n3 4 10\n4 1 10\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (RING, "no distance between 1 and 3"),
        (f"%%MatrixMarket matrix coordinate real general\n4 4 4\n{RING}", "no distance between"),
        (",a,b,c\na,0,1,\nb,1,0,2\nc,,2,0\n", "no distance between 'a' and 'c'"),
        (",a,b,c\na,0,1,\nb,1,0,2\nc,5,2,0\n", "line 2: the number in column 3 is missing"),
        (",a,b,c\na,0,1,5\nb,1,0,2\nc,5\n", "line 4: expected 3 numbers, found 1"),
        (",E,H,R\nEly,0,1,5\nHull,1,0,2\nRye,5,2,0\n", "row and column labels differ"),
        ("x,y\n", "no rows"),
        ("Rye,Hull,Ely,Bath\n3,7,0,4\n8,0,7,6\n0,8,3,1\n1,6,4,0\n", "line 2: the zero is off"),
        (",a,b,c\na,0,far,5\nb,1,0,2\nc,5,2,0\n", 'line 2: "far" is not a number'),
        ("name,x,y\na,0,0\nb,1,1\na,2,2\n", 'line 4: the city "a" is on line 2'),
        ("x,y\n0,0\n1,\n2,2\n", "line 3: a number is missing"),
        (f"{TSPLIB}EDGE_DATA_SECTION\n1 2\n-1\nEOF\n", "line 6: EDGE_DATA_SECTION"),
        (f"{TSPLIB}DEMAND_SECTION\n1 2\nEOF\n", "line 6: DEMAND_SECTION"),
    ],
    ids=lambda value: value[:16],
)
def test_tours_that_are_refused(load, content, message):
    with pytest.raises(NeuroSAError, match=message):
        load(content, problem="tsp")


@pytest.mark.parametrize("separator", " ,")
def test_a_wide_row_is_refused_at_a_stated_limit(load, separator):
    wide = separator.join("12" * 60_000)
    for content, line in ((wide, 1), (f"1{separator}2\n" * 2000 + wide + "\n", 2001)):
        with pytest.raises(LimitError, match=f"line {line}: .* limit of 100,000"):
            load(content, "wide.csv")
    with pytest.raises(NeuroSAError, match="square"):
        load(separator.join("12" * 500))


def test_a_hub_may_have_more_neighbours_than_a_table_has_cells(load):
    spokes = 100_001
    hub = " ".join(map(str, range(2, spokes + 2)))
    assert len(load(f"{spokes + 1} {spokes}\n{hub}\n" + "1\n" * spokes).labels) == spokes + 1


def test_a_qubos_constant_is_read_and_written(load, folder):
    for name in ("q.qs", "q.txt"):
        problem = load("# ObjectiveOffset -2.5\n# Vars Non-zeros\n2 2\n1 2 3\n2 2 1\n", name)
        assert [value_of(problem, x) for x in ([0, 0], [1, 1])] == [-2.5, 4.5]
    write(problem, folder / "q.qubo")
    assert value_of(neurosa.load(folder / "q.qubo"), [1, 1]) == 4.5
    with pytest.warns(UserWarning, match="constant -2.5 is left out"):
        write(problem, folder / "q.csv")


@pytest.mark.parametrize("kind", ["QUBO", "MaxCut"])
def test_an_array_reaches_its_problem_as_it_is(load, kind):
    upper = np.triu(np.random.default_rng(0).integers(-60, 60, (700, 700), np.int8), 1)
    np.save(file := io.BytesIO(), matrix := upper + upper.T)

    def peak(make):
        tracemalloc.start()
        try:
            return make(), tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    direct, least = peak(lambda: getattr(neurosa, kind)(matrix))
    loaded, used = peak(lambda: load(file.getvalue(), problem=kind.lower()))
    bits = np.arange(700) % 3 == 0
    assert value_of(loaded, bits) == value_of(direct, bits)
    assert used < least + 5 * matrix.nbytes


AWKWARD = st.text("=+-@'\" \t\r\n1.,e\u0301a#(", max_size=4) | st.sampled_from(["nan", "#N/A"])


@given(st.lists(AWKWARD, min_size=2, max_size=5, unique=True))
@example(["1", "2"])
@example(["\ufeffa", "a", ""])
@example(["=A1", "'=A1", "'tis", "007", "7"])
@example(["(0, 1)", "a {'x': 1}", "{}"])
def test_our_csv_keeps_labels_as_text_and_reads_back(folder, labels):
    problem = neurosa.MaxCut(nx.path_graph(labels))
    write(problem, folder / "g.csv")
    with open(folder / "g.csv", newline="", encoding="utf-8") as file:
        cells = {cell for row in csv.reader(file) for cell in row[:2]}
    assert not any(cell.lstrip().startswith(tuple("=+-@")) or cell == "007" for cell in cells)
    assert edges_of(neurosa.load(folder / "g.csv")) == edges_of(problem)


def test_csv_from_before_the_guard_reads_as_it_did(load):
    content = "source,target,weight\n=1+1,'=x,1\n'=x,\"'tis, so\",2\n"
    assert load(content).labels == ["=1+1", "'=x", "'tis, so"]


def test_labels_that_would_merge_in_csv_are_refused(folder):
    with pytest.raises(NeuroSAError, match='both be "1"'):
        write(neurosa.MaxCut(nx.path_graph([1, "1"])), folder / "g.csv")


def test_gzip_holds_the_real_name(folder):
    write(neurosa.MaxCut(nx.path_graph([1, 2])), folder / "roads.gset.gz")
    packed = (folder / "roads.gset.gz").read_bytes()
    assert packed[10:].startswith(b"roads.gset\0") and gzip.decompress(packed) == b"2 1\n1 2 1\n"
