"""What a PE does with each event. Every PE serves in order of arrival."""

import numpy as np

from neurosa.backends.manycore.agenda import NONE, push, release
from neurosa.backends.manycore.machine import (
    BID,
    FIRE,
    GRANT,
    LOOPED,
    RECEIVED,
    RELAY,
    RESTATE,
    SPIKE,
    TEST,
    TRIGGER,
    Machine,
    draft,
    hand_in,
    issue_ticket,
    relay,
    work,
)
from neurosa.backends.manycore.mesh import Table
from neurosa.backends.manycore.routers import fork, hop, send
from neurosa.backends.manycore.sum_cells import SumCells, U
from neurosa.kernels.jit import inline


@inline
def _emit(machine: Machine, e: int, pe: int) -> None:
    """Send a cell's spike to the other PEs, and then work through its synapses on this one."""
    agenda, routes, rules, tally = machine.agenda, machine.routes, machine.rules, machine.tally[0]
    event = agenda.events[e]
    first, last = routes.start[event.pair], routes.start[event.pair + 1]
    loops = not rules.inbox and first < last and routes.addresses[last - 1].pe == pe
    last -= loops
    stride = last - first if rules.multicast else 1
    ahead = 0
    if rules.inbox and event.kind == FIRE:  # it leaves as the core's walk passes its neuron
        ahead = routes.later[event.pair] * rules.costs.update
    if event.kind != RESTATE:
        work(machine.pes[pe], tally, event.time, rules.costs.spike)
    while first < last:
        p = draft(agenda, SPIKE, first, event.born, event.pair, event.change)
        agenda.events[p].count = event.count
        first += stride
        if send(machine, p, pe, event.time, rules.loss, ahead):
            agenda.events[p].last, agenda.events[p].ticket = first, issue_ticket(agenda, stride)
    if loops:
        ticks = (routes.addresses[last].last - routes.addresses[last].first) * rules.costs.synapse
        event.kind, event.first, event.last = LOOPED, last, last + 1
        push(agenda, e, work(machine.pes[pe], tally, event.time, ticks))
    else:
        release(agenda, e)


@inline
def _copy(cells: SumCells | None, packet: Table) -> bool:
    """If this packet is a sum's, keep its value."""
    if cells is None:
        return False
    if packet.pair < cells.first_cell:
        return False
    cells.copies[packet.first - cells.first_address, packet.count] = packet.change
    return True


@inline
def _wake_sums(machine: Machine, cells: SumCells | None, address: Table, packet: Table) -> None:
    """Each sum that a spike has reached sends its u, once its PE is through what it has queued."""
    if cells is None:
        return
    free_at = max(machine.pes[address.pe + machine.rules.inbox].free_at, packet.time)
    for k in range(address.first, address.last):
        j = machine.routes.neighbour[k] - cells.first_cell
        if j >= 0 and not cells.waiting[j]:
            cells.waiting[j] = True
            relay(machine, cells.first_cell + j, U, packet.born, free_at)


@inline
def _fill_in(machine: Machine, cells: SumCells, event: Table) -> None:
    """Put a sum's value into the event that is about to send it."""
    machine.tally[0].sum_spikes += 1
    if event.count == U:
        event.change = machine.field[event.pair]
        cells.waiting[event.pair - cells.first_cell] = False
    else:
        event.change = cells.weight[event.pair - cells.first_cell]


@inline
def _integrate(machine: Machine, cells: SumCells | None, e: int, done: int) -> None:
    """Add a spike to the potentials on one PE (Chen et al., eq. 22 and 23)."""
    routes, tally, event = machine.routes, machine.tally[0], machine.agenda.events[np.uint32(e)]
    address = routes.addresses[np.uint32(event.first)]
    if not _copy(cells, event):
        for k in range(np.uint64(address.first), np.uint64(address.last)):
            machine.field[np.uint32(routes.neighbour[k])] += event.change * routes.weight[k]
        _wake_sums(machine, cells, address, event)
    tally.synaptic_events += address.last - address.first
    if event.kind == RECEIVED:
        tally.arrivals += 1
        tally.total_latency += done - event.born
        tally.max_latency = max(tally.max_latency, done - event.born)
        tally.delivered_packets += hand_in(machine.agenda, event.ticket)
    release(machine.agenda, e)


@inline
def _arbitrate(machine: Machine, e: int, pe: int) -> bool:
    """Take an arbiter's exchange a stage further. Returns True if this PE is now to fire."""
    agenda, costs, tally = machine.agenda, machine.rules.costs, machine.tally[0]
    event = agenda.events[e]
    tests = event.kind == TRIGGER or event.kind == TEST
    ticks = costs.receive * (event.kind != TEST) + costs.test * event.count * tests
    work(machine.pes[pe], tally, event.time, ticks)
    tally.delivered_packets += event.kind != TEST
    if tests and event.ticket != NONE:
        event.kind, event.first = BID, machine.rules.orchestrator
    elif not hand_in(agenda, event.ticket) or event.pair == NONE:
        release(agenda, e)
        return False
    elif event.kind == BID:
        event.kind, event.first, event.ticket = GRANT, machine.routes.home[event.pair], NONE
    else:
        return True
    event.last = event.first + 1
    send(machine, e, pe, event.time, 0.0, 0)
    return False


@inline
def handle(machine: Machine, cells: SumCells | None, e: int, next_read: int) -> None:
    """Carry out an event. No test will read a potential before the time `next_read`."""
    event, costs = machine.agenda.events[np.uint32(e)], machine.rules.costs
    if event.last - event.first > 1:
        fork(machine, event)
    if event.link != NONE:
        hop(machine, e)
        return
    address, done = machine.routes.addresses[np.uint32(event.first)], event.time
    if cells is not None:
        next_read = event.time  # a sum acts on a spike at once, so none is added ahead of its time
        if event.kind == RELAY:
            _fill_in(machine, cells, event)
    if event.kind == SPIKE:
        ticks = costs.receive + costs.synapse * (address.last - address.first)
        inbox = machine.pes[np.uint32(address.pe + machine.rules.inbox)]
        done = work(inbox, machine.tally[0], event.time, ticks)
        event.kind = RECEIVED
    if event.kind == RECEIVED or event.kind == LOOPED:
        if done > next_read:
            push(machine.agenda, e, done)
        else:
            _integrate(machine, cells, e, done)
    elif event.kind >= FIRE or _arbitrate(machine, e, address.pe):
        _emit(machine, e, address.pe)
