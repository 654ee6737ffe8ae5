"""What hard constraints force, the greedy start, and the budget of a run with nothing feasible."""

import itertools
import math
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import neurosa
from neurosa import BinaryProgram, Constraint, MaxSAT, solve
from neurosa.model.words import to_spins, to_words
from neurosa.searches.constraints import propagation
from neurosa.searches.constraints.forcing import fix_forced

STORED = Path(__file__).parents[1] / "stored"
SIZE = 7
STATES = np.array(list(itertools.product((-1, 1), repeat=SIZE)), np.int8)


def random_program(random):
    unit, rows = random.choice([1, 0.1, 1 / 3]), []
    for _ in range(4):
        labels = random.choice(SIZE, random.integers(1, 5), replace=False).tolist()
        sizes = random.integers(-4, 5, len(labels))
        bound = unit * (sizes @ random.integers(0, 2, len(labels)))
        sides = [{"lower": bound}, {"upper": bound}, {"lower": bound, "upper": bound}]
        terms, weight = dict(zip(labels, unit * sizes, strict=True)), [None] * 3 + [2.5]
        rows.append(Constraint(terms, **random.choice(sides), weight=random.choice(weight)))
    keys = [(k,) for k in range(SIZE)] + [(), (0, 1), (2, 5), (1, 3, 4), (0, 2, 4, 6)]
    objective = {key: int(random.integers(-9, 10)) for key in keys}
    return BinaryProgram(objective, rows, maximize=random.random() < 0.5)


def random_formula(random):
    def literals():
        variables = 1 + random.choice(SIZE, random.integers(1, 5), replace=False)
        return (variables * random.choice([-1, 1], len(variables))).tolist()

    clauses = [*(literals() for _ in range(11)), [SIZE]]
    weights = [math.inf] * 7 + random.integers(1, 9, 5).tolist()
    return MaxSAT(clauses, weights=weights, xors=[literals(), literals()])


@pytest.mark.parametrize("make", [random_program, random_formula])
def test_the_rest_has_every_feasible_state_with_its_value(make):
    reduced = 0
    for seed in range(40):
        problem = make(np.random.default_rng(seed))
        feasible = {s.tobytes(): problem._value(s) for s in STATES if problem._feasible(s)}
        if (reduction := fix_forced(problem)) is None:
            continue
        model, found, reduced = reduction.problem._model, {}, reduced + 1
        for spins in STATES[: 2**model.size, SIZE - model.size :].copy():
            if not model.broken(spins).any():
                whole = to_spins(reduction.lift(to_words(spins[None])), 0)
                found[whole.tobytes()] = model.energy(spins) * (-1 if problem.maximize else 1)
        assert found == pytest.approx(feasible, abs=1e-6)
    assert reduced >= 25


def chain(size):
    return [Constraint({k: 1, k + 1: -1}, upper=0) for k in range(size - 1)]


def test_a_chain_of_implications_is_settled_and_the_aid_is_named():
    problem = BinaryProgram(np.ones(150), [Constraint([20], lower=1), *chain(150)])
    result = solve(problem, seed=1, sweeps=300)
    assert (result.value, result.feasible, result.stats["reduced_to"]) == (130, True, 20)
    assert result.stats["aids"][0] == "propagation"
    assert "reduced_to" not in solve(problem, seed=1, sweeps=5, merge=False).stats


def test_unit_clauses_settle_a_formula():
    hard = [[1], *([-k, k + 1] for k in range(1, 300))]
    result = solve(MaxSAT([*hard, [-7, -9], [-300]], weights=[math.inf] * 300 + [2, 3]), seed=1)
    assert (result.value, result.feasible, result.stats["reduced_to"]) == (5, True, 0)


CELLS = np.arange(729).reshape(9, 9, 9)
BOXES = CELLS.reshape(3, 3, 3, 3, 9).transpose(0, 2, 4, 1, 3)
GROUPS = np.vstack([g.reshape(81, 9) for g in (CELLS, CELLS.T, CELLS.transpose(0, 2, 1), BOXES)])


@pytest.mark.parametrize(
    ("clues", "needs_probing"),
    [
        (
            ".......1.4.........2...........5.4.7..8...3....1.9....3..4..2...5.1........8.6...",
            False,
        ),
        ("4.....8.5.3..........7......2.....6.....8.4......1.......6.3.7.5..2.....1.4......", True),
        ("52...6.........7.13...........4..8..6......5...........418.........3..2...87.....", True),
    ],
)
def test_a_sudoku_of_17_clues_is_solved(clues, needs_probing):
    given = [9 * cell + int(digit) - 1 for cell, digit in enumerate(clues) if digit != "."]
    rows = [Constraint(set(group), lower=1, upper=1) for group in GROUPS.tolist()]
    problem = BinaryProgram(np.zeros(729), [*rows, Constraint(set(given), lower=17)])
    chosen = solve(problem, seed=1).spins > 0
    assert chosen[given].all() and (chosen[GROUPS].sum(axis=1) == 1).all()
    limits, singles = propagation._begin(problem._model)
    assert propagation._settle(limits, singles)
    assert (singles.true.sum() < 729) == needs_probing


def test_an_infeasible_replica_of_a_reduced_run_does_not_outrank_a_feasible_one():
    sizes = np.random.default_rng(0).integers(1, 2000, 30)
    rows = [LinearConstraint(sizes, *[sizes[::2].sum()] * 2), Constraint([0], lower=1)]
    result = solve(BinaryProgram(np.ones(30), rows), seed=1, sweeps=20)
    holds = (result.states > 0) @ sizes == sizes[::2].sum()
    assert result.stats["reduced_to"] == 29 and 0 < holds.sum() < len(holds)
    assert result.feasible and np.array_equal(np.isfinite(result.values), holds)


@pytest.fixture
def short_budget(monkeypatch):
    """A default budget of 100 sweeps, and no pilot."""
    monkeypatch.setattr("neurosa.searches.request.default_sweeps", lambda *_: 100)
    monkeypatch.setattr("neurosa.searches.request._HARD_SECONDS", 0)


def test_rows_that_contradict_each_other_are_not_feasible_and_get_no_more_time(short_budget):
    ends = [Constraint([0], lower=1), Constraint([39], upper=0)]
    result = solve(BinaryProgram(np.ones(40), [*ends, *chain(40)]), seed=1)
    assert (result.feasible, len(result.broken), result.settings["sweeps"]) == (False, 1, 100)


def test_the_default_budget_grows_while_nothing_is_feasible(short_budget, tmp_path):
    odd_total = BinaryProgram(np.ones(40), LinearConstraint(2 * np.arange(1, 41), 401, 401))
    result = solve(odd_total, seed=1)
    assert (result.feasible, result.settings["sweeps"]) == (False, 800)
    assert np.array_equal(solve(odd_total, **result.settings).final, result.final)
    assert solve(odd_total, seed=1, sweeps=100).settings["sweeps"] == 100
    assert solve(odd_total, seed=1, merge=False).settings["sweeps"] == 100

    def leave(now):
        if now.sweeps >= 100:
            raise KeyboardInterrupt

    assert solve(odd_total, seed=1, checkpoint=tmp_path / "c", progress=leave).stop == "interrupted"
    assert np.array_equal(solve(odd_total, checkpoint=tmp_path / "c").final, result.final)


def test_the_default_budget_stops_growing_at_a_feasible_state(short_budget):
    sizes = np.random.default_rng(0).integers(1, 200_000, 40)
    row = LinearConstraint(sizes, *[sizes[::2].sum()] * 2)
    results = [solve(BinaryProgram(np.zeros(40), row), seed=seed) for seed in range(12)]
    grown = [each for each in results if each.feasible and each.settings["sweeps"] > 100]
    assert any(each.settings["sweeps"] < 800 for each in grown)
    for result in grown:
        assert sizes @ (result.spins > 0) == sizes[::2].sum()
        assert result.settings["sweeps"] / 2 < result.trace.sweeps[0]


@pytest.mark.parametrize("covers", [False, True])
def test_a_large_knapsack_is_no_worse_than_sorting_however_short_the_budget(covers):
    values, weights = np.random.default_rng(3).uniform(1, 100, (2, 3000))
    room = left = weights.sum() / 3
    packed = 0
    for k in sorted(range(3000), key=lambda k: -values[k] / weights[k]):
        if weights[k] <= left:
            left, packed = left - weights[k], packed + values[k]
    row = LinearConstraint(weights, lb=2 * room) if covers else LinearConstraint(weights, ub=room)
    problem = BinaryProgram(values, row, maximize=not covers)
    result = solve(problem, seed=1, sweeps=3)
    assert result.feasible and "greedy start" in result.stats["aids"]
    assert (values.sum() - result.value if covers else result.value) >= packed - 1e-6
    assert not solve(problem, seed=1, sweeps=3, merge=False).stats.get("aids")


PARTLY_FORCED = BinaryProgram(
    [9, 7, 6, 5, 4, 3, 8, 2],
    [LinearConstraint([0.6, 0.5, 0.5, 0.3, 0.2, 0.2, 1.7, 0.1], ub=1.4), Constraint([5], lower=1)],
    maximize=True,
)


@pytest.mark.parametrize(("name", "left"), [("2-forced", None), ("3", 6)])
def test_a_stored_checkpoint_resumes_as_it_began(name, left, tmp_path):
    """Release 0.2 wrote the first and 0.3 the second, with these keywords, until sweep 500."""
    file, seen = shutil.copy(STORED / f"checkpoint-{name}.npz", tmp_path), []
    keywords = {"checkpoint": file, "sweeps": 20_000, "seed": 7, "replicas": 8}
    result = solve(PARTLY_FORCED, progress=seen.append, **keywords)
    best = max(
        PARTLY_FORCED.evaluate(x).value * PARTLY_FORCED.evaluate(x).feasible
        for x in itertools.product((0, 1), repeat=8)
    )
    assert seen[0].sweeps > 500 and (result.value, result.stats.get("reduced_to")) == (best, left)
    with np.load(file) as archive:
        assert b'"version": 3' in archive["neurosa"].tobytes()
    assert neurosa.solve(PARTLY_FORCED, **keywords).stats.get("reduced_to") == left
