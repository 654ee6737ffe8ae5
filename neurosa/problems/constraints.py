"""Linear constraints on variables of 0 and 1, as users write them.

Column k of SciPy's LinearConstraint is the variable labelled k or, if the labels are not such
numbers, the objective's k-th. Each of its rows counts as one constraint in `broken`.
"""

import itertools
import math
import warnings
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from collections.abc import Set as AbstractSet
from typing import Any

import numpy as np
import scipy.sparse

from neurosa.errors import InputError, KeywordError, LimitError
from neurosa.kernels.arrays import Counts
from neurosa.model.sums.tolerance import EXACT
from neurosa.parts.checks import MAX_WEIGHT, real
from neurosa.problems.inputs.entries import Positions, finite
from neurosa.problems.inputs.labelled import are_numbers, as_vector, is_frame, is_from
from neurosa.problems.rows import LinearRows


class Constraint:
    """lower <= the sum of coefficient * variable <= upper. Give both the same for an equality.

    Args:
        terms: maps labels to coefficients, or lists labels that each count 1.
        name: what `broken` calls it. By default that is its position among the constraints.
        weight: makes it soft. It may then be missed, and each unit by which it is missed makes
            the value worse by so much.
    """

    def __init__(
        self,
        terms: Any,
        *,
        lower: float | None = None,
        upper: float | None = None,
        name: Hashable = None,
        weight: float | None = None,
    ) -> None:
        about = "a constraint" if name is None else f"the constraint {name!r}"
        if lower is None and upper is None:
            raise KeywordError(f"{about} needs lower=, upper= or both")
        self.lower = _bound(f"lower of {about}", lower, -math.inf)
        self.upper = _bound(f"upper of {about}", upper, math.inf)
        self.name = name
        self.weight = _bound(f"weight of {about}", weight, math.inf)
        if self.weight is not None and not 0 <= self.weight <= MAX_WEIGHT:
            raise InputError(f"weight of {about} must be from 0 to {MAX_WEIGHT:g}, not {weight!r}")
        by_label = as_vector(terms, about)
        self._by_position = not isinstance(by_label, Mapping) and (
            by_label is not terms or _is_mask(terms)  # a column or a sparse row has coefficients
        )
        self._is_list = not self._by_position and not isinstance(by_label, Mapping | AbstractSet)
        self.terms = dict(enumerate(by_label)) if self._by_position else _terms(by_label, about)

    def __repr__(self) -> str:
        given = {key: getattr(self, key) for key in ("lower", "upper", "name", "weight")}
        keywords = (f"{key}={value!r}" for key, value in given.items() if value is not None)
        return f"Constraint({self.terms!r}, {', '.join(keywords)})"


def _bound(name: str, given: Any, unbounded: float) -> float | None:
    if given is None or np.array_equal(given, unbounded):
        return None
    bound = real(name, given)
    if isinstance(given, int | np.integer) and (int(bound) - int(given)) * unbounded > 0:
        return math.nextafter(bound, -unbounded)  # the float beside a large int is not to loosen it
    return bound


def _is_mask(terms: Any) -> bool:
    is_flat = isinstance(terms, list | tuple) or getattr(terms, "ndim", 0) == 1
    return is_flat and len(terms) > 0 and all(isinstance(x, bool | np.bool_) for x in terms)


def _terms(terms: Any, about: str) -> dict[Hashable, Any]:
    if isinstance(terms, Mapping):
        return dict(terms)
    advice = f"the terms of {about} must map labels to coefficients, or list labels"
    if isinstance(terms, str | bytes) or not isinstance(terms, Iterable) or is_frame(terms):
        raise KeywordError(f"{advice}, not be a {type(terms).__name__}")
    if isinstance(terms, set | frozenset):  # its own order differs from one process to the next
        terms = sorted(terms, key=repr)
    try:
        counts = Counter(terms.tolist() if isinstance(terms, np.ndarray) else terms)
    except TypeError as error:
        raise KeywordError(f"{advice}: {error}") from None
    for number in (label for label in counts if isinstance(label, float)):
        raise InputError(f"{advice}; {number} looks like a coefficient with no label")
    return dict(counts)


def as_list(constraints: Any) -> list[Any]:
    """One constraint or several, each of them ours or SciPy's."""
    if constraints is None:
        return []
    listed = list(constraints) if isinstance(constraints, Iterable) else [constraints]
    for row in listed:
        if not (isinstance(row, Constraint) or is_from("scipy.optimize", "LinearConstraint", row)):
            raise KeywordError(
                f"each constraint must be a Constraint or SciPy's LinearConstraint, "
                f"not a {type(row).__name__}"
            )
    return listed


def widths(constraints: list[Any]) -> set[int]:
    """The numbers of columns of those constraints that give their coefficients in order."""
    ours = (row for row in constraints if isinstance(row, Constraint))
    scipys = (row for row in constraints if not isinstance(row, Constraint))
    return {len(row.terms) for row in ours if row._by_position} | {r.A.shape[1] for r in scipys}


def read_rows(constraints: list[Any], position: Positions, closed: bool) -> LinearRows:
    """A row for each Constraint, and for each row of a LinearConstraint.

    Args:
        position: the objective's variables, to which the constraints' other labels are added.
        closed: whether the objective has every variable, so that another label is a mistake.
    """
    own = len(position)
    start, columns, lower, upper, weights = [0], [], [], [], []
    values: list[Any] = []
    names: list[Hashable] = []
    for constraint in constraints:
        if isinstance(constraint, Constraint):
            name = len(names) if constraint.name is None else constraint.name
            columns += _columns(constraint, position, own, closed, f"constraint {name!r}")
            values += constraint.terms.values()
            start.append(len(columns))
            lower.append(-math.inf if constraint.lower is None else constraint.lower)
            upper.append(math.inf if constraint.upper is None else constraint.upper)
            names.append(constraint.name)
            weights.append(math.inf if constraint.weight is None else constraint.weight)
        else:
            block = scipy.sparse.csr_array(constraint.A)
            place = _places(block.shape[1], position, own, closed)
            start += (block.indptr[1:] + len(columns)).tolist()
            columns += place[block.indices].tolist()
            values += block.data.tolist()
            lower += np.broadcast_to(constraint.lb, block.shape[0]).tolist()
            upper += np.broadcast_to(constraint.ub, block.shape[0]).tolist()
            names += [None] * block.shape[0]
            weights += [math.inf] * block.shape[0]

    def coefficient(k: int) -> str:
        row = int(np.searchsorted(start, k, "right")) - 1
        name = row if names[row] is None else names[row]
        return f"the coefficient of {list(position)[columns[k]]!r} in constraint {name!r}"

    arrays = finite(values, coefficient), np.array(columns, np.int32), np.array(start, np.int64)
    matrix = scipy.sparse.csr_array(arrays, shape=(len(names), len(position)))
    named = any(name is not None for name in names)
    weight = np.array(weights, float) if min(weights, default=math.inf) < math.inf else None
    bounds = np.array(lower, float), np.array(upper, float)
    rows = LinearRows(matrix, *bounds, names if named else None, weight)
    for k in np.flatnonzero(np.abs(matrix.data) >= EXACT).tolist():
        if isinstance(values[k], int | np.integer) and int(values[k]) != int(matrix.data[k]):
            row = int(np.searchsorted(start, k, "right")) - 1
            held = rows.sums.coefficient[rows.sums.start[row] : rows.sums.start[row + 1]]
            if rows.hard[row] and np.abs(held).max() >= EXACT:  # a big M is cut, and does no harm
                raise LimitError(f"{coefficient(k)} has more digits than double precision holds")
    return rows


def _columns(row: Constraint, position: Positions, own: int, closed: bool, about: str) -> list[int]:
    if row._by_position:
        return _places(len(row.terms), position, own, closed).tolist()
    if _looks_like_coefficients(row, position, own):
        raise InputError(
            f"{about} lists a number for each variable, so they look like coefficients and not "
            "labels; write a dict from labels to coefficients"
        )
    if closed:
        for label in (label for label in row.terms if label not in position):
            raise InputError(
                f"{about} names {label!r}, but the variables are 0 to {own - 1}; "
                "coefficients in order are written dict(enumerate(coefficients))"
            )
    if row._is_list and len(row.terms) == own > 1 and are_numbers(row.terms):
        listed, labels = list(row.terms), list(itertools.islice(position, own))
        if are_numbers(labels) and listed not in (labels, sorted(labels)):  # type: ignore[type-var]
            warnings.warn(
                f"{about} lists a number for each variable, and they are read as labels; if they "
                "are coefficients, write dict(enumerate(coefficients))",
                stacklevel=4,
            )
    for label in (key for key in row.terms if isinstance(key, tuple) and key not in position):
        # Tuples of numbers are common labels beside those numbers, as for an item in a bin.
        is_term = len(label) == 1 or not are_numbers(label)
        if is_term and all(position.get(part, own) < own for part in label):
            raise InputError(
                f"{about} has {label!r}, a term of the objective's variables; a constraint is "
                f"linear and has bare labels. If it is one variable, give the objective "
                f"the term {(label,)!r}"
            )
    return [position.setdefault(label, len(position)) for label in row.terms]


def _looks_like_coefficients(row: Constraint, position: Positions, own: int) -> bool:
    """A whole number for each of the objective's variables, with repeats or unlike its labels."""
    if not (row._is_list and sum(row.terms.values()) == own > 1 and are_numbers(row.terms)):
        return False
    are_new = position.keys().isdisjoint(row.terms)
    return len(row.terms) < own or (are_new and not are_numbers(position))


def _places(width: int, position: Positions, own: int, closed: bool) -> Counts:
    """The variable of each column: the one with its number, or else the objective's in order."""
    numbers = range(width)
    first = (label for label, _ in zip(position, range(own), strict=False))
    if not closed and all(isinstance(k, int | np.integer) and 0 <= k < width for k in first):
        return np.array([position.setdefault(k, len(position)) for k in numbers], np.int64)
    if width != own:
        raise InputError(f"a constraint has {width} columns, but the objective has {own} variables")
    return np.arange(width)
