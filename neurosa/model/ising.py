"""The model that every problem encodes itself as: H(s) = s'Qs / 2 + b's + offset, and its sums."""

import hashlib
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike, NDArray

from neurosa.kernels.arrays import Counts, Floats, Indices, Spins
from neurosa.model.sums import PARITY, ROW, Fan, Sums, checks, table, terms
from neurosa.model.sums.gains import Gains, gains_of
from neurosa.model.sums.neurons import SumNeurons, sum_neurons


class Synapses(NamedTuple):
    """Q in compressed rows, symmetric with no diagonal, and b: the form that kernels take."""

    start: Counts
    neighbour: Indices
    weight: Floats
    bias: Floats


@dataclass(frozen=True, eq=False)
class IsingModel:
    """Couplings and biases, to which the `with_` methods add sum neurons.

    Those take terms in compressed rows: term j has the pairs pair[start[j] : start[j + 1]], and
    may list one twice. A weight is one number or one for each term; an infinite one makes the term
    hard. The weight of a hard term adapts as the network runs, unless a `penalty` fixes it. Soft
    terms of at most two pairs may become couplings. Hard terms always stay sums, in their order.
    """

    synapses: Synapses
    offset: float = 0.0
    sums: Sums | None = None

    @classmethod
    def from_couplings(
        cls, bias: ArrayLike, i: ArrayLike, j: ArrayLike, weight: ArrayLike, offset: float = 0.0
    ) -> "IsingModel":
        """H = sum of weight * s[i] * s[j] + bias . s + offset. Every entry counts once."""
        bias = np.array(bias, np.float64)
        i, j, weight = checks.couplings(bias, i, j, weight)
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
        linear = np.asarray(linear, np.float64)
        i, j, weight = checks.couplings(linear, i, j, weight)
        quarter, size = weight / 4, len(linear)
        bias = linear / 2 + np.bincount(i, quarter, size) + np.bincount(j, quarter, size)
        return cls.from_couplings(bias, i, j, quarter, offset + linear.sum() / 2 + quarter.sum())

    @classmethod
    def from_linear(cls, linear: ArrayLike, offset: float = 0.0) -> "IsingModel":
        """H = linear . x + offset."""
        return cls.from_qubo(linear, [], [], [], offset)

    def with_rows(
        self,
        matrix: Any,
        lower: ArrayLike = -math.inf,
        upper: ArrayLike = math.inf,
        weight: ArrayLike = math.inf,
        penalty: float | None = None,
    ) -> "IsingModel":
        """Add lower <= matrix @ x <= upper. A row costs its weight for each unit outside."""
        checks.check_rows(self.size, matrix, lower, upper, weight, penalty)
        return self._with(terms.rows(matrix, lower, upper, weight, penalty))

    def with_clauses(
        self,
        start: ArrayLike,
        pair: ArrayLike,
        positive: ArrayLike,
        weight: ArrayLike = math.inf,
        penalty: float | None = None,
    ) -> "IsingModel":
        """Add clauses, which cost their weight unless a literal holds: x = 1 if `positive`."""
        checks.check_terms(self.size, start, pair, weight, penalty)
        checks.one_or_each("positive", positive, np.size(pair))
        sums = terms.clauses(self.size, start, pair, positive, weight, penalty)
        # Beside longer clauses, those of two literals stay sums, as stored runs have them.
        is_quadratic = np.diff(sums.start)[~sums.hard].max(initial=0) <= 2
        return self._with(sums, longest_folded=2 if is_quadratic else 1)

    def with_parities(
        self,
        start: ArrayLike,
        pair: ArrayLike,
        odd: ArrayLike,
        weight: ArrayLike = math.inf,
        penalty: float | None = None,
    ) -> "IsingModel":
        """Add terms that cost their weight unless the number of x at 1 is `odd`, or even."""
        checks.check_terms(self.size, start, pair, weight, penalty)
        checks.one_or_each("odd", odd, np.size(start) - 1)
        return self._with(terms.parities(self.size, start, pair, odd, weight, penalty))

    def with_products(self, start: ArrayLike, pair: ArrayLike, weight: ArrayLike) -> "IsingModel":
        """Add weight * the product of x, for finite weights of either sign."""
        checks.check_products(self.size, start, pair, weight)
        return self._with(terms.clauses(self.size, start, pair, False, weight, None))

    def with_spin_products(
        self, start: ArrayLike, pair: ArrayLike, weight: ArrayLike
    ) -> "IsingModel":
        """Add weight * the product of s, for finite weights of either sign."""
        checks.check_products(self.size, start, pair, weight)
        length = np.diff(np.asarray(start))
        weight = np.broadcast_to(np.asarray(weight, np.float64), len(length))
        odd = (length % 2 == 1) ^ (weight > 0)  # the parity at which the term is least
        model = self.with_parities(start, pair, odd, 2 * np.abs(weight))
        return replace(model, offset=model.offset - float(np.abs(weight).sum()))

    def _with(self, sums: Sums, longest_folded: int = 2) -> "IsingModel":
        folded = ~sums.hard & (np.diff(sums.start) <= longest_folded)
        kept = table.chosen(sums, sums.hard | (~folded & (sums.weight != 0)))
        model = self
        if folded.any():
            more = self.from_qubo(*terms.as_quadratic(table.chosen(sums, folded), self.size))
            half = scipy.sparse.triu(self.matrix + more.matrix, format="coo")
            bias, offset = self.synapses.bias + more.synapses.bias, self.offset + more.offset
            model = self.from_couplings(bias, half.row, half.col, half.data, offset)
        return IsingModel(model.synapses, model.offset, table.joined(self.sums, kept))

    @property
    def size(self) -> int:
        """The number of spins."""
        return len(self.synapses.bias)

    @cached_property
    def bias(self) -> Floats:
        """b."""
        return self.synapses.bias

    @cached_property
    def matrix(self) -> scipy.sparse.csr_array:
        """Q, as a SciPy sparse array. It shares the model's memory, so do not write to it."""
        start, neighbour, weight, _ = self.synapses
        return scipy.sparse.csr_array(
            (weight, neighbour, start.astype(np.int32)), shape=(self.size, self.size)
        )

    @property
    def synapse_count(self) -> int:
        """Between pairs, in both directions, and from pairs into sums."""
        return len(self.synapses.weight) + (0 if self.sums is None else len(self.sums.pair))

    @cached_property
    def fan(self) -> Fan | None:
        """The sums that each pair feeds."""
        return None if self.sums is None else table.fan_of(self.sums, self.size)

    @cached_property
    def sum_neurons(self) -> SumNeurons | None:
        if self.sums is None or self.fan is None:
            return None
        return sum_neurons(self.sums, self.fan, self.spans, self.gains)

    @cached_property
    def gains(self) -> Gains:
        """Of a model that has sums."""
        assert self.sums is not None
        assert self.fan is not None
        return gains_of(self.matrix, self.synapses.bias, self.sums, self.fan)

    @cached_property
    def is_symmetric(self) -> bool:
        """Whether flipping every spin leaves the energy as it is."""
        sums = self.sums
        if sums is not None and ((sums.kind != PARITY) | (np.diff(sums.start) % 2 == 1)).any():
            return False
        return not self.synapses.bias.any()

    @cached_property
    def digest(self) -> str:
        """Tells this model from any other."""
        digest = hashlib.sha256(np.float64(self.offset).tobytes())
        arrays: list[Any] = [*self.synapses, *(self.sums or ())]
        for array in arrays:
            digest.update(array.data)
        return digest.hexdigest()

    def fields(self, spins: Spins) -> Floats:
        """h = Qs + b. Flipping spin p changes H by -2 s[p] h[p], beside what it does to sums."""
        return self.matrix @ spins.astype(np.float64) + self.synapses.bias

    def energy(self, spins: Spins) -> float:
        """H, with every sum whose weight is fixed."""
        energy = (spins * (self.fields(spins) + self.synapses.bias)).sum() / 2 + self.offset
        if self.sums is not None:
            energy += self.sums.weight @ self.distances(spins)
        return float(energy)

    def distances(self, spins: Spins) -> Floats:
        """How far each sum is from being satisfied."""
        if self.sums is None:
            return np.zeros(0)
        return table.distances(self.sums, table.levels(self.sums, spins))

    def broken(self, spins: Spins) -> NDArray[np.bool_]:
        """For each hard term, in the order in which they were added, whether the state fails it."""
        if self.sums is None:
            return np.zeros(0, bool)
        return self.distances(spins)[self.sums.hard] > 0

    def rank(self, spins: Spins) -> float:
        """The energy of a feasible state. Any other ranks above `ceiling`, by how much it breaks.

        Each broken hard sum adds `barrier`, times one plus its distance as a share of its span.
        """
        if self.sums is None:
            return self.energy(spins)
        distance = self.distances(spins)
        breach = (1 + distance / self.spans)[self.sums.hard & (distance > 0)].sum()
        return self.energy(spins) + float(self.barrier * breach)

    @cached_property
    def spans(self) -> Floats:
        """The width of each sum's range."""
        return np.zeros(0) if self.sums is None else table.spans(self.sums)

    @cached_property
    def barrier(self) -> float:
        """A power of two, at least four times as far as any energy is from the offset."""
        return 2.0 ** math.ceil(math.log2(4 * (self._reach() + 1e-12 * abs(self.offset)) or 1))

    def _reach(self) -> float:
        reach = np.abs(self.synapses.weight).sum() / 2 + np.abs(self.synapses.bias).sum()
        if (sums := self.sums) is not None:
            farthest = self.spans + np.maximum(np.abs(sums.lower), np.abs(sums.upper))
            reach += np.abs(sums.weight) @ np.where(sums.kind == ROW, farthest, 1)
        return reach

    @property
    def ceiling(self) -> float:
        """Feasible states rank below this, and all others above it."""
        return self.offset + self.barrier / 2
