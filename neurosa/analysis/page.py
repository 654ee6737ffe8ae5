"""All the figures that a run allows, as PNG files and as one self-contained HTML page."""

import base64
import functools
import html
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from string import Template
from typing import Any, NamedTuple

from neurosa.analysis import run_plots, spike_plots, states, style, value_plots
from neurosa.analysis.annealing import has_schedule
from neurosa.analysis.chip_plot import plot_chip
from neurosa.analysis.graphs import graph_measures
from neurosa.analysis.probe_plot import plot_probes
from neurosa.analysis.raster import plot_raster
from neurosa.analysis.recorded import result_of
from neurosa.errors import LimitError
from neurosa.result import Result
from neurosa.storage.files import PathLike, atomic, make_folder
from neurosa.storage.json import json_text

PAGE = "index.html"
_MOST_MEASURED_EDGES = 300_000
"""Counting the triangles of a denser graph would take longer than all the figures."""
_LONGEST_SETTING = 400
_MOST_PROBES = 6


class _Figure(NamedTuple):
    plot: Callable[..., Any]
    caption: str
    applies: Callable[[Result], bool]
    projection: str | None = None
    inches: tuple[float, float] = (7.0, 4.0)


def _recorded(result: Result) -> bool:
    return result.spikes is not None


def _replayable(result: Result) -> bool:
    return result.spikes is not None and result.spikes.thinning == 1


_FIGURES = {
    "convergence": _Figure(value_plots.plot_convergence, "How the value improved.", lambda _: True),
    "values": _Figure(
        value_plots.plot_values, "The best value of each replica.", lambda r: len(r.values) > 1
    ),
    "raster": _Figure(
        plot_raster,
        "The ON and OFF spikes of every pair. Where there are too many to tell apart, their "
        "density is below, and above it are the single spikes of a few pairs at three moments.",
        _recorded,
        inches=(7.0, 5.5),
    ),
    "rates": _Figure(spike_plots.plot_rates, "The mean firing rate over time.", _recorded),
    "trajectory": _Figure(
        spike_plots.plot_trajectory,
        "The firing rates of all neurons, on their first three principal components.",
        _recorded,
        "3d",
        (7.0, 5.0),
    ),
    "thresholds": _Figure(
        run_plots.plot_thresholds, "Thresholds drawn from the run's annealer.", has_schedule
    ),
    "active": _Figure(
        run_plots.plot_active,
        "How many neurons are above threshold.",
        lambda r: _replayable(r) and has_schedule(r),
    ),
    "distances": _Figure(
        run_plots.plot_distances,
        "The distance to the ground states, which were found by trying every state.",
        lambda r: _replayable(r) and len(r.spins) <= states.MAX_SPINS,
    ),
    "chip": _Figure(
        plot_chip,
        "The load on the chip's processing elements and links.",
        lambda r: "pe_load" in r.stats,
        inches=(7.0, 5.0),
    ),
}

_TEMPLATE = Template("""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>$name: a NeuroSA run</title>
<style>
body { font: 16px/1.4 sans-serif; max-width: 50rem; margin: 2rem auto; padding: 0 1rem; }
th { text-align: left; padding-right: 1.5rem; vertical-align: top; white-space: nowrap; }
td { overflow-wrap: anywhere; }
figure { margin: 2rem 0; }
img { max-width: 100%; }
</style>
</head>
<body>
<h1>$name</h1>
$outcome
$figures
<h2>Details</h2>
$details
</body>
</html>
""")


def write_figures(result: Result, out: PathLike) -> list[Path]:
    """Write each figure that the run allows into the folder `out`, and index.html with them all.

    Returns the files written. It needs no display, and leaves pyplot as it is.
    """
    figures = dict(_probe_figures(result_of(result))) | _FIGURES
    chosen = {name: each for name, each in figures.items() if each.applies(result)}
    make_folder(out, PAGE, *(f"{name}.png" for name in chosen))
    written, parts = [], []
    for name, each in chosen.items():
        path = Path(out) / f"{name}.png"
        try:
            _draw(each, result, path)
        except LimitError as error:
            parts.append(f"<p>No figure of {name}: {html.escape(str(error))}.</p>")
            continue
        written.append(path)
        source = f"data:image/png;base64,{base64.b64encode(path.read_bytes()).decode()}"
        caption = html.escape(each.caption)
        parts.append(
            f'<figure><img src="{source}" alt="{name}"><figcaption>{caption}</figcaption></figure>'
        )
    page = _TEMPLATE.substitute(
        name=html.escape(result.problem.name),
        outcome=_table(_outcome(result)),
        figures="\n".join(parts),
        details=_table(_details(result)),
    )
    with atomic(Path(out) / PAGE) as scratch:
        scratch.write_text(page, encoding="utf-8", errors="backslashreplace")
    return [*written, Path(out) / PAGE]


def _probe_figures(result: Result) -> Iterator[tuple[str, _Figure]]:
    labels = () if result.probes is None else result.probes.labels
    for k, label in enumerate(labels[:_MOST_PROBES], 1):
        caption = (
            f"Probe {k} of {len(labels):,}. A neuron can fire when its potential is above the "
            "threshold. It is then reset, far below the plot, until its partner fires."
        )
        plot = functools.partial(plot_probes, label=label)
        yield f"probe-{k}", _Figure(plot, caption, _recorded, inches=(7.0, 3.2))


def _draw(each: _Figure, result: Result, path: Path) -> None:
    with style.styled(each.inches) as figure, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a label in a script the font lacks
        each.plot(result, figure.add_subplot(projection=each.projection))
        style.save(figure, path)


def _table(rows: Iterator[tuple[str, Any]]) -> str:
    texts = ((k, f"{v:.10g}" if isinstance(v, float) else str(v)) for k, v in rows)
    cells = (f"<tr><th>{html.escape(k)}</th><td>{html.escape(v)}</td></tr>" for k, v in texts)
    return "\n".join(["<table>", *cells, "</table>"])


def _outcome(result: Result) -> Iterator[tuple[str, Any]]:
    problem = result.problem
    yield "problem", f"{problem.kind}, {problem._summary()}"
    yield from (("note", note) for note in problem.notes)
    yield problem._quantity, result.value
    if own := result._own_work():
        yield "network", own
    if problem.best_known is not None:
        yield "best known", problem.best_known
    yield "feasible", "yes" if result.feasible else "no"
    yield "aids", ", ".join(result.stats.get("aids", ())) or "none"
    if limits := result.settings.get("hardware"):
        yield "hardware", ", ".join(f"{key}={value}" for key, value in limits.items() if value)
    yield "search", f"{result.updates:.3g} tests in {result.seconds:.3g} s; stop: {result.stop}"
    if result.spikes is None:
        yield "spikes", "not recorded; solve with --record for rasters and trajectories"
    elif result.spikes.thinning > 1:
        yield "spikes", f"thinned to one in {result.spikes.thinning:,}, so states cannot be drawn"


def _details(result: Result) -> Iterator[tuple[str, Any]]:
    for name, value in result.settings.items():
        if value is not None:
            text = json_text(value)
            yield name, text if len(text) <= _LONGEST_SETTING else text[:_LONGEST_SETTING] + "…"
    held = {f"hardware {k}": v for k, v in result.stats.get("hardware", {}).items()}
    figures = {k: v for k, v in (result.stats | held).items() if isinstance(v, int | float | str)}
    for shown_above in ("network_value", "repaired"):
        figures.pop(shown_above, None)
    model = result.problem._model
    if model.sums is None and model.synapse_count <= 2 * _MOST_MEASURED_EDGES:
        figures |= graph_measures(result.problem)._asdict()
    yield from ((name.replace("_", " "), value) for name, value in figures.items())
