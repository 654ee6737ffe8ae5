"""Plots of the values that a run reached, by its network alone and after any repair or polish."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from neurosa.analysis.annealing import steps_per_sweep
from neurosa.analysis.conditions import Condition, Runs, conditions_of, is_several
from neurosa.analysis.recorded import is_replayable, result_of, step_name
from neurosa.analysis.run_plots import affordable_samples
from neurosa.analysis.states import Course, convergence, network_best
from neurosa.analysis.style import (
    BLACK,
    BLUE,
    SKY,
    SPREAD,
    VERMILION,
    axes,
    draw_spread,
    legend_above,
    series,
)
from neurosa.kernels.arrays import Floats
from neurosa.problems import Problem
from neurosa.result import Result

_FEW_POINTS = 3
_MANY_POINTS = 200
_OFF_SCALE_SHARE = 0.02
"""Values in this first share of a run may leave the plot: a random start would squash the rest."""
_CLIMB_SHARE = 0.2
"""Where runs are compared, their values in this first share may leave the plot."""
_FEWEST_SAMPLES = 60
"""Trials share the work of one plot, but each is looked at this often at least."""
_NEVER_VALID = "the network passed no valid state"


def plot_convergence(result: Runs, ax: Axes | None = None) -> Axes:
    """The best value so far and, if the spikes were recorded, the value of the current state.

    Both are after any repair, and capped as in `convergence`. So the best valid state of the
    network alone is drawn beside them.

    Of trials it draws the mean and the standard deviation of each one's best so far. A list or a
    dict of results gets such a line for each condition, named as in `plot_trajectory`.
    """
    if is_several(result) and (not isinstance(result, Result) or is_replayable(result)):
        conditions, ax = conditions_of(result), axes(ax)
        draw_conditions(ax, conditions)
        legend_above(ax, ncols=1)
        return ax
    result = result_of(result)
    problem, trace, ax = result.problem, result.trace, axes(ax)
    done, unit = np.append(trace.sweeps, max(result.settings["sweeps"], trace.sweeps[-1])), "sweep"
    best = np.append(trace.value, result.value if result.feasible else problem._worst)
    alone = None
    if is_replayable(result) and problem._has_code:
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
    if is_several(result):
        _draw_ends(ax, done[-1], result.values, color=BLUE, label=f"the trials, {SPREAD}")
    _finish(ax, problem, unit)
    _leave_out_the_start(ax, problem.maximize)
    legend_above(ax, ncols=2 if problem._is_mended else 3)
    return ax


def draw_conditions(ax: Axes, conditions: list[Condition], unit: str = "sweep") -> None:
    """Each one's best so far, against "sweep" or "second", and dotted that of its network alone."""
    for k, condition in enumerate(conditions):
        results = list(map(result_of, condition.trials))
        samples = max(affordable_samples(results[0]) // len(results), _FEWEST_SAMPLES)
        best, alone = zip(*(_courses(result, samples, unit) for result in results), strict=True)
        look = series(k, marker=False)
        _draw_courses(ax, best, condition.label or "best so far", look)
        if alone[0] is not None:
            name = f"{Condition(condition.name, []).label}, the network alone".removeprefix(", ")
            _draw_courses(ax, alone, name, look | {"linestyle": (0, (1, 1)), "mfc": "white"})
    _finish(ax, results[0].problem, unit if unit == "sweep" else "seconds of search")
    _fit_to_the_end(ax, results[0].problem.maximize)
    is_spread = any(len(condition.trials) > 1 for condition in conditions)
    ax.set_ylabel(f"best {ax.get_ylabel()} so far" + f", {SPREAD}" * is_spread)


def _courses(result: Result, samples: int, unit: str) -> tuple[Any, Any]:
    """When the best so far changed, and to what; and the same of the network alone, or None."""
    problem, trace = result.problem, result.trace
    last = max(result.settings["sweeps"], trace.sweeps[-1])
    done = np.append(trace.sweeps, last)
    best = np.append(trace.value, result.value if result.feasible else problem._worst)
    own = np.array([result.stats.get("network_value")], np.float64)
    alone = (done[-1:], own) if "repaired" in result.stats else None
    if is_replayable(result) and problem._has_code:
        now = convergence(result, samples)
        sweeps, passed = now.step / steps_per_sweep(result), network_best(result, now.step)
        done, best = np.r_[done, sweeps, sweeps], np.r_[best, now.value, passed]
        alone = (sweeps, passed) if problem._is_mended else alone

    def timed(sweeps: Floats, values: Floats) -> tuple[Floats, Floats]:
        clock = np.r_[0, trace.sweeps, last], np.r_[0, trace.seconds, result.seconds]
        return sweeps if unit == "sweep" else np.interp(sweeps, *clock), values

    return timed(*_so_far(result, done, best)), alone and timed(*alone)


def _draw_courses(ax: Axes, courses: Any, name: str, look: dict[str, Any]) -> None:
    """A run that has ended keeps its last value. The legend gets the values at the end."""
    when = np.unique(np.concatenate([done for done, _ in courses]))
    rows = np.array([np.r_[np.nan, value][x.searchsorted(when, "right")] for x, value in courses])
    valid = rows[np.isfinite(rows[:, -1])]
    ends, outcome = valid[:, -1], "no valid state"
    if len(ends):
        rows = valid
        outcome = (
            f"{ends[0]:.8g}"
            if len(ends) == 1
            else f"{ends.mean():.6g} ± {(ends - ends[0]).std(ddof=1):.2g}"
        )
        outcome += f" in the {len(ends):,} with a valid state" * (len(ends) < len(courses))
    marked = {"marker": "o", "markevery": [-1], "drawstyle": "steps-post"}
    draw_spread(ax, when, rows, label=f"{name} ({outcome})", **look | marked)
    _draw_ends(ax, when[-1], ends, color=look["color"])


def _draw_ends(ax: Axes, when: float, values: Floats, **look: Any) -> None:
    if len(values) > 1 and np.isfinite(values).all():
        ax.errorbar(when, values.mean(), values.std(ddof=1), fmt="_", capsize=3, **look)


def _finish(ax: Axes, problem: Problem, unit: str) -> None:
    if (known := problem.best_known) is not None:
        ax.axhline(known, color=BLACK, linestyle=":", label=f"best known ({known:.8g})")
    ax.set(xlabel=unit, ylabel=problem._quantity)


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


def _fit_to_the_end(ax: Axes, maximize: bool) -> None:
    """Runs differ by little at their end, which the climb from a random start would hide."""
    sign, reached = 1 if maximize else -1, []
    for line in ax.lines:
        when, value = np.asarray(line.get_xydata()).T
        early = np.count_nonzero(when <= _CLIMB_SHARE * when.max(initial=0))
        reached.extend(sign * value[max(early - 1, 0) :])
    worst, best = sorted(sign * ax.dataLim.intervaly)
    later = np.array(reached)[np.isfinite(reached)]
    if len(later) and np.ptp(later):
        worst = max(worst, later.min() - np.ptp(later))
        margin = 0.05 * (best - worst)
        ax.set_ylim(*sorted((sign * (worst - margin), sign * (best + margin))))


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
