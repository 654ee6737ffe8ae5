"""Firing rates in moving windows, and their principal components (Chen et al., section 4.5)."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from neurosa.analysis.recorded import Run, spikes_of
from neurosa.errors import InputError, LimitError, unknown
from neurosa.kernels.arrays import Counts, Floats
from neurosa.parts.checks import positive, whole
from neurosa.spikes import SpikeTrain

MAX_RATES = 100_000_000
"""There is a rate for each window and neuron, and counting it takes about 32 bytes."""
_WINDOWS = 100
_SPIKES_AT_ONCE = 1 << 20
_EDGE_TOLERANCE = 1e-8
"""Edges move back by this share of a window, so a spike on one falls later however it rounds."""
_PCA_PAIRS = 10_000
_PCA_OVERLAP = 4
_COMPONENTS = 3


class Rates(NamedTuple):
    start: Floats
    end: Floats
    """Of each window. The last may be shorter than the others, so that no spike is left out."""
    on: Floats
    off: Floats
    """The rates of the ON and of the OFF neurons: a row for each window, a column for each pair."""


class Trajectory(NamedTuple):
    step: Floats
    """The middle of each window."""
    points: Floats
    """A row of three components for each window."""
    explained: Floats
    """The share of the variance that each component explains."""


def firing_rates(
    run: Run,
    window: float | None = None,
    shift: float | None = None,
    *,
    unit: str = "seconds",
    pairs: ArrayLike | None = None,
) -> Rates:
    """Each neuron's spikes per second, or per step. A thinned train's rates are scaled back up.

    Args:
        run: a SpikeTrain, or a Result that has one.
        window: the length of a window; by default a hundredth of the run.
        shift: from the start of one window to the next; by default they do not overlap.
        unit: of the windows and of the rates, "seconds" or "steps".
        pairs: the positions of the pairs to count; by default all.
    """
    train = spikes_of(run)
    if unit not in ("seconds", "steps"):
        raise InputError(unknown("unit", unit, ("seconds", "steps")))
    total = train.duration if unit == "seconds" else train.steps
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
    when = train.time if unit == "seconds" else train.step
    before = _spikes_before(train, when, edges - _EDGE_TOLERANCE * min(window, shift), chosen)
    if total <= edges[-1] + _EDGE_TOLERANCE * shift:  # a spike at the very end is in the last one
        before[-2] = before[-1]
    counts = before[edges.searchsorted(end)] - before[edges.searchsorted(start)]
    scale = (train.thinning / (end - start))[:, None]
    return Rates(start, end, counts[:, 2 * order] * scale, counts[:, 2 * order + 1] * scale)


def pca_trajectory(run: Run, windows: int = 300) -> Trajectory:
    """The firing rates of all neurons, projected on their first three principal components.

    There are about so many `windows`, each overlapping the next by three quarters. A network of
    over 10,000 pairs is represented by a fixed random sample of 10,000.
    """
    from sklearn.decomposition import PCA

    train = spikes_of(run)
    shift = even_window(train, whole("windows", windows, 1))
    pairs = np.sort(np.random.default_rng(0).permutation(len(train.initial))[:_PCA_PAIRS])
    rates = firing_rates(train, _PCA_OVERLAP * shift, shift, unit="steps", pairs=pairs)
    vectors = np.hstack([rates.on, rates.off])
    points, explained = np.zeros((len(vectors), _COMPONENTS)), np.zeros(_COMPONENTS)
    if vectors.size and np.ptp(vectors, axis=0).any():
        count = min(_COMPONENTS, *vectors.shape)
        pca = PCA(count, random_state=0, iterated_power=10)
        points[:, :count] = pca.fit_transform(vectors)
        explained[:count] = pca.explained_variance_ratio_
    return Trajectory((rates.start + rates.end) / 2, points, explained)


def even_window(train: SpikeTrain, count: int) -> int:
    """Steps that split the run into about `count` windows: whole sweeps, lest the two beat."""
    steps = max(math.ceil(train.steps / count), 1)
    sweep = max(train.steps // (train.settings.get("sweeps") or math.inf), 1)
    return int(sweep * round(steps / sweep)) or steps


def pooled(train: SpikeTrain, bounds: Counts) -> SpikeTrain:
    """A train in which the pairs from each bound to the next count as one."""
    pool = np.arange(len(bounds) - 1, dtype=np.int32)
    pair = pool.repeat(np.diff(bounds))[train.pair]
    return dataclasses.replace(train, pair=pair, initial=np.ones(len(pool), np.int8))


def spaced(last: int, count: int) -> Counts:
    """At most `count` distinct whole numbers, evenly from 0 to `last`."""
    return np.linspace(0, last, min(count, last + 1)).round().astype(np.int64)


def _positions(train: SpikeTrain, pairs: ArrayLike | None) -> Counts:
    size = len(train.initial)
    positions = np.arange(size) if pairs is None else np.ravel(pairs)
    if len(positions) and (
        positions.dtype.kind not in "iu" or positions.min() < 0 or positions.max() >= size
    ):
        raise InputError(f"pairs must be positions from 0 to {size - 1}")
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
