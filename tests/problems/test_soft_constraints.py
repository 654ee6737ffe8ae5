"""Soft constraints, also those of dimod and PySAT, and the warnings about labels."""

import itertools
import math
import warnings

import dimod
import numpy as np
import pytest

import neurosa
from neurosa import BinaryProgram, Constraint, MaxSAT, NeuroSAError, solve
from neurosa.sampler import NeuroSASampler

STATES = np.array(list(itertools.product((0, 1), repeat=6)))
SHORT = {"sweeps": 200, "replicas": 1, "seed": 1}


def soft_program(seed, maximize):
    """A program, the value of each state by NumPy, and which states are feasible."""
    rng = np.random.default_rng(seed)
    cost, a = rng.integers(-5, 6, 6), rng.integers(-4, 5, (3, 6)) / rng.choice([1, 10])
    a[2, 2:] = 0  # so short a row becomes a coupling
    lower, upper, weight = [0.5, -math.inf, 1], [0.5, 0, math.inf], rng.integers(1, 9, 3) / 2
    rows = [
        Constraint(dict(enumerate(a[k])), lower=lower[k], upper=upper[k], weight=weight[k])
        for k in range(3)
    ]
    miss = np.maximum(lower - STATES @ a.T, STATES @ a.T - upper).clip(min=0)
    values = STATES @ cost + (-1 if maximize else 1) * miss @ weight
    problem = BinaryProgram(cost, [*rows, Constraint(range(6), upper=3)], maximize=maximize)
    return problem, values, STATES.sum(axis=1) <= 3


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_a_miss_costs_its_weight_for_each_unit(seed, maximize, tmp_path):
    problem, values, feasible = soft_program(seed, maximize)
    sign = -1 if maximize else 1
    for x, value, holds in zip(STATES, values, feasible, strict=True):
        assert problem.evaluate(x.tolist()) == (pytest.approx(value), holds, () if holds else (3,))
        assert problem._model.energy(2 * x - 1) == pytest.approx(sign * value)
    solve(problem, **SHORT).save(tmp_path / "run.npz")
    result, best = (
        neurosa.Result.load(tmp_path / "run.npz"),
        sign * np.sort(sign * values[feasible]),
    )
    assert (result.value, result.feasible) == (pytest.approx(best[0]), True)
    assert [value for value, _ in result.top(5)] == pytest.approx(best[:5])


def test_a_soft_constraint_that_holds_but_for_rounding_costs_nothing():
    row = Constraint({0: np.float32(0.1), 1: np.float32(0.2)}, lower=0.3, upper=0.3, weight=1e9)
    result = solve(BinaryProgram([1, 1], row), target=2, **SHORT)
    assert (result.value, result.stop) == (2, "target")


@pytest.mark.parametrize("weight", [-1, math.nan, "high"])
def test_a_weight_is_a_number_of_zero_or_more(weight):
    with pytest.raises(NeuroSAError, match="weight of the constraint 'rest'"):
        Constraint(["a", "b"], upper=1, weight=weight, name="rest")


def soft_cqm(sense, penalty, kind=dimod.Binaries):
    a, b, c, d = kind("abcd")
    model = dimod.CQM()
    model.set_objective(2 * a * b - 3 * a - b + 2 * c - 4 * d)
    row = 2 * a + 1.5 * b - 0.7 * c + 3 * d + 1
    model.add_constraint_from_model(row, sense, 2.3, label="wish", weight=1.5, penalty=penalty)
    model.add_constraint(a + d <= 1, label="rule")
    return model


@pytest.mark.parametrize("penalty", ["linear", "quadratic"])
@pytest.mark.parametrize("sense", ["<=", "==", ">="])
def test_a_soft_constraint_of_a_cqm_costs_what_dimod_says(sense, penalty):
    model = soft_cqm(sense, penalty)
    problem = neurosa.load(model)
    for read in dimod.ExactCQMSolver().sample_cqm(model).data():
        score = problem.evaluate(dict(read.sample))
        assert (score.value, score.feasible) == (pytest.approx(read.energy), read.is_feasible)


@pytest.mark.parametrize("kind", [dimod.Binaries, dimod.Spins])
def test_the_sampler_takes_soft_constraints(kind):
    model = soft_cqm("<=", "quadratic", kind)
    reads = NeuroSASampler().sample_cqm(model, num_reads=1, num_sweeps=200, seed=1)
    best = dimod.ExactCQMSolver().sample_cqm(model).filter(lambda read: read.is_feasible).first
    assert (reads.first.energy, reads.first.is_feasible) == (pytest.approx(best.energy), True)


def test_a_quadratic_penalty_with_too_many_misses_is_refused_by_name():
    model = dimod.CQM()
    model.add_variables("BINARY", 12)
    row = [(k, 2**k) for k in range(12)]
    model.add_constraint_from_iterable(row, "<=", 5, label="load", weight=1, penalty="quadratic")
    with pytest.raises(NeuroSAError, match="'load' has a quadratic penalty"):
        neurosa.load(model)


def test_formulas_of_pysat_cost_what_its_own_solver_says():
    formula, rc2 = (pytest.importorskip(f"pysat.{name}") for name in ("formula", "examples.rc2"))
    rng, weighted = np.random.default_rng(3), formula.WCNF()
    for k in range(30):
        clause = (rng.choice(6, 2, replace=False) + 1) * rng.choice([-1, 1], 2)
        weighted.append(clause.tolist(), weight=None if k % 10 == 0 else int(rng.integers(1, 9)))
    with rc2.RC2(weighted.copy()) as solver:
        model, cost = solver.compute(), solver.cost
    assert MaxSAT(weighted).evaluate(model) == (cost, True, ())
    assert solve(MaxSAT(weighted), **SHORT).value == cost > 0
    assert not MaxSAT(weighted).evaluate({-x for x in weighted.hard[0] if x < 0}).feasible

    plain = formula.CNF(from_clauses=[[1, -2], [2]])
    plain.nv = 3
    assert MaxSAT(plain).evaluate([-1, 2, 3]).value == 1
    counting = formula.CNFPlus()
    counting.append([[1, 2, 3], 1], is_atmost=True)
    with pytest.raises(NeuroSAError, match="cardinality"):
        MaxSAT(counting)


@pytest.mark.parametrize(
    ("meant", "written"),
    [
        ("kettle", "ketle"),
        ("kettle", "Kettle"),
        ("x_1", "x1"),
        (7, "7"),
        ("item12", "item21"),
        (("anna", 2), ("ana", 2)),
    ],
)
def test_a_misspelt_label_draws_a_warning_with_the_nearest(meant, written):
    with pytest.warns(UserWarning, match="did you mean") as seen:
        BinaryProgram({(meant,): 3, ("map",): 1}, Constraint({written: 5, "map": 1}, upper=4))
    assert f"lacks {written!r}" in str(seen[0].message) and seen[0].filename == __file__
    assert f"did you mean {meant!r}" in str(seen[0].message)


@pytest.mark.parametrize("typed", ["Londno", "london"])
def test_a_word_that_is_misspelt_in_many_labels_draws_a_warning(typed):
    costs = {((who, city),): 1 for who in "ab" for city in ("London", "Paris")}
    rows = [Constraint([(who, typed), (who, "Paris")], lower=1) for who in "ab"]
    with pytest.warns(UserWarning, match=r"did you mean \('a', 'London'\)"):
        BinaryProgram(costs, rows)


def test_coefficients_that_are_also_labels_draw_a_warning():
    for objective in [4, 5, 6], {0: 4, 1: 5, 2: 6}:
        with pytest.warns(UserWarning, match="read as labels; if they are coefficients") as seen:
            BinaryProgram(objective, Constraint(np.array([2, 0, 1]), upper=2))
        assert seen[0].filename == __file__


@pytest.mark.parametrize(
    ("own", "rows"),
    [
        (["x_1", "x_2"], [["x_1", "y_1"], ["x_2", "y_2"], ["y_1", "y_2", "slack"]]),
        (["x_10"], [["x_11", "x_12"]]),
        ([("x", "anna")], [[("y", "anna")]]),
        (["oven"], [["oven", "open"]]),
        (["a Sunday", "b Sunday"], [["a Monday", "b Monday"], ["a Monday", "a Sunday"]]),
        (["used_0", "used_1"], [["uses_7_0", "uses_7_1"], ["uses_7_0", "used_0"]]),
        ([0, 1, 2], [np.arange(3), np.array([2, 0]), [3]]),
    ],
)
def test_labels_that_are_meant_draw_none(own, rows):
    with warnings.catch_warnings(action="error"):
        problem = BinaryProgram({(k,): 1 for k in own}, [Constraint(r, upper=1) for r in rows])
    assert set(problem.labels) == {*own, *itertools.chain(*rows)}
