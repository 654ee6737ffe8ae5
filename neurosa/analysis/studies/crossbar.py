"""What few conductance levels and programming error cost the two memristor methods."""

import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from neurosa.analysis.studies.base import Track
from neurosa.analysis.style import series
from neurosa.analysis.table import Table
from neurosa.analysis.time_to_solution import success_probability
from neurosa.baselines import Chaotic, WeightAnnealing, examples
from neurosa.problems import Problem
from neurosa.storage.rows import Row


class Case(NamedTuple):
    method: type[WeightAnnealing | Chaotic]
    problem: Callable[[], Problem]
    steps: int
    optimum: Callable[[Problem], float]


_CASES = (
    Case(WeightAnnealing, examples.partition_7, 200, examples.ground_energy),
    Case(WeightAnnealing, examples.independent_set_7, 500, examples.ground_energy),
    Case(Chaotic, examples.partition_7, 1230, examples.ground_energy),
    Case(Chaotic, examples.hopfield_tank, 1230, lambda _: examples.SHORTEST_TOUR),
)


class Size(NamedTuple):
    levels: tuple[int, ...]
    errors: tuple[float, ...]
    runs: int


def measure(size: Size, track: Track) -> Iterator[Row]:
    faults: list[Row] = [{}]
    faults += [{"levels": n} for n in size.levels] + [{"error": share} for share in size.errors]
    for case, fault in track(itertools.product(_CASES, faults)):
        problem, method = case.problem(), case.method(**fault)
        ends = method.final_states(problem, steps=case.steps, runs=size.runs, seed=1)
        optimal = np.isclose(ends.energies, case.optimum(problem))
        success, low, high = success_probability(optimal)
        yield {
            "case": f"{method.name} on {problem.name}",
            "fault": next(iter(fault), "none"),
            "amount": next(iter(fault.values()), None),
            "runs": size.runs,
            "success": success,
            "success_low": low,
            "success_high": high,
        }


def draw(table: Table, figure: Figure) -> None:
    left, right = figure.subplots(1, 2, sharey=True)
    for ax, fault, unit in ((left, "levels", 1), (right, "error", 100)):
        for k, (case, rows) in enumerate(table.where(fault=fault).by("case").items()):
            places, look = unit * rows["amount"], series(k)
            interval = 100 * rows["success_low"], 100 * rows["success_high"]
            ax.fill_between(places, *interval, color=look["color"], alpha=0.18, linewidth=0)
            ax.plot(places, 100 * rows["success"], label=case, **look)
        ax.set_xscale("log")
        ax.set_xticks(places, [f"{place:g}" for place in places])
        ax.minorticks_off()
    left.set(xlabel="conductance levels", ylabel="runs that end at the optimum (%)")
    right.set(xlabel="programming error (%)")
    figure.legend(*left.get_legend_handles_labels(), loc="outside upper center", ncols=2)


def findings(table: Table) -> Iterator[str]:
    for case, rows in table.by("case").items():
        parts = [f"{case}: {rows.where(fault='none')['success'][0]:.0%} when ideal"]
        for fault, form in (("levels", "{:.0f}: {:.0%}"), ("error", "{:.1%}: {:.0%}")):
            line = rows.where(fault=fault)
            parts.append(f"{fault} " + ", ".join(map(form.format, line["amount"], line["success"])))
        yield "; ".join(parts)


_LEVELS = (2, 4, 8, 16, 32, 64, 128, 256)
_ERRORS = (0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2)

SUMMARY = "conductance levels and programming error in the two memristor methods"
TINY = Size((4, 64), (0.01, 0.1), runs=2)
DEFAULT = Size(_LEVELS, _ERRORS, runs=400)
FULL = Size(_LEVELS, _ERRORS, runs=10_000)
INCHES = (8.0, 3.9)
