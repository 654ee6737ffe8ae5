"""Where the PEs and links are, and what things cost in ticks.

The chips stand in a rectangle, and their tiles form one mesh. A tick is the longest time that
divides a cycle of both clocks, so that all times are whole numbers.
"""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from neurosa.backends.manycore.chip import Chip
from neurosa.kernels.arrays import Counts

Table = Any
"""An array of records. Kernels read their fields as attributes."""

_MOVES = np.array([(-1, 0), (1, 0), (0, -1), (0, 1)])
"""The directions of a tile's links."""
_MOST_TICKS = 64
"""The faster clock's cycle has at most this many ticks. An odder ratio of clocks is rounded."""

LINK = np.dtype(
    [(name, "i8") for name in ("x", "y", "delay", "gap", "queue", "free_at", "packets")]
)
"""Link 4 (x + columns y) + direction, which ends at the tile in its `x` and `y`. A packet waits for
`free_at` of link `queue`, holds that for `gap`, and arrives `delay` after it set out."""


class Costs(NamedTuple):
    """In ticks."""

    update: int
    test: int
    spike: int
    send: int
    receive: int
    synapse: int


class Mesh:
    def __init__(self, chip: Chip) -> None:
        self._chip = chip
        down = max(k for k in range(1, math.isqrt(chip.chips) + 1) if chip.chips % k == 0)
        self._across = chip.chips // down
        self.columns, self.rows = self._across * chip.width, down * chip.height

        slow, fast = sorted((chip.pe_hertz, chip.mesh_hertz))
        self.hertz = fast * Fraction(fast / slow).limit_denominator(_MOST_TICKS).denominator
        self._mesh_cycle = round(self.hertz / chip.mesh_hertz)
        cycles = (getattr(chip, f"{name}_cycles") for name in Costs._fields)
        self.costs = Costs(*(round(self.hertz / chip.pe_hertz) * each for each in cycles))

        tiles = _snake(chip.width, chip.height)
        tiles = tiles[~np.isin(tiles @ (1, chip.width), chip._gaps)]
        corners = _snake(self._across, down) * (chip.width, chip.height)
        self.pe_xy = (corners[:, None] + tiles).reshape(-1, 2).repeat(chip.pes_per_tile, axis=0)

    def ticks(self, seconds: float) -> int:
        return max(1, round(seconds * self.hertz))

    def stretched(self, xy: Counts) -> Counts:
        """Coordinates in which the city-block distance is a route's ticks on an idle mesh."""
        chip = self._chip
        borders = xy // (chip.width, chip.height)
        cycles = (xy - borders) * np.array(chip._hop_cycles) + borders * chip.chip_hop_cycles
        return cycles * self._mesh_cycle

    def barrier(self, pes: int) -> int:
        """Ticks for word to reach the middle of the first `pes` PEs from all, and to come back."""
        chip, xy = self._chip, self.pe_xy[: max(pes, 1)]
        if chip.barrier_cycles is None:
            span = np.ptp(self.stretched(xy), axis=0).sum()
            return max(1, int(span) + self.costs.send + self.costs.receive)
        tiles = math.ceil(len(xy) / chip.pes_per_tile)
        cycles = [cycles for least, cycles in chip.barrier_cycles if least <= tiles][-1]
        borders = int(np.ptp(xy // (chip.width, chip.height), axis=0).sum())
        return max(1, (cycles + borders * chip.chip_hop_cycles) * self._mesh_cycle)

    def link_ends(self) -> tuple[Counts, Counts]:
        """Where each link starts and ends. Those at the rim lead out of the mesh."""
        y, x = np.divmod(np.arange(self.columns * self.rows), self.columns)
        start = np.column_stack((x, y)).repeat(len(_MOVES), axis=0)
        return start, start + np.tile(_MOVES, (len(x), 1))

    def links(self) -> Table:
        """Idle links. All that lead from one chip to the same neighbour share one queue."""
        chip, size = self._chip, (self._chip.width, self._chip.height)
        start, end = self.link_ends()
        leaves = (start // size != end // size).any(axis=1)
        links = np.zeros(len(start), LINK)
        hop_cycles = abs(end - start) @ chip._hop_cycles
        links["delay"] = np.where(leaves, chip.chip_hop_cycles, hop_cycles) * self._mesh_cycle
        links["gap"] = np.where(leaves, chip.chip_link_cycles, chip.link_cycles) * self._mesh_cycle
        links["x"], links["y"] = end.T
        links["queue"] = np.arange(len(links))
        crossing = np.flatnonzero(leaves)
        from_chip = (start[crossing] // size) @ (1, self._across)
        border = from_chip * len(_MOVES) + crossing % len(_MOVES)
        _, first, which = np.unique(border, return_index=True, return_inverse=True)
        links["queue"][crossing] = crossing[first][which]
        return links


def _snake(width: int, height: int) -> Counts:
    """The places of a grid row by row, every other row backwards, so that each adjoins the last."""
    y, x = np.divmod(np.arange(width * height), width)
    return np.column_stack((np.where(y % 2, width - 1 - x, x), y))
