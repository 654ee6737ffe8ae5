"""The event loop under `sweep`, for a sparse model with no sums.

It keeps the pairs in the order of their colours, so a step reads its potentials in vectors. No two
pairs of a colour are neighbours, so their spikes are sent together, with no branch on a degree.
"""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from neurosa.arbiters import Sweep
from neurosa.arbiters.base import threshold_of
from neurosa.backends.ledger import Ledger, end_step
from neurosa.backends.numba.event_loop import SPIKES_AT_ONCE, EventLoop, Room, Rules
from neurosa.backends.numba.sieve import depth_of, is_sure, scale_at, sift
from neurosa.backends.numba.vector_draws import WIDTH, append_places, first_lanes
from neurosa.kernels.arrays import Counts, Floats, Indices, Spins
from neurosa.kernels.draws import split
from neurosa.kernels.jit import inline, lean_kernel
from neurosa.model.ising import Synapses
from neurosa.network import Network
from neurosa.spikes.recorder import Recorder

_BUNDLE = 4
"""Synapses are sent in bundles of this many. Larger ones would hold more padding."""
_SPARES = 256
"""Padding is spread over this many spare fields, so that no addition waits for the one before."""
_QUEUE = 1 << 10
"""The queue is sent when it holds this many bundles, so that it stays in the fastest cache."""
_SMALLEST_COLOUR = 8
_LARGEST_DEGREE = 100
"""With smaller colours or larger degrees, on average, a copy of the synapses gains little."""


class Bundles(NamedTuple):
    """The synapses of each slot, which is a place in `scan.members`, padded with zero weights."""

    start: Counts
    """The first bundle of each slot."""
    target: Indices
    weight: Floats


class Slots(NamedTuple):
    """A network's state by slot. The ledger has the spins too, but its fields are left behind."""

    spin: Spins
    field: Floats
    """Padding goes to the spare ones at the end."""
    queue: Indices
    """The bundles that wait to be sent, with the highest bit set for an OFF spike."""


_BUNDLES: WeakKeyDictionary[Network, Bundles] = WeakKeyDictionary()
"""The replicas of a network share its bundles."""


def suits(network: Network) -> bool:
    model = network.model
    return (
        type(network.arbiter) is Sweep
        and model.sums is None
        and model.size >= _SMALLEST_COLOUR * network.scan.steps_per_sweep
        and len(model.synapses.weight) <= min(_LARGEST_DEGREE * model.size, 2**30)
    )


def _bundles_of(network: Network) -> Bundles:
    if (bundles := _BUNDLES.get(network)) is None:
        synapses, members = network.model.synapses, network.scan.members
        start = np.append(0, np.cumsum(-(-np.diff(synapses.start)[members] // _BUNDLE)))
        length, slot = _BUNDLE * start[-1], np.empty_like(members)
        bundles = Bundles(start, np.empty(length, np.int32), np.empty(length))
        _fill(synapses, members, slot, bundles)
        _BUNDLES[network] = bundles
    return bundles


class ColourLoop(EventLoop):
    def __init__(self, network: Network, key: np.uint64, recorder: Recorder | None) -> None:
        super().__init__(network, key, recorder)
        self._bundles = _bundles_of(network)

    def load(self, spins: Spins) -> None:
        super().load(spins)
        members = self.network.scan.members
        field = np.append(self.ledger.field[members], np.zeros(_SPARES))
        room = _QUEUE + WIDTH + np.diff(self._bundles.start).max()
        self._slots = Slots(self.ledger.spins[members], field, np.empty(room, np.int32))

    def _steps(self, first_step: int, temperatures: Floats) -> tuple[int, int, int]:
        state = self._rules, self._bundles, self._slots, self.ledger
        return _run(*state, first_step, temperatures, self._room)


@lean_kernel
def _fill(synapses: Synapses, members: Indices, slot: Indices, bundles: Bundles) -> None:
    for k, p in enumerate(members):
        slot[p] = k
    for k, p in enumerate(members):
        at = _BUNDLE * bundles.start[k]
        for j in range(synapses.start[p], synapses.start[p + 1]):
            bundles.target[at], bundles.weight[at] = slot[synapses.neighbour[j]], synapses.weight[j]
            at += 1
        for spare in range(at, _BUNDLE * bundles.start[k + 1]):
            bundles.target[spare], bundles.weight[spare] = len(members) + spare % _SPARES, 0.0


@inline
def _send(bundles: Bundles, slots: Slots, queued: int) -> None:
    for k in range(queued):
        entry = np.int64(slots.queue[k])
        first = np.uint64(_BUNDLE * (entry & 2**31 - 1))
        # This is 2.0 with the entry's sign. A choice between two floats would become a branch.
        change = np.int64(entry & -(2**63) | 2**62).view(np.float64)
        for j in range(_BUNDLE):
            at = first + np.uint64(j)
            slots.field[np.uint32(bundles.target[at])] += change * bundles.weight[at]


@inline
def _fire(bundles: Bundles, slots: Slots, active: Indices, count: int, excess: float) -> float:
    """Flip the first `count` slots of `active`, and send their spikes. Returns the new `excess`."""
    queued = 0
    for k in range(count):
        slot = np.uint32(active[k])
        slots.spin[slot] = spin = -slots.spin[slot]
        excess += 2 * spin * slots.field[slot]
        first, length = (
            bundles.start[slot],
            bundles.start[slot + np.uint64(1)] - bundles.start[slot],
        )
        first |= spin & 2**31
        while length > WIDTH:
            queued = append_places(slots.queue, queued, first, first_lanes(WIDTH))
            first, length = first + WIDTH, length - WIDTH
        append_places(slots.queue, queued, first, first_lanes(WIDTH))
        queued += length
        if queued >= _QUEUE:
            _send(bundles, slots, queued)
            queued = 0
    _send(bundles, slots, queued)
    return excess


@inline
def _test(rules: Rules, slots: Slots, step: int, temperature: float) -> tuple[int, int]:
    """Returns the tests, and how many are active. Their slots are left in `sieve.close`."""
    scan, sieve, active = rules.scan, rules.sieve, 0
    word, colour = split(rules.key, step), step % scan.steps_per_sweep
    first, count = scan.bounds[colour], scan.bounds[colour + 1] - scan.bounds[colour]
    scale = scale_at(sieve, temperature)
    for k in range(count):
        slot = np.uint64(first + k)
        sieve.depth[k] = depth_of(slots.spin[slot] * slots.field[slot], scale)
    tests, close = sift(sieve, word, first, count)
    for k in range(close):
        place = np.uint32(sieve.close[k])
        slot = np.uint64(first + place)
        sieve.close[np.uint64(active)] = slot
        if is_sure(sieve, place):
            active += 1
        else:
            mu = threshold_of(scan.gate, rules.noise, temperature, word, scan.members[slot])
            active += slots.spin[slot] * slots.field[slot] > mu
    return tests, active


@inline
def _enter(
    rules: Rules, slots: Slots, ledger: Ledger, room: Room, step: int, earlier: int, count: int
) -> None:
    """Write a step's spikes to the ledger, and to the room after the `earlier` ones."""
    for k in range(count):
        slot, at = np.uint32(rules.sieve.close[k]), np.uint64(earlier + k)
        p, spin = np.uint32(rules.scan.members[slot]), slots.spin[slot]
        room.pair[at], room.polarity[at], ledger.spins[p] = p, spin, spin
    for k in range(count):
        room.step[np.uint64(earlier + k)] = step
    fired = ledger.fired[0]
    if fired + count <= len(ledger.spins):  # a longer journal is never read
        for k in range(count):
            ledger.journal[np.uint64(fired + k)] = room.pair[np.uint64(earlier + k)]
    ledger.fired[0] = fired + count


@lean_kernel
def _run(
    rules: Rules,
    bundles: Bundles,
    slots: Slots,
    ledger: Ledger,
    first_step: int,
    temperatures: Floats,
    room: Room,
) -> tuple[int, int, int]:
    """Run until the temperatures end or the room is full. Returns the steps, tests and spikes."""
    done = tests = spikes = 0
    while done < len(temperatures) and spikes < SPIKES_AT_ONCE:
        tested, active = _test(rules, slots, first_step + done, temperatures[done])
        ledger.excess[0] = _fire(bundles, slots, rules.sieve.close, active, ledger.excess[0])
        _enter(rules, slots, ledger, room, first_step + done, spikes, active)
        end_step(ledger)
        done, tests, spikes = done + 1, tests + tested, spikes + active
    return done, tests, spikes
