"""MAX-SAT: a sum neuron for each clause, which counts its true literals."""

import itertools
import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from neurosa.errors import InputError, KeywordError
from neurosa.kernels.arrays import Counts, Floats, Indices, Spins
from neurosa.model.ising import IsingModel
from neurosa.parts.checks import check_size
from neurosa.problems.base import exact_sum
from neurosa.problems.constrained import ConstrainedProblem
from neurosa.problems.inputs.entries import finite
from neurosa.problems.inputs.labelled import as_vector, in_order, index_labels, is_frame, is_from
from neurosa.problems.packed import Packed


class Clauses(NamedTuple):
    """Clause k has `literal[start[k] : start[k + 1]]`, as signed numbers from 1."""

    start: Counts
    literal: Indices
    weight: Floats
    xor: NDArray[np.bool_]

    def where(self, keep: NDArray[np.bool_]) -> "Clauses":
        if keep.all():
            return self
        length = np.diff(self.start)
        start, literal = np.append(0, np.cumsum(length[keep])), self.literal[keep.repeat(length)]
        return Clauses(start, literal, self.weight[keep], self.xor[keep])


class _Checker:
    """Tells which of some clauses a state leaves unsatisfied."""

    def __init__(self, clauses: Clauses, variables: int) -> None:
        start, literal, self.weight, self._xor = clauses
        signs = np.sign(literal).astype(np.int32), np.abs(literal) - 1, start.astype(np.int32)
        self._signs = scipy.sparse.csr_array(signs, shape=(len(self.weight), variables))
        self.negated = np.diff(np.append(0, np.cumsum(literal < 0))[start])

    def unsatisfied(self, spins: Spins) -> NDArray[np.bool_]:
        true = self._signs @ (spins > 0).astype(np.int32) + self.negated
        return np.where(self._xor, true & 1, true) == 0


class MaxSAT(ConstrainedProblem):
    """Satisfy every hard clause, and leave the least weight of the others unsatisfied.

    Args:
        clauses: lists of literals: 3 is variable 3, and -3 its negation. Or PySAT's `CNF`, or
            its `WCNF`, whose hard clauses come first and which has its own weights.
        weights: one for each clause, 1 by default. `math.inf` makes a clause hard.
        xors: further lists of literals. Each weighs 1, and holds when an odd number of them do.
        penalty: fixes the weight of every hard clause. By default it adapts as the network runs.

    The solution maps each variable, from 1 up, to 0 or 1. `broken` has the positions of the hard
    clauses that fail.
    """

    kind = "maxsat"
    _quantity = "unsatisfied weight"

    def __init__(
        self, clauses: Any, *, weights: Any = None, xors: Any = (), penalty: float | None = None
    ) -> None:
        declared = 0
        if is_from("pysat.formula", "CNF", clauses) or is_from("pysat.formula", "WCNF", clauses):
            declared, (clauses, weights) = clauses.nv, _of_pysat(clauses, weights)
        (lengths, literals), (more, others) = _read(clauses, "clauses"), _read(xors, "xors")
        weight = np.append(_read_weights(weights, clauses, len(lengths)), np.ones(len(more)))
        start = np.cumsum(np.concatenate([[0], lengths, more]))
        literal = np.append(literals, others)
        xor = np.arange(len(weight)) >= len(lengths)
        variables = max(declared, int(literal.max(initial=0)), -int(literal.min(initial=0)))
        self._hold(variables, Clauses(start, literal, weight, xor), penalty)

    @classmethod
    def _from_arrays(cls, variables: int, clauses: Clauses, penalty: float | None) -> "MaxSAT":
        problem = cls.__new__(cls)
        problem._hold(variables, clauses, penalty)
        return problem

    def _to_packed(self) -> dict[str, Any]:
        return self._clauses._asdict()

    @classmethod
    def _from_packed(cls, packed: Packed) -> "MaxSAT":
        clauses = Clauses(*(packed.arrays[name] for name in Clauses._fields))
        return cls._from_arrays(len(packed.labels), clauses, packed.header["keywords"]["penalty"])

    def _hold(self, variables: int, clauses: Clauses, penalty: float | None) -> None:
        start, literal, weight, xor = map(np.asarray, clauses, (np.int64, None, np.float64, bool))
        check_size(variables, len(literal), "the formula")
        tiled = start[0] == 0 and start[-1] == len(literal) and (np.diff(start) >= 0).all()
        if not tiled or not len(start) - 1 == len(weight) == len(xor):
            raise InputError("the clauses do not match their literals and weights")
        for k in np.flatnonzero((literal == 0) | (np.abs(literal) > variables))[:1]:
            raise InputError(
                f"clause {np.searchsorted(start, k, 'right') - 1} has the literal {literal[k]}; "
                f"the variables are 1 to {variables}, and a clause needs no closing 0"
            )
        finite(np.where(weight == math.inf, 0, weight), lambda k: f"the weight of clause {k}")
        for k in np.flatnonzero(weight < 0)[:1]:
            raise InputError(f"the weight of clause {k} is {weight[k]:g}; it must not be negative")
        super().__init__(range(1, variables + 1), False, penalty)
        self._clauses = Clauses(start, literal.astype(np.int32, copy=False), weight, xor)
        self._hard_positions = np.flatnonzero(weight == math.inf)
        # With fractions, rounding in the energy would hide that a target of 0 is reached.
        self._energy_is_value = bool((weight == np.rint(weight)).all())

    def _summary(self) -> str:
        hard = len(self._hard_positions)
        clauses = f"{len(self._clauses.weight):,} clauses{f' ({hard:,} hard)' * (hard > 0)}"
        return f"{super()._summary()}, {clauses}"

    @cached_property
    def _hard(self) -> _Checker:
        return _Checker(self._clauses.where(self._clauses.weight == math.inf), len(self.labels))

    @cached_property
    def _soft(self) -> _Checker:
        return _Checker(self._clauses.where(self._clauses.weight < math.inf), len(self.labels))

    def _encode(self) -> IsingModel:
        model = IsingModel.from_linear(np.zeros(len(self.labels)))
        start, literal, weight, _ = self._clauses.where(~self._clauses.xor)
        if len(weight):
            pair = np.abs(literal) - 1
            model = model.with_clauses(start, pair, literal > 0, weight, self.penalty)
        xors = self._clauses.where(self._clauses.xor)
        if len(xors.weight):
            pair, odd = np.abs(xors.literal) - 1, _Checker(xors, model.size).negated % 2 == 0
            model = model.with_parities(xors.start, pair, odd, xors.weight, self.penalty)
        return model

    def _value(self, spins: Spins) -> float:
        return exact_sum(self._soft.weight[self._soft.unsatisfied(spins)])

    def _given_spins(self, solution: Any) -> Spins:
        """Also a literal for each variable, as SAT solvers give a model."""
        is_list = isinstance(solution, list | tuple) and all(map(_is_literal, solution))
        if is_list and sorted(map(abs, solution)) == list(self.labels):
            solution = {literal for literal in solution if literal > 0}
        return super()._given_spins(solution)

    def _failing(self, spins: Spins) -> Counts:
        return self._hard_positions[self._hard.unsatisfied(spins)]

    def _constraint_text(self, name: Any) -> str:
        start, literal, _, xor = self._clauses
        literals = map(str, literal[start[name] : start[name + 1]].tolist())
        return f"({(' xor ' if xor[name] else ' or ').join(literals)})"


def _of_pysat(formula: Any, weights: Any) -> tuple[Any, Any]:
    """The clauses and the weights."""
    if getattr(formula, "atmosts", None) or getattr(formula, "atms", None):
        raise InputError(
            "the formula has cardinality constraints; write them as Constraints of a "
            "BinaryProgram, or as clauses with pysat.card"
        )
    if is_from("pysat.formula", "CNF", formula):
        return formula.clauses, weights
    if weights is not None:
        raise KeywordError("weights does not apply to a WCNF, which has its own")
    return formula.hard + formula.soft, [math.inf] * len(formula.hard) + formula.wght


def _read(clauses: Any, name: str) -> tuple[Counts, Counts]:
    """The length of each clause, and all their literals."""
    if isinstance(clauses, str | bytes | Mapping) or not isinstance(clauses, Iterable):
        raise KeywordError(
            f"{name} must be lists of literals, not a {type(clauses).__name__}; "
            "a file is read by neurosa.load"
        )
    listed = np.asarray(clauses).tolist() if hasattr(clauses, "__array__") else list(clauses)
    try:
        lengths = np.fromiter(map(len, listed), np.int64, len(listed))
        literals = np.array(list(itertools.chain.from_iterable(listed)))
    except (TypeError, ValueError):
        raise InputError(f"each of {name} must be a list of integers") from None
    if len(literals) and (literals.dtype.kind != "i" or literals.ndim != 1):
        for k, clause in enumerate(listed):
            for odd in (x for x in clause if not _is_literal(x)):
                raise InputError(f"{name}[{k}] has {odd!r}; a literal is a signed integer")
    return lengths, literals.astype(np.int64)


def _is_literal(value: Any) -> bool:
    is_integer = isinstance(value, int | np.integer) and not isinstance(value, bool)
    return is_integer and abs(value) < 2**62


def _read_weights(weights: Any, clauses: Any, count: int) -> Floats:
    if weights is None:
        return np.ones(count)
    has_index = is_from("pandas", "Series", clauses) or is_frame(clauses)
    owners = index_labels(clauses.index, "clauses") if has_index else range(count)
    weights = as_vector(weights, "weights", owners)
    if isinstance(weights, Mapping):
        weights = in_order(weights, owners, "weights", "clause")
    if not hasattr(weights, "__getitem__") or is_frame(weights) or np.shape(weights) != (count,):
        raise InputError(f"weights must have {count} values, one for each clause")
    hard = np.array([weight == math.inf for weight in weights], bool)
    soft = [0 if is_hard else weight for is_hard, weight in zip(hard, weights, strict=True)]
    return np.where(hard, math.inf, finite(soft, lambda k: f"the weight of clause {k}"))
