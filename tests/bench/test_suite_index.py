"""The index in benchmarks/, and the scripts that make a folder from it."""

import importlib
import lzma
from pathlib import Path

import networkx as nx
import pytest

import neurosa
from neurosa.bench.suites import open_suite


@pytest.fixture
def scripts(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    return importlib.import_module("suite"), importlib.import_module("make_suite")


def test_every_instance_has_a_source_or_a_recipe(scripts):
    suite, make_suite = scripts
    for row in suite.rows():
        assert row["collection"] and row["family"] and row["format"]
        assert row["address"].startswith("https://") or row["file"] in make_suite.RECIPES
    assert make_suite.RECIPES.keys() < {row["file"] for row in suite.rows()}


def test_a_folder_is_completed_and_checked(scripts, tmp_path, capsys):
    suite, make_suite = scripts
    files = "mis/1dc.2048.mis", "tsp/eil51.tsp", "colouring/queen8_8.col"
    rows = [row for row in suite.rows() if row["file"] in files]
    (tmp_path / "colouring").mkdir()
    (tmp_path / "colouring/queen8_8.col.xz").write_bytes(lzma.compress(b"p edge 64 1\ne 1 2\n"))
    assert list(suite.by_short_name(tmp_path)) == ["queen8_8"]
    assert make_suite.complete(tmp_path, rows) == 1
    printed = capsys.readouterr().out
    assert "missing tsp/eil51.tsp" in printed and "DIFFERENT colouring/queen8_8.col" in printed
    found = open_suite(str(tmp_path)).instances
    assert {name: each.best_known for name, each in found.items()} == {
        "mis/1dc.2048.mis": 172,
        "colouring/queen8_8.col.xz": 9,
    }

    (tmp_path / "index.csv").write_text(own := "file,best_known\nmis/1dc.2048.mis,1\n")
    make_suite.complete(tmp_path, [])
    assert (tmp_path / "index.csv").read_text() == own
    assert suite.by_short_name(tmp_path)["1dc.2048"].best_known == 1


def test_a_clique_graph_is_complemented_with_its_weights(scripts, tmp_path):
    (tmp_path / "g.clq").write_text("p edge 4 3\nn 1 5\nn 2 1\nn 3 1\nn 4 2\ne 1 2\ne 3 2\ne 3 4\n")
    scripts[1].make(tmp_path, "g.mis")
    problem = neurosa.load(tmp_path / "g.mis")
    assert nx.utils.edges_equal(problem.graph.edges, [(1, 3), (1, 4), (2, 4)])
    assert problem.evaluate({1, 2}).value == 6


def test_the_index_describes_the_public_files(scripts, reference_data):
    suite, make_suite = scripts
    folder = (reference_data / "suite").resolve()
    theirs = suite.instances(folder)
    ours = {each.name: each for each in (suite.from_row(folder, row) for row in suite.rows())}
    assert len(theirs) > 80
    for name, each in theirs.items():
        assert ours[name]._replace(family=None) == each._replace(family=None)
    smallest = {row["format"]: row for row in suite.rows()[::-1] if int(row["variables"]) < 110}
    assert [make_suite.fault(folder, row) for row in smallest.values()] == [None] * len(smallest)
