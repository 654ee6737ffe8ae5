"""Tables as users have them: frames and files alike, points, weights of vertices, and answers."""

import csv
import io
import json

import pandas as pd
import pytest

import neurosa
from neurosa import IndependentSet, MaxCut, NeuroSAError, load

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

ROWS = "p,q,7\nq,r,2\nr,s,4\ns,p,1\n"
NUMBERED = "1,2,7\n2,3,2\n3,4,4\n4,1,1\n"


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def written(name, text):
    with open(name, "w", encoding="utf-8", newline="") as file:
        file.write(text)
    return name


def edges(problem):
    return {frozenset((a, b)): w for a, b, w in problem.graph.edges(data="weight")}


def about_the_table(problem):
    notes = (note.removesuffix("; see --repeats") for note in problem.notes)
    return [note for note in notes if not note.startswith(("read as", "taken as"))]


@pytest.mark.parametrize(
    ("text", "total"),
    [
        ("source,target,cost\n" + ROWS, 14),
        ("From,To,Distance (km)\n" + ROWS, 14),
        ("node1,node2,traffic\n" + NUMBERED, 14),
        ("u,v,w\n" + NUMBERED, 14),
        ("left,right,toll\n" + NUMBERED, 14),
        ("i,j,w\n1,2,7\n2,3,2\n3,1,4\n", 13),
        ("cost,dst,src\n7,p,q\n2,q,r\n3,p,r\n", 12),
        ("year,source,target,cost,weight\n1999,p,q,7,3\n2001,q,r,2,5\n", 8),
        ("id,home,away,goals\n1,p,q,7\n2,q,r,2\n", 9),
        (",source,target,flow\n0,p,q,7\n1,q,r,2\n", 9),
        ("source,target,cost,\n1,2,7,\n2,9,2,\n", 9),
        ("source,target,kind\np,q,road\nq,r,rail\n", 2),
        ("source,target\n1,2\n2,3\n4,\n", 2),
        ("source,target,cost\np,q,7\n,,\nq,r,2\nq,p,7\n", 9),
        (",p,q,r\np,0,7,1\nq,7,0,2\nr,1,2,0\n", 10),
        ("p,q,r\n0,7,1\n7,0,2\n1,2,0\n", 10),
    ],
)
def test_a_table_reads_the_same_as_a_file_and_as_a_frame(text, total):
    frame = pd.read_csv(written("table.csv", text))
    assert sum(edges(MaxCut(frame)).values()) == total
    for kind in (MaxCut, neurosa.VertexCover):
        of_frame, of_file = kind(frame), load("table.csv", problem=kind.kind)
        assert list(of_frame.labels) == list(of_file.labels)
        assert edges(of_frame).keys() == edges(of_file).keys()
        if "\n0,7" not in text and "p,0" not in text:
            assert sorted(about_the_table(of_frame)) == sorted(about_the_table(of_file))
    assert edges(MaxCut(frame)) == edges(load("table.csv"))


def test_a_frame_with_no_header_or_with_its_ends_in_the_index():
    expected = edges(load(written("table.csv", ROWS.replace(",", " "))))
    assert edges(MaxCut(pd.read_csv(io.StringIO(ROWS), header=None))) == expected
    grouped = pd.read_csv(io.StringIO("from,to,cost\n" + ROWS)).groupby(["from", "to"]).sum()
    assert edges(MaxCut(grouped)) == expected and sum(expected.values()) == 14


@pytest.mark.parametrize("rows", ["p, q\nq, r\n", "1,p\n2,1\n"])
def test_a_vertex_that_pandas_reads_in_two_ways_draws_a_warning(rows):
    with pytest.warns(UserWarning, match="are different vertices"):
        MaxCut(pd.read_csv(io.StringIO("source,target\n" + rows)))


def test_a_doubt_about_the_weights_is_settled_alike():
    frame = pd.read_csv(written("table.csv", "source,target,toll,time\np,q,7,3\nq,r,2,5\n"))
    for read in (lambda **k: MaxCut(frame, **k), lambda **k: load("table.csv", **k)):
        with pytest.raises(NeuroSAError, match='any of "toll", "time" may be the weight'):
            read()
        assert [read(weights=w).evaluate({"q"}).value for w in ("time", "none")] == [8, 2]
    assert IndependentSet(frame).labels == load("table.csv", problem="mis").labels == list("pqr")


@pytest.mark.parametrize(
    "text",
    [
        "x,y\n0,0\n3,0\n3,4\n0,4\n",
        "x,y\n0,0\n7,0\n",
        "id;X;Y;Z\n1;0;0;1\n2;3;0;1\n3;3;4;1\n4;0;4;1\n",
        "name,Easting (m),Northing (m)\np,0,0\nq,3,0\nr,3,4\ns,0,4\n",
        "0.5 0.25\n3.5 0.25\n3.5 4.25\n0.5 4.25\n",
        "town,lat,lng\np,0,0\nq,0.062952,0\n",
    ],
)
def test_points_are_not_taken_for_edges(cli, text):
    status, _, message = cli("solve", written("points.csv", text))
    assert status == 2 and "--problem tsp" in message
    tour = load("points.csv", problem="tsp")
    assert tour.evaluate(list(tour.labels)).value == pytest.approx(14, rel=1e-4)


def test_columns_called_x_and_y_are_edges_on_request_or_if_they_hold_names():
    assert len(edges(load(written("a.csv", "x,y\n1,2\n2,3\n3,4\n"), problem="maxcut"))) == 3
    assert len(edges(load(written("b.csv", "x,y,w\np,q,1\nq,r,1\nr,s,2\n")))) == 3
    with pytest.raises(NeuroSAError, match="from_points"):
        MaxCut(pd.read_csv("a.csv"))


@pytest.mark.parametrize(
    "text",
    [
        "node,weight\n3,2.5\n1,10\n2,4\n",
        "3 2.5\n1 10\n2 4\n",
        "Stock, May\n\nrevenue;id\n2,5;3\n10;1\n4;2\n",
        ",id,colour,price\n0,3,red,2.5\n1,1,red,10\n2,2,tan,4\n",
        ",0\n3,2.5\n1,10\n2,4\nTotal,16.5\n",
        "site,age,node_weight\n3.0,1,2.5\n1.0,2,10\n2.0,3,4\n",
        "id,area,weight\n,km2,kg\n3,1,2.5\n1,1,10\n2,3,4\n",
        "weight\n10\n4\n2.5\n",
    ],
)
def test_a_table_of_vertex_weights_is_matched_by_label(text):
    written("edges.csv", "source,target\n2,1\n2,3\n")
    problem = load("edges.csv", problem="mis", weights=written("nodes.csv", text))
    assert dict(problem.graph.nodes("weight")) == {1: 10, 2: 4, 3: 2.5}


def test_the_command_takes_vertex_weights_and_keeps_a_vertex_with_no_edge(cli):
    written("edges.csv", "source,target,cost\np,q,7\nq,r,2\n")
    written("nodes.csv", "name,worth\nr,2\nlone,1\nq,9\np,3\n")
    flags = "--weights", "nodes.csv", "--sweeps", 20, "--json"
    answer = json.loads(cli("solve", "edges.csv", "--problem", "mis", *flags)[1])
    assert (answer["value"], answer["solution"]) == (10, ["q", "lone"])
    assert any('1 vertex with no edge: "lone"' in note for note in answer["notes"])
    spins = {"p": 1, "q": 1, "r": -1, "lone": 1}
    assert load("edges.csv", problem="ising", weights="nodes.csv").evaluate(spins).value == 16
    status, _, message = cli("solve", "edges.csv", *flags)
    assert status == 2 and "pass --problem with one of mis" in message


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id,w\np,1\nQ,2\n", 'no weight for "q"; it names "Q"'),
        ("id,w\np,1\nq,2\np,3\n", 'line 4: the vertex "p" is on line 2 too'),
        ("id,w\np,1\nq,\n", "line 3: a number is missing"),
        ("id,w\np,n/a\nq,2\n", 'line 2: "n/a" is not a number'),
        ("id,age,size\np,1,2\nq,3,4\n", "several columns may hold the weights"),
        ("river,2024\np,1\nq,2\n", "may be a header or a vertex"),
        ("5\n", "1 weight for 2 vertices"),
        ("id,w\n", "it needs rows"),
        ("", "it needs rows"),
    ],
)
def test_a_faulty_table_of_vertex_weights_is_refused(text, cause):
    written("edges.csv", "source,target\np,q\n")
    with pytest.raises(NeuroSAError, match=cause):
        load("edges.csv", problem="cover", weights=written("nodes.csv", text))


KINDS = ("maxcut", "mis", "cover", "clique", "partition", "colouring", "tsp", "qubo", "ising")


@pytest.mark.parametrize("kind", [*KINDS, "maxsat"])
def test_the_answer_is_written_as_a_table_or_json_and_can_start_a_run(cli, kind):
    roads = 'from,to,cost\np,"q, Jr",7\np,é,-2\np,s,3\n"q, Jr",é,4\n"q, Jr",s,1\né,s,5\n'
    source = written("in.txt", "p cnf 2 3\n1 0\n-1 0\n2 0\n" if kind == "maxsat" else roads)
    command = "solve", source, "--problem", kind, "--sweeps", 0, "--replicas", 1
    assert cli(*command, "--seed", 1, "--out", "a.json")[0] == 0
    assert cli(*command, "--seed", 1, "--out", "a.csv")[0] == 0
    with open("a.json") as one, open("a.csv", encoding="utf-8") as other:
        answer, rows = json.load(one), list(csv.reader(other))[1:]
    problem = load(source, problem=kind)
    solution = {int(a) if kind == "maxsat" else a: int(b) for a, b in rows}
    assert len(solution) == len(problem.labels)
    assert problem.evaluate(list(solution) if kind == "tsp" else solution).value == answer["value"]
    again = json.loads(cli(*command, "--seed", 2, "--initial", "a.csv", "--json")[1])
    assert again["settings"]["initial"] and again["value"] == answer["value"]


def test_an_answer_neither_replaces_the_input_nor_drops_the_spikes(cli):
    written("edges.csv", "source,target,cost\n" + ROWS)
    for flags, cause in (("edges.csv",), "overwrite the input"), (("a.csv", "--record"), "RUN.npz"):
        status, _, message = cli("solve", "edges.csv", "--out", *flags)
        assert status == 2 and cause in message


@pytest.mark.parametrize(
    "text",
    [
        "start,end,source,target,weight\n9,17,p,q,7\n8,12,q,r,2\n",
        "source,from,to,weight\nweb,p,q,7\nweb,q,r,2\n",
        "source_name,target_name,source,target,weight\nAl,Bo,p,q,7\nBo,Cy,q,r,2\n",
        "source,target,w,weight\np,q,1,7\nq,r,1,2\n",
    ],
)
def test_the_plainest_names_of_columns_outrank_the_others(text):
    frame = pd.read_csv(written("table.csv", text))
    expected = {frozenset("pq"): 7, frozenset("qr"): 2}
    assert edges(MaxCut(frame)) == edges(load("table.csv")) == expected


def test_the_keys_of_a_multigraphs_edges_are_no_weights():
    frame = pd.read_csv(written("table.csv", "source,target,key\np,q,0\nq,r,0\n"))
    assert [*edges(MaxCut(frame)).values()] == [*edges(load("table.csv")).values()] == [1, 1]


@pytest.mark.parametrize(
    "header", ["depot,A,B,C", "start,mill,end", "City A,City B,City C,City D", "src,p,q,r,s,dst"]
)
def test_a_matrix_whose_labels_could_name_the_ends_of_edges(header):
    labels = header.split(",")
    cells = [[abs(i - j) for j in range(len(labels))] for i in range(len(labels))]
    frame = pd.DataFrame(cells, columns=labels)
    frame.to_csv("table.csv", index=False)
    assert list(MaxCut(frame).labels) == labels
    assert edges(MaxCut(frame)) == edges(load("table.csv"))
    assert neurosa.TSP(frame).evaluate(labels).value == 2 * (len(labels) - 1)
    assert neurosa.QUBO(frame + 1).evaluate(set(labels[:2])).value == 6
    assert list(IndependentSet(frame == 1).labels) == labels


def test_as_many_edges_as_columns_are_still_edges():
    frame = pd.read_csv(written("table.csv", "src,dst,km,cost\n" + NUMBERED.replace("\n", ",3\n")))
    assert sum(edges(MaxCut(frame)).values()) == sum(edges(load("table.csv")).values()) == 12
