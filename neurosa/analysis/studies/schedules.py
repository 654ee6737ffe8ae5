"""Three cooling schedules by three kinds of noise, on G15 (fig. 2e).

The paper gives no constants for the other schedules. Here all three start and end at the same
temperatures: once at those of the published schedule, and once at those fitted to the graph.
"""

import dataclasses
import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from neurosa._load import load
from neurosa.analysis.studies.base import Track, boxes, rows
from neurosa.analysis.studies.batches import Batch, batches, on_every_core
from neurosa.analysis.studies.losses import Loss, difference
from neurosa.analysis.studies.paper import GRAPH, Runs, run_paper, spread
from neurosa.analysis.style import BLACK, COLOURS
from neurosa.analysis.table import Table
from neurosa.annealers.noise import LAWS
from neurosa.gset.catalogue import GSET
from neurosa.methods.paper import PAPER_ANNEALER, PAPER_STEPS
from neurosa.storage.rows import Row

_SCHEDULES = {"fowler-nordheim": "1/log t", "reciprocal": "1/t", "exponential": "exp(−t)"}
_RANGES = ("published", "fitted")


def _annealer(temperatures: str, schedule: str, noise: str) -> Any:
    if temperatures == "fitted":
        return {"name": schedule, "noise": noise}
    if schedule == PAPER_ANNEALER.name:
        return dataclasses.replace(PAPER_ANNEALER, noise=noise)
    hot, cold = PAPER_ANNEALER.schedule(np.array([0, 1])).tolist()
    shared = {"noise": noise, "B": PAPER_ANNEALER.B, "eps": PAPER_ANNEALER.eps}
    return {"name": schedule, "hot": hot, "cold": cold, **shared}


def measure(size: Runs, track: Track) -> Iterator[Row]:
    problem = load(GRAPH)

    def run(batch: Batch, *choice: str, **controls: Any) -> Iterator[Row]:
        annealer = _annealer(*choice)
        result = run_paper(problem, size.steps, annealer=annealer, **batch._asdict(), **controls)
        names = dict(zip(("temperatures", "schedule", "noise"), choice, strict=True))
        return rows(**names, seed=batch.seed, cut=result.values)

    jobs = itertools.product(batches(size.seeds), _RANGES, _SCHEDULES, LAWS)
    return on_every_core(run, jobs, track)


def draw(table: Table, figure: Figure) -> None:
    grid = figure.subplots(len(_RANGES), len(LAWS), sharey="row", sharex=True)
    for axes, temperatures in zip(grid, _RANGES, strict=True):
        for ax, noise in zip(axes, LAWS, strict=True):
            runs = table.where(temperatures=temperatures, noise=noise).by("schedule")
            boxes(ax, {name: run["cut"] for name, run in runs.items()}, COLOURS[: len(runs)])
            ax.axhline(GSET[GRAPH].best_known, color=BLACK, linestyle=":", label="best known")
            ax.set_xticks(range(1, len(runs) + 1), [_SCHEDULES[name] for name in runs])
        axes[0].set_ylabel(f"cut on {GRAPH},\n{temperatures} temperatures")
    for top, bottom, noise in zip(*grid, LAWS, strict=True):
        top.set_title(f"{noise.capitalize()} noise")
        bottom.set_xlabel("schedule")
    grid[0, 0].legend(loc="lower left")


def findings(table: Table) -> Iterator[str]:
    for temperatures, noise, schedule in itertools.product(_RANGES, LAWS, _SCHEDULES):
        runs = table.where(temperatures=temperatures, noise=noise, schedule=schedule)
        cuts = spread(runs["cut"], runs["seed"])
        yield f"{temperatures} temperatures, {noise} noise, {schedule}: {cuts}"
    for temperatures, runs in table.by("temperatures").items():
        for column, (papers, *others) in (("noise", LAWS), ("schedule", tuple(_SCHEDULES))):
            for other in others:
                loss = _loss(runs, column, papers, other)
                yield f"{temperatures} temperatures, {other} {column} loses {loss} to the paper's"


def _loss(runs: Table, column: str, papers: str, other: str) -> Loss:
    """Averaged over the three values of the other column, whose runs share their draws."""
    third = "noise" if column == "schedule" else "schedule"
    first, second = ([*runs.where(**{column: name}).by(third).values()] for name in (papers, other))
    means = (np.mean([cell["cut"] for cell in cells], axis=0) for cells in (first, second))
    return difference(next(means), next(means), first[0]["seed"])


SUMMARY = "three cooling schedules by three kinds of noise (fig. 2e)"
TINY = Runs(24_000, 2)
DEFAULT = Runs(2_000_000, 1024)
FULL = Runs(PAPER_STEPS, 768)
INCHES = (9.0, 5.2)
