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
from neurosa.problems.inputs.entries import finite
from neurosa.problems.inputs.labelled import Labels


@dataclass(frozen=True, eq=False)
class LinearRows:
    """lower <= matrix @ x <= upper, with infinite bounds where there are none."""

    matrix: scipy.sparse.csr_array
    lower: Floats
    upper: Floats
    names: Sequence[Hashable] | None = None
    weight: Floats | None = None
    """The cost of each unit by which a row is missed: infinite for a hard row. None if all are."""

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
        return tolerance.widened(self.matrix.indptr, self.matrix.data, self.lower, self.upper)

    @cached_property
    def _aims(self) -> tuple[Floats, Floats]:
        """The bounds from which a miss is measured. Those of a whole, hard row are whole."""
        lower, upper = np.where(self.whole, self._widened, (self.lower, self.upper))
        inward = self.hard & self.whole
        return np.where(inward, np.ceil(lower), lower), np.where(inward, np.floor(upper), upper)

    @cached_property
    def sums(self) -> Sums:
        """A sum for each row. The search and the verdict both read these, so they agree."""
        weight = math.inf if self.weight is None else self.weight
        return terms.rows(self.matrix, *self._aims, weight, None, about=self._about)

    def failing(self, spins: Spins) -> Counts:
        """The hard rows that a state fails."""
        distance = table.distances(self.sums, table.levels(self.sums, spins))
        return np.flatnonzero(self.hard & (distance > 0))

    def costs(self, spins: Spins) -> Floats:
        """What the soft rows cost that a state misses by more than the tolerance."""
        if self.weight is None:
            return np.zeros(0)
        total, (lower, upper) = self.matrix @ (spins > 0).astype(np.float64), self._aims
        missed = ~self.hard & ((total < self._widened[0]) | (total > self._widened[1]))
        return self.weight[missed] * np.maximum(lower - total, total - upper)[missed]
