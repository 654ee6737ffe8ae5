"""The engine that runs each replica of a sparse `sweep` network on its own."""

from functools import cached_property

import numpy as np

from neurosa.backends.engine import Block, Engine, Schedule
from neurosa.backends.numba.single import kernel
from neurosa.backends.numba.single.tiles import PIECE, Tiles, lay_out
from neurosa.backends.numba.thresholds import Tables, tested_share, wide_tables
from neurosa.kernels.arrays import Words
from neurosa.kernels.draws import network_key
from neurosa.kernels.lanes import aligned_zeros
from neurosa.network import Network

# Nanoseconds over a usual anneal, in which one test in ten fires. They size the epochs and choose
# the kernel, so changing one changes what a seed gives.
_PAIR = 0.3
_SYNAPSE = 0.1
_CACHED_PAIRS = 100_000
_SLOWING = 0.3
"""Beyond `_CACHED_PAIRS`, the cost of each pair grows as this power of the size."""


class SingleEngine(Engine):
    merges = False  # each replica is an island, so that each has a core

    def __init__(self, network: Network) -> None:
        self._network, self.model = network, network.model

    @cached_property
    def tiles(self) -> Tiles:
        """Made on first use, so that asking what a sweep would cost is free."""
        return lay_out(self._network)

    @property
    def sweep_seconds(self) -> float:
        beyond_cache = max(self.model.size / _CACHED_PAIRS, 1) ** _SLOWING
        return 1e-9 * (_PAIR * self.model.size + _SYNAPSE * self.model.synapse_count) * beyond_cache

    def block(self, seed: int, first_replica: int, replicas: int) -> "SingleBlock":
        return SingleBlock(self.tiles, self._network.scan.gate, network_key(seed, first_replica))

    def prepare(self) -> None:
        block = self.block(0, 0, 1)
        block.load(block.words())
        block.run(0, 0, np.zeros_like)


class SingleBlock(Block):
    """One replica."""

    def __init__(self, tiles: Tiles, gate: float, key: np.uint64) -> None:
        self._tiles, self._gate, self._key = tiles, gate, key
        field, down = (aligned_zeros(len(tiles.rest), kind) for kind in (tiles.rest.dtype, np.int8))
        field[:] = tiles.rest
        self._state = kernel.State(field, down, np.zeros(PIECE + kernel.SLACK, np.uint32))
        self._by_tilt: dict[float, Tables] = {}
        self.tilt(0.0)

    def tilt(self, exponent: float) -> None:
        if exponent not in self._by_tilt:
            tiles = self._tiles
            gain = tiles.strength**exponent
            self._by_tilt[exponent] = wide_tables(self._gate, gain, tiles.rest.dtype, tiles.limit)
        self._tables = self._by_tilt[exponent]

    def load(self, words: Words) -> None:
        state, before = self._state, self._state.down.copy()
        state.down[self._tiles.slot] = -(words.astype(np.int8) & 1)
        fired = np.flatnonzero(state.down != before).astype(np.uint32)
        queue = np.append(fired, np.zeros(kernel.SLACK, np.uint32))
        kernel.deliver(self._tiles.fanout, state._replace(queue=queue), np.uint64(len(fired)))

    def words(self) -> Words:
        return (-self._state.down.take(self._tiles.slot)).astype(np.uint64)

    def run(self, first: int, sweeps: int, schedule: Schedule) -> dict[str, float]:
        # Each sweep takes the temperature at its end, so that even a run of one sweep ends cold.
        position, tiles = np.arange(first + 1, first + sweeps + 1, dtype=np.float64), self._tiles
        arguments = tiles.pieces, tiles.fanout, self._state, self._tables, self._key, first
        spikes = kernel.run(*arguments, schedule(position) / tiles.unit)
        return {"updates": sweeps * len(tiles.slot) * tested_share(self._gate), "spikes": spikes}
