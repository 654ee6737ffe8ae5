"""The runs and marks that studies share."""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from neurosa._solve import solve
from neurosa.analysis.style import series
from neurosa.analysis.table import Table
from neurosa.display.progress import progress_bar
from neurosa.problems import Problem
from neurosa.result import Result
from neurosa.storage.rows import Row

Track = Callable[[Iterable[Any]], Iterator[Any]]
"""Wraps a study's main loop, as in `for graph, seed in track(jobs)`, and moves the progress bar."""
_MOST_DOTS = 100
"""More dots than this would hide their box."""


@contextlib.contextmanager
def tracker(title: str, shown: bool) -> Iterator[Track]:
    if not shown:
        yield iter
        return
    with progress_bar(title) as show:

        def track(jobs: Iterable[Any]) -> Iterator[Any]:
            jobs = list(jobs)
            for done, job in enumerate(jobs):
                show(done / len(jobs), f"{done} of {len(jobs)}")
                yield job

        yield track


def run_plain(problem: Problem, **keywords: Any) -> Result:
    """Plain NeuroSA, one replica unless told otherwise. Ctrl-C ends the study, not just the run."""
    result = solve(problem, **{"replicas": 1, "merge": False, **keywords})
    if result.stop == "interrupted":
        raise KeyboardInterrupt
    return result


def rows(**columns: Any) -> Iterator[Row]:
    """Rows from arrays of one length, and from single values, which each row repeats."""
    lists = [column.tolist() for column in np.broadcast_arrays(*columns.values())]
    return (dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True))


def band(ax: Axes, table: Table, x: str, y: str, k: int = 0, **line: Any) -> None:
    """The k-th line of a plot: the median of `y` at each `x`, in a band from least to most."""
    groups = sorted(table.rows(~np.isnan(table[y])).by(x).items())
    if not groups:
        return
    places = [place for place, _ in groups]
    low, middle, high = np.transpose([np.percentile(g[y], (0, 50, 100)) for _, g in groups])
    look = series(k, marker=len(places) <= 20) | line
    ax.fill_between(places, low, high, color=look["color"], alpha=0.18, linewidth=0)
    ax.plot(places, middle, **look)


def boxes(ax: Axes, groups: dict[str, Any], colours: Iterable[str] | None = None) -> None:
    """A box for the quartiles of each named sample, with its first values as dots."""
    ax.boxplot(
        list(groups.values()),
        tick_labels=list(groups),
        whis=(0, 100),
        widths=0.6,
        medianprops={"color": "black", "linewidth": 1.5},
    )
    colours = list(colours or [series(0)["color"]] * len(groups))
    for place, (values, colour) in enumerate(zip(groups.values(), colours, strict=True), 1):
        dots = values[:_MOST_DOTS]
        jitter = np.random.default_rng(place).uniform(-0.22, 0.22, len(dots))
        ax.plot(place + jitter, dots, "o", color=colour, markersize=3, alpha=0.55, mew=0)
