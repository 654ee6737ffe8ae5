"""Thresholds (fig. S4), weights and potentials of fewer bits.

With no problem given, thresholds are tried on the paper's network for G15. Every other run has the
fitted schedule and the `sweep` arbiter. Potentials that saturate cannot run on lanes, so they get
fewer runs.
"""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from matplotlib.figure import Figure

from neurosa._load import load
from neurosa.analysis.studies import losses
from neurosa.analysis.studies.base import Track, run_plain
from neurosa.analysis.studies.batches import Batch, batches, on_every_core, suits_lanes
from neurosa.analysis.studies.paper import GRAPH, run_paper
from neurosa.analysis.table import Table
from neurosa.annealers import FowlerNordheim
from neurosa.methods.paper import PAPER_ANNEALER, PAPER_STEPS
from neurosa.network.hardware import Hardware
from neurosa.problems import MaxCut, Problem
from neurosa.result import Result
from neurosa.storage.rows import Row

_VERTICES = 800
_FORMATS = ("float32", "float16", "e4m3", "e5m2", "q5.3", "q8.0")
"""The paper names no 8-bit format, so there are both common floats and two of fixed point."""
_PARTS = ("thresholds", "weights", "potentials")


class _Size(NamedTuple):
    sweeps: int
    runs: tuple[int, int, int]
    """For each part. A problem that does not suit the lanes gets the last number for all."""
    weight_bits: Sequence[int] = (12, 8, 6, 5, 4, 3, 2)
    potential_bits: Sequence[int] = (16, 14, 12, 10, 9, 8, 7, 6, 5, 4)
    stretch: int = 5
    """The paper's network gets this multiple of the sweeps, as it starts far above freezing."""
    problem: Problem | None = None
    seeds: int | None = None
    """If given, the number of runs for every part."""


def _with_gaussian_weights(problem: Problem) -> Problem:
    """Two bits hold a Gset graph's own weights exactly."""
    half = scipy.sparse.triu(problem._model.matrix, format="csr")
    half.data = np.random.default_rng(0).normal(size=half.nnz)
    weighted = MaxCut(half + half.T)
    weighted.name = f"{problem.name}, Gaussian weights"
    return weighted


def _run(size: _Size, problem: Problem, part: str, setting: Any, **keywords: Any) -> Result:
    """A setting of None is the exact network."""
    if part != "thresholds":
        hardware = Hardware(**{"weight_bits" if part == "weights" else "potential_bits": setting})
        return run_plain(problem, sweeps=size.sweeps, hardware=hardware, **keywords)
    if size.problem is None:
        annealer = dataclasses.replace(PAPER_ANNEALER, precision=setting or "float64")
        steps = size.stretch * size.sweeps * problem._model.size
        return run_paper(problem, steps, annealer=annealer, **keywords)
    annealer = FowlerNordheim(precision=setting or "float64")
    # A chip with no limits keeps the exact network on the same kernel as the others.
    keywords |= {"annealer": annealer, "hardware": Hardware()}
    return run_plain(problem, sweeps=size.sweeps, **keywords)


def measure(size: _Size, track: Track) -> Iterator[Row]:
    problems = dict.fromkeys(_PARTS, size.problem or load(GRAPH))
    if size.problem is None:
        problems["weights"] = _with_gaussian_weights(problems["weights"])
    settings = dict(zip(_PARTS, (_FORMATS, size.weight_bits, size.potential_bits), strict=True))

    def run(part: str, batch: Batch, **controls: Any) -> Iterator[Row]:
        keywords = batch._asdict() | controls
        exact = _run(size, problems[part], part, None, **keywords)
        yield from ({"part": part, "setting": "exact", **row} for row in losses.outcomes(exact))
        for setting in settings[part]:
            result = _run(size, problems[part], part, setting, **keywords)
            are_same = (result.final == exact.final) & (result.states == exact.states)
            if batch.replicas == 1:
                are_same &= result.stats["spikes"] == exact.stats["spikes"]
            for row, same in zip(losses.outcomes(result), are_same.all(axis=1), strict=True):
                yield {"part": part, "setting": setting, **row, "as_exact": same}

    jobs = []
    for part, runs in zip(_PARTS, size.runs, strict=True):
        together = part != "potentials" and suits_lanes(problems[part])
        count = size.seeds or (runs if together else size.runs[-1])
        jobs += [(part, batch) for batch in batches(count, together)]
    return on_every_core(run, jobs, track)


def _parts(table: Table) -> Iterator[tuple[str, Table, dict[str, Table]]]:
    for part in _PARTS:
        settings = table.where(part=part).by("setting")
        yield part, settings.pop("exact"), settings


def draw(table: Table, figure: Figure) -> None:
    for ax, (part, exact, settings) in zip(figure.subplots(1, 3), _parts(table), strict=True):
        losses.draw_losses(ax, exact, settings)
        ax.set_xlabel("format of the thresholds" if part == "thresholds" else f"bits of the {part}")
    figure.axes[0].tick_params(axis="x", labelrotation=35)


def findings(table: Table) -> Iterator[str]:
    for part, exact, settings in _parts(table):
        yield f"with exact {part}, the {losses.describe_ideal(exact)}"
        if not losses.is_measurable(exact):
            continue
        unit = " bits" * (part != "thresholds")
        lines = losses.describe_losses(exact, {k + unit: runs for k, runs in settings.items()})
        for line, runs in zip(lines, settings.values(), strict=True):
            same = runs["as_exact"].sum()
            note = f"; {same:.0f} runs end as the exact run does"
            yield line + note * bool(same)
        if unit:
            fewest = losses.harshest_harmless(exact, settings)
            enough = f"{fewest} bits" if fewest else f"more than {next(iter(settings))} bits"
            yield f"  for no clear loss, {part} need {enough}"
        else:
            yield "  a format has a fixed range, so these losses depend on the weights' unit"


SUMMARY = "thresholds (fig. S4), weights and potentials of few bits; takes your own problem"
TINY = _Size(40, (3, 3, 3), (12, 2), (16, 3))
DEFAULT = _Size(1000, (1024, 1024, 60))
FULL = _Size(5000, (1280, 5632, 100), stretch=PAPER_STEPS // (5000 * _VERTICES))
INCHES = (11.0, 3.8)
