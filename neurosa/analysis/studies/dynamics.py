"""Convergence, thresholds, active neurons and the PCA trajectory on G15 (fig. 2a to 2d)."""

from collections.abc import Iterator
from typing import NamedTuple

from matplotlib.figure import Figure

from neurosa._load import load
from neurosa.analysis.annealing import active_neurons, temperatures, thresholds
from neurosa.analysis.run_plots import draw_active, draw_thresholds
from neurosa.analysis.states import convergence
from neurosa.analysis.studies.base import Track, band, rows
from neurosa.analysis.studies.paper import (
    GRAPH,
    draw_trajectory_rows,
    run_paper,
    spread,
    trajectory_rows,
)
from neurosa.analysis.style import BLACK, legend_above
from neurosa.analysis.table import Table
from neurosa.annealers import FowlerNordheim
from neurosa.gset.catalogue import GSET
from neurosa.methods.paper import PAPER_STEPS
from neurosa.storage.rows import Row

_INSET_FROM = 0.45
"""The share of the run at which the inset begins."""


class _Size(NamedTuple):
    steps: int
    seeds: int
    samples: int


def measure(size: _Size, track: Track) -> Iterator[Row]:
    problem = load(GRAPH)
    for seed in track(range(size.seeds)):
        result = run_paper(problem, size.steps, seed, record=True)
        yield {"series": "best", "seed": seed, "cut": result.value}
        step, cut = convergence(result, size.samples)
        yield from rows(series="state", seed=seed, step=step, cut=cut)
        if seed == 0:
            drawn = thresholds(result, 8 * size.samples)._asdict()
            yield from rows(series="threshold", seed=0, **drawn)
            step, active = active_neurons(result, size.samples)
            heat = temperatures(result, step)
            yield from rows(series="active", seed=0, step=step, active=active, temperature=heat)
            yield from trajectory_rows(result, size.samples)
        del result  # its spikes would double the next run's memory


def draw(table: Table, figure: Figure) -> None:
    panels = figure.subplot_mosaic("ab;cd", per_subplot_kw={"d": {"projection": "3d"}})
    states, main = table.where(series="state"), panels["a"]
    inset = main.inset_axes((0.42, 0.14, 0.55, 0.6))
    late = states.rows(states["step"] >= _INSET_FROM * states["step"].max())
    name = f"median and range of {len(states.by('seed'))} runs"
    for ax, part in ((main, states.rows(states["step"] > 0)), (inset, late)):
        band(ax, part, "step", "cut", label=name, linewidth=1)
        ax.axhline(GSET[GRAPH].best_known, color=BLACK, linestyle=":", label="best known")
    inset.tick_params(labelsize="small")
    inset.xaxis.offsetText.set_visible(False)
    inset.ticklabel_format(axis="x", scilimits=(0, 0))
    main.set(xlabel="step", ylabel=f"cut on {GRAPH}")
    legend_above(main)
    mu, active = table.where(series="threshold"), table.where(series="active")
    draw_thresholds(panels["b"], mu["step"], mu["threshold"], mu["envelope"], FowlerNordheim.name)
    draw_active(panels["c"], active["step"], active["active"], active["temperature"])
    draw_trajectory_rows(panels["d"], table)


def findings(table: Table) -> Iterator[str]:
    best = table.where(series="best")["cut"]
    yield f"best cut of {len(best)} runs (best known {GSET[GRAPH].best_known}): {spread(best)}"
    active = table.where(series="active")
    quarter = len(active["step"]) // 4
    for name in ("temperature", "active"):
        second, last = active[name][quarter : 2 * quarter].mean(), active[name][-quarter:].mean()
        yield f"{name}: {second:.3g} in the second quarter of the run, {last:.3g} in the last"


SUMMARY = "convergence, thresholds, active neurons and trajectory on G15 (fig. 2a-d)"
TINY = _Size(20_000, 2, 24)
DEFAULT = _Size(PAPER_STEPS, 5, 300)
FULL = _Size(PAPER_STEPS, 20, 1000)
INCHES = (10.0, 6.6)
