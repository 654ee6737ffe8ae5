"""Follows one network's spins, fields and energy from spike to spike, and keeps its best state.

A model with no sums has None in their place, and its kernels are compiled without them.
"""

from typing import Any, NamedTuple

import numpy as np

from neurosa.kernels.arrays import Counts, Floats, Indices, Spins
from neurosa.kernels.jit import inline, lean_kernel
from neurosa.model.ising import IsingModel, Synapses
from neurosa.model.sums import distance
from neurosa.model.sums.neurons import SumNeurons, adapted, saving
from neurosa.model.sums.table import levels


class SumState(NamedTuple):
    neurons: SumNeurons
    level: Floats
    """The u of each sum."""
    weight: Floats
    broken: Counts
    """Two numbers: how many hard sums are broken now, and how many in the best state."""
    barrier: float
    spans: Floats
    breach: Floats
    """One number: what the broken sums add to the rank now, less that for the best state."""


class Ledger(NamedTuple):
    spins: Spins
    field: Floats
    """h = Qs + b."""
    best: Spins
    """The latest state of least rank at the end of any step. Without sums, that is its energy."""
    excess: Floats
    """One number: the energy now, less that of `best`."""
    journal: Indices
    """The pairs that fired since `best`, as far as they fit; so a new best costs no full copy."""
    fired: Counts
    """One number: how many fired since `best`."""
    sums: SumState | None


def open_ledger(model: IsingModel, spins: Spins) -> Ledger:
    journal, fired = np.zeros(model.size + 1, np.int32), np.zeros(1, np.int64)
    sums = None
    if (neurons := model.sum_neurons) is not None:
        broken = np.full(2, model.broken(spins).sum(), np.int64)
        level, weight = levels(neurons.sums, spins), neurons.first.copy()
        sums = SumState(neurons, level, weight, broken, model.barrier, model.spans, np.zeros(1))
    field = model.fields(spins)
    return Ledger(spins.copy(), field, spins.copy(), np.zeros(1), journal, fired, sums)


def record_of(ledger: Ledger) -> Floats:
    """What a ledger knows of its best state, beside the spins of that state."""
    sums = ledger.sums
    return np.array([ledger.excess[0], *(() if sums is None else (sums.broken[1], sums.breach[0]))])


def resume(ledger: Ledger, best: Spins, record: Floats) -> None:
    """Let a new ledger go on from another that had the same spins."""
    ledger.best[:], ledger.excess[0] = best, record[0]
    ledger.fired[0] = len(best) + 1  # the journal is lost, so the next best is copied whole
    if ledger.sums is not None:
        ledger.sums.broken[1], ledger.sums.breach[0] = record[1:]


@inline
def potential_of(ledger: Ledger, p: Any) -> float:
    """Pair p's live potential: s h, and then the total of its sums' savings, in their order."""
    return _with_savings(ledger.sums, ledger.spins[p] * ledger.field[p], p, ledger.spins[p])


@inline
def _with_savings(state: SumState | None, potential: float, p: Any, spin: int) -> float:
    if state is None:
        return potential
    fan, total = state.neurons.fan, 0.0
    for k in range(np.uint64(fan.start[p]), np.uint64(fan.start[np.int64(p) + 1])):
        j = np.uint32(fan.sum[k])
        total += saving(state.neurons, j, state.level[j], state.weight[j], fan.coefficient[k], spin)
    return potential + total


@inline
def fire(synapses: Synapses, ledger: Ledger, p: int) -> None:
    """Flip pair p, and send its spike to its neighbours (Chen et al., eq. 22 and 23)."""
    change = -2.0 * ledger.spins[p]
    ledger.spins[p] = -ledger.spins[p]
    ledger.excess[0] += change * ledger.field[p]
    ledger.journal[min(ledger.fired[0], len(ledger.spins))] = p
    ledger.fired[0] += 1
    for k in range(np.uint64(synapses.start[p]), np.uint64(synapses.start[p + 1])):
        ledger.field[np.uint32(synapses.neighbour[k])] += change * synapses.weight[k]
    _feed_sums(ledger.sums, ledger.excess, p, ledger.spins[p])


@inline
def _feed_sums(state: SumState | None, excess: Floats, p: Any, spin: int) -> None:
    if state is None:
        return
    sums, fan = state.neurons.sums, state.neurons.fan
    for k in range(np.uint64(fan.start[p]), np.uint64(fan.start[np.int64(p) + 1])):
        j = np.uint32(fan.sum[k])
        before = distance(sums, j, state.level[j])
        state.level[j] += spin * fan.coefficient[k]
        after = distance(sums, j, state.level[j])
        excess[0] += sums.weight[j] * (after - before)
        if sums.hard[j]:
            change = np.int64(after > 0) - np.int64(before > 0)
            state.broken[0] += change
            state.breach[0] += state.barrier * (change + (after - before) / state.spans[j])


@inline
def adapt(state: SumState | None, step: int, steps_per_sweep: int) -> None:
    """After the spikes of a step: if it ends a sweep, let every weight adapt."""
    if state is None:
        return
    if (step + 1) % steps_per_sweep == 0:
        for j in range(len(state.weight)):
            state.weight[j] = adapted(state.neurons, j, state.level[j], state.weight[j])


@inline
def _is_best(state: SumState | None, excess: float) -> bool:
    if state is None:
        return excess <= 0
    # The counts are exact where the breach has rounding, so they decide between feasible states.
    feasible = state.broken[0] == 0 and state.broken[1] == 0
    is_best = excess + (0.0 if feasible else state.breach[0]) <= 0
    if is_best:
        state.broken[1], state.breach[0] = state.broken[0], 0.0
    return is_best


@inline
def end_step(ledger: Ledger) -> None:
    """Keep the state if it is the best so far."""
    if _is_best(ledger.sums, ledger.excess[0]):
        if ledger.fired[0] > len(ledger.spins):
            for p in range(len(ledger.spins)):
                ledger.best[p] = ledger.spins[p]
        else:
            for k in range(ledger.fired[0]):
                ledger.best[ledger.journal[k]] = ledger.spins[ledger.journal[k]]
        ledger.excess[0], ledger.fired[0] = 0, 0


@lean_kernel
def observe(synapses: Synapses, ledger: Ledger, step: Counts, pair: Indices) -> None:
    """Enter the spikes of whole steps that a backend fired by its own means. No weight adapts."""
    for k in range(len(step)):
        fire(synapses, ledger, pair[k])
        if k + 1 == len(step) or step[k + 1] != step[k]:
            end_step(ledger)
