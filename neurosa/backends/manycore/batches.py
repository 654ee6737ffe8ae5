"""The kernel for a waiting chip with no orchestrator, sums or multicast. It times steps in batches.

There every step begins on an idle machine, and no spike depends on the time. So the spikes of many
steps are decided first. Their packets then cross the mesh together, each step's on a copy of the
links and PEs of its own, as if all steps had begun at once. Many packets then move at each tick and
none waits on the last one's result, which is what makes the host fast. The steps' lengths are added
up afterwards. Every time and counter is exactly what the kernel in steps.py gives.
"""

from typing import NamedTuple

import numpy as np

from neurosa.arbiters.base import group_of
from neurosa.backends.instruments import Instruments
from neurosa.backends.manycore.chip import Chip
from neurosa.backends.manycore.decisions import Pairs, Scratch, decide, read, sitting_out
from neurosa.backends.manycore.machine import Machine
from neurosa.backends.manycore.mesh import Table
from neurosa.backends.manycore.routers import is_lost
from neurosa.backends.manycore.steps import Timer
from neurosa.backends.manycore.traffic import Traffic, carry, enter, idle_traffic
from neurosa.kernels.arrays import Counts, Floats
from neurosa.kernels.draws import split
from neurosa.kernels.jit import inline, lean_kernel
from neurosa.network import Network

_MOST_STEPS = 32
"""With this many steps in a batch, several packets move at most ticks; more are no faster."""
_MOST_QUEUES = 1 << 16
"""The copies of the links and PEs have at most this many queues, to stay in the host's cache."""
_ENOUGH_PACKETS = 1 << 12
"""A batch takes no further step once it has this many packets, for the same reason."""

_SHARE = np.dtype([("pe", "u4"), ("pairs", "u4")])
_HALF = 32
"""A packet's cargo has its PE's place in `free_at` in so many low bits, and then its synapses."""


class Batch(NamedTuple):
    traffic: Traffic
    free_at: Counts
    """For each step, when each of its PEs is free, and then each of its tiles' exits."""
    queues: int
    """How many of those a step has."""
    begins: Counts
    """When each step really begins."""
    shares: Table
    """Group by group, the PEs that hold its pairs, and how many each holds."""
    first_share: Counts
    is_faithful: bool
    """Whether the PEs' fields are always the true ones. The machine then shares the ledger's."""


def suits(chip: Chip, network: Network) -> bool:
    has_orchestrator = network.scan.drawn or network.scan.one_winner
    is_plain = network.model.sums is None and not chip.multicast and not has_orchestrator
    return is_plain and chip._starts_idle


def empty_batch(machine: Machine, network: Network) -> Batch:
    scan, is_faithful = network.scan, not machine.rules.loss and network.limits is None
    most, pes = _ENOUGH_PACKETS + len(machine.routes.addresses), len(machine.pes)
    traffic = idle_traffic(machine.links, machine.rules.columns, most)
    queues = pes + len(traffic.exits)
    steps = min(max(_MOST_QUEUES // queues, 1), _MOST_STEPS)
    starts = pes * np.arange(len(scan.bounds))
    seats = starts[:-1].repeat(np.diff(scan.bounds)) + machine.routes.home[scan.members]
    seats, pairs = np.unique(seats, return_counts=True)
    shares = np.empty(len(seats), _SHARE)
    shares["pe"], shares["pairs"] = seats % pes, pairs
    free_at, begins = np.zeros(steps * queues, np.int64), np.zeros(steps, np.int64)
    return Batch(traffic, free_at, queues, begins, shares, seats.searchsorted(starts), is_faithful)


@lean_kernel
def advance(
    machine: Machine,
    pairs: Pairs,
    scratch: Scratch,
    timer: Timer,
    first_step: int,
    temperatures: Floats,
    restate: bool,
    instruments: Instruments | None,
    batch: Batch,
) -> tuple[int, int]:
    """As `steps.advance`, but it never runs out of room. With `restate` it begins no step."""
    log, spins = scratch.log, pairs.ledger.spins
    steps = spikes = 0
    while restate or (steps < len(temperatures) and spikes + len(spins) <= len(log)):
        first, logged, e = steps, spikes, 0
        for p in range(len(spins) * restate):
            e = _emit(machine, batch, 0, e, p, spins[p], False)
        while not restate and steps < len(temperatures) and spikes + len(spins) <= len(log):
            if steps - first == len(batch.begins) or e >= _ENOUGH_PACKETS:
                break
            if instruments is not None:
                read(machine, pairs, instruments, None, steps)
            step, heat, earlier = first_step + steps, temperatures[steps], spikes
            spikes = decide(machine, pairs, scratch, instruments, None, steps, step, heat, earlier)
            copy = (steps - first) * batch.queues
            _test(machine, pairs, batch, copy, step)
            for k in range(earlier, spikes):
                e = _emit(machine, batch, copy, e, log[k].pair, 2 * log[k].polarity, True)
            steps += 1
        _deliver(machine, batch, e)
        _add_up(machine, batch, steps - first + restate, -timer.slack, restate)
        if restate:
            break
        for k in range(logged, spikes):
            log[k].time = batch.begins[log[k].step - first_step - first]
        if instruments is not None:
            for row in range(first, steps):
                instruments.time[row] = batch.begins[row - first]
    return steps, spikes


@inline
def _work(machine: Machine, batch: Batch, copy: int, pe: int, now: int, ticks: int) -> int:
    """Queue work on one step's copy of a PE, and say when it will be done."""
    queue = np.uint32(copy + pe)
    batch.free_at[queue] = done = max(batch.free_at[queue], now) + ticks
    machine.pes[np.uint32(pe)].busy += ticks
    return done


@inline
def _test(machine: Machine, pairs: Pairs, batch: Batch, copy: int, step: int) -> None:
    """Give the PEs the work of updating their neurons, and of the tests that they have made."""
    costs, now = machine.rules.costs, machine.tally[0].due
    if costs.update:
        for k in range(len(machine.neurons)):
            _work(machine, batch, copy, k, now, machine.neurons[k] * costs.update)
    word = split(pairs.key, step)
    group = group_of(pairs.scan, word, step)
    for k in range(np.uint64(batch.first_share[group]), np.uint64(batch.first_share[group + 1])):
        _work(machine, batch, copy, batch.shares[k].pe, now, batch.shares[k].pairs * costs.test)
    for k in range(np.uint64(sitting_out(pairs, word, group))):
        _work(machine, batch, copy, machine.routes.home[pairs.sieve.close[k]], now, -costs.test)


@inline
def _emit(
    machine: Machine, batch: Batch, copy: int, e: int, p: int, change: float, fires: bool
) -> int:
    """Send a pair's spike, or only its spin, in packets from e on. Returns the next spare one."""
    routes, rules, tally = machine.routes, machine.rules, machine.tally[0]
    pe, first, last = routes.home[p], routes.start[p], routes.start[p + 1]
    if first == last and not fires:
        return e
    here, costs, sent = routes.addresses[pe], rules.costs, e
    leaves = _work(machine, batch, copy, pe, tally.due, costs.spike * fires)
    if first == last:
        return e
    if rules.inbox and fires:  # it leaves as the core's walk passes its neuron
        leaves -= routes.later[p] * costs.update
    own, kept = routes.addresses[last - 1], routes.addresses[first].first
    loops = not rules.inbox and own.pe == pe
    last -= loops
    for k in range(np.uint64(first), np.uint64(last)):
        address = routes.addresses[k]
        leaves += costs.send
        if is_lost(rules, rules.loss, tally.packets + np.int64(k) - first + 1):
            _integrate(machine, kept, address.first, change)
            kept = address.last
            continue
        inbox, synapses = np.uint32(address.pe + rules.inbox), address.last - address.first
        cargo = (synapses << _HALF) + copy + np.int64(inbox)
        enter(batch.traffic, e, leaves, here, address, copy + len(machine.pes), cargo)
        machine.pes[inbox].busy += costs.receive + costs.synapse * synapses
        e += 1
    if fires and batch.is_faithful:
        tally.synaptic_events += own.last - kept
    else:
        _integrate(machine, kept, own.last, change)
    ticks = (last - first) * costs.send + loops * (own.last - own.first) * costs.synapse
    _work(machine, batch, copy, pe, tally.due, ticks)
    tally.packets += last - first
    tally.dropped_packets += last - first - (e - sent)
    tally.delivered_packets += e - sent
    tally.arrivals += e - sent
    return e


@inline
def _integrate(machine: Machine, first: int, last: int, change: float) -> None:
    """Add a spike through these synapses. The weights are on a grid, so order does not matter."""
    routes = machine.routes
    for k in range(np.uint64(first), np.uint64(last)):
        machine.field[np.uint32(routes.neighbour[k])] += change * routes.weight[k]
    machine.tally[0].synaptic_events += last - first


@inline
def _deliver(machine: Machine, batch: Batch, count: int) -> None:
    """Carry the packets across the mesh, and have their PEs work through them."""
    costs, tally = machine.rules.costs, machine.tally[0]
    born, total, longest = tally.due, 0, 0
    first = carry(batch.traffic, batch.free_at, count, born)
    for k in range(np.uint64(first), np.uint64(first + count)):
        arrival = batch.traffic.packets[k]
        queue, synapses = np.uint32(arrival.cargo), arrival.cargo >> _HALF
        begins = np.maximum(batch.free_at[queue], arrival.time - batch.traffic.usual)
        batch.free_at[queue] = done = begins + costs.receive + costs.synapse * synapses
        total, longest = total + done - born, max(longest, done - born)
    tally.total_latency += total
    tally.max_latency = max(tally.max_latency, longest)


@inline
def _add_up(machine: Machine, batch: Batch, steps: int, barrier: int, restate: bool) -> None:
    """Put the steps end to end. What is left in `free_at` is then all in the past."""
    tally = machine.tally[0]
    if restate and not len(machine.routes.weight):
        return  # nothing was sent, so there is nothing to wait for
    now = tally.due
    for step in range(steps):
        ends = now
        for k in range(len(machine.pes)):
            ends = max(ends, batch.free_at[np.uint32(step * batch.queues + k)])
        batch.begins[step] = tally.due
        tally.due += ends - now + barrier
    tally.barriers += steps * barrier
