"""Ising models and QUBOs as users write them: every entry given counts once."""

from collections.abc import Hashable
from functools import cached_property
from typing import Any

import numpy as np

from neurosa.kernels.arrays import Spins
from neurosa.model.dense import DenseModel
from neurosa.model.dense.matrices import Matrix, partial_sums
from neurosa.model.ising import IsingModel
from neurosa.problems.base import Problem, exact_sum
from neurosa.problems.inputs.coefficients import (
    bqm_terms,
    read_coefficients,
    read_offset,
    read_spin_terms,
    with_fields,
)
from neurosa.problems.inputs.dense import dense_matrix
from neurosa.problems.inputs.entries import Entries, matrix_entries
from neurosa.problems.inputs.labelled import is_from
from neurosa.problems.inputs.pairs import table_notes
from neurosa.problems.packed import Packed, prefixed


class Ising(Problem):
    """Minimise the sum of h[a] s[a], J[a, b] s[a] s[b] and `offset` over spins of -1 and +1.

    `h` is a dict, a Series or a sequence, and `J` a dict of pairs, a matrix or a DataFrame; either
    may be None. A diagonal entry is a constant, and a key of `J` may name any number of spins.
    `Ising(model)` takes a model of dimod's. The solution maps each label to its spin.
    """

    kind = "ising"
    _quantity = "energy"
    _matrix: Matrix | None = None
    """A large, dense J."""

    def __init__(self, h: Any = None, J: Any = None, *, offset: float = 0) -> None:
        if dense := dense_matrix(J, "J"):
            labels, self._fields = with_fields(h, dense[0], is_matrix=True)
            uncoupled, constant, self._products = len(labels) - len(dense[0]), 0.0, None
            self._matrix = np.pad(dense[1], (0, uncoupled)) if uncoupled else dense[1]
        else:
            labels, terms = read_spin_terms(h, J)
            self._fields, self._couplings, constant, self._products = terms
        super().__init__(labels, maximize=False)
        self.notes = table_notes(J)
        self.offset = read_offset(offset) + constant

    @cached_property
    def _couplings(self) -> Entries:
        return matrix_entries(self._matrix, "J")[1]

    def _to_packed(self) -> dict[str, Any]:
        if self._matrix is not None:
            return {"matrix": self._matrix, "fields": self._fields}
        products = prefixed("product_", self._products)
        return self._couplings._asdict() | {"fields": self._fields} | products

    @classmethod
    def _from_packed(cls, packed: Packed) -> "Ising":
        ising = cls(packed.arrays["fields"], packed.matrix(), **packed.header["keywords"])
        if "matrix" in packed.arrays:  # once padded, it may have too few entries to pass as dense
            ising._matrix = packed.matrix()
        else:
            ising._couplings, ising._products = packed.entries(), packed.products()
        return ising

    def _encode(self) -> IsingModel:
        if self._matrix is not None:
            return DenseModel.of_couplings(self._fields, self._matrix, self.offset)
        model = IsingModel.from_couplings(self._fields, *self._couplings, self.offset)
        return model if self._products is None else model.with_spin_products(*self._products)

    def _decode(self, spins: Spins) -> dict[Hashable, int]:
        return dict(zip(self.labels, spins.tolist(), strict=True))

    def _value(self, spins: Spins) -> float:
        if self._matrix is None:
            i, j, weight = self._couplings
            coupled = weight * (spins[i] * spins[j])
        else:
            coupled = partial_sums(self._matrix, spins, spins)
        terms = [self._fields * spins, coupled, np.array([self.offset])]
        if self._products is not None:
            terms.append(self._products.weight * (1 - 2 * (self._products.zeros(spins) % 2)))
        return exact_sum(np.concatenate(terms))

    def _score(self, spins: Spins, energy: float) -> float:
        return energy


class QUBO(Problem):
    """Minimise, or maximise, x'Qx + `offset` over variables of 0 and 1.

    `Q` is a dict of pairs, a matrix, a DataFrame or a model of dimod's, and its diagonal is the
    linear part. The solution maps each label to 0 or 1.
    """

    kind = "qubo"
    _quantity = "value"
    _matrix: Matrix | None = None
    """A large, dense Q."""

    def __init__(self, Q: Any, *, maximize: bool = False, offset: float = 0) -> None:
        self.offset = read_offset(offset)
        if is_from("dimod", "BinaryQuadraticModel", Q):
            labels, linear, pairs, constant = bqm_terms(Q, "BINARY")
            every = np.arange(len(labels), dtype=np.int32)
            self._entries = Entries(every, every, linear).joined(pairs)
            self.offset += constant
        elif dense := dense_matrix(Q, "Q"):
            labels, self._matrix = dense
        else:
            labels, self._entries, _ = read_coefficients(Q, "Q")
        super().__init__(labels, bool(maximize))
        self.notes = table_notes(Q)

    @cached_property
    def _entries(self) -> Entries:
        return matrix_entries(self._matrix, "Q")[1]

    def _to_packed(self) -> dict[str, Any]:
        return self._entries._asdict() if self._matrix is None else {"matrix": self._matrix}

    @classmethod
    def _from_packed(cls, packed: Packed) -> "QUBO":
        qubo = cls(packed.matrix(), maximize=packed.header["maximize"], **packed.header["keywords"])
        if "matrix" not in packed.arrays:
            qubo._entries = packed.entries()
        return qubo

    def _encode(self) -> IsingModel:
        sign = -1 if self.maximize else 1
        if self._matrix is not None:
            return DenseModel.of_qubo(self._matrix, sign, sign * self.offset)
        i, j, weight = self._entries
        linear = np.zeros(len(self.labels))
        return IsingModel.from_qubo(linear, i, j, sign * weight, sign * self.offset)

    def _value(self, spins: Spins) -> float:
        if self._matrix is None:
            i, j, weight = self._entries
            terms = weight[(spins[i] > 0) & (spins[j] > 0)]
        else:
            terms = partial_sums(self._matrix, spins > 0, spins > 0)
        return exact_sum(np.append(terms, self.offset))

    def _score(self, spins: Spins, energy: float) -> float:
        return -energy if self.maximize else energy
