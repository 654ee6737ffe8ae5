"""Binary programs: a polynomial objective, with a sum neuron for each constraint."""

import warnings
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import scipy.sparse

from neurosa.errors import InputError, KeywordError
from neurosa.kernels.arrays import Counts, Spins
from neurosa.model.ising import IsingModel
from neurosa.model.sums import former
from neurosa.problems.base import exact_sum
from neurosa.problems.constrained import ConstrainedProblem
from neurosa.problems.constraints import Constraint, as_list, read_rows, widths
from neurosa.problems.inputs.coefficients import bqm_terms, read_coefficients, read_offset
from neurosa.problems.inputs.entries import Positions, finite, no_entries
from neurosa.problems.inputs.labelled import Labels, as_vector, is_frame, is_from
from neurosa.problems.inputs.misspelt import misspelt
from neurosa.problems.inputs.order import collected
from neurosa.problems.inputs.polynomial import Polynomial, read_polynomial
from neurosa.problems.packed import Packed, prefixed
from neurosa.problems.rows import LinearRows
from neurosa.storage.labels import pack_labels, unpack_labels


class BinaryProgram(ConstrainedProblem):
    """Minimise, or maximise, a polynomial in variables of 0 and 1 under linear constraints.

    Args:
        objective: a dict from tuples of labels, of any length, to coefficients; or a vector c for
            c'x; or a matrix Q for x'Qx.
        constraints: each a `Constraint`, or a `scipy.optimize.LinearConstraint` with a column for
            each of the objective's variables.
        penalty: fixes the cost of each unit by which a hard constraint is missed. By default
            each such weight adapts as the network runs.

    The solution maps each label to 0 or 1. The value includes what missed soft constraints cost.
    """

    kind = "program"
    _quantity = "value"

    def __init__(
        self,
        objective: Any,
        constraints: Any = (),
        *,
        maximize: bool = False,
        penalty: float | None = None,
    ) -> None:
        listed = as_list(constraints)
        own, polynomial = _read_objective({} if objective is None else objective, listed)
        position: Positions = {label: k for k, label in enumerate(own)}
        rows = read_rows(listed, position, closed=isinstance(own, range))
        labels = own if len(own) == len(position) else collected(list(position))
        if len(labels) > len(own) > 0:
            _warn_of_new_labels(own, labels[len(own) :], listed, objective)
        linear = np.pad(polynomial.linear, (0, len(labels) - len(polynomial.linear)))
        polynomial = polynomial._replace(linear=linear)  # a new label is worth nothing
        self._hold(labels, polynomial, rows, maximize=maximize, penalty=penalty)

    @classmethod
    def _from_arrays(
        cls, labels: Labels, objective: Polynomial, rows: LinearRows, **keywords: Any
    ) -> "BinaryProgram":
        i, j, weight = objective.pairs
        if len(objective.linear) != len(labels):
            raise InputError("the objective does not match the variables")
        finite(objective.linear, lambda k: f"the cost of {labels[k]!r}")
        finite(weight, lambda k: f"the cost of {(labels[i[k]], labels[j[k]])!r}")
        read_offset(objective.offset)
        problem = cls.__new__(cls)
        problem._hold(labels, objective, rows, **keywords)
        return problem

    def _hold(self, labels: Labels, objective: Polynomial, rows: LinearRows, **given: Any) -> None:
        super().__init__(labels, **given)
        rows.check(labels)
        self._objective, self._rows = objective, rows
        # For a soft row, the energy also charges a miss that is within the tolerance.
        self._energy_is_value = rows.weight is None

    def _to_packed(self) -> dict[str, Any]:
        (linear, pairs, offset, products), rows = self._objective, self._rows
        return {
            **pairs._asdict(),
            **prefixed("product_", products),
            "linear": linear,
            "offset": offset,
            "row_start": rows.matrix.indptr,
            "row_variable": rows.matrix.indices,
            "row_coefficient": rows.matrix.data,
            "lower": rows.lower,
            "upper": rows.upper,
            "row_weight": rows.weight,
        }

    def _packed_header(self) -> dict[str, Any]:
        header, names = super()._packed_header(), self._rows.names
        return header if names is None else header | {"constraints": pack_labels(names)}

    @classmethod
    def _from_packed(cls, packed: Packed) -> "BinaryProgram":
        labels, header, arrays = packed
        terms = arrays["linear"], packed.entries(), float(arrays["offset"]), packed.products()
        stored = arrays["row_coefficient"], arrays["row_variable"], arrays["row_start"]
        matrix = scipy.sparse.csr_array(stored, shape=(len(arrays["lower"]), len(labels)))
        names = unpack_labels(header["constraints"]) if "constraints" in header else None
        rows = LinearRows(matrix, arrays["lower"], arrays["upper"], names, arrays.get("row_weight"))
        keywords = header["keywords"] | {"maximize": header["maximize"]}
        return cls._from_arrays(labels, Polynomial(*terms), rows, **keywords)

    def _summary(self) -> str:
        count = len(self._rows.lower)
        return f"{super()._summary()}, {count:,} constraint{'s' * (count != 1)}"

    def _encode(self) -> IsingModel:
        linear, (i, j, weight), offset, products = self._objective
        sign = -1 if self.maximize else 1
        model = IsingModel.from_qubo(sign * linear, i, j, sign * weight, sign * offset)
        if products is not None:
            model = model.with_products(products.start, products.variable, sign * products.weight)
        rows = self._rows
        if former.IS_WANTED.get():
            bounds = former.program_bounds(rows.whole, rows.lower, rows.upper)
            rows = LinearRows(rows.matrix, *bounds, weight=rows.weight)
        sums = rows.sums
        weight = np.where(sums.hard, self.penalty or 0.0, sums.weight)
        return model._with(sums._replace(weight=weight)) if len(weight) else model

    def _value(self, spins: Spins) -> float:
        linear, (i, j, weight), offset, products = self._objective
        chosen = spins > 0
        terms = [linear[chosen], weight[chosen[i] & chosen[j]], np.array([offset])]
        if products is not None:
            terms.append(products.weight[products.zeros(spins) == 0])
        terms.append(self._rows.costs(spins) * (-1 if self.maximize else 1))
        return exact_sum(np.concatenate(terms))

    def _failing(self, spins: Spins) -> Counts:
        return self._rows.failing(spins)

    def _broken(self, spins: Spins) -> tuple[Hashable, ...]:
        return tuple(map(self._rows.name, self._failing(spins).tolist()))

    def _constraint_text(self, name: Hashable) -> str:
        unnamed = isinstance(name, int) and name not in (self._rows.names or ())
        return f"constraint {name}" if unnamed else str(name)


def _warn_of_new_labels(own: Labels, new: Labels, constraints: list[Any], objective: Any) -> None:
    """A Series should list every variable. A dict need not, so only a likely slip is named."""
    slip = misspelt(own, new, [row.terms for row in constraints if isinstance(row, Constraint)])
    if slip or is_from("pandas", "Series", objective):
        advice = f"; did you mean {slip[1]!r}? If not, give it the cost 0" if slip else ""
        warnings.warn(
            f"the objective lacks {(slip or new)[0]!r}, which a constraint names; "
            f"such a label becomes a new variable, worth 0{advice}",
            stacklevel=3,
        )


def _read_objective(objective: Any, constraints: list[Any]) -> tuple[Labels, Polynomial]:
    """The objective's own variables, and its terms. The labels are a range if it has none."""
    if is_from("dimod", "BinaryQuadraticModel", objective):
        labels, linear, pairs, offset = bqm_terms(objective, "BINARY")
        return labels, Polynomial(linear, pairs, offset)
    if is_from("dimod", "BinaryPolynomial", objective):
        objective = objective.to_binary()
    is_series = is_from("pandas", "Series", objective)
    if _is_flat(objective):
        has_index = is_series or is_frame(objective)
        objective = as_vector(objective, "objective")
        if has_index and isinstance(objective, Mapping):
            _refuse_shuffled(list(objective), constraints)
    if isinstance(objective, Mapping) and not scipy.sparse.issparse(objective):
        position: Positions = {}
        terms = _with_tuple_keys(objective, constraints, is_series)
        polynomial = read_polynomial(terms, position, "objective", spins=False)
        linear_terms = [
            term[0] for term in terms if isinstance(term, tuple) and len(set(term)) == 1
        ]
        return collected(list(position), linear_terms), polynomial
    if _is_flat(objective):
        linear = finite(objective, lambda k: f"objective[{k}]")
        return range(len(linear)), Polynomial(linear, no_entries())
    if is_from("dimod", "ConstrainedQuadraticModel", objective):
        raise KeywordError("for a ConstrainedQuadraticModel write neurosa.load(model)")
    labels, entries, _ = read_coefficients(objective, "objective")
    return labels, Polynomial(np.zeros(len(labels)), entries)


def _refuse_shuffled(labels: list[Any], constraints: list[Any]) -> None:
    """After sorting a frame, column k of a bare matrix could mean its row k or its label k."""
    is_shuffled = labels != [*range(len(labels))] and set(labels) == set(range(len(labels)))
    if is_shuffled and not all(isinstance(row, Constraint) for row in constraints):
        raise InputError(
            "the objective's index has the numbers from 0 in another order, so the columns of a "
            "LinearConstraint could be its rows or its labels; use Constraint(series, ...), or "
            "reset_index(drop=True)"
        )


def _is_flat(values: Any) -> bool:
    """Whether `values` is a vector, with labels or without."""
    if scipy.sparse.issparse(values) and values.ndim == 2:
        return min(values.shape) == 1 < max(values.shape)
    if is_frame(values):
        return values.shape[1] == 1 and len(values) > 1
    if isinstance(values, list | tuple | range):
        return not values or np.ndim(values[0]) == 0
    return getattr(values, "ndim", 0) == 1


def _with_tuple_keys(
    objective: Mapping[Any, Any], constraints: list[Any], is_series: bool
) -> Mapping[Any, Any]:
    """A bare label is a linear term. So is a tuple in a Series that constraints use as one."""
    named = {label for row in constraints if isinstance(row, Constraint) for label in row.terms}
    products = [key for key in objective if isinstance(key, tuple | frozenset)]
    if is_series and (len(objective) in widths(constraints) or named.intersection(products)):
        return {(label,): cost for label, cost in objective.items()}
    for key in (key for key in products if key in named):
        raise InputError(
            f"{key!r} is a term in the objective, but a label in a constraint. Constraints have "
            f"bare labels; if it is one variable, write its term in the objective as ({key!r},)"
        )
    if len(products) == len(objective):
        return objective
    terms = {k if isinstance(k, tuple | frozenset) else (k,): c for k, c in objective.items()}
    for key in (key for key in objective if (key,) in objective and len(terms) < len(objective)):
        raise InputError(f"the objective has both {key!r} and ({key!r},)")
    return terms
