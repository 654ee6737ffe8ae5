"""What one more unit of cut costs, as a run nears the best known (fig. 3f)."""

import itertools
from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from neurosa._load import load
from neurosa.analysis.states import improvements
from neurosa.analysis.studies.base import Track, band, rows
from neurosa.analysis.studies.paper import Runs, run_paper
from neurosa.analysis.table import Table
from neurosa.gset.catalogue import GSET
from neurosa.methods.paper import PAPER_STEPS
from neurosa.storage.rows import Row

_GAPS = np.append(2 ** np.arange(9, -1, -1), 0)
"""The cost of a unit of cut is averaged between these distances from the best-known cut."""


def measure(size: Runs, track: Track) -> Iterator[Row]:
    problems = {name: load(name) for name in size.graphs}
    for seed, name in track(itertools.product(range(size.seeds), size.graphs)):
        step, cut = improvements(run_paper(problems[name], size.steps, seed, record=True))
        gaps = _GAPS[GSET[name].best_known - cut[-1] <= _GAPS]
        reached = step[cut.searchsorted(GSET[name].best_known - gaps)]
        cost = np.diff(reached) / -np.diff(gaps)
        timed = cost > 0  # one spike can close two gaps at once
        columns = {"gap": gaps[1:], "step": reached[1:], "steps_per_unit": cost}
        columns["share_of_run"] = cost / reached[1:]
        yield from rows(graph=name, seed=seed, **{k: v[timed] for k, v in columns.items()})


def _shared_stages(table: Table) -> Iterator[tuple[str, Table]]:
    """Each graph's gaps that most of its runs closed. Further on, only lucky runs would count."""
    for graph, runs in table.by("graph").items():
        ends = sorted(run["gap"].min() for run in runs.by("seed").values())
        last = ends[len(ends) // 2]
        yield graph, runs.rows(runs["gap"] >= last)


def draw(table: Table, figure: Figure) -> None:
    names = {
        "steps_per_unit": "steps per unit of cut",
        "share_of_run": "steps per unit / steps so far",
    }
    for ax, (column, name) in zip(figure.subplots(1, 2), names.items(), strict=True):
        for k, (graph, runs) in enumerate(_shared_stages(table)):
            band(ax, runs, "gap", column, k, label=graph)
        ax.set_xscale("symlog", linthresh=1, base=2, linscale=0.5)
        ax.set_xticks(_GAPS[1:], map(str, _GAPS[1:]))
        ax.set(xlabel="cut short of the best known", ylabel=name, yscale="log")
        ax.set_xlim(1.3 * _GAPS[1], -0.3)
        ax.legend(title="median and range", title_fontsize="small")


def findings(table: Table) -> Iterator[str]:
    for graph, runs in _shared_stages(table):
        stages = runs.by("gap")
        for gap in dict.fromkeys([max(stages), min(stages)]):
            cost, share = stages[gap]["steps_per_unit"], stages[gap]["share_of_run"]
            yield (
                f"{graph}, closing to {gap:.0f} short: {np.median(cost):.2g} "
                f"steps a unit, {np.median(share):.2g} of the steps so far, in {len(cost)} runs"
            )


SUMMARY = "time per unit of gain (fig. 3f)"
TINY = Runs(40_000, 2, ["G11"])
DEFAULT = Runs(40_000_000, 5, ["G1", "G15", "G22"])
FULL = Runs(PAPER_STEPS, 20, ["G1", "G15", "G22"])
INCHES = (8.0, 3.6)
