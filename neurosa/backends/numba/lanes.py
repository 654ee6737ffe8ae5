"""The engine that runs replicas of the `sweep` network in blocks of 64 vector lanes."""

from functools import cached_property
from typing import Any

import numpy as np

from neurosa.backends.engine import Block, Engine, Schedule
from neurosa.backends.numba import lane_kernels, masks
from neurosa.backends.numba.fixed_point import largest_field
from neurosa.backends.numba.layout import AHEAD, NARROW_FIELD, Layout, lay_out
from neurosa.backends.numba.thresholds import Tables, make_tables, tested_share
from neurosa.kernels.arrays import Floats, Words
from neurosa.kernels.draws import network_key
from neurosa.kernels.lanes import LANES, aligned_zeros
from neurosa.model.ising import IsingModel
from neurosa.network import Network

# Nanoseconds for 64 lanes, measured with AVX-512. They size the epochs and the default budget, so
# changing one changes what a seed gives.
_SWEEP = 100
_SLOT = 3
_BUNDLED_SYNAPSE = 0.5
_ROW_SYNAPSE_BYTE = 0.5
_SCATTERED_SYNAPSE_BYTE = 1.2
_WATCHED_SYNAPSE = 2

_STRENGTHS = 1 / 3, 256
"""The range over which a tilt tells pairs apart; each level costs a table."""
_CACHED_SLOTS = 16_000
_SLOWING = 0.15
"""Beyond `_CACHED_SLOTS`, the cost of each pair grows as this power of the size."""
_FETCHED_SLOTS = 1_500_000
"""Beyond so many slots a pair's cost grows with the size, until all spins come from main memory."""
_LARGE_SCORING = 3
"""A large network's sweeps gain more from packing than its scoring, which is so made rarer."""
_WATCHED = 128
"""Up to this size, lanes keep the best state that they pass through. Under a strong penalty a small
problem visits its optimum while hot, but freezes into any valid state."""
_PAIRS_PER_SWEEP_UNWATCHED = 32
"""For each so many pairs, one more sweep passes between the looks for a best state."""
_DENSE = 32
"""Below this mean degree, keeping the fields never pays."""

_prepared: set[tuple[Any, bool, bool]] = set()
"""The kinds of layout whose kernels this process has."""


def rough_sweep_seconds(model: IsingModel, heaviest: float) -> float:
    """`sweep_seconds` without a layout, for a model whose heaviest weight is so many units."""
    field = model.synapse_count / model.size * (1 + heaviest) / 2
    width = 1 if field <= NARROW_FIELD else 2 if field <= largest_field(np.int16) else 4
    return 1e-9 * (_SLOT * model.size + _ROW_SYNAPSE_BYTE * width * model.synapse_count)


def relative_strength(total: Any) -> Floats:
    """Each pair's total weight, as a multiple of the median pair's."""
    median = np.median(total[total > 0]) if total.any() else 1.0
    return (total / median).clip(*_STRENGTHS)


class LaneEngine(Engine):
    width = LANES
    call_seconds = 2e-4

    def __init__(self, network: Network, kind: Any = None) -> None:
        """Given a `kind` of integer that its fields fit, it needs only the kernel for that."""
        self.model, self.gate = network.model, network.scan.gate
        self.layout: Layout = lay_out(network, np.int16 if kind is None else kind)
        self.degree = np.diff(self.model.synapses.start)
        size = self.model.size
        self.period = 1 + size // _PAIRS_PER_SWEEP_UNWATCHED if size <= _WATCHED else 0
        is_dense = bool(self.degree.sum() > _DENSE * size)
        self.may_scatter = is_dense and not self.period and kind is None

    @cached_property
    def sweep_seconds(self) -> float:
        layout = self.layout
        edges, rows, bundles, screen = layout.edges, layout.rows, layout.bundles, layout.screen
        in_rows = int(np.diff(rows.start[edges].astype(np.int64))[1::2].sum())
        synapses = _BUNDLED_SYNAPSE * (len(bundles.source) - AHEAD)
        synapses += _ROW_SYNAPSE_BYTE * (2 if screen.scale else rows.weight.itemsize) * in_rows
        slots = len(rows.rest)
        beyond_cache = max((slots / _CACHED_SLOTS) ** _SLOWING, min(slots / _FETCHED_SLOTS, 6), 1)
        if self.period:
            synapses += (_SWEEP + _WATCHED_SYNAPSE * len(rows.weight)) / self.period
        return 1e-9 * (_SWEEP + _SLOT * len(rows.rest) + synapses) * beyond_cache

    @property
    def scoring_seconds(self) -> float:
        is_large = masks.is_packed(len(self.layout.rows.rest))
        return super().scoring_seconds * (_LARGE_SCORING if is_large else 1)

    @cached_property
    def strength(self) -> Floats:
        return relative_strength(self.layout.strength)

    def block(self, seed: int, first_replica: int, replicas: int) -> "LaneBlock":
        return LaneBlock(self, network_key(seed, first_replica // LANES), replicas)

    def prepare(self) -> None:
        kind = (
            self.layout.rows.weight.dtype,
            self.may_scatter,
            masks.is_packed(len(self.layout.rows.rest)),
        )
        if kind in _prepared:
            return
        block = self.block(0, 0, 1)
        block.load(block.words())
        for scatter in {False, self.may_scatter}:
            block.sweep(0, np.zeros(0), scatter)
        _prepared.add(kind)


class LaneBlock(Block):
    def __init__(self, engine: LaneEngine, key: np.uint64, replicas: int) -> None:
        self._engine, self._key, self._layout = engine, key, engine.layout
        self._masks = masks.all_up(len(self._layout.rows.rest))
        self._fields: Any = None
        size = engine.model.size if engine.period else 0
        self._watch = lane_kernels.Watch(
            engine.period,
            engine.model.synapses,
            np.zeros(size, np.uint64),
            np.zeros(LANES),
            np.zeros(size, np.uint64),
            np.zeros(LANES),
        )
        self._by_tilt: dict[float, Tables] = {}
        self.tilt(0.0)
        self._tests = replicas * engine.model.size * tested_share(engine.gate)

    def tilt(self, exponent: float) -> None:
        if exponent not in self._by_tilt:
            engine = self._engine
            gain = engine.strength**exponent if exponent else np.ones(engine.model.size)
            self._by_tilt[exponent] = make_tables(
                self._layout, engine.gate, gain, engine.may_scatter
            )
        self._tables: Tables = self._by_tilt[exponent]

    def load(self, words: Words) -> None:
        lane_kernels.set_masks(self._layout.slot, words, self._masks)
        self._fields = None

    def words(self) -> Words:
        words = np.empty(len(self._layout.slot), np.uint64)
        lane_kernels.get_words(self._layout.slot, self._masks, words)
        return words

    def run(self, first: int, sweeps: int, schedule: Schedule) -> dict[str, float]:
        # Each sweep takes the temperature at its end, so that even a run of one sweep ends cold.
        temperatures = schedule(np.arange(first + 1, first + sweeps + 1, dtype=np.float64))
        self._watch.least[:] = np.inf
        if not self._engine.may_scatter:
            self.sweep(first, temperatures, scatter=False)
        else:
            before = self.words()
            self.sweep(first, temperatures[:1], scatter=self._fields is not None)
            self.sweep(first + 1, temperatures[1:], self._is_quiet(before))
        return {"updates": sweeps * self._tests}

    def glimpse(self) -> Words | None:
        return self._watch.best if self._watch.period else None

    def sweep(self, first: int, temperatures: Floats, scatter: bool) -> None:
        arguments = self._layout, self._masks, self._tables, self._key, first, temperatures
        if not scatter:
            self._fields = None
            lane_kernels.gather(*arguments, self._watch)
            return
        if self._fields is None:
            rest = self._layout.rows.rest
            self._fields = aligned_zeros(LANES * len(rest), rest.dtype)
            lane_kernels.sum_fields(self._layout.rows, self._masks, self._fields)
        lane_kernels.scatter(*arguments, self._fields)

    def _is_quiet(self, before: Words) -> bool:
        """Whether so few pairs fired in the last sweep that scattering their spikes is quicker."""
        synapses = self._engine.degree[before != self.words()].sum()
        per_synapse = _SCATTERED_SYNAPSE_BYTE * self._layout.rows.weight.itemsize
        return bool(
            1e-9 * (2 * _SLOT * len(before) + per_synapse * synapses) < self._engine.sweep_seconds
        )
