"""The look that all figures share, and how they are written. Nothing here needs a display."""

import contextlib
from collections.abc import Iterator
from typing import Any

import matplotlib
import numpy as np
from matplotlib import cycler  # type: ignore[attr-defined]
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from neurosa.errors import KeywordError
from neurosa.storage.files import PathLike, atomic

BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK = COLOURS = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
    "#000000",
)
"""Okabe and Ito's palette, which colour-blind readers can tell apart."""
GREY = "#666666"
COLOUR_MAP = "viridis"
SPREAD = "mean ± s.d."
_MARKERS = "os^Dv<P"
_DASHES = ("-", "--", "-.", ":", (0, (5, 1)), (0, (3, 1, 1, 1, 1, 1)), (0, (1, 2)))
_RC: Any = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": "medium",
    "axes.formatter.useoffset": False,
    "image.cmap": COLOUR_MAP,
    "legend.fontsize": "small",
    "legend.frameon": False,
    "lines.markersize": 4,
    "savefig.dpi": 110,
}


def series(k: int, marker: bool = True) -> dict[str, Any]:
    """Keywords for the k-th line of a plot. Lines differ in dashes and marker as well as colour."""
    turn, k = divmod(k, len(COLOURS))
    dashes = _DASHES[(k + turn) % len(_DASHES)]
    return {"color": COLOURS[k], "linestyle": dashes, "marker": _MARKERS[k] if marker else ""}


def plain_text(text: str) -> str:
    """In a figure a dollar would begin a formula, and a first underscore hide a legend's line."""
    return " " * text.startswith("_") + text.replace("$", r"\$")


def draw_spread(ax: Axes, x: Any, rows: Any, **look: Any) -> None:
    """The mean of the rows, in a band of one standard deviation, wherever all rows are finite."""
    rows = np.where(np.isfinite(rows), rows, np.nan)
    mean = rows.mean(axis=0)
    ax.plot(x, mean, **look)
    if len(rows) > 1:
        spread = rows.std(axis=0, ddof=1)
        band: Any = {"step": "post"} if "drawstyle" in look else {}
        ax.fill_between(
            x, mean - spread, mean + spread, color=look["color"], alpha=0.2, lw=0, **band
        )


def axes(ax: Axes | None, projection: str | None = None) -> Axes:
    """The Axes that a plot was given, or new ones in a pyplot figure."""
    if isinstance(ax, Axes):
        return ax
    if ax is not None:
        raise KeywordError(f"ax must be a matplotlib Axes, not a {type(ax).__name__}")
    from matplotlib import pyplot

    return pyplot.figure(layout="constrained").add_subplot(projection=projection)


def legend_above(ax: Axes, **options: Any) -> None:
    """A legend above the axes, where it can cover no data."""
    look = {"frameon": False, "fontsize": "small", "borderaxespad": 0, "columnspacing": 1}
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), **{"ncols": 4} | look | options)


@contextlib.contextmanager
def styled(inches: tuple[float, float]) -> Iterator[Figure]:
    """A figure that pyplot does not know of, in our style whatever the user's settings."""
    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_RC)
        yield Figure(inches, layout="constrained")


def save(figure: Figure, path: PathLike) -> None:
    with atomic(path) as scratch:
        figure.savefig(scratch, metadata={"Software": None})
