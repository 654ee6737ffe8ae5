"""The kernel: begin a step, then let the machine run until the next one is due."""

import math
from typing import NamedTuple

import numpy as np

from neurosa.annealers.noise import Noise
from neurosa.arbiters.base import Scan, group_of, threshold_of
from neurosa.backends.instruments import Instruments, mismatched, saturate, saturated
from neurosa.backends.ledger import Ledger, end_step, fire, potential_of
from neurosa.backends.manycore.agenda import NONE, pop, push, room
from neurosa.backends.manycore.machine import (
    FIRE,
    RESTATE,
    TEST,
    TRIGGER,
    Machine,
    draft,
    handle,
    issue_ticket,
    relay,
    send,
    work,
)
from neurosa.backends.manycore.mesh import Table
from neurosa.backends.manycore.sum_cells import SumCells, W, with_savings
from neurosa.kernels.arrays import Floats, Indices
from neurosa.kernels.draws import priority_draw, split
from neurosa.kernels.jit import inline, lean_kernel
from neurosa.model.ising import Synapses
from neurosa.model.sums.neurons import adapted

FOREVER = 2**62
SPIKE_LOG = np.dtype([("step", "i8"), ("time", "i8"), ("pair", "i4"), ("polarity", "i1")], True)


class Timer(NamedTuple):
    """A step begins `period` after the last, but no sooner than `slack` before all work ends.

    So a negative slack waits for every delivery, and then for a barrier of that length.
    """

    period: int
    slack: int


class Pairs(NamedTuple):
    """The network's own rules, and the observer who knows its true state."""

    scan: Scan
    noise: Noise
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


@lean_kernel
def advance(
    machine: Machine,
    pairs: Pairs,
    scratch: Scratch,
    timer: Timer,
    first_step: int,
    temperatures: Floats,
    restate: bool,
    instruments: Instruments | None,
    cells: SumCells | None,
) -> tuple[int, int, bool]:
    """Run until the temperatures end, or the log or the agenda is full.

    With `restate`, every pair first sends its spin, and every sum that adapts its weight. Returns
    the steps begun, the spikes logged, and False if the agenda needs more room.
    """
    agenda, tally, spins = machine.agenda, machine.tally[0], pairs.ledger.spins
    for p in range(len(spins) * restate):
        e = draft(agenda, RESTATE, machine.routes.home[p], tally.due, p, spins[p])
        push(agenda, e, tally.due)
    if cells is not None:
        for j in range(len(cells.weight) * restate):
            if cells.neurons.least[j] < cells.neurons.most[j]:
                relay(machine, cells.first_cell + j, W, tally.due, tally.due)
    steps = spikes = 0
    while _run_until_due(machine, cells, timer, scratch.reserve):
        if _adapt(machine, cells):
            continue
        if steps == len(temperatures) or spikes + len(spins) > len(scratch.log):
            return steps, spikes, True
        earlier = spikes
        if instruments is not None:
            _read(machine, pairs, instruments, cells, steps)
        spikes, testers = _decide(
            machine,
            pairs,
            scratch,
            instruments,
            cells,
            steps,
            first_step + steps,
            temperatures[steps],
            earlier,
        )
        _dispatch(machine, pairs.scan, scratch, testers, earlier, spikes)
        tally.busy_until = max(tally.busy_until, tally.due)
        tally.due, tally.held = tally.due + timer.period, False
        steps += 1
        if cells is not None:
            tally.adapts = (first_step + steps) % pairs.scan.steps_per_sweep == 0
    return steps, spikes, False


@inline
def _run_until_due(machine: Machine, cells: SumCells | None, timer: Timer, reserve: int) -> bool:
    """Returns False if it ran out of room. It can then be called again."""
    tally = machine.tally[0]
    while room(machine.agenda) >= reserve:
        limit = FOREVER if timer.slack < 0 else tally.due
        e = pop(machine.agenda, limit)
        if e != NONE:
            handle(machine, cells, e, limit)
        elif tally.busy_until - timer.slack > tally.due:
            tally.late_steps += timer.slack >= 0 and not tally.held
            tally.barriers += max(min(-timer.slack, tally.busy_until - timer.slack - tally.due), 0)
            tally.due, tally.held = tally.busy_until - timer.slack, True
        else:
            return True
    return False


@inline
def _adapt(machine: Machine, cells: SumCells | None) -> bool:
    """After a sweep, each sum that adapts tests itself, and sends its weight if that changes.

    Returns whether it was time for that. A waiting chip then waits once more.
    """
    if cells is None:
        return False
    tally, neurons = machine.tally[0], cells.neurons
    if not tally.adapts:
        return False
    tally.adapts = False
    for j in range(len(cells.weight)):
        if neurons.least[j] < neurons.most[j]:
            cell, was = cells.first_cell + j, cells.weight[j]
            work(machine.pes[machine.routes.home[cell]], tally, tally.due, machine.rules.costs.test)
            cells.weight[j] = adapted(neurons, j, machine.field[cell], was)
            if cells.weight[j] != was:
                relay(machine, cell, W, tally.due, tally.due)
    return True


@inline
def _believed(
    machine: Machine, instruments: Instruments | None, cells: SumCells | None, p: int, spin: int
) -> float:
    """A pair's live potential, as its PE knows it."""
    return saturated(instruments, with_savings(cells, spin * machine.field[p], p, spin))


@inline
def _read(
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
def _decide(
    machine: Machine,
    pairs: Pairs,
    scratch: Scratch,
    instruments: Instruments | None,
    cells: SumCells | None,
    row: int,
    step: int,
    temperature: float,
    earlier: int,
) -> tuple[int, int]:
    """Test the step's group on what each PE knows, and log the spikes after the `earlier` ones.

    Returns the length of the log, and how many PEs made tests.
    """
    scan, ledger, log, tally = pairs.scan, pairs.ledger, scratch.log, machine.tally[0]
    word, spikes, testers, highest = split(pairs.key, step), earlier, 0, 0.0
    group = group_of(scan, word, step)
    for k in range(np.uint64(scan.bounds[group]), np.uint64(scan.bounds[group + 1])):
        p = np.uint32(scan.members[k])
        mu = threshold_of(scan.gate, pairs.noise, temperature, word, p)
        if mu == math.inf:
            continue
        mu = mismatched(instruments, row, p, mu)
        pe = machine.pes[np.uint32(machine.routes.home[p])]
        scratch.testers[testers] = machine.routes.home[p]
        testers += pe.tests == 0
        pe.tests += 1
        tally.decisions += 1
        believed = _believed(machine, instruments, cells, p, ledger.spins[p])
        active, true = believed > mu, saturated(instruments, potential_of(ledger, p))
        if abs(believed - true) > pairs.rounding:
            tally.stale_decisions += 1
            tally.wrong_decisions += active != (true > mu)
        if active and not scan.one_winner:
            log[spikes].pair = p
            spikes += 1
        elif active and priority_draw(word, p) > highest:
            highest, log[earlier].pair, spikes = priority_draw(word, p), p, earlier + 1
    for k in range(earlier, spikes):
        fire(pairs.synapses, ledger, log[k].pair)
        log[k].step, log[k].time, log[k].polarity = step, tally.due, ledger.spins[log[k].pair]
    end_step(ledger)
    return spikes, testers


@inline
def _dispatch(
    machine: Machine, scan: Scan, scratch: Scratch, testers: int, earlier: int, spikes: int
) -> None:
    """Set going the work and the packets that it takes to reach and announce those decisions."""
    agenda, log, tally = machine.agenda, scratch.log, machine.tally[0]
    now, orchestrated = tally.due, scan.drawn or scan.one_winner
    tally.steps, tally.spikes = tally.steps + 1, tally.spikes + spikes - earlier
    if machine.rules.costs.update:
        for k in range(len(machine.neurons)):
            work(machine.pes[k], tally, now, machine.neurons[k] * machine.rules.costs.update)
    ticket = issue_ticket(agenda, testers * orchestrated)
    for k in range(testers):
        pe = machine.pes[scratch.testers[k]]
        tests, pe.tests = pe.tests, 0
        if not orchestrated:
            work(pe, tally, now, tests * machine.rules.costs.test)
            continue
        winner = log[earlier].pair if spikes > earlier else NONE
        kind = TRIGGER if scan.drawn else TEST
        e = draft(agenda, kind, scratch.testers[k], now, winner, 2 * log[earlier].polarity)
        agenda.events[e].count, agenda.events[e].ticket = tests, ticket
        if scan.drawn:
            send(machine, e, machine.rules.orchestrator, now, 0.0, 0)
        else:
            push(agenda, e, now)
    if not orchestrated:
        for k in range(earlier, spikes):
            p = log[k].pair
            e = draft(agenda, FIRE, machine.routes.home[p], now, p, 2 * log[k].polarity)
            push(agenda, e, now)
