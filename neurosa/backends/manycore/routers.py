"""How a packet crosses the mesh. Every link serves in order of arrival."""

import numpy as np

from neurosa.backends.manycore.agenda import NONE, push, release, take
from neurosa.backends.manycore.machine import SPIKE, Machine, Rules, work
from neurosa.backends.manycore.mesh import Table
from neurosa.kernels.draws import uniform
from neurosa.kernels.jit import inline


@inline
def send(machine: Machine, e: int, pe: int, now: int, loss: float, ahead: int) -> bool:
    """Have a PE put a packet on the mesh, `ahead` of the last so many ticks of its work.

    Returns False if the packet is lost.
    """
    event, tally = machine.agenda.events[np.uint32(e)], machine.tally[0]
    leaves = work(machine.pes[pe], tally, now, machine.rules.costs.send) - ahead
    tally.packets += 1
    tally.arbiter_packets += event.kind != SPIKE
    if is_lost(machine.rules, loss, tally.packets):
        tally.dropped_packets += 1
        release(machine.agenda, e)
        return False
    addresses = machine.routes.addresses
    event.x, event.y = addresses[np.uint32(pe)].x, addresses[np.uint32(pe)].y
    event.link = link_towards(machine.rules, event, addresses[np.uint32(event.first)])
    push(machine.agenda, e, leaves)
    return True


@inline
def is_lost(rules: Rules, loss: float, number: int) -> bool:
    """Whether the packet with this number, counted from the start of the run, is lost."""
    return loss > 0 and uniform(rules.loss_key, number) < loss


@inline
def link_towards(rules: Rules, packet: Table, address: Table) -> int:
    """X first, then Y; NONE on the address's tile. A branch here could not be predicted."""
    dx, dy = address.x - packet.x, address.y - packet.y
    direction = (dx > 0) + (dx == 0) * (2 + (dy > 0))
    return (4 * (packet.x + rules.columns * packet.y) + direction) | -((dx | dy) == 0)


@inline
def fork(machine: Machine, packet: Table) -> None:
    """Leave to a copy of a multicast those of its addresses that lie another way."""
    for k in range(packet.first + 1, packet.last):
        link = link_towards(machine.rules, packet, machine.routes.addresses[k])
        if link != packet.link or link == NONE:
            e = take(machine.agenda)
            machine.agenda.events[e] = packet
            copy = machine.agenda.events[e]
            copy.first, copy.link, packet.last = k, link, k
            push(machine.agenda, e, packet.time)
            return


@inline
def hop(machine: Machine, e: int) -> None:
    packet, tally = machine.agenda.events[np.uint32(e)], machine.tally[0]
    link = machine.links[np.uint32(packet.link)]
    queue = machine.links[np.uint32(link.queue)]
    leaves = max(packet.time, queue.free_at)
    arrives, queue.free_at = leaves + link.delay, leaves + link.gap
    link.packets += 1
    packet.x, packet.y = link.x, link.y
    address = machine.routes.addresses[np.uint32(packet.first)]
    packet.link = link_towards(machine.rules, packet, address)
    tally.busy_until = max(tally.busy_until, arrives)
    push(machine.agenda, e, arrives)
