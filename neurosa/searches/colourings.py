"""A colouring's network, in which the neurons of each vertex are a winner-take-all group.

The neurons of a group share one threshold. One of those that pass it is drawn to fire, and that
silences the others, so a vertex always has one colour. At a constant temperature the number of
clashes H then follows exp(-H/2T) exactly.
"""

import math

import numpy as np

from neurosa.annealers import Reciprocal
from neurosa.annealers.base import Span
from neurosa.kernels.arrays import Counts, Floats, Indices, Spins
from neurosa.kernels.draws import split, uniform
from neurosa.kernels.jit import lean_kernel
from neurosa.kernels.lanes import LANES, above, load, pack, splat
from neurosa.problems.colouring import Colouring, by_size
from neurosa.problems.repair.colours import choose_colours
from neurosa.searches.structured import Memory, StructuredEngine

_HOT = 0.3
_COLD = 0.065
"""A clash costs 1 in any graph, so these serve all. A planted colouring forms near the hot end, and
a random graph's near the cold one, where the reciprocal law spends most of its time."""

# The nominal seconds of a sweep, of testing a vertex, of drawing its colour, and of a synapse.
_SWEEP = 5e-8
_GROUP = 6e-9
_CONTEST_PER_COLOUR = 2e-9
_SYNAPSE = 1.5e-9
_QUIET_SHARE = 0.05
"""A sweep in which more than this share of the vertices change colour counts as more than one."""


class ColourEngine(StructuredEngine):
    """For the fewest colours, each colouring with no clash is kept and loses its smallest class."""

    problem: Colouring
    aids = ("greedy start", "winner-take-all")
    law = Reciprocal

    @property
    def sweep_seconds(self) -> float:
        palette, groups = self.problem._palette, len(self.problem.labels)
        synapses = len(palette.neighbours.vertex)
        spikes = _SYNAPSE * synapses + _CONTEST_PER_COLOUR * groups * palette.size
        return _SWEEP + _GROUP * groups + _QUIET_SHARE * spikes

    def prepare(self) -> None:
        state = self.begin(self.problem._repair(np.ones(self.model.size, np.int8)))
        self._sweep(state, np.uint64(0), 0, np.zeros(0))

    def _span(self) -> Span:
        return Span(_HOT, _COLD)

    def begin(self, spins: Spins) -> Memory:
        palette, least = self.problem._palette, self.problem._value(spins)
        colour = by_size(palette.colour(spins)) if palette.is_fewest else palette.colour(spins)
        colours = least if palette.is_fewest else palette.size
        return {"now": colour, "best": colour.copy(), "least": least, "colours": colours}

    def spins(self, solution: Counts) -> Spins:
        return self.problem._palette.state(solution)

    def advance(self, state: Memory, key: np.uint64, first: int, temperatures: Floats) -> float:
        done = tests = 0
        while done < len(temperatures):
            if self.problem.colours is None and state["colours"] == state["least"] > 1:
                state["colours"] -= 1
                offered = by_size(state["now"])[:, None] == np.arange(state["colours"])
                rng = np.random.default_rng([int(key), first + done])
                state["now"] = choose_colours(self.problem._palette.neighbours, offered, rng)
            neurons = len(state["now"]) * int(state["colours"])
            spent, sweeps = self._sweep(state, key, first + done, temperatures[done:])
            done, tests = done + spent, tests + sweeps * neurons
        return tests

    def _sweep(
        self, state: Memory, key: np.uint64, first: int, temperatures: Floats
    ) -> tuple[int, int]:
        """Returns the temperatures used and the sweeps made. It ends once no clash is left."""
        colour, colours, is_fewest = state["now"], int(state["colours"]), not self.problem.colours
        clashes = np.zeros(len(colour) * colours + LANES, np.int32)
        to_beat = int(colours < state["least"]) if is_fewest else int(state["least"])
        arrays = *self.problem._palette.neighbours[:2], colour, state["best"], clashes
        spent, sweeps, least = _compete(
            *arrays, colours, to_beat, key, first, temperatures, self.sweep_seconds
        )
        if least < to_beat:
            state["least"] = len(np.unique(colour)) if is_fewest else least
            state["colours"] = state["least"] if is_fewest else colours
        return spent, sweeps


@lean_kernel
def _compete(
    start: Indices,
    vertex: Indices,
    colour: Counts,
    best: Counts,
    clashes: Indices,
    colours: int,
    least: int,
    key: np.uint64,
    first: int,
    temperatures: Floats,
    sweep_seconds: float,
) -> tuple[int, int, int]:
    """clashes[p * colours + c] counts p's neighbours of colour c: its neuron's inhibition.

    A hot sweep takes ten times as long as a cold one. It uses up as many temperatures, or a time
    limit could not be planned.
    """
    total, one = 0, np.uint64(1)
    for p in range(len(colour)):
        for k in range(start[p], start[p + 1]):
            clashes[p * colours + colour[vertex[k]]] += 1
            total += vertex[k] < p and colour[vertex[k]] == colour[p]
    spent, sweeps = 0.0, 0
    while spent < len(temperatures):
        word, odds = split(key, first + int(spent)), math.exp(-0.5 / temperatures[int(spent)])
        seconds = _SWEEP + _GROUP * len(colour)
        for p in range(len(colour)):
            if total == 0 < least:
                break
            own, old = p * colours, colour[p]
            level, draw, chance = clashes[own + old], uniform(word, 2 * p), odds
            while draw < chance and level < start[p + 1] - start[p]:
                level, chance = level + 1, chance * odds
            rivals = np.uint64(0)
            for c in range(0, colours, LANES):
                passing = pack(above(splat(np.int32(level + 1)), load(clashes, own + c)))
                passing &= ~np.uint64(0) >> np.uint64(max(c + LANES - colours, 0))
                rivals |= passing ^ (one << np.uint64(old - c)) if 0 <= old - c < LANES else passing
            if not rivals:
                continue
            active, seconds = 0, seconds + _CONTEST_PER_COLOUR * colours
            for c in range(colours):
                active += clashes[np.uint64(own + c)] <= level
            new, place = -1, int(uniform(word, 2 * p + 1) * active)
            while place >= 0:
                new += 1
                place -= clashes[np.uint64(own + new)] <= level
            if new != old:
                colour[p], total = new, total + clashes[own + new] - clashes[own + old]
                seconds += _SYNAPSE * (start[p + 1] - start[p])
                for k in range(np.uint64(start[p]), np.uint64(start[p + 1])):
                    clashes[np.uint64(vertex[k] * colours + old)] -= 1
                    clashes[np.uint64(vertex[k] * colours + new)] += 1
        spent, sweeps = spent + max(seconds / sweep_seconds, 1.0), sweeps + 1
        if total < least:
            least = total
            for p in range(len(colour)):
                best[p] = colour[p]
            if total == 0:
                break
    return math.ceil(spent), sweeps, least
