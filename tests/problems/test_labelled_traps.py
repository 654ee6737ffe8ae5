"""Data that could be matched in two ways is matched rightly, or refused."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from scipy.optimize import LinearConstraint

import neurosa
from neurosa import TSP, BinaryProgram, Constraint, IndependentSet, MaxSAT, solve


def best(problem):
    return solve(problem, sweeps=300, seed=1)


@pytest.mark.parametrize(
    ("row", "upper", "optimum"),
    [
        (pd.DataFrame({"kilos": [2, 2, 1]}), 2, 5),
        (scipy.sparse.csr_array([[2, 2, 1]]), 2, 5),
        (np.array([False, True, True]), 1, 9),
        ([False, True, True], 1, 9),
        (np.array([0, 1]), 1, 8),
    ],
)
def test_columns_sparse_rows_and_masks_are_coefficients(row, upper, optimum):
    program = BinaryProgram([5, 4, 3], Constraint(row, upper=upper), maximize=True)
    assert best(program).value == optimum


def test_a_sorted_frame_is_matched_by_label_or_refused():
    items = pd.DataFrame({"worth": [8, 1], "kilos": [5, 1]}).sort_values("worth")
    labelled = BinaryProgram(items.worth, Constraint(items.kilos, upper=1), maximize=True)
    assert best(labelled).value == 1
    with pytest.raises(neurosa.NeuroSAError, match="reset_index"):
        BinaryProgram(items.worth, LinearConstraint(items.kilos, ub=1))
    rules = pd.DataFrame({"clause": [[1], [-1]], "weight": [5, 1]}).sort_values("weight")
    assert best(MaxSAT(rules.clause, weights=rules.weight)).solution == {1: 1}


def test_a_stacked_table_has_a_variable_for_each_cell():
    rows = [[1, 1, 0, 0], [0, 0, 1, 1], [1, 0, 1, 0], [0, 1, 0, 1]]
    cost = pd.DataFrame([[1, 9], [9, 1]]).stack()
    assert best(BinaryProgram(cost, LinearConstraint(rows, 1, 1))).value == 2


@pytest.mark.parametrize(
    ("edge", "weights"),
    [
        (("b", "a"), {"a": 1, "b": 2, "c": 5}),
        (("b", "a"), pd.Series({"c": 5, "a": 1, "b": 2})),
        ((2, 1), pd.Series([5, 1, 2])),
    ],
)
def test_a_vertex_named_only_by_its_weight_is_kept(edge, weights):
    assert best(IndependentSet([edge], weights=weights)).value == 7


def test_columns_that_may_not_be_coordinates_are_named():
    frame = pd.DataFrame({"id": [10, 20, 30], "east": [0, 3, 3], "north": [0, 0, 4]})
    with pytest.warns(UserWarning, match="id, east, north"):
        TSP.from_points(frame)


def test_a_run_opens_with_the_problem_that_was_solved(tmp_path):
    random = np.random.default_rng(0)
    problem = neurosa.QUBO({(a, b): random.normal() for b in range(20) for a in range(b + 1)})
    best(problem).save(tmp_path / "run.npz")
    assert neurosa.Result.load(tmp_path / "run.npz", problem=problem).problem is problem


def test_a_repair_is_named_with_the_value_before_it():
    path = IndependentSet(nx.path_graph(5))
    mended, whole = (solve(path, sweeps=0, initial=start) for start in ({0}, {0, 2, 4}))
    assert mended.value > mended.stats["network_value"] == 1 and "repair" in mended.stats["aids"]
    assert "repair" not in whole.stats["aids"]


def test_a_column_of_weights_follows_the_rows_of_its_table():
    table = pd.DataFrame({"source": list("abc"), "target": list("bca")}, index=[7, 8, 9])
    cost = pd.Series([9, 5, 1], table.index)
    for rows, weights in (table[::-1], cost), (table, cost[::-1]), (table[1:], cost):
        graph = neurosa.MaxCut(rows, weights=weights).graph
        assert (graph["b"]["c"]["weight"], graph["c"]["a"]["weight"]) == (5, 1)


def test_a_default_index_beside_a_sorted_table_draws_a_warning():
    table = pd.DataFrame({"source": list("abc"), "target": list("bca"), "weight": [9, 5, 1]})
    ordered = table.sort_values("weight")
    assert best(neurosa.MaxCut(ordered, weights=ordered.weight)).solution in ({"b"}, {"a", "c"})
    with pytest.warns(UserWarning, match="read by position"):
        neurosa.MaxCut(ordered, weights=table.weight)


def test_a_label_that_a_series_of_costs_lacks_draws_a_warning():
    with pytest.warns(UserWarning, match="the objective lacks 'A'"):
        BinaryProgram(pd.Series({"a": 5, "b": 4}), Constraint({"A": 4, "b": 3}, upper=5))
