"""Counts how often a chip's potentials saturate. It needs only the spikes, and so no backend."""

import numpy as np

from neurosa.arbiters.base import Scan, group_of
from neurosa.backends.ledger import Ledger, adapt, fire, open_ledger, potential_of
from neurosa.kernels.arrays import Counts, Indices, Spins
from neurosa.kernels.draws import noise_draw, split
from neurosa.kernels.jit import lean_kernel
from neurosa.model.ising import Synapses
from neurosa.network import Network


class Saturations:
    """Follows the potentials of one replica on a chip that delivers every spike in time."""

    def __init__(self, chip: Network, ceiling: float, key: np.uint64) -> None:
        self._chip, self._ceiling, self._key = chip, ceiling, key
        self._spikes: list[tuple[Counts, Indices]] = []
        self.count = 0

    def load(self, spins: Spins) -> None:
        self._ledger = open_ledger(self._chip.model, spins)
        field = self._ledger.field
        self.count += int(np.count_nonzero(np.abs(field) > self._ceiling))
        field.clip(-self._ceiling, self._ceiling, out=field)
        self.replay(0, 0)  # compiles before the clock starts

    def hear(self, step: Counts, pair: Indices) -> None:
        self._spikes.append((step.copy(), pair.copy()))

    def replay(self, first: int, last: int) -> None:
        """Go through these steps, whose spikes have all been heard."""
        heard = [(np.zeros(0, np.int64), np.zeros(0, np.int32)), *self._spikes]
        step, pair = map(np.concatenate, zip(*heard, strict=True))
        self._spikes.clear()
        synapses, scan = self._chip.model.synapses, self._chip.scan
        self.count += _replay(
            synapses, self._ledger, scan, self._key, self._ceiling, first, last, step, pair
        )


@lean_kernel
def _replay(
    synapses: Synapses,
    ledger: Ledger,
    scan: Scan,
    key: np.uint64,
    ceiling: float,
    first: int,
    last: int,
    step: Counts,
    pair: Indices,
) -> int:
    """A field is clipped after each step's spikes, and what sums add to it when it is tested."""
    count = fired = 0
    for now in range(first, last):
        word, earlier = split(key, now), fired
        if ledger.sums is not None:
            group = group_of(scan, word, now)
            for p in scan.members[scan.bounds[group] : scan.bounds[group + 1]]:
                count += abs(potential_of(ledger, p)) > ceiling and noise_draw(word, p) < scan.gate
        while fired < len(step) and step[fired] == now:
            fire(synapses, ledger, pair[fired])
            fired += 1
        for p in pair[earlier:fired]:
            for q in synapses.neighbour[synapses.start[p] : synapses.start[p + 1]]:
                count += abs(ledger.field[q]) > ceiling
                ledger.field[q] = min(max(ledger.field[q], -ceiling), ceiling)
        adapt(ledger.sums, now, scan.steps_per_sweep)
    return count
