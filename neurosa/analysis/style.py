"""The look that all figures share, and how they are written. Nothing here needs a display."""

import contextlib
from collections.abc import Iterator
from typing import Any

import matplotlib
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
    k %= len(COLOURS)
    return {"color": COLOURS[k], "linestyle": _DASHES[k], "marker": _MARKERS[k] if marker else ""}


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
