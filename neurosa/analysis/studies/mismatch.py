"""Weights and thresholds that differ from their design, as analogue parts do.

Each run is on a chip of its own, with the fitted schedule and the `sweep` arbiter.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from matplotlib.figure import Figure

from neurosa._load import load
from neurosa.analysis.studies import losses
from neurosa.analysis.studies.base import Track, run_plain
from neurosa.analysis.studies.paper import GRAPH
from neurosa.analysis.table import Table
from neurosa.network.hardware import Hardware
from neurosa.problems import Problem
from neurosa.storage.rows import Row

_PARTS = ("weight", "threshold")


class _Size(NamedTuple):
    sweeps: int
    seeds: int
    deviations: Sequence[float] = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5)
    problem: Problem | None = None


def measure(size: _Size, track: Track) -> Iterator[Row]:
    problem = size.problem or load(GRAPH)
    cases = [("none", 0.0), *itertools.product(_PARTS, size.deviations)]
    for seed, (part, deviation) in track(itertools.product(range(size.seeds), cases)):
        chip = {f"{part}_mismatch": deviation, "seed": seed} if deviation else {}
        result = run_plain(problem, sweeps=size.sweeps, seed=seed, hardware=Hardware(**chip))  # type: ignore[arg-type]
        yield {"part": part, "mismatch": deviation, "seed": seed, **losses.outcome(result)}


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
TINY = _Size(30, 3, (0.01, 1.5))
DEFAULT = _Size(1000, 60)
FULL = _Size(20_000, 100)
INCHES = (8.0, 3.6)
