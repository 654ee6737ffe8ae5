"""The many-core emulator on G15: quality, time and energy against step period and packet loss."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from neurosa._load import load
from neurosa.analysis.studies.base import Track, band, run_plain
from neurosa.analysis.studies.paper import GRAPH, spread
from neurosa.analysis.style import BLACK
from neurosa.analysis.table import Table
from neurosa.backends.manycore import ManyCore
from neurosa.storage.rows import Row

_RESYNC = 10
_MEASURES = {"cut": f"cut on {GRAPH}", "ms": "simulated time (ms)", "mJ": "energy (mJ)"}


class _Size(NamedTuple):
    sweeps: int
    seeds: int
    microseconds: Sequence[float] = (1, 1.5, 2, 3, 4, 6, 10)
    losses: Sequence[float] = (1e-6, 1e-5, 1e-4, 1e-3, 1e-2)


def _chips(size: _Size) -> Iterator[tuple[dict[str, Any], ManyCore]]:
    yield {"series": "waiting"}, ManyCore()
    for period in size.microseconds:
        yield {"series": "free-running", "period_us": period}, ManyCore(period=period * 1e-6)
    for loss in size.losses:
        yield {"series": "no resync", "loss": loss}, ManyCore(loss=loss)
    for loss in size.losses:
        name = f"resync every {_RESYNC} sweeps"
        yield {"series": name, "loss": loss}, ManyCore(loss=loss, resync=_RESYNC)


def measure(size: _Size, track: Track) -> Iterator[Row]:
    problem = load(GRAPH)
    for seed, (names, chip) in track(itertools.product(range(size.seeds), _chips(size))):
        result = run_plain(problem, backend=chip, sweeps=size.sweeps, seed=seed)
        yield names | {
            "seed": seed,
            "cut": result.value,
            "ms": 1000 * result.stats["simulated_seconds"],
            "mJ": 1000 * result.stats["joules"],
            "stale_share": result.stats["stale_decisions"] / result.updates,
        }


def draw(table: Table, figure: Figure) -> None:
    by_period, by_loss = figure.subplots(2, len(_MEASURES), sharex="row")
    waiting, free, *lossy = table.by("series").items()
    for axes, lines, x, name in (
        (by_period, [free], "period_us", "step period (µs)"),
        (by_loss, lossy, "loss", "share of packets lost"),
    ):
        for ax, (y, meaning) in zip(axes, _MEASURES.items(), strict=True):
            for k, (title, runs) in enumerate(lines, x == "loss"):
                band(ax, runs, x, y, k, label=title)
            ax.axhline(np.median(waiting[1][y]), color=BLACK, ls=":", label="waiting, no loss")
            ax.set(xlabel=name, ylabel=meaning, xscale="log")
            if y != "cut":
                ax.set_ylim(0, 1.05 * ax.get_ylim()[1])
        axes[0].legend(title="median and range", title_fontsize="small")
    periods = list(free[1].by("period_us"))
    by_period[0].set_xticks(periods, [f"{period:g}" for period in periods])
    by_period[0].set_xticks([], minor=True)


def findings(table: Table) -> Iterator[str]:
    for name, runs in table.by("series").items():
        cases = {f", {period:g} µs": each for period, each in runs.by("period_us").items()}
        cases |= {f", loss {loss:g}": each for loss, each in runs.by("loss").items()}
        for case, each in (cases or {"": runs}).items():
            cost = f"{each['ms'].mean():.3g} ms, {each['mJ'].mean():.3g} mJ"
            stale = f"{each['stale_share'].mean():.1%} of decisions stale"
            yield f"{name}{case}: cut {spread(each['cut'])}; {cost}; {stale}"


SUMMARY = "the many-core emulator: quality, time and energy against step period and loss"
TINY = _Size(4, 2, (1, 10), (1e-3, 1e-2))
DEFAULT = _Size(1000, 8)
FULL = _Size(20_000, 20)
INCHES = (10.0, 5.8)
