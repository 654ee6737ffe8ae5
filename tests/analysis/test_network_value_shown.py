"""Whatever measures the network shows its own value, and any repair or polish beside that."""

import dataclasses
import json

import networkx as nx
import numpy as np
import pytest
from matplotlib.figure import Figure

import neurosa
from neurosa import Hardware, analysis, comparing
from neurosa.analysis.studies import losses
from neurosa.analysis.table import read_table
from neurosa.cli.summary import as_text
from neurosa.storage.rows import write_rows

TOUR = neurosa.TSP.from_points(np.random.default_rng(4).random((9, 2)))
CROWD = neurosa.IndependentSet(nx.gnp_random_graph(60, 0.4, seed=1))


def shortest_passed(result):
    grids = result.spikes.replay(np.arange(result.spikes.steps + 1)).reshape(-1, 8, 8) > 0
    valid = grids[((grids.sum(axis=1) == 1) & (grids.sum(axis=2) == 1)).all(axis=1)]
    tours = set(map(tuple, (1 + valid.argmax(axis=1)).tolist()))
    return min(TOUR.evaluate([0, *tour]).value for tour in tours)


def test_compare_shows_the_tours_that_the_polish_hides():
    comparison = neurosa.compare(
        TOUR, methods=["neurosa", "hopfield"], sweeps=200, seed=1, record=True
    )
    ours, theirs = comparison.results
    own = shortest_passed(ours)
    assert own > ours.value == pytest.approx(theirs.value)
    assert (theirs.final[0] > 0).sum() < 8  # descent has stopped short of a tour
    for text in (repr(comparison), comparison._repr_html_()):
        assert "network value" in text and f"{own:.10g}" in text and "none valid" in text
    pytest.importorskip("pandas")
    column = comparison.to_frame()["network_value"]
    assert column.tolist() == pytest.approx([own, np.nan], nan_ok=True)


def test_the_commands_say_that_no_state_was_valid(cli, quick_figures, tmp_path):
    nx.write_edgelist(CROWD.graph, tmp_path / "crowd.txt", data=False)
    flags = tmp_path / "crowd.txt", "--problem", "mis", "--sweeps", 0, "--seed", 1
    assert "none valid" in cli("compare", *flags, "--backends", "numba")[1]
    (run,) = json.loads(cli("compare", *flags, "--backends", "numba", "--json")[1])["runs"]
    assert run["network_value"] is None and run["repaired"] > 0 and run["feasible"]
    assert (
        "passed no valid state"
        in cli("solve", *flags, "--arbiter", "random", "--out", tmp_path / "r.npz")[1]
    )
    assert cli("plot", tmp_path / "r.npz", "--out", tmp_path)[0] == 0
    assert "passed no valid state" in (tmp_path / "index.html").read_text()


@pytest.mark.parametrize("part", ["value", "solution"])
def test_equal_spikes_with_another_answer_are_not_called_identical(part, monkeypatch):
    results = []

    def second_goes_wrong(*problem, **keywords):
        results.append(result := neurosa.solve(*problem, **keywords))
        fault = {"value": result.value + 1} if part == "value" else {"spins": -result.spins}
        return dataclasses.replace(result, **fault) if len(results) == 2 else result

    monkeypatch.setattr(comparing, "solve", second_goes_wrong)
    comparison = neurosa.compare(neurosa.MaxCut(CROWD.graph), backends=["numba"] * 2, sweeps=9)
    assert comparison.agrees is False and comparison.differences == [None, None]
    assert f"differs in {part}" in repr(comparison) and "identical" not in repr(comparison)


def test_the_summary_names_the_solver_the_network_and_the_chip():
    result = neurosa.solve(TOUR, hardware=Hardware(8), sweeps=60, seed=2, record=True)
    stats = result.stats | {"aids": [], "hardware": {"weight_step": 0.25, "ceiling": None}}
    lines = as_text(dataclasses.replace(result, stats=stats)).splitlines()
    rows = {name: text.strip() for name, _, text in (line.partition("  ") for line in lines)}
    assert rows["solver"] == "method neurosa, backend numba, arbiter sweep, 1 replica"
    changed = result.stats["repaired"]
    assert rows["network"].startswith(f"reached {shortest_passed(result):.10g}; {changed} spin")
    assert (rows["aids"], rows["hardware"]) == ("none", "weight step 0.25")


def table_of(results, folder):
    write_rows(folder / "runs.csv", (row for run in results for row in losses.outcomes(run)))
    return read_table(folder / "runs.csv")


def test_a_loss_is_that_of_the_networks_own_tours(tmp_path):
    long, short = (
        [neurosa.solve(TOUR, sweeps=sweeps, seed=seed, record=True) for seed in range(4)]
        for sweeps in (600, 60)
    )
    gaps = np.subtract(*([shortest_passed(run) for run in runs] for runs in (short, long)))
    loss = losses.loss(table_of(long, tmp_path), table_of(short, tmp_path))
    assert loss.mean == pytest.approx(gaps.mean()) and loss.mean > 0.1


def test_a_study_says_that_a_network_with_no_valid_state_cannot_be_measured(tmp_path):
    runs = [neurosa.solve(CROWD, sweeps=0, seed=seed, replicas=1) for seed in range(3)]
    table = table_of(runs, tmp_path)
    assert "3 of 3 runs passed no valid state, so no loss" in losses.describe_ideal(table)
    assert losses.harshest_harmless(table, {2: table}) is None


def test_the_histogram_has_the_networks_values_beside_the_answers():
    result = neurosa.solve(TOUR, sweeps=40, seed=1, replicas=3, merge=False)
    polished, alone = analysis.plot_values(result, Figure().subplots()).containers
    for bars, best in ((polished, result.value), (alone, result.stats["network_value"])):
        first = next(bar for bar in bars if bar.get_height())
        assert abs(first.get_x() - best) < 3 * first.get_width()
    assert result.stats["network_value"] > result.value


def test_equal_values_have_no_error():
    assert str(losses.difference(np.full(60, 3.413337386), 0)) == "3.41334"
