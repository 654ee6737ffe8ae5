"""An island is a block of replicas between epochs: plain arrays, which can be saved or sent."""

import threading
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from neurosa.backends.engine import Block, Engine, Schedule
from neurosa.kernels.arrays import Floats, Words
from neurosa.kernels.lanes import LANES
from neurosa.model.words import energies, lane_mask, narrow

_SLICE_SECONDS = 0.05
"""An anneal looks at the request to stop after this much nominal time."""


class Island(NamedTuple):
    first_replica: int
    replicas: int
    current: Words
    best: Words
    energies: Floats
    """Of `best`."""
    parents: Words
    """With merging, each replica's best state in this round."""
    reached: Floats
    """Each replica's least energy in this round."""
    block_memory: Mapping[str, Any]
    """The arrays that the block keeps beside the spins."""
    memory: Mapping[str, Any]
    """The arrays that tactics keep, each under a name of its own."""
    spread: float = 0.0
    """With merging, how far apart the parents were when the round's first anneal ended."""

    def narrow(self) -> Iterator["Island"]:
        """Its current, best and valid states, in islands of at most 64 replicas."""
        if self.current.ndim == 1:
            yield self
            return
        kept = self.current, self.best, self.memory.get("valid", self.best)
        parts = zip(*(narrow(words, self.replicas) for words in kept), strict=True)
        for k, ((current, count), (best, _), (valid, _)) in enumerate(parts):
            first, found = self.first_replica + k * LANES, self.energies[k * LANES :][:count]
            memory = {"valid": valid} if "valid" in self.memory else {}
            yield Island(first, count, current, best, found, best, found, {}, memory)


class _Interrupted(Exception):
    """Ends an epoch early."""


class Kit(NamedTuple):
    """What a run's tasks share and never change. It is sent once to each worker."""

    engine: Engine
    tactics: Mapping[str, Any]

    def prepare(self) -> None:
        """Compile, before the clock starts."""
        self.engine.prepare()
        for tactic in self.tactics.values():
            tactic.prepare(self.engine)


@dataclass(frozen=True)
class Task:
    """One epoch's work on an island. Its outcome follows from these fields alone."""

    kit: Kit
    seed: int
    island: Island
    neighbour: Island
    moves: Sequence[Callable[["Epoch"], None]]
    seconds: float | None = None
    """What a time limit has left. It bounds a wait for the task, and never changes its outcome."""
    portable: bool = True
    """Whether another block may go on from the island, and so needs a copy of this one's memory."""

    @property
    def engine(self) -> Engine:
        return self.kit.engine

    def __call__(
        self, block: Block | None = None, stop: threading.Event | None = None
    ) -> tuple[Island, dict[str, float]]:
        """The island after the moves, and what they add to the counters."""
        island = self.island
        if block is None or self.engine.drifts:
            block = block or self.engine.block(self.seed, island.first_replica, island.replicas)
            block.load(island.current)
            block.recall(island.block_memory)
        block.stop = stop
        epoch = Epoch(self, block)
        try:
            for move in self.moves:
                move(epoch)
        except _Interrupted:
            epoch.look()
        memory = block.memory() if self.portable or self.engine.drifts else {}
        island = epoch.island._replace(current=block.words(), block_memory=memory)
        return island, dict(epoch.counts)


class Epoch:
    """A task under way: what its moves act on. They replace `island`, and never change an array."""

    def __init__(self, task: Task, block: Block) -> None:
        self.task, self.block = task, block
        self.island, self.model = task.island, task.engine.model
        self.counts: Counter[str] = Counter()
        self.is_in_step = True
        """Whether the neighbour's parents, as the task has them, are of the present round."""

    def check(self) -> None:
        """Leave the epoch if the user has asked to stop."""
        if self.block.stop is not None and self.block.stop.is_set():
            raise _Interrupted

    def begin_round(self) -> None:
        self.island = self.island._replace(reached=np.full(self.island.replicas, np.inf))

    def remember(self, **arrays: Any) -> None:
        """Keep arrays in `island.memory` for later epochs. They must not be written to again."""
        self.island = self.island._replace(memory={**self.island.memory, **arrays})

    def anneal(self, first: int, last: int, schedule: Schedule) -> None:
        engine = self.task.engine
        seconds = max(_SLICE_SECONDS, 5 * engine.call_seconds)
        step = max(1, int(seconds / engine.seconds_for(self.island.replicas)))
        for at in range(first, last, step):
            self.check()
            self.counts.update(self.block.run(at, min(step, last - at), schedule))
            if (glimpse := self.block.glimpse()) is not None:
                self.keep_best(glimpse)

    def keep_best(self, words: Words, credited: bool = True) -> None:
        """Let each replica keep its state in `words` unless it has had a better one.

        States that owe something to earlier rounds are not `credited` to this one.
        """
        island = self.island
        found = self.task.engine.energies(words, island.replicas)
        best = _where(found <= island.energies, words, island.best)
        reached = np.minimum(found, island.reached) if credited else island.reached
        least = np.minimum(found, island.energies)
        self.island = island._replace(best=best, energies=least, reached=reached)

    def look(self) -> None:
        """Keep what a plain run has passed: its states of least energy, and its best valid ones."""
        block, strict, replicas = self.block, self.task.engine.strict, self.island.replicas
        if block.misses_nothing:  # rounding in the energies must not undo the block's choice
            self.island = self.island._replace(energies=np.full(replicas, np.inf))
        self.keep_best(block.best())
        if strict is not None:
            words, memory = block.valid(), self.island.memory
            ranks = energies(strict, words, replicas)
            if "valid" in memory and not block.misses_nothing:
                words = _where(ranks <= memory["valid_ranks"], words, memory["valid"])
                ranks = np.minimum(ranks, memory["valid_ranks"])
            self.remember(valid=words, valid_ranks=ranks)


def _where(chosen: NDArray[np.bool_], words: Words, others: Words) -> Words:
    """The chosen replicas' states from `words`, and the rest from `others`."""
    return others ^ ((others ^ words) & lane_mask(chosen, words))


Move = Callable[[Epoch], None]
