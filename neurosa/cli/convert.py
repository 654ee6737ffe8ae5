"""neurosa convert"""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from neurosa.cli import script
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
            "a .py script, a .nir graph, or - for standard output.",
        ),
    ],
    to: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="gset, dimacs, qbsolv or csv; or for the network, brian2, nest or nir. "
            "Default: by FILE's name, and brian2 for .py.",
        ),
    ] = None,
    arbiter: script.Arbiter = None,
    annealer: script.Annealer = None,
    hardware: script.Hardware = None,
    sweeps: script.Sweeps = None,
    seed: script.Seed = None,
) -> None:
    """Write a benchmark or a file in another format, or its network for another simulator."""
    from neurosa.formats import writers

    network = {
        "arbiter": arbiter,
        "annealer": annealer,
        "hardware": hardware,
        "sweeps": sweeps,
        "seed": seed,
    }
    if target := script.target_of(file, to, network):
        script.write(problem, file, target, network)
        return
    format = writers.choose_format(file, to)
    if file == "-":
        sys.stdout.buffer.writelines(piece.encode() for piece in writers.pieces(problem, format))
        return
    writers.write(problem, file, format)
    for note in problem.notes:
        print(f"note: {note}", file=sys.stderr)
    print(f"wrote {file} as {format}: {problem._summary()}")
