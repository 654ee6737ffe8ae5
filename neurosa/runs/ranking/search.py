"""A best-first search among the neighbours of known states."""

import heapq
import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from neurosa.kernels.arrays import Counts, Floats, Spins
from neurosa.parts.named import is_built_in
from neurosa.problems.base import Problem
from neurosa.runs.ranking.moves import Neighbourhood

_LONGEST_DETOUR = 3
"""A path may cross this many infeasible states: a swap takes one, exchanging two places three."""
_MOVES_KEPT = 256
"""Each queue keeps only this many of a state's cheapest moves, which bounds the memory."""


class Node(NamedTuple):
    """A state whose moves are yet to be listed, or with the cheapest of them in order."""

    bits: bytes
    energy: float
    detour: int
    """How many infeasible states, itself included, lie between it and a feasible one."""
    last: int | None
    """The move that led here."""
    moves: Counts | None = None
    costs: Floats | None = None


class Nearby:
    """The model's energy sets the order. Only the problem says what is feasible, and its value.

    Moves that are known to break a constraint wait in a queue of their own, and the two queues
    take turns: the energy flatters such detours, which would otherwise use up the budget.
    """

    def __init__(self, problem: Problem, neighbourhood: Neighbourhood) -> None:
        self._problem, self._around = problem, neighbourhood
        self._must_repair = not is_built_in(type(problem))
        """A user's problem may be able to judge only the states that its repair gives."""
        self.feasible: dict[bytes, tuple[float, bytes]] = {}
        """For each solution, its merit, which is less the better it is, and its state."""
        self._infeasible: list[bytes] = []
        self._seen: set[bytes] = set()
        self._queues: tuple[list[Any], list[Any]] = [], []
        self._arrival = itertools.count()

    def score(self, spins: Spins, is_repaired: bool = False) -> bool | None:
        """Take note of a state, and say whether it is feasible; None if it is nothing new."""
        problem = self._problem
        if (bits := _bits(spins)) in self._seen:
            return None
        self._seen.add(bits)
        if self._must_repair and not is_repaired and (problem._repair(spins) != spins).any():
            return False
        if not problem._feasible(spins):
            self._infeasible.append(bits)
            return False
        if (solution := _bits(problem._canonical(spins))) in self.feasible:
            return None
        self.feasible[solution] = problem._merit(problem._value(spins), spins), bits
        return True

    def start_from(self, spins: Spins) -> None:
        """Score a repaired state, and queue its moves."""
        if (is_feasible := self.score(spins, is_repaired=True)) is not None:
            self._queue(Node(_bits(spins), self._around.energy(spins), 1 - is_feasible, None))

    def explore(self) -> Iterator[None]:
        """Go on until no move is left, and pause after each state that is scored or expanded."""
        while any(self._queues):
            for queue in self._queues:
                while queue and not self._take(queue):
                    pass
                if queue:
                    yield

    def ranked(self) -> Iterator[Spins]:
        """The feasible states, best first; or with none, the others, nearest first."""
        if self.feasible:
            # Sorting by merit alone leaves equals in the order in which they were found.
            in_order = sorted(self.feasible.values(), key=lambda found: found[0])
            return (self._spins(bits) for _, bits in in_order)
        rank = self._problem._model.rank
        return map(self._spins, sorted(self._infeasible, key=lambda b: rank(self._spins(b))))

    def _take(self, queue: list[Any]) -> bool:
        """Deal with the head of a queue. False if it led to a state that was known."""
        energy, _, node, place = heapq.heappop(queue)
        if node.moves is None:
            self._expand(node)
            return True
        self._offer(queue, node, place + 1)
        move = int(node.moves[place])
        spins = self._around.after(self._spins(node.bits), move)
        if (is_feasible := self.score(spins)) is None:
            return False
        self._queue(Node(_bits(spins), energy, 0 if is_feasible else node.detour + 1, move))
        if not is_feasible and not node.detour:
            self.start_from(self._problem._repair(spins))
        return True

    def _queue(self, node: Node) -> None:
        if node.detour <= _LONGEST_DETOUR or not self.feasible:
            entry = node.energy, next(self._arrival), node, 0
            heapq.heappush(self._queues[node.detour > 0], entry)

    def _expand(self, node: Node) -> None:
        breach = node.last if node.detour and self.feasible else None
        moves, costs, breaks = self._around.moves(self._spins(node.bits), breach)
        for queue, belongs in zip(self._queues, (~breaks, breaks), strict=True):
            kept = np.flatnonzero(belongs)
            if len(kept) > _MOVES_KEPT:
                kept = np.sort(kept[np.argpartition(costs[kept], _MOVES_KEPT)[:_MOVES_KEPT]])
            kept = kept[np.argsort(costs[kept], kind="stable")]
            self._offer(queue, node._replace(moves=moves[kept], costs=costs[kept]), 0)

    def _offer(self, queue: list[Any], node: Node, place: int) -> None:
        if node.costs is not None and place < len(node.costs):
            energy = node.energy + float(node.costs[place])
            heapq.heappush(queue, (energy, next(self._arrival), node, place))

    def _spins(self, bits: bytes) -> Spins:
        down = np.unpackbits(np.frombuffer(bits, np.uint8), count=self._problem._model.size)
        return 1 - 2 * down.view(np.int8)


def _bits(spins: Spins) -> bytes:
    return np.packbits(spins < 0).tobytes()
