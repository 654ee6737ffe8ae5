"""A network laid out on the chips: where each cell lives, and where its spikes must go."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from neurosa.backends.manycore.chip import Chip
from neurosa.backends.manycore.mapping import cell_bytes, map_cells
from neurosa.backends.manycore.mesh import Mesh, Table
from neurosa.backends.manycore.wiring import CellGraph, wire
from neurosa.kernels.arrays import Counts, Floats, Indices
from neurosa.network import Network

ADDRESS = np.dtype([("pe", "i4"), ("x", "i4"), ("y", "i4"), ("first", "i4"), ("last", "i4")])
"""A PE, its tile, and the range of synapses on it that one cell's spike drives."""


class Routes(NamedTuple):
    home: Indices
    """Each cell's PE."""
    addresses: Table
    """First each PE's own, with no synapses, for the arbiter's packets. Then the cells'."""
    start: Counts
    """Cell c's addresses are start[c] : start[c + 1]. They are sorted by x and then y, so that
    each branch of a multicast is a range; but the cell's own PE comes last."""
    neighbour: Indices
    weight: Floats
    later: Counts
    """How many neurons come after each cell on its PE."""


class Layout(NamedTuple):
    mesh: Mesh
    routes: Routes
    pes: int
    """How many PEs hold cells. The next one is the orchestrator, if the arbiter needs one."""
    powered: int
    """With the orchestrator."""
    neurons: Counts
    """On each PE that holds cells."""
    fullest_bytes: int


_LAYOUTS: WeakKeyDictionary[Network, dict[Chip, Layout]] = WeakKeyDictionary()


def lay_out(chip: Chip, network: Network) -> Layout:
    """Made once for a network, and shared by its replicas."""
    known = _LAYOUTS.setdefault(network, {})
    if chip not in known:
        mesh, orchestrators = Mesh(chip), int(network.scan.drawn or network.scan.one_winner)
        wiring = wire(network.model)
        home = map_cells(chip, mesh, wiring, orchestrators)
        neurons = np.bincount(home, wiring.neurons).astype(np.int64)
        fullest = int(np.bincount(home, cell_bytes(chip, wiring)).max(initial=0))
        routes = _routes(wiring.with_resets() if chip.pipelined else wiring, home, mesh.pe_xy)
        pes = len(neurons)
        known[chip] = Layout(mesh, routes, pes, pes + orchestrators, neurons, fullest)
    return known[chip]


def _later(neurons: Counts, home: Indices) -> Counts:
    order, later = np.argsort(home, kind="stable"), np.empty_like(neurons)
    passed = np.cumsum(neurons[order])
    later[order] = passed[home[order].searchsorted(home[order], "right") - 1] - passed
    return later


def _routes(wiring: CellGraph, home: Indices, pe_xy: Counts) -> Routes:
    pes = len(pe_xy)
    rank = np.lexsort((pe_xy[:, 1], pe_xy[:, 0])).argsort()
    source, target = wiring.source, home[wiring.target]
    key = source * (pes + 1) + np.where(target == home[source], pes, rank[target])
    order = np.argsort(key, kind="stable")
    first = np.flatnonzero(np.diff(key[order], prepend=-1))

    addresses = np.zeros(pes + len(first), ADDRESS)
    addresses["pe"] = np.append(np.arange(pes), target[order[first]])
    addresses["x"], addresses["y"] = pe_xy[addresses["pe"]].T
    addresses["first"][pes:], addresses["last"][pes:] = first, np.append(first, len(key))[1:]
    start, later = pes + first.searchsorted(wiring.start), _later(wiring.neurons, home)
    return Routes(home, addresses, start, wiring.target[order], wiring.weight[order], later)
