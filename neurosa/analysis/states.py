"""The states that a recorded run went through: their values, and their distance from the best."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from neurosa.analysis.activity import spaced
from neurosa.analysis.conditions import for_each, is_several, trials_of
from neurosa.analysis.recorded import model_of, result_of, spikes_of, whole_spikes
from neurosa.backends.ledger import Ledger, SumState, fire, open_ledger
from neurosa.backends.referee import Referee
from neurosa.errors import KeywordError, LimitError
from neurosa.kernels.arrays import Counts, Floats, Indices, Spins
from neurosa.kernels.jit import inline, lean_kernel
from neurosa.model.ising import Synapses
from neurosa.model.rounding import on_grid
from neurosa.model.sums import table
from neurosa.parts.checks import whole
from neurosa.problems import Problem
from neurosa.result import Result

MAX_SPINS = 22
"""Every state is tried, which at this size takes about a second."""
_STATES_AT_ONCE = 1 << 15
_SUMS_AT_ONCE = 1 << 20
_MAX_GROUND_STATES = 4096


class Course(NamedTuple):
    step: Counts
    """How many steps were done."""
    value: Floats


class Distances(NamedTuple):
    step: Counts
    distance: Counts
    """Spins that differ: a row for each step, and a column for each ground state."""
    ground_states: Spins


def convergence(result: Result, samples: int = 400) -> Course | Any:
    """The value, after repair, of the network's state at so many steps from first to last.

    A state that still breaks a constraint has the worst value there is, an infinite one. A run
    repairs only its best state, so the values are capped at its own: a luckier repair of another
    state is not something that the run found. A result with trials gives a list, one for each.

    A problem of your own that was opened from a file needs its code: `Result.load(problem=...)`.
    """
    if is_several(result):
        return for_each(result, (convergence(result_of(t), samples) for t in trials_of(result)))
    train, model = whole_spikes(result, "convergence"), result.problem._model
    step = spaced(train.steps, whole("samples", samples, 2))
    values = [_repaired_value(result, spins, model.rank(spins)) for spins in train._states(step)]
    return Course(step, np.array(values, np.float64))


def improvements(result: Result) -> Course | Any:
    """The start, and every step that ended at a lower energy than any before.

    The values are as in `convergence`, and trials likewise give a list.
    """
    if is_several(result):
        return for_each(result, (improvements(result_of(trial)) for trial in trials_of(result)))
    train, model = whole_spikes(result, "improvements"), model_of(result)
    energy, barrier = np.empty(len(train)), 0.0 if model.sums is None else model.barrier
    _energy_changes(model.synapses, open_ledger(model, train.initial), train.pair, barrier, energy)
    energy[:-1][train.step[1:] == train.step[:-1]] = np.inf  # a step's spikes fire together
    least = np.minimum.accumulate(energy.clip(max=0, out=energy), out=energy)
    gains = np.flatnonzero(np.diff(least, prepend=0) < 0)
    step = np.append(0, train.step[gains] + 1)
    energies = model.energy(train.initial) + np.append(0, least[gains])
    if model.sums is not None:
        energies = np.array([model.rank(spins) for spins in train._states(step)])
    values = map(partial(_repaired_value, result), train._states(step), energies)
    return Course(step, np.fromiter(values, np.float64))


def network_best(result: Result, step: Counts) -> Floats:
    """The value of the best valid state that the network had passed after so many steps."""
    problem, train, values = result.problem, spikes_of(result), []
    assert result.spikes is not None
    referee, done = Referee(on_grid(problem._strict_model)), 0
    referee.load(train.initial)
    for end in train.step.searchsorted(step):
        # In continuous time the train's own steps are single spikes, and each state counts.
        referee.observe(result.spikes.step[done:end], train.pair[done:end], None)
        best, done = referee.ledger.best, end
        values.append(problem._value(best) if problem._is_valid(best) else problem._worst)
    return np.array(values, np.float64)


def _repaired_value(result: Result, spins: Spins, energy: float) -> float:
    problem = result.problem
    value = problem._score(spins, energy)
    is_better = problem._merit(value, spins) < problem._merit(result.value, result.spins)
    # With no repair, a value from the energy can be better by its rounding alone.
    is_luck = is_better and (problem._is_mended or problem._reaches(result.value, value))
    return result.value if is_luck and result.feasible else value


def ground_states(problem: Problem) -> Spins:
    """Every state of least energy, a row each, of a problem with at most 22 spins."""
    if not isinstance(problem, Problem):
        raise KeywordError(f"ground_states needs a problem, not a {type(problem).__name__}")
    model = problem._quadratic._model
    if model.size > MAX_SPINS:
        raise LimitError(f"ground states are found for up to {MAX_SPINS} spins, not {model.size:,}")
    couplings, bias, sums = model.matrix.toarray(), model.synapses.bias, model.sums

    def spins_of(codes: Counts) -> Floats:
        return 1.0 - 2 * (codes[:, None] >> np.arange(model.size) & 1)

    def energy_of(s: Floats) -> Floats:
        energy = (s * (s @ couplings / 2 + bias)).sum(axis=1)
        if sums is None:
            return energy
        distance = table.distances(sums, (s > 0) @ table.matrix_of(sums, model.size).T)
        return energy + distance @ sums.weight + model.barrier * (distance[:, sums.hard] > 0).sum(1)

    codes = np.arange(2**model.size)
    at_once = _STATES_AT_ONCE if sums is None else max(_SUMS_AT_ONCE // len(sums.kind), 1)
    blocks = map(spins_of, np.array_split(codes, len(codes) // min(at_once, _STATES_AT_ONCE) or 1))
    energy = np.concatenate(list(map(energy_of, blocks)))
    terms = (couplings, bias) if sums is None else (couplings, bias, sums.weight * model.spans)
    rounding = 1e-14 * sum(np.abs(each).sum() for each in terms)
    lowest = codes[energy <= energy.min() + rounding]
    if len(lowest) > _MAX_GROUND_STATES:
        raise LimitError(
            f"the problem has {len(lowest):,} ground states; the limit is {_MAX_GROUND_STATES:,}"
        )
    return spins_of(lowest).astype(np.int8)


def ground_state_distances(result: Result, samples: int = 2000) -> Distances:
    """The Hamming distance from the network's state to each ground state of a small problem."""
    train, problem = whole_spikes(result, "ground_state_distances"), result.problem
    step, best = spaced(train.steps, whole("samples", samples, 2)), ground_states(problem)
    overlap = train.replay(step).astype(np.int64) @ best.T
    return Distances(step, (best.shape[1] - overlap) // 2, best)


@lean_kernel
def _energy_changes(
    synapses: Synapses, ledger: Ledger, pair: Indices, barrier: float, change: Floats
) -> None:
    """The energy after each spike, less that at the start. A broken hard sum costs `barrier`."""
    for k in range(len(pair)):
        fire(synapses, ledger, pair[k])
        change[k] = ledger.excess[0] + barrier * _newly_broken(ledger.sums)


@inline
def _newly_broken(state: SumState | None) -> int:
    """The best state of a ledger that has ended no step is its first."""
    if state is None:
        return 0
    return state.broken[0] - state.broken[1]
