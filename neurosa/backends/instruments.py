"""A chip's limits, and probes. A run with neither has None for them, and compiles none of this."""

import math
from typing import NamedTuple

import numpy as np

from neurosa.kernels.arrays import Counts, Floats, Indices, Spins
from neurosa.kernels.jit import inline
from neurosa.network import Limits, Network
from neurosa.spikes.recorder import Recorder

_READINGS_AT_ONCE = 1 << 16


class Instruments(NamedTuple):
    limits: Limits
    probe: Indices
    column: Indices
    """For each pair, its place in `probe`, or -1."""
    time: Counts
    """This and the rest have a row for each step of one call."""
    spin: Spins
    potential: Floats
    mu: Floats


def instruments_for(network: Network, recorder: Recorder | None) -> Instruments | None:
    size = network.model.size
    probe = np.zeros(0, np.int32) if recorder is None else recorder.probe
    if network.limits is None and not len(probe):
        return None
    column = np.full(size, -1, np.int32)
    column[probe] = np.arange(len(probe))
    shape = (_READINGS_AT_ONCE // (len(probe) + 1) + 1, len(probe))
    return Instruments(
        network.limits or Limits(math.inf, np.ones(size), np.zeros(size)),
        probe,
        column,
        np.empty(shape[0], np.int64),
        *(np.empty(shape, kind) for kind in (np.int8, np.float64, np.float64)),
    )


@inline
def saturate(limits: Limits, field: Floats) -> None:
    """Clip the pairs' fields, once the spikes of a step have been added to them."""
    if limits.ceiling < math.inf:
        for p in range(len(limits.factor)):
            field[p] = min(max(field[p], -limits.ceiling), limits.ceiling)


@inline
def saturated(instruments: Instruments | None, potential: float) -> float:
    if instruments is None:
        return potential
    return min(max(potential, -instruments.limits.ceiling), instruments.limits.ceiling)


@inline
def mismatched(instruments: Instruments | None, row: int, p: int, mu: float) -> float:
    """The threshold that pair p really has, which a probe on it reads."""
    if instruments is None:
        return mu
    mu = instruments.limits.factor[p] * mu + instruments.limits.offset[p]
    if instruments.column[p] >= 0:
        instruments.mu[row, instruments.column[p]] = mu
    return mu
