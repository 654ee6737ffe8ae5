"""The load on the many-core chip, as a map."""

import math
from collections import Counter
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.ticker import MaxNLocator

from neurosa.analysis.recorded import result_of
from neurosa.analysis.style import COLOUR_MAP, axes
from neurosa.errors import InputError
from neurosa.result import Result

_TILE_WIDTH, _LINK_GAP, _LINK_OFFSET = 0.54, 0.3, 0.06
"""The unit is the spacing of tiles. A link's two directions each keep to their right."""
_CORNERS = np.array([(0.04, 0.04), (0.96, 0.04), (0.96, 0.96), (0.04, 0.96)])


def plot_chip(result: Result, ax: Axes | None = None) -> Axes:
    """The load on each processing element (squares) and each link of a `manycore` run."""
    stats = result_of(result).stats
    if "pe_load" not in stats:
        raise InputError('this needs a run on the backend "manycore"')
    ax = axes(ax)
    ends = np.reshape(stats["link_xy"], (-1, 2, 2)).astype(np.float64)
    along = np.sign(ends[:, 1] - ends[:, 0])
    ends += _LINK_OFFSET * (along[:, ::-1] * (1, -1))[:, None]
    ends += _LINK_GAP * np.stack([along, -along], axis=1)
    links = LineCollection(list(ends), array=stats["link_load"], cmap=COLOUR_MAP, linewidths=2.5)
    pes = PolyCollection(list(_squares(stats["pe_xy"])), array=stats["pe_load"], cmap=COLOUR_MAP)
    for marks, meaning in ((links, "packets on a link"), (pes, "share of time that a PE is busy")):
        marks.set_clim(0, np.asarray(marks.get_array()).max(initial=0) or 1)
        ax.add_collection(marks)
        ax.figure.colorbar(marks, ax=ax, label=meaning, shrink=0.8)
    ax.autoscale_view()
    ax.set(xlabel="tile x", ylabel="tile y", aspect="equal")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return ax


def _squares(tiles: Any) -> Any:
    """The corners of a square for each processing element, in a grid on its tile."""
    seen: Counter[tuple[float, ...]] = Counter()
    places = []
    for tile in map(tuple, tiles.tolist()):
        places.append(seen[tile])
        seen[tile] += 1
    side = math.isqrt(max(places, default=0)) + 1
    cells = np.transpose(np.divmod(places, side))[:, None, ::-1] + _CORNERS
    return tiles[:, None] + _TILE_WIDTH * (cells / side - 0.5)
