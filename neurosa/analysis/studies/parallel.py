"""Five short runs against one run five times as long (fig. 3e). `steps` are a short run's."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from neurosa._load import load
from neurosa.analysis.studies.base import Track, boxes, rows
from neurosa.analysis.studies.batches import Batch, batches, on_every_core
from neurosa.analysis.studies.losses import difference
from neurosa.analysis.studies.paper import Runs, run_paper, spread
from neurosa.analysis.style import BLACK, COLOURS
from neurosa.analysis.table import Table
from neurosa.gset.catalogue import GSET
from neurosa.kernels.arrays import Floats
from neurosa.methods.paper import PAPER_STEPS
from neurosa.storage.rows import Row

_SHORT_RUNS = 5
_WAYS = {"long": "one long", "mean_of_5": "mean of\nfive short", "best_of_5": "best of\nfive short"}
"""The paper takes the mean of the five. A user would keep their best."""


def measure(size: Runs, track: Track) -> Iterator[Row]:
    problems = {name: load(name) for name in size.graphs}

    def run(batch: Batch, name: str, **controls: Any) -> Iterator[Row]:
        def cuts(k: int, steps: int) -> Floats:
            seed, replicas = (_SHORT_RUNS + 1) * batch.seed + k, batch.replicas
            return run_paper(problems[name], steps, seed, replicas=replicas, **controls).values

        short = np.array([cuts(k, size.steps) for k in range(_SHORT_RUNS)])
        long = cuts(_SHORT_RUNS, _SHORT_RUNS * size.steps)
        ways = dict(zip(_WAYS, (long, short.mean(axis=0), short.max(axis=0)), strict=True))
        return rows(graph=name, seed=batch.seed, **ways)

    return on_every_core(run, itertools.product(batches(size.seeds), size.graphs), track)


def draw(table: Table, figure: Figure) -> None:
    graphs = table.by("graph")
    axes = figure.subplots(1, len(graphs), squeeze=False)[0]
    for ax, (name, runs) in zip(axes, graphs.items(), strict=True):
        boxes(ax, {title: runs[way] for way, title in _WAYS.items()}, COLOURS[: len(_WAYS)])
        ax.axhline(GSET[name].best_known, color=BLACK, linestyle=":")
        ax.yaxis.set_major_locator(MaxNLocator(6, integer=True))
        ax.set(xlabel="runs, at equal work", ylabel="cut", title=f"{name} (dotted: best known)")


def findings(table: Table) -> Iterator[str]:
    for (name, runs), way in itertools.product(table.by("graph").items(), _WAYS):
        yield f"{name}, {way.replace('_', ' ')}: {spread(runs[way], runs.get('seed'))}"
    for name, runs in table.by("graph").items():
        long, seeds = runs["long"], runs.get("seed")  # older tables have no batches
        mean, best = (difference(long, runs[way], seeds) for way in list(_WAYS)[1:])
        yield f"{name}: the long run beats the mean of five by {mean}, and their best by {best}"


SUMMARY = "five short runs against one long one (fig. 3e)"
TINY = Runs(2_000, 2, ["G11"])
DEFAULT = Runs(2_000_000, 256, ["G11", "G15", "G22"])
FULL = Runs(PAPER_STEPS, 256, ["G11", "G15", "G22"])
INCHES = (9.6, 3.6)
