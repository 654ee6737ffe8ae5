"""Fixes the variables that hard constraints force. Every feasible state is kept."""

import numpy as np

from neurosa.ensemble.reduction import Reduction
from neurosa.kernels.arrays import Spins, Words
from neurosa.model.ising import IsingModel
from neurosa.model.sums import PARITY
from neurosa.model.sums.table import chosen, matrix_of, row_totals
from neurosa.problems import Problem
from neurosa.searches.constraints.propagation import forced
from neurosa.searches.encoded import Encoded


class Rest(Encoded):
    """The free variables. The user's own problem judges their states, with the fixed ones."""

    def __init__(self, whole: Problem, fixed: Spins) -> None:
        super().__init__(_substituted(whole._model, fixed), whole)
        self._fixed = fixed

    def _completed(self, spins: Spins) -> Spins:
        state = self._fixed.copy()
        state[state == 0] = spins
        return state

    def _value(self, spins: Spins) -> float:
        return self._whole._value(self._completed(spins))

    def _feasible(self, spins: Spins) -> bool:
        return self._whole._feasible(self._completed(spins))

    def _score(self, spins: Spins, energy: float) -> float:
        return self._whole._score(self._completed(spins), energy)


class Forcing(Reduction):
    name = "propagation"

    def __init__(self, whole: Problem, fixed: Spins) -> None:
        self.problem, self._fixed = Rest(whole, fixed), fixed

    def lift(self, words: Words) -> Words:
        whole = np.where(self._fixed < 0, ~np.uint64(0), np.uint64(0))
        whole[self._fixed == 0] = words
        return whole


def fix_forced(problem: Problem) -> Reduction | None:
    """Constraints that contradict each other are left to the search, which breaks the fewest."""
    if (sums := problem._model.sums) is None or not sums.hard.any():
        return None
    fixed = forced(problem._model)
    return Forcing(problem, fixed) if fixed is not None and fixed.any() else None


def _substituted(model: IsingModel, fixed: Spins) -> IsingModel:
    """The model of the free spins, with the same energies. Sums that must now hold are dropped."""
    assert model.sums is not None
    free, sums, field = np.flatnonzero(fixed == 0), model.sums, model.fields(fixed)
    offset = model.offset + float(fixed @ (field + model.bias)) / 2
    pairs = model.matrix[free][:, free].tocoo()
    rest = IsingModel.from_couplings(field[free], pairs.row, pairs.col, pairs.data / 2, offset)

    matrix = matrix_of(sums, model.size)
    held, matrix = matrix @ (fixed > 0).astype(np.float64), matrix[:, free]
    matrix.sort_indices()
    start, a, is_parity = matrix.indptr.astype(np.int64), matrix.data, sums.kind == PARITY
    least, most = row_totals(start, a.clip(max=0)), row_totals(start, a.clip(min=0))
    parity = (sums.lower - held) % 2
    lower = np.where(is_parity, parity, np.maximum(sums.lower - held, least))
    upper = np.where(is_parity, parity, np.minimum(sums.upper - held, most))
    pair = matrix.indices.astype(np.int32)
    sums = sums._replace(start=start, pair=pair, coefficient=a, lower=lower, upper=upper)
    return rest._with(chosen(sums, (lower > least) | (upper < most)), longest_folded=1)
