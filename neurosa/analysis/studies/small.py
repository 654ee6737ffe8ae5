"""A network of ten pairs finds, leaves and finds again its ground states (fig. 1g to 1i)."""

from collections.abc import Iterator

import networkx
import numpy as np
from matplotlib.figure import Figure

from neurosa.analysis.raster import draw_marks
from neurosa.analysis.recorded import spikes_of
from neurosa.analysis.run_plots import draw_distances
from neurosa.analysis.states import ground_state_distances, ground_states
from neurosa.analysis.studies.base import Track, band, rows
from neurosa.analysis.studies.paper import Runs, draw_trajectory_rows, run_paper, trajectory_rows
from neurosa.analysis.table import Table
from neurosa.problems import MaxCut
from neurosa.storage.rows import Row

_VERTICES, _EDGES = 10, 18
_PARTS = 10
"""The share of time in a ground state is given for each of this many parts of a run."""


def _problem() -> MaxCut:
    """The first random graph whose only ground states are, as in the paper, mirror images."""
    graphs = (networkx.gnm_random_graph(_VERTICES, _EDGES, seed) for seed in range(100))
    return next(problem for problem in map(MaxCut, graphs) if len(ground_states(problem)) == 2)


def measure(size: Runs, track: Track) -> Iterator[Row]:
    problem = _problem()
    for seed in track(range(size.seeds)):
        result = run_paper(problem, size.steps, seed, record=True)
        step, distance, _ = ground_state_distances(result)
        if seed == 0:
            to_first, to_second = distance.T
            yield from rows(series="distance", seed=0, step=step, to_1=to_first, to_2=to_second)
            spikes = {k: getattr(spikes_of(result), k) for k in ("step", "pair", "polarity")}
            yield from rows(series="spike", seed=0, **spikes)
            yield from trajectory_rows(result, 100)
        middles = [part.mean() for part in np.array_split(step, _PARTS)]
        shares = [part.mean() for part in np.array_split(distance.min(axis=1) == 0, _PARTS)]
        yield from rows(series="dwell", seed=seed, step=middles, ground_share=shares)


def draw(table: Table, figure: Figure) -> None:
    panels = figure.subplot_mosaic(
        [["distance", "path"], ["raster", "dwell"]],
        per_subplot_kw={"path": {"projection": "3d"}},
        width_ratios=(3, 2),
    )
    far, spikes = table.where(series="distance"), table.where(series="spike")
    draw_distances(panels["distance"], far["step"], np.transpose([far["to_1"], far["to_2"]]))
    panels["raster"].sharex(panels["distance"])
    draw_marks(
        panels["raster"], spikes["step"], spikes["pair"], spikes["polarity"], range(_VERTICES)
    )
    panels["raster"].set_xlabel("step")
    draw_trajectory_rows(panels["path"], table)
    dwell = table.where(series="dwell")
    band(panels["dwell"], dwell, "step", "ground_share")
    title = f"median and range of {len(dwell.by('seed'))} runs"
    panels["dwell"].set(xlabel="step", ylabel="share of time in a ground state", title=title)


def findings(table: Table) -> Iterator[str]:
    dwell, far = table.where(series="dwell"), table.where(series="distance")
    runs = dwell.by("seed").values()
    found = sum(run["ground_share"].any() for run in runs)
    yield f"{found} of {len(runs)} runs reach a ground state"
    shares = (f"{part['ground_share'].mean():.0%}" for part in dwell.by("step").values())
    yield f"share of time in a ground state, by tenth of the run: {', '.join(shares)}"
    visits = far["to_1"][(far["to_1"] == 0) | (far["to_2"] == 0)]
    yield f"the run drawn crosses between the two {np.count_nonzero(np.diff(visits))} times"


SUMMARY = "a network of ten pairs and its two ground states (fig. 1g-i)"
TINY = Runs(300, 2)
DEFAULT = Runs(10_000, 50)
FULL = Runs(100_000, 200)
INCHES = (10.0, 6.0)
