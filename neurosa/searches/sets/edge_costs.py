"""A network that may break edges, whose synapses grow for as long as their edges stay broken.

A pair's inhibition is the sum of its synapses from ON pairs. The least inhibited OFF pair fires
ON, until two more are ON than in the best set. Then an end of a broken edge fires OFF. The rule is
that of NuMVC (Cai, Su, Luo and Sattar), and is for vertices of equal weight.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from neurosa.kernels.arrays import Indices
from neurosa.kernels.draws import split, uniform
from neurosa.kernels.jit import lean_kernel
from neurosa.searches.sets.pairs import Pairs, State

MOST_PAIRS = 2048
"""The synapses are a full matrix. A power of two, since a bid holds a place among so many."""
_MOST_COST = 2**15 - 1
_AGES = 1 << 14
"""Of equal bids, that of the pair which has been silent longest wins, up to this many spikes."""
_BARRED = 1 << 30
"""Added to the bid of a pair that may not fire ON."""

# The nominal nanoseconds that count as work.
_SPIKE_COST = 40
_PAIRS_PER_COST = 5

Costs = NDArray[np.int16]


class _Network(NamedTuple):
    costs: Costs
    on: State
    inhibition: Indices
    fired: Indices
    """When each pair last fired, counting spikes from the start of the next run."""
    members: Indices
    """The ON pairs."""
    broken: Indices
    """The ends of each broken edge, side by side."""


def unit_costs(pairs: Pairs) -> Costs:
    size = len(pairs.weight)
    costs = np.zeros((size, size), np.int16)
    costs[np.repeat(np.arange(size), np.diff(pairs.start)), pairs.neighbour] = 1
    return costs


class RisingCosts:
    """One network, from arrays that are left as they are. `best` is an independent set."""

    def __init__(self, pairs: Pairs, costs: Costs, on: State, best: State) -> None:
        self.costs, self.on, self.best = costs.copy(), on.copy(), best.copy()
        self._pairs, self.tests = pairs, 0
        size = len(pairs.weight)
        self._network = _Network(
            self.costs,
            self.on,
            costs[on[:size] != 0].sum(axis=0, dtype=np.int32),
            np.full(size, -_AGES, np.int32),
            np.empty(size, np.int32),
            np.empty(len(pairs.neighbour), np.int32),
        )

    def run(self, work: float, key: np.uint64) -> None:
        size = len(self._pairs.weight)
        spikes = int(work / (_SPIKE_COST + size / _PAIRS_PER_COST)) + 1
        _spike(self._network, self.best, int(np.count_nonzero(self.best)), spikes, key)
        fired = self._network.fired
        np.maximum(fired - spikes, -_AGES, out=fired)
        self.tests += spikes * size // 2


@lean_kernel
def _spike(network: _Network, best: State, record: int, spikes: int, key: np.uint64) -> None:
    costs, on, inhibition, fired, members, broken = network
    size, count, ends, last = len(costs), 0, 0, -1
    for p in range(size):
        if on[p]:
            for k in range(count):
                if costs[p, members[k]]:
                    broken[ends], broken[ends + 1] = p, members[k]
                    ends += 2
            members[count] = p
            count += 1
    for spike in range(spikes):
        draw = uniform(split(key, spike), 0)
        if not ends and count > record:
            record = count
            for q in range(size):
                best[q] = on[q]
        if count <= record + 1:
            turn, lowest = int(draw * MOST_PAIRS), _BARRED * _AGES * MOST_PAIRS
            for q in range(size):
                barred = (on[q] != 0) | (q == last)
                bid = np.int64(inhibition[q]) + _BARRED * barred
                bid = bid * _AGES + max(fired[q] - spike + _AGES - 1, 0)
                lowest = min(lowest, bid * MOST_PAIRS + (q ^ turn))
            if lowest >= _BARRED * _AGES * MOST_PAIRS:
                return
            p, sign = lowest % MOST_PAIRS ^ turn, 1
            for k in range(count):
                if costs[p, members[k]]:
                    broken[ends], broken[ends + 1] = p, members[k]
                    ends += 2
            members[count] = p
        else:
            k = int(draw * ends)
            p, q, sign = int(broken[k]), int(broken[k ^ 1]), -1
            lead = inhibition[q] - inhibition[p]
            more = lead > 0 or (lead == 0 and fired[q] < fired[p])
            if p == last or (more and q != last):
                p = q
            for k in range(count):
                if members[k] == p:
                    members[k] = members[count - 1]
            left = 0
            for k in range(0, ends, 2):
                a, b = broken[k], broken[k + 1]
                if a != p and b != p:
                    broken[left], broken[left + 1] = a, b
                    left += 2
                    if costs[a, b] < _MOST_COST:
                        costs[a, b] = costs[b, a] = costs[a, b] + 1
                        inhibition[a] += 1
                        inhibition[b] += 1
            ends = left
        on[p] ^= -1
        fired[p] = spike
        count, last = count + sign, p
        for q in range(size):
            inhibition[q] += sign * costs[p, q]
