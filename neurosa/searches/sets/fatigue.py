"""The evicting network with pairs that tire, so that it visits every vertex about equally often.

A burst begins with one pair ON. Of the pairs whose spike would lose nothing, the least tired fires;
those that would gain go first, and a pair may fire for no gain only once. When none is left, the
ON pairs tire. The rule is that of DLS-MC (Pullan and Hoos).
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from neurosa.kernels.arrays import Indices, Words
from neurosa.kernels.draws import split, uniform
from neurosa.kernels.jit import lean_kernel
from neurosa.kernels.lanes import LANES, above, load, pack, splat, store
from neurosa.searches.sets.pairs import (
    Pairs,
    State,
    all_off,
    fire,
    next_word,
    potentials,
    weight_of,
)

_LOAD = 0.9
"""All pairs recover by one each time that the fatigue given out reaches this share of them."""
_NO_BID = 1 << 62

# The nominal nanoseconds that count as work.
_BLOCK_COST = 6
_BID_COST = 4


class Fatigue:
    """One network, from arrays that are left as they are."""

    def __init__(self, pairs: Pairs, fatigue: Indices | None, best: State) -> None:
        self._pairs, self.best, self.tests = pairs, best.copy(), 0
        self._resting = potentials(pairs, all_off(pairs))
        self.fatigue = np.zeros(len(self.best), np.int32) if fatigue is None else fatigue.copy()

    def run(self, work: float, key: np.uint64) -> None:
        pairs = self._pairs
        arrays = all_off(pairs), self._resting.copy(), np.empty(pairs.rows.shape[1], np.uint64)
        record = weight_of(pairs, self.best)
        steps = _bursts(
            pairs, self._resting, *arrays, self.fatigue, self.best, record, int(work), key
        )
        self.tests += steps * len(pairs.weight)


@lean_kernel
def _bursts(
    pairs: Pairs,
    resting: Indices,
    on: State,
    potential: Indices,
    fresh: Words,
    fatigue: Indices,
    best: State,
    record: int,
    work: int,
    key: np.uint64,
) -> int:
    """`fresh` has a bit for each pair that has not fired in this burst. Returns the steps."""
    steps = spent = given = 0
    size = len(pairs.weight)
    source = int(uniform(key, 0) * size)
    while spent < work:
        for block in range(len(fresh)):
            fresh[block] = ~np.uint64(0)
            store(on, LANES * block, splat(np.int8(0)))
            store(potential, LANES * block, load(resting, LANES * block))
        word, now, count, level = split(key, steps + 1), 0, 0, 0
        p = source if pairs.weight[source] else -1
        while True:
            if p >= 0:
                count += potential[p] > 0
                level = 0 if potential[p] > 0 else level + 1
                now, source = now + potential[p], p
                fresh[p // LANES] &= ~(np.uint64(1) << np.uint64(p % LANES))
                spent += fire(pairs, on, potential, p)
            lowest = _NO_BID
            for floor in (0, -1):
                for block in range(len(fresh)):
                    able = pack(above(load(potential, LANES * block), splat(np.int32(floor))))
                    able &= fresh[block] | np.uint64(-1 - floor)
                    while able:
                        q = LANES * block + int(np.int64(trailing_zeros(able)))
                        able &= able - np.uint64(1)
                        word = next_word(word)
                        chance = int(np.int64(word >> np.uint64(54)))
                        lowest = min(lowest, (int(fatigue[q]) << 10 | chance) << 24 | q)
                        spent += _BID_COST
                if lowest < _NO_BID or level >= count:  # by then it has left its plateau's start
                    break
            steps += 1
            spent += _BLOCK_COST * len(fresh)
            if lowest == _NO_BID:
                break
            p = lowest & 0xFFFFFF
        if now > record:
            record = now
            for first in range(0, len(on), LANES):
                store(best, first, load(on, first))
        for q in range(size):
            fatigue[q] -= on[q]
            given -= on[q]
        if given >= _LOAD * size:
            given -= int(_LOAD * size)
            for q in range(size):
                fatigue[q] = max(fatigue[q] - 1, 0)
    return steps
