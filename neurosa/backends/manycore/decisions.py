"""A step's threshold tests, each made on the potential that its PE knows."""

import math
from typing import NamedTuple

import numpy as np

from neurosa.annealers.noise import Noise
from neurosa.arbiters.base import Scan, group_of, threshold_of
from neurosa.backends.instruments import Instruments, mismatched, saturate, saturated
from neurosa.backends.ledger import Ledger, end_step, fire, potential_of
from neurosa.backends.manycore.machine import Machine
from neurosa.backends.manycore.mesh import Table
from neurosa.backends.manycore.sum_cells import SumCells, with_savings
from neurosa.backends.numba.sieve import (
    Sieve,
    depth_of,
    highest_priorities,
    is_sure,
    scale_at,
    sift,
)
from neurosa.backends.numba.vector_draws import GOLDEN
from neurosa.kernels.arrays import Indices
from neurosa.kernels.draws import noise_draw, priority_draw, split
from neurosa.kernels.jit import inline
from neurosa.model.ising import Synapses

SPIKE_LOG = np.dtype([("step", "i8"), ("time", "i8"), ("pair", "i4"), ("polarity", "i1")], True)


class Pairs(NamedTuple):
    """The network's own rules, and the observer who knows its true state."""

    scan: Scan
    noise: Noise
    sieve: Sieve
    key: np.uint64
    synapses: Synapses
    ledger: Ledger
    rounding: float
    """A potential within this of the true one is not stale: its sum ran in another order."""


class Scratch(NamedTuple):
    log: Table
    """The spikes of one call."""
    testers: Indices
    """The PEs that make tests in this step."""
    reserve: int
    """The most new events that a step's beginning, or any one event, can need."""


@inline
def _believed(
    machine: Machine, instruments: Instruments | None, cells: SumCells | None, p: int, spin: int
) -> float:
    """A pair's live potential, as its PE knows it."""
    return saturated(instruments, with_savings(cells, spin * machine.field[p], p, spin))


@inline
def read(
    machine: Machine, pairs: Pairs, instruments: Instruments, cells: SumCells | None, row: int
) -> None:
    """Saturate the potentials that a step is about to test, and note those that are probed."""
    saturate(instruments.limits, machine.field)
    instruments.time[row] = machine.tally[0].due
    for column, p in enumerate(instruments.probe):
        spin = instruments.spin[row, column] = pairs.ledger.spins[p]
        instruments.potential[row, column] = _believed(machine, instruments, cells, p, spin)
        instruments.mu[row, column] = math.inf


@inline
def decide(
    machine: Machine,
    pairs: Pairs,
    scratch: Scratch,
    instruments: Instruments | None,
    cells: SumCells | None,
    row: int,
    step: int,
    temperature: float,
    earlier: int,
) -> int:
    """Test the step's group on what each PE knows, and log the spikes after the `earlier` ones.

    Returns the length of the log.
    """
    scan, ledger, log, tally = pairs.scan, pairs.ledger, scratch.log, machine.tally[0]
    word, spikes, highest, sieve = split(pairs.key, step), earlier, 0.0, pairs.sieve
    group, scale = group_of(scan, word, step), scale_at(sieve, temperature)
    first, count = scan.bounds[group], scan.bounds[group + 1] - scan.bounds[group]
    for k in range(np.uint64(count)):
        p = np.uint32(scan.members[np.uint64(first) + k])
        believed = _believed(machine, instruments, cells, p, ledger.spins[p])
        true = saturated(instruments, potential_of(ledger, p))
        # The sieve knows nothing of mismatch or probes, so with those it must pass every test on.
        sieve.depth[k] = depth_of(max(believed, true), scale) if instruments is None else np.inf
        if abs(believed - true) > pairs.rounding:
            tally.stale_decisions += noise_draw(word, p) < scan.gate
    tests, close = sift(sieve, word, first, count)
    for k in range(np.uint64(close)):
        place = np.uint32(sieve.close[k])
        p = np.uint32(scan.members[np.uint64(first + place)])
        believed = _believed(machine, instruments, cells, p, ledger.spins[p])
        true, active = saturated(instruments, potential_of(ledger, p)), True
        if instruments is not None or believed != true or not is_sure(sieve, place):
            mu = threshold_of(scan.gate, pairs.noise, temperature, word, p)
            mu = mismatched(instruments, row, p, mu)
            active = believed > mu
            if abs(believed - true) > pairs.rounding:
                tally.wrong_decisions += active != (true > mu)
        if active and not scan.one_winner:
            log[spikes].pair = p
            spikes += 1
        elif active and priority_draw(word, p) > highest:
            highest, log[earlier].pair, spikes = priority_draw(word, p), p, earlier + 1
    tally.decisions += tests
    tally.steps, tally.spikes = tally.steps + 1, tally.spikes + spikes - earlier
    for k in range(earlier, spikes):
        fire(pairs.synapses, ledger, log[k].pair)
        log[k].step, log[k].time, log[k].polarity = step, tally.due, ledger.spins[log[k].pair]
    end_step(ledger)
    return spikes


@inline
def sitting_out(pairs: Pairs, word: np.uint64, group: int) -> int:
    """List in `sieve.close` the pairs of a group that the gate keeps from their test."""
    scan, sieve, count = pairs.scan, pairs.sieve, 0
    if scan.gate == 1:
        return 0
    first, size = scan.bounds[group], scan.bounds[group + 1] - scan.bounds[group]
    # A pair's noise draw is the one before its priority, so under an earlier word it is that one.
    for k in range(np.uint64(highest_priorities(sieve, word - GOLDEN, first, size, scan.gate))):
        p = scan.members[np.uint64(first + sieve.close[k])]
        sieve.close[np.uint64(count)] = p
        count += noise_draw(word, p) >= scan.gate
    return count
