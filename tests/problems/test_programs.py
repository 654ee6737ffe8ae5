"""Programs, formulas and polynomials against brute force on what the user wrote."""

import itertools
import math
from fractions import Fraction

import dimod
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint

import neurosa
from neurosa import BinaryProgram, Constraint, Ising, MaxSAT, NeuroSAError

NAMES = st.sampled_from("abcde")
NUMBERS = st.integers(-6, 6) | st.integers(-30, 30).map(lambda k: Fraction(k, 10))
TERMS = st.dictionaries(st.lists(NAMES, max_size=4).map(tuple), NUMBERS, max_size=8)
BOUNDS = st.tuples(NUMBERS, st.none()) | st.tuples(st.none(), NUMBERS) | st.tuples(NUMBERS, NUMBERS)
ROWS = st.lists(
    st.tuples(st.dictionaries(NAMES, NUMBERS), BOUNDS | NUMBERS.map(lambda b: (b, b))), max_size=3
)
CLAUSES = st.lists(st.lists(st.integers(-5, 5).filter(bool), max_size=4), max_size=12)
WEIGHTS = st.sampled_from([1, 1, 3, 0, 0.1, math.inf])


def polynomial(terms, x):
    return sum(c * math.prod(x[label] for label in key) for key, c in terms.items())


@st.composite
def programs(draw):
    """A problem, and a function that gives a solution's value and broken constraints."""
    terms, rows = draw(TERMS), draw(ROWS)

    def judge(x):
        totals = [sum(c * x[label] for label, c in row.items()) for row, _ in rows]
        return polynomial(terms, x), tuple(
            k
            for k, (total, (_, (low, high))) in enumerate(zip(totals, rows, strict=True))
            if (low is not None and total < low) or (high is not None and total > high)
        )

    constraints = [Constraint(row, lower=low, upper=high) for row, (low, high) in rows]
    return BinaryProgram(terms, constraints, maximize=draw(st.booleans())), judge


@st.composite
def formulas(draw):
    clauses, xors = draw(CLAUSES), draw(CLAUSES)[:2]
    weights = [draw(WEIGHTS) for _ in clauses]

    def judge(x):
        def true(clause):
            return sum(x[abs(literal)] == (literal > 0) for literal in clause)

        failed = [k for k, clause in enumerate(clauses) if not true(clause)]
        soft = sum(weights[k] for k in failed if weights[k] < math.inf)
        hard = tuple(k for k in failed if weights[k] == math.inf)
        return soft + sum(true(xor) % 2 == 0 for xor in xors), hard

    return MaxSAT(clauses, weights=weights, xors=xors), judge


@st.composite
def spin_models(draw):
    h, terms = draw(st.dictionaries(NAMES, NUMBERS)), draw(TERMS)

    def judge(s):
        return 2 + polynomial(terms, s) + sum(c * s[label] for label, c in h.items()), ()

    return Ising(h, terms, offset=2), judge


CASES = programs() | formulas() | spin_models()


def solutions(problem):
    domain = (-1, 1) if isinstance(problem, Ising) else (0, 1)
    for state in itertools.product(domain, repeat=len(problem.labels)):
        yield dict(zip(problem.labels, state, strict=True))


def scores(problem):
    return [problem.evaluate(x) for x in solutions(problem)]


@pytest.mark.parametrize("cases", [programs, formulas, spin_models])
@given(data=st.data())
def test_evaluate_and_the_model_agree_with_the_definition_on_every_state(cases, data):
    problem, judge = data.draw(cases())
    model = problem._model
    for x in solutions(problem):
        value, broken = judge(x)
        assert problem.evaluate(x) == (pytest.approx(float(value)), not broken, broken)
        spins = problem._spins(x)
        assert model.broken(spins).sum() == len(broken)
        assert model.energy(spins) == pytest.approx(float(-value if problem.maximize else value))


@given(CASES)
def test_a_saved_run_has_the_same_problem(tmp_path_factory, case):
    problem, path = case[0], tmp_path_factory.getbasetemp() / "program.npz"
    result = neurosa.solve(problem, sweeps=0, replicas=1, seed=1)
    result.save(path)
    again = neurosa.Result.load(path)
    assert (again.solution, again.feasible) == (result.solution, result.feasible)
    assert (again.problem.maximize, scores(again.problem)) == (problem.maximize, scores(problem))


def test_every_form_of_a_program_is_the_same_program():
    c, a = np.array([3, -1, 4]), np.array([[2, 1, 3], [1, 1, 0]])
    rows = [Constraint({0: 2, 1: 1, 2: 3}, upper=4), Constraint([0, 1], lower=1)]
    expected = [
        (c @ x, tuple(np.flatnonzero([a[0] @ x > 4, a[1] @ x < 1])))
        for x in itertools.product((0, 1), repeat=3)
    ]
    bounds = [-np.inf, 1], [4, np.inf]
    objectives = c, c.tolist(), np.diag(c), scipy.sparse.dok_array(np.diag(c)), pd.Series(c)
    for objective, constraints in itertools.product(
        [
            *objectives,
            scipy.sparse.csr_array([c]),
            {(2,): 4, (0,): 3, (1,): -1},
            {2: 4, 1: -1, 0: 3},
        ],
        [
            rows,
            LinearConstraint(a, *bounds),
            [LinearConstraint(scipy.sparse.coo_array(a), *bounds)],
            [Constraint(pd.Series(a[0]), upper=4), LinearConstraint(a[1], lb=1)],
        ],
    ):
        problem = BinaryProgram(objective, constraints)
        found = [problem.evaluate(dict(enumerate(x))) for x in itertools.product((0, 1), repeat=3)]
        assert [(score.value, score.broken) for score in found] == expected


def test_series_are_matched_by_label():
    shifts = [("ann", 1), ("ann", 2), ("bo", 1)]
    cost, hours = (
        pd.Series(dict(zip(shifts, [5, 6, 7], strict=True))),
        {("bo", 1): 8, ("ann", 1): 4},
    )
    problem = BinaryProgram(cost, Constraint(pd.Series(hours), upper=5, name="hours"))
    assert problem.evaluate({("ann", 1), ("ann", 2)}) == (11, True, ())
    assert problem.evaluate({("bo", 1)}) == (7, False, ("hours",))


def test_a_sat_solvers_model_is_a_solution():
    assert MaxSAT([[1], [-2], [3]], weights=[1, 2, 4]).evaluate([-3, 1, 2]).value == 6


def test_a_large_coefficient_loosens_no_bound():
    for size in (10**13, 10**13 + 0.5):
        problem = BinaryProgram({}, Constraint({"big": size, "small": 1}, upper=0.5))
        assert not problem.evaluate({"small"}).feasible


def test_a_constrained_model_of_dimods():
    x, y, z = dimod.Binaries(["x", ("y", 1), 3])
    model, n = dimod.CQM(), dimod.Integer("n", lower_bound=1, upper_bound=1)
    model.set_objective(2 * x * y - 3 * z + x + n + 5)
    model.add_constraint(x + 2 * y + z + 1 <= 3, label="room")
    model.add_constraint(x - z >= 0, label="needs")
    model.add_discrete(["p", "q"], label="one")
    problem = neurosa.load(model)
    for sample in solutions(problem):
        broken = {name for name, by in model.violations(sample).items() if by > 0}
        score = problem.evaluate(sample)
        assert score.value == model.objective.energy(sample)
        assert set(score.broken) == broken | ({"bounds of n"} if sample["n"] == 0 else set())


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_a_polynomial_of_dimods(vartype):
    model = dimod.BinaryPolynomial({"abc": -2, "bd": 1.5, "a": 1, (): 4, "abcd": 3}, vartype)
    problem = neurosa.load(model)
    assert [s.value for s in scores(problem)] == [model.energy(x) for x in solutions(problem)]


def with_constraint(comparison, **keywords):
    model = dimod.CQM()
    model.add_constraint(comparison, label="c", **keywords)
    return neurosa.load(model)


X, Y = dimod.Binaries("xy")


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Constraint(["a"]), "needs lower"),
        (lambda: Constraint("ab", upper=1), "not be a str"),
        (lambda: Constraint(["a"], upper=math.nan), "upper"),
        (
            lambda: BinaryProgram({}, Constraint({"a": math.inf}, upper=1, name="n")),
            "'a' in .* 'n'",
        ),
        (lambda: BinaryProgram([1, 2], Constraint([3, 4], upper=1)), "variables are 0 to 1"),
        (lambda: BinaryProgram([1, 2], LinearConstraint([1, 1, 1], ub=1)), "3 columns"),
        (lambda: BinaryProgram([1], LinearConstraint([1], ub=math.nan)), "bounds"),
        (lambda: BinaryProgram([1], [{"a": 1}]), "not a dict"),
        (lambda: BinaryProgram({(1, 2): 1}, Constraint([(1, 2)], upper=1)), r"\(\(1, 2\),\)"),
        (lambda: BinaryProgram([1], penalty=0), "penalty"),
        (lambda: Constraint([2.5, 1.0], upper=1), "2.5 looks like a coefficient"),
        (lambda: BinaryProgram({"a": 1, "b": 2}, Constraint([3, 4], upper=5)), "look like coeff"),
        (lambda: BinaryProgram([1, 2, 3], Constraint(np.ones(3, int), upper=1)), "look like coeff"),
        (lambda: Constraint(["a"], upper=np.array([1, 2])), "must be a number"),
        (lambda: BinaryProgram({("a",): 1}, Constraint({("a",): 3}, upper=1)), "bare labels"),
        (lambda: BinaryProgram({"a": 1, "b": 1}, Constraint([("a", "b")], upper=0)), "linear"),
        (lambda: MaxSAT([[1, 2, 0]]), "literal 0"),
        (lambda: MaxSAT([[1, 2.5]]), "2.5"),
        (lambda: MaxSAT([1, 2]), "list of integers"),
        (lambda: MaxSAT([[10**9]]), "limit"),
        (lambda: MaxSAT([[1]], weights=[-1]), "negative"),
        (lambda: MaxSAT([[1]], weights=[math.nan]), "nan"),
        (lambda: MaxSAT([[1]], weights=[1, 2]), "1 values"),
        (lambda: neurosa.QUBO({(1, 2, 3): 1}), "BinaryProgram"),
        (lambda: with_constraint(dimod.Real("r") + X <= 1), "'r' is continuous"),
        (lambda: with_constraint(dimod.Integer("i") <= 1), "'i' is a general integer"),
        (lambda: with_constraint(X * Y <= 0), "'c' is quadratic"),
        (lambda: with_constraint(X * Y <= 0, weight=2), "'c' is quadratic"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(build, message):
    with pytest.raises(NeuroSAError, match=message):
        build()


def test_numbers_are_listed_as_labels_where_they_cannot_be_coefficients():
    rows = [Constraint({3: 1, 4: 1}, upper=1), Constraint([3, 4], lower=1)]
    problem = BinaryProgram({"a": 1, "b": 2}, rows)
    assert [problem.evaluate(x).broken for x in ({3, 4}, {"a"}, {3})] == [(0,), (1,), ()]
