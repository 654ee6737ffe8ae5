"""One network, step by step: tests read the potentials, and only spikes change them."""

import math
from typing import NamedTuple

import numpy as np

from neurosa._arrays import Counts, Floats, Indices, Spins
from neurosa._draws import priority_draw, split
from neurosa._jit import lean_kernel
from neurosa.annealers.noise import Noise
from neurosa.arbiters.base import Rota, group_of, threshold_of
from neurosa.backends.base import Simulation
from neurosa.backends.ledger import Ledger, end_step, fire
from neurosa.ising import Synapses
from neurosa.network import Network
from neurosa.spikes.recorder import Recorder

_SPIKES_AT_ONCE = 1 << 15


class Spikes(NamedTuple):
    """Room for the spikes of one call."""

    step: Counts
    pair: Indices
    polarity: Spins


def sweep_seconds(network: Network) -> float:
    rota, model = network.rota, network.model
    members = rota.steps_per_sweep * model.size / (len(rota.bounds) - 1)
    nanoseconds = 8 * rota.steps_per_sweep + (2 + 8 * rota.gate) * members
    return 1e-9 * (nanoseconds + 0.1 * len(model.synapses.weight))


class EventLoop(Simulation):
    def __init__(self, network: Network, key: np.uint64, recorder: Recorder | None) -> None:
        super().__init__(network, key, recorder)
        room = _SPIKES_AT_ONCE + network.model.size
        self._spikes = Spikes(
            np.empty(room, np.int64), np.empty(room, np.int32), np.empty(room, np.int8)
        )

    def advance(self, first_step: int, temperatures: Floats) -> dict[str, float]:
        network, counts = self.network, {"updates": 0.0, "spikes": 0.0}
        wiring = network.model.synapses, network.rota, network.annealer._noise
        while len(temperatures):
            steps, tests, spikes = _advance(
                *wiring, self.ledger, self.key, first_step, temperatures, self._spikes
            )
            if self.recorder is not None:
                step, pair, polarity = self._spikes
                self.recorder.add(step[:spikes], pair[:spikes], polarity[:spikes])
            first_step, temperatures = first_step + steps, temperatures[steps:]
            counts["updates"] += tests
            counts["spikes"] += spikes
        return counts


@lean_kernel
def _advance(
    synapses: Synapses,
    rota: Rota,
    noise: Noise,
    ledger: Ledger,
    key: np.uint64,
    first_step: int,
    temperatures: Floats,
    out: Spikes,
) -> tuple[int, int, int]:
    """Run until the temperatures end or `out` is full. Returns the steps, tests and spikes."""
    steps = tests = spikes = 0
    while steps < len(temperatures) and spikes < _SPIKES_AT_ONCE:
        step, earlier, highest = first_step + steps, spikes, 0.0
        word = split(key, step)
        group = group_of(rota, word, step)
        for k in range(np.uint64(rota.bounds[group]), np.uint64(rota.bounds[group + 1])):
            p = np.uint32(rota.members[k])
            mu = threshold_of(rota.gate, noise, temperatures[steps], word, p)
            tests += mu < math.inf
            if ledger.spins[p] * ledger.field[p] > mu:
                if not rota.one_winner:
                    out.pair[spikes] = p
                    spikes += 1
                elif priority_draw(word, p) > highest:
                    highest, out.pair[earlier], spikes = priority_draw(word, p), p, earlier + 1
        if spikes > earlier:
            for k in range(earlier, spikes):
                fire(synapses, ledger, out.pair[k])
                out.step[k], out.polarity[k] = step, ledger.spins[out.pair[k]]
            end_step(ledger)
        steps += 1
    return steps, tests, spikes
