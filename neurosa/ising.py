"""The Ising model that every problem encodes itself as: H(s) = s'Qs / 2 + b's + offset."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from neurosa._arrays import Counts, Floats, Indices, Spins


class Synapses(NamedTuple):
    """Q in compressed rows, symmetric with no diagonal, and b: the form that kernels take."""

    start: Counts
    neighbour: Indices
    weight: Floats
    bias: Floats


@dataclass(frozen=True, eq=False)
class IsingModel:
    synapses: Synapses
    offset: float = 0.0

    @classmethod
    def from_couplings(
        cls, bias: ArrayLike, i: ArrayLike, j: ArrayLike, weight: ArrayLike, offset: float = 0.0
    ) -> "IsingModel":
        """H = sum of weight * s[i] * s[j] + bias . s + offset. Every entry counts once."""
        bias, weight = np.array(bias, np.float64), np.asarray(weight, np.float64)
        i, j = np.asarray(i, np.int32), np.asarray(j, np.int32)
        if (diagonal := i == j).any():
            offset += weight[diagonal].sum()
            i, j, weight = i[~diagonal], j[~diagonal], weight[~diagonal]
        half = scipy.sparse.csr_array((weight, (i, j)), shape=(len(bias), len(bias)))
        q = half + half.T
        q.eliminate_zeros()
        q.sort_indices()
        start, neighbour = q.indptr.astype(np.int64), q.indices.astype(np.int32, copy=False)
        return cls(Synapses(start, neighbour, q.data, bias), float(offset))

    @classmethod
    def from_qubo(
        cls, linear: ArrayLike, i: ArrayLike, j: ArrayLike, weight: ArrayLike, offset: float = 0.0
    ) -> "IsingModel":
        """H = sum of weight * x[i] * x[j] + linear . x + offset, where x = (1 + s) / 2."""
        linear, quarter = np.asarray(linear, np.float64), np.asarray(weight, np.float64) / 4
        i, j, size = np.asarray(i, np.int32), np.asarray(j, np.int32), len(linear)
        bias = linear / 2 + np.bincount(i, quarter, size) + np.bincount(j, quarter, size)
        return cls.from_couplings(bias, i, j, quarter, offset + linear.sum() / 2 + quarter.sum())

    @property
    def size(self) -> int:
        return len(self.synapses.bias)

    @cached_property
    def matrix(self) -> scipy.sparse.csr_array:
        """Q, sharing its arrays with `synapses`."""
        start, neighbour, weight, _ = self.synapses
        return scipy.sparse.csr_array(
            (weight, neighbour, start.astype(np.int32)), shape=(self.size, self.size)
        )

    @cached_property
    def is_symmetric(self) -> bool:
        """Whether flipping every spin leaves the energy as it is."""
        return not self.synapses.bias.any()

    @cached_property
    def digest(self) -> str:
        """Tells this model from any other."""
        digest = hashlib.sha256(np.float64(self.offset).tobytes())
        for array in self.synapses:
            digest.update(array.data)
        return digest.hexdigest()

    def fields(self, spins: Spins) -> Floats:
        """h = Qs + b. Flipping spin p changes H by -2 s[p] h[p]."""
        return self.matrix @ spins.astype(np.float64) + self.synapses.bias

    def energy(self, spins: Spins) -> float:
        return float((spins * (self.fields(spins) + self.synapses.bias)).sum() / 2 + self.offset)
