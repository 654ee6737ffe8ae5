"""The course of the merging ensemble: rounds of growing length, each a series of anneals.

A round anneals every replica from random spins, then repeats: cross with a partner, reheat, cool,
merge. Short rounds come first so that a good answer comes early, and a few long ones take most of
the budget. The last stretches when a time limit revises the number of sweeps. The constants were
chosen on Gset and NeuroBench together.
"""

import math
from functools import partial
from typing import NamedTuple

from neurosa.ensemble import breeding
from neurosa.ensemble.island import Move, Visit
from neurosa.ensemble.pace import Ramp
from neurosa.ensemble.plain import Cooling, Course
from neurosa.ensemble.reheating import Reheating

_FIRST_ROUND = 280
"""Sweeps."""
_GROWTH = 3
_LAST_ROUNDS = 6
"""Rounds stop growing, and share out what is left, once that is under so many times the next."""
_LONG_ROUND, _LONG_ROUNDS = 60_000, 5
"""Beyond these sweeps, this many rounds beat one, which may settle in the wrong valley."""
_FIRST_ANNEAL = 0.3
_SHORTEST_ANNEAL = 400
"""Sweeps. The merges of a cycle cost up to 200 sweeps, so shorter anneals do not pay."""
_CLOSING_MERGES = 400
"""Sweeps: about what the merges of a round's last cycle and of its end cost."""
_CYCLES_PER_ROOT_SWEEP = 0.17
_REHEATS = (0.25, 0.4, 0.55)
"""How far the cycles reheat in turn: 0 is the schedule's coldest and 1 its hottest, in logs."""
_MIXING = (1, 0, 2, 1)
"""In turn, a replica takes 1 / 2^k of the spins on which its partner differs; none for 0."""


class Place(NamedTuple):
    """Where the course is. Cycle 0 is the round's first anneal."""

    number: int = 0
    first: int = 0
    last: int | None = 0
    """The sweeps between which the round lies. None is the end of the budget."""
    begin: float = 0.0
    """The share of the budget spent before the round."""
    cycles: int = 0
    cycle: int = 1
    begun: bool = False

    def position(self, cycle: int, ramp: Ramp) -> int:
        """The sweep at which a cycle begins."""
        share = max(_FIRST_ANNEAL, 1 / (self.cycles + 1))
        share = share + (1 - share) * (cycle - 1) / max(self.cycles, 1) if cycle else 0.0
        if self.last is None:
            return ramp.position(self.begin + share * (1 - self.begin))
        return Ramp(self.first, min(self.last, ramp.last)).position(share)


class Rounds(Course):
    def __init__(self, cooling: Cooling) -> None:
        super().__init__(cooling)
        self.place, self._reheating = Place(), Reheating(cooling)

    @property
    def closing_sweeps(self) -> int:
        return _CLOSING_MERGES if Place(*self.place).cycles else 0

    def moves(self, first: int, last: int, ramp: Ramp) -> tuple[list[Move], int]:
        moves: list[Move] = []
        place, at, ended = Place(*self.place), first, False
        # An epoch ends with an anneal if it can, so that a target is noticed at once.
        while at < last and (at - first) * 2 < last - first and not ended:
            if place.cycle > place.cycles:
                place = _next_round(place, at, ramp)
            if not place.begun:
                # A time limit that has run short leaves some cycles with no sweeps.
                while (
                    0 < place.cycle < place.cycles and place.position(place.cycle + 1, ramp) <= at
                ):
                    place = place._replace(cycle=place.cycle + 1)
                moves += _opening(place, at)
            end = max(place.position(place.cycle + 1, ramp), at + 1)
            until = end if end - last < (last - first) // 2 else last
            begin = min(place.position(place.cycle, ramp), end - 1)
            heat = _REHEATS[place.cycle % len(_REHEATS)] if place.cycle else None
            moves.append(partial(self._reheating.anneal, range(begin, end), heat, at, until))
            at, place = until, place._replace(begun=True)
            if at == end:
                moves.append(breeding.adopt if place.cycle else breeding.settle)
                if place.cycle == place.cycles > 0 and place.number > 1:
                    moves.append(breeding.archive)
                place = place._replace(cycle=place.cycle + 1, begun=False)
                ended = place.cycle > place.cycles
            elif place.number == 1 and place.cycle == 0:
                moves.append(_watch)
        self.place = place
        return moves, at


def _next_round(place: Place, at: int, ramp: Ramp) -> Place:
    sweeps, left = _FIRST_ROUND * _GROWTH**place.number, ramp.last - at
    if left < _LAST_ROUNDS * sweeps:
        sweeps = left // max(round(left / max(_LONG_ROUND, ramp.last / _LONG_ROUNDS)), 1)
    last = at + sweeps if sweeps < left else None
    cycles = min(
        int(_CYCLES_PER_ROOT_SWEEP * math.sqrt(sweeps)),
        int((1 - _FIRST_ANNEAL) * sweeps / _SHORTEST_ANNEAL),
    )
    return Place(place.number + 1, at, last, ramp(at), cycles, cycle=0)


def _opening(place: Place, at: int) -> list[Move]:
    if place.cycle:
        wanted = 1 - place.cycle / place.cycles
        return [partial(breeding.cross, at, wanted, _MIXING[place.cycle % len(_MIXING)])]
    return [partial(breeding.restart, at)] if place.number > 1 else []


def _watch(visit: Visit) -> None:
    """Until the first anneal ends, the best so far is where the replicas are."""
    visit.keep_best(visit.block.words())
