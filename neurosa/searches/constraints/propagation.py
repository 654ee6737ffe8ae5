"""Draws the consequences of a model's hard rows and clauses, one literal after another.

Literal 2p + v says that variable p is v. Each bound of a hard sum is written as a *limit*: the
sizes of its true literals must not add up to more than its room. A literal that no longer fits in
one of its limits is false. For a clause, that is unit propagation.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from neurosa.kernels.arrays import Counts, Floats, Indices, Spins
from neurosa.kernels.jit import inline, lean_kernel
from neurosa.model.ising import IsingModel
from neurosa.model.sums import PARITY, Sums
from neurosa.model.sums.table import chosen, matrix_of, row_totals

_PATIENCE = 2_000_000
"""Probing stops when it has visited so many coefficients in vain, which takes some milliseconds."""
_MOST_WORK = 30_000_000
"""Probing that keeps fixing variables still stops here, after a few tenths of a second."""


class Limits(NamedTuple):
    """Limit j has `literal[start[j] : start[j + 1]]`, from the largest size down."""

    start: Indices
    literal: Indices
    size: Floats
    fan_start: Indices
    fan_limit: Indices
    fan_size: Floats
    """The same entries, listed for each literal."""


class Assignment(NamedTuple):
    true: NDArray[np.bool_]
    """For each literal. A free variable has neither of its two."""
    room: Floats
    fitting: Indices
    """For each limit, where its literals that still fit begin."""
    kept_room: Floats
    kept_fitting: Indices
    """As they were before the literal that is now on trial."""
    trail: Counts
    """The literals that the trial has made true."""


def forced(model: IsingModel) -> Spins | None:
    """Spins that all feasible states share, and 0 for the rest; None if it proves there are none.

    Besides what the limits force outright, a literal is false if assuming it leads to a conflict.
    """
    limits, state = _begin(model)
    if not _settle(limits, state) or not _probe(limits, state):
        return None
    return _spins(state)


def greedy(model: IsingModel) -> Spins | None:
    """A feasible state, or None if this simple way finds none.

    Variables take the value that their bias prefers wherever it fits, in the order of their gain
    for the share of room that they use. For a knapsack, that is by value for weight.
    """
    limits, state = _begin(model)
    if not _settle(limits, state):
        return None
    wanted = 2 * np.arange(model.size) + (model.bias < 0)
    rooms = np.where(state.room > 0, state.room, np.inf)
    shares = limits.fan_size * (state.room.max(initial=0) / rooms)[limits.fan_limit]
    used = row_totals(limits.fan_start.astype(np.int64), shares)[wanted]
    worth = np.divide(np.abs(model.bias), used, out=np.full(model.size, np.inf), where=used > 0)
    worth[model.bias == 0] = 0
    order = wanted[np.argsort(-worth, kind="stable")]
    return _spins(state) if _take(limits, state, order) else None


def _spins(state: Assignment) -> Spins:
    return state.true[1::2].astype(np.int8) - state.true[::2].astype(np.int8)


def _begin(model: IsingModel) -> tuple[Limits, Assignment]:
    assert model.sums is not None
    matrix, room = _one_sided(
        chosen(model.sums, model.sums.hard & (model.sums.kind != PARITY)), model.size
    )
    start, size = matrix.indptr.astype(np.int32), np.abs(matrix.data)
    literal = (2 * matrix.indices + (matrix.data > 0)).astype(np.int32)
    if (size != size[:1]).any():
        order = np.lexsort((-size, np.repeat(np.arange(len(room)), np.diff(start))))
        literal, size = literal[order], size[order]
    fan = scipy.sparse.csr_array((size, literal, start), (len(room), 2 * model.size)).tocsc()
    fan_start, fan_limit = fan.indptr.astype(np.int32), fan.indices.astype(np.int32)
    true, trail = np.zeros(2 * model.size, bool), np.empty(model.size, np.int64)
    state = Assignment(true, room, start[:-1].copy(), room.copy(), start[:-1].copy(), trail)
    return Limits(start, literal, size, fan_start, fan_limit, fan.data), state


def _one_sided(sums: Sums, size: int) -> tuple[scipy.sparse.csr_array, Floats]:
    """A row for each bound that some state exceeds, and its room above the least it can hold."""
    start, a, matrix = sums.start, sums.coefficient, matrix_of(sums, size)
    least, most = row_totals(start, a.clip(max=0)), row_totals(start, a.clip(min=0))
    # The bounds already hold the user's tolerance. This only keeps our own rounding from forcing.
    is_exact = (row_totals(start, a != np.rint(a)) == 0) & (most - least < 2**53)
    error = np.finfo(float).eps * np.diff(start) * (most - least) * ~is_exact
    capped, floored = np.flatnonzero(sums.upper < most), np.flatnonzero(sums.lower > least)
    room = np.append((sums.upper - least + error)[capped], (most - sums.lower + error)[floored])
    return scipy.sparse.vstack([matrix[capped], -matrix[floored]], "csr"), room


@inline
def _exclude(limits: Limits, state: Assignment, j: int, count: int) -> int:
    """Add to a trail of `count` the opposites of the free literals that no longer fit limit j."""
    k = state.fitting[j]
    while k < limits.start[j + 1] and limits.size[k] > state.room[j]:
        literal, k = limits.literal[k], k + 1
        if not (state.true[literal] or state.true[literal ^ 1]):
            state.true[literal ^ 1], state.trail[count], count = True, literal ^ 1, count + 1
    state.fitting[j] = k
    return count


@lean_kernel
def _follow(limits: Limits, state: Assignment, count: int, keeps: bool) -> tuple[bool, int]:
    """Whether the trail's literals lead to no conflict, and how many coefficients that visited.

    They and their consequences stay only if there is no conflict and the caller `keeps` them.
    """
    holds, done, work = True, 0, 1
    while holds and done < count:
        literal, done = state.trail[done], done + 1
        for k in range(limits.fan_start[literal], limits.fan_start[literal + 1]):
            j = limits.fan_limit[k]
            state.room[j] -= limits.fan_size[k]
            holds &= state.room[j] >= 0
            work -= state.fitting[j]
            count = _exclude(limits, state, j, count)
            work += state.fitting[j] + 1
    for literal in state.trail[:done]:
        for j in limits.fan_limit[limits.fan_start[literal] : limits.fan_start[literal + 1]]:
            if holds and keeps:
                state.kept_room[j], state.kept_fitting[j] = state.room[j], state.fitting[j]
            else:
                state.room[j], state.fitting[j] = state.kept_room[j], state.kept_fitting[j]
    for literal in state.trail[:count]:
        state.true[literal] = holds and keeps
    return holds, work


@inline
def _assume(limits: Limits, state: Assignment, literal: int, keeps: bool) -> tuple[bool, int]:
    state.true[literal], state.trail[0] = True, literal
    return _follow(limits, state, np.int64(1), np.bool_(keeps))


@lean_kernel
def _settle(limits: Limits, state: Assignment) -> bool:
    """Fix what the limits force outright. False means that they contradict each other."""
    count = np.int64(0)
    for j in range(len(state.room)):
        if state.room[j] < 0:
            return False
        count = _exclude(limits, state, j, count)
        state.kept_fitting[j] = state.fitting[j]
    return _follow(limits, state, count, np.bool_(True))[0]


@lean_kernel
def _probe(limits: Limits, state: Assignment) -> bool:
    """Try the free literals in turn, until a whole turn fixes none."""
    literal, untried, work, paid = 0, len(state.true), 0, 0
    while untried and work < min(paid + _PATIENCE, _MOST_WORK):
        if not (state.true[literal] or state.true[literal ^ 1]):
            holds, cost = _assume(limits, state, literal, False)
            work += cost
            if not holds:
                if not _assume(limits, state, literal ^ 1, True)[0]:
                    return False
                untried, paid = len(state.true), work
        literal, untried = (literal + 1) % len(state.true), untried - 1
    return True


@lean_kernel
def _take(limits: Limits, state: Assignment, order: Counts) -> bool:
    """Make each literal true in turn, or else its opposite."""
    wasted = 0
    for literal in order:
        if not (state.true[literal] or state.true[literal ^ 1]):
            holds, cost = _assume(limits, state, literal, True)
            if not holds:
                wasted += cost
                if wasted > _MOST_WORK or not _assume(limits, state, literal ^ 1, True)[0]:
                    return False
    return True
