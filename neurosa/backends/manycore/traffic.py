"""Carries packets whose times of leaving are all known, in the order that the agenda would.

Most hops meet no queue and take the same time, so they come due in the order in which they set out,
and wait in a plain line. Only the others go through the agenda. At one tick, the packets that leave
their PEs go first, then those of the agenda, then those of the line: that is their order of entry.
"""

from typing import Any, NamedTuple

import numpy as np

from neurosa.backends.manycore.agenda import (
    LISTS,
    NONE,
    Agenda,
    empty_agenda,
    give_back,
    pop_all,
    push,
    rewind,
    take,
)
from neurosa.backends.manycore.machine import FOREVER
from neurosa.backends.manycore.mesh import Table
from neurosa.kernels.arrays import Counts
from neurosa.kernels.jit import inline

_HOME = 4
"""A packet leaves a tile by one of four links, or else by this exit to its PEs, never busy."""
_EXITS = 8
"""Each tile has so many numbers for its exits, so that one bit of a number tells the way home."""
_STRETCHES = 5
"""The sort needs room for all packets twice, and the line thrice: served, waiting and joining."""
_RADIX_BITS = 11
"""A pass of the sort reads this many bits of a time. One pass is enough for most small steps."""

_PACKET = np.dtype(
    [
        ("time", "i8"),
        ("next", "i4"),  # in its list of the agenda
        ("exit", "u4"),  # the one that it takes next
        ("queue", "u4"),  # that exit's place in `free_at`, in the copy of the packet's step
        ("leg", "u4"),  # what is left of its route after that exit
        ("cargo", "i8"),  # what the sender wants to be told when it arrives
    ]
)
_EXIT = np.dtype(
    [
        ("packets", "i8"),
        ("gap", "i8"),
        ("delay", "i8"),
        ("queue", "u4"),  # its own number, unless it shares the queue of another
        ("onward", "u4"),  # the first exit of the tile at its end
        ("is_usual", "?"),  # whether it has its own queue and the usual delay
    ],
    align=True,
)
_LEG = np.dtype([("way", "u4"), ("rest", "u4")])
"""Which of a tile's exits a route takes, and the leg that is left after it."""


class Traffic(NamedTuple):
    exits: Table
    """Tile by tile. `links_among` gives those that are links."""
    legs: Table
    """One for each offset from a tile to a goal. No offset is the middle one."""
    columns: int
    usual: int
    """The ticks of the quickest hop."""
    room: int
    packets: Table
    """The sort moves them between its first two stretches of `room`. The rest holds the line."""
    agenda: Agenda
    counts: Counts
    """For the sort."""


def idle_traffic(links: Table, columns: int, most: int) -> Traffic:
    """With room for `most` packets. Memory that is never touched costs nothing."""
    rows, usual = len(links) // _HOME // columns, int(links["delay"].min())
    exits = np.zeros(len(links) // _HOME * _EXITS, _EXIT)
    real, links = links_among(exits), links.reshape(-1, _HOME)
    exits["is_usual"], own = True, np.arange(links.size).reshape(-1, _HOME)
    real["is_usual"] = (links["queue"] == own) & (links["delay"] == usual)
    real["gap"], real["delay"] = links["gap"], links["delay"]
    real["queue"] = links["queue"] // _HOME * _EXITS + links["queue"] % _HOME
    real["onward"] = _EXITS * (links["x"] + columns * links["y"])
    packets = np.zeros(_STRETCHES * (most + 1), _PACKET)
    agenda, counts = empty_agenda(most, _PACKET), np.zeros(1 << _RADIX_BITS, np.int64)
    return Traffic(exits, _legs(columns, rows), columns, usual, most + 1, packets, agenda, counts)


def _legs(columns: int, rows: int) -> Table:
    """X first, then Y. The table spares each hop the arithmetic of `routers.link_towards`."""
    dy, dx = np.mgrid[1 - rows : rows, 1 - columns : columns].reshape(2, -1)
    legs, width = np.zeros(len(dx), _LEG), 2 * columns - 1
    legs["way"] = np.select([dx < 0, dx > 0, dy < 0, dy > 0], range(_HOME), _HOME)
    legs["rest"] = np.arange(len(dx)) - np.where(dx, np.sign(dx), width * np.sign(dy))
    return legs


def links_among(exits: Table) -> Table:
    """A view with a row for each tile, in the order of the mesh's links."""
    return exits.reshape(-1, _EXITS)[:, :_HOME]


@inline
def enter(
    traffic: Traffic, e: int, time: int, start: Table, end: Table, copy: int, cargo: int
) -> None:
    """Packet e leaves one address's tile for another's. Its step's queues begin at `copy`."""
    offset = end.x - start.x + (2 * traffic.columns - 1) * (end.y - start.y)
    leg = traffic.legs[np.uint32(len(traffic.legs) // 2 + offset)]
    first = _EXITS * (start.x + traffic.columns * start.y) + leg.way
    _write(traffic.packets[np.uint32(e)], time, first, copy + first, leg.rest, cargo)


@inline
def _write(packet: Table, time: int, taken: int, queue: int, leg: int, cargo: int) -> None:
    packet.time, packet.exit, packet.queue = time, taken, queue
    packet.leg, packet.cargo = leg, cargo


@inline
def _copy(old: Table, new: Table) -> None:
    _write(new, old.time, old.exit, old.queue, old.leg, old.cargo)


@inline
def _sort(traffic: Traffic, count: int, earliest: int) -> int:
    """A stable radix sort by time. Returns where the packets now begin."""
    packets, counts = traffic.packets, traffic.counts
    source, target, shift, span = 0, traffic.room, 0, 0
    for k in range(np.uint64(count)):
        span = max(span, packets[k].time - earliest)
    while span >> shift:
        digits, mask = min((span >> shift) + 1, len(counts)), len(counts) - 1
        for digit in range(np.uint64(digits)):
            counts[digit] = 0
        for k in range(np.uint64(source), np.uint64(source + count)):
            counts[np.uint64((packets[k].time - earliest) >> shift & mask)] += 1
        place = target
        for digit in range(np.uint64(digits)):
            counts[digit], place = place, place + counts[digit]
        for k in range(np.uint64(source), np.uint64(source + count)):
            old = packets[k]
            pile = np.uint64((old.time - earliest) >> shift & mask)
            place = counts[pile]
            counts[pile] = place + 1
            _copy(old, packets[np.uint64(place)])
        source, target, shift = target, source, min(shift + _RADIX_BITS, 63)
    return source


@inline
def carry(traffic: Traffic, free_at: Counts, count: int, earliest: int) -> int:
    """Take the first `count` packets to their tiles, and return where they then begin.

    They are in order of arrival, and the time of each is `usual` later than that.
    """
    packets, agenda = traffic.packets, traffic.agenda
    first = fresh = arrived = _sort(traffic, count, earliest)
    packets[np.uint64(first + count)].time = FOREVER
    line = head = tail = 2 * traffic.room
    rewind(agenda)
    while arrived < first + count:
        if head - line >= count:
            for k in range(tail - head):
                _copy(packets[np.uint64(head + k)], packets[np.uint64(line + k)])
            head, tail = line, line + tail - head
        now, e, end = packets[np.uint64(fresh)].time, NONE, tail
        if head < end:
            now = min(now, packets[np.uint64(head)].time)
        if agenda.marks[0].taken > LISTS:
            e = pop_all(agenda, now)
            now = now if e == NONE else agenda.marks[0].present
        while packets[np.uint64(fresh)].time == now:
            tail, arrived = _serve(traffic, free_at, packets[np.uint64(fresh)], now, tail, arrived)
            fresh += 1
        while e != NONE:
            packet = agenda.events[np.uint32(e)]
            following = packet.next
            give_back(agenda, e)
            tail, arrived = _serve(traffic, free_at, packet, now, tail, arrived)
            e = following
        while head < end and packets[np.uint64(head)].time == now:
            tail, arrived = _serve(traffic, free_at, packets[np.uint64(head)], now, tail, arrived)
            head += 1
    return first


@inline
def _serve(
    traffic: Traffic, free_at: Counts, packet: Table, now: int, tail: int, arrived: int
) -> tuple[int, int]:
    """Take a packet through its exit. Returns the new ends of the line and of the arrivals."""
    taken, leg, cargo = traffic.exits[packet.exit], traffic.legs[packet.leg], packet.cargo
    onward, rest, copy = taken.onward + leg.way, leg.rest, packet.queue - packet.exit
    taken.packets += 1
    if taken.is_usual and free_at[packet.queue] <= now:
        # A branch on whether it has arrived could not be predicted.
        is_home: Any = np.int64(packet.exit) // _HOME & 1
        placed = traffic.packets[np.uint64(tail + (arrived - tail) * is_home)]
        free_at[packet.queue] = now + taken.gap
        _write(placed, now + traffic.usual, onward, copy + onward, rest, cargo)
        return tail + 1 - is_home, arrived + is_home
    queue = np.uint32(copy + taken.queue)
    leaves = max(now, free_at[queue])
    arrives, free_at[queue] = leaves + taken.delay, leaves + taken.gap
    if arrives == now + traffic.usual:  # a link between chips can be as quick as any
        _write(traffic.packets[np.uint64(tail)], arrives, onward, copy + onward, rest, cargo)
        return tail + 1, arrived
    e = take(traffic.agenda)
    _write(traffic.agenda.events[np.uint32(e)], arrives, onward, copy + onward, rest, cargo)
    push(traffic.agenda, e, arrives)
    return tail, arrived
