"""The four Hopfield methods on the three small problems of Fahimi et al. (fig. 1c, 3f and 4e)."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from neurosa.analysis.studies.base import Track
from neurosa.analysis.style import GREY, series
from neurosa.analysis.table import Table
from neurosa.analysis.time_to_solution import success_probability
from neurosa.baselines import Hopfield, SelfFeedback, Stochastic, WeightAnnealing, examples
from neurosa.problems import Problem
from neurosa.storage.rows import Row


class Experiment(NamedTuple):
    """The paper's settings for one problem."""

    problem: Callable[[], Problem]
    epochs: int
    feedback: float
    temperature: float
    tau: float

    def methods(self) -> tuple[Hopfield, ...]:
        return (
            Hopfield(),
            SelfFeedback(start=self.feedback, end=0.001),
            Stochastic(start=self.temperature, end=0.01),
            WeightAnnealing(tau=self.tau / self.epochs),
        )


_EXPERIMENTS = (
    Experiment(examples.partition_7, epochs=200, feedback=250, temperature=100, tau=40),
    Experiment(examples.partition_13, epochs=200, feedback=1e4, temperature=1e5, tau=35),
    Experiment(examples.independent_set_7, epochs=500, feedback=10, temperature=10, tau=100),
)


class Size(NamedTuple):
    stretches: tuple[float, ...]
    """Run lengths, as multiples of the paper's."""
    runs: int
    runs_as_published: int
    """At the paper's length. Where there are enough, they start equally often from every state."""


def measure(size: Size, track: Track) -> Iterator[Row]:
    for experiment, stretch in track(itertools.product(_EXPERIMENTS, size.stretches)):
        problem, epochs = experiment.problem(), round(stretch * experiment.epochs)
        ground, states = examples.ground_energy(problem), examples.all_states(problem)
        runs = size.runs_as_published if stretch == 1 else size.runs
        initial = states if runs >= len(states) else None
        repeats = runs if initial is None else math.ceil(runs / len(states))
        for method in experiment.methods():
            ends = method.final_states(problem, steps=epochs, runs=repeats, initial=initial, seed=1)
            success, low, high = success_probability(np.isclose(ends.energies, ground))
            yield {
                "problem": problem.name,
                "method": method.name,
                "epochs": epochs,
                "as_published": stretch == 1,
                "runs": len(ends.energies),
                "success": success,
                "success_low": low,
                "success_high": high,
                "mean_energy": ends.energies.mean(),
                "ground_energy": ground,
            }


def draw(table: Table, figure: Figure) -> None:
    problems = table.by("problem")
    columns = figure.subplots(2, len(problems), sharex="col", squeeze=False).T
    for (name, rows), (top, bottom) in zip(problems.items(), columns, strict=True):
        for k, (method, line) in enumerate(rows.by("method").items()):
            epochs, look = line["epochs"], series(k)
            interval = 100 * line["success_low"], 100 * line["success_high"]
            top.fill_between(epochs, *interval, color=look["color"], alpha=0.18, linewidth=0)
            top.plot(epochs, 100 * line["success"], label=method, **look)
            bottom.plot(epochs, line["mean_energy"], **look)
        for ax in (top, bottom):
            ax.axvline(rows.where(as_published=1)["epochs"][0], color=GREY, linewidth=0.7)
        bottom.axhline(rows["ground_energy"][0], color=GREY, linewidth=0.7)
        top.set(title=name, ylabel="runs at the optimum (%)", ylim=(0, None))
        bottom.set(
            xlabel="epochs (updates of one neuron)", ylabel="mean final energy", xscale="log"
        )
    figure.legend(*columns[0][0].get_legend_handles_labels(), loc="outside upper center", ncols=4)


def findings(table: Table) -> Iterator[str]:
    for name, rows in table.where(as_published=1).by("problem").items():
        scores = zip(rows["method"], rows["success"], rows["mean_energy"], strict=True)
        yield f"{name}, {rows['epochs'][0]:.0f} epochs, success and mean energy: " + ", ".join(
            f"{method} {success:.1%} {energy:.5g}" for method, success, energy in scores
        )


SUMMARY = "four Hopfield methods on three small problems (Fahimi et al.)"
TINY = Size((0.5, 1), 8, 8)
DEFAULT = Size((0.1, 0.3, 1, 3, 10, 30), 1024, 12800)
FULL = Size((0.1, 0.3, 1, 3, 10, 30, 150), 12800, 12800)
INCHES = (9.0, 5.4)
