"""The search loop: epochs of work on every island, until the budget, the target or Ctrl-C."""

import math
import threading
import time
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from neurosa._arrays import Spins
from neurosa._lanes import LANES
from neurosa._words import energies, to_spins, to_words
from neurosa.ensemble import merging
from neurosa.ensemble.checkpoint import Snapshot
from neurosa.ensemble.crew import Crew
from neurosa.ensemble.island import Island, Task
from neurosa.ensemble.pace import Pace
from neurosa.ensemble.plain import Course
from neurosa.ensemble.rounds import Rounds
from neurosa.methods import Setup
from neurosa.problems import Problem

# An epoch's length follows from the sweeps done and nominal costs, never from the clock, so that
# threads, executors and checkpoints all see the same epochs.
_SHORTEST_EPOCH_CALLS = 20
_SHORTEST_EPOCH_PER_SYNAPSE = 1e-8
"""Seconds: a few times what it costs to score the replicas after an epoch."""
_SHORTEST_LANE_EPOCH = 10
"""Sweeps. Beyond the cache, scoring 64 lanes costs two or three of them."""
_LONGEST_EPOCH_SECONDS = 0.4
_ISLANDS_AT_ONCE = 8
"""More than this are taken to wait for each other, so their epochs are shorter."""
_EPOCH_GROWTH = 1 / 6
_MEMORY = 0.6
"""The weight of earlier epochs in the speed from which a time limit is planned."""
_CHANGING = ("current", "best", "energies", "parents", "spread")


class Progress(NamedTuple):
    """What a `progress` callback is given after each epoch."""

    fraction: float
    """The share of the budget spent."""
    seconds: float
    sweeps: int
    value: float
    """The best so far."""


class Leader(NamedTuple):
    """The state of the best value so far. With repair, that need not be the least energy."""

    replica: int
    spins: Spins
    energy: float
    value: float


class Search:
    def __init__(
        self, problem: Problem, setup: Setup, seed: int, pace: Pace, initial: Spins | None
    ) -> None:
        self.problem, self.setup, self.seed, self.pace = problem, setup, seed, pace
        width = LANES if setup.merge else setup.engine.width
        self.islands = [
            self._island(first, min(width, setup.replicas - first), initial)
            for first in range(0, setup.replicas, width)
        ]
        self.course = (Rounds if setup.merge else Course)(setup.schedule)
        if setup.merge:
            merging.prepare(setup.engine.model)
        self.initial = to_spins(self.islands[0].current, 0)
        self.done, self.seconds = 0, 0.0
        self.counts: Counter[str] = Counter()
        self.trace: list[tuple[float, int, float]] = []
        self._least_energy = math.inf
        self._follow_leader()

    def _island(self, first: int, replicas: int, initial: Spins | None) -> Island:
        model = self.setup.engine.model
        if initial is not None:
            words = to_words(initial[first : first + replicas])
        elif self.setup.all_up:
            words = np.zeros(model.size, np.uint64)
        else:
            words = np.random.PCG64([first, self.seed]).random_raw(model.size)
        return Island(first, replicas, words, words, energies(model, words, replicas), words)

    def run(
        self,
        crew: Crew,
        time_limit: float | None,
        target: float | None,
        listeners: Sequence[Callable[[Progress], object]],
        stop: threading.Event,
    ) -> str:
        """Search, and say why it stopped."""
        began = time.perf_counter() - self.seconds
        recent_sweeps = recent_seconds = 0.0
        while target is None or not self.problem._reaches(self.leader.value, target):
            if stop.is_set():
                return "interrupted"
            self.pace.reach(self.done)
            if self.done >= self.pace.total:
                return "budget"
            first, earlier = self.done, self.seconds
            self._epoch(crew, stop)
            self.seconds = time.perf_counter() - began
            self._follow_leader()
            if not stop.is_set():
                if time_limit is not None:
                    recent_sweeps = _MEMORY * recent_sweeps + self.done - first
                    recent_seconds = _MEMORY * recent_seconds + self.seconds - earlier
                    rate = recent_sweeps / recent_seconds
                    affordable = (time_limit - self.seconds) * rate
                    self.pace.fit(self.done, affordable - self.course.closing_sweeps)
                now = Progress(
                    self.pace.ramp(self.done), self.seconds, self.done, self.leader.value
                )
                try:
                    for listen in listeners:
                        listen(now)
                except KeyboardInterrupt:  # a callback's way to end the run
                    stop.set()
        return "target"

    def _epoch(self, crew: Crew, stop: threading.Event) -> None:
        moves, last = self.course.moves(self.done, self.done + self._epoch_sweeps(), self.pace.ramp)
        ring = zip(self.islands, [*self.islands[1:], self.islands[0]], strict=True)
        tasks = [Task(self.setup.engine, self.seed, *pair, moves) for pair in ring]
        for k, (island, counts) in enumerate(crew.work(tasks, stop)):
            self.islands[k] = island
            self.counts.update(counts)
        if not stop.is_set():
            self.done = last

    def _epoch_sweeps(self) -> int:
        engine, left = self.setup.engine, self.pace.total - self.done
        cost = engine.seconds_for(self.islands[0].replicas)
        cost *= max(len(self.islands) / _ISLANDS_AT_ONCE, 1)
        scoring = _SHORTEST_EPOCH_PER_SYNAPSE * len(engine.model.synapses.weight)
        shortest = (_SHORTEST_EPOCH_CALLS * engine.call_seconds + scoring) / cost
        if engine.width > 1:
            shortest = max(shortest, _SHORTEST_LANE_EPOCH)
        # Halving what is left lets a time limit be met closely.
        wanted = min(_EPOCH_GROWTH * self.done, _LONGEST_EPOCH_SECONDS / cost, left / 2)
        return min(max(int(wanted), int(shortest), 1), left)

    def _follow_leader(self) -> None:
        island = min(self.islands, key=lambda island: island.energies.min())
        lane = int(island.energies.argmin())
        if (energy := float(island.energies[lane])) >= self._least_energy:
            return
        self._least_energy, spins = energy, to_spins(island.best, lane)
        value = self.problem._score(spins, energy)
        if not self.trace or not self.problem._reaches(self.leader.value, value):
            self.leader: Leader = Leader(island.first_replica + lane, spins, energy, value)
            self.trace.append((self.seconds, self.done, value))

    def snapshot(self) -> Snapshot:
        """All that changes as the search goes on. Its arrays are shared, and never written to."""
        header = {
            "done": self.done,
            "seconds": self.seconds,
            "pace": list(self.pace.revisions),
            "place": self.course.place,
            "counts": dict(self.counts),
            "trace": list(self.trace),
            "least_energy": self._least_energy,
            "leader": self.leader._replace(spins=None),  # type: ignore[arg-type]
        }
        arrays = {"leader": self.leader.spins}
        for k, island in enumerate(self.islands):
            arrays |= {f"{name}_{k}": getattr(island, name) for name in _CHANGING}
        return Snapshot(header, arrays)

    def restore(self, snapshot: Snapshot) -> None:
        header, arrays = snapshot
        self.done, self.seconds = header["done"], header["seconds"]
        self.pace, self.course.place = Pace(header["pace"], self.pace.most), header["place"]
        self.counts, self.trace = Counter(header["counts"]), list(map(tuple, header["trace"]))
        self._least_energy = header["least_energy"]
        self.leader = Leader(*header["leader"])._replace(spins=arrays["leader"])
        for k, island in enumerate(self.islands):
            saved = {name: arrays[f"{name}_{k}"][()] for name in _CHANGING}
            if any(np.shape(saved[name]) != np.shape(getattr(island, name)) for name in saved):
                raise ValueError("an array has the wrong length")
            self.islands[k] = island._replace(**saved)
