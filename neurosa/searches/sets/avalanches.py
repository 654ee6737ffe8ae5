"""Reheats one neighbourhood at a time: a forced spike, and the avalanche that it sets off.

Only the neighbours of evicted pairs are tested, the one of highest noisy potential fires, and no
pair fires ON twice or after its eviction. Then the avalanche is undone back to its heaviest state,
or wholly if even that is below a noisy threshold. The idea is Kernighan and Lin's.
"""

from typing import NamedTuple

import numpy as np

from neurosa.kernels.arrays import Counts, Indices
from neurosa.kernels.draws import split, uniform
from neurosa.kernels.jit import inline, lean_kernel
from neurosa.searches.sets.pairs import RESET, SPAN, Pairs, State, next_word, potentials

_SHORTEST, _LONGEST = 12, 128
"""Each avalanche draws the most ON spikes that it may have from this range, evenly in logs."""
_DEPTHS = 1.0, 2.6
"""An avalanche ends when it has lost a number of local weights that is drawn from this range."""
_NOISE = 0.3
"""The range of the noise on a potential, in local weights."""

# The nominal nanoseconds that count as work.
_START_COST = 40
_SPIKE_COST = 20
_SYNAPSE_COST = 1
_TEST_COST = 1


class _Scratch(NamedTuple):
    roused: Indices
    """The pairs that may fire next."""
    seen: Counts
    """For each pair, the last avalanche that roused it or in which it fired."""
    fired: Indices


class Avalanches:
    """One network, from a state that is left as it is."""

    def __init__(self, pairs: Pairs, on: State, turn: int) -> None:
        """`turn` counts the pairs that have had theirs: each starts an avalanche in order."""
        self.pairs, self.on, self._potential = pairs, on.copy(), potentials(pairs, on)
        size = len(on)
        self._scratch = _Scratch(
            np.empty(size + 1, np.int32), np.full(size, -1), np.empty(2 * size, np.int32)
        )
        self.turn, self.tests = turn, 0

    def run(self, temperature: float, work: float, key: np.uint64) -> int:
        """The temperature is in local weights. Returns the work done."""
        self.turn, tests, spent = _avalanches(
            self.pairs,
            self.on,
            self._potential,
            self._scratch,
            temperature,
            self.turn,
            int(work),
            key,
        )
        self.tests += tests
        return spent


@inline
def _send(pairs: Pairs, potential: Indices, p: int, amount: int) -> int:
    start, neighbour, _, _ = pairs
    for k in range(np.uint64(start[p]), np.uint64(start[p + 1])):
        potential[np.uint32(neighbour[k])] += amount
    return _SPIKE_COST + _SYNAPSE_COST * (start[p + 1] - start[p])


@lean_kernel
def _avalanches(
    pairs: Pairs,
    on: State,
    potential: Indices,
    scratch: _Scratch,
    temperature: float,
    turn: int,
    work: int,
    key: np.uint64,
) -> tuple[int, int, int]:
    start, neighbour, _, weight = pairs
    roused, seen, fired = scratch
    tests = spent = 0
    while spent < work:
        turn += 1
        spent += 2
        p = source = turn % len(weight)
        if potential[p] < -SPAN:
            continue
        word = split(key, turn)
        longest = int(_SHORTEST * (_LONGEST / _SHORTEST) ** uniform(word, 0))
        waiting = spikes = kept = gain = top = depth = noise = 0
        seen[p] = turn
        for step in range(longest):
            gain += potential[p]
            for k in range(np.uint64(start[p]), np.uint64(start[p + 1])):
                q = np.uint32(neighbour[k])
                potential[q] -= weight[p] + RESET * (step == 0)  # the source is held ON
                if on[q]:
                    on[q], seen[q], fired[spikes] = 0, turn, q
                    potential[q] += RESET
                    spikes += 1
                    spent += _SPIKE_COST + 2 * _SYNAPSE_COST * (start[q + 1] - start[q])
                    for m in range(np.uint64(start[q]), np.uint64(start[q + 1])):
                        r = np.uint32(neighbour[m])
                        potential[r] += weight[q]
                        roused[waiting] = r
                        waiting += seen[r] != turn
                        seen[r] = turn
            on[p], fired[spikes] = -1, p
            potential[p] -= RESET
            spikes += 1
            spent += _SPIKE_COST + _SYNAPSE_COST * (start[p + 1] - start[p]) + _TEST_COST * waiting
            if step == 0:
                local = (2 * weight[p] - gain) / spikes  # the mean weight of those that fired
                depth = int(local * (_DEPTHS[0] + (_DEPTHS[1] - _DEPTHS[0]) * uniform(word, 1)))
                noise = int(local * _NOISE)
                top = int(local * temperature * np.log(uniform(word, 2)))
            if gain >= top:
                top, kept = gain, spikes
            # The arbiter. A bid holds the noisy potential above the pair's place in the list.
            highest = np.int64(-2 * RESET) << 32
            for k in range(waiting):
                word = next_word(word)
                jitter = np.int64(word >> np.uint64(48)) * noise >> 16
                highest = max(highest, (potential[np.uint32(roused[k])] + jitter) << 32 | k)
            tests += waiting
            if highest >> 32 < -SPAN:
                break
            k = int(highest & 0xFFFFFFFF)
            waiting -= 1
            p, roused[k] = int(roused[k]), roused[waiting]
            if potential[p] <= 0 and (top > 0 or gain + potential[p] < min(top, 0) - depth):
                break
        spent += _START_COST + _send(pairs, potential, source, RESET)
        for k in range(spikes - 1, kept - 1, -1):
            q = np.uint32(fired[k])
            sign = 1 if on[q] else -1
            on[q] ^= -1
            potential[q] += sign * RESET
            spent += _send(pairs, potential, np.int64(q), sign * weight[q])
    return turn, tests, spent
