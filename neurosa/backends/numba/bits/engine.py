"""The engine that runs replicas of the `sweep` network in blocks of 256 bits."""

from functools import cached_property
from typing import Any

import numpy as np

from neurosa.backends.engine import Block, Engine, Schedule
from neurosa.backends.numba.bits.circuits import SCORED_DIGITS, count_unbroken, fire_run
from neurosa.backends.numba.bits.logic import WIDTH, WORDS
from neurosa.backends.numba.bits.noise import Ladder, make_ladder, refresh, stock
from neurosa.backends.numba.bits.wiring import BitWiring, Numbers, cost_digits, wire
from neurosa.backends.numba.fixed_point import FixedPoint
from neurosa.backends.numba.lanes import relative_strength
from neurosa.kernels.arrays import Counts, Floats, Words
from neurosa.kernels.draws import network_key, split
from neurosa.kernels.jit import lean_kernel
from neurosa.kernels.lanes import LANES, aligned_zeros, splat, store, unpack, where
from neurosa.network import Network

# Nanoseconds for 256 lanes, measured with AVX2. They size the epochs and the default budget, so
# changing one changes what a seed gives.
_SWEEP = 200
_SLOT = 1.5
_INPUT = 0.85
_SCORING_SWEEPS = 6
"""Scoring costs about one sweep, and copying the best states two more. This is twice their sum."""
_CLEAR = np.zeros((1, WORDS), np.uint64)
"""The words of the spin that stays +1, from which biases come."""

_prepared: set[bool] = set()
"""Whether this process has the kernel for inverted inputs, and the one for none."""


class BitEngine(Engine):
    width = WIDTH
    call_seconds = 1e-4

    def __init__(self, network: Network, fixed: FixedPoint) -> None:
        self.model, self.gate = network.model, network.scan.gate
        self.wiring = wire(network, fixed)
        # The energy if every input were broken. A synapse is among the inputs of two pairs.
        biases = np.rint(np.abs(self.model.synapses.bias) / fixed.unit).sum()
        self._all_broken = (fixed.bound.sum() + biases) / 2

    @cached_property
    def sweep_seconds(self) -> float:
        return 1e-9 * (_SWEEP + _SLOT * self.model.size + _INPUT * len(self.wiring.source))

    @property
    def scoring_seconds(self) -> float:
        return _SCORING_SWEEPS * self.sweep_seconds

    def energies(self, words: Words, replicas: int) -> Floats:
        spins, unbroken = np.concatenate([words, _CLEAR]), np.empty(WIDTH, np.int32)
        _score(spins, self.wiring.scored, np.empty((SCORED_DIGITS, WORDS), np.uint64), unbroken)
        return self.wiring.unit * (self._all_broken - 2 * unbroken[:replicas]) + self.model.offset

    def block(self, seed: int, first_replica: int, replicas: int) -> "BitBlock":
        return BitBlock(self, network_key(seed, first_replica // WIDTH), replicas)

    def prepare(self) -> None:
        if (signed := self.wiring.sign is not None) in _prepared:
            return
        block = self.block(0, 0, 1)
        block.load(words := block.words())
        self.energies(words, 1)
        block.sweep(0, np.zeros(0))
        _prepared.add(signed)


class BitBlock(Block):
    def __init__(self, engine: BitEngine, key: np.uint64, replicas: int) -> None:
        self._engine, self._key, self._wiring = engine, key, engine.wiring
        self._spins = aligned_zeros((engine.model.size + 2) * WORDS, np.uint64).reshape(-1, WORDS)
        self._spins[-1] = ~np.uint64(0)
        self._tests = replicas * engine.model.size * engine.gate
        self._by_tilt: dict[float, Ladder] = {}
        self.tilt(0.0)

    def tilt(self, exponent: float) -> None:
        if exponent not in self._by_tilt:
            total = self._wiring.total
            gain = relative_strength(total) ** exponent if exponent else np.ones(len(total))
            self._by_tilt[exponent] = make_ladder(gain, cost_digits(total), self._engine.gate)
        self._ladder = self._by_tilt[exponent]

    def load(self, words: Words) -> None:
        _copy(words, self._spins, self._wiring.pair, True)

    def words(self) -> Words:
        words = np.empty((len(self._wiring.pair), WORDS), np.uint64)
        _copy(words, self._spins, self._wiring.pair, False)
        return words

    def run(self, first: int, sweeps: int, schedule: Schedule) -> dict[str, float]:
        # Each sweep takes the temperature at its end, so that even a run of one sweep ends cold.
        self.sweep(first, schedule(np.arange(first + 1, first + sweeps + 1, dtype=np.float64)))
        return {"updates": sweeps * self._tests}

    def sweep(self, first: int, temperatures: Floats) -> None:
        _sweep(self._wiring, self._spins, self._ladder, stock(), self._key, first, temperatures)


@lean_kernel
def _sweep(
    wiring: BitWiring,
    spins: Words,
    ladder: Ladder,
    planes: Any,
    key: np.uint64,
    first: int,
    temperatures: Floats,
) -> None:
    arrays = spins, wiring.total, wiring.source, wiring.sign, ladder.planes, ladder.begin
    runs, held, age = wiring.runs, 0.0, ladder.life
    for sweep in range(len(temperatures)):
        temperature, k, state = temperatures[sweep] / wiring.unit, 0, split(key, first + sweep)
        for run in range(len(wiring.circuit)):
            held, age = refresh(ladder, planes, held, age, temperature, state)
            k, state = fire_run(arrays, wiring.circuit[run], runs[run], runs[run + 1], k, state)
            age += runs[run + 1] - runs[run]


@lean_kernel
def _score(spins: Words, scored: Numbers, counter: Words, unbroken: Any) -> None:
    count_unbroken((spins, scored, counter), len(scored))
    for word in range(WORDS):
        total = splat(np.int32(0))
        for digit in range(SCORED_DIGITS):
            total += where(unpack(counter[digit, word]), splat(np.int32(1 << digit)))
        store(unbroken, word * LANES, total)


@lean_kernel
def _copy(words: Words, spins: Words, pair: Counts, loads: bool) -> None:
    for slot in range(len(pair)):
        for word in range(WORDS):
            if loads:
                spins[slot, word] = words[np.uint64(pair[slot]), word]
            else:
                words[np.uint64(pair[slot]), word] = spins[slot, word]
