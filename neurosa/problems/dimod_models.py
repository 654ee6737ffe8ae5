"""dimod's models as problems whose value is the model's energy."""

import itertools
import math
from typing import Any

import numpy as np

from neurosa.errors import InputError, KeywordError, LimitError
from neurosa.parts.checks import check_size
from neurosa.problems.base import Problem
from neurosa.problems.constraints import Constraint
from neurosa.problems.inputs.labelled import is_from
from neurosa.problems.program import BinaryProgram
from neurosa.problems.quadratic import QUBO, Ising

_MODELS = ("BinaryQuadraticModel", "ConstrainedQuadraticModel", "BinaryPolynomial")
_MOST_MISSES = 256
"""A squared penalty takes a sum for each amount by which a row can miss; more would be slow."""
_ROUNDING = 1e-13
"""Two misses that differ by this share of their row's size differ only by rounding."""


def is_dimod_model(value: object) -> bool:
    return any(is_from("dimod", kind, value) for kind in _MODELS)


def from_dimod(model: Any, penalty: float | None = None) -> Problem:
    if is_from("dimod", "ConstrainedQuadraticModel", model):
        return _program(model, penalty)
    if penalty is not None:
        raise KeywordError("penalty does not apply to a model with no constraints")
    if model.vartype.name == "SPIN":
        return Ising(model)
    return BinaryProgram(model) if is_from("dimod", "BinaryPolynomial", model) else QUBO(model)


def _program(model: Any, penalty: float | None) -> BinaryProgram:
    fixed = [row for label in model.variables for row in _domain(model, label)]
    objective = {(label,): 0.0 for label in model.variables} | {(): model.objective.offset}
    objective |= {(label,): bias for label, bias in model.objective.iter_linear()}
    objective |= {(a, b): bias for a, b, bias in model.objective.iter_quadratic()}
    rows = []
    for name, comparison in model.constraints.items():
        row = _constraint(name, comparison)
        if row.weight is None or comparison.lhs.penalty() == "linear":
            rows.append(row)
        elif row.lower == row.upper:
            _add_square(objective, row)
        else:
            rows += _square_as_rows(row)
    return BinaryProgram(objective, rows + fixed, penalty=penalty)


def _domain(model: Any, label: Any) -> list[Constraint]:
    """Refuse a variable that is not binary. An integer's bounds may fix it at 0 or at 1."""
    kind = model.vartype(label).name
    if kind == "SPIN":
        raise InputError(f"the variable {label!r} is a spin; load model.spin_to_binary() instead")
    lower, upper = np.ceil(model.lower_bound(label)), np.floor(model.upper_bound(label))
    if kind == "REAL" or lower < 0 or upper > 1:
        what = "continuous" if kind == "REAL" else "a general integer"
        raise InputError(f"the variable {label!r} is {what}; only 0/1 variables are supported")
    bounds = Constraint([label], lower=lower, upper=upper, name=f"bounds of {label}")
    return [] if (lower, upper) == (0, 1) else [bounds]


def _constraint(name: Any, comparison: Any) -> Constraint:
    left, sense = comparison.lhs, comparison.sense.value
    if any(bias for _, _, bias in left.iter_quadratic()):
        raise InputError(f"the constraint {name!r} is quadratic; only linear ones are supported")
    bound = comparison.rhs - left.offset
    lower, upper = -math.inf if sense == "<=" else bound, math.inf if sense == ">=" else bound
    terms, weight = dict(left.iter_linear()), left.weight()
    return Constraint(terms, lower=lower, upper=upper, name=name, weight=weight)


def _add_square(objective: dict[Any, float], row: Any) -> None:
    """The quadratic penalty of an equality is a polynomial: weight * (total - bound)^2."""
    check_size(0, len(row.terms) ** 2 // 2, f"the quadratic penalty of constraint {row.name!r}")
    terms = [((), -row.lower), *(((label,), a) for label, a in row.terms.items())]
    for (one, a), (other, b) in itertools.combinations_with_replacement(terms, 2):
        key, times = (one, 1) if one == other else (one + other, 2)
        objective[key] = objective.get(key, 0) + times * row.weight * a * b


def _square_as_rows(row: Any) -> list[Constraint]:
    """Linear penalties that add up to the square of an inequality's miss, at each possible miss."""
    sign, bound = (1, row.upper) if row.lower is None else (-1, -row.lower)
    terms = {label: sign * a for label, a in row.terms.items()}
    worst = sum(max(a, 0) for a in terms.values()) - bound
    noise = _ROUNDING * (abs(worst) + abs(bound))
    misses = np.array([worst])
    for a in terms.values():
        misses = np.sort(np.append(misses, misses - abs(a)))
        misses = misses[(misses > noise) & (np.diff(misses, prepend=-math.inf) > noise)]
        if len(misses) > _MOST_MISSES:
            raise LimitError(
                f"the constraint {row.name!r} has a quadratic penalty, and can be missed by more "
                f'than {_MOST_MISSES} different amounts; give it penalty="linear"'
            )
    # Between the misses u and v, the square rises with the slope u + v.
    knots = np.append(0, misses[misses > noise])
    rises = np.diff(knots[:-1] + knots[1:], prepend=0)
    return [
        Constraint(terms, upper=bound + knot, name=row.name, weight=row.weight * rise)
        for knot, rise in zip(knots, rises, strict=False)
    ]
