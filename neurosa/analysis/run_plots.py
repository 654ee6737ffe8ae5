"""Plots of how a run went. Each takes a Result, and returns its Axes."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from neurosa.analysis.annealing import active_neurons, temperatures, thresholds
from neurosa.analysis.recorded import Run, step_name, whole_spikes
from neurosa.analysis.states import ground_state_distances
from neurosa.analysis.style import BLUE, GREY, SKY, VERMILION, axes, legend_above, series
from neurosa.annealers import FowlerNordheim
from neurosa.result import Result

_MOST_LINES = 4
_SPARSE_DOTS = 200
_OFF_SCALE_SHARE = 0.04
"""Thresholds in this first share of a run may leave the plot: the paper's begin at -10^5."""
_FITTED_TAIL = 0.5
"""The plot of active neurons scales the temperature to fit this last share of the run."""
_WORK_FOR_SAMPLES = 400_000_000
"""Each sample of the state costs a pass over the synapses, so a large network gets fewer."""


def plot_thresholds(run: Run, ax: Axes | None = None) -> Axes:
    """Thresholds drawn from the run's annealer, and their envelope, which follows the schedule."""
    samples, ax = thresholds(run), axes(ax)
    draw_thresholds(ax, *samples, run.settings["annealer"]["name"])
    ax.set_xlabel(step_name(run))
    return ax


def draw_thresholds(ax: Axes, step: Any, drawn: Any, envelope: Any, annealer: str) -> None:
    size = 2 if len(step) > _SPARSE_DOTS else 6
    ax.plot(step, drawn, ".", color=BLUE, ms=size, mew=0.5, label="threshold", rasterized=True)
    law = r", $\propto 1/\log t$" * (annealer == FowlerNordheim.name)
    ax.plot(step, envelope, "--", color=VERMILION, label=f"99.9% envelope{law}")
    later = envelope[int(_OFF_SCALE_SHARE * len(step)) :]
    if len(later) and envelope.min() < 2 * later.min() < -1e-200:
        ax.set_ylim(later.min(), -0.05 * later.min())
    ax.set(xlabel="step", ylabel=r"threshold $\mu$")
    legend_above(ax, markerscale=6 / size)


def plot_active(result: Result, ax: Axes | None = None) -> Axes:
    """How many neurons are above threshold, with the temperature scaled to the run's last half."""
    whole_spikes(result, "plot_active")
    (step, active), ax = active_neurons(result, affordable_samples(result)), axes(ax)
    draw_active(ax, step, active, temperatures(result, step))
    ax.set_xlabel(step_name(result))
    return ax


def draw_active(ax: Axes, step: Any, active: Any, heat: Any) -> None:
    ax.fill_between(step, active, step="mid", color=SKY, linewidth=0, label="active")
    tail = slice(int(len(step) * (1 - _FITTED_TAIL)), None)
    if active[tail].any() and heat[tail].sum() > 1e-200:
        scaled = heat * active[tail].sum() / heat[tail].sum()
        ax.plot(step, scaled, "--", color=VERMILION, label="temperature, scaled")
    ax.set(xlabel="step", ylabel="active neurons", ylim=(0, 1.05 * active.max(initial=1)))
    ax.yaxis.set_major_locator(MaxNLocator("auto", integer=True))
    legend_above(ax)


def plot_distances(result: Result, ax: Axes | None = None) -> Axes:
    """The distance to each ground state of a small problem; if it has over four, to the nearest."""
    whole_spikes(result, "plot_distances")
    (step, distance, _), ax = ground_state_distances(result), axes(ax)
    draw_distances(ax, step, distance)
    ax.set_xlabel(step_name(result))
    return ax


def draw_distances(ax: Axes, step: Any, distance: Any) -> None:
    if distance.shape[1] <= _MOST_LINES:
        for k, line in enumerate(distance.T):
            look = series(k, marker=False)
            ax.step(step, line, where="post", label=f"ground state {k + 1}", linewidth=0.9, **look)
    else:
        name = f"the nearest of {distance.shape[1]:,} ground states"
        ax.step(step, distance.min(axis=1), where="post", color=BLUE, linewidth=0.9, label=name)
    ax.axhline(0, color=GREY, linewidth=0.5, zorder=0)
    ax.yaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    ax.set(xlabel="step", ylabel="distance (spins that differ)")
    legend_above(ax)


def affordable_samples(result: Result) -> int:
    model = result.problem._model
    work = 10 * model.size + len(model.synapses.weight) + 1
    return int(np.clip(_WORK_FOR_SAMPLES / work, 20, 400))
