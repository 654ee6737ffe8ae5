"""The engine that runs replicas of a network with sums in blocks of 64 vector lanes."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from neurosa.backends.engine import Block, Engine, Schedule
from neurosa.backends.numba.sums import kernel
from neurosa.backends.numba.sums.noise import make_table
from neurosa.backends.numba.sums.short_terms import falsehoods
from neurosa.backends.numba.sums.wiring import SumWiring, wire
from neurosa.backends.numba.thresholds import tested_share
from neurosa.kernels.arrays import Floats, Words
from neurosa.kernels.draws import network_key
from neurosa.kernels.lanes import LANES, aligned_zeros
from neurosa.model.ising import IsingModel
from neurosa.model.sums.neurons import BROKEN, RISE, rates

# Nanoseconds for 64 lanes of four bytes, measured with AVX-512. They size the epochs and the
# default budget, so changing one changes what a seed gives.
_PAIR = 28
_COUPLING = 1.5
_SHORT_SYNAPSE = 3
_TERM_SYNAPSE = 7
_ROW_SYNAPSE = 18
_WEIGHT = 8
_CACHED_BYTES = 2e6
_MOST_SLOWDOWN = 4
"""Of a block that outgrows the cache."""
_TEMPERATURES = 1e-25, 1e25
"""In units. Within these, a threshold neither vanishes nor overflows in single precision."""


class Tuning(NamedTuple):
    """What may differ from lane to lane: a number, or one for each. The defaults are plain."""

    heat: Any = 1.0
    """A factor on the temperature."""
    margin: Any = 1.0
    """A factor on the margins of rows."""
    rise: Any = RISE
    broken: Any = BROKEN


class SumEngine(Engine):
    width = LANES
    call_seconds = 5e-5

    def __init__(self, model: IsingModel, gate: float) -> None:
        assert model.sum_neurons is not None
        self.model, self.gate = model, gate
        self.wiring: SumWiring = wire(model, model.sum_neurons)
        self.drifts = self.wiring.format.kind == np.float64

    @cached_property
    def sweep_seconds(self) -> float:
        form, couplings, short_terms, terms, adaptation, _ = self.wiring
        width, size = np.dtype(form.kind).itemsize, self.model.size
        nanoseconds = _COUPLING * len(couplings.weight)
        nanoseconds += _TERM_SYNAPSE * len(terms.term) + _SHORT_SYNAPSE * len(short_terms.weight)
        held = len(terms.rest) + width * size * (len(couplings.weight) > 0)
        if adaptation is not None:
            nanoseconds += _ROW_SYNAPSE * len(adaptation.rows.row) + _WEIGHT * len(adaptation.first)
            held += width * (len(adaptation.first) + len(adaptation.rows.lower))
        slowdown = min(max(LANES * held / _CACHED_BYTES, 1) ** 0.4, _MOST_SLOWDOWN)
        return 1e-9 * (100 + _PAIR * size + nanoseconds * width / 4 * slowdown)

    def block(self, seed: int, first_replica: int, replicas: int) -> "SumBlock":
        return SumBlock(self, network_key(seed, first_replica // LANES), replicas)

    def prepare(self) -> None:
        self.block(0, 0, 1).sweep(0, np.zeros(0))


class SumBlock(Block):
    def __init__(self, engine: SumEngine, key: np.uint64, replicas: int) -> None:
        self._engine, self._key = engine, key
        form, couplings, _, terms, adaptation, _ = engine.wiring
        size, kind = engine.model.size, form.kind
        self._real = np.float32 if kind == np.int16 else kind
        self._tests = replicas * size * tested_share(engine.gate)
        rows = 0 if adaptation is None else len(adaptation.rows.lower)
        self._adapting = 0 if adaptation is None else adaptation.terms + adaptation.adapting_rows
        """How many of the weights adapt. They come first."""
        self._state = kernel.SumState(
            np.zeros(size, np.uint64),
            falsehoods(size),
            aligned_zeros(LANES * size * (len(couplings.weight) > 0), kind),
            aligned_zeros(LANES * len(terms.rest), np.int8),
            aligned_zeros(LANES * rows, kind),
            aligned_zeros(0 if adaptation is None else LANES * len(adaptation.first), kind),
            aligned_zeros(LANES, kind),
            aligned_zeros(LANES * len(Tuning._fields), self._real),
        )
        total = np.float32 if kind == np.int16 else np.float64
        self._record = kernel.Record(
            energy=aligned_zeros(LANES, total),
            least=aligned_zeros(LANES, total),
            fewest=aligned_zeros(LANES, kind),
            place=aligned_zeros(LANES, np.int32),
            before=np.zeros(size, np.uint64),
            best=np.zeros(size, np.uint64),
        )
        self.tune(Tuning())

    def tune(self, tuning: Tuning) -> None:
        """Run each lane with these settings from now on."""
        adapting = rates(tuning.rise, tuning.broken, self._adapting)
        values = tuning.heat, tuning.margin, *adapting
        for lanes, value in zip(self._state.settings.reshape(-1, LANES), values, strict=True):
            lanes[:] = value

    def stiffen(self, factor: Floats) -> None:
        """Multiply the hard weights that adapt by a factor for each lane."""
        weights = self._state.weights.reshape(-1, LANES)[: self._adapting]
        weights *= factor.astype(weights.dtype)

    def load(self, words: Words) -> None:
        """The weights go back to their first values."""
        state, wiring = self._state, self._engine.wiring
        state.words[:], state.levels[:], state.broken[:] = ~np.uint64(0), 0, wiring.broken_at_rest
        state.falsehoods[:] = falsehoods(len(words))
        _spread(wiring.terms.rest, state.counts)
        _spread(wiring.couplings.linear, state.fields)
        if wiring.adaptation is not None:
            _spread(wiring.adaptation.first, state.weights)
        self.sweep(0, np.ones(1), forced=~words)

    def memory(self) -> Mapping[str, Any]:
        weights = self._state.weights[: LANES * self._adapting]
        return {"weights": weights.copy()} if self._adapting else {}

    def recall(self, memory: Mapping[str, Any]) -> None:
        if "weights" in memory:
            self._state.weights[: len(memory["weights"])] = memory["weights"]

    def words(self) -> Words:
        return self._state.words.copy()

    def glimpse(self) -> Words:
        return self._record.best.copy()

    def run(self, first: int, sweeps: int, schedule: Schedule) -> dict[str, float]:
        # Each sweep takes the temperature at its end, so that even a run of one sweep ends cold.
        self.sweep(first, schedule(np.arange(first + 1, first + sweeps + 1, dtype=np.float64)))
        return {"updates": sweeps * self._tests}

    def sweep(self, first: int, temperatures: Floats, forced: Words | None = None) -> None:
        state, record, wiring = self._state, self._record, self._engine.wiring
        record.energy[:] = record.least[:] = 0
        record.fewest[:], record.best[:] = state.broken, state.words
        key, *draws = np.random.SeedSequence([first, int(self._key)]).generate_state(3, np.uint64)
        jitter = ((np.array(draws) >> np.uint64(12)) + 0.5) / 2**52
        noise = make_table(self._engine.gate, jitter, self._real)
        scaled = (temperatures / (wiring.format.unit / 2)).clip(*_TEMPERATURES)
        forced = np.zeros(0, np.uint64) if forced is None else forced
        parts = wiring.couplings, wiring.short_terms, wiring.terms, wiring.adaptation
        kernel.sweep(*parts, state, record, noise, key, scaled, forced)


def _spread(values: Any, lanes: Any) -> None:
    """Put each value in all of its lanes, if it has any."""
    if len(lanes):
        lanes.reshape(-1, LANES)[:] = values[:, None]
