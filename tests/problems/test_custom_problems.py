"""A user's problem: solved, saved and opened, with public names and with those of release 0.1."""

import itertools
import math

import numpy as np
import pytest

import neurosa
from neurosa import CustomProblem, NeuroSAError, Result, solve
from neurosa.cli.summary import as_text
from neurosa.ising import IsingModel

WORTH, SIZE, ROOM = np.array([6, 5, 8, 9, 6, 7, 3]), np.array([2, 3, 6, 7, 5, 9, 4]), 15
BEST = max(WORTH @ x for x in itertools.product((0, 1), repeat=7) if SIZE @ x <= ROOM)
FREE = IsingModel.from_linear(-WORTH)


class Knapsack(CustomProblem):
    def __init__(self, room=ROOM):
        super().__init__("abcdefg", maximize=True)
        self.room = room

    def encode(self):
        return FREE.with_rows([SIZE], upper=self.room)

    def value(self, spins):
        return WORTH @ (spins > 0)

    def decode(self, spins):
        taken = {label for label, spin in zip(self.labels, spins, strict=True) if spin > 0}
        return {"taken": taken, ("sizes", 1): [SIZE[spins > 0]]}


class Unguarded(Knapsack):
    """Its model knows no constraint, so the states of least energy are infeasible."""

    def encode(self):
        return FREE

    def broken(self, spins):
        return ["room"] if SIZE @ (spins > 0) > self.room else []


class OldStyle(neurosa.Problem):
    kind = "numbers"
    _quantity = "difference"

    def __init__(self, numbers):
        super().__init__(labels=range(len(numbers)), maximize=False)
        self.value = np.array(numbers)

    def _encode(self):
        i, j = np.triu_indices(len(self.labels), 1)
        weight = self.value[i] * self.value[j]
        return IsingModel.from_couplings(np.zeros(len(self.labels)), i, j, weight)

    def _value(self, spins):
        return abs(int(self.value @ spins))

    def _decode(self, spins):
        return set(np.flatnonzero(spins > 0).tolist())


def held(problem, *states, **keywords):
    return solve(problem, initial=list(states), sweeps=0, merge=False, seed=1, **keywords)


def test_a_problem_with_sums_is_solved_saved_and_opened_without_its_class(tmp_path):
    result = solve(Knapsack(), sweeps=300, seed=1, record=True)
    assert (result.value, result.feasible) == (BEST, True)
    result.save(tmp_path / "run.npz")
    Result.load(tmp_path / "run.npz").save(tmp_path / "again.npz")
    opened = Result.load(tmp_path / "again.npz")
    assert not isinstance(opened.problem, Knapsack) and "Knapsack" in as_text(opened)
    np.testing.assert_equal(opened.solution, result.solution)
    assert np.array_equal(opened.spikes.pair, result.spikes.pair)
    for needs_code in (lambda: opened.top(2), lambda: solve(opened.problem, **opened.settings)):
        with pytest.raises(NeuroSAError, match="code of the class Knapsack"):
            needs_code()

    whole = Result.load(tmp_path / "again.npz", problem=Knapsack())
    assert [value for value, _ in whole.top(4)] == [value for value, _ in result.top(4)]
    assert np.array_equal(solve(whole.problem, **whole.settings).final, result.final)
    with pytest.raises(NeuroSAError, match="another problem"):
        Result.load(tmp_path / "run.npz", problem=Knapsack(room=9))


def test_a_problem_written_for_release_0_1_is_solved_and_saved(tmp_path):
    result = solve(OldStyle([4, 5, 6, 7, 8]), sweeps=200, replicas=1, seed=1)
    result.save(tmp_path / "run.npz")
    opened = Result.load(tmp_path / "run.npz")
    assert opened.value == 0 and opened.solution in ({0, 1, 2}, {3, 4})
    assert [value for value, _ in result.top(3)] == [0, 0, 2]


def test_the_users_constraints_decide_what_is_feasible(tmp_path):
    result = held(Unguarded(), set("abcdefg"), set("ab"), target=20)
    assert (result.value, result.stop, result.values.tolist()) == (11, "budget", [-math.inf, 11])
    assert result.trace.value.tolist() == [11] and result.top(1)[0][0] == BEST
    held(Unguarded(), set("def"), set("cdef")).save(tmp_path / "run.npz")
    assert Result.load(tmp_path / "run.npz").broken == ("room",)


def test_repair_may_write_to_the_state_that_it_is_given():
    class Dropping(Unguarded):
        def repair(self, spins):
            while self.broken(spins):
                spins[np.flatnonzero(spins > 0)[-1]] = -1
            return spins

    result = held(Dropping(), set("abcdefg"))
    assert result.solution["taken"] == set("abc") and (result.final == 1).all()


def test_a_solution_that_is_no_plain_data_is_saved_as_text(tmp_path):
    problem = type("Odd", (Knapsack,), {"decode": lambda *_: slice(3)})()
    with pytest.warns(UserWarning, match="saved as text"):
        held(problem, set("a")).save(tmp_path / "run.npz")
    assert Result.load(tmp_path / "run.npz").solution == "slice(None, 3, None)"


@pytest.mark.parametrize(
    ("method", "returns", "cause"),
    [
        ("encode", lambda: None, "as an IsingModel, not NoneType"),
        ("encode", lambda: IsingModel.from_linear([1, 2]), "2 spins for 7 labels"),
        ("encode", lambda: IsingModel.from_linear([math.nan] * 7), "must be finite"),
        ("encode", lambda: IsingModel.from_couplings(WORTH, [0], [1], math.inf), "must be finite"),
        ("encode", lambda: IsingModel.from_couplings(WORTH, [7], [7], 1), "i names spin 7"),
        ("encode", lambda: IsingModel.from_qubo(WORTH, [0], [-1], 1), "j names spin -1"),
        ("encode", lambda: IsingModel.from_qubo(WORTH, [0.5], [1], 1), "whole numbers"),
        ("encode", lambda: IsingModel.from_qubo(WORTH, [0], [1], [1, 2]), "one number or 1"),
        ("encode", lambda: FREE.with_rows([[1] * 8], upper=1), "rows of 7 coefficients"),
        ("encode", lambda: FREE.with_rows([SIZE], upper=math.nan), "upper must not be NaN"),
        ("encode", lambda: FREE.with_rows([SIZE], upper=1, weight=-1), "0 or more"),
        ("encode", lambda: FREE.with_clauses([0, 2], [0, 7], True), "pair names spin 7"),
        ("encode", lambda: FREE.with_parities([0, 3], [0, 1], True), "start must rise from 0 to 2"),
        ("encode", lambda: FREE.with_products([0, 3], [0, 1, 2], math.inf), "must be finite"),
        ("value", lambda: math.nan, "value must return a finite number"),
        ("value", lambda: None, "value must return a finite number"),
        ("repair", lambda: [0, 1] * 3 + [1], r"repair must return 7 spins, each -1 or \+1"),
        ("repair", lambda: None, "repair must return 7 spins"),
        ("broken", lambda: False, "broken must return a list"),
        ("__init__", lambda: None, r"must call super\(\).__init__"),
    ],
)
def test_a_mistake_in_a_problem_is_named(method, returns, cause):
    with pytest.raises(NeuroSAError, match=cause):
        problem = type("Faulty", (Knapsack,), {method: lambda *_: returns()})()
        solve(problem, sweeps=0, replicas=1)


def test_a_missing_method_and_the_wrong_base_are_named():
    with pytest.raises(TypeError, match="value"):
        type("Half", (CustomProblem,), {"encode": lambda _: FREE})(7)
    with pytest.raises(TypeError, match=r"subclass neurosa\.CustomProblem"):
        type("Astray", (neurosa.Problem,), {"encode": lambda _: FREE})(range(7), False)
