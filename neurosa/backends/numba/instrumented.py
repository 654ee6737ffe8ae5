"""The event loop for a network with probes or a chip's limits. Other runs never compile it."""

import math

import numpy as np

from neurosa.arbiters.base import group_of, threshold_of
from neurosa.backends.instruments import Instruments, mismatched, saturated
from neurosa.backends.ledger import Ledger, adapt, end_step, fire, potential_of
from neurosa.backends.numba.event_loop import SPIKES_AT_ONCE, EventLoop, Room, Rules
from neurosa.backends.numba.sieve import depth_of, scale_at, sift
from neurosa.kernels.arrays import Floats, Spins
from neurosa.kernels.draws import priority_draw, split
from neurosa.kernels.jit import inline, lean_kernel
from neurosa.model.ising import Synapses
from neurosa.network import Network
from neurosa.spikes.recorder import Recorder


class InstrumentedLoop(EventLoop):
    def __init__(
        self, network: Network, key: np.uint64, recorder: Recorder | None, instruments: Instruments
    ) -> None:
        super().__init__(network, key, recorder)
        self._instruments = instruments

    def load(self, spins: Spins) -> None:
        super().load(spins)
        ceiling = self._instruments.limits.ceiling
        self.ledger.field.clip(-ceiling, ceiling, out=self.ledger.field)
        self._steps(0, np.zeros(0))  # compiles before the clock starts

    def _steps(self, first_step: int, temperatures: Floats) -> tuple[int, int, int]:
        ahead = temperatures[: len(self._instruments.mu)]
        return _run(self._rules, self.ledger, first_step, ahead, self._room, self._instruments)

    def _record(self, recorder: Recorder, steps: int, spikes: int) -> None:
        super()._record(recorder, steps, spikes)
        if len((read := self._instruments).probe):
            recorder.add_probes(read.spin[:steps], read.potential[:steps], read.mu[:steps])


@lean_kernel
def _run(
    rules: Rules,
    ledger: Ledger,
    first_step: int,
    temperatures: Floats,
    room: Room,
    instruments: Instruments,
) -> tuple[int, int, int]:
    """Run until the temperatures end or the room is full. Returns the steps, tests and spikes."""
    scan, ceiling, done, tests, spikes = rules.scan, instruments.limits.ceiling, 0, 0, 0
    while done < len(temperatures) and spikes < SPIKES_AT_ONCE:
        for column, p in enumerate(instruments.probe):
            instruments.spin[done, column], instruments.mu[done, column] = ledger.spins[p], math.inf
            instruments.potential[done, column] = saturated(instruments, potential_of(ledger, p))
        step, earlier, highest = first_step + done, spikes, 0.0
        word = split(rules.key, step)
        group = group_of(scan, word, step)
        first, count = scan.bounds[group], scan.bounds[group + 1] - scan.bounds[group]
        _read_depths(rules, ledger, instruments, first, count, temperatures[done])
        tested, close = sift(rules.sieve, word, first, count)
        tests += tested
        for k in range(close):
            p = scan.members[first + rules.sieve.close[k]]
            mu = threshold_of(scan.gate, rules.noise, temperatures[done], word, p)
            mu = mismatched(instruments, done, p, mu)
            if saturated(instruments, potential_of(ledger, p)) <= mu:
                continue
            if not scan.one_winner:
                room.pair[spikes] = p
                spikes += 1
            elif priority_draw(word, p) > highest:
                highest, room.pair[earlier], spikes = priority_draw(word, p), p, earlier + 1
        for k in range(earlier, spikes):
            fire(rules.synapses, ledger, room.pair[k])
            room.step[k], room.polarity[k] = step, ledger.spins[room.pair[k]]
        if ceiling < math.inf:
            for k in range(earlier, spikes):
                _saturate(rules.synapses, ledger.field, room.pair[k], ceiling)
        end_step(ledger)
        adapt(ledger.sums, step, scan.steps_per_sweep)
        done += 1
    return done, tests, spikes


@inline
def _read_depths(
    rules: Rules,
    ledger: Ledger,
    instruments: Instruments,
    first: int,
    count: int,
    temperature: float,
) -> None:
    """A probed pair gets NaN, so that its threshold is always computed."""
    limits, scale = instruments.limits, scale_at(rules.sieve, temperature)
    for place in range(count):
        p = np.uint32(rules.scan.members[np.uint64(first + place)])
        felt = (saturated(instruments, potential_of(ledger, p)) - limits.offset[p]) / limits.factor[
            p
        ]
        rules.sieve.depth[place] = depth_of(felt if instruments.column[p] < 0 else math.nan, scale)


@inline
def _saturate(synapses: Synapses, field: Floats, p: int, ceiling: float) -> None:
    """Clip the potentials that a spike of pair p has reached."""
    for k in range(synapses.start[p], synapses.start[p + 1]):
        q = synapses.neighbour[k]
        field[q] = min(max(field[q], -ceiling), ceiling)
