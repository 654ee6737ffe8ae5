"""The tactic for sets. Its lines share each epoch, and those that lead get most.

A hidden set is found all at once or not at all, so a short trial cannot show which line will find
it. That is why none is ever dropped.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from neurosa.backends.engine import Engine
from neurosa.ensemble.island import Epoch
from neurosa.ensemble.tactic import Stage, Tactic
from neurosa.model.words import lane_mask, to_spins
from neurosa.problems.repair.sets import Repair
from neurosa.searches.sets.lines import Line, Memory, Slice
from neurosa.searches.sets.pairs import State, all_off, merged, weight_of

_LEAST_SHARE = 0.1
"""Every line gets this share of the work. Those with the heaviest set divide the rest."""
_STAGE_WORK = 40_000
"""A stage has this much work for each pair, which is enough for a code's pattern to form."""
_MOST_STAGES = 24
_LAST_STAGE = 0.3
"""A round's last stage has at least this share of it: a large random graph wants a long anneal."""
_SLICE = 2e7
"""At most this much work, in nominal nanoseconds, passes between looks at the request to stop."""
_STEPS = 100
"""A stage has so many slices, each of one temperature, unless they would be too long or short."""
_SHORTEST_SLICE = 2e5
_SWEEP_WORK = 10
"""A slice has at least this much work for each pair, since it cannot be shorter than a sweep."""
_CACHED_PAIRS = 4000
_CACHE_EXPONENT = 0.33
"""Beyond `_CACHED_PAIRS` pairs, an operation slows with their number to this power."""
_TAKERS = 4
"""So many replicas, the worst, take each new set. The others keep theirs, for variety."""


class SetSearch(Tactic):
    name = "sets"

    def __init__(self, lines: Sequence[Line], repair: Repair, sign: int, engine: Engine) -> None:
        """`sign` is the spin of a vertex in the set."""
        self._lines, self._pairs, self._repair, self._sign = lines, lines[0].pairs, repair, sign
        self.aids = tuple(dict.fromkeys(aid for line in lines for aid in line.aids))
        self._size = len(self._pairs.weight)
        slowness = max(self._size / _CACHED_PAIRS, 1) ** _CACHE_EXPONENT
        self._sweep_work = 1e9 * engine.sweep_seconds / slowness
        """The work that takes as long as one of the engine's sweeps."""
        self._slice_work = _SLICE / slowness
        self.stage_sweeps = math.ceil(_STAGE_WORK * self._size / self._sweep_work)

    def prepare(self, engine: Engine) -> None:
        for line in self._lines:
            memory = {"best": all_off(self._pairs)}
            line.open(memory, True, 0)
            line.run(memory, (Slice(progress, 0, np.uint64(0)) for progress in (0.0, 1.0)))

    def stages(self, sweeps: int, budget: int) -> int:
        short = (1 - _LAST_STAGE) * sweeps / self.stage_sweeps
        return 1 + min(int(short), _MOST_STAGES)

    def share(self, index: int, count: int) -> float:
        return min(1 - _LAST_STAGE, 1 - 1 / count) * index / max(count - 1, 1)

    def open(self, stage: Stage, epoch: Epoch) -> None:
        memories = self._memories(epoch.island.memory)
        if not memories[0]:  # the replicas may hold the user's start states
            memories = [{"best": all_off(self._pairs)} for _ in self._lines]
            memories[0]["best"] = self._best_replica(epoch)
        work = len(stage.sweeps) * self._sweep_work
        for line, memory, share in zip(self._lines, memories, self._shares(memories), strict=True):
            line.open(memory, stage.number == 0, share * work)
        self._remember(epoch, memories)

    def run(self, stage: Stage, first: int, last: int, epoch: Epoch) -> None:
        memories = self._memories(epoch.island.memory)
        shares = self._shares(memories)
        others = self._memories(epoch.task.neighbour.memory)
        for k, (line, memory) in enumerate(zip(self._lines, memories, strict=True)):
            slices = self._slices(stage, first, last, epoch, k, shares[k])
            epoch.counts["updates"] += line.run(memory, slices)
            if others[k] and epoch.task.neighbour.first_replica != epoch.island.first_replica:
                memory["best"] = merged(self._pairs, others[k]["best"], memory["best"])
        best = memories[0]["best"]
        for memory in memories[1:]:
            best = merged(self._pairs, memory["best"], best)
        self._remember(epoch, memories)
        self._offer(epoch, best)
        if last == stage.budget:
            epoch.block.load(epoch.island.best)  # what the result gives as their last states

    def _memories(self, kept: Mapping[str, Any]) -> list[Memory]:
        prefixes = (f"{line.name}:" for line in self._lines)
        return [
            {name.removeprefix(own): kept[name] for name in kept if name.startswith(own)}
            for own in prefixes
        ]

    def _remember(self, epoch: Epoch, memories: Sequence[Memory]) -> None:
        for line, memory in zip(self._lines, memories, strict=True):
            epoch.remember(**{f"{line.name}:{name}": array for name, array in memory.items()})

    def _shares(self, memories: Sequence[Memory]) -> list[float]:
        weights = [weight_of(self._pairs, memory["best"]) for memory in memories]
        bonus = (1 - _LEAST_SHARE * len(weights)) / weights.count(max(weights))
        return [_LEAST_SHARE + bonus * (weight == max(weights)) for weight in weights]

    def _slices(
        self, stage: Stage, first: int, last: int, epoch: Epoch, line: int, share: float
    ) -> Iterator[Slice]:
        work, part = share * (last - first) * self._sweep_work, (last - first) / len(stage.sweeps)
        shortest = max(_SHORTEST_SLICE, _SWEEP_WORK * self._size)
        count = int(max(work / self._slice_work, min(part * _STEPS, work / shortest))) + 1
        begin = (first - stage.sweeps.start) / len(stage.sweeps)
        path = epoch.island.first_replica, first, line
        keys = np.random.SeedSequence(epoch.task.seed, spawn_key=path).generate_state(count, "u8")
        for k, key in enumerate(keys):
            epoch.check()
            yield Slice(begin + part * (k + 0.5) / count, work / count, key)

    def _best_replica(self, epoch: Epoch) -> State:
        island, on = epoch.island, all_off(self._pairs)
        spins = to_spins(island.best, int(island.energies.argmin())) * np.int8(self._sign)
        on[: self._size][(self._repair.one(spins) > 0) & (self._pairs.weight > 0)] = -1
        return on

    def _offer(self, epoch: Epoch, on: State) -> None:
        """Give a new set to the replicas that hold nothing better."""
        island, offered = epoch.island, epoch.island.memory.get("offered set")
        inside = on[: self._size].astype(np.int64).view(np.uint64)
        words = ~inside if self._sign > 0 else inside
        weights = self._repair.weights  # no edge is broken, so they alone make the energy
        energy = -weights[inside != 0].sum() if self._sign > 0 else weights[inside == 0].sum()
        takers = energy <= island.energies
        if offered is not None:
            count = _TAKERS if (on != offered).any() else 0
            takers[np.argsort(-island.energies, kind="stable")[count:]] = False
        epoch.island = island._replace(
            best=island.best ^ ((island.best ^ words) & lane_mask(takers)),
            energies=np.where(takers, energy, island.energies),
            reached=np.minimum(energy, island.reached),
        )
        epoch.remember(**{"offered set": on})
