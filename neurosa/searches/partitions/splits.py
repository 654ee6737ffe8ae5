"""A partition's network, annealed on coarsened graphs first.

A cycle shrinks the graph level by level, anneals the smallest, and hands each level's split down to
the next, which reheats it. Every level is a network of pairs with one sum for the balance. Every
other cycle starts from the best split so far, and joins only vertices on which that and the last
split agree, so that it can take the better of each.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from neurosa.annealers.base import Span
from neurosa.kernels.arrays import Floats, Indices, Spins
from neurosa.kernels.draws import split, uniform
from neurosa.kernels.jit import lean_kernel
from neurosa.problems import Partition
from neurosa.problems.repair.refinement import Mesh, moving_costs, refine
from neurosa.searches.partitions.coarsening import coarsen
from neurosa.searches.structured import Memory, StructuredEngine

_HOT = 0.2
_COLD = 0.04
"""Each level cools between these shares of its `_strength`, the usual pull on a vertex."""
_HOTTER = 2.0
"""Half of the cycles begin so many times as hot, which frees the vertices that are tied to hubs."""
_COARSEST = 40
"""Coarsening ends at this many vertices. No cluster may weigh over twice their mean."""
_LEAST_SHRINKING = 0.9
_SHORTEST_ANNEAL = 16
"""A cycle sweeps the whole graph this often, times a random power of two once time allows."""
_LONGEST_SHARE = 0.1
"""One anneal takes at most this share of the sweeps so far, and at most `_LONGEST_SECONDS`."""
_LONGEST_SECONDS = 0.1
_COARSE_GAIN = 0.3
"""A level with 1 / r of the vertices has r to this power times the sweeps."""
_FIRST_WEIGHT = 0.1
"""At first, an imbalance of one mean vertex costs this share of the temperature."""
_RISE = 1.3
_FALL = 0.85
"""That cost falls after a sweep that passed through balance, and rises after any other."""
_EXTRA_SWEEPS = 40
"""An anneal that has seen no balanced split stays at its last temperature for up to this long."""
_SKIP = 0.1
"""This share of tests is skipped, or free moves would march along a boundary with the sweep."""
_NEVER = 8.0
"""A move that adds more than this many times 2T would seldom pass, so no number is drawn."""

# The nominal seconds of each step of a cycle, by which the sweeps pay for it.
_VERTEX = 1e-9
_TEST = 1.5e-8
_SYNAPSE = 2e-9
_LEVEL = 1e-4
_LEVEL_PER_ENTRY = 1.5e-8
_REPAIR = 1e-3


class SplitEngine(StructuredEngine):
    problem: Partition
    aids = ("coarsening",)

    @property
    def sweep_seconds(self) -> float:
        mesh = self.problem._bisection.mesh
        return 5e-6 + 3 * _VERTEX * len(mesh.size) + 0.1 * _SYNAPSE * len(mesh.vertex)

    def prepare(self) -> None:
        mesh = Mesh(np.zeros(3, np.int32), np.zeros(0, np.int32), np.zeros(0), np.ones(2))
        spins, rng = np.ones(2, np.int8), np.random.default_rng(0)
        coarsen(mesh, spins, 2.0, rng)
        refine(mesh, spins, 0.0, 0, rng)
        _anneal(mesh, spins, np.ones(1), 0.0, rng)

    def _span(self) -> Span:
        unit = _strength(self.problem._bisection.mesh)
        return Span(_HOT * unit, _COLD * unit)

    def begin(self, spins: Spins) -> Memory:
        least = self.problem._value(spins)
        return {"now": spins, "best": spins, "least": least, "cycles": 0, "credit": 0.0}

    def spins(self, solution: Spins) -> Spins:
        return solution

    def advance(self, state: Memory, key: np.uint64, first: int, temperatures: Floats) -> float:
        """The sweeps pay for cycles, each of which follows the whole schedule at every level."""
        state["credit"] += len(temperatures) * self.sweep_seconds
        tests, problem = 0.0, self.problem
        while state["credit"] > 0:
            rng = np.random.default_rng([key, state["cycles"]])
            longest = min(_LONGEST_SHARE * first, _LONGEST_SECONDS / self.sweep_seconds)
            sweeps = max(min(_SHORTEST_ANNEAL * 2 ** rng.geometric(0.5), longest), _SHORTEST_ANNEAL)
            spins, work = self._cycle(state, sweeps, rng)
            cut, seconds = problem._value(spins), work.seconds
            if cut <= state["least"] and not problem._feasible(spins):
                spins = problem._mend(spins, rng)
                cut = problem._value(spins)
                seconds = seconds + _REPAIR + _level_seconds(problem._bisection.mesh)
            if cut <= state["least"]:
                state["best"], state["least"] = spins, cut
            state["now"], state["cycles"] = spins, state["cycles"] + 1
            state["credit"] -= seconds
            tests += work.tests
        return tests

    def _cycle(
        self, state: Memory, sweeps: float, rng: np.random.Generator
    ) -> tuple[Spins, "_Work"]:
        mesh, allowed = self.problem._bisection
        is_fresh = state["cycles"] % 2 == 0
        kind = np.zeros_like(state["best"]) if is_fresh else 2 * state["best"] + state["now"]
        levels, kind = _levels(mesh, kind, rng)
        spins = rng.choice(np.array([-1, 1], np.int8), len(kind)) if is_fresh else np.sign(kind)
        unit, reheat, tests, seconds = _strength(mesh), rng.choice((0, 0.2, 0.5)), 0.0, 0.0
        heat = rng.choice((1.0, _HOTTER))
        for level, cluster in reversed(levels):
            spins = spins if cluster is None else spins[cluster]
            length = sweeps * (len(mesh.size) / len(level.size)) ** _COARSE_GAIN
            shares = np.linspace(0 if cluster is None else reheat, 1, int(length))
            temperatures = self.annealer.schedule(shares) * (_strength(level) / unit)
            temperatures *= np.geomspace(heat, 1, len(shares))
            # Unequal sizes seldom balance exactly, so half of the cycles leave that to repair.
            is_exact = level is mesh and (state["cycles"] % 4 < 2 or not np.ptp(mesh.size))
            # A level that may be off by a hub's cluster leaves the next a debt that is dear to pay.
            slack = level.size.max() if level is mesh else level.size.mean()
            tolerance = allowed if is_exact else max(allowed, float(slack))
            spins, work = _anneal(level, spins, temperatures, tolerance, rng)
            tests, seconds = tests + work.tests, seconds + work.seconds + _level_seconds(level)
        return spins, _Work(tests, seconds)


class _Work(NamedTuple):
    tests: float
    seconds: float


def _level_seconds(mesh: Mesh) -> float:
    return _LEVEL + _LEVEL_PER_ENTRY * (len(mesh.vertex) + 2 * len(mesh.size))


def _levels(
    mesh: Mesh, kind: NDArray[np.int8], rng: np.random.Generator
) -> tuple[list[tuple[Mesh, Indices | None]], NDArray[np.int8]]:
    """Ever smaller graphs, each with its vertices' clusters in the next; and the last's kinds."""
    levels: list[tuple[Mesh, Indices | None]] = []
    largest = 2 * float(mesh.size.sum()) / _COARSEST
    while len(mesh.size) > _COARSEST:
        coarse, cluster = coarsen(mesh, kind, largest, rng)
        if len(coarse.size) > _LEAST_SHRINKING * len(mesh.size):
            break
        levels.append((mesh, cluster))
        kinds = np.empty(len(coarse.size), np.int8)
        kinds[cluster] = kind
        mesh, kind = coarse, kinds
    return [*levels, (mesh, None)], kind


def _strength(mesh: Mesh) -> float:
    """The mean, over the vertices that have edges, of the root of their summed squared weights."""
    firsts = mesh.start[:-1][np.diff(mesh.start) > 0]
    if not len(firsts):
        return 1.0
    return float(np.sqrt(np.add.reduceat(mesh.weight**2, firsts)).mean()) or 1.0


class _Record(NamedTuple):
    """The best balanced split so far, and the vertices that have fired since."""

    best: Spins
    has_fired: NDArray[np.bool_]
    fired: Indices


def _anneal(
    mesh: Mesh, spins: Spins, temperatures: Floats, tolerance: float, rng: np.random.Generator
) -> tuple[Spins, _Work]:
    """The best split within the tolerance that the network passed through, or else its last."""
    count, key = len(spins), rng.integers(2**63, dtype=np.uint64)
    record = _Record(spins.copy(), np.zeros(count, bool), np.empty(count, np.int32))
    weight = _FIRST_WEIGHT * max(temperatures[0], 1e-3 * _strength(mesh)) / mesh.size.mean()
    costs = moving_costs(mesh, spins)
    found, sweeps, draws, synapses = _fire(
        mesh, spins, costs, record, tolerance, weight, key, temperatures
    )
    seconds = _VERTEX * sweeps * count + _TEST * draws + _SYNAPSE * synapses
    return record.best if found else spins, _Work(sweeps * count, seconds)


@lean_kernel
def _fire(
    mesh: Mesh,
    spins: Spins,
    costs: Floats,
    record: _Record,
    tolerance: float,
    weight: float,
    key: np.uint64,
    temperatures: Floats,
) -> tuple[bool, int, int, int]:
    """Returns whether it saw a balanced split, and its sweeps, draws and synaptic events."""
    start, vertex, coupling, size = mesh
    excess, largest, cut, lightest = 0.0, 0.0, 0.0, 1e-3 * weight
    for i in range(len(spins)):
        excess, largest = excess + size[i] * spins[i], max(largest, size[i])
    outside = max(abs(excess) - tolerance, 0.0)
    least = np.inf if outside else 0.0
    sweep = draws = synapses = pending = 0
    while sweep < len(temperatures) + _EXTRA_SWEEPS * (least == np.inf):
        word, heat = split(key, sweep), 2 * temperatures[min(sweep, len(temperatures) - 1)]
        has_held, reach = False, _NEVER * heat + 2 * weight * largest
        offset = int(uniform(word, len(spins)) * len(spins))
        for step in range(offset, offset + len(spins)):
            p = np.uint64(step if step < len(spins) else step - len(spins))
            if costs[p] > reach:
                continue
            draws += 1
            moved = excess - 2 * size[p] * spins[p]
            then = max(abs(moved) - tolerance, 0.0)
            rise = (costs[p] + weight * (then - outside)) / heat
            if rise > _NEVER or (1 - _SKIP) * math.exp(-max(rise, 0.0)) < uniform(word, step):
                continue
            has_held |= then == 0 or moved * excess < 0
            cut, excess, outside = cut + costs[p], moved, then
            spins[p], costs[p] = -spins[p], -costs[p]
            for k in range(np.uint64(start[p]), np.uint64(start[p + 1])):
                q = np.uint32(vertex[k])
                costs[q] += 2 * coupling[k] * (spins[p] * spins[q])
            synapses += start[p + np.uint64(1)] - start[p]
            if not record.has_fired[p]:
                record.has_fired[p], record.fired[pending] = True, p
                pending += 1
            if outside == 0 and cut <= least:
                for j in range(pending):
                    r = record.fired[j]
                    record.best[r], record.has_fired[r] = spins[r], False
                least, pending = cut, 0
        weight = max(weight * _FALL, lightest) if has_held or outside == 0 else weight * _RISE
        sweep += 1
    return least < np.inf, sweep, draws, synapses
