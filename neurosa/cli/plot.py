"""neurosa plot"""

from pathlib import Path
from typing import Annotated

import typer

_Run = Annotated[Path, typer.Argument(metavar="RUN.npz", help="From neurosa solve --out.")]
_Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Where the figures go. Default: RUN-figures.")
]


def plot(run: _Run, out: _Out = None) -> None:
    """Draw the figures of a saved run, as PNG files and as one HTML page."""
    from neurosa.analysis import write_figures
    from neurosa.result import Result

    result = Result.load(run)
    print(*write_figures(result, out or run.with_name(f"{run.stem}-figures")), sep="\n")
