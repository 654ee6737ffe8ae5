"""What a result says of constraints, and its best distinct solutions."""

import json
import math

import networkx as nx
import numpy as np
import pytest

import neurosa
from neurosa import BinaryProgram, Constraint, MaxSAT, NeuroSAError, solve
from neurosa.cli.summary import as_json, as_text

VALUES = {"a": 5, "b": 4, "c": 3}
KNAPSACK = BinaryProgram(
    VALUES, Constraint({"a": 4, "b": 3, "c": 2}, upper=5, name="room"), maximize=True
)


def held(problem, *states, **keywords):
    """The result of replicas that stay in these states."""
    return solve(problem, initial=list(states), sweeps=0, merge=False, seed=1, **keywords)


def test_a_feasible_state_outranks_one_with_a_better_value():
    result = held(KNAPSACK, set("abc"), set("c"), set("ab"), target=9)
    assert (result.value, result.feasible, result.broken, result.stop) == (3, True, (), "budget")
    assert result.values.tolist() == [-math.inf, 3, -math.inf]
    assert result.trace.value.tolist() == [3]


def test_with_no_feasible_state_the_nearest_is_given_and_called_so(tmp_path):
    held(KNAPSACK, set("abc"), set("ac"), target=1).save(tmp_path / "run.npz")
    result = neurosa.Result.load(tmp_path / "run.npz")
    assert (result.value, result.feasible, result.broken) == (8, False, ("room",))
    assert (result.stop, result.top(1)[0][0]) == ("budget", 7)
    assert "broken=('room',)" in repr(result)
    assert "not feasible" in as_text(result) and "room" in as_text(result)
    assert json.loads(as_json(result))["broken"] == ["room"]
    assert result.final.tolist() == [[1, 1, 1], [1, -1, 1]]


def test_a_summary_spells_out_a_broken_clause():
    result = held(MaxSAT([[1], [-1, 2]], weights=[1, math.inf]), {1}, {1})
    assert result.broken == (1,) and "(-1 or 2)" in as_text(result)


def test_a_summary_of_a_formula_that_falls_short_of_zero():
    formula = MaxSAT([[1], [-1]])
    formula.best_known = 0
    assert "1 short of the best known, 0" in as_text(held(formula, {1}, {1}))


def test_top_is_distinct_feasible_and_in_order():
    result = held(KNAPSACK, *map(set, ["c", "abc", "bc", "a", "bc", "", "c"]))
    chosen = [(value, "".join(k for k in x if x[k])) for value, x in result.top(9)]
    assert chosen == [(7, "bc"), (5, "a"), (4, "b"), (3, "c"), (0, "")]
    assert result.top(2) == result.top(9)[:2]


def test_the_two_sides_of_a_cut_are_one_solution():
    result = held(neurosa.MaxCut(nx.path_graph(3)), {1}, {0, 2}, {0})
    assert result.top(9) == [(2, {1}), (1, {0}), (1, {0, 1}), (0, set())]


def test_evaluate_names_the_pairs_that_break_a_set():
    path, weights = nx.path_graph("abcd"), [1, 2, 4, 8]
    for kind, chosen, expected in (
        (neurosa.IndependentSet, "abd", (11, False, (("a", "b"),))),
        (neurosa.IndependentSet, "a", (1, True, ())),
        (neurosa.VertexCover, "b", (2, False, (("c", "d"),))),
        (neurosa.Clique, "bcd", (14, False, (("b", "d"),))),
        (neurosa.Clique, "", (0, True, ())),
    ):
        assert kind(path, weights=weights).evaluate(set(chosen)) == expected


def test_a_clique_is_scored_on_the_vertices_that_pruning_drops():
    graph = nx.path_graph(1200)
    graph.add_edge(0, 2)
    assert neurosa.Clique(graph).evaluate([700, 701]) == (2, True, ())
    assert neurosa.Clique(graph).evaluate([700, 702]) == (2, False, ((700, 702),))


@pytest.mark.parametrize("method", ["hopfield", "weight-annealing", "chaotic", "cac", "simcim"])
def test_comparison_solvers_refuse_sums(method):
    for problem in (KNAPSACK, neurosa.Ising(None, {(0, 1, 2): 1})):
        with pytest.raises(NeuroSAError, match=f"{method}.* quadratic models only"):
            solve(problem, method=method)


def test_a_program_with_no_sums_is_quadratic_and_any_method_takes_it():
    result = solve(BinaryProgram(np.array([2, -3])), method="hopfield", seed=1)
    assert result.solution == {0: 0, 1: 1}
