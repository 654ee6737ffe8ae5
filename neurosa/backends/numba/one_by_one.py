"""The event loop where each step tests one pair, as under `random`.

Such a step costs less than computing its temperature does. So the kernel is told only two
temperatures between which a stretch of steps lies, and stops at the rare test that they leave open.
"""

from typing import NamedTuple

import numpy as np

from neurosa.annealers import Constant, Exponential, FowlerNordheim, Integrator, Reciprocal
from neurosa.annealers.noise import FROZEN, threshold
from neurosa.arbiters.base import Scan
from neurosa.backends.engine import Schedule
from neurosa.backends.ledger import Ledger, adapt, end_step, fire, potential_of
from neurosa.backends.numba.event_loop import SPIKES_AT_ONCE, STEPS_AHEAD, EventLoop, Room, Rules
from neurosa.backends.numba.sieve import ceiling_of, floor_of
from neurosa.backends.numba.vector_draws import uniform_of
from neurosa.kernels.arrays import Counts, Floats, Indices, Words
from neurosa.kernels.draws import split
from neurosa.kernels.jit import inline, lean_kernel
from neurosa.network import Network
from neurosa.spikes.recorder import Recorder

_MONOTONIC = (Constant, Exponential, FowlerNordheim, Integrator, Reciprocal)
"""Up to the quench, the temperature of these lies between any earlier and later one."""
_STRETCH_BITS = 5
"""A stretch has 32 steps: its two temperatures cost little, and seldom leave a test open."""
_WIDEST_STRETCH = 1.001
"""A stretch whose temperatures differ by a larger factor, as at the quench, is not bounded."""
_WOBBLE = 1 + 1e-9
"""Rounding, and the error of `Integrator`, take a temperature less far out of order than this."""
_EXACT_STEPS = 1 << 11
"""From an open test on, this many temperatures are computed. Fewer would cost about as much."""


class Bounds(NamedTuple):
    """Step s has a temperature from low[k] to high[k], where k is (s - origin) >> bits."""

    origin: int
    bits: int
    low: Floats
    high: Floats


class Ahead(NamedTuple):
    """For each of the next steps: its pair, the bits of its noise draw, and their `floor_of`."""

    pair: Indices
    draw: Words
    floor: Floats


def is_one_by_one(scan: Scan) -> bool:
    return bool((np.diff(scan.bounds) == 1).all())


class OneByOneLoop(EventLoop):
    def __init__(self, network: Network, key: np.uint64, recorder: Recorder | None) -> None:
        super().__init__(network, key, recorder)
        steps = STEPS_AHEAD
        self._ahead = Ahead(np.empty(steps, np.int32), np.empty(steps, np.uint64), np.empty(steps))
        if type(network.annealer) in _MONOTONIC:
            self.stride = 1 << _STRETCH_BITS

    def _steps(self, first_step: int, temperatures: Floats) -> tuple[int, int, int]:
        exact = Bounds(first_step, 0, temperatures, temperatures)
        return self._between(exact, first_step, first_step + len(temperatures))

    def _between(self, bounds: Bounds, first: int, last: int) -> tuple[int, int, int]:
        return _run(self._rules, self.ledger, bounds, first, last, self._ahead, self._room)

    def follow(self, first_step: int, last_step: int, schedule: Schedule) -> dict[str, float]:
        if self.stride == 1 or last_step - first_step <= _EXACT_STEPS:
            return super().follow(first_step, last_step, schedule)
        (bounds, gaps), step = _bounds(first_step, last_step, schedule), first_step
        counts = {"updates": 0.0, "spikes": 0.0}
        while step < last_step:
            gap = gaps[gaps.searchsorted(step - (1 << _STRETCH_BITS), "right")]
            steps, tests, spikes = self._between(bounds, step, min(int(gap), last_step))
            self._account(counts, steps, tests, spikes)
            step += steps
            if step < last_step and spikes < SPIKES_AT_ONCE:
                end = min(step + _EXACT_STEPS, last_step)
                for name, count in super().follow(step, end, schedule).items():
                    counts[name] += count
                step = end
        return counts


def _bounds(first_step: int, last_step: int, schedule: Schedule) -> tuple[Bounds, Counts]:
    """Also the first step of each stretch for which they do not hold, and then `last_step`."""
    starts = np.arange(first_step, last_step, 1 << _STRETCH_BITS)
    ends = schedule(np.append(starts, last_step - 1.0))
    low, high = np.minimum(ends[:-1], ends[1:]), np.maximum(ends[:-1], ends[1:])
    gaps = np.append(starts[high > _WIDEST_STRETCH * low], last_step)
    wobble = np.where(high == FROZEN, 1.0, _WOBBLE)
    return Bounds(first_step, _STRETCH_BITS, low / wobble, high * wobble), gaps


@inline
def _draw_ahead(rules: Rules, bounds: Bounds, first: int, steps: int, ahead: Ahead) -> None:
    """The loops are kept apart and simple, so that the compiler puts the draws in vectors."""
    members, hottest, offset = rules.scan.members, 0.0, first - bounds.origin
    for k in range(offset >> bounds.bits, ((offset + steps - 1) >> bounds.bits) + 1):
        hottest = max(hottest, bounds.high[np.uint64(k)])
    for k in range(steps):
        ahead.draw[k] = split(rules.key, first + k)
    if rules.scan.drawn:
        for k in range(steps):
            ahead.pair[k] = np.int32(uniform_of(split(ahead.draw[k], 0)) * len(members))
        for k in range(steps):
            ahead.pair[k] = members[np.uint32(ahead.pair[k])]
    else:
        for k in range(steps):
            ahead.pair[k] = members[np.uint64(first + k) % np.uint64(len(members))]
    for k in range(steps):
        ahead.draw[k] = split(ahead.draw[k], 2 * np.int64(np.uint32(ahead.pair[k])) + 1)
    for k in range(steps):
        ahead.floor[k] = floor_of(rules.sieve, ahead.draw[k], hottest)


@inline
def _verdicts(rules: Rules, bounds: Bounds, step: int, potential: float, draw: np.uint64) -> int:
    """At how many of the step's two bounds on the temperature the pair is active."""
    stretch, u = np.uint64((step - bounds.origin) >> bounds.bits), uniform_of(draw)
    low, high = bounds.low[stretch], bounds.high[stretch]
    if u >= rules.scan.gate:
        return 0
    ceiling = ceiling_of(rules.sieve, draw)
    if potential > max(low * ceiling, high * ceiling):
        return 2
    at_low = np.int64(potential > threshold(rules.noise, low, u / rules.scan.gate))
    if low == high:
        return 2 * int(at_low)
    return at_low + (potential > threshold(rules.noise, high, u / rules.scan.gate))


@inline
def _test_ahead(
    rules: Rules,
    ledger: Ledger,
    bounds: Bounds,
    steps: tuple[int, int],
    ahead: Ahead,
    room: Room,
    spikes: int,
) -> tuple[int, int]:
    """Run the steps that were drawn: a first and a count. Returns how many ran, and `spikes`."""
    for k in range(steps[1]):
        p, step = np.uint32(ahead.pair[k]), steps[0] + k
        potential = potential_of(ledger, p)
        if potential >= ahead.floor[k]:
            verdicts = _verdicts(rules, bounds, step, potential, ahead.draw[k])
            if verdicts == 1:
                return k, spikes
            if verdicts:
                fire(rules.synapses, ledger, p)
                end_step(ledger)
                at = np.uint64(spikes)
                room.step[at], room.pair[at], room.polarity[at] = step, p, ledger.spins[p]
                spikes += 1
        adapt(ledger.sums, step, rules.scan.steps_per_sweep)
    return steps[1], spikes


@lean_kernel
def _run(
    rules: Rules, ledger: Ledger, bounds: Bounds, first: int, last: int, ahead: Ahead, room: Room
) -> tuple[int, int, int]:
    """Run until `last`, an open test, or a full room. Returns the steps, tests and spikes."""
    step, skipped, spikes = first, 0, 0
    while step < last and spikes < SPIKES_AT_ONCE:
        drawn = min(STEPS_AHEAD, last - step)
        _draw_ahead(rules, bounds, step, drawn, ahead)
        ran, spikes = _test_ahead(rules, ledger, bounds, (step, drawn), ahead, room, spikes)
        if rules.scan.gate < 1:
            for k in range(ran):
                skipped += uniform_of(ahead.draw[k]) >= rules.scan.gate
        step += ran
        if ran < drawn:
            break
    return step - first, step - first - skipped, spikes
