"""The `neurosa` command. Commands import the rest of the package only when they run."""

import io
import sys
import warnings
from typing import Annotated, Any

import typer

from neurosa._version import __version__
from neurosa.cli import bench, compare, convert, plot, solve, study
from neurosa.errors import NeuroSAError

MISTAKE = 2
"""The exit status of a user's mistake."""
_SHORT_OF_MEMORY = "not enough memory; a smaller problem, or fewer --replicas, takes less"

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
app.command()(solve.solve)
app.command()(compare.compare)
app.command()(bench.bench)
app.command()(convert.convert)
app.command()(plot.plot)
app.command()(study.study)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"neurosa {__version__}")
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Simulated annealing by a spiking network. Try: neurosa solve G15"""


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)


def _escape_unprintable() -> None:
    """Let a label that the terminal's encoding lacks be printed as an escape, such as \\u0142."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def main() -> None:
    _escape_unprintable()
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            app(prog_name="neurosa")
        except (NeuroSAError, MemoryError) as error:
            cause = error if isinstance(error, NeuroSAError) else _SHORT_OF_MEMORY
            print(f"error: {cause}", file=sys.stderr)
            sys.exit(MISTAKE)
