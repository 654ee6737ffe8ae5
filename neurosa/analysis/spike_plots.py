"""Plots of a run's spikes. Each takes a Result or a SpikeTrain, and returns its Axes."""

import dataclasses
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize, PowerNorm
from matplotlib.ticker import LogLocator, MaxNLocator, StrMethodFormatter

from neurosa._arrays import Counts, Floats
from neurosa._checks import whole
from neurosa._labels import label_text
from neurosa.analysis.activity import Trajectory, even_window, firing_rates, pca_trajectory, spaced
from neurosa.analysis.annealing import has_schedule, temperatures
from neurosa.analysis.recorded import Run, spikes_of, step_name
from neurosa.analysis.style import BLACK, BLUE, COLOUR_MAP, VERMILION, axes, legend_above, series
from neurosa.annealers.noise import FROZEN
from neurosa.errors import InputError, KeywordError
from neurosa.problems.base import Labels
from neurosa.spikes import SpikeTrain
from neurosa.spikes.train import SPIKE_TYPES

_MOST_MARKS = 20_000
_MOST_NAMED_PAIRS = 24
_LONGEST_NAME = 16
_IMAGE_COLUMNS, _IMAGE_ROWS = 300, 100


def plot_raster(run: Run, ax: Axes | None = None, *, steps: tuple[int, int] | None = None) -> Axes:
    """A mark for each ON and OFF spike; beyond 20,000 spikes, an image of their density.

    `steps` is a range (first, last) to zoom in on, with `last` left out.
    """
    train = spikes_of(run)
    first, train = (0, train) if steps is None else _excerpt(train, steps)
    ax = axes(ax)
    if len(train) <= _MOST_MARKS:
        draw_marks(ax, first + train.step, train.pair, train.polarity, train.labels)
    else:
        _draw_density(ax, train, first, step_name(run))
    thinned = f" (one spike in {train.thinning:,} was kept)" * (train.thinning > 1)
    ax.set(xlabel=step_name(run) + thinned, xlim=(first - 0.5, first + max(train.steps, 1) - 0.5))
    return ax


def plot_rates(run: Run, ax: Axes | None = None, *, window: float | None = None) -> Axes:
    """The mean firing rate of the ON and of the OFF neurons, in windows of so many seconds."""
    train = spikes_of(run)
    if window is None and train.duration:
        window = train.duration * even_window(train, _IMAGE_COLUMNS // 2) / train.steps
    rates, ax = firing_rates(_pooled(train, np.array([0, len(train.initial)])), window), axes(ax)
    for k, (name, rate) in enumerate((("ON", rates.on), ("OFF", rates.off))):
        mean = rate[:, 0] / max(len(train.initial), 1)
        ax.plot((rates.start + rates.end) / 2, mean, label=name, **series(k, marker=len(mean) < 2))
    ax.set(xlabel="simulated time (s)", ylabel="spikes per second, per neuron", ylim=(0, None))
    legend_above(ax)
    return ax


def plot_trajectory(run: Run, ax: Axes | None = None, *, windows: int = 300) -> Axes:
    """The PCA trajectory, coloured by temperature. Axes that are not 3D show two components."""
    path, ax = pca_trajectory(run, windows), axes(ax, projection="3d")
    heat = temperatures(run, path.step) if has_schedule(run) else np.zeros(0)
    draw_trajectory(ax, path, heat, step_name(run))
    return ax


def draw_trajectory(plot: Any, path: Trajectory, heat: Floats, unit: str = "step") -> None:
    names = "xyz" if plot.name == "3d" else "xy"
    points, explained = path.points[:, : len(names)], path.explained
    shade, meaning, norm = _shades(path.step, heat, unit)
    plot.plot(*points.T, color="0.6", linewidth=0.6)
    flat = {"depthshade": False} if plot.name == "3d" else {}
    dots = plot.scatter(*points.T, c=shade, s=10, cmap=COLOUR_MAP, norm=norm, zorder=2, **flat)
    for name, marker, point in (("start", "^", points[:1]), ("end", "s", points[-1:])):
        plot.plot(*point.T, marker, color=BLACK, mfc="white", ms=7, label=name, zorder=9)
    for k, name in enumerate(names):
        axis = getattr(plot, f"{name}axis")
        axis.set_label_text(f"PC {k + 1} ({explained[k]:.1%})")
        axis.set_major_locator(MaxNLocator(4))
        axis.set_major_formatter(lambda *_: "")  # the components' unit says nothing
    if plot.name == "3d":
        plot.xaxis.labelpad = plot.yaxis.labelpad = plot.zaxis.labelpad = -8
    bar = plot.figure.colorbar(dots, ax=plot, label=meaning, shrink=0.75, pad=0.07, panchor=False)
    if isinstance(norm, LogNorm):
        bar.set_ticks(LogLocator(subs=(1, 3)))
        bar.formatter = StrMethodFormatter("{x:g}")
        bar.minorticks_off()
    legend_above(plot)


def _shades(step: Floats, heat: Floats, unit: str) -> tuple[Floats, str, Normalize]:
    """Temperatures, or the steps themselves where the temperature is unknown or never changes."""
    warm = heat[heat > FROZEN]
    if not len(warm) or warm.min() == warm.max():
        return step, unit, Normalize()
    wide = warm.max() > 20 * warm.min()
    return heat.clip(warm.min()), "temperature", LogNorm() if wide else Normalize()


def _pooled(train: SpikeTrain, bounds: Counts) -> SpikeTrain:
    """A train in which the pairs from each bound to the next count as one."""
    pool = np.arange(len(bounds) - 1, dtype=np.int32)
    pair = pool.repeat(np.diff(bounds))[train.pair]
    return dataclasses.replace(train, pair=pair, initial=np.ones(len(pool), np.int8))


def _excerpt(train: SpikeTrain, steps: Any) -> tuple[int, SpikeTrain]:
    """The first of these steps, and their spikes counted from it."""
    try:
        first, last = steps
    except (TypeError, ValueError):
        raise KeywordError(f"steps must be (first, last), not {steps!r}") from None
    first, last = whole("steps", first), min(whole("steps", last), train.steps)
    if first >= last:
        raise InputError(f"steps {steps} hold none of the run's {train.steps:,}")
    part = slice(*train.step.searchsorted([first, last]))
    spikes = {name: getattr(train, name)[part] for name in SPIKE_TYPES}
    spikes["step"] = spikes["step"] - first
    return first, dataclasses.replace(train, **spikes, steps=last - first, settings={})


def draw_marks(ax: Axes, step: Any, pair: Any, polarity: Any, labels: Labels) -> None:
    pairs = len(labels)
    size = float(np.clip(70 / max(pairs, 1), 1.6, 4.5))
    for name, sign, colour, marker in (("ON", 1, BLUE, "^"), ("OFF", -1, VERMILION, "v")):
        spikes = step[polarity == sign], pair[polarity == sign] + 0.2 * sign
        ax.plot(*spikes, marker, color=colour, ms=size, mew=0, label=name, rasterized=True)
    ax.set(ylabel="pair", ylim=(-0.6, max(pairs, 1) - 0.4))
    if pairs <= _MOST_NAMED_PAIRS:
        names = [label_text(label).replace("\n", " ") for label in labels]
        names = [n if len(n) <= _LONGEST_NAME else n[: _LONGEST_NAME - 1] + "…" for n in names]
        ax.set_yticks(range(pairs), names, parse_math=False, usetex=False)
    legend_above(ax, markerscale=6 / size)


def _draw_density(ax: Axes, train: SpikeTrain, first: int, unit: str) -> None:
    """OFF neurons below and ON neurons above. Neighbouring pairs share a row of the image."""
    size = len(train.initial)
    rows = spaced(size, _IMAGE_ROWS + 1)
    rates = firing_rates(_pooled(train, rows), even_window(train, _IMAGE_COLUMNS), unit="steps")
    bands = [rate / np.diff(rows) for rate in (rates.off, rates.on)]
    heights = np.append(rows[:-1], size + rows)
    edges = first + np.append(rates.start, rates.end[-1]) - 0.5
    image = ax.pcolormesh(
        edges, heights, np.hstack(bands).T, cmap=COLOUR_MAP, norm=PowerNorm(0.5, 0), rasterized=True
    )
    ax.axhline(size, color="white", linewidth=2)
    ticks = [t for t in MaxNLocator(4, integer=True).tick_values(0, size) if 0 <= t < 0.9 * size]
    ax.set_yticks([*ticks, *np.add(ticks, size)], [f"{tick:.0f}" for tick in 2 * ticks])
    ax.set_ylabel("pair, OFF neuron  |  pair, ON neuron ")
    ax.figure.colorbar(image, ax=ax, label=f"spikes per {unit}")
