"""Values by position draw a warning where the user gave no order, and only there."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import neurosa
from neurosa import QUBO, Clique, IndependentSet, MaxCut, Partition, VertexCover, load, solve

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

RIVERS = [("ouse", "cam"), ("cam", "ant")]
TABLE = pd.DataFrame(RIVERS, columns=["source", "target"])
UNORDERED = [
    RIVERS,
    TABLE,
    set(RIVERS),
    dict.fromkeys(RIVERS, 1),
    {"cam": ["ouse", "ant"]},
    [(40, 17), (17, 23)],
    {(2, 0): 1, (0, 1): 1},
]
ORDERED = [
    nx.Graph(RIVERS),
    nx.to_pandas_adjacency(nx.Graph(RIVERS)),
    nx.to_numpy_array(nx.Graph(RIVERS)),
    {"ant": ["cam"], "ouse": ["cam"], "cam": []},
    [(2, 0), (0, 1)],
    [(3, 1), (1, 2)],
]
FORMS = (list, np.array, pd.Series)


def warned():
    return pytest.warns(UserWarning, match="read by position, in an order that you did not give")


@pytest.mark.parametrize("graph", UNORDERED)
def test_positions_in_an_order_that_was_never_given_draw_one_warning(graph):
    for form in FORMS:
        for kind in (IndependentSet, VertexCover, Clique, Partition):
            with warned() as caught:
                problem = kind(graph, weights=form([5, 7, 1]))
            assert len(caught) == 1
            assert str(problem.labels[0]) in str(caught[0].message)
            with warned():
                problem.evaluate(form([1, 0, 0]))


@pytest.mark.parametrize("graph", ORDERED)
def test_positions_in_the_users_order_draw_none(graph):
    for form in FORMS:
        problem = IndependentSet(graph, weights=form([5, 7, 1]))
        assert problem.evaluate(form([0, 1, 0])).value == 7


def test_labels_and_equal_values_need_no_order():
    fish = pd.DataFrame({"river": ["ant", "cam", "ouse"], "catch": [5, 7, 1]})
    problem = IndependentSet(TABLE, weights=fish.set_index("river").catch)
    assert problem.evaluate({"ant"}).value == problem.evaluate(["ant"]).value == 5
    assert IndependentSet(TABLE, weights=[2, 2, 2]).evaluate([0, 0, 0]).value == 0


def test_a_start_state_draws_a_warning_unless_a_result_gave_it():
    problem = MaxCut(RIVERS)
    for start in ([1, -1, -1], pd.Series([1, 0, 0]), np.eye(3)):
        with warned():
            result = solve(problem, initial=start, sweeps=0, merge=False)
    again = solve(problem, initial=result.spins, sweeps=0, merge=False)
    assert again.value == problem.evaluate(result.spins).value == 2


def test_the_settings_of_a_saved_run_are_in_order(tmp_path):
    solve(MaxCut(RIVERS), initial={"cam"}, sweeps=0, merge=False).save(tmp_path / "run.npz")
    settings = neurosa.Result.load(tmp_path / "run.npz").settings
    assert solve(MaxCut(RIVERS), **settings).value == 2


def test_a_qubo_is_in_order_if_its_diagonal_lists_the_variables():
    assert QUBO({("p", "p"): 1, ("q", "q"): 4, ("q", "p"): 9}).evaluate([0, 1]).value == 4
    with warned():
        QUBO({("q", "p"): 9, ("p", "p"): 1, ("q", "q"): 4}).evaluate([0, 1])


def test_weights_of_edges_are_in_order_beside_a_list_but_not_a_set_or_a_matrix():
    assert MaxCut(RIVERS, weights=[2, 3]).evaluate({"ant"}).value == 3
    for graph in (set(RIVERS), ORDERED[2]):
        with warned():
            MaxCut(graph, weights=[2, 3])


def test_a_file_of_edges_gives_no_order_of_its_named_vertices(tmp_path):
    TABLE.to_csv(tmp_path / "rivers.csv", index=False)
    with warned():
        load(tmp_path / "rivers.csv").evaluate([1, 0, 0])
