"""A program's constraints as the rows of a matrix: which a state fails, and what a miss costs."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from neurosa.errors import InputError
from neurosa.kernels.arrays import Counts, Floats, Spins
from neurosa.model.sums import Sums, table, terms, tolerance
from neurosa.parts.checks import MAX_WEIGHT, check_size
from neurosa.problems.entries import finite
from neurosa.problems.labelled import Labels


@dataclass(frozen=True, eq=False)
class Rows:
    """lower <= matrix @ x <= upper, with infinite bounds where there are none."""

    matrix: scipy.sparse.csr_array
    lower: Floats
    upper: Floats
    names: Sequence[Hashable] | None = None
    weight: Floats | None = None
    """The cost of each unit by which a row is missed: infinite for a hard row. None if all are."""
    tolerant: bool = True
    """False for rows made from the `bounds` of others, which have the tolerance already."""

    @cached_property
    def hard(self) -> NDArray[np.bool_]:
        return np.full(len(self.lower), True) if self.weight is None else self.weight == math.inf

    def name(self, row: int) -> Hashable:
        return row if self.names is None or self.names[row] is None else self.names[row]

    def check(self, labels: Labels) -> None:
        matrix = self.matrix
        check_size(len(labels), matrix.nnz, "the program")
        matrix.check_format()
        if (len(self.lower), len(labels)) != matrix.shape or self.lower.shape != self.upper.shape:
            raise InputError("the constraints' matrix does not match their bounds and variables")

        def coefficient(k: int) -> str:
            row = int(np.searchsorted(matrix.indptr, k, "right")) - 1
            return f"the coefficient of {labels[matrix.indices[k]]!r} in {self._about(row)}"

        finite(matrix.data, coefficient)
        for row in np.flatnonzero(~((self.lower <= MAX_WEIGHT) & (self.upper >= -MAX_WEIGHT)))[:1]:
            bounds = f"{self.lower[row]} and {self.upper[row]}"
            raise InputError(f"{self._about(int(row))} cannot have the bounds {bounds}")
        if self.weight is not None and not (
            self.weight.shape == self.lower.shape and (self.weight >= 0).all()
        ):
            raise InputError("each constraint must have one weight, of 0 or more")
        _ = self.sums  # a row that no grid holds is refused now, and not by the search

    def _about(self, row: int) -> str:
        return f"constraint {self.name(row)!r}"

    @cached_property
    def whole(self) -> NDArray[np.bool_]:
        return tolerance.are_whole(self.matrix.indptr, self.matrix.data)

    @cached_property
    def _widened(self) -> tuple[Floats, Floats]:
        if not self.tolerant:
            return self.lower, self.upper
        return tolerance.widened(self.matrix.indptr, self.matrix.data, self.lower, self.upper)

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        """Those of a hard row have the tolerance in them, and are whole where the row is."""
        lower, upper = np.where(self.hard | self.whole, self._widened, (self.lower, self.upper))
        inward = self.hard & self.whole
        return np.where(inward, np.ceil(lower), lower), np.where(inward, np.floor(upper), upper)

    @cached_property
    def sums(self) -> Sums:
        """A sum for each row. The search and the verdict both read these, so they agree."""
        lower, upper = np.where(self.whole, self.bounds, (self.lower, self.upper))
        weight = math.inf if self.weight is None else self.weight
        return terms.rows(
            self.matrix, lower, upper, weight, None, tolerant=self.tolerant, about=self._about
        )

    def failing(self, spins: Spins) -> Counts:
        """The hard rows that a state fails."""
        distance = table.distances(self.sums, table.levels(self.sums, spins))
        return np.flatnonzero(self.hard & (distance > 0))

    def costs(self, spins: Spins) -> Floats:
        """What the soft rows cost that a state misses by more than the tolerance."""
        if self.weight is None:
            return np.zeros(0)
        total, (lower, upper) = self.matrix @ (spins > 0).astype(np.float64), self.bounds
        missed = ~self.hard & ((total < self._widened[0]) | (total > self._widened[1]))
        return self.weight[missed] * np.maximum(lower - total, total - upper)[missed]
