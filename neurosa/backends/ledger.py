"""Follows one network's spins, fields and energy from spike to spike, and keeps its best state."""

from typing import NamedTuple

import numpy as np

from neurosa._arrays import Counts, Floats, Indices, Spins
from neurosa._jit import inline, lean_kernel
from neurosa.ising import IsingModel, Synapses


class Ledger(NamedTuple):
    spins: Spins
    field: Floats
    """h = Qs + b."""
    best: Spins
    """The latest state of least energy at the end of any step."""
    excess: Floats
    """One number: the energy now, less that of `best`."""
    journal: Indices
    """The pairs that fired since `best`, as far as they fit; so a new best costs no full copy."""
    fired: Counts
    """One number: how many fired since `best`."""


def open_ledger(model: IsingModel, spins: Spins) -> Ledger:
    journal, fired = np.zeros(model.size + 1, np.int32), np.zeros(1, np.int64)
    return Ledger(spins.copy(), model.fields(spins), spins.copy(), np.zeros(1), journal, fired)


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


@inline
def end_step(ledger: Ledger) -> None:
    """Keep the state if it is the best so far."""
    if ledger.excess[0] <= 0:
        if ledger.fired[0] > len(ledger.spins):
            for p in range(len(ledger.spins)):
                ledger.best[p] = ledger.spins[p]
        else:
            for k in range(ledger.fired[0]):
                ledger.best[ledger.journal[k]] = ledger.spins[ledger.journal[k]]
        ledger.excess[0], ledger.fired[0] = 0, 0


@lean_kernel
def observe(synapses: Synapses, ledger: Ledger, step: Counts, pair: Indices) -> None:
    """Enter the spikes of whole steps that a backend fired by its own means."""
    for k in range(len(step)):
        fire(synapses, ledger, pair[k])
        if k + 1 == len(step) or step[k + 1] != step[k]:
            end_step(ledger)
