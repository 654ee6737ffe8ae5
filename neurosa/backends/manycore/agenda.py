"""The queue of events: earliest first, and in the order of entry at equal times.

It is a hierarchical timing wheel (Varghese and Lauck). Times are read as digits in base 64. An
event is filed under the highest digit in which its time differs from the present, and filed again
lower down when that digit comes up, so its cost does not grow with the number of events.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros, trailing_zeros

from neurosa._arrays import Counts, Indices
from neurosa._jit import inline
from neurosa.backends.manycore.mesh import Table

NONE = -1
_BITS, _BASE, _LEVELS = 6, 64, 11

EVENT = np.dtype(
    [
        ("time", "i8"),
        ("born", "i8"),  # when the step that caused it began
        ("next", "i4"),  # in its list of the wheel, or in the list of spare events
        ("first", "i4"),  # the range of addresses that it is for
        ("last", "i4"),
        ("x", "i4"),  # the tile that a packet has reached
        ("y", "i4"),
        ("pair", "i4"),  # the pair that fires, or NONE
        ("count", "i4"),  # tests to make; in a ticket, the holders still to finish
        ("ticket", "i4"),  # shared by the copies of a multicast or the bids of a step, or NONE
        ("kind", "i1"),  # 0 in a spare event
        ("change", "i1"),  # of the pair's spin
    ],
    align=True,
)
_MARKS = np.dtype([("present", "i8"), ("spare", "i8"), ("touched", "i8"), ("taken", "i8")])


class Agenda(NamedTuple):
    events: Table
    head: Indices
    tail: Indices
    filled: Counts
    """For each level, a bit for each list that has events."""
    marks: Table
    """One record: the time, the first spare event, how many were ever used, and how many are."""

    def doubled(self) -> "Agenda":
        return self._replace(events=np.pad(self.events, (0, len(self.events))))


def empty_agenda(room: int) -> Agenda:
    head, tail = np.zeros((2, _LEVELS * _BASE), np.int32)
    marks = np.array([(0, NONE, 0, 0)], _MARKS)
    return Agenda(np.zeros(room, EVENT), head, tail, np.zeros(_LEVELS, np.int64), marks)


@inline
def room(agenda: Agenda) -> int:
    return len(agenda.events) - agenda.marks[0].taken


@inline
def take(agenda: Agenda) -> int:
    """A spare event. The caller has made sure of the room."""
    marks = agenda.marks[0]
    marks.taken += 1
    e = marks.spare
    if e == NONE:
        marks.touched += 1
        return marks.touched - 1
    marks.spare = agenda.events[e].next
    return e


@inline
def release(agenda: Agenda, e: int) -> None:
    marks, event = agenda.marks[0], agenda.events[np.uint32(e)]
    event.kind, event.next = 0, marks.spare
    marks.spare = e
    marks.taken -= 1


@inline
def push(agenda: Agenda, e: int, time: int) -> None:
    """Enter an event, for no earlier than the last one popped or the last limit that was met."""
    event = agenda.events[np.uint32(e)]
    event.time, event.next = time, NONE
    level = np.uint32((63 - leading_zeros((time ^ agenda.marks[0].present) | 1)) // _BITS)
    digit = (time >> (_BITS * level)) & (_BASE - 1)
    slot = np.uint32(level * _BASE + digit)
    if agenda.filled[level] >> digit & 1:
        agenda.events[np.uint32(agenda.tail[slot])].next = e
    else:
        agenda.filled[level] |= 1 << digit
        agenda.head[slot] = e
    agenda.tail[slot] = e


@inline
def pop(agenda: Agenda, limit: int) -> int:
    """The next event, or NONE if there is none up to and including the time `limit`."""
    marks, level = agenda.marks[0], 0
    while level < _LEVELS:
        if not agenda.filled[level]:
            level += 1
            continue
        digit, shift = trailing_zeros(agenda.filled[level]), _BITS * level
        opens = ((marks.present >> shift) & -_BASE | digit) << shift
        if opens > limit:
            break
        marks.present, slot = opens, np.uint32(level * _BASE + digit)
        e = agenda.head[slot]
        if level == 0 and e != agenda.tail[slot]:
            agenda.head[slot] = agenda.events[np.uint32(e)].next
            return e
        agenda.filled[level] &= ~(1 << digit)
        if e == agenda.tail[slot] and agenda.events[np.uint32(e)].time <= limit:
            marks.present = agenda.events[np.uint32(e)].time
            return e
        while e != NONE:
            event = agenda.events[np.uint32(e)]
            following = event.next
            push(agenda, e, event.time)
            e = following
        level = 0
    return NONE
