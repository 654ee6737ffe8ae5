"""An island is a block of replicas between epochs: plain arrays, which can be saved or sent."""

import threading
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from neurosa._arrays import Floats, Words
from neurosa._words import energies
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


class Interrupted(Exception):
    """Ends an epoch early."""


class Visit:
    """One epoch's work on an island. The island that it starts from is never changed."""

    def __init__(
        self, engine: Engine, block: Block, island: Island, stop: threading.Event | None
    ) -> None:
        self.engine, self.block, self.island, self._stop = engine, block, island, stop
        self.counts: Counter[str] = Counter()

    def anneal(self, first: int, sweeps: int, schedule: Schedule) -> None:
        engine = self.engine
        seconds = max(_SLICE_SECONDS, 5 * engine.call_seconds)
        step = max(
            1,
            int(
                seconds
                * engine.width
                / engine.sweep_seconds
                / max(engine.width, self.island.replicas)
            ),
        )
        for at in range(first, first + sweeps, step):
            if self._stop is not None and self._stop.is_set():
                raise Interrupted
            self.counts.update(self.block.run(at, min(step, first + sweeps - at), schedule))

    def keep_best(self, words: Words) -> None:
        """Let each replica keep its state in `words` unless it has had a better one."""
        island = self.island
        found = energies(self.engine.model, words, island.replicas)
        gained = np.flatnonzero(found <= island.energies).astype(np.uint64)
        mask = (np.uint64(1) << gained).sum(dtype=np.uint64)
        best = island.best ^ ((island.best ^ words) & mask)
        self.island = island._replace(best=best, energies=np.minimum(found, island.energies))


Move = Callable[[Visit], None]


def visit(
    engine: Engine,
    seed: int,
    island: Island,
    moves: Sequence[Move],
    block: Block | None = None,
    stop: threading.Event | None = None,
) -> tuple[Island, dict[str, float]]:
    """Make an epoch's moves. The result is the same with a new block as with the one kept."""
    if block is None or engine.resumable:
        block = block or engine.block(seed, island.first_replica, island.replicas)
        block.load(island.current)
    work = Visit(engine, block, island, stop)
    try:
        for move in moves:
            move(work)
    except Interrupted:
        work.keep_best(block.best())
    return work.island._replace(current=block.words()), dict(work.counts)
