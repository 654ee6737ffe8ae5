"""Plots of firing rates. Each takes results, spike trains or trials, and returns its Axes."""

import itertools
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.ticker import LogLocator, MaxNLocator, StrMethodFormatter

from neurosa.analysis.activity import even_window, pooled, rates_of
from neurosa.analysis.annealing import has_schedule, temperatures
from neurosa.analysis.conditions import Condition, Runs, conditions_of, is_several, trials_of
from neurosa.analysis.recorded import (
    Run,
    lack_of,
    pairs_note,
    spikes_of,
    step_name,
    steps_in_a_sweep,
)
from neurosa.analysis.style import (
    BLACK,
    COLOUR_MAP,
    COLOURS,
    GREY,
    SPREAD,
    axes,
    draw_spread,
    legend_above,
    series,
)
from neurosa.analysis.trajectories import Trajectory, pca_trajectory
from neurosa.annealers.noise import FROZEN
from neurosa.kernels.arrays import Floats
from neurosa.parts.checks import positive

_FEWEST_WINDOWS = 8
_MOST_WINDOWS = 150
_SPIKES_IN_A_WINDOW = 30
"""With fewer spikes in a window, the line would show single spikes and hide the rate."""
_SHORT_NAME = 30
"""Two columns of names with more letters than this would be wider than their plot."""


def plot_rates(run: Runs, ax: Axes | None = None, *, window: float | None = None) -> Axes:
    """The mean firing rate of the ON and of the OFF neurons. A `window` is given in seconds.

    Of trials it draws the mean and the standard deviation. Several conditions, given as to
    `plot_trajectory`, each get one line for all their neurons, against sweeps.
    """
    conditions, ax = conditions_of(run), axes(ax)
    window = None if window is None else positive("window", window)
    first = conditions[0].trials
    has_one_step = (
        len(conditions) == len({steps_in_a_sweep(spikes_of(each)) for each in first}) == 1
    )
    unit = step_name(first[0]) if has_one_step else "sweep"
    for k, condition in enumerate(conditions):
        when, on, off = _mean_rates(condition, window, unit)
        lines = (
            {"ON": on, "OFF": off} if len(conditions) == 1 else {condition.label: (on + off) / 2}
        )
        for j, (name, rows) in enumerate(lines.items(), k):
            draw_spread(ax, when, rows, label=name, **series(j, marker=len(when) < 2))
    is_spread = any(len(condition.trials) > 1 for condition in conditions)
    ax.set(xlabel=unit, ylim=(0, None))
    ax.set_ylabel(f"spikes per {unit}, per neuron" + f", {SPREAD}" * is_spread)
    notes = (
        conditions[0].label * (len(conditions) == 1),
        pairs_note(spikes_of(conditions[0].trials[0])),
    )
    ax.set_title(", ".join(filter(None, notes)), loc="left")
    legend_above(ax, ncols=2)
    return ax


def _mean_rates(condition: Condition, window: float | None, unit: str) -> tuple[Floats, ...]:
    """The middles of the first trial's windows, and a row of ON and of OFF rates for each trial."""
    trains = list(map(spikes_of, condition.trials))
    first, spikes = trains[0], sum(map(len, trains))
    count = min(max(spikes // _SPIKES_IN_A_WINDOW, _FEWEST_WINDOWS), _MOST_WINDOWS)
    steps: float = even_window(first, count)
    if window is not None:
        steps = window * (first.steps / first.duration if first.duration else 1)
    scales = [steps_in_a_sweep(train) if unit == "sweep" else 1 for train in trains]
    middles, lines = [], []
    for train, scale in zip(trains, scales, strict=True):
        size = len(train.kept_pairs)
        rates = rates_of(pooled(train, np.array([0, size])), steps * (scale / scales[0]))
        middles.append((rates.start + rates.end) / 2 / scale)
        lines.append(np.array([rates.on[:, 0], rates.off[:, 0]]) * scale / max(size, 1))
    when = middles[0]
    rows = [
        [np.interp(when, x, y, np.nan, np.nan) if len(x) else when * np.nan for y in both]
        for x, both in zip(middles, lines, strict=True)
    ]
    return when, *np.reshape(rows, (len(trains), 2, len(when))).swapaxes(0, 1)


def plot_trajectory(run: Runs, ax: Axes | None = None, *, windows: int = 300) -> Axes:
    """The PCA trajectory, coloured by temperature. Axes that are not 3D show two components.

    Several runs or trials are drawn in one space, with a colour for each condition. A dict names
    the conditions, as in {"4 bits": a, "exact": b}. In a list, runs with the same settings but for
    the seed are one, named by the settings that differ. A few trials of a single condition each
    get a colour. No mean is drawn: where trials end in different states, it passes through none.
    """
    if is_several(run):
        conditions, ax = conditions_of(run), axes(ax, projection="3d")
        if len(conditions) == 1 and len(trials := conditions[0].trials) <= len(COLOURS):
            name = f"{conditions[0].name}, " * bool(conditions[0].name)
            conditions = [Condition(f"{name}trial {k}", [each]) for k, each in enumerate(trials)]
        draw_trajectories(ax, conditions, windows)
        _note_part(ax, conditions[0].trials[0])
        return ax
    (run,) = trials_of(run)
    path, ax = pca_trajectory(run, windows), axes(ax, projection="3d")
    heat = temperatures(run, path.step) if has_schedule(run) else np.zeros(0)
    draw_trajectory(ax, path, heat, step_name(run))
    _note_part(ax, run)
    return ax


def _note_part(ax: Axes, run: Run) -> None:
    if lack := lack_of(run):
        look: Any = {"fontsize": "small", "color": GREY, "xycoords": "axes fraction"}
        ax.annotate(f"The train {lack}.", (0.01, 0.99), va="top", **look)


def draw_trajectories(plot: Any, conditions: list[Condition], windows: int = 300) -> None:
    """The k-th condition gets the k-th colour. One with no trials only keeps its place."""
    every = pca_trajectory([trial for each in conditions for trial in each.trials], windows)
    paths, width = iter(every), 3 if plot.name == "3d" else 2
    for k, condition in enumerate(conditions):
        own, look = list(itertools.islice(paths, len(condition.trials))), series(k, marker=False)
        lines = [path.points[:, :width] for path in own]
        is_crowd = len(lines) > 1
        for j, points in enumerate(lines):
            faint = (
                {"linestyle": "-", "linewidth": 0.7, "alpha": 0.5}
                if is_crowd
                else {"linewidth": 1.2}
            )
            plot.plot(*points.T, label=condition.label * (j == 0), **look | faint)
            _draw_ends(plot, points, look["color"], 5 if is_crowd else 7)
    _draw_ends(plot, np.zeros((0, width)), BLACK, 7, named=True)
    _name_components(plot, every[0].explained)
    is_wide = max(len(condition.label) for condition in conditions) > _SHORT_NAME
    legend_above(plot, ncols=3 if len(conditions) == 1 else 1 if is_wide else 2)
    for line in plot.get_legend().get_lines():
        line.set(alpha=1, linewidth=1.5)


def draw_trajectory(plot: Any, path: Trajectory, heat: Floats, unit: str = "step") -> None:
    points = path.points[:, : 3 if plot.name == "3d" else 2]
    shade, meaning, norm = _shades(path.step, heat, unit)
    plot.plot(*points.T, color="0.6", linewidth=0.6)
    flat = {"depthshade": False} if plot.name == "3d" else {}
    dots = plot.scatter(*points.T, c=shade, s=10, cmap=COLOUR_MAP, norm=norm, zorder=2, **flat)
    _draw_ends(plot, points, BLACK, 7, named=True)
    _name_components(plot, path.explained)
    bar = plot.figure.colorbar(dots, ax=plot, label=meaning, shrink=0.75, pad=0.07, panchor=False)
    if isinstance(norm, LogNorm):
        bar.set_ticks(LogLocator(subs=(1, 3)))
        bar.formatter = StrMethodFormatter("{x:g}")
        bar.minorticks_off()
    legend_above(plot)


def _draw_ends(plot: Any, points: Floats, colour: str, size: float, named: bool = False) -> None:
    for name, marker, point in (("start", "^", points[:1]), ("end", "s", points[-1:])):
        plot.plot(
            *point.T, marker, color=colour, mfc="white", ms=size, label=name * named, zorder=9
        )


def _name_components(plot: Any, explained: Floats) -> None:
    for k, name in enumerate("xyz" if plot.name == "3d" else "xy"):
        axis = getattr(plot, f"{name}axis")
        axis.set_label_text(f"PC {k + 1} ({explained[k]:.1%})")
        axis.set_major_locator(MaxNLocator(4))
        axis.set_major_formatter(lambda *_: "")  # the components' unit says nothing
        if plot.name == "3d":
            axis.labelpad = -8


def _shades(step: Floats, heat: Floats, unit: str) -> tuple[Floats, str, Normalize]:
    """Temperatures, or the steps themselves where the temperature is unknown or never changes."""
    warm = heat[heat > FROZEN]
    if not len(warm) or warm.min() == warm.max():
        return step, unit, Normalize()
    wide = warm.max() > 20 * warm.min()
    return heat.clip(warm.min()), "temperature", LogNorm() if wide else Normalize()
