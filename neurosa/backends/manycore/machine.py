"""What the PEs and routers do with each event. Every PE and link serves in order of arrival."""

from typing import NamedTuple

import numpy as np

from neurosa.backends.manycore.agenda import NONE, Agenda, push, release, take
from neurosa.backends.manycore.layout import Routes
from neurosa.backends.manycore.mesh import Costs, Table
from neurosa.backends.manycore.sum_cells import SumCells, U
from neurosa.kernels.arrays import Counts, Floats
from neurosa.kernels.draws import uniform
from neurosa.kernels.jit import inline

# Packets on their way.
SPIKE = 1
TRIGGER = 2  # from the orchestrator: test your pairs
BID = 3  # to the orchestrator: my best active pair, if any
GRANT = 4  # from the orchestrator: fire
# Events within a PE.
RECEIVED = 5  # it has worked through the synapses of a packet
LOOPED = 6  # it has worked through the synapses of a spike of its own
TEST = 7
FIRE = 8
RESTATE = 9  # send a pair's spin, for a resynchronisation
RELAY = 10  # send a sum's u or weight
# Not in the queue.
TICKET = 11

PE = np.dtype([("free_at", "i8"), ("busy", "i8"), ("tests", "i8")])
COUNTERS = (
    "packets",
    "delivered_packets",
    "dropped_packets",
    "arbiter_packets",
    "resync_packets",
    "sum_spikes",
    "synaptic_events",
    "decisions",
    "stale_decisions",
    "wrong_decisions",
    "late_steps",
)
TALLY = np.dtype(
    [
        ("due", "i8"),  # when the next step begins
        ("busy_until", "i8"),  # the end of the last work that any PE or link has taken on
        ("held", "i8"),  # whether the next step has been counted as late
        ("adapts", "i8"),  # whether a sweep has ended and the weights have yet to adapt
        ("barriers", "i8"),  # the ticks spent in them
        ("steps", "i8"),
        ("spikes", "i8"),
        ("arrivals", "i8"),
        ("total_latency", "f8"),
        ("max_latency", "i8"),
        *((name, "i8") for name in COUNTERS),
    ]
)


class Rules(NamedTuple):
    costs: Costs
    columns: int
    orchestrator: int
    multicast: bool
    loss: float
    loss_key: np.uint64
    inbox: int
    """PE k's packets are worked through by record k + inbox of `pes`: 0 unless it is pipelined."""


class Machine(NamedTuple):
    rules: Rules
    routes: Routes
    agenda: Agenda
    pes: Table
    neurons: Counts
    """On each PE."""
    links: Table
    field: Floats
    """h of each pair as its own PE knows it. Then u of each sum. Only spikes change them."""
    tally: Table
    """One record."""


@inline
def draft(agenda: Agenda, kind: int, pe: int, born: int, pair: int, change: float) -> int:
    """A new event for a PE, not yet in the queue."""
    e = take(agenda)
    event = agenda.events[np.uint32(e)]
    event.kind, event.first, event.last, event.ticket = kind, pe, pe + 1, NONE
    event.born, event.pair, event.change, event.link = born, pair, change, NONE
    return e


@inline
def relay(machine: Machine, cell: int, what: int, born: int, time: int) -> None:
    """Have a sum send its u or its weight, as that stands at this time."""
    e = draft(machine.agenda, RELAY, machine.routes.home[cell], born, cell, 0.0)
    machine.agenda.events[e].count = what
    push(machine.agenda, e, time)


@inline
def issue_ticket(agenda: Agenda, holders: int) -> int:
    """A countdown that tells the last of several events that it is the last."""
    if holders < 2:
        return NONE
    ticket = take(agenda)
    agenda.events[ticket].kind, agenda.events[ticket].count = TICKET, holders
    return ticket


@inline
def _hand_in(agenda: Agenda, ticket: int) -> bool:
    """Whether this was the ticket's last holder."""
    if ticket == NONE:
        return True
    agenda.events[ticket].count -= 1
    if agenda.events[ticket].count:
        return False
    release(agenda, ticket)
    return True


@inline
def work(pe: Table, tally: Table, now: int, ticks: int) -> int:
    """Queue work on a PE, and say when it will be done."""
    pe.free_at = max(pe.free_at, now) + ticks
    pe.busy += ticks
    tally.busy_until = max(tally.busy_until, pe.free_at)
    return pe.free_at


@inline
def send(machine: Machine, e: int, pe: int, now: int, loss: float, ahead: int) -> bool:
    """Have a PE put a packet on the mesh, `ahead` of the last so many ticks of its work.

    Returns False if the packet is lost.
    """
    event, tally = machine.agenda.events[np.uint32(e)], machine.tally[0]
    leaves = work(machine.pes[pe], tally, now, machine.rules.costs.send) - ahead
    tally.packets += 1
    tally.arbiter_packets += event.kind != SPIKE
    if loss > 0 and uniform(machine.rules.loss_key, tally.packets) < loss:
        tally.dropped_packets += 1
        release(machine.agenda, e)
        return False
    addresses = machine.routes.addresses
    event.x, event.y = addresses[np.uint32(pe)].x, addresses[np.uint32(pe)].y
    event.link = _link_towards(machine.rules, event, addresses[np.uint32(event.first)])
    push(machine.agenda, e, leaves)
    return True


@inline
def _link_towards(rules: Rules, packet: Table, address: Table) -> int:
    """X first, then Y; NONE on the address's tile. A branch here could not be predicted."""
    dx, dy = address.x - packet.x, address.y - packet.y
    direction = (dx > 0) + (dx == 0) * (2 + (dy > 0))
    return (4 * (packet.x + rules.columns * packet.y) + direction) | -((dx | dy) == 0)


@inline
def _fork(machine: Machine, packet: Table) -> None:
    """Leave to a copy of a multicast those of its addresses that lie another way."""
    for k in range(packet.first + 1, packet.last):
        link = _link_towards(machine.rules, packet, machine.routes.addresses[k])
        if link != packet.link or link == NONE:
            e = take(machine.agenda)
            machine.agenda.events[e] = packet
            copy = machine.agenda.events[e]
            copy.first, copy.link, packet.last = k, link, k
            push(machine.agenda, e, packet.time)
            return


@inline
def _hop(machine: Machine, e: int) -> None:
    packet, tally = machine.agenda.events[np.uint32(e)], machine.tally[0]
    link = machine.links[np.uint32(packet.link)]
    queue = machine.links[np.uint32(link.queue)]
    leaves = max(packet.time, queue.free_at)
    arrives, queue.free_at = leaves + link.delay, leaves + link.gap
    link.packets += 1
    packet.x, packet.y = link.x, link.y
    address = machine.routes.addresses[np.uint32(packet.first)]
    packet.link = _link_towards(machine.rules, packet, address)
    tally.busy_until = max(tally.busy_until, arrives)
    push(machine.agenda, e, arrives)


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
        tally.delivered_packets += _hand_in(machine.agenda, event.ticket)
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
    elif not _hand_in(agenda, event.ticket) or event.pair == NONE:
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
        _fork(machine, event)
    if event.link != NONE:
        _hop(machine, e)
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


def packets_in_flight(agenda: Agenda) -> int:
    """Counted in the queue itself. The copies of a multicast are one packet."""
    events = agenda.events[: agenda.marks["touched"][0]]
    packets = events[(events["kind"] >= SPIKE) & (events["kind"] <= RECEIVED)]
    copies = np.isin(packets["kind"], (SPIKE, RECEIVED)) & (packets["ticket"] != NONE)
    return len(packets) - int(copies.sum()) + len(np.unique(packets["ticket"][copies]))
