"""neurosa study"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from neurosa.cli.source import with_source

if TYPE_CHECKING:
    from neurosa.problems import Problem

_Name = Annotated[
    str | None, typer.Argument(metavar="NAME", help="Leave it out to list the studies.")
]
_Out = Annotated[Path, typer.Option(metavar="DIR", help="Where NAME.csv and NAME.png go.")]
_Full = Annotated[bool, typer.Option("--full", help="The paper's size, which can take hours.")]
_Redraw = Annotated[bool, typer.Option("--redraw", help="Draw from DIR/NAME.csv; run nothing.")]
_Seeds = Annotated[int | None, typer.Option(metavar="N", help="Runs of each setting.")]
_Sweeps = Annotated[int | None, typer.Option(metavar="N", help="The length of each run.")]


@with_source
def study(
    problem: "Problem | None" = None,
    name: _Name = None,
    out: _Out = Path("."),
    full: _Full = False,
    seeds: _Seeds = None,
    sweeps: _Sweeps = None,
    redraw: _Redraw = False,
) -> None:
    """Run one experiment, in a minute or two, and write its numbers and its figure.

    The studies precision and mismatch also run on a problem of your own, given as SOURCE.
    """
    from neurosa.analysis import studies
    from neurosa.kernels.notice import notice

    if name is None:
        width = max(map(len, studies.STUDIES))
        print("\n".join(f"{key:<{width}}  {studies.find(key).SUMMARY}" for key in studies.STUDIES))
        return
    with notice.for_command():
        size = "full" if full else "default"
        report = studies.study(
            name,
            out,
            size=size,
            problem=problem,
            seeds=seeds,
            sweeps=sweeps,
            redraw=redraw,
            progress=True,
        )
    print(*report.findings, sep="\n")
    print(f"wrote {report.figure}" if redraw else f"wrote {report.csv} and {report.figure}")
