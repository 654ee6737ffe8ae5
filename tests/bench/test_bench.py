import csv
import json

import networkx as nx
import pytest

import neurosa
from neurosa.bench import runner, trial
from neurosa.bench.suites import open_suite, pick
from neurosa.gset import GSET


def rows(path):
    with open(path) as file:
        return list(csv.DictReader(file))


def test_instances_are_picked_by_name_range_and_pattern():
    gset, neurobench = open_suite("gset"), open_suite("neurobench")
    assert pick(gset, "g1, G66-G72,G1,G8?") == ["G1", "G66", "G67", "G70", "G72", "G81"]
    assert len(pick(neurobench, None)) == 180 and len(pick(neurobench, "mis-1000-*")) == 20


def test_a_suite_writes_true_solutions_and_carries_on(cli, tmp_path, monkeypatch):
    command = "bench", "gset", "--instances", "G11,G12", "--seeds", "1,2", "--sweeps", 400
    ran = []

    def interrupted_once(instance, which, processes):
        ran.append(which)
        if len(ran) == 3:
            raise KeyboardInterrupt
        return trial.run(instance, which, processes)

    monkeypatch.setattr(runner, "run", interrupted_once)
    assert cli(*command, "--out", tmp_path)[0] == 130
    first = rows(tmp_path / "gset.csv")
    assert cli(*command, "--out", tmp_path)[0] == 0
    table = rows(tmp_path / "gset.csv")
    assert (len(first), len(ran), len(table)) == (2, 5, 4) and table[:2] == first
    for row in table:
        problem = neurosa.load(row["instance"])
        side = json.loads((tmp_path / row["solution"]).read_text())["solution"]
        assert nx.cut_size(problem.graph, side, weight="weight") == int(row["value"])
        assert int(row["gap"]) == problem.best_known - int(row["value"])


def test_peers_and_neurobench_scores(cli, tmp_path):
    pytest.importorskip("dwave.samplers")
    pytest.importorskip("openjij")
    command = "bench", "neurobench", "--instances", "mis-50-0.1-0", "--solvers", "neurosa,plain"
    status, out, _ = cli(
        *command, "--peers", "--time-limit", 0.1, "--out", tmp_path, "--threads", 1
    )
    table = rows(tmp_path / "neurobench.csv")
    graph = nx.complement(neurosa.load("mis-50-0.1-0").graph)
    optimum = nx.max_weight_clique(graph, weight=None)[1]
    assert [row["solver"] for row in table] == ["neurosa", "plain", "dwave", "openjij"]
    for row in table:
        assert int(row["value"]) == optimum
        assert float(row["bks_gap"]) == pytest.approx(1 - optimum / int(row["best_known"]))
        assert row["bks_gap_at_100s"] == "" != row["seconds_to_gap_0.01"]
    assert status == 0 and "time to a BKS-gap of 0.01" in out


def test_a_record_is_checked_and_announced(cli, tmp_path, monkeypatch):
    monkeypatch.setitem(GSET, "G11", GSET["G11"]._replace(best_known=500))
    command = "bench", "gset", "--instances", "G11", "--sweeps", 300, "--out", tmp_path
    assert "ABOVE the best known 500; checked" in cli(*command)[2]
    monkeypatch.setattr(neurosa.MaxCut, "_value", lambda *_: 9999)
    status, _, error = cli(*command, "--seed", 2)
    assert status == 2 and "9999 is really" in error


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["gsett"], 'did you mean "gset"'),
        (["gset", "--instances", "G68"], "matches no instance"),
        (["gset", "--peers", "--sweeps", 5], "equal time"),
        (["gset", "--seeds", "one"], "whole numbers"),
        (["gset"], "not a table of neurosa bench"),
    ],
)
def test_mistakes_are_refused_and_other_files_left_alone(cli, tmp_path, arguments, message):
    (tmp_path / "gset.csv").write_text("my,own\n1,2\n")
    status, _, error = cli("bench", *arguments, "--out", tmp_path)
    assert status == 2 and message in error
    assert (tmp_path / "gset.csv").read_text() == "my,own\n1,2\n"


def test_scores_count_only_what_was_found_in_time(monkeypatch):
    found = trial._Found(560, set(), 1.5, [(0.005, 100), (0.05, 540), (1.5, 560)])
    monkeypatch.setattr(trial, "_run_ours", lambda *_: found)
    row = trial.run(
        open_suite("gset").instances["G11"], trial.Trial("G11", "neurosa", 1, 1.0, None, 1, None)
    ).row
    gaps = [row[f"bks_gap_at_{timeout}s"] for timeout in trial.TIMEOUTS]
    assert gaps == [None, 464 / 564, 24 / 564, 24 / 564, None, None]
    assert [row[f"seconds_to_gap_{gap}"] for gap in trial.GAPS] == [0.05, 0.05, 1.5]
