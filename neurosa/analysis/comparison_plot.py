"""One figure for a comparison: each run's raster, and all their convergence and trajectories."""

import dataclasses
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.figure import FigureBase
from matplotlib.ticker import MaxNLocator

from neurosa.analysis.conditions import Condition, trials_of
from neurosa.analysis.raster import draw_marks, draw_raster
from neurosa.analysis.recorded import spikes_of, step_name
from neurosa.analysis.spike_plots import draw_trajectories
from neurosa.analysis.style import GREY, legend_above, plain_text
from neurosa.analysis.value_plots import draw_conditions
from neurosa.comparing.comparison import Comparison, Run
from neurosa.errors import KeywordError
from neurosa.result import Result

_WIDTH, _RASTER_HEIGHT, _LOWER_HEIGHT = 11.0, 2.2, 4.6
"""These are inches: of the figure, of a row with a raster, and of the row below them."""
_MARK = "#E6007E"
"""The first difference has a colour that neither the spikes nor their density use."""
_WHY_NO_SPIKES = "Only NeuroSA has any, and an ensemble or a timed run only if it is recorded."


def plot_comparison(comparison: Comparison, figure: FigureBase | None = None) -> FigureBase:
    """Draw the runs of `compare` side by side, on `figure` or a new one, and return that.

    Each run with spikes has a raster. Where two that should agree do not, a line marks the first
    spike that only one fired, and a close-up shows the spikes around it. Below are all the runs'
    best values so far, and their trajectories in one space. Runs that agree share a line.

    It needs no `record`: `compare` keeps up to a million spikes of each network, thinned beyond
    that. A comparison solver has no spikes, and an ensemble, or a run under a time limit or a
    target, keeps none unless it is recorded. They appear in the plot of values alone.
    """
    if not isinstance(comparison, Comparison):
        raise KeywordError(f"this needs what compare returns, not a {type(comparison).__name__}")
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=inches_for(comparison), layout="constrained")
    elif not isinstance(figure, FigureBase):
        raise KeywordError(f"figure must be a matplotlib Figure, not a {type(figure).__name__}")
    figure.suptitle(plain_text(comparison._title()), x=0.01, ha="left")
    runs, names = comparison._runs, _names(comparison)
    spiking = [k for k, run in enumerate(runs) if _seen(run).spikes is not None]
    if silent := ", ".join(name for k, name in enumerate(names) if k not in spiking):
        note = plain_text(f"No spikes of {silent}. {_WHY_NO_SPIKES}")
        figure.supxlabel(note, fontsize="small", color=GREY, wrap=True)
    if not spiking:
        _draw_values(figure.add_subplot(), comparison, _conditions(runs, names))
        return figure
    grid = figure.add_gridspec(2, height_ratios=(_RASTER_HEIGHT * len(spiking), _LOWER_HEIGHT))
    _draw_rasters(figure.add_subfigure(grid[0]), comparison, names, spiking)
    values, paths = figure.add_subfigure(grid[1]).subplots(1, 2)
    conditions = _conditions(runs, names)
    _draw_values(values, comparison, conditions)
    recorded = [
        each._replace(
            trials=[t for t in each.trials if isinstance(t, Result) and t.spikes is not None]
        )
        for each in conditions
    ]
    draw_trajectories(paths, recorded)
    return figure


def inches_for(comparison: Comparison) -> tuple[float, float]:
    rasters = sum(_seen(run).spikes is not None for run in comparison._runs)
    return _WIDTH, _RASTER_HEIGHT * rasters + _LOWER_HEIGHT + 0.4


def _seen(run: Run) -> Result:
    """Its result, with whatever spikes are at hand."""
    return run.result if run.sample is None else dataclasses.replace(run.result, spikes=run.sample)


def _names(comparison: Comparison) -> list[str]:
    """By the parts that differ among the runs, and by their rows if that is not enough."""
    parts = [run.names for run in comparison._runs]
    varied = [key for key in parts[0] if len({own[key] for own in parts} - {None}) > 1]
    names = [
        ", ".join(filter(None, map(own.get, varied))) or own["backend"] or str(own["method"])
        for own in parts
    ]
    return [name + f" (run {k})" * (names.count(name) > 1) for k, name in enumerate(names, 1)]


def _conditions(runs: list[Run], names: list[str]) -> list[Condition]:
    """A run that repeats an earlier one joins it, since their lines would hide each other."""
    groups: list[tuple[Run, list[str]]] = []
    for run, name in zip(runs, names, strict=True):
        for first, joined in groups:
            has_its_trials = run.result.trials and run.result.trials == first.result.trials
            if has_its_trials or (run.reference is first and run.agrees):
                joined.append(name)
                break
        else:
            groups.append((run, [name]))
    return [Condition(" = ".join(joined), trials_of(_seen(run))) for run, joined in groups]


def _draw_values(ax: Axes, comparison: Comparison, conditions: list[Condition]) -> None:
    """Against sweeps if they were the budget, and otherwise against time."""
    is_timed = len({result.settings["sweeps"] for result in comparison.results}) > 1
    draw_conditions(ax, conditions, "second" if is_timed else "sweep")
    legend_above(ax, ncols=1)


def _draw_rasters(figure: Any, comparison: Comparison, names: list[str], rows: list[int]) -> None:
    runs = comparison._runs
    widths = (3, 1) if any(run.close_up for run in runs) else (1,)
    grid = figure.add_gridspec(len(rows), len(widths), width_ratios=widths)
    images: dict[str | None, list[QuadMesh]] = {}
    for row, k in enumerate(rows):
        run, ax = runs[k], figure.add_subplot(grid[row, 0])
        train = spikes_of(_seen(run))
        draw_raster(ax, train, train.kept_steps, close_ups=False)
        verdict = "the best trial" if run.result.trials else comparison._verdict(run)
        ax.set_title(
            plain_text(names[k] + f"  ({verdict})" * bool(verdict)), loc="left", size="medium"
        )
        if row and (legend := ax.get_legend()):
            legend.remove()
        for image in (each for each in ax.collections if isinstance(each, QuadMesh)):
            images.setdefault(run.names["arbiter"], []).append(image)
        reference = run.reference or run
        differing = [other for other in runs if other.close_up and other.reference is reference]
        if run.close_up or differing:
            marked = (
                run
                if run.close_up
                else min(differing, key=lambda other: (other.difference or ())[:2])
            )
            _mark(ax, figure.add_subplot(grid[row, 1]), marked, is_reference=marked is not run)
    for alike in images.values():  # with one arbiter a step means the same, so a colour should too
        most = max(image.get_clim()[1] for image in alike)
        for image in alike:
            image.set_clim(0, most)


def _mark(raster: Axes, ax: Axes, run: Run, is_reference: bool) -> None:
    """The run's first difference: a line on a raster, and a ring among the spikes around it."""
    assert run.difference is not None and run.close_up is not None
    (step, pair, _), (steps, pairs, ours, theirs) = run.difference, run.close_up
    train, spikes = _seen(run).spikes, theirs if is_reference else ours
    assert train is not None
    where = (
        step if step_name(train) == "step" else np.interp(step, train.step, spikes_of(train).step)
    )
    raster.axvline(where, color=_MARK, linewidth=1.5, zorder=5, gid="difference")
    if raster.viewLim.containsx(where):  # at the very start, the line alone would be missed
        raster.plot(
            where,
            1,
            "v",
            color=_MARK,
            clip_on=False,
            zorder=5,
            transform=raster.get_xaxis_transform(),
        )
    labels = [run.result.problem._pair_labels[p] for p in pairs]
    draw_marks(ax, spikes["step"], spikes["pair"] - pairs.start, spikes["polarity"], labels)
    ring: Any = {"mfc": "none", "mec": _MARK, "ms": 15, "mew": 1.5, "clip_on": False}
    ax.plot(step, pair - pairs.start, "o", label="first difference", gid="difference", **ring)
    ax.set(xlabel="step", ylabel="pair's label", xlim=(steps.start - 0.5, steps.stop - 0.5))
    ax.xaxis.set_major_locator(MaxNLocator(3, integer=True))
    ax.tick_params(labelsize="x-small")
    legend_above(ax, markerscale=0.7, handletextpad=0.1, columnspacing=0.4)
