"""Firing rates in moving windows."""

import dataclasses
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from neurosa.analysis.conditions import Runs, for_each, trials_of
from neurosa.analysis.recorded import kept_only, span, spikes_of, step_name, steps_in_a_sweep
from neurosa.errors import InputError, LimitError, unknown
from neurosa.kernels.arrays import Counts, Floats
from neurosa.parts.checks import positive
from neurosa.spikes import SpikeTrain
from neurosa.spikes.columns import STEP_SECONDS

MAX_RATES = 100_000_000
"""There is a rate for each window and neuron, and counting it takes about 32 bytes."""
_WINDOWS = 100
_SPIKES_AT_ONCE = 1 << 20
_EDGE_TOLERANCE = 1e-8
"""Edges move back by this share of a window, so a spike on one falls later however it rounds."""


class Rates(NamedTuple):
    start: Floats
    end: Floats
    """Of each window. The last may be shorter than the others, so that no spike is left out."""
    on: Floats
    off: Floats
    """The rates of the ON and of the OFF neurons: a row for each window, a column for each pair."""


def firing_rates(
    run: Runs,
    window: float | None = None,
    shift: float | None = None,
    *,
    unit: str = "seconds",
    pairs: ArrayLike | None = None,
) -> Rates | Any:
    """Each neuron's spikes per second, or per step. A thinned train's rates are scaled back up.

    Of a partial train, the windows cover its `kept_steps` and the columns are its `kept_pairs`.

    Args:
        run: a SpikeTrain, or a Result that has one. Trials, or several runs, give a list.
        window: the length of a window; by default a hundredth of the run.
        shift: from the start of one window to the next; by default they do not overlap.
        unit: of the windows and of the rates, "seconds" or "steps".
        pairs: the positions of the pairs to count; by default all that were kept.
    """
    rates = (rates_of(spikes_of(each), window, shift, unit, pairs) for each in trials_of(run))
    return for_each(run, rates)


def rates_of(
    train: SpikeTrain,
    window: float | None,
    shift: float | None = None,
    unit: str = "steps",
    pairs: ArrayLike | None = None,
) -> Rates:
    """`firing_rates` of one train, as `spikes_of` gives it."""
    if unit not in ("seconds", "steps"):
        raise InputError(unknown("unit", unit, ("seconds", "steps")))
    when, first, last = _clock(train, unit)
    total = last - first
    usual = total / _WINDOWS if unit == "seconds" else even_window(train, _WINDOWS)
    window = (usual or 1.0) if window is None else positive("window", window)
    shift = window if shift is None else positive("shift", shift)
    chosen, order = np.unique(_positions(train, pairs), return_inverse=True)
    shifts = max((total - window) / shift - _EDGE_TOLERANCE, 0)
    if (shifts + 1) * max(2 * len(order), 1) > MAX_RATES:
        raise LimitError(
            f"{shifts + 1:,.0f} windows of {2 * len(order):,} neurons are more than the limit of "
            f"{MAX_RATES:,} rates; take longer windows or fewer pairs"
        )
    start = shift * np.arange(math.ceil(shifts) + 1.0)
    start = start[start < total]
    end = np.minimum(start + window, total)

    edges = np.unique([0, *start, *end])
    early = first + edges - _EDGE_TOLERANCE * min(window, shift)
    before = _spikes_before(train, when, early, chosen)
    if total <= edges[-1] + _EDGE_TOLERANCE * shift:  # a spike at the very end is in the last one
        before[-2] = before[-1]
    counts = before[edges.searchsorted(end)] - before[edges.searchsorted(start)]
    scale = (train.thinning / (end - start))[:, None]
    on, off = counts[:, 2 * order] * scale, counts[:, 2 * order + 1] * scale
    return Rates(first + start, first + end, on, off)


def _clock(train: SpikeTrain, unit: str) -> tuple[Floats | Counts, float, float]:
    """When each spike fell, and when the recording began and ended."""
    if unit == "seconds":
        return train.time, *span(train)
    if step_name(train) == "sweep" and train._window is not None:  # it ends in mid-sweep
        start, stop = span(train)
        return train.time / STEP_SECONDS, start / STEP_SECONDS, stop / STEP_SECONDS
    return train.step, *train.kept_steps


def even_window(train: SpikeTrain, count: int) -> int:
    """Steps that split a train into about `count` windows: whole sweeps, lest the two beat."""
    steps = max(math.ceil(len(range(*train.kept_steps)) / count), 1)
    sweep = max(int(steps_in_a_sweep(train)), 1)
    return int(sweep * round(steps / sweep)) or steps


def pooled(train: SpikeTrain, bounds: Counts) -> SpikeTrain:
    """A train in which the kept pairs from each bound to the next count as one."""
    train = kept_only(train)
    pool = np.arange(len(bounds) - 1, dtype=np.int32)
    pair = pool.repeat(np.diff(bounds))[train.pair]
    return dataclasses.replace(train, pair=pair, initial=np.ones(len(pool), np.int8))


def spaced(last: int, count: int) -> Counts:
    """At most `count` distinct whole numbers, evenly from 0 to `last`."""
    return np.linspace(0, last, min(count, last + 1)).round().astype(np.int64)


def _positions(train: SpikeTrain, pairs: ArrayLike | None) -> Counts:
    size = len(train.initial)
    positions = train.kept_pairs if pairs is None else np.ravel(pairs)
    if len(positions) and (
        positions.dtype.kind not in "iu" or positions.min() < 0 or positions.max() >= size
    ):
        raise InputError(f"pairs must be positions from 0 to {size - 1}")
    if len(missing := np.setdiff1d(positions, train.kept_pairs)):
        raise InputError(
            f"the pair at position {missing[0]} was not recorded: this train {train._lack()}"
        )
    return positions.astype(np.int64)


def _spikes_before(
    train: SpikeTrain, when: Floats | Counts, edges: Floats, pairs: Counts
) -> Counts:
    """Running counts for the neurons of these pairs: a row for each edge, then one for the end."""
    column = np.full((len(train.initial), 2), -1)
    column[pairs] = np.arange(2 * len(pairs)).reshape(-1, 2)
    counts = np.zeros((len(edges) + 1, 2 * len(pairs)), np.int64)
    for first in range(0, len(train), _SPIKES_AT_ONCE):
        part = slice(first, first + _SPIKES_AT_ONCE)
        neuron = column.ravel()[train._neurons(part)]
        cell = edges.searchsorted(when[part], "right") * counts.shape[1] + neuron
        np.add.at(counts.ravel(), cell[neuron >= 0], 1)
    return np.cumsum(counts, axis=0, out=counts)
