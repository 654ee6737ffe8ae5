"""neurosa convert"""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from neurosa.cli.source import with_source

if TYPE_CHECKING:
    from neurosa.problems import Problem


@with_source
def convert(
    problem: "Problem",
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE",
            help="A .gset, .dimacs, .qubo or .csv file, with .gz, .bz2 or .xz to compress it, "
            "or - for standard output.",
        ),
    ],
    to: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="gset, dimacs, qbsolv or csv. Default: by FILE's name."),
    ] = None,
) -> None:
    """Write a benchmark or a file in another format."""
    from neurosa.formats import writers

    format = writers.choose_format(file, to)
    if file == "-":
        sys.stdout.buffer.writelines(piece.encode() for piece in writers.pieces(problem, format))
        return
    writers.write(problem, file, format)
    for note in problem.notes:
        print(f"note: {note}", file=sys.stderr)
    print(f"wrote {file} as {format}: {problem._summary()}")
