"""Every pair's potential, rebuilt from a run's spikes.

A sum's weight adapts and a chip's potential saturates, so neither follows from the spins alone.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from neurosa.arbiters.base import Scan
from neurosa.backends.ledger import Ledger, potential_of
from neurosa.backends.saturation import Replay
from neurosa.kernels.arrays import Counts, Floats
from neurosa.kernels.jit import lean_kernel
from neurosa.network import Network
from neurosa.spikes import SpikeTrain


def potentials(
    network: Network, train: SpikeTrain, steps: Counts, steps_per_sweep: int
) -> Iterator[Floats]:
    """The live potentials as each of these ascending steps begins."""
    ceiling = math.inf if network.limits is None else network.limits.ceiling
    no_tests = Scan(np.zeros(0, np.int32), np.zeros(2, np.int64), steps_per_sweep)
    replay = Replay(network.model, no_tests, ceiling, np.uint64(0))
    replay.load(train.initial)
    for first, last in itertools.pairwise([0, *steps.tolist()]):
        part, live = slice(*train.step.searchsorted([first, last])), np.empty(len(train.initial))
        replay.hear(train.step[part], train.pair[part])
        replay.advance(first, last)
        _read(replay.ledger, live)
        yield live.clip(-ceiling, ceiling)


@lean_kernel
def _read(ledger: Ledger, live: Floats) -> None:
    for p in range(len(live)):
        live[p] = potential_of(ledger, p)
