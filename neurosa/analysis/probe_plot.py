"""The plot of a probed pair."""

from collections.abc import Hashable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from neurosa.analysis.raster import short_name, step_range
from neurosa.analysis.recorded import Run, spikes_of
from neurosa.analysis.style import BLACK, BLUE, VERMILION, axes, legend_above
from neurosa.errors import InputError
from neurosa.kernels.arrays import Floats
from neurosa.spikes import SpikeTrain
from neurosa.spikes.probes import Probes

_MOST_TESTS = 60
"""A plot with more of a pair's thresholds would be too crowded to tell them apart."""
_RESET_DEPTH = 0.18
"""A reset neuron is drawn below the other values by this share of their range."""


def plot_probes(
    run: Run,
    ax: Axes | None = None,
    *,
    label: Hashable | None = None,
    steps: tuple[int, int] | None = None,
) -> Axes:
    """Both potentials of a probed pair against its threshold, with its spikes marked.

    Args:
        label: which pair; by default the first that was probed.
        steps: a range (first, last), with `last` left out. By default it is the whole run, or of a
            long one the 60 tests around the pair's middle spike.
    """
    train = spikes_of(run)
    if (probes := train.probes) is None:
        raise InputError("this run has no probes: solve with Recording(probe=...), or with --probe")
    if label is not None and label not in probes.labels:
        raise InputError(f"{label!r} was not probed; choose from {list(probes.labels)!r}")
    column = 0 if label is None else list(probes.labels).index(label)
    ends = None if steps is None else probes.step.searchsorted(step_range(train, steps))
    rows = _readable(probes, column) if ends is None else slice(*ends)
    step, ax = probes.step[rows], axes(ax)
    on, off, mu = (signal[rows, column] for signal in (probes.v_on, probes.v_off, probes.mu))
    reset = _scale(ax, np.maximum(on, off), mu)
    for name, own, other, colour, marker in (
        ("ON", on, off, BLUE, "^"),
        ("OFF", off, on, VERMILION, "v"),
    ):
        shown = np.where(own > other, own, reset)
        shown[:-1][np.diff(step) > 1] = np.nan  # no line across the steps that thinning left out
        ax.step(
            step, shown, where="mid", color=colour, lw=1, ls="-" if own is on else "--", label=name
        )
        fired = _fired(train, probes, column, 1 if own is on else -1)[rows]
        ax.plot(step[fired], own[fired], marker, color=colour, ms=9, mec="white", mew=0.6, zorder=4)
    ax.plot(step, mu, ".", color=BLACK, ms=4, label="threshold", zorder=3)
    ax.plot([], [], "^", color=BLACK, mfc="none", ms=7, label="spike")
    part = f" (part of {train.steps:,})" * (len(step) < train.steps)
    ax.set_xlabel("step" + part)
    ax.set_ylabel(f"potentials of pair {short_name(probes.labels[column])}", parse_math=False)
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    legend_above(ax)
    return ax


def _readable(probes: Probes, column: int) -> slice:
    """The rows to draw. Of a long run, they lie in one unbroken stretch of steps."""
    tested = np.flatnonzero(~np.isnan(probes.mu[:, column]))
    if len(tested) <= _MOST_TESTS:
        return slice(None)
    live = np.maximum(probes.v_on[tested, column], probes.v_off[tested, column])
    passed = np.flatnonzero(live > probes.mu[tested, column])
    middle = passed[len(passed) // 2] if len(passed) else 0
    stretch = (probes.step - np.arange(len(probes.step)))[tested]
    tested, middle = (
        tested[stretch == stretch[middle]],
        middle - stretch.searchsorted(stretch[middle]),
    )
    first = np.clip(middle - _MOST_TESTS // 2, 0, max(len(tested) - _MOST_TESTS, 0))
    return slice(tested[first], tested[first : first + _MOST_TESTS][-1] + 1)


def _fired(train: SpikeTrain, probes: Probes, column: int, polarity: int) -> Any:
    """For each row, whether the neuron fired."""
    own = train.step[(train.pair == probes.pair[column]) & (train.polarity == polarity)]
    fired = np.isin(probes.step, own)
    is_kept = probes.pair[column] in train.kept_pairs
    if train.thinning > 1 or not is_kept:  # the probes saw what the train left out
        is_free = polarity * (probes.v_on[:, column] - probes.v_off[:, column]) > 0
        fired[:-1] |= is_free[:-1] & ~is_free[1:] & (np.diff(probes.step) == 1)
    return fired


def _scale(ax: Axes, live: Floats, mu: Floats) -> float:
    """Fit the axis to what a test compares. Returns the height at which to draw a reset neuron."""
    lowest, highest = np.nanpercentile([0, *mu], (5, 100))  # the odd threshold is far below
    low, high = min(lowest, live.min(initial=0)), max(highest, live.max(initial=0))
    low, high = (low, high) if high - low > 1e-200 else (-1, 1)
    reset = low - _RESET_DEPTH * (high - low)
    ticks = [tick for tick in MaxNLocator(5).tick_values(low, high) if low <= tick <= high]
    ax.set_yticks([reset, *ticks], ["reset", *(f"{tick:.6g}".replace("-", "−") for tick in ticks)])
    margin = 0.06 * (high - low)
    ax.set_ylim(reset - margin, high + margin)
    return float(reset)
