"""Each replica's answer: the state that it hands in, repaired and polished, and scored."""

import math
from typing import Any

import numpy as np

from neurosa.ensemble.island import Island
from neurosa.ensemble.search import Search
from neurosa.kernels.arrays import Spins
from neurosa.model.words import energies, fill_states, to_spins
from neurosa.problems import CustomProblem

_POLISHED_SYNAPSES = 500_000
"""Replicas are polished until they total this many synapses, a small part of any time limit."""
_FEWEST_SYNAPSES = 4000
"""To polish a replica costs no less than this many synapses do."""
_BLURRED = 1000
"""If energies may be off by this many times a value's tolerance, every replica is scored anew."""


class Answers:
    """A plain run's answers follow from the states that it passed, and not from its epochs.

    Attributes:
        states, values: each replica's answer and its value.
        network_values: for each replica, the best value of a valid state that it passed, or NaN.
        best: the replica whose answer is the run's.
    """

    def __init__(self, search: Search, initial: Any) -> None:
        self._search, self._problem = search, search.whole
        problem, replicas = search.whole, search.setup.replicas
        self.states = np.empty((replicas, problem._model.size), np.int8)
        self.values, self.network_values = np.empty(replicas), np.full(replicas, np.nan)
        self._sources: dict[int, Spins] = {}
        """What a replica's answer was made from, where that is not its state of least energy."""
        self._own_value: float | None = None
        for island in search.narrow_islands():
            (self._repair if problem._is_mended else self._score)(island)
        self._take_leader()
        if initial is not None and not search.setup.merge:
            self._take_starts(np.broadcast_to(np.array(initial, np.int8), self.states.shape))
        self._score_on_data()
        self._unpolished = self.states[problem._best(self.values, self.states)].copy()
        self._polished: dict[int, Spins] = {}
        """For each replica that was polished, its state before."""
        if search.done:
            self._polish()
        self.best = problem._best(self.values, self.states)

    def _score(self, island: Island) -> None:
        """Take states that need no repair. Their values follow from their energies."""
        search, problem, found = self._search, self._problem, island.energies
        words, own = search.lifted(island.best), slice(island.first_replica, sum(island[:2]))
        fill_states(words, self.states[own])
        if problem is not search.problem:
            found = energies(problem._model, words, island.replicas)
        self.values[own] = list(map(problem._score, self.states[own], found.tolist()))

    def _repair(self, island: Island) -> None:
        search, problem = self._search, self._problem
        first, words = island.first_replica, search.lifted(island.best)
        key = search.seed * len(self.values)
        together = problem._repair_together(words, key + first)
        fill_states(words if together is None else together, self.states[first:][: island.replicas])
        for replica, energy in enumerate(island.energies.tolist(), first):
            raw = self.states[replica]
            repaired = problem._repair_replica(raw, key + replica) if together is None else raw
            self.states[replica] = repaired
            quick = repaired is raw and together is None and problem is search.problem
            value = problem._score(raw, energy) if quick else problem._standing(repaired)
            self.values[replica] = value
        if "valid" in island.memory:
            passed = [island.memory["valid"]]
        else:
            passed = [words] if search.setup.merge else [words, island.current]
        for lane in range(island.replicas):
            for each in passed:
                self._credit(first + lane, to_spins(each, lane))

    def _credit(self, replica: int, spins: Spins) -> None:
        """Note a state that the replica passed. If it is valid, the answer is no worse."""
        problem, value = self._problem, self.values[replica]
        if not (np.array_equal(spins, self.states[replica]) and math.isfinite(value)):
            if not problem._is_valid(spins):
                return
            value = problem._value(spins)
        better = np.fmax if problem.maximize else np.fmin
        self.network_values[replica] = better(self.network_values[replica], value)
        if self._own_value is None or not problem._reaches(self._own_value, value):
            self._own_value = problem._value(spins)
        self._offer(replica, spins, value)

    def _offer(self, replica: int, spins: Spins, value: float) -> None:
        """Make the answer from this state instead, if it promises a better value."""
        problem = self._problem
        if not problem._reaches(self.values[replica], value):
            repaired = problem._repair(spins)
            is_worse = not problem._reaches(problem._standing(repaired), value)
            self.states[replica] = spins if is_worse and problem._is_valid(spins) else repaired
            self.values[replica] = problem._standing(self.states[replica])
            self._sources[replica] = spins

    def _take_leader(self) -> None:
        """A repair settles ties by chance, so the one that the search saw may be the better."""
        leader = self._search.leader
        if leader.feasible and not self._problem._score_error:
            spins = self._search.lifted_spins(leader.spins)
            self._offer(leader.replica, spins, leader.value)
            if self._problem._is_mended:
                self._credit(leader.replica, spins)

    def _take_starts(self, starts: Spins) -> None:
        """Under a weak penalty, a state of less energy can make a worse answer than the start."""
        if self._problem._is_mended or isinstance(self._problem, CustomProblem):
            for replica, spins in enumerate(starts):
                self._credit(replica, spins.copy())

    def _score_on_data(self) -> None:
        """Score anew the replicas that rounding in their energies could have ranked wrongly."""
        problem, finite = self._problem, np.isfinite(self.values)
        if not (error := problem._score_error) or not finite.any():
            return
        best = self.values[problem._best(self.values, self.states)]
        is_blurred = error > _BLURRED * problem._tolerance(best)
        known: dict[bytes, float] = {}
        for replica in np.flatnonzero(
            finite & (is_blurred | (abs(self.values - best) <= 2 * error))
        ):
            if (key := self.states[replica].tobytes()) not in known:
                known[key] = problem._value(self.states[replica])
            self.values[replica] = known[key]

    def _polish(self) -> None:
        """Polish the best few states where they lie."""
        problem, values = self._problem, self.values
        count = max(_POLISHED_SYNAPSES // max(problem._model.synapse_count, _FEWEST_SYNAPSES), 1)
        for replica in np.argsort(-values if problem.maximize else values, kind="stable")[:count]:
            if (better := problem._polish(self.states[replica])) is None:
                break
            self._polished[replica] = self.states[replica].copy()
            self.states[replica], values[replica] = better, problem._value(better)

    def mending(self) -> tuple[list[str], dict[str, Any]]:
        """The aids that changed the best answer, and what the stats say of them."""
        problem, answer = self._problem, self.states[self.best]
        if not problem._is_mended:
            return [], {}
        source = self._sources.get(self.best)
        if source is None:
            islands = reversed(self._search.narrow_islands())
            island = next(each for each in islands if each.first_replica <= self.best)
            source = to_spins(self._search.lifted(island.best), self.best - island.first_replica)
        repaired = self._polished.get(self.best, answer)
        aids = ["repair"] * (not np.array_equal(source, repaired))
        if self._polished and not problem._reaches(
            *map(problem._value, (self._unpolished, answer))
        ):
            aids.append("polish")
        changed = int(np.count_nonzero(source != answer))
        return aids, {"network_value": self._own_value, "repaired": changed}
