"""Replays potentials from the spikes alone, and counts how often they saturate on a chip."""

import numpy as np

from neurosa.arbiters.base import Scan, group_of
from neurosa.backends.ledger import Ledger, adapt, fire, open_ledger, potential_of
from neurosa.kernels.arrays import Counts, Indices, Spins
from neurosa.kernels.draws import noise_draw, split
from neurosa.kernels.jit import lean_kernel
from neurosa.model.ising import IsingModel, Synapses


class Replay:
    """Follows the potentials of one replica on a chip that delivers every spike in time."""

    def __init__(self, model: IsingModel, scan: Scan, ceiling: float, key: np.uint64) -> None:
        self._model, self._scan, self._ceiling, self._key = model, scan, ceiling, key
        self._spikes: list[tuple[Counts, Indices]] = []
        self.saturations = 0

    def load(self, spins: Spins) -> None:
        self.ledger = open_ledger(self._model, spins)
        field = self.ledger.field
        self.saturations += int(np.count_nonzero(np.abs(field) > self._ceiling))
        field.clip(-self._ceiling, self._ceiling, out=field)
        self.advance(0, 0)  # compiles before the clock starts

    def hear(self, step: Counts, pair: Indices) -> None:
        self._spikes.append((step.astype(np.int64), pair.astype(np.int32)))

    def advance(self, first: int, last: int) -> None:
        """Go through these steps, whose spikes have all been heard."""
        heard = [(np.zeros(0, np.int64), np.zeros(0, np.int32)), *self._spikes]
        step, pair = map(np.concatenate, zip(*heard, strict=True))
        self._spikes.clear()
        synapses, scan = self._model.synapses, self._scan
        self.saturations += _replay(
            synapses, self.ledger, scan, self._key, self._ceiling, first, last, step, pair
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
        for p in pair[earlier : fired if ceiling < np.inf else earlier]:
            for q in synapses.neighbour[synapses.start[p] : synapses.start[p + 1]]:
                count += abs(ledger.field[q]) > ceiling
                ledger.field[q] = min(max(ledger.field[q], -ceiling), ceiling)
        adapt(ledger.sums, now, scan.steps_per_sweep)
    return count
