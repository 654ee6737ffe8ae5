"""The quality of solutions, by measures of the graph (fig. 3a to 3d, and 4).

By default the runs are short, with the fitted schedule and the `sweep` arbiter. At full size they
are the paper's 10^8 steps of the `random` arbiter, and on Gset have its constants. The quality is
the network's own, and that of a repaired set is given beside it.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from neurosa._load import load
from neurosa.analysis.graphs import graph_measures
from neurosa.analysis.recorded import network_value
from neurosa.analysis.studies.base import Track, rows, run_plain
from neurosa.analysis.studies.batches import on_every_core
from neurosa.analysis.style import BLACK, BLUE, GREEN, GREY
from neurosa.analysis.table import Table
from neurosa.gset.catalogue import GSET
from neurosa.gset.neurobench import NEUROBENCH
from neurosa.kernels.arrays import Floats
from neurosa.methods.paper import PAPER_STEPS
from neurosa.problems import Problem
from neurosa.storage.rows import Row

_PANELS = (
    ("maxcut", "vertices", "vertices", (1500, 4000)),
    ("maxcut", "mean_fanout", "mean fan-out", (8, 16, 32)),
    ("maxcut", "degree_entropy", "degree entropy (bits)", (2, 4)),
    ("maxcut", "transitivity", "transitivity", (0.001, 0.05, 0.14)),
    ("mis", "vertices", "vertices", (75, 750)),
    ("mis", "density", "density", (0.03, 0.075, 0.175)),
)
"""The problem, the measure, its name, and the borders between the paper's classes."""
_PROBLEMS = {"maxcut": ("MAX-CUT", BLUE), "mis": ("independent set", GREEN)}
_PAPER_GRAPHS = tuple(name for name, entry in GSET.items() if entry.paper is not None)


class _Size(NamedTuple):
    instances: Sequence[str]
    runs: int
    sweeps: int | None
    lanes: int | None = None
    """The number of runs on a cut, where many cost no more than a few; by default `runs`."""


def _workloads(most_vertices: int, seeds: int) -> list[str]:
    parts = {name: name.split("-") for name in NEUROBENCH}
    return [k for k, (_, n, _, s) in parts.items() if int(n) <= most_vertices and int(s) < seeds]


def _budget(problem: Problem, sweeps: int | None) -> dict[str, Any]:
    if sweeps is not None:
        return {"sweeps": sweeps}
    method = "paper" if problem.kind == "maxcut" else "neurosa"
    return {"method": method, "arbiter": "random", "sweeps": PAPER_STEPS // len(problem.labels)}


def _values(problem: Problem, size: _Size, **controls: Any) -> tuple[Floats, Floats]:
    """Of each run, before and after repair. On a large dense set, single networks are quicker."""
    keywords = _budget(problem, size.sweeps) | controls
    if not problem._is_mended:
        values = run_plain(problem, replicas=size.lanes or size.runs, seed=0, **keywords).values
        return values, values
    runs = [run_plain(problem, seed=seed, **keywords) for seed in range(size.runs)]
    return np.array([*map(network_value, runs)], np.float64), np.array([r.value for r in runs])


def measure(size: _Size, track: Track) -> Iterator[Row]:
    def run(name: str, **controls: Any) -> Iterator[Row]:
        problem = load(name)
        own, repaired = _values(problem, size, **controls)
        return rows(
            graph=name,
            problem=problem.kind,
            run=range(len(own)),
            value=own,
            best_known=problem.best_known,
            quality=own / np.float64(problem.best_known),
            repaired_quality=repaired / np.float64(problem.best_known),
            density=float(name.split("-")[2]) if problem.kind == "mis" else np.nan,
            **graph_measures(problem)._asdict(),
        )

    return on_every_core(run, [(name,) for name in size.instances], track)


def _classes(runs: Table, measure: str, borders: Sequence[float]) -> dict[str, Table]:
    """The runs in each class that has any, under the range of the measure in it."""
    classes = {}
    for low, high in itertools.pairwise([-np.inf, *borders, np.inf]):
        own = runs.rows((low <= runs[measure]) & (runs[measure] < high))
        if len(own[measure]):
            ends = (own[measure].min(), own[measure].max())
            texts = dict.fromkeys(f"{x:.0f}" if x >= 10 else f"{x:.2g}" for x in ends)
            classes[" to\n".join(texts)] = own
    return classes


def _violin(ax: Axes, quality: Any, place: float, width: float, colour: str) -> None:
    if len(valid := quality[~np.isnan(quality)]):
        parts: Any = ax.violinplot(valid, [place], showmedians=True, widths=width)
        parts.pop("bodies")[0].set(facecolor=colour, alpha=0.35)
        for lines in parts.values():
            lines.set(color=colour, linewidth=1)


def _is_repaired(runs: Table) -> bool:
    """A table that release 0.2 wrote has one quality."""
    return not np.array_equal(runs.get("repaired_quality", runs["quality"]), runs["quality"])


def draw(table: Table, figure: Figure) -> None:
    axes = figure.subplots(2, 3).T.flat
    for ax, (kind, measure, name, borders) in zip(axes, _PANELS, strict=True):
        (title, colour), runs, ticks = _PROBLEMS[kind], table.where(problem=kind), []
        for place, (tick, own) in enumerate(_classes(runs, measure, borders).items()):
            if _is_repaired(runs):
                _violin(ax, own["quality"], place - 0.2, 0.38, colour)
                _violin(ax, own["repaired_quality"], place + 0.2, 0.38, GREY)
            else:
                _violin(ax, own["quality"], place, 0.8, colour)
            never = np.isnan(own["quality"]).mean()
            ticks.append(tick + f"\n{never:.0%} never\nvalid" * bool(never))
        ax.set_xticks(range(len(ticks)), ticks, fontsize="small")
        ax.axhline(1, color=BLACK, linestyle=":", linewidth=1)
        title += " (grey: repaired)" * _is_repaired(runs)
        ax.set(xlabel=name, ylabel="value / best known", title=title)


def findings(table: Table) -> Iterator[str]:
    for kind, runs in table.by("problem").items():
        name = _PROBLEMS[kind][0]
        size = f"{len(runs['quality'])} runs on {len(runs.by('graph'))} graphs"
        yield f"{name}, {size}: {_qualities(runs, 'quality')}"
        if _is_repaired(runs):
            yield f"{name}, after repair: {_qualities(runs, 'repaired_quality')}"


def _qualities(runs: Table, column: str) -> str:
    """A run that passed no valid state has no quality, and reaches no mark."""
    quality = runs[column]
    if (never := np.count_nonzero(np.isnan(quality))) == len(quality):
        return "none passed a valid state"
    return (
        f"{never} passed no valid state; the others, "
        * bool(never)
        + f"{np.nanmin(quality):.4f} ({runs['graph'][np.nanargmin(quality)]}) to "
        f"{np.nanmax(quality):.4f} of the best known, median {np.nanmedian(quality):.4f}; "
        f"of all, {np.mean(quality >= 0.99):.1%} reach 0.99 and {np.mean(quality > 1):.1%} pass 1"
    )


SUMMARY = "quality on Gset and NeuroBench, by measures of the graph (fig. 3a-d and 4)"
TINY = _Size(("G11", "G14", "mis-25-0.1-0", "mis-100-0.25-0"), 3, 10)
DEFAULT = _Size((*_PAPER_GRAPHS, *_workloads(1000, 2)), 10, 5000)
FULL = _Size((*_PAPER_GRAPHS, *NEUROBENCH), 1, None, lanes=64)
INCHES = (10.0, 5.6)
