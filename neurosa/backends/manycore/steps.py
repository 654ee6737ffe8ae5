"""The kernel for any chip: begin a step, then let the machine run until the next one is due."""

from typing import NamedTuple

import numpy as np

from neurosa.arbiters.base import group_of
from neurosa.backends.instruments import Instruments
from neurosa.backends.manycore.agenda import NONE, pop, push, room
from neurosa.backends.manycore.decisions import Pairs, Scratch, decide, read
from neurosa.backends.manycore.events import handle
from neurosa.backends.manycore.machine import (
    FIRE,
    FOREVER,
    GRANT,
    RESTATE,
    TEST,
    TRIGGER,
    Machine,
    draft,
    issue_ticket,
    relay,
    work,
)
from neurosa.backends.manycore.routers import send
from neurosa.backends.manycore.sum_cells import SumCells, W
from neurosa.kernels.arrays import Floats
from neurosa.kernels.draws import noise_draw, split
from neurosa.kernels.jit import inline, lean_kernel
from neurosa.model.sums.neurons import adapted


class Timer(NamedTuple):
    """A step begins `period` after the last, but no sooner than `slack` before all work ends.

    So a negative slack waits for every delivery, and then for a barrier of that length.
    """

    period: int
    slack: int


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
            read(machine, pairs, instruments, cells, steps)
        spikes = decide(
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
        _dispatch(machine, pairs, scratch, first_step + steps, earlier, spikes)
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
def _dispatch(
    machine: Machine, pairs: Pairs, scratch: Scratch, step: int, earlier: int, spikes: int
) -> None:
    """Set going the work and the packets that it takes to reach and announce those decisions."""
    agenda, log, tally, scan = machine.agenda, scratch.log, machine.tally[0], pairs.scan
    now, orchestrated = tally.due, scan.drawn or scan.one_winner
    if machine.rules.costs.update:
        for k in range(len(machine.neurons)):
            work(machine.pes[k], tally, now, machine.neurons[k] * machine.rules.costs.update)
    winner = log[earlier].pair if spikes > earlier else NONE
    if machine.rules.bids:
        _grant(machine, winner, 2 * log[earlier].polarity)
        return
    testers = _count_tests(machine, pairs, scratch, step)
    ticket = issue_ticket(agenda, testers * orchestrated)
    for k in range(testers):
        pe = machine.pes[scratch.testers[k]]
        tests, pe.tests = pe.tests, 0
        if not orchestrated:
            work(pe, tally, now, tests * machine.rules.costs.test)
            continue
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


@inline
def _count_tests(machine: Machine, pairs: Pairs, scratch: Scratch, step: int) -> int:
    """Tell each PE its tests, and list the PEs that have any. Returns how many those are."""
    scan, word, testers = pairs.scan, split(pairs.key, step), 0
    group = group_of(scan, word, step)
    for k in range(np.uint64(scan.bounds[group]), np.uint64(scan.bounds[group + 1])):
        p = np.uint32(scan.members[k])
        if noise_draw(word, p) < scan.gate:
            pe = machine.pes[np.uint32(machine.routes.home[p])]
            scratch.testers[np.uint32(testers)] = machine.routes.home[p]
            testers += pe.tests == 0
            pe.tests += 1
    return testers


@inline
def _grant(machine: Machine, winner: int, change: float) -> None:
    """Skip a bidding whose course is known, and send the grant that it ends in."""
    rules, tally = machine.rules, machine.tally[0]
    tally.packets += rules.bids
    tally.arbiter_packets += rules.bids
    tally.delivered_packets += rules.bids
    ends = tally.due + rules.bidding
    tally.busy_until = max(tally.busy_until, ends)
    if winner != NONE:
        e = draft(machine.agenda, GRANT, machine.routes.home[winner], tally.due, winner, change)
        send(machine, e, rules.orchestrator, ends, 0.0, 0)
