"""The raster of a run's spikes."""

import dataclasses
from collections.abc import Hashable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.ticker import MaxNLocator

from neurosa.analysis.activity import even_window, pooled, rates_of, spaced
from neurosa.analysis.recorded import (
    Run,
    kept_only,
    pairs_note,
    spikes_of,
    step_name,
    steps_in_a_sweep,
)
from neurosa.analysis.style import BLUE, COLOUR_MAP, VERMILION, axes, legend_above
from neurosa.errors import InputError, KeywordError
from neurosa.kernels.arrays import Indices
from neurosa.parts.checks import whole
from neurosa.problems.inputs.labelled import Labels
from neurosa.spikes import SpikeTrain
from neurosa.spikes.columns import SPIKE_TYPES
from neurosa.storage.labels import label_text

_MOST_MARKS = 20_000
_FEW_MARKS = 30
_MOST_NAMED_PAIRS = 24
_PAIR_TICKS = 6
_LONGEST_NAME = 16
_IMAGE_COLUMNS = 300
_IMAGE_ROWS = 100
_IMAGE_SHARE = 0.46
"""The image of density takes this share of the axes' height. The close-ups lie above it."""
_CLOSE_UPS = {"a": 0.05, "b": 0.4, "c": 0.8}
"""Each close-up begins at this share of the run."""
_CLOSE_PAIRS = 10
_CLOSE_SPIKES = 45
"""This many marks fit in a close-up without touching."""


def plot_raster(run: Run, ax: Axes | None = None, *, steps: tuple[int, int] | None = None) -> Axes:
    """A mark for each ON and OFF spike; beyond 20,000 spikes, an image of their density.

    Above the image, three close-ups then show the single spikes of ten pairs.
    `steps` is a range (first, last) to zoom in on, with `last` left out. Of a partial train it
    draws the pairs and steps that were kept, and of a result with trials the best.
    """
    train = spikes_of(run)
    kept = train.kept_steps if steps is None else step_range(train, steps)
    draw_raster(ax := axes(ax), train, kept)
    return ax


def draw_raster(
    ax: Axes, train: SpikeTrain, steps: tuple[int, int], close_ups: bool = True
) -> None:
    first, unit, note, positions = steps[0], step_name(train), pairs_note(train), train.kept_pairs
    train = kept_only(_excerpt(train, *steps))
    if len(train) <= _MOST_MARKS:
        draw_marks(ax, first + train.step, train.pair, train.polarity, train.labels)
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
        if note and len(positions) > _MOST_NAMED_PAIRS:
            rows = spaced(len(positions) - 1, _PAIR_TICKS)
            ax.set_yticks(rows, list(map(str, positions[rows])))
    else:
        _draw_density(ax, train, first, unit, positions, _IMAGE_SHARE if close_ups else 1)
        if close_ups:
            _draw_close_ups(ax, train, first)
    kept = " and ".join(
        filter(None, (note, f"one spike in {train.thinning:,}" * (train.thinning > 1)))
    )
    ax.set_xlabel(unit + f" ({kept} {'were' if note else 'was'} kept)" * bool(kept))
    ax.set_xlim(first - 0.5, first + max(train.steps, 1) - 0.5)


def step_range(train: SpikeTrain, steps: Any) -> tuple[int, int]:
    try:
        first, last = steps
    except (TypeError, ValueError):
        raise KeywordError(f"steps must be (first, last), not {steps!r}") from None
    start, stop = train.kept_steps
    first, last = max(whole("steps", first), start), min(whole("steps", last), stop)
    if first >= last:
        kept = f"those kept, {start:,} to {stop:,}" if train._window else f"the run's {stop:,}"
        raise InputError(f"steps {steps} hold none of {kept}")
    return first, last


def short_name(label: Hashable) -> str:
    name = label_text(label).replace("\n", " ")
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"


def _excerpt(train: SpikeTrain, first: int, last: int) -> SpikeTrain:
    """The spikes of these steps, counted from the first."""
    if (first, last) == (0, train.steps):
        return train
    part = slice(*train.step.searchsorted([first, last]))
    spikes = {name: getattr(train, name)[part] for name in SPIKE_TYPES}
    spikes["step"] = spikes["step"] - first
    sweeps = {"sweeps": (last - first) / max(round(steps_in_a_sweep(train)), 1)}
    return dataclasses.replace(train, **spikes, steps=last - first, settings=sweeps, _window=None)


def draw_marks(ax: Axes, step: Any, pair: Any, polarity: Any, labels: Labels) -> None:
    pairs = len(labels)
    size = float(np.clip(70 / max(pairs, 1), 1.6, 8 if len(step) < _FEW_MARKS else 4.5))
    for name, sign, colour, marker in (("ON", 1, BLUE, "^"), ("OFF", -1, VERMILION, "v")):
        spikes = step[polarity == sign], pair[polarity == sign] + 0.2 * sign
        ax.plot(*spikes, marker, color=colour, ms=size, mew=0, label=name, rasterized=True)
    ax.set(ylabel="pair", ylim=(-0.6, max(pairs, 1) - 0.4))
    if pairs <= _MOST_NAMED_PAIRS:
        ax.set_yticks(range(pairs), list(map(short_name, labels)), parse_math=False, usetex=False)
    legend_above(ax, markerscale=6 / size)


def _draw_density(
    ax: Axes, train: SpikeTrain, first: int, unit: str, positions: Indices, share: float
) -> None:
    """OFF neurons below and ON neurons above. Neighbouring pairs share a row of the image."""
    size = len(train.initial)
    rows = spaced(size, _IMAGE_ROWS + 1)
    rates = rates_of(pooled(train, rows), even_window(train, _IMAGE_COLUMNS))
    bands = [rate / np.diff(rows) for rate in (rates.off, rates.on)]
    heights = np.append(rows[:-1], size + rows)
    edges = first + np.append(rates.start, rates.end[-1]) - 0.5
    image = ax.pcolormesh(
        edges, heights, np.hstack(bands).T, cmap=COLOUR_MAP, norm=PowerNorm(0.5, 0), rasterized=True
    )
    ax.axhline(size, color="white", linewidth=2)
    ticks = [t for t in MaxNLocator(4, integer=True).tick_values(0, size) if 0 <= t < 0.9 * size]
    ax.set_yticks([*ticks, *np.add(ticks, size)], [str(positions[int(t)]) for t in 2 * ticks])
    ax.set_ylabel("pair's position\nOFF  |  ON ", y=share / 2)
    ax.set_ylim(0, 2 * size / share)
    ax.spines["left"].set_bounds(0, 2 * size)
    ax.spines[["top", "right"]].set_visible(False)
    beside = ax.inset_axes((1.02, 0, 0.02, share), label="<colorbar>")
    ax.figure.colorbar(image, cax=beside, label=f"spikes per {unit}", ticks=MaxNLocator(4))


def _draw_close_ups(ax: Axes, train: SpikeTrain, first: int) -> None:
    """The same few pairs in each, from the quietest that still fires in the last to the busiest."""
    late = train.pair[train.step.searchsorted(max(_CLOSE_UPS.values()) * train.steps) :]
    counts = np.bincount(late if len(late) else train.pair)
    ranked = np.argsort(counts, kind="stable")[-np.count_nonzero(counts) :]
    pairs = np.sort(ranked[spaced(len(ranked) - 1, _CLOSE_PAIRS)])
    own = np.flatnonzero(np.isin(train.pair, pairs))
    for k, (name, share) in enumerate(_CLOSE_UPS.items()):
        start = int(share * train.steps)
        ahead = own[train.step[own].searchsorted(start) :]
        end = train.steps if len(ahead) <= _CLOSE_SPIKES else train.step[ahead[_CLOSE_SPIKES]] + 1
        shown = ahead[train.step[ahead] < end]
        inset = ax.inset_axes((0.345 * k, _IMAGE_SHARE + 0.14, 0.31, 0.86 - _IMAGE_SHARE))
        rows, labels = pairs.searchsorted(train.pair[shown]), [train.labels[p] for p in pairs]
        draw_marks(inset, first + train.step[shown], rows, train.polarity[shown], labels)
        inset.set_xlim(first + start - 0.03 * (end - start), first + end + 0.03 * (end - start))
        inset.xaxis.set_major_locator(MaxNLocator(2, integer=True))
        inset.xaxis.set_major_formatter("{x:,.0f}")
        inset.tick_params(labelsize="x-small", labelleft=k == 0)
        inset.set_title(name, loc="left", fontweight="bold")
        inset.set_ylabel("pair's label" * (k == 0))
        if k < len(_CLOSE_UPS) - 1 and (legend := inset.get_legend()):
            legend.remove()
        place = first + start, 2 * len(train.initial)
        look: Any = {"textcoords": "offset points", "ha": "center", "fontweight": "bold"}
        ax.annotate(name, place, (0, 7), arrowprops={"arrowstyle": "-", "shrinkA": 0}, **look)
