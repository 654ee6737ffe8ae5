"""Weights and thresholds that differ from their design, as analogue parts do.

Each batch of runs is on a chip of its own, with the fitted schedule and the `sweep` arbiter.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from neurosa._load import load
from neurosa.analysis.studies import losses
from neurosa.analysis.studies.base import Track, run_plain
from neurosa.analysis.studies.batches import Batch, batches, on_every_core, suits_lanes
from neurosa.analysis.studies.paper import GRAPH
from neurosa.analysis.table import Table
from neurosa.network.hardware import Hardware
from neurosa.problems import Problem
from neurosa.storage.rows import Row

_PARTS = ("weight", "threshold")


class _Size(NamedTuple):
    sweeps: int
    runs: tuple[int, int]
    """For a problem that suits the lanes, and for one that does not."""
    deviations: Sequence[float] = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5)
    problem: Problem | None = None
    seeds: int | None = None
    """If given, the number of runs for any problem."""


def measure(size: _Size, track: Track) -> Iterator[Row]:
    problem = size.problem or load(GRAPH)

    def run(batch: Batch, case: tuple[str, float], **controls: Any) -> Iterator[Row]:
        part, deviation = case
        chip: Any = {f"{part}_mismatch": deviation, "seed": batch.seed} if deviation else {}
        keywords = batch._asdict() | controls
        result = run_plain(problem, sweeps=size.sweeps, hardware=Hardware(**chip), **keywords)
        return ({"part": part, "mismatch": deviation, **row} for row in losses.outcomes(result))

    together = suits_lanes(problem)
    runs = size.seeds or size.runs[0 if together else 1]
    cases = [("none", 0.0), *itertools.product(_PARTS, size.deviations)]
    return on_every_core(run, itertools.product(batches(runs, together), cases), track)


def _settings(table: Table, part: str) -> dict[str, Table]:
    return {f"{share:.0%}": runs for share, runs in table.where(part=part).by("mismatch").items()}


def draw(table: Table, figure: Figure) -> None:
    for ax, part in zip(figure.subplots(1, len(_PARTS)), _PARTS, strict=True):
        losses.draw_losses(ax, table.where(part="none"), _settings(table, part))
        ax.set_xlabel(f"{part} mismatch (standard deviation)")


def findings(table: Table) -> Iterator[str]:
    ideal = table.where(part="none")
    yield f"with no mismatch, the {losses.describe_ideal(ideal)}"
    if not losses.is_measurable(ideal):
        return
    for part in _PARTS:
        settings = _settings(table, part)
        most = losses.harshest_harmless(ideal, settings)
        verdict = f"no clear loss up to {most}" if most else f"{next(iter(settings))} is too much"
        yield f"{part} mismatch: {verdict}"
        yield from losses.describe_losses(ideal, settings)


SUMMARY = "mismatch in weights and thresholds; takes your own problem"
TINY = _Size(30, (3, 3), (0.01, 1.5))
DEFAULT = _Size(1000, (2048, 60))
FULL = _Size(20_000, (1024, 100))
INCHES = (8.0, 3.6)
