"""The queue of events: earliest first, and in the order of entry at equal times.

It is a hierarchical timing wheel (Varghese and Lauck). Times are read as digits in base 64. An
event is filed under the highest digit in which its time differs from the present, and filed again
lower down when that digit comes up, so its cost does not grow with the number of events.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros, trailing_zeros

from neurosa.backends.manycore.mesh import Table
from neurosa.kernels.arrays import Counts, Indices
from neurosa.kernels.jit import inline

NONE = -1
_BITS = 6
_BASE = 1 << _BITS
_LEVELS = 11
"""There is a level for each digit of a time, and these are enough for 63 bits."""
LISTS = _LEVELS * _BASE
"""Each list is headed by a dummy event, so that an empty list needs no branch."""

EVENT = np.dtype(
    [
        ("time", "i8"),
        ("born", "i8"),  # when the step that caused it began
        ("next", "i4"),  # in its list of the wheel, or in the list of spare events
        ("first", "i4"),  # the range of addresses that it is for
        ("last", "i4"),
        ("x", "i4"),  # the tile that a packet has reached
        ("y", "i4"),
        ("link", "i4"),  # the one that it takes next, or NONE
        ("pair", "i4"),  # the pair that fires, or the cell of the sum that does; or NONE
        ("count", "i4"),  # tests to make; in a ticket, its holders; from a sum, U or W
        ("ticket", "i4"),  # shared by the copies of a multicast or the bids of a step, or NONE
        ("kind", "i4"),  # 0 in a spare event
        ("change", "f8"),  # of the pair's spin, or a sum's new value; an event fills a cache line
    ]
)
_MARKS = np.dtype([("present", "i8"), ("spare", "i8"), ("touched", "i8"), ("taken", "i8")])


class Agenda(NamedTuple):
    events: Table
    tail: Indices
    """The last event of each list."""
    filled: Counts
    """For each level, a bit for each list that has events."""
    marks: Table
    """One record: the time, the first spare event, how many were ever used, and how many are."""

    def doubled(self) -> "Agenda":
        return self._replace(events=np.pad(self.events, (0, len(self.events))))


def empty_agenda(room: int, record: np.dtype = EVENT) -> Agenda:
    """All but `release` works on any record that has a `time` and a `next`."""
    tail, marks = np.arange(LISTS, dtype=np.int32), np.array([(0, NONE, LISTS, LISTS)], _MARKS)
    return Agenda(np.zeros(LISTS + room, record), tail, np.zeros(_LEVELS, np.int64), marks)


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
def rewind(agenda: Agenda) -> None:
    """Have an empty agenda hand out its events in the order of memory, the fastest to read."""
    agenda.marks[0].spare, agenda.marks[0].touched = NONE, LISTS


@inline
def give_back(agenda: Agenda, e: int) -> None:
    marks = agenda.marks[0]
    agenda.events[np.uint32(e)].next, marks.spare = marks.spare, e
    marks.taken -= 1


@inline
def release(agenda: Agenda, e: int) -> None:
    agenda.events[np.uint32(e)].kind = 0
    give_back(agenda, e)


@inline
def push(agenda: Agenda, e: int, time: int) -> None:
    """Enter an event, for no earlier than the last one popped or the last limit that was met."""
    event = agenda.events[np.uint32(e)]
    event.time, event.next = time, NONE
    differs = time ^ agenda.marks[0].present
    level = np.uint32(0 if differs < _BASE else (63 - leading_zeros(differs)) // _BITS)
    digit = (time >> (_BITS * level)) & (_BASE - 1)
    slot = np.uint32(level * _BASE + digit)
    agenda.events[np.uint32(agenda.tail[slot])].next = e
    agenda.tail[slot] = e
    agenda.filled[level] |= 1 << digit


@inline
def pop(agenda: Agenda, limit: int) -> int:
    """The next event, or NONE if there is none up to and including the time `limit`."""
    marks, events = agenda.marks[0], agenda.events
    while not agenda.filled[0]:
        if not _refile(agenda, limit):
            return NONE
    digit = np.uint32(trailing_zeros(agenda.filled[0]))
    time = marks.present & -_BASE | digit
    if time > limit:
        return NONE
    marks.present, e = time, events[digit].next
    events[digit].next = following = events[np.uint32(e)].next
    emptied = following == NONE
    agenda.tail[digit] += (digit - e) * emptied
    agenda.filled[0] ^= emptied << digit
    return e


@inline
def pop_all(agenda: Agenda, limit: int) -> int:
    """As `pop`, but take all events of that time. Each names the `next`, and the last NONE."""
    marks = agenda.marks[0]
    while not agenda.filled[0]:
        if not _refile(agenda, limit):
            return NONE
    digit = np.uint32(trailing_zeros(agenda.filled[0]))
    time = marks.present & -_BASE | digit
    if time > limit:
        return NONE
    marks.present, agenda.tail[digit] = time, digit
    agenda.filled[0] ^= 1 << digit
    return agenda.events[digit].next


@inline
def _refile(agenda: Agenda, limit: int) -> bool:
    """Move the present to the earliest list, if it opens within the limit, and spread it out."""
    marks, level = agenda.marks[0], 1
    while not agenda.filled[level]:
        level += 1
        if level == _LEVELS:
            return False
    digit, shift = trailing_zeros(agenda.filled[level]), _BITS * level
    opens = ((marks.present >> shift) & -_BASE | digit) << shift
    if opens > limit:
        return False
    marks.present, slot = opens, np.uint32(level * _BASE + digit)
    e, agenda.tail[slot] = agenda.events[slot].next, slot
    agenda.filled[level] ^= 1 << digit
    while e != NONE:
        event = agenda.events[np.uint32(e)]
        following = event.next
        push(agenda, e, event.time)
        e = following
    return True
