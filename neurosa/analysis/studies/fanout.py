"""The largest fan-out of each Gset graph (Chen et al., fig. S6)."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.figure import Figure

from neurosa._load import load
from neurosa.analysis.graphs import graph_measures
from neurosa.analysis.studies.base import Track
from neurosa.analysis.style import BLACK, SKY
from neurosa.analysis.table import Table
from neurosa.gset.catalogue import GSET
from neurosa.storage.rows import Row


def measure(graphs: Sequence[str], track: Track) -> Iterator[Row]:
    for name in track(graphs):
        in_paper = GSET[name].paper is not None
        yield {"graph": name, "in_paper": in_paper, **graph_measures(load(name))._asdict()}


def draw(table: Table, figure: Figure) -> None:
    ax, places = figure.subplots(), np.arange(len(table["graph"]))
    ax.bar(places, table["max_fanout"], color=SKY, label="largest")
    ax.plot(places, table["mean_fanout"], "o", color=BLACK, markersize=3, label="mean")
    ax.set_xticks(places, table["graph"], rotation=90, fontsize=7)
    ax.set(xlabel="graph", ylabel="fan-out (neighbours of a pair)", xlim=(-1, len(places)))
    ax.legend(loc="upper left")


def findings(table: Table) -> Iterator[str]:
    for scope, graphs in (("all", table), ("the paper's", table.where(in_paper=1))):
        top = graphs["max_fanout"].argmax()
        yield (
            f"largest fan-out of {scope} {len(graphs['graph'])} graphs: "
            f"{graphs['max_fanout'][top]:.0f}, on {graphs['graph'][top]}"
        )


SUMMARY = "the largest fan-out of each Gset graph (fig. S6)"
TINY = ("G11", "G14")
DEFAULT = tuple(GSET)
FULL = tuple(GSET)
INCHES = (9.0, 3.4)
