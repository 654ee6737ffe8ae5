"""Order, tables and memory, for the kinds of problem that are not sets or cuts of a graph."""

import numpy as np
import pandas as pd
import pytest

import neurosa
from neurosa import QUBO, TSP, BinaryProgram, Colouring, Constraint, Ising, MaxCut, load, solve
from neurosa.errors import LimitError

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

PAIRS = {("q", "p"): 1, ("p", "r"): 2}


def test_positions_draw_a_warning_only_where_no_order_was_given():
    rule = Constraint(["q", "r"], upper=2)
    for problem in (
        Ising({"p": 1}, PAIRS),
        BinaryProgram({"p": 1}, rule),
        BinaryProgram(PAIRS),
        Colouring(PAIRS),
    ):
        with pytest.warns(UserWarning, match="read by position"):
            problem.evaluate([1, 0, 0])
    costs = {"r": 5, "p": 0, "q": 0}
    assert Ising(costs, PAIRS).evaluate([1, -1, -1]).value == 4
    assert BinaryProgram(costs, rule).evaluate([1, 0, 0]).value == 5
    assert Colouring(PAIRS).evaluate({"p": 0, "q": 1, "r": 1}).value == 2


def test_fields_by_position_draw_a_warning_if_the_couplings_count_otherwise():
    with pytest.warns(UserWarning, match="spins 0 to 1; but J also names 2"):
        Ising(pd.Series([5, 7]), {(1, 2): 1})
    assert Ising([5, 7], {(1, 0): 1}).evaluate([1, -1]).value == -3


@pytest.mark.parametrize("start", [{"p"}, [{"p"}, {"q"}]])
def test_settings_repeat_a_run_with_no_warning(start):
    first = solve(MaxCut(PAIRS), initial=start, sweeps=0, merge=False)
    assert solve(first.problem, **first.settings).value == first.value == 3


def test_frames_of_couplings_distances_and_places_are_read_as_their_files(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("from,to,cost,road\np,q,3,A\nq,r,4,B\np,r,5,C\n")
    frame = pd.read_csv(path)
    for problem in QUBO(frame), Ising(None, frame), TSP(frame):
        solution = list("pqr") if problem.kind == "tsp" else set("pqr")
        assert problem.evaluate(solution).value == 12
        assert problem.notes == load(path, problem=problem.kind).notes[1:3]
    path.write_text("lon,lat\n0,60\n180,60\n")
    of_frame, of_file = TSP.from_points(pd.read_csv(path)), load(path, problem="tsp")
    assert of_frame.evaluate([0, 1]).value == pytest.approx(6371 * np.pi * 2 / 3, rel=1e-5)
    assert of_frame.notes == of_file.notes[1:]


def test_a_numbered_file_takes_vertex_weights(tmp_path):
    (tmp_path / "g.txt").write_text("3 2\n1 2 1\n2 3 1\n")
    (tmp_path / "w.csv").write_text("3,5\n1,6\n2,7\n")
    problem = load(tmp_path / "g.txt", problem="mis", weights=tmp_path / "w.csv")
    assert problem.evaluate({1, 3}).value == 11


def test_replicas_that_cannot_fit_are_refused_and_a_shortage_is_explained(monkeypatch):
    monkeypatch.setattr("neurosa.parts.memory._room", lambda: 1e9)
    with pytest.raises(LimitError, match="1,000,000 replicas of 800 spins needs about 3.0 GB"):
        solve("G11", replicas=10**6)

    def run_out(_):
        raise MemoryError

    with pytest.raises(neurosa.NeuroSAError, match="not enough memory; a smaller") as caught:
        solve(MaxCut(PAIRS), sweeps=1, merge=False, progress=run_out)
    assert isinstance(caught.value, MemoryError)
