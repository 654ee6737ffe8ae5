"""The search loop: epochs of work on every island, until the budget, the target or Ctrl-C."""

import math
import threading
import time
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from neurosa.ensemble.checkpoint import STRATEGY, Snapshot
from neurosa.ensemble.dispatch import Dispatcher
from neurosa.ensemble.island import Island, Kit, Task
from neurosa.ensemble.limit import TimeLimit
from neurosa.ensemble.pace import Pace
from neurosa.ensemble.plain import Plain
from neurosa.ensemble.rounds import Rounds
from neurosa.ensemble.setup import Setup
from neurosa.kernels.arrays import Spins, Words
from neurosa.kernels.lanes import LANES
from neurosa.model.words import to_spins, to_words
from neurosa.problems import Problem

# An epoch's length follows from the sweeps done and nominal costs, never from the clock, so that
# threads, executors and checkpoints all see the same epochs.
_SHORTEST_EPOCH_CALLS = 20
_SHORTEST_LANE_EPOCH = 10
"""An epoch on lanes has at least so many sweeps, since scoring them costs two or three."""
_LONGEST_EPOCH_SECONDS = 0.4
_ISLANDS_AT_ONCE = 8
"""More islands than this are taken to wait for each other, so their epochs are shorter."""
_EPOCH_GROWTH = 1 / 6
_FIRST_EPOCH_SHARE = 1 / 64
_EARLY_GROWTH = 3
_LAST_EPOCH_SHARE = 1 / 24
"""Under a time limit these three keep epochs short, however slow the host turns out to be."""


class Progress(NamedTuple):
    """What a `progress` callback is given after each epoch."""

    fraction: float
    """The share of the budget spent."""
    seconds: float
    sweeps: int
    value: float
    """Of the leader. It can fall in a plain run, where less energy may repair to a worse value."""


class Leader(NamedTuple):
    """The state that a run would answer with.

    In a plain run that is the state of least energy. The default search instead keeps the one whose
    repair had the best value, which depends on where its epochs end.
    """

    replica: int
    spins: Spins
    energy: float
    value: float
    feasible: bool = True


class Search:
    def __init__(
        self, problem: Problem, setup: Setup, seed: int, pace: Pace, initial: Spins | None
    ) -> None:
        self.whole, self.setup, self.seed, self.pace = problem, setup, seed, pace
        self.problem = problem if setup.reduction is None else setup.reduction.problem
        """What the replicas search. Values are always those of the `whole` problem."""
        self._offset = 0 if setup.reduction is None else setup.reduction.offset
        engine = setup.engine
        width = max(LANES if setup.merge and engine.merges else 1, engine.width)
        self.islands = [
            self._island(first, min(width, setup.replicas - first), initial)
            for first in range(0, setup.replicas, width)
        ]
        self.kit = Kit(engine, {tactic.name: tactic for tactic in setup.tactics})
        if not setup.merge and problem._is_mended:
            strict = problem._strict_model
            engine.strict = None if strict is engine.model else strict
        self.strategy = Rounds(self.kit.tactics) if setup.merge else Plain(setup.schedule)
        self.starts = [island.current for island in self.islands]
        self.portable = True
        """Whether the islands are saved or sent between epochs."""
        self.is_open_ended = False
        """Whether the budget is a default one, which may grow while nothing is feasible."""
        self.done, self.seconds = 0, 0.0
        self.counts: Counter[str] = Counter()
        self.trace: list[tuple[float, int, float]] = []
        self._least_energy = math.inf
        self._follow_leader()

    def _island(self, first: int, replicas: int, initial: Spins | None) -> Island:
        engine = self.setup.engine
        if initial is not None:
            words = to_words(initial[first : first + replicas], engine.width)
        elif self.setup.all_up:
            words = np.zeros(engine.word_shape, np.uint64)
        else:
            words = np.random.PCG64([first, self.seed]).random_raw(engine.word_shape)
        found = engine.energies(words, replicas)
        return Island(first, replicas, words, words, found, words, found, {}, {})

    def run(
        self,
        dispatcher: Dispatcher,
        time_limit: float | None,
        target: float | None,
        listeners: Sequence[Callable[[Progress], object]],
        stop: threading.Event,
    ) -> str:
        """Search, and say why it stopped."""
        began = time.perf_counter() - self.seconds
        limit = None if time_limit is None else TimeLimit(time_limit, self.pace, self.strategy)
        fraction = 0.0
        while target is None or not self.reaches(target):
            if stop.is_set():
                return "interrupted"
            self.pace.reach(self.done)
            if self.done >= self.pace.total:
                return "budget"
            first, earlier = self.done, self.seconds
            self._epoch(dispatcher, stop, None if time_limit is None else time_limit - earlier)
            self.seconds = time.perf_counter() - began
            self._follow_leader()
            if not stop.is_set():
                if limit is not None:
                    limit.follow(range(first, self.done), earlier, self.seconds)
                self.pace.reach(self.done)
                fraction = max(fraction, self.pace.ramp(self.done))
                self._persist()
                now = Progress(fraction, self.seconds, self.done, self.leader.value)
                try:
                    for listen in listeners:
                        listen(now)
                except KeyboardInterrupt:  # a callback's way to end the run
                    stop.set()
        return "target"

    def _persist(self) -> None:
        """Double a default budget that has ended with nothing feasible. The pace records it."""
        has_failed = self.done >= self.pace.total and not self.leader.feasible
        if has_failed and self.is_open_ended and self.setup.persists:
            self.pace.extend(self.done * self.setup.persists(self.done))

    def reaches(self, target: float) -> bool:
        """Whether a feasible state is as good as the target, on the user's data."""
        whole, leader, margin = self.whole, self.leader, 2 * self.whole._score_error
        for memory in (island.memory for island in self.islands if "valid" in island.memory):
            spins = to_spins(memory["valid"], int(memory["valid_ranks"].argmin()))
            if whole._is_valid(spins) and whole._reaches(whole._value(spins), target):
                return True  # a plain run's best valid state need not be its leader
        if not (leader.feasible and margin and abs(leader.value - target) <= margin):
            return leader.feasible and whole._reaches(leader.value, target)
        close = {
            to_spins(island.best, lane).tobytes()
            for island in self.islands
            for lane in np.flatnonzero(island.energies <= self._least_energy + margin).tolist()
        }
        states = (self.lifted_spins(np.frombuffer(spins, np.int8)) for spins in close)
        return any(whole._feasible(s) and whole._reaches(whole._value(s), target) for s in states)

    def narrow_islands(self) -> list[Island]:
        """The islands in parts of one word for each pair, as repairs and reductions take them."""
        return [part for island in self.islands for part in island.narrow()]

    def lifted(self, words: Words) -> Words:
        """States of the whole problem, from those that the replicas hold."""
        return words if self.setup.reduction is None else self.setup.reduction.lift(words)

    def lifted_spins(self, spins: Spins) -> Spins:
        return to_spins(self.lifted(to_words(spins[None])), 0)

    def _epoch(self, dispatcher: Dispatcher, stop: threading.Event, seconds: float | None) -> None:
        wanted = self.done + self._epoch_sweeps()
        moves, last = self.strategy.moves(self.done, wanted, self.pace.ramp, self.islands)
        ring = zip(self.islands, [*self.islands[1:], self.islands[0]], strict=True)
        tasks = [
            Task(self.kit, self.seed, island, neighbour, moves, seconds, self.portable)
            for island, neighbour in ring
        ]
        for k, (island, counts) in enumerate(dispatcher.work(tasks, stop)):
            self.islands[k] = island
            self.counts.update(counts)
        if not stop.is_set():
            self.done = last

    def _epoch_sweeps(self) -> int:
        engine, left = self.setup.engine, self.pace.total - self.done
        cost = engine.seconds_for(self.islands[0].replicas)
        cost *= max(len(self.islands) / _ISLANDS_AT_ONCE, 1)
        shortest = (_SHORTEST_EPOCH_CALLS * engine.call_seconds + engine.scoring_seconds) / cost
        if engine.width > 1:
            shortest = max(shortest, _SHORTEST_LANE_EPOCH)
        if self.pace.is_revised:
            early = max(_FIRST_EPOCH_SHARE * self.pace.total, _EARLY_GROWTH * self.done)
            shortest = min(shortest, early, max(left / 3, _LAST_EPOCH_SHARE * self.pace.total))
        # Halving what is left lets a time limit be met closely.
        wanted = min(_EPOCH_GROWTH * self.done, _LONGEST_EPOCH_SECONDS / cost, left / 2)
        return min(max(int(wanted), int(shortest), 1), left)

    def _follow_leader(self) -> None:
        island = min(self.islands, key=lambda island: island.energies.min())
        lane = int(island.energies.argmin())
        energy, replica = float(island.energies[lane]), island.first_replica + lane
        if self.setup.merge and energy >= self._least_energy:
            return
        self._least_energy, spins = energy, to_spins(island.best, lane)
        if self.trace and replica == self.leader.replica and (spins == self.leader.spins).all():
            return
        problem, model = self.problem, self.setup.engine.model
        value = problem._score(spins, energy) + self._offset
        holds = math.isfinite(value) and (model.sums is None or energy <= model.ceiling)
        feasible = holds or bool(problem._feasible(problem._repair(spins)))
        if not self.trace or not self.leader.feasible:
            self.trace = []
        is_better = not self.trace or (
            feasible and not self.whole._reaches(self.trace[-1][2], value)
        )
        if is_better:
            self.trace.append((self.seconds, self.done, value))
        if is_better or not self.setup.merge:
            self.leader: Leader = Leader(replica, spins, energy, value, feasible)

    def snapshot(self) -> Snapshot:
        """All that changes as the search goes on. Its arrays are shared, and never written to."""
        header = {
            "done": self.done,
            "seconds": self.seconds,
            "pace": list(self.pace.revisions),
            STRATEGY: self.strategy.saved(),
            "counts": dict(self.counts),
            "trace": list(self.trace),
            "least_energy": self._least_energy,
            "leader": self.leader._replace(spins=None),  # type: ignore[arg-type]
        }
        return Snapshot.of(header, self.leader.spins, self.islands)

    def restore(self, snapshot: Snapshot) -> None:
        header, arrays = snapshot
        self.done, self.seconds = header["done"], header["seconds"]
        self.pace = Pace(header["pace"], self.pace.most)
        self.pace.reach(self.done)
        self.counts, self.trace = Counter(header["counts"]), list(map(tuple, header["trace"]))
        self._least_energy = header["least_energy"]
        self.leader = Leader(*header["leader"])._replace(spins=arrays["leader"])
        saved = snapshot.islands()
        if any(len(island.current) != self.setup.engine.model.size for island in saved):
            raise ValueError("an array has the wrong length")
        fits = [_outline(each) for each in saved] == [_outline(each) for each in self.islands]
        if self.strategy.restore(header[STRATEGY], fits and not snapshot.is_foreign):
            self.islands = saved
        else:
            self._take_over(saved)

    def _take_over(self, saved: Sequence[Island]) -> None:
        """Go on from the best states of a run that an earlier release searched in another way."""
        states = np.array([to_spins(each.best, k) for each in saved for k in range(each.replicas)])
        order = np.concatenate([each.energies for each in saved]).argsort(kind="stable")
        states = states[np.resize(order, self.setup.replicas)]
        self.islands = [self._island(*island[:2], states) for island in self.islands]
        self.leader, self._least_energy = self.leader._replace(replica=0), math.inf
        self._follow_leader()


def _outline(island: Island) -> tuple[int, tuple[int, ...]]:
    return island.replicas, island.current.shape
