"""An island is a block of replicas between epochs: plain arrays, which can be saved or sent."""

import threading
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from neurosa._arrays import Floats, Words
from neurosa._words import energies, lane_mask
from neurosa.backends.engine import Block, Engine, Schedule

_SLICE_SECONDS = 0.05
"""Nominal time between looks at the request to stop."""


class Island(NamedTuple):
    first_replica: int
    replicas: int
    current: Words
    best: Words
    energies: Floats
    """Of `best`."""
    parents: Words
    """With merging, each replica's best state in this round."""
    spread: float = 0.0
    """With merging, how far apart the parents were when the round's first anneal ended."""


class _Interrupted(Exception):
    """Ends an epoch early."""


@dataclass(frozen=True)
class Task:
    """One epoch's work on an island. Its outcome follows from these fields alone."""

    engine: Engine
    seed: int
    island: Island
    neighbour: Island
    moves: Sequence[Callable[["Visit"], None]]

    def __call__(
        self, block: Block | None = None, stop: threading.Event | None = None
    ) -> tuple[Island, dict[str, float]]:
        """The island after the moves, and what they add to the counters."""
        island = self.island
        if block is None or self.engine.drifts:
            block = block or self.engine.block(self.seed, island.first_replica, island.replicas)
            block.load(island.current)
        block.stop = stop
        visit = Visit(self, block)
        try:
            for move in self.moves:
                move(visit)
        except _Interrupted:
            visit.keep_best(block.best())
        return visit.island._replace(current=block.words()), dict(visit.counts)


class Visit:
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

    def anneal(self, first: int, last: int, schedule: Schedule) -> None:
        engine = self.task.engine
        seconds = max(_SLICE_SECONDS, 5 * engine.call_seconds)
        step = max(1, int(seconds / engine.seconds_for(self.island.replicas)))
        for at in range(first, last, step):
            self.check()
            self.counts.update(self.block.run(at, min(step, last - at), schedule))
            if (glimpse := self.block.glimpse()) is not None:
                self.keep_best(glimpse)

    def keep_best(self, words: Words) -> None:
        """Let each replica keep its state in `words` unless it has had a better one."""
        island = self.island
        found = energies(self.model, words, island.replicas)
        best = island.best ^ ((island.best ^ words) & lane_mask(found <= island.energies))
        self.island = island._replace(best=best, energies=np.minimum(found, island.energies))


Move = Callable[[Visit], None]
