"""`neurosa bench FOLDER`, and each peer against brute force."""

import csv
import itertools
import json
import math

import networkx as nx
import numpy as np
import pytest

import neurosa
from neurosa.bench import report
from neurosa.bench.roster import ROSTER, race
from neurosa.bench.suites import open_suite, pick

RING = "5 5\n" + "".join(f"{k} {k % 5 + 1} 1\n" for k in range(1, 6))
INDEX = """File;Problem;Family;Sense;Best known
cuts/ring.1.mc;maxcut;=rings;max;4
cuts/ring.2.mc;cover;=rings;min;4
q.qubo;qubo;models;max;2,5
007;;;;
gone.mc;maxcut;;;
"""


@pytest.fixture
def folder(tmp_path):
    (folder := tmp_path / "mine").mkdir()
    (folder / "cuts").mkdir()
    for name in ("cuts/ring.1.mc", "cuts/ring.2.mc", "007"):
        (folder / name).write_text(RING)
    (folder / "q.qubo").write_text("p qubo 0 2 2 1\n0 0 2.5\n1 1 -1\n0 1 0.5\n")
    (folder / "README.md").write_text("Some rings.\n")
    return folder


def table(out):
    with open(out / "mine.csv") as file:
        return {row["instance"]: row for row in csv.DictReader(file)}


def test_an_index_gives_kinds_senses_and_values(cli, folder, tmp_path, monkeypatch):
    (folder / "index.csv").write_text(INDEX)
    command = "bench", folder, "--sweeps", 50, "--threads", 1, "--out", tmp_path
    status, out, error = cli(*command)
    rows = table(tmp_path)
    assert status == 0 and {name: (row["value"], row["gap"]) for name, row in rows.items()} == {
        "cuts/ring.1.mc": ("4", "0"),
        "cuts/ring.2.mc": ("3", "-1"),
        "q.qubo": ("2.5", "0"),
        "'007": ("4", ""),
    }
    assert "3, BELOW the best known 4; checked" in error and "left out gone.mc" in out
    assert rows["cuts/ring.1.mc"]["family"] == "'=rings" and "-12.500% (2/2)" in out
    saved = json.loads((tmp_path / rows["q.qubo"]["solution"]).read_text())
    assert saved["solution"] == {"0": 1, "1": 0}
    monkeypatch.setattr("neurosa.bench.trial.solve", None)  # nothing is run a second time
    assert cli(*command)[:2] == (0, out)
    assert "q.qubo" not in cli("bench", folder, "--out", tmp_path, "--report", "--exclude", "q")[1]


def test_a_folder_with_no_index(cli, folder):
    (folder / "notes.txt").write_text("3 9\n1 2 x\n")
    command = "bench", folder, "--sweeps", 50, "--threads", 1, "--out", folder / "out"
    assert "left out notes.txt" in cli(*command)[1]
    assert table(folder / "out")["q.qubo"]["value"] == "-1"
    assert cli(*command, "--problem", "mis", "--instances", "ring.1")[0] == 0
    assert table(folder / "out")["cuts/ring.1.mc"]["value"] == "2"
    assert len(open_suite(str(folder), out=folder / "out").instances) == 5


def test_a_table_from_before_folders_carries_on(cli, tmp_path):
    command = "bench", "gset", "--sweeps", 20, "--threads", 1, "--out", tmp_path, "--instances"
    cli(*command, "G11")
    with open(tmp_path / "gset.csv") as file:
        (row,) = csv.DictReader(file)
    older = {k: v for k, v in row.items() if k not in ("problem", "kind", "family", "sense")}
    (tmp_path / "gset.csv").write_text(f"{','.join(older)}\n{','.join(older.values())}\n")
    status, out, error = cli(*command, "G11,G12")
    assert (status, "G11" in error, row["value"] in out) == (0, False, True)
    assert len((tmp_path / "gset.csv").read_text().splitlines()) == 3


def test_picking_by_name_family_and_kind(folder):
    (folder / "index.csv").write_text(INDEX)
    suite = open_suite(str(folder))
    assert pick(suite, "RING.2, models") == ["cuts/ring.2.mc", "q.qubo"]
    assert pick(suite, "maxcut") == ["cuts/ring.1.mc", "gone.mc"]


@pytest.mark.parametrize(
    ("index", "message"),
    [
        ("name,best_known\na,1\n", 'no column "file"'),
        ("file,problem\na,maxcat\n", 'line 2: no problem "maxcat"'),
        ("file,sense\na,up\n", 'line 2: no sense "up"'),
        ("file,best_known\na,1\nb,many\n", 'line 3: "many" is not a number'),
        ("file\na\na\n", "line 3: .* twice"),
    ],
)
def test_a_faulty_index_is_refused(folder, index, message):
    (folder / "index.csv").write_text(index)
    with pytest.raises(neurosa.NeuroSAError, match=message):
        open_suite(str(folder))


def test_peers_are_the_specialists_in_each_kind(cli, folder, tmp_path):
    pytest.importorskip("chszlablib")
    (folder / "index.csv").write_text(INDEX)
    budget = "--time-limit", 0.05, "--threads", 1, "--out", tmp_path
    out = cli(
        "bench", folder, "--instances", "cover", "--solvers", "neurosa,sat", "--peers", *budget
    )[1]
    assert "| Family | Instances | neurosa | chils | Won | Tied | Lost |" in " ".join(out.split())


def test_losses_are_as_plain_as_wins():
    def rows(instance, sense, best, **values):
        about = {"instance": instance, "family": "f", "sense": sense, "best_known": best}
        return [about | {"solver": solver, "value": value} for solver, value in values.items()]

    text = report.by_family(
        rows("a", "max", 100, neurosa=98, tabu=99, dwave=90)
        + rows("b", "min", None, neurosa=10, tabu=12)
        + rows("c", "min", -0.3, neurosa=-0.1 - 0.2, tabu=-0.3)
        + rows("d", "min", 0, neurosa=None, tabu=0)
    )
    cells = [cell.strip() for cell in text.splitlines()[2].split("|")[1:-1]]
    gaps = ["0.667% (2/4), 1 unsolved", "5.250% (2/4)", "10.000% (0/1)"]
    assert cells == ["f", "4", *gaps, "1", "1", "2"]
    assert text.endswith("- a: 98, against 99 by tabu\n- d: no solution, against 0 by tabu")


def problems():
    random = np.random.default_rng(5)
    graph, weights = nx.gnm_random_graph(8, 14, seed=5), random.integers(1, 40, 8) / 4
    q = random.integers(-9, 9, (8, 8))
    clauses = (random.integers(1, 9, (30, 2)) * random.choice([-1, 1], (30, 2))).tolist()
    room = neurosa.Constraint(dict(enumerate(weights)), lower=3, upper=weights.sum() / 2)
    costs = [math.inf, math.inf, *random.integers(1, 9, 28).tolist()]
    formula = neurosa.MaxSAT(clauses, weights=costs, xors=[[1, -2, 3], [-4, 5], [4, 5]])
    yield "tabu", neurosa.QUBO(q, maximize=True)
    yield "metis", neurosa.Partition(nx.barbell_graph(4, 0))
    for kind in (neurosa.IndependentSet, neurosa.VertexCover, neurosa.Clique):
        yield "chils", kind(graph, weights=weights)
    for maximize in (True, False):
        yield "highs", neurosa.BinaryProgram(q, [room], maximize=maximize)
    yield from (("highs", formula), ("sat", formula), ("sat", neurosa.MaxSAT(clauses[:8])))


@pytest.mark.parametrize(("name", "problem"), list(problems()), ids=lambda x: getattr(x, "kind", x))
def test_each_peer_solves_the_problem_that_we_do(name, problem):
    pytest.importorskip(ROSTER[name].module)
    seconds = 30 if name in ("highs", "sat") else 0.05  # these two stop at the optimum
    found = problem.evaluate(race(ROSTER[name], problem, seconds, 1, 1, None).solution)
    states = itertools.product((0, 1), repeat=len(problem.labels))
    scored = (problem.evaluate(dict(zip(problem.labels, x, strict=True))) for x in states)
    best = (max if problem.maximize else min)(each.value for each in scored if each.feasible)
    assert found[:2] == (best, True)


def test_a_peer_may_find_nothing_or_decline():
    pytest.importorskip("highspy")
    impossible = neurosa.BinaryProgram([1, 1], [neurosa.Constraint([0, 1], lower=3)])
    assert race(ROSTER["highs"], impossible, 30, 1, 1, None).solution is None
    assert race(ROSTER["highs"], neurosa.BinaryProgram({(0, 1, 2): 1}), 30, 1, 1, None) is None
