"""A model whose couplings are a product of two small matrices, and are built only if asked for."""

import hashlib
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse

from neurosa.errors import LimitError
from neurosa.kernels.arrays import Floats, Spins
from neurosa.model.ising import IsingModel, Synapses
from neurosa.model.sums import Sums, table

MAX_COUPLINGS = 20_000_000
"""This bounds the memory that it takes to build a grid's couplings one by one."""
_DENSE_SHARE = 0.2
"""A matrix with more than this share of nonzero entries is multiplied as a dense one."""


class GridModel(IsingModel):
    """Variables x[i, s] of 0 and 1 in a grid, row by row, such as cities and their stops.

    H = sum of rows[i, j] columns[s, t] x[i, s] x[j, t] + sum of linear[i, s] x[i, s] + constant.
    `rows` has no diagonal, and the sums are hard rows with coefficients of 1.
    """

    rows: scipy.sparse.csr_array
    columns: scipy.sparse.csr_array
    linear: Floats
    constant: float

    def __init__(
        self, rows: Any, columns: Any, linear: Floats, constant: float, sums: Sums | None = None
    ) -> None:
        rows, columns = scipy.sparse.csr_array(rows), scipy.sparse.csr_array(columns)
        offset = float(constant + linear.sum() / 2 + rows.sum() * columns.sum() / 4)
        vars(self).update(rows=rows, columns=columns, linear=linear, constant=constant)
        vars(self).update(offset=offset, sums=table.joined(None, sums) if sums else None)

    def __repr__(self) -> str:
        return f"GridModel({len(self.linear):,} x {self.linear.shape[1]:,} spins)"

    @cached_property
    def synapses(self) -> Synapses:  # type: ignore[override]
        check_couplings(self.rows.nnz * self.columns.nnz)
        terms = scipy.sparse.kron(self.rows, self.columns, "coo")
        return IsingModel.from_qubo(self.linear.ravel(), terms.row, terms.col, terms.data).synapses

    @property
    def size(self) -> int:
        return self.linear.size

    @property
    def synapse_count(self) -> int:
        return 2 * self.rows.nnz * self.columns.nnz + (len(self.sums.pair) if self.sums else 0)

    @cached_property
    def digest(self) -> str:
        digest = hashlib.sha256(np.float64(self.constant).tobytes() + self.linear.tobytes())
        for matrix in self.rows, self.columns:
            digest.update(np.concatenate([matrix.indptr, matrix.indices, matrix.data]).data)
        for array in self.sums or ():
            digest.update(array.data)
        return digest.hexdigest()

    def _reach(self) -> float:
        reach = abs(self.rows).sum() * abs(self.columns).sum() + np.abs(self.linear).sum()
        return reach + (self.sums.weight @ self.spans if self.sums else 0)

    def energy(self, spins: Spins) -> float:
        up = spins.reshape(self.linear.shape) > 0
        if up.mean() > _DENSE_SHARE:  # as a random start is
            rows = self.rows.toarray() if self.rows.nnz > _DENSE_SHARE * len(up) ** 2 else self.rows
            x = up.T.astype(np.float64)
            pairs = ((x @ rows) * (self.columns @ x)).sum()
        else:
            x = scipy.sparse.csr_array(up.T, dtype=np.float64)
            pairs = (x @ self.rows).multiply(self.columns @ x).sum()
        broken = self.sums.weight @ self.distances(spins) if self.sums else 0
        return float(pairs + self.linear[up].sum() + self.constant + broken)


def check_couplings(count: int) -> None:
    if count > MAX_COUPLINGS:
        raise LimitError(
            f"the network of single spikes would have {count:,} couplings, and the limit is "
            f"{MAX_COUPLINGS:,}; the default search needs none"
        )
