"""What a limit costs: runs with it against runs without, and how sure the difference is.

A run counts for what its network reached, since a repair or a polish would hide the loss.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from neurosa.analysis.studies.base import rows
from neurosa.analysis.style import BLUE, GREY
from neurosa.analysis.table import Table
from neurosa.kernels.arrays import Floats
from neurosa.result import Result
from neurosa.storage.labels import label_text
from neurosa.storage.rows import Row

_CLEAR_ERRORS = 3
"""A loss is clear beyond this many standard errors. With two, chance would often show one."""
_LINEAR_ERRORS = 6
"""The axis is linear within this many standard errors of no loss, and logarithmic beyond."""
_LONGEST_NAME = 40


class Loss(NamedTuple):
    """The mean of one sample less that of another."""

    mean: float
    error: float
    """The standard error."""

    def __str__(self) -> str:
        if math.isnan(self.error):
            return "an unknown amount"
        if not self.error:
            return f"{self.mean:.6g}"
        decimals = max(1 - math.floor(math.log10(self.error)), 0)
        return f"{self.mean:.{decimals}f} ± {self.error:.{decimals}f}"

    @property
    def is_clear(self) -> bool:
        return self.mean > _CLEAR_ERRORS * self.error


def difference(first: Floats, second: Floats | float, seeds: Floats | None = None) -> Loss:
    """Run by run, as runs of one seed share their draws.

    Replicas with the same entry in `seeds` ran in one batch, and need not be independent. The
    error is then the larger of that over runs and that over batches.
    """
    gaps = first - second
    if len(gaps) < 2:
        return Loss(math.nan, math.nan)
    residues = gaps - gaps[0]  # about the mean alone, equal gaps would leave its rounding
    residues = residues - residues.mean()
    groups = [residues]
    if seeds is not None:
        groups.append(np.bincount(np.unique(seeds, return_inverse=True)[1], residues))
    variance = max(len(sums) * sums.var(ddof=1) for sums in groups if len(sums) > 1)
    return Loss(float(gaps.mean()), math.sqrt(variance) / len(gaps))


def outcomes(result: Result) -> Iterator[Row]:
    """For each replica, what `loss` needs. `feasible` says whether it passed a valid state."""
    problem = result.problem
    own, answers = np.asarray(result._network_values), result.values
    return rows(
        seed=result.seed,
        measure=f"{problem._quantity} on {label_text(problem.name)[:_LONGEST_NAME]}",
        maximize=problem.maximize,
        value=np.where(np.isfinite(own), own, np.nan),
        feasible=np.isfinite(own),
        answer=np.where(np.isfinite(answers), answers, np.nan),
    )


def loss(ideal: Table, limited: Table) -> Loss:
    """How much worse the limited runs' values are, over the runs in which both are feasible."""
    both = (ideal["feasible"] == 1) & (limited["feasible"] == 1)
    better, worse = (ideal, limited) if ideal["maximize"][0] else (limited, ideal)
    return difference(better["value"][both], worse["value"][both], ideal["seed"][both])


def is_measurable(ideal: Table) -> bool:
    """Whether the network passes a valid state often enough, without limits, for any verdict."""
    return not math.isnan(loss(ideal, ideal).mean)


def is_harmless(ideal: Table, limited: Table) -> bool:
    """False too where there are so few feasible answers that the loss is unknown."""
    fails_more, lost = difference(ideal["feasible"], limited["feasible"]), loss(ideal, limited)
    return not (fails_more.is_clear or lost.is_clear or math.isnan(lost.mean))


def harshest_harmless(ideal: Table, mildest_first: Mapping[Any, Table]) -> Any:
    """The last setting before the first that does clear harm; None if that is the mildest."""
    found = None
    for setting, runs in mildest_first.items():
        if not is_harmless(ideal, runs):
            break
        found = setting
    return found


def describe_ideal(ideal: Table) -> str:
    name = _measure(ideal)
    if not is_measurable(ideal):
        advice = "so no loss can be measured: try more sweeps, or a problem with a larger penalty"
        return f"{name} is unknown{_failures(ideal)}, {advice}{_answers(ideal)}"
    valid = ideal.where(feasible=1)
    mean = difference(valid["value"], 0, valid["seed"])
    return f"{name} is {mean} in {len(ideal['value'])} runs{_failures(ideal)}{_answers(ideal)}"


def _measure(ideal: Table, joint: str = " ") -> str:
    return f"network's own{joint}" * bool(_answers(ideal)) + str(ideal["measure"][0])


def describe_losses(ideal: Table, settings: Mapping[str, Table]) -> Iterator[str]:
    for name, runs in settings.items():
        yield f"  {name}: loses {loss(ideal, runs)}{_failures(runs)}{_answers(runs)}"


def _failures(runs: Table) -> str:
    count = np.count_nonzero(runs["feasible"] == 0)
    return f"; {count} of {len(runs['feasible'])} runs passed no valid state" * bool(count)


def _answers(runs: Table) -> str:
    """What repair and polish made of the runs, if they changed any. Older tables do not say."""
    answers = runs.get("answer", runs["value"])
    if np.array_equal(answers, runs["value"], equal_nan=True):
        return ""
    return f"; {difference(answers[~np.isnan(answers)], 0)} after repair and polish"


def draw_losses(ax: Axes, ideal: Table, settings: Mapping[str, Table]) -> None:
    """A mean and two standard errors to either side for each setting."""
    means, errors = np.transpose([loss(ideal, runs) for runs in settings.values()])
    ax.axhline(0, color=GREY, linewidth=0.8)
    ax.errorbar(range(len(means)), means, 2 * errors, fmt="o", color=BLUE, capsize=3)
    ax.set_xticks(range(len(means)), list(settings))
    for place, runs in enumerate(settings.values()):
        if share := np.mean(runs["feasible"] == 0):
            top, words = ax.get_xaxis_transform(), f"{share:.0%}\nnever\nvalid"
            ax.text(place, 1, words, transform=top, ha="center", va="top", size=7)
    typical = np.median(errors[errors > 0]) if (errors > 0).any() else math.inf
    if (means > 3 * _LINEAR_ERRORS * typical).any():
        knee = 10 ** round(math.log10(_LINEAR_ERRORS * typical))
        ax.set_yscale("symlog", linthresh=knee)
        ax.set_yticks(knee * np.append([-1, -0.5, 0, 0.5], np.outer(10 ** np.arange(9), (1, 3))))
        ax.yaxis.set_major_formatter("{x:g}")
        ax.set_ylim(np.nanmin([0, *(means - 2 * errors)]) - 0.1 * knee, 1.5 * np.nanmax(means))
    ax.set(xlim=(-0.6, len(means) - 0.4), ylabel="loss (mean ± 2 standard errors)")
    ax.set_title(_measure(ideal, "\n"), parse_math=False)
