"""All the figures that a run allows, as PNG files and as one self-contained HTML page."""

import base64
import contextlib
import functools
import html
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from string import Template
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from neurosa.analysis import run_plots, spike_plots, states, style, value_plots
from neurosa.analysis.annealing import has_schedule
from neurosa.analysis.chip_plot import plot_chip
from neurosa.analysis.comparison_plot import inches_for, plot_comparison
from neurosa.analysis.graphs import graph_measures
from neurosa.analysis.probe_plot import plot_probes
from neurosa.analysis.raster import plot_raster
from neurosa.analysis.recorded import lack_of, result_of
from neurosa.analysis.streamed import with_spikes
from neurosa.comparing import Comparison
from neurosa.errors import LimitError
from neurosa.result import Result
from neurosa.storage.files import PathLike, atomic, make_folder
from neurosa.storage.json import json_text

PAGE, COMPARISON = "index.html", "comparison.png"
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
    of_trials: str = ""
    """What the caption adds for a run with trials."""
    needs_all: bool = False
    """Whether it needs every spike."""


_SIDE_BY_SIDE = (
    "For each run that has spikes, a raster. Below, the best value so far, and the firing rates on "
    "two principal components that the runs share."
)
_BEST = "This is the best trial."
_SPREAD = "Lines are means over the trials, and bands or bars one standard deviation."


def _recorded(result: Result) -> bool:
    return result.spikes is not None


_FIGURES = {
    "convergence": _Figure(
        value_plots.plot_convergence, "How the value improved.", lambda _: True, of_trials=_SPREAD
    ),
    "values": _Figure(
        value_plots.plot_values, "The best value of each replica.", lambda r: len(r.values) > 1
    ),
    "raster": _Figure(
        plot_raster,
        "The ON and OFF spikes of each pair. Where there are too many to tell apart, their "
        "density is below, and above it are the single spikes of a few pairs at three moments.",
        _recorded,
        inches=(7.0, 5.5),
        of_trials=_BEST,
    ),
    "rates": _Figure(
        spike_plots.plot_rates, "The mean firing rate over time.", _recorded, of_trials=_SPREAD
    ),
    "trajectory": _Figure(
        spike_plots.plot_trajectory,
        "The neurons' firing rates, on their first three principal components.",
        _recorded,
        "3d",
        (7.0, 5.0),
        "The trials share one space.",
    ),
    "thresholds": _Figure(
        run_plots.plot_thresholds, "Thresholds drawn from the run's annealer.", has_schedule
    ),
    "active": _Figure(
        run_plots.plot_active,
        "How many neurons are above threshold.",
        lambda r: _recorded(r) and has_schedule(r),
        of_trials=_BEST,
        needs_all=True,
    ),
    "distances": _Figure(
        run_plots.plot_distances,
        "The distance to the ground states, which were found by trying every state.",
        lambda r: _recorded(r) and len(r.spins) <= states.MAX_SPINS,
        of_trials=_BEST,
        needs_all=True,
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
<title>$name: a NeuroSA $kind</title>
<style>
body { font: 16px/1.4 sans-serif; max-width: 50rem; margin: 2rem auto; padding: 0 1rem; }
th { text-align: left; padding-right: 1.5rem; vertical-align: top; white-space: nowrap; }
td { overflow-wrap: anywhere; }
.comparison { max-width: 70rem; }
.runs { overflow-x: auto; font-size: 0.85rem; }
.runs td, .runs th { padding: 0.2rem 0.4rem; white-space: normal; overflow-wrap: normal; }
.runs td { vertical-align: top; }
figure { margin: 2rem 0; }
img { max-width: 100%; }
</style>
</head>
<body class="$kind">
<h1>$name</h1>
$outcome
$figures
$details
</body>
</html>
""")


def write_figures(result: Result, out: PathLike) -> list[Path]:
    """Write each figure that the run allows into the folder `out`, and index.html with them all.

    Returns the files written. It needs no display, and leaves pyplot as it is. Spikes that went
    straight to a file are read from it: beyond ten million, those of a sample of the pairs.
    """
    result = with_spikes(result_of(result))
    figures = dict(_probe_figures(result)) | _FIGURES
    chosen = {name: each for name, each in figures.items() if each.applies(result)}
    make_folder(out, PAGE, *(f"{name}.png" for name in chosen))
    written, parts = [], []
    for name, each in chosen.items():
        path = Path(out) / f"{name}.png"
        if each.needs_all and (lack := lack_of(result)):
            parts.append(
                f"<p>No figure of {name}: it needs all the spikes, but the train {lack}.</p>"
            )
            continue
        try:
            with _figure(each.inches, path) as figure:
                each.plot(result, figure.add_subplot(projection=each.projection))
        except LimitError as error:
            parts.append(f"<p>No figure of {name}: {html.escape(str(error))}.</p>")
            continue
        written.append(path)
        parts.append(_embedded(path, each.caption + f" {each.of_trials}" * bool(result.trials)))
    details = "<h2>Details</h2>\n" + _table(_details(result))
    return [*written, _write_page(out, result, "run", _table(_outcome(result)), parts, details)]


def write_comparison(comparison: Comparison, out: PathLike) -> list[Path]:
    """Write the figure of a comparison into the folder `out`, and a page with it and the table."""
    make_folder(out, PAGE, COMPARISON)
    path = Path(out) / COMPARISON
    with _figure(inches_for(comparison), path) as figure:
        plot_comparison(comparison, figure)
    table = f'<div class="runs">{comparison._repr_html_()}</div>'
    parts = [_embedded(path, _SIDE_BY_SIDE)]
    return [path, _write_page(out, comparison.results[0], "comparison", table, parts)]


def _embedded(path: Path, caption: str) -> str:
    source = f"data:image/png;base64,{base64.b64encode(path.read_bytes()).decode()}"
    image = f'<img src="{source}" alt="{path.stem}">'
    return f"<figure>{image}<figcaption>{html.escape(caption)}</figcaption></figure>"


def _write_page(
    out: PathLike, result: Result, kind: str, outcome: str, parts: list[str], details: str = ""
) -> Path:
    name, figures = html.escape(result.problem.name), "\n".join(parts)
    page = _TEMPLATE.substitute(
        name=name, kind=kind, outcome=outcome, figures=figures, details=details
    )
    with atomic(Path(out) / PAGE) as scratch:
        scratch.write_text(page, encoding="utf-8", errors="backslashreplace")
    return Path(out) / PAGE


def _probe_figures(result: Result) -> Iterator[tuple[str, _Figure]]:
    labels = () if result.probes is None else result.probes.labels
    for k, label in enumerate(labels[:_MOST_PROBES], 1):
        caption = (
            f"Probe {k} of {len(labels):,}. A neuron can fire when its potential is above the "
            "threshold. It is then reset, far below the plot, until its partner fires."
        )
        plot = functools.partial(plot_probes, label=label)
        yield f"probe-{k}", _Figure(plot, caption, _recorded, inches=(7.0, 3.2), of_trials=_BEST)


@contextlib.contextmanager
def _figure(inches: tuple[float, float], path: Path) -> Iterator[Figure]:
    """A figure to draw on, which is then saved."""
    with style.styled(inches) as figure, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a label in a script the font lacks
        yield figure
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
    if result.spikes is None and "recording" in result.stats:
        yield "spikes", f"{result._recorded()}; load that file to draw rasters and trajectories"
    elif result.spikes is None:
        yield "spikes", "not recorded; solve with --record for rasters and trajectories"
    else:
        lack = result.spikes._lack()
        yield (
            "spikes",
            result._recorded() + f"; the train {lack}, so states cannot be drawn" * bool(lack),
        )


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
