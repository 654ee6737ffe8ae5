"""Lays a network out for bit lanes.

Pairs are put in *slots*, colour by colour, and within a colour by their total weight. A *run* of
slots shares one circuit. After the last slot come one that stays clear and one that stays set.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from neurosa.backends.numba.bits.circuits import GROUP, LOOPED_DIGITS, SCORED_GROUP, UNROLLED
from neurosa.backends.numba.bits.logic import BYTES
from neurosa.backends.numba.bits.noise import TESTS_PER_DRAW
from neurosa.backends.numba.fixed_point import FixedPoint
from neurosa.kernels.arrays import Counts
from neurosa.kernels.jit import lean_kernel
from neurosa.model.ising import Synapses
from neurosa.network import Network

Numbers = NDArray[np.uint32]
_INVERTED = 0xFFFFFFFF


class BitWiring(NamedTuple):
    unit: float
    pair: Counts
    """The pair in each slot."""
    total: Numbers
    """Each slot's total weight, in units."""
    runs: Counts
    """The first slot of each run, and then the number of slots."""
    circuit: Counts
    """For each run."""
    source: Numbers
    """For each input, the byte at which its spins begin."""
    sign: Numbers | None
    """For each input, all bits set if it is inverted. None if no synapse is negative."""
    scored: Numbers
    """A row for each unit of each coupling and bias: the bytes of its two pairs, and its sign."""


def wire(network: Network, fixed: FixedPoint) -> BitWiring:
    size, scan = network.model.size, network.scan
    colour = np.empty(size, np.int64)
    colour[scan.members] = np.repeat(np.arange(len(scan.bounds) - 1), np.diff(scan.bounds))
    pair = np.argsort(colour << 32 | fixed.bound, kind="stable")
    slot, total = np.empty(size, np.int64), fixed.bound[pair]
    slot[pair] = np.arange(size)
    looped = UNROLLED + 1 + np.searchsorted(2 ** np.array(LOOPED_DIGITS), total, side="right")
    circuit = np.where(total <= UNROLLED, total, looped)
    begins = np.diff(circuit, prepend=-1) != 0
    begins[::TESTS_PER_DRAW] = True
    runs = np.flatnonzero(begins)

    start = np.append(0, np.cumsum(np.where(total <= UNROLLED, total, total | GROUP - 1)))
    source, sign = np.empty(start[-1], np.uint32), np.zeros(start[-1], np.uint32)
    scored = np.zeros((total.sum() + SCORED_GROUP, 3), np.uint32)
    count = _fill(network.model.synapses, fixed, slot, start, source, sign, scored)
    return BitWiring(
        float(fixed.unit),
        pair,
        total.astype(np.uint32),
        np.append(runs, size),
        circuit[runs],
        source,
        sign if sign.any() else None,
        scored[: count + SCORED_GROUP - count % SCORED_GROUP].copy(),
    )


def cost_digits(total: Any) -> Counts:
    """How many rungs of the ladder the circuit for each total weight may read."""
    looped = np.array(LOOPED_DIGITS)
    digits = looped[np.searchsorted(2**looped, total, side="right")]
    return np.where(total <= UNROLLED, np.frexp(np.maximum(total, 3) - 1)[1], digits)


@lean_kernel
def _fill(
    synapses: Synapses,
    fixed: FixedPoint,
    slot: Counts,
    start: Counts,
    source: Numbers,
    sign: Numbers,
    scored: Numbers,
) -> int:
    """Returns how many rows of `scored` it has filled."""
    size, row = len(slot), 0
    for p in range(size):
        at, bias = start[slot[p]], np.int64(fixed.rest[p])
        for k in range(synapses.start[p], synapses.start[p + 1]):
            q, units = synapses.neighbour[k], fixed.weight[k] // 2
            bias, inverted = bias - units, _INVERTED * (units < 0)
            for _ in range(abs(units)):
                source[at], sign[at], at = slot[q] * BYTES, inverted, at + 1
                if q < p:
                    scored[row, 0], scored[row, 1], scored[row, 2] = p * BYTES, q * BYTES, inverted
                    row += 1
        for _ in range(abs(bias)):
            source[at], at = (size + (bias < 0)) * BYTES, at + 1
            scored[row, 0], scored[row, 1] = p * BYTES, size * BYTES
            scored[row, 2], row = _INVERTED * (bias < 0), row + 1
        end = start[slot[p] + 1]
        for k in range(at, end):
            source[k] = (size + k % 2) * BYTES
        if (end - at) % 2:
            source[at] = slot[p] * BYTES
    return row
