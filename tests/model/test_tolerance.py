"""The one tolerance of constraints, against exact fractions of the numbers that were meant."""

import itertools
import math
from fractions import Fraction

import dimod
import numpy as np
import pytest
from sum_models import fired

import neurosa
from neurosa import BinaryProgram, Constraint, NeuroSAError
from neurosa.ising import IsingModel
from neurosa.model.words import energies, to_words

WRITERS = {
    "double": float,
    "12 digits": lambda number: float(f"{float(number):.12g}"),
    "single": lambda number: float(np.float32(float(number))),
    "single, in 12 digits": lambda number: float(f"{np.float32(float(number)):.12g}"),
}


def assert_holds_as_meant(row, lower, upper, write=float):
    """In the verdict, in the lanes that rank a program's states, and in a user's own model."""
    states = np.array(list(itertools.product((-1, 1), repeat=len(row))), np.int8)
    meant = [lower <= sum(itertools.compress(row, spins > 0)) <= upper for spins in states]
    a, lower, upper = list(map(write, row)), write(lower), write(upper)
    problem = BinaryProgram([0] * len(a), Constraint(dict(enumerate(a)), lower=lower, upper=upper))
    assert [problem._feasible(spins) for spins in states] == meant
    own = IsingModel.from_linear(np.zeros(len(a))).with_rows([a], lower, upper)
    for model in problem._model, own:
        assert (energies(model, to_words(states), len(states)) < model.ceiling).tolist() == meant


@pytest.mark.parametrize("writer", WRITERS)
def test_rounded_rows_hold_where_the_exact_ones_do(writer):
    rng = np.random.default_rng(0)
    scales = [Fraction(1, 10**9), 1, 1000, *[10**9] * ("single" not in writer)]
    for scale, parts, least in itertools.product(scales, (7, 30), (1, -9)):
        row = [Fraction(int(k), parts) * scale for k in rng.integers(least, 10, 5)]
        bound = sum(itertools.compress(row, rng.integers(2, size=5)))
        for bounds in (bound, bound), (-math.inf, bound), (bound, math.inf):
            assert_holds_as_meant(row, *bounds, WRITERS[writer])


@pytest.mark.parametrize(
    ("row", "bound"),
    [
        (["0.400001", "0.6"], "1"),
        (["12345678.91", "0.01", "0.02"], "12345678.92"),
        ([4 * 10**15, 4 * 10**15 + 1, 1], 8 * 10**15),
        ([5 * 10**20, 3 * 10**20, 10**20], 8 * 10**20),
        (["1/3", "1/3", "0.3334", 10**9], Fraction(2, 3) + 10**9),
        (["0.3", "0.4", "0.41", 10**12], Fraction(7, 10) + 10**12),
        (["1/3", "2/3", "0.66668", -(10**20)], 1),
        (["0.3", "0.4", "0.41", Fraction(10**9, 3)], "0.7"),
        ([1, 1, 10**30 + 1], 1),
    ],
)
def test_a_real_miss_is_no_rounding(row, bound):
    row, bound = list(map(Fraction, row)), Fraction(bound)
    assert_holds_as_meant(row, -math.inf, bound)
    assert_holds_as_meant(row, bound, bound)
    assert_holds_as_meant([-a for a in row], -bound, math.inf)


@pytest.mark.parametrize(
    "row",
    [
        Constraint({0: 2**55, 1: 3}, upper=2**55, name="bytes"),
        Constraint({0: -(2**53), 1: -1}, lower=-(2**53), name="bytes"),
        Constraint({0: 2**54 + 1}, upper=2**54, name="bytes"),
        Constraint({0: 1e17, 1: 0.3}, upper=1e17, name="bytes"),
    ],
)
def test_a_row_that_doubles_cannot_count_is_refused(row):
    with pytest.raises(NeuroSAError, match="constraint 'bytes' has .* double precision"):
        BinaryProgram([1, 1], row)


def test_a_bound_that_no_double_holds_is_not_loosened():
    problem = BinaryProgram([1], Constraint({0: 2**53 + 4}, upper=2**53 + 3))
    assert not problem.evaluate([1]).feasible


@pytest.mark.parametrize("sense", ["<=", "=="])
@pytest.mark.parametrize(("constant", "right"), [(31.3, 33.3), (126.2, 128.2), (0.1 + 0.2, 2.3)])
def test_a_constant_on_the_left_costs_no_item(sense, constant, right):
    a, b, c = dimod.Binaries("abc")
    model = dimod.CQM()
    model.set_objective(-7 * a - 2 * b - 3 * c)
    model.add_constraint_from_model(a + b + c + constant, sense, right)
    result = neurosa.solve(model, sweeps=300, replicas=1, seed=1)
    assert (result.value, result.feasible) == (-10, True)


def fractional_program(kind):
    rng = np.random.default_rng(4)
    a = rng.integers(1, 8, (3, 12)) / 10 if kind == "decimal" else rng.random((3, 12))
    rows = [
        Constraint(dict(enumerate(a[0])), upper=2.1),
        Constraint(dict(enumerate(a[1] - 0.3)), lower=0.2, upper=0.6),
        Constraint(dict(enumerate(a[2])), lower=1.5, upper=1.5, weight=10),
    ]
    return BinaryProgram(rng.integers(1, 5, 12), rows, maximize=True)


@pytest.mark.parametrize("kind", ["decimal", "real"])
def test_a_level_is_exact_after_any_history_of_spikes(kind):
    sums = fractional_program(kind)._model.sums
    for a in np.split(sums.coefficient, sums.start[1:-1]):
        level, held = 0.0, np.zeros(len(a), bool)
        for p in np.random.default_rng(0).integers(len(a), size=200):
            held[p] ^= True
            level += a[p] if held[p] else -a[p]
            assert level == sum(map(Fraction, a[held]))


@pytest.mark.parametrize("kind", ["decimal", "real"])
@pytest.mark.parametrize("backend", ["manycore", "brian2"])
def test_backends_fire_alike_on_hard_and_soft_rows_with_fractions(kind, backend):
    keywords = {"annealer": "exponential:hot=40,cold=0.5", "sweeps": 20, "seed": 2, "record": True}
    ours, numbas = (
        neurosa.solve(fractional_program(kind), backend=b, **keywords) for b in (backend, "numba")
    )
    assert fired(ours) == fired(numbas) and len(fired(ours)) > 20
    assert (ours.value, ours.solution) == (numbas.value, numbas.solution)
