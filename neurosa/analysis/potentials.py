"""Every pair's potential, rebuilt from a run's spikes.

A sum's weight adapts and a chip's potential saturates, so neither follows from the spins alone.
"""

import math
from collections.abc import Iterator

import numpy as np

from neurosa.backends.ledger import Ledger, adapt, fire, open_ledger, potential_of
from neurosa.kernels.arrays import Counts, Floats, Indices
from neurosa.kernels.jit import lean_kernel
from neurosa.model.ising import Synapses
from neurosa.network import Network
from neurosa.spikes import SpikeTrain


def potentials(
    network: Network, train: SpikeTrain, steps: Counts, steps_per_sweep: int
) -> Iterator[Floats]:
    """The live potentials as each of these ascending steps begins."""
    train._check_whole()
    ledger, done = open_ledger(network.model, train.initial), 0
    ceiling = math.inf if network.limits is None else network.limits.ceiling
    ledger.field.clip(-ceiling, ceiling, out=ledger.field)
    for step in steps.tolist():
        part, live = slice(*train.step.searchsorted([done, step])), np.empty(len(train.initial))
        spikes = train.step[part], train.pair[part]
        _replay(network.model.synapses, ledger, *spikes, done, step, steps_per_sweep, ceiling, live)
        done = step
        yield live.clip(-ceiling, ceiling)


@lean_kernel
def _replay(
    synapses: Synapses,
    ledger: Ledger,
    step: Counts,
    pair: Indices,
    first: int,
    last: int,
    steps_per_sweep: int,
    ceiling: float,
    live: Floats,
) -> None:
    """Fire the spikes of the steps from `first` up to `last`, and then read all potentials."""
    fired = 0
    for now in range(first, last):
        earlier = fired
        while fired < len(step) and step[fired] == now:
            fire(synapses, ledger, pair[fired])
            fired += 1
        if ceiling < math.inf:
            for spike in range(earlier, fired):
                for k in range(synapses.start[pair[spike]], synapses.start[pair[spike] + 1]):
                    q = synapses.neighbour[k]
                    ledger.field[q] = min(max(ledger.field[q], -ceiling), ceiling)
        adapt(ledger.sums, now, steps_per_sweep)
    for p in range(len(live)):
        live[p] = potential_of(ledger, p)
