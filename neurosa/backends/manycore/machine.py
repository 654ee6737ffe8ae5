"""The emulated machine's state: its events, the work that its PEs have queued, and its counters."""

from typing import NamedTuple

import numpy as np

from neurosa.backends.manycore.agenda import NONE, Agenda, push, release, take
from neurosa.backends.manycore.layout import Routes
from neurosa.backends.manycore.mesh import Costs, Table
from neurosa.kernels.arrays import Counts, Floats
from neurosa.kernels.jit import inline

FOREVER = 2**62
"""This time, in ticks, is never reached, and two such times can be added."""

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
    bids: int = 0
    """If every step has the same bids, how many there are."""
    bidding: int = 0
    """The ticks until the orchestrator has read them all."""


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
def hand_in(agenda: Agenda, ticket: int) -> bool:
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


def packets_in_flight(agenda: Agenda) -> int:
    """Counted in the queue itself. The copies of a multicast are one packet."""
    events = agenda.events[: agenda.marks["touched"][0]]
    packets = events[(events["kind"] >= SPIKE) & (events["kind"] <= RECEIVED)]
    copies = np.isin(packets["kind"], (SPIKE, RECEIVED)) & (packets["ticket"] != NONE)
    return len(packets) - int(copies.sum()) + len(np.unique(packets["ticket"][copies]))
