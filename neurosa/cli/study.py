"""neurosa study"""

from pathlib import Path
from typing import Annotated

import typer

_Name = Annotated[
    str | None, typer.Argument(metavar="NAME", help="Leave it out to list the studies.")
]
_Out = Annotated[Path, typer.Option(metavar="DIR", help="Where NAME.csv and NAME.png go.")]
_Full = Annotated[bool, typer.Option("--full", help="The paper's size, which can take hours.")]
_Redraw = Annotated[bool, typer.Option("--redraw", help="Draw from DIR/NAME.csv; run nothing.")]


def study(
    name: _Name = None, out: _Out = Path("."), full: _Full = False, redraw: _Redraw = False
) -> None:
    """Run one experiment, in about a minute, and write its numbers and its figure."""
    from neurosa.analysis import studies
    from neurosa.cli.compiling import announce_compiling

    if name is None:
        width = max(map(len, studies.STUDIES))
        print("\n".join(f"{key:<{width}}  {studies.find(key).summary}" for key in studies.STUDIES))
        return
    with announce_compiling():
        size = "full" if full else "default"
        report = studies.study(name, out, size=size, redraw=redraw, progress=True)
    print(*report.findings, sep="\n")
    print(f"wrote {report.figure}" if redraw else f"wrote {report.csv} and {report.figure}")
