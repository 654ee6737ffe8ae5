"""Time and energy to a solution on each preset of the emulator as a graph grows, and their parts.

A solution is a cut within 1% of what the default search finds. Runs are repeated until one would
have found it with probability 99%, at the run length for which that takes the fewest sweeps.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from neurosa.analysis.studies.base import Track, band, run_plain
from neurosa.analysis.style import GREEN, GREY, ORANGE, PURPLE, SKY
from neurosa.analysis.table import Table
from neurosa.analysis.time_to_solution import best_run_length
from neurosa.backends.manycore import ManyCore
from neurosa.backends.manycore.presets import PRESETS
from neurosa.problems import MaxCut
from neurosa.storage.rows import Row

_DEGREE = 6
_NEAR = 0.99
_PARTS = {
    "chip": "static, chip",  # its I/O, clocks and leakage
    "pe": "static, PEs",  # and the mesh
    "neuron": "neurons",
    "synapse": "synapses",
    "packet": "packets",
}
_TOTALS = {"ms": "time to a solution (ms)", "mJ": "energy to a solution (mJ)"}


class _Size(NamedTuple):
    vertices: Sequence[int]
    graphs: int
    lengths: Sequence[int]
    """The sweeps of a run that are tried. The reference search takes the longest."""
    trials: int


def measure(size: _Size, track: Track) -> Iterator[Row]:
    for vertices, seed in track(itertools.product(size.vertices, range(size.graphs))):
        problem = MaxCut(nx.random_regular_graph(_DEGREE, vertices, seed=seed))
        sweeps, runs = _effort(problem, size, seed)
        for preset in PRESETS:
            chip = ManyCore(preset=preset)
            stats = run_plain(problem, backend=chip, sweeps=sweeps, seed=seed).stats
            joules = {part: stats.get(f"{part}_joules") for part in _PARTS}
            joules["chip"] = chip.base_watts * stats["simulated_seconds"]
            joules["pe"] = stats["static_joules"] - joules["chip"]
            yield {
                "preset": preset,
                "vertices": vertices,
                "graph": seed,
                "sweeps": sweeps,
                "runs": runs,
                "ms": 1000 * runs * stats["simulated_seconds"],
                "mJ": 1000 * runs * stats["joules"],
                "barrier_share": stats["barrier_seconds"] / stats["simulated_seconds"],
                **{f"{part}_share": joules[part] / stats["joules"] for part in _PARTS},
            }


def _effort(problem: MaxCut, size: _Size, seed: int) -> tuple[int, float]:
    """The best run length, and how many such runs it takes: NaN if none succeeded.

    These runs are numba's, which fires a waiting chip's spikes in far less of the host's time.
    """
    search = {"replicas": 64, "merge": True, "sweeps": max(size.lengths), "seed": seed}
    target = _NEAR * run_plain(problem, **search).value
    successes: dict[float, list[bool]] = {}
    for sweeps in size.lengths:
        values = (run_plain(problem, sweeps=sweeps, seed=k).value for k in range(size.trials))
        successes[sweeps] = [value >= target for value in values]
        if all(successes[sweeps]):  # no longer run can do better
            break
    length, total = best_run_length(dict(successes))
    return int(length), total.value / length if math.isfinite(total.value) else math.nan


def draw(table: Table, figure: Figure) -> None:
    (time, energy), (barriers, parts) = figure.subplots(2, 2)
    sizes = list(table.by("vertices"))
    for ax, y, meaning in (
        (time, "ms", _TOTALS["ms"]),
        (energy, "mJ", _TOTALS["mJ"]),
        (barriers, "barrier_share", "share of the time in barriers"),
    ):
        for k, (preset, rows) in enumerate(table.by("preset").items()):
            band(ax, rows, "vertices", y, k, label=preset)
        ax.set(xlabel="vertices", ylabel=meaning, xscale="log")
        ax.set_xticks(sizes, [f"{size:,.0f}" for size in sizes])
        ax.set_xticks([], minor=True)
    for ax in (time, energy):
        ax.set_yscale("log")
        ax.yaxis.set(
            major_locator=LogLocator(subs=(1, 2, 5)),
            major_formatter=StrMethodFormatter("{x:g}"),
            minor_formatter=NullFormatter(),
        )
    barriers.set_ylim(0, 1)
    time.legend(title="median and range", title_fontsize="small")
    _draw_parts(parts, table)


def _draw_parts(ax: Axes, table: Table) -> None:
    bars = {
        f"{preset}, {vertices:,.0f}": rows
        for preset, of_preset in table.by("preset").items()
        for vertices, rows in _ends(of_preset).items()
    }
    left = np.zeros(len(bars))
    for part, colour in zip(_PARTS, (GREY, SKY, GREEN, ORANGE, PURPLE), strict=True):
        shares = np.array([rows[f"{part}_share"].mean() for rows in bars.values()])
        ax.barh(list(bars), shares, left=left, color=colour, label=_PARTS[part])
        left += shares
    ax.set(xlabel="share of the energy", ylabel="chip, vertices", xlim=(0, 1))
    ax.invert_yaxis()
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, columnspacing=1)


def _ends(table: Table) -> dict[float, Table]:
    """The rows of the smallest graphs, and those of the largest."""
    sizes = table["vertices"].min(), table["vertices"].max()
    return {size: table.where(vertices=size) for size in sizes}


def findings(table: Table) -> Iterator[str]:
    for preset, of_preset in table.by("preset").items():
        for vertices, rows in _ends(of_preset).items():
            solved = rows.rows(~np.isnan(rows["runs"]))
            costs = [_median(solved[unit], unit) for unit in _TOTALS if len(solved[unit])]
            if unsolved := len(rows["runs"]) - len(solved["runs"]):
                costs.append(f"{unsolved} unsolved")
            shares = {name: rows[f"{part}_share"].mean() for part, name in _PARTS.items()}
            where = "; ".join(f"{part} {share:.0%}" for part, share in shares.items() if share)
            yield (
                f"{preset}, {vertices:,.0f} vertices: {', '.join(costs)}; barriers take "
                f"{rows['barrier_share'].mean():.0%} of the time; energy: {where}"
            )


def _median(values: Sequence[float] | np.ndarray, unit: str) -> str:
    least, median, most = np.percentile(values, (0, 50, 100))
    return f"{median:.3g} {unit} ({least:.3g} to {most:.3g})"


SUMMARY = "the many-core emulator: time and energy to a solution on each preset, and their parts"
TINY = _Size((20, 80), 1, (30, 300), 3)
DEFAULT = _Size((100, 400, 1600, 6400), 5, (30, 60, 120, 250, 500, 1000, 2000, 4000), 20)
FULL = _Size((100, 400, 1600, 6400, 25_600), 10, (30, 60, 120, 250, 500, 1000, 2000, 8000), 40)
INCHES = (9.0, 6.0)
