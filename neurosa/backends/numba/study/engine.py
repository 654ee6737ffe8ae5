"""The engine that runs plain replicas of a network with instruments, in blocks of 64 lanes."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from neurosa.arbiters import Random, Sweep
from neurosa.backends.engine import Block, Engine, Schedule
from neurosa.backends.numba import lane_kernels, masks
from neurosa.backends.numba.study import kernel
from neurosa.backends.numba.study.rows import Inputs, energy_kind, inputs_of
from neurosa.backends.numba.study.tables import empty_tables, law_of
from neurosa.backends.numba.thresholds import tested_share
from neurosa.kernels.arrays import Floats, Words
from neurosa.kernels.draws import network_key
from neurosa.kernels.lanes import LANES, aligned_zeros
from neurosa.model.rounding import on_grid
from neurosa.network import Network
from neurosa.network.hardware import Hardware
from neurosa.network.wiring import wired

# Nanoseconds for 64 lanes, measured with AVX2. They size the epochs and the default budget, so
# changing one changes what a seed gives.
_SWEEP = 50
_TURN = 8
_SYNAPSE_BYTE = 0.7

_KEPT = "best", "excess"
_FEWEST_REPLICAS = 16
"""Fewer gain little from a block of 64, and keep the spikes that every backend fires."""
_DRAWN_PIECE = 128
"""Under `random`, at most so many steps in a row have the temperature of the middle one."""
_FEWEST_PIECES = 8
"""A sweep of a small model still has so many temperatures, or one for each step."""
_JOURNAL_TURNS = 1 << 16
"""So many turns take far longer than the calls that pass them to another model."""


def suits(network: Network, hardware: Hardware | None, replicas: int) -> bool:
    """Lanes sum each potential from the spins, which a saturated one no longer follows from."""
    return (
        replicas >= _FEWEST_REPLICAS
        and type(network.arbiter) in (Sweep, Random)
        and network.model.sums is None
        and network.model.size > 0
        and (hardware is None or hardware.potential_bits is None)
    )


class StudyEngine(Engine):
    width = LANES
    call_seconds = 2e-4

    def __init__(self, network: Network, hardware: Hardware | None) -> None:
        self.model, self._report = network.model, {}
        chip = true = replace(network, model=on_grid(network.model))
        if hardware is not None:
            chip, held = wired(network, hardware)
            self._report = {"hardware": held | {"saturations": 0}}
        self.errors = None if chip.limits is None else np.column_stack(chip.limits[1:])
        self.chip = inputs_of(chip.model, whole=self.errors is None)
        self.true = self.chip if hardware is None else inputs_of(true.model)
        both: Any = zip(self.chip, self.true, strict=True)
        if all(np.array_equal(*fields) for fields in both):
            self.true = self.chip
        self.gate, self.law = chip.scan.gate, law_of(network.annealer._noise, chip.scan.gate)
        self._plan_turns(chip)

    def _plan_turns(self, chip: Network) -> None:
        scan, size = chip.scan, self.model.size
        if scan.drawn:
            pieces = max(-(-size // _DRAWN_PIECE), min(size, _FEWEST_PIECES))
            edges = np.arange(pieces + 1) * size // pieces
            steps = (edges[:-1] + edges[1:] - 1) / 2
        else:
            edges = np.union1d(scan.bounds, np.arange(0, size, kernel.TURNS_PER_TABLE))
            steps = np.searchsorted(scan.bounds, edges[:-1], side="right") - 1
        self.plan = kernel.Plan(scan.drawn, edges, np.isin(np.arange(size) + 1, scan.bounds))
        self.positions = steps / scan.steps_per_sweep
        """How far into its sweep each piece is."""
        # The pairs of a step are no neighbours, so they may go in the order that runs fastest.
        step = np.repeat(np.arange(len(scan.bounds) - 1), np.diff(scan.bounds))
        self.order = scan.members[np.lexsort((np.diff(self.chip.start)[scan.members], step))]

    @cached_property
    def judges(self) -> list[Inputs]:
        """The chip, the true model if that differs, and last the strict one if there is one."""
        judges = [self.chip] if self.true is self.chip else [self.chip, self.true]
        if self.strict is not None:  # rounded to the scale of its penalties, it would rank amiss
            judges.append(inputs_of(on_grid(self.strict), may_round=False))
        return judges

    @cached_property
    def sweep_seconds(self) -> float:
        nanoseconds = _SWEEP
        for inputs in [self.chip] if self.true is self.chip else [self.chip, self.true]:
            width = np.where(inputs.is_narrow, 1, inputs.weight.itemsize)
            nanoseconds += (width * (_TURN + _SYNAPSE_BYTE * np.diff(inputs.start))).sum()
        return 1e-9 * float(nanoseconds)

    def report(self) -> dict[str, Any]:
        return self._report

    def block(self, seed: int, first_replica: int, replicas: int) -> "StudyBlock":
        return StudyBlock(self, network_key(seed, first_replica // LANES), replicas)

    def prepare(self) -> None:
        block = self.block(0, 0, 1)
        block.load(block.words())
        block.sweep(0, np.zeros((0, len(self.positions))))


class StudyBlock(Block):
    def __init__(self, engine: StudyEngine, key: np.uint64, replicas: int) -> None:
        self._engine, self._key, size = engine, key, engine.model.size
        self._tracks = [
            kernel.Track(
                inputs,
                masks.all_up(size),
                aligned_zeros(LANES, energy_kind(inputs)),
                np.zeros(size, np.uint64),
                np.zeros(size, np.uint64),
            )
            for inputs in engine.judges
        ]
        rows = 1 if len(self._tracks) == 1 else -(-_JOURNAL_TURNS // size)
        pairs = np.tile(engine.order.astype(np.uint32), (rows, 1))
        self._journal = kernel.Journal(pairs, np.zeros(pairs.shape, np.uint64))
        self._tables = empty_tables(engine.chip.weight.dtype)
        self._slots, self._live = np.arange(size, dtype=np.int32), np.uint64(2**replicas - 1)
        self._tests = replicas * size * tested_share(engine.gate)

    def load(self, words: Words) -> None:
        for track in self._tracks:
            lane_kernels.set_masks(self._slots, words, track.masks)
            track.best[:], track.excess[:] = words, 0

    def words(self) -> Words:
        words = np.empty(len(self._slots), np.uint64)
        lane_kernels.get_words(self._slots, self._tracks[0].masks, words)
        return words

    def run(self, first: int, sweeps: int, schedule: Schedule) -> dict[str, float]:
        positions = np.add.outer(np.arange(first, first + sweeps), self._engine.positions)
        temperatures = schedule(positions.ravel()).reshape(positions.shape)
        batch = max(sweeps, 1) if len(self._tracks) == 1 else len(self._journal.pair)
        starts = range(0, sweeps, batch)
        spikes = sum(self.sweep(first + k, temperatures[k : k + batch]) for k in starts)
        return {"updates": sweeps * self._tests, "spikes": spikes}

    def sweep(self, first: int, temperatures: Floats) -> int:
        """`temperatures` has a row for each sweep. Returns the number of spikes."""
        engine, (chip, *others) = self._engine, self._tracks
        noise = engine.law, self._tables, engine.errors, self._key
        spikes: int = kernel.anneal(
            engine.plan, chip, self._journal, *noise, first, temperatures.flatten(), self._live
        )
        for track in others:
            kernel.follow(engine.plan, track, self._journal, len(temperatures))
        return spikes

    def best(self) -> Words:
        return self._tracks[self._engine.true is not self._engine.chip].best.copy()

    def valid(self) -> Words:
        return self._tracks[-1].best.copy()

    def memory(self) -> Mapping[str, Any]:
        return {name: array.copy() for name, array in self._kept().items()}

    def recall(self, memory: Mapping[str, Any]) -> None:
        if memory:
            for name, array in self._kept().items():
                array[:] = memory[name]

    def _kept(self) -> dict[str, Any]:
        tracks = list(enumerate(self._tracks))
        return {f"{name}{k}": getattr(each, name) for k, each in tracks for name in _KEPT}

    def report(self) -> dict[str, Any]:
        return self._engine.report()
