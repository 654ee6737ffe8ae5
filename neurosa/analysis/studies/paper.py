"""What the studies of the paper's own figures share: its runs, and how they are summed up."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from neurosa.analysis.annealing import temperatures
from neurosa.analysis.spike_plots import draw_trajectory
from neurosa.analysis.studies.base import rows, run_plain
from neurosa.analysis.studies.losses import difference
from neurosa.analysis.table import Table
from neurosa.analysis.trajectories import Trajectory, pca_trajectory
from neurosa.kernels.arrays import Floats
from neurosa.problems import Problem
from neurosa.result import Result
from neurosa.spikes import Recording
from neurosa.storage.rows import Row

GRAPH = "G15"
_COMPONENTS = ("pc1", "pc2", "pc3")


class Runs(NamedTuple):
    """The size of a study: `seeds` runs of `steps` on each graph that it names."""

    steps: int
    seeds: int
    graphs: Sequence[str] = ()


def run_paper(problem: Problem, steps: int, seed: int, record: bool = False, **more: Any) -> Result:
    """The published network, with its schedule stretched over so many steps."""
    sweeps = math.ceil(steps / problem._model.size)
    most_spikes = sweeps * problem._model.size
    rule = record and Recording(most_spikes)
    return run_plain(problem, method="paper", sweeps=sweeps, seed=seed, record=rule, **more)


def trajectory_rows(result: Result, windows: int) -> Iterator[Row]:
    step, points, explained = pca_trajectory(result, windows)
    columns = dict(zip(_COMPONENTS, points.T, strict=True))
    columns |= {f"{name}_share": share for name, share in zip(_COMPONENTS, explained, strict=True)}
    heat = temperatures(result, step)
    return rows(series="trajectory", seed=result.seed, step=step, temperature=heat, **columns)


def draw_trajectory_rows(ax: Any, table: Table) -> None:
    path = table.where(series="trajectory")
    points = np.transpose([path[name] for name in _COMPONENTS])
    explained = np.array([path[f"{name}_share"][0] for name in _COMPONENTS])
    draw_trajectory(ax, Trajectory(path["step"], points, explained), path["temperature"])


def spread(values: Floats, seeds: Floats | None = None) -> str:
    """The mean with its standard error, the standard deviation and the range."""
    return (
        f"mean {difference(values, 0, seeds)}, SD {np.std(values, ddof=1):.1f}, "
        f"range {np.min(values):.6g} to {np.max(values):.6g}"
    )
