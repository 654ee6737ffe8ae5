"""One network in continuous time, from spike to spike.

Each pair has a whole-number bound on its firing rate, kept in a tree of sums. Candidates arrive at
the total rate, fall on a pair in proportion to its bound, and fire with the ratio of the true rate
to the bound (thinning, after Lewis and Shedler). So the law is exact for every kind of noise, and
the bounds need renewing only when the temperature has moved by a few per cent.

Whole numbers make the tree a function of the state alone, however that state was reached.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from neurosa.annealers.noise import FROZEN, Noise, threshold
from neurosa.backends.base import Simulation
from neurosa.backends.ledger import Ledger, SumState, adapt, end_step, fire, potential_of
from neurosa.kernels.arrays import Counts, Floats, Indices, Spins
from neurosa.kernels.draws import split, uniform
from neurosa.kernels.jit import inline, lean_kernel
from neurosa.model.ising import Synapses
from neurosa.network import Network
from neurosa.spikes import SpikeTrain
from neurosa.spikes.recorder import Recorder
from neurosa.spikes.train import STEP_SECONDS

_CERTAIN = 1 << 32
"""The bound of a pair that passes every test. Sums of bounds stay within 63 bits."""
_RUNGS_PER_T = 6
"""Potentials share a bound if they are on one rung."""
_RUNGS = 128
"""The lowest has a rate below 1e-9."""
_BANDS_PER_OCTAVE = 16
"""Temperatures share their bounds if they are in one band."""
_FAN_BITS = 4
_FAN = 1 << _FAN_BITS
_SPIKES_AT_ONCE = 1 << 14


class Rates(NamedTuple):
    ladder: Counts
    """The bound for each rung."""
    sums: Counts
    """The tree, level after level: the pairs' bounds, then the sums of each 16, up to one total."""
    levels: Counts
    """Where each level starts."""


class Room(NamedTuple):
    """For the spikes of one call."""

    pair: Indices
    polarity: Spins
    time: Floats


class Place(NamedTuple):
    """Where a call stops, and the next goes on."""

    sweep: int
    elapsed: float = 0.0
    draws: int = 0
    """Of that sweep."""


def sweep_seconds(network: Network) -> float:
    """For an anneal, in which about one pair in twenty fires in a sweep."""
    model = network.model
    nanoseconds = 30 + 8 * model.size + 0.5 * len(model.synapses.weight)
    if (sums := model.sums) is not None:
        renewals = (np.diff(sums.start) ** 2.0).sum() / 20 + model.size
        nanoseconds += renewals * (8 + 3 * len(sums.pair) / max(model.size, 1))
    return 1e-9 * nanoseconds


class _StepPerSpike(Recorder):
    """Makes each spike a step of its own, so that the order of steps is the order of time."""

    def __init__(self, recorder: Recorder) -> None:
        self._recorder, self._steps = recorder, 0

    def add_spikes(self, pair: Indices, polarity: Spins, time: Floats) -> None:
        self._recorder.add(np.arange(self._steps, self._steps + len(pair)), pair, polarity, time)
        self._steps += len(pair)

    def train(
        self, initial: Spins, final: Spins, steps: int, duration: float | None
    ) -> SpikeTrain | None:
        return self._recorder.train(initial, final, self._steps, steps * STEP_SECONDS)


class PoissonLoop(Simulation):
    recorder: _StepPerSpike | None

    def __init__(self, network: Network, key: np.uint64, recorder: Recorder | None) -> None:
        super().__init__(network, key, None if recorder is None else _StepPerSpike(recorder))
        levels, nodes = [0], max(network.model.size, 2)
        while nodes > 1:
            nodes = -(-nodes // _FAN)
            levels.append(levels[-1] + nodes * _FAN)
        sums = np.zeros(levels[-1] + 1, np.int64)
        self._rates = Rates(np.zeros(_RUNGS, np.int64), sums, np.array(levels, np.int64))
        room = _SPIKES_AT_ONCE
        self._room = Room(np.empty(room, np.int32), np.empty(room, np.int8), np.empty(room))
        self._noise = network.annealer._noise

    def load(self, spins: Spins) -> None:
        super().load(spins)
        self._band = (0.0, 0.0)

    def advance(self, first_step: int, temperatures: Floats) -> dict[str, float]:
        place, spikes = Place(first_step), 0
        state = self.network.model.synapses, self._noise, self.ledger, self._rates, self._room
        while len(rest := temperatures[place.sweep - first_step :]):
            if not self._band[0] < rest[0] <= self._band[1]:
                self._band = _band_of(float(rest[0]))
                _renew(self._noise, self.ledger, self._rates, self._band[1])
            fired, place = _jump(*state, self.key, place, rest, self._band)
            if self.recorder is not None:
                pair, polarity, time = self._room
                self.recorder.add_spikes(pair[:fired], polarity[:fired], time[:fired])
            spikes += fired
        return {"updates": spikes, "spikes": spikes}


def _band_of(temperature: float) -> tuple[float, float]:
    """The floor, excluded, and the ceiling of the band that holds this temperature."""
    if temperature <= FROZEN:
        return -math.inf, FROZEN
    band = math.floor(math.log2(temperature) * _BANDS_PER_OCTAVE) - 1
    while (ceiling := 2 ** ((band + 1) / _BANDS_PER_OCTAVE)) < temperature:
        band += 1
    return 2 ** (band / _BANDS_PER_OCTAVE), ceiling


@inline
def _bound(rates: Rates, ledger: Ledger, p: Any, scale: float) -> int:
    depth = -scale * potential_of(ledger, p)
    return rates.ladder[np.uint32(min(max(depth, 0.0), _RUNGS - 1.0))]


@lean_kernel
def _renew(noise: Noise, ledger: Ledger, rates: Rates, ceiling: float) -> None:
    """Bound every rate for temperatures up to `ceiling`. Below zero, cooling only lowers a rate."""
    ladder, sums, levels = rates
    ladder[0] = _CERTAIN
    for rung in range(1, _RUNGS):
        passes, fails = 0, ladder[rung - 1]
        while fails - passes > 1 + (fails >> 8):  # a threshold rises with its draw
            middle = (passes + fails) // 2
            if threshold(noise, ceiling, middle / _CERTAIN) < -rung * ceiling / _RUNGS_PER_T:
                passes = middle
            else:
                fails = middle
        ladder[rung] = fails
    for p in range(len(ledger.spins)):
        sums[p] = _bound(rates, ledger, p, _RUNGS_PER_T / ceiling)
    for level in range(1, len(levels)):
        for node in range((levels[level] - levels[level - 1]) // _FAN):
            total = 0
            for child in range(_FAN):
                total += sums[np.uint64(levels[level - 1] + node * _FAN + child)]
            sums[levels[level] + node] = total


@inline
def _update(rates: Rates, ledger: Ledger, p: Any, scale: float) -> None:
    change, node = _bound(rates, ledger, p, scale) - rates.sums[p], np.int64(p)
    for level in range(len(rates.levels)):
        rates.sums[np.uint64(rates.levels[level] + node)] += change
        node >>= _FAN_BITS


@inline
def _update_sums(
    state: SumState | None, rates: Rates, ledger: Ledger, p: Any, scale: float
) -> None:
    """Renew the bounds of the pairs that share a sum with p."""
    if state is None:
        return
    sums, fan = state.neurons.sums, state.neurons.fan
    for k in range(fan.start[p], fan.start[np.int64(p) + 1]):
        for other in range(sums.start[fan.sum[k]], sums.start[fan.sum[k] + 1]):
            _update(rates, ledger, np.uint32(sums.pair[other]), scale)


@inline
def _end_sweep(state: SumState | None, rates: Rates, ledger: Ledger, scale: float) -> None:
    if state is None:
        return
    adapt(state, 0, 1)
    for p in range(len(ledger.spins)):
        _update(rates, ledger, np.uint32(p), scale)


@inline
def _find(rates: Rates, target: int) -> int:
    """The pair at which the running sum of the bounds passes `target`. No branch depends on it."""
    node = 0
    for level in range(len(rates.levels) - 2, -1, -1):
        first, running, passed, skipped = rates.levels[level] + node * _FAN, 0, 0, 0
        for child in range(_FAN - 1):
            bound = rates.sums[np.uint64(first + child)]
            running += bound
            before = (running - target - 1) >> 63  # all ones until the sum passes the target
            passed -= before
            skipped += bound & before
        node, target = node * _FAN + passed, target - skipped
    return node


@lean_kernel
def _jump(
    synapses: Synapses,
    noise: Noise,
    ledger: Ledger,
    rates: Rates,
    room: Room,
    key: np.uint64,
    place: Place,
    temperatures: Floats,
    band: tuple[float, float],
) -> tuple[int, Place]:
    """Run until the temperatures end or leave the band, or the room is full."""
    sweep, elapsed, draws = place
    spikes, scale = 0, _RUNGS_PER_T / band[1]
    while sweep - place.sweep < len(temperatures) and spikes < _SPIKES_AT_ONCE:
        temperature, word = temperatures[sweep - place.sweep], split(key, sweep)
        if not band[0] < temperature <= band[1]:
            break
        total = rates.sums[rates.levels[-1]]
        elapsed -= math.log(uniform(word, draws)) * _CERTAIN / total
        if elapsed >= 1:  # waits have no memory, so the next sweep can start afresh
            sweep, elapsed, draws = sweep + 1, 0.0, 0
            _end_sweep(ledger.sums, rates, ledger, scale)
            continue
        p = np.uint32(_find(rates, min(int(uniform(word, draws + 1) * total), total - 1)))
        u = uniform(word, draws + 2) * (rates.sums[p] / _CERTAIN)
        draws += 3
        if potential_of(ledger, p) > threshold(noise, temperature, u):
            fire(synapses, ledger, p)
            end_step(ledger)
            _update(rates, ledger, p, scale)
            for k in range(np.uint64(synapses.start[p]), np.uint64(synapses.start[p + 1])):
                _update(rates, ledger, np.uint32(synapses.neighbour[k]), scale)
            _update_sums(ledger.sums, rates, ledger, p, scale)
            room.pair[spikes], room.polarity[spikes] = p, ledger.spins[p]
            room.time[spikes] = (sweep + elapsed) * STEP_SECONDS
            spikes += 1
    return spikes, Place(sweep, elapsed, draws)
