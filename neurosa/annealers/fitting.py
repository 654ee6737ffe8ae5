"""Fits a schedule to the temperatures between which a model freezes.

A few greedy descents end in different local minima. The spins on which they disagree are the ones
that a search has to settle, and their gaps |h| are the energy at stake. The schedule begins where
heat would put a fifth of that energy into single flips, and ends where it would put a few
thousandths. The rule has no unit and needs no knowledge of the problem's kind.
"""

import math
from functools import partial
from typing import Any

import numpy as np

from neurosa.annealers.base import Annealer, Span
from neurosa.annealers.fowler_nordheim import FowlerNordheim
from neurosa.annealers.schedules import Exponential
from neurosa.annealers.sum_gaps import descend_with_sums
from neurosa.kernels.arrays import Counts, Floats, Indices, Spins
from neurosa.kernels.draws import uniform
from neurosa.kernels.jit import inline, kernel, lean_kernel
from neurosa.model.dense import DenseModel
from neurosa.model.ising import IsingModel

# Chosen on cut, independent-set and QUBO problems together; the optima are broad.
_HOT_SHARE = 0.2
_COLD_SHARE = 0.003
_LEAST_RANGE = 4.5

_RESTLESS_SHARE = 0.2
"""If this share of the unsettled spins still flips at the cold end, weights differ widely."""
_CALM_SHARE = 0.01
"""Where weights differ widely, cooling goes on until only this share of those spins flips."""
_WIDEST_FOWLER_NORDHEIM = 30
"""Fowler-Nordheim lingers at its cold end, so a higher ratio of hot to cold is exponential."""
_HOT_GAIN, _COLD_GAIN = 0.1, 0.0005
"""Where weights adapt, they offset most of a flip's typical gain, and no descent shows what is left
at stake. The schedule then spans these shares of that gain, between which such models freeze."""
_WIDEST_SPAN = 1e12
_TIE_SHARE = 1e-11
"""An energy gap below this share of a pair's total weight is only rounding."""
_MOST_PASSES = 8
_BINS_PER_OCTAVE = 16
_CANDIDATES = 1331
"""A temperature is chosen from this many candidates, which places it to within about 1%."""


def fitted(annealer: Annealer | None, model: IsingModel) -> Annealer:
    """The annealer with its missing parameters filled in; for None, the default one."""
    if annealer is not None and not annealer._needs_fit:
        return annealer
    span = freezing_span(model)
    wide = span.hot > _WIDEST_FOWLER_NORDHEIM * span.cold
    return (annealer or (Exponential() if wide else FowlerNordheim()))._fitted(span)


def freezing_span(model: IsingModel) -> Span:
    descents = min(max(1000 // max(model.size, 1), 2), 16)
    if model.sums is not None and (neurons := model.sum_neurons) is not None:
        if model.sums.adapts.any():
            return Span(_HOT_GAIN * model.gains.high, _COLD_GAIN * model.gains.low)
        spins, gap = descend_with_sums(model, neurons, descents)
    elif isinstance(model, DenseModel):
        start, weight = model.size * np.arange(model.size + 1), model.couplings.ravel()
        spins, gap = _descend(start, None, weight, model.bias, model.scale, descents)
    else:
        spins, gap = _descend(*model.synapses, 1.0, descents)
    positive = gap > 1e-200
    if not positive.any():
        return Span(1.0, 1 / _LEAST_RANGE)
    unsettled = (spins != np.roll(spins, 1, axis=0)) & positive
    at_stake = gap[unsettled if unsettled.any() else positive]
    largest = gap.max()
    octaves = np.log2(largest / gap[positive].clip(min=largest * 1e-60))
    bins = (octaves * _BINS_PER_OCTAVE).astype(int)
    count, total = np.bincount(bins)[::-1], np.bincount(bins, gap[positive])[::-1]
    energy, number = total[count > 0], count[count > 0].astype(float)
    temperature = partial(_temperature, energy / number)

    hot = temperature(energy, _HOT_SHARE * at_stake.sum())
    cold = min(temperature(energy, _COLD_SHARE * at_stake.sum()), hot / _LEAST_RANGE)
    if temperature(number, _RESTLESS_SHARE * len(at_stake)) < cold:
        cold = temperature(number, _CALM_SHARE * len(at_stake))
    return Span(hot, max(cold, hot / _WIDEST_SPAN))


@lean_kernel
def _temperature(gaps: Floats, weights: Floats, level: float) -> float:
    """The T at which the flips that heat makes across these ascending gaps weigh `level`."""
    lowest, highest = math.log(gaps[0] / 100), math.log(gaps[-1] * 2)
    step, low, high = (highest - lowest) / _CANDIDATES, 0, _CANDIDATES
    while high - low > 1:
        middle, flipped = (low + high) // 2, 0.0
        temperature = math.exp(lowest + middle * step)
        for k in range(len(gaps)):
            flipped += weights[k] / (1 + math.exp(min(gaps[k] / temperature, 100)))
        low, high = (middle, high) if flipped < level else (low, middle)
    return math.exp(lowest + high * step)


@inline
def _target(neighbour: Indices | None, first: int, k: np.uint64) -> np.uint64:
    """Where synapse k leads, in a row that begins at `first`."""
    if neighbour is None:
        return k - np.uint64(first)
    return np.uint64(neighbour[k])


@kernel
def _descend(
    start: Counts, neighbour: Indices | None, weight: Any, bias: Floats, scale: float, descents: int
) -> tuple[Spins, Floats]:
    """Local minima from fixed random starts, and each spin's gap there: 0 for a tie.

    The weights are `scale` times those given. With no `neighbour`, each row has every pair.
    """
    size = len(bias)
    spins, gap = np.empty((descents, size), np.int8), np.empty((descents, size))
    order: Counts = np.empty(size, np.int64)
    tie = np.empty(size)
    for descent in range(descents):
        s, field, word = spins[descent], gap[descent], np.uint64(descent)
        for p in range(size):
            s[p] = 1 if uniform(word, 2 * p) < 0.5 else -1
            swap = int(uniform(word, 2 * p + 1) * (p + 1))
            order[p], order[swap] = order[swap], p
        for p in range(size):
            total, magnitude = bias[p], abs(bias[p])
            for k in range(np.uint64(start[p]), np.uint64(start[p + 1])):
                total += scale * weight[k] * s[_target(neighbour, start[p], k)]
                magnitude += abs(scale * weight[k])
            field[p], tie[p] = total, _TIE_SHARE * magnitude
        for _ in range(_MOST_PASSES):
            for p in order:
                if s[p] * field[p] > tie[p]:
                    s[p], change = -s[p], -2.0 * scale * s[p]
                    first = start[p]
                    for k in range(np.uint64(first), np.uint64(start[p + 1])):
                        field[_target(neighbour, first, k)] += change * weight[k]
        for p in range(size):
            field[p] = abs(field[p]) if abs(field[p]) > tie[p] else 0.0
    return spins, gap
