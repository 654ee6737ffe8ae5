"""The locality-aware mapping: cut the graph into parts, and seat talkative parts side by side."""

from collections.abc import Callable, Iterator
from functools import partial
from types import ModuleType

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from neurosa.backends.manycore.wiring import CellGraph
from neurosa.kernels.arrays import Counts, Indices

_ROUNDS = 8
"""The search for swaps passes over the parts this often. Further passes find next to nothing."""

Halver = Callable[[csr_array, Counts, float], tuple[Counts, int]]
"""From a graph, its vertices' sizes and the first side's share: an order, and where to cut it."""


def partition(
    wiring: CellGraph, sizes: Counts, places: Counts, seed: int
) -> tuple[Counts, Counts, Counts]:
    """Halve the graph and the PEs together, until each part has one PE.

    Returns the cells part by part, the parts' bounds in that order, and each part's PE.
    """
    halve = _halver(seed)

    def split(graph: csr_array, cells: Counts, pes: Counts) -> Iterator[tuple[Counts, int]]:
        if len(pes) == 1:
            yield cells, pes[0]
            return
        longer_side = np.ptp(places[pes], axis=0).argmax()
        pes, half = pes[np.argsort(places[pes, longer_side], kind="stable")], len(pes) // 2
        order, cut = halve(graph, sizes[cells], half / len(pes))
        cut = min(max(cut, half), len(cells) - (len(pes) - half))  # a cell for every PE
        for side, its_pes in (order[:cut], pes[:half]), (order[cut:], pes[half:]):
            yield from split(graph[side][:, side], cells[side], its_pes)

    parts, seats = zip(
        *split(wiring.graph, np.arange(wiring.size), np.arange(len(places))), strict=True
    )
    return np.concatenate(parts), np.cumsum([0, *map(len, parts)]), np.array(seats)


def _halver(seed: int) -> Halver:
    try:
        import pymetis
    except ImportError:
        return _halve_by_search
    return partial(_halve_by_metis, pymetis, seed)


def _halve_by_search(graph: csr_array, sizes: Counts, share: float) -> tuple[Counts, int]:
    """Cut across a breadth-first search that starts from the rim of the graph."""
    order = reverse_cuthill_mckee(graph, symmetric_mode=True).astype(np.int64)
    return order, int(np.cumsum(sizes[order]).searchsorted(share * sizes.sum(), "right"))


def _halve_by_metis(
    pymetis: ModuleType, seed: int, graph: csr_array, sizes: Counts, share: float
) -> tuple[Counts, int]:
    if not graph.nnz:
        return _halve_by_search(graph, sizes, share)
    _, sides = pymetis.part_graph(
        2,
        pymetis.CSRAdjacency(graph.indptr.astype(np.int64), graph.indices.astype(np.int64)),
        vweights=sizes,
        tpwgts=[share, 1 - share],
        recursive=True,
        options=pymetis.Options(seed=seed),
    )
    return np.argsort(sides, kind="stable"), len(sizes) - int(np.sum(sides))


def place(wiring: CellGraph, part: Indices, places: Counts, seats: Counts) -> Counts:
    """Swap the seats of parts for as long as that shortens the synapses between them."""
    source, target = part.repeat(np.diff(wiring.start)), part[wiring.target]
    apart, parts = source != target, len(seats)
    traffic = csr_array(
        (np.ones(apart.sum(), np.int64), (source[apart], target[apart])), shape=(parts, parts)
    )
    axes, seats = [_Axis(traffic, places[seats, k]) for k in range(2)], seats.copy()
    for _ in range(_ROUNDS):
        settled = True
        for one in range(parts):
            change = axes[0].swap_costs(one) + axes[1].swap_costs(one)
            if change[other := int(change.argmin())] < 0:
                seats[[one, other]], settled = seats[[other, one]], False
                for axis in axes:
                    axis.swap(one, other)
        if settled:
            break
    return seats


class _Axis:
    """The length of all synapses along one axis, as parts change seats."""

    def __init__(self, traffic: csr_array, coordinates: Counts) -> None:
        lines, self._line = np.unique(coordinates, return_inverse=True)
        self._traffic, self._distance = traffic, abs(lines[:, None] - lines)
        self._length = traffic @ self._distance[self._line]
        """Of a part's synapses, were it to sit on each line."""

    def swap_costs(self, one: int) -> Counts:
        """What the length gains if this part swaps with each other."""
        line, length = self._line, self._length
        now = length[np.arange(len(line)), line]
        costs = length[one, line] - now[one] + length[:, line[one]] - now
        partners, synapses = self._partners(one)
        costs[partners] += 2 * synapses * self._distance[line[one], line[partners]]
        return costs

    def swap(self, one: int, other: int) -> None:
        for part, line in (one, self._line[other]), (other, self._line[one]):
            partners, synapses = self._partners(part)
            moved = self._distance[line] - self._distance[self._line[part]]
            self._length[partners] += synapses[:, None] * moved
            self._line[part] = line

    def _partners(self, part: int) -> tuple[Indices, Counts]:
        row = slice(*self._traffic.indptr[part : part + 2])
        return self._traffic.indices[row], self._traffic.data[row]
