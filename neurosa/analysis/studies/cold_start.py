"""A start in the cold, then reheating, against the published hot start, on G15 (fig. S5)."""

import dataclasses
import itertools
from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from neurosa._load import load
from neurosa.analysis.states import improvements
from neurosa.analysis.studies.base import Track, band, boxes, rows
from neurosa.analysis.studies.paper import GRAPH, Runs, run_paper, spread
from neurosa.analysis.style import BLACK, COLOURS, GREY
from neurosa.analysis.table import Table
from neurosa.annealers import ColdStart, FowlerNordheim
from neurosa.gset.catalogue import GSET
from neurosa.methods.paper import PAPER_ANNEALER, PAPER_STEPS
from neurosa.storage.rows import Row

_BEST_KNOWN = GSET[GRAPH].best_known
_NEAR = 0.95
_ANNEALERS = {
    "hot start": PAPER_ANNEALER,
    "cold start": ColdStart(**dataclasses.asdict(PAPER_ANNEALER)),
    "fitted": FowlerNordheim(),
}
_FIRST_SAMPLE, _SAMPLES = 500, 80


def measure(size: Runs, track: Track) -> Iterator[Row]:
    problem, samples = load(GRAPH), np.geomspace(_FIRST_SAMPLE, size.steps, _SAMPLES).round()
    for seed, name in track(itertools.product(range(size.seeds), _ANNEALERS)):
        step, cut = improvements(
            run_paper(problem, size.steps, seed, record=True, annealer=_ANNEALERS[name])
        )
        near = np.append(step, np.nan)[cut.searchsorted(_NEAR * _BEST_KNOWN)]
        run = {"annealer": name, "seed": seed}
        yield {"series": "best", **run, "cut": cut[-1], "steps_to_95": near}
        so_far = cut[step.searchsorted(samples, "right") - 1]
        yield from rows(series="so far", **run, step=samples, cut=so_far)


def draw(table: Table, figure: Figure) -> None:
    course, ends = figure.subplots(1, 2, width_ratios=(5, 3))
    for k, (name, runs) in enumerate(table.where(series="so far").by("annealer").items()):
        band(course, runs, "step", "cut", k, label=name)
    course.axhline(
        _NEAR * _BEST_KNOWN, color=GREY, linewidth=0.8, label=f"{_NEAR:.0%} of the best known"
    )
    course.set(xlabel="step", ylabel=f"best cut so far on {GRAPH}", xscale="log")
    bests = table.where(series="best").by("annealer")
    boxes(ends, {name: runs["cut"] for name, runs in bests.items()}, COLOURS[: len(bests)])
    ends.set(xlabel="annealer", ylabel="best cut at the end")
    for ax in (course, ends):
        ax.axhline(_BEST_KNOWN, color=BLACK, linestyle=":", label="best known")
    course.legend(title="median and range", title_fontsize="small", loc="lower right", ncols=2)


def findings(table: Table) -> Iterator[str]:
    for name, runs in table.where(series="best").by("annealer").items():
        steps = runs["steps_to_95"][~np.isnan(runs["steps_to_95"])]
        when = f", after a median of {np.median(steps):,.0f} steps" if len(steps) else ""
        yield f"{name}: {len(steps)} of {len(runs['cut'])} runs reach {_NEAR:.0%}{when}"
        yield f"{name}, at the end: {spread(runs['cut'])}"


SUMMARY = "a cold start and reheating, against a hot start (fig. S5)"
TINY = Runs(20_000, 2)
DEFAULT = Runs(20_000_000, 16)
FULL = Runs(PAPER_STEPS, 30)
INCHES = (9.0, 3.8)
