"""How the sweeps to a spin glass's ground state grow with its size (Leleu et al., fig. 2).

The ground state is taken to be the least energy that any run found, a long one of NeuroSA included.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from neurosa.analysis.spin_glass import sherrington_kirkpatrick
from neurosa.analysis.studies.base import Track, run_plain
from neurosa.analysis.style import series
from neurosa.analysis.table import Table
from neurosa.analysis.time_to_solution import Growth, fit_growth, time_to_solution
from neurosa.baselines import CAC, NMFA, SimCIM
from neurosa.kernels.arrays import Floats
from neurosa.problems import Problem
from neurosa.storage.rows import Row

_BASELINES = {method.name: method for method in (CAC(), NMFA(), SimCIM())}


class Size(NamedTuple):
    spins: tuple[int, ...]
    lengths: tuple[int, ...]
    instances: int
    runs: int


class Curve(NamedTuple):
    """For each size that a method solves, its best run length and its median time there."""

    spins: Floats
    lengths: Floats
    times: Floats

    def growth(self) -> Growth | None:
        return fit_growth(self.spins, self.times) if len(self.spins) > 1 else None


def _energies(problem: Problem, method: str, sweeps: int, runs: int, seed: int) -> Floats:
    if method == "neurosa":
        return run_plain(problem, sweeps=sweeps, replicas=runs, seed=seed).values
    return _BASELINES[method].final_states(problem, steps=sweeps, runs=runs, seed=seed).energies


def measure(size: Size, track: Track) -> Iterator[Row]:
    for instance, spins in track(itertools.product(range(size.instances), size.spins)):
        problem = sherrington_kirkpatrick(spins, instance)
        settings = itertools.product(("neurosa", *_BASELINES), size.lengths)
        found = {job: _energies(problem, *job, size.runs, instance) for job in settings}
        reference = _energies(problem, "neurosa", 4 * max(size.lengths), 64, instance)
        least = min(energies.min() for energies in (reference, *found.values()))
        for (method, sweeps), energies in found.items():
            yield {
                "method": method,
                "spins": spins,
                "instance": instance,
                "least_energy": least,
                "sweeps": sweeps,
                "runs": size.runs,
                "success": np.mean(energies == least),
                "sweeps_to_solution": time_to_solution(energies == least, sweeps).value,
            }


def _curve(rows: Table) -> Curve:
    points = []
    for spins, sized in rows.by("spins").items():
        medians = {n: np.median(at["sweeps_to_solution"]) for n, at in sized.by("sweeps").items()}
        length, time = min(medians.items(), key=lambda item: item[1])
        if math.isfinite(time):
            points.append((spins, length, time))
    return Curve(*np.reshape(points, (-1, 3)).T)


def draw(table: Table, figure: Figure) -> None:
    left, right = figure.subplots(1, 2)
    sizes = np.unique(table["spins"])
    for k, (method, rows) in enumerate(table.by("method").items()):
        lengths = rows.where(spins=sizes[-1]).by("sweeps")
        rates = [100 * at["success"].mean() for at in lengths.values()]
        left.plot(list(lengths), rates, label=method, **series(k))
        curve = _curve(rows)
        right.plot(np.sqrt(curve.spins), curve.times, **series(k) | {"linestyle": ""})
        if growth := curve.growth():
            right.plot(np.sqrt(curve.spins), growth.at(curve.spins), **series(k, marker=False))
    left.set(title=f"{sizes[-1]:.0f} spins", xlabel="sweeps in a run", xscale="log")
    left.set(ylabel="runs that find the least energy (%)", ylim=(0, 102))
    left.legend()
    right.set_xticks(np.sqrt(sizes), [f"{spins:.0f}" for spins in sizes])
    right.set(title="median instance, best run length", xlabel="spins (square-root scale)")
    right.set(ylabel="sweeps to solution (99%)", yscale="log")


def findings(table: Table) -> Iterator[str]:
    for method, rows in table.by("method").items():
        curve = _curve(rows)
        if growth := curve.growth():
            rate, low, high = growth.rate
            edge = " (the longest tried)" * int(curve.lengths[-1] == rows["sweeps"].max())
            yield (
                f"{method}: {curve.times[-1]:,.0f} sweeps to solution at {curve.spins[-1]:.0f} "
                f"spins, in runs of {curve.lengths[-1]:.0f}{edge}; "
                f"grows as exp({rate:.2f} sqrt N), 95% interval {low:.2f} to {high:.2f}"
            )
        else:
            yield f"{method}: solved too few sizes for a fit"


SUMMARY = "NeuroSA, CAC, NMFA and simCIM on spin glasses of growing size (Leleu et al.)"
TINY = Size((12, 16), (30, 100), instances=1, runs=4)
DEFAULT = Size((36, 64, 100, 144, 196), (25, 100, 400, 1600), instances=11, runs=20)
FULL = Size(
    (100, 200, 300, 500, 800), (100, 400, 1600, 6400, 25600, 102400), instances=100, runs=100
)
INCHES = (8.0, 3.6)
