"""Plots of the values that a run reached, by its network alone and after any repair or polish."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from neurosa.analysis.annealing import steps_per_sweep
from neurosa.analysis.recorded import result_of, step_name
from neurosa.analysis.run_plots import affordable_samples
from neurosa.analysis.states import Course, convergence, network_best
from neurosa.analysis.style import BLACK, BLUE, SKY, VERMILION, axes, legend_above
from neurosa.kernels.arrays import Floats
from neurosa.result import Result

_FEW_POINTS = 3
_MANY_POINTS = 200
_OFF_SCALE_SHARE = 0.02
"""Values in this first share of a run may leave the plot: a random start would squash the rest."""
_NEVER_VALID = "the network passed no valid state"


def plot_convergence(result: Result, ax: Axes | None = None) -> Axes:
    """The best value so far and, if the spikes were recorded, the value of the current state.

    Both are after any repair, and capped as in `convergence`. So the best valid state of the
    network alone is drawn beside them.
    """
    problem, trace, ax = result_of(result).problem, result.trace, axes(ax)
    done, unit = np.append(trace.sweeps, max(result.settings["sweeps"], trace.sweeps[-1])), "sweep"
    best = np.append(trace.value, result.value if result.feasible else problem._worst)
    alone = None
    if result.spikes is not None and result.spikes.thinning == 1 and problem._has_code:
        now = convergence(result, affordable_samples(result))
        alone = Course(now.step, network_best(result, now.step))
        _draw_current(ax, now, result)
        done = np.concatenate([done * steps_per_sweep(result), now.step, alone.step])
        best, unit = np.concatenate([best, now.value, alone.value]), step_name(result)
    elif len(best) > _FEW_POINTS:  # a random start would squash the rest into a line
        done, best = done[1:], best[1:]
    outcome = f"{result.value:.8g}" if result.feasible else "none is feasible"
    ax.step(
        *_so_far(result, done, best), where="post", color=BLUE, label=f"best so far ({outcome})"
    )
    if alone is not None and problem._is_mended:
        _draw_alone(ax, alone)
    elif "repaired" in result.stats:
        _draw_alone(ax, Course(done[-1:], np.array([result.stats["network_value"]], np.float64)))
    if (known := problem.best_known) is not None:
        ax.axhline(known, color=BLACK, linestyle=":", label=f"best known ({known:.8g})")
    _leave_out_the_start(ax, problem.maximize)
    ax.set(xlabel=unit, ylabel=problem._quantity)
    legend_above(ax, ncols=2 if problem._is_mended else 3)
    return ax


def _so_far(result: Result, done: Floats, values: Floats) -> tuple[Floats, Floats]:
    """A better value than the run's is of a state that it ranked lower, as for its imbalance."""
    order, sign = np.argsort(done, kind="stable"), 1 if result.problem.maximize else -1
    gains = sign * values[order]
    gains[gains > sign * result.value] = -np.inf
    return done[order], sign * np.maximum.accumulate(gains)


def _draw_current(ax: Axes, now: Course, result: Result) -> None:
    name, sign = "current state", 1 if result.problem.maximize else -1
    if result.problem._is_mended:
        name += ", repaired and capped"
    elif result.feasible and (sign * now.value > sign * result.value).any():
        name += ", without its penalty"
    look: Any = {"color": SKY, "linewidth": 1, "label": name}
    if not np.isfinite(now.value).all():
        look |= {"marker": ".", "markersize": 3, "linestyle": "", "label": f"{name}, if feasible"}
    ax.plot(*now, **look)


def _draw_alone(ax: Axes, alone: Course) -> None:
    """The mark at its end is all that is known of a run whose states cannot be replayed."""
    if np.isfinite(last := alone.value[-1]):
        look: Any = {"color": VERMILION, "linestyle": "--", "marker": "o", "markevery": [-1]}
        ax.step(*alone, where="post", label=f"the network alone ({last:.8g})", **look)
    else:
        ax.plot([], [], "x", color=VERMILION, label=_NEVER_VALID)


def _leave_out_the_start(ax: Axes, maximize: bool) -> None:
    step, value = np.vstack([np.asarray(line.get_xydata()) for line in ax.lines]).T
    later = value[np.isfinite(value) & (step >= _OFF_SCALE_SHARE * step.max())]
    if len(later) > _MANY_POINTS and np.ptp(later):
        worst, (low, high) = later.min() if maximize else later.max(), ax.dataLim.intervaly
        low, high = (worst, high) if maximize else (low, worst)
        ax.set_ylim(low - 0.05 * (high - low), high + 0.05 * (high - low))


def plot_values(result: Result, ax: Axes | None = None) -> Axes:
    """A histogram of the replicas' best values, and beside them those before repair and polish."""
    samples, ax = {"after repair and polish": result_of(result).values}, axes(ax)
    failed = np.count_nonzero(~np.isfinite(result.values))
    if "repaired" in result.stats and (alone := result._network_values) is not None:
        never = np.count_nonzero(np.isnan(alone))
        note = f" ({never:,} of {len(alone):,} passed no valid state)" * bool(never)
        samples["the network alone" + note] = alone
    elif failed:
        ax.set_title(f"{failed:,} of {len(result.values):,} found no feasible state", loc="left")
    finite = [values[np.isfinite(values)] for values in samples.values()]
    colours = (BLUE, VERMILION)[: len(samples)]
    ax.hist(finite, _bins(ax, np.concatenate(finite)), color=colours, rwidth=0.9, label=[*samples])
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel=f"best {result.problem._quantity} of a replica", ylabel="replicas")
    if len(samples) > 1:
        legend_above(ax)
    return ax


def _bins(ax: Axes, values: Floats) -> list[float]:
    """Their edges. The ticks are set to suit them."""
    low, high = (values.min(), values.max()) if len(values) else (0, 0)
    if (values == values.round()).all() and high < 2**50 and low > -(2**50):
        width = max(np.ceil((high - low + 1) / 40), 1)
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        return np.arange(low - 0.5, high + width, width).tolist()
    margin = 1e-4 * max(abs(low), abs(high)) or 1.0  # values may differ by rounding alone
    ax.xaxis.set_major_locator(MaxNLocator(4))
    return np.linspace(low - margin, high + margin, 32).tolist()
