"""Flags that several commands take, each declared once."""

from typing import Annotated, Any

import typer

BUDGET, NETWORK, OUTPUT = "Budget", "Network", "Output"


def option(kind: Any, panel: str, metavar: str | None, text: str, *spelling: str) -> Any:
    """The annotation of a flag that is None when it is left out."""
    flag = typer.Option(
        *spelling, metavar=metavar, help=text, rich_help_panel=panel, show_default=False
    )
    return Annotated[kind | None, flag]


Sweeps: Any = option(int, BUDGET, "N", "Sweeps for each replica. Default: by the problem's size.")
TimeLimit: Any = option(float, BUDGET, "SECONDS", "Search for this long.")
Seed: Any = option(int, BUDGET, "N", "Makes the run repeatable. Default: drawn and reported.")
Threads: Any = option(int, BUDGET, "N", "Cores to use. Default: all.")
Scheduler: Any = option(str, BUDGET, "ADDRESS", "Run on the Dask cluster with this scheduler.")
Hardware: Any = option(
    str,
    NETWORK,
    "LIMITS",
    "A chip's limits, as in weight_bits=4,potential_bits=9. Also weight_step, weight_mismatch, "
    "threshold_mismatch and seed.",
)
AsJson: Any = option(bool, OUTPUT, None, "Print one JSON object instead.", "--json")
