"""A *line* is one network for each block of replicas, which goes on from epoch to epoch."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar, NamedTuple

import numpy as np

from neurosa.searches.sets.avalanches import Avalanches
from neurosa.searches.sets.edge_costs import RisingCosts, unit_costs
from neurosa.searches.sets.fatigue import Fatigue
from neurosa.searches.sets.pairs import Pairs, all_off, merged, weight_of
from neurosa.searches.sets.sweeps import Sweeper

_PROGRESS = 0, 0.85, 0.96, 1
_SHORT_ANNEAL = np.array([0.238, 0.22, 0.15, 0])
"""The temperatures at each `_PROGRESS`, in typical weights. They linger where a set freezes."""
_LONG_ANNEAL = np.array([0.245, 0.175, 0.13, 0])
_ANNEAL_WORK = 50_000, 150_000
"""With up to the first work for each pair, an anneal is short. From the second it is long."""
_DEGREE = 100
_DEGREE_EXPONENT = 1 / 8
"""The temperatures suit a mean degree of `_DEGREE`, and scale with the degree to this power."""
_MOST_DEGREE = 280
"""A graph of a higher mean degree freezes no hotter."""
_SPREAD_HEAT = 1.2
"""A typical weight is the mean and this many standard deviations."""

_SETTLING_WORK = 200
"""Before its avalanches, a fresh start anneals for this much work for each pair."""
_SETTLING_SHARES = 0.1, 0.7
"""That anneal takes between these shares of its stage."""
_AVALANCHE_HEAT = 0.18
"""Avalanches begin at this temperature, in units of the weights around their first spike."""
_QUENCH = 0.1
"""In this last share of a stage, no avalanche may lose."""
_PASS_WORK = 300
"""An avalanche in a sparse graph is about this much work. A *pass* starts one at every pair."""
_WARM_PASSES = 3, 100
"""With the first number of passes or fewer, avalanches run cold; from the second, at full heat."""

Memory = dict[str, Any]
"""A line's arrays, which are replaced and never written to. "best" is its heaviest set."""


class Slice(NamedTuple):
    progress: float
    """How much of the stage lies before its middle."""
    work: float
    key: np.uint64


class Line(ABC):
    name: ClassVar[str]
    aids: ClassVar[tuple[str, ...]]

    def __init__(self, pairs: Pairs) -> None:
        self.pairs = pairs
        weights = pairs.weight[pairs.weight > 0]
        degree = len(pairs.neighbour) / len(pairs.weight)
        self._unit = weights.mean() + _SPREAD_HEAT * weights.std()
        self._unit *= (min(degree, _MOST_DEGREE) / _DEGREE) ** _DEGREE_EXPONENT

    def _temperature(self, progress: float, length: float = 0) -> float:
        """`length` is 0 for a short anneal and 1 for a long one."""
        temperatures = _SHORT_ANNEAL + length * (_LONG_ANNEAL - _SHORT_ANNEAL)
        return float(self._unit * np.interp(progress, _PROGRESS, temperatures))

    def open(self, memory: Memory, begins_round: bool, work: float) -> None:
        """Begin a stage of about this much work."""
        return

    @abstractmethod
    def run(self, memory: Memory, slices: Iterator[Slice]) -> int:
        """Update the memory, and return the number of tests."""


class Annealing(Line):
    """In each stage: anneal from the empty set, and merge the result into the best."""

    name = "annealing"
    aids = ("eviction", "merging")

    def open(self, memory: Memory, begins_round: bool, work: float) -> None:
        length = np.interp(work / len(self.pairs.weight), _ANNEAL_WORK, (0, 1))
        memory.update(on=all_off(self.pairs), length=np.array(length))

    def run(self, memory: Memory, slices: Iterator[Slice]) -> int:
        network = Sweeper(self.pairs, memory["on"])
        for progress, work, key in slices:
            network.run(self._temperature(progress, memory["length"]), work, key)
        memory.update(on=network.on, best=merged(self.pairs, memory["best"], network.best))
        return network.tests


class Avalanching(Line):
    """Anneals by avalanches: from its best set while that improves, and otherwise afresh."""

    name = "avalanches"
    aids = ("eviction", "avalanches", "merging")

    def open(self, memory: Memory, begins_round: bool, work: float) -> None:
        weight = weight_of(self.pairs, memory["best"])
        afresh = weight == memory.get("opening", weight)
        passes = max(work / (_PASS_WORK * len(self.pairs.weight)), 1)
        heat = np.interp(math.log(passes), np.log(_WARM_PASSES), (0, _AVALANCHE_HEAT))
        settling = np.clip(_SETTLING_WORK * len(self.pairs.weight) / (work + 1), *_SETTLING_SHARES)
        memory.setdefault("turn", np.array(0))
        memory.update(
            on=all_off(self.pairs) if afresh else memory["best"],
            opening=np.array(-1 if afresh else weight),
            heat=np.array(heat),
            settling=np.array(settling * afresh),
        )

    def run(self, memory: Memory, slices: Iterator[Slice]) -> int:
        settling = float(memory["settling"])
        on, sweeper, avalanches = memory["on"], None, None
        for progress, work, key in slices:
            if progress < settling:
                sweeper = sweeper or Sweeper(self.pairs, on)
                sweeper.run(self._temperature(progress / settling), work, key)
                on = sweeper.on
            else:
                avalanches = avalanches or Avalanches(self.pairs, on, int(memory["turn"]))
                avalanches.run(memory["heat"] * max(1 - progress / (1 - _QUENCH), 0), work, key)
                on, memory["turn"] = avalanches.on, np.array(avalanches.turn)
        memory.update(on=on, best=merged(self.pairs, memory["best"], on))
        return sum(network.tests for network in (sweeper, avalanches) if network)


class Tiring(Line):
    """Lets pairs tire of being ON, which finds a set that hides among vertices of high degree."""

    name = "fatigue"
    aids = ("eviction", "fatigue")

    def run(self, memory: Memory, slices: Iterator[Slice]) -> int:
        network = Fatigue(self.pairs, memory.get("fatigue"), memory["best"])
        for _, work, key in slices:
            network.run(work, key)
        memory.update(fatigue=network.fatigue, best=network.best)
        return network.tests


class CostRaising(Line):
    """Raises the cost of edges that stay broken, which drives the network off a wide plateau."""

    name = "edge costs"
    aids = ("rising edge costs",)

    def open(self, memory: Memory, begins_round: bool, work: float) -> None:
        if begins_round:  # old costs would in the end drown the new
            memory.update(costs=unit_costs(self.pairs), on=all_off(self.pairs))

    def run(self, memory: Memory, slices: Iterator[Slice]) -> int:
        network = RisingCosts(self.pairs, memory["costs"], memory["on"], memory["best"])
        for _, work, key in slices:
            network.run(work, key)
        memory.update(costs=network.costs, on=network.on, best=network.best)
        return network.tests
