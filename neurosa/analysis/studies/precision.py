"""Thresholds rounded to fewer bits, on G15 (fig. S4)."""

import dataclasses
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from neurosa._load import load
from neurosa._rows import Row
from neurosa.analysis.recorded import spikes_of
from neurosa.analysis.states import convergence
from neurosa.analysis.studies.base import Study, Track, band, boxes
from neurosa.analysis.studies.paper import rows, run_paper, spread
from neurosa.analysis.style import BLACK, COLOURS
from neurosa.analysis.table import Table
from neurosa.gset.catalogue import GSET
from neurosa.methods import PAPER_ANNEALER, PAPER_STEPS

_GRAPH = "G15"
_BITS = {"float64": 64, "float32": 32, "float16": 16, "e4m3": 8, "e5m2": 8, "q5.3": 8}
"""The paper names no 8-bit format, so there are both common floats and one of fixed point."""
_SAMPLES = 31
_SHOWN_FROM = 0.3
"""The share of the run at which the curves begin; before it the network is too hot to differ."""


class _Size(NamedTuple):
    steps: int
    seeds: int


def _measure(size: _Size, track: Track) -> Iterator[Row]:
    problem = load(_GRAPH)
    for seed in track(range(size.seeds)):
        for precision in _BITS:
            annealer = dataclasses.replace(PAPER_ANNEALER, precision=precision)
            result = run_paper(problem, size.steps, seed, record=True, annealer=annealer)
            if precision == "float64":
                exact = spikes_of(result).step
            same = np.array_equal(spikes_of(result).step, exact)  # a step has one candidate
            run = {"precision": precision, "seed": seed}
            yield {"series": "best", **run, "cut": result.value, "same_spikes": same}
            step, cut = convergence(result, _SAMPLES)
            yield from rows(series="state", **run, step=step, cut=cut)


def _draw(table: Table, figure: Figure) -> None:
    course, ends = figure.subplots(1, 2)
    states, bests = table.where(series="state"), table.where(series="best").by("precision")
    late = states.rows(states["step"] >= _SHOWN_FROM * states["step"].max())
    for k, (name, runs) in enumerate(late.by("precision").items()):
        band(course, runs, "step", "cut", k, label=name)
    for later_band in list(course.collections)[1:]:  # six bands that overlap cannot be told apart
        later_band.remove()
    course.set(xlabel="step", ylabel=f"current cut on {_GRAPH}")
    course.legend(
        title="medians; float64's range", title_fontsize="small", loc="lower right", ncols=2
    )
    cuts = {f"{name}\n{_BITS[name]} bits": runs["cut"] for name, runs in bests.items()}
    boxes(ends, cuts, COLOURS[: len(cuts)])
    ends.set(xlabel="precision of the thresholds", ylabel="best cut (dotted: best known)")
    for ax in (course, ends):
        ax.axhline(GSET[_GRAPH].best_known, color=BLACK, linestyle=":")


def _findings(table: Table) -> Iterator[str]:
    for name, runs in table.where(series="best").by("precision").items():
        same = f"{runs['same_spikes'].sum():.0f} of {len(runs['cut'])} fire as with float64"
        yield f"{name}: {spread(runs['cut'])}; {same}"


STUDY = Study(
    summary="thresholds at 64, 32, 16 and 8 bits (fig. S4)",
    measure=_measure,
    draw=_draw,
    findings=_findings,
    tiny=_Size(4_000, 2),
    default=_Size(4_000_000, 30),
    full=_Size(PAPER_STEPS, 30),
    inches=(9.6, 3.8),
)
