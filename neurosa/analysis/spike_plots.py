"""Plots of a run's firing rates. Each takes a Result or a SpikeTrain, and returns its Axes."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.ticker import LogLocator, MaxNLocator, StrMethodFormatter

from neurosa.analysis.activity import Trajectory, even_window, firing_rates, pca_trajectory, pooled
from neurosa.analysis.annealing import has_schedule, temperatures
from neurosa.analysis.recorded import Run, spikes_of, step_name
from neurosa.analysis.style import BLACK, COLOUR_MAP, axes, legend_above, series
from neurosa.annealers.noise import FROZEN
from neurosa.kernels.arrays import Floats
from neurosa.parts.checks import positive

_FEWEST_WINDOWS = 8
_MOST_WINDOWS = 150
_SPIKES_IN_A_WINDOW = 30
"""With fewer spikes in a window, the line would show single spikes and hide the rate."""


def plot_rates(run: Run, ax: Axes | None = None, *, window: float | None = None) -> Axes:
    """The mean firing rate of the ON and of the OFF neurons. A `window` is given in seconds."""
    train = spikes_of(run)
    steps: float = even_window(
        train, min(max(len(train) // _SPIKES_IN_A_WINDOW, _FEWEST_WINDOWS), _MOST_WINDOWS)
    )
    if window is not None:
        steps = positive("window", window) * (train.steps / train.duration if train.duration else 1)
    together = pooled(train, np.array([0, len(train.initial)]))
    rates, ax, unit = firing_rates(together, steps, unit="steps"), axes(ax), step_name(run)
    for k, (name, rate) in enumerate((("ON", rates.on), ("OFF", rates.off))):
        mean = rate[:, 0] / max(len(train.initial), 1)
        ax.plot((rates.start + rates.end) / 2, mean, label=name, **series(k, marker=len(mean) < 2))
    ax.set(xlabel=unit, ylabel=f"spikes per {unit}, per neuron", ylim=(0, None))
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
