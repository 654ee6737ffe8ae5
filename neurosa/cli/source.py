"""The SOURCE argument and the flags that say how to read it, shared by every command."""

import functools
import inspect
import os
from collections.abc import Callable
from typing import Annotated, Any

import typer

from neurosa.cli.options import option
from neurosa.errors import InputError

_PANEL = "Reading SOURCE"

_Source = Annotated[
    str,
    typer.Argument(
        metavar="SOURCE",
        help="A benchmark (G15, mis-1000-0.05-0), a file, or - for standard input.",
        show_default=False,
    ),
]


def _flag(kind: Any, spelling: str, metavar: str | None, text: str) -> Any:
    return option(kind, _PANEL, metavar, text, spelling)


_FLAGS = {
    "problem": _flag(
        str,
        "--problem",
        "KIND",
        "maxcut, mis, cover, clique, partition, colouring, tsp, qubo, ising, program or maxsat. "
        "Default: what the file says.",
    ),
    "format": _flag(
        str,
        "--format",
        "NAME",
        "gset, biqmac, orlib, qbsolv, dimacs, metis, mtx, edges, csv, matrix, points, tsplib, "
        "graphml, gml, gexf, pajek, graph6, adjlist, sif, json, npy, npz, lp, mps, opb, cnf "
        "or wcnf. "
        "Default: recognised from content and name.",
    ),
    "maximize": _flag(bool, "--maximize/--minimize", None, "The direction of a QUBO or a program."),
    "penalty": _flag(float, "--penalty", "COST", "The cost of breaking a constraint."),
    "instance": _flag(
        str, "--instance", "WHICH", "Which of a file's several problems: a number from 1 or a name."
    ),
    "base": _flag(int, "--base", "0|1", "The number of the first vertex."),
    "repeats": _flag(
        str, "--repeats", "RULE", "For an edge given more than once: sum, first, last, min or max."
    ),
    "header": _flag(bool, "--header/--no-header", None, "Whether a table's first row is a header."),
    "weights": _flag(
        str,
        "--weights",
        "NAME",
        "The column or attribute of weights, none, or a file of vertex weights.",
    ),
    "decimal": _flag(str, "--decimal", "MARK", "The decimal mark: point or comma."),
    "encoding": _flag(str, "--encoding", "NAME", "The text encoding, such as cp1251."),
    "colours": _flag(
        int, "--colours", "K", "Colour the graph with K colours and the fewest clashes."
    ),
}
"""By the keyword of `neurosa.load` that each stands for."""


def _spare_inputs(inputs: list[str | None], given: dict[str, Any]) -> None:
    """A table of answers or of spikes must not take the place of the table of edges."""
    places = {os.path.realpath(path) for path in inputs if path and os.path.isfile(path)}
    for flag in ("out", "spikes"):
        if given.get(flag) and os.path.realpath(given[flag]) in places:
            raise InputError(f"--{flag} would overwrite the input {given[flag]}")


def with_source(command: Callable[..., None]) -> Callable[..., None]:
    """Let a command whose first parameter is a loaded Problem take SOURCE and the reading flags.

    That parameter's annotation is never evaluated, so it can be a string. The command's other
    parameters must not share a name with a keyword of `neurosa.load`. If the first parameter has a
    default, SOURCE comes after the command's own arguments and may be left out.
    """
    first, *own = inspect.signature(command).parameters.values()

    @functools.wraps(command)
    def run(source: str | None, **given: Any) -> None:
        from neurosa import load

        flags = {name: given.pop(name, None) for name in _FLAGS}
        flags = {name: value for name, value in flags.items() if value is not None}
        if source is None and flags:
            raise InputError(f"--{next(iter(flags))} says how to read SOURCE, but there is none")
        _spare_inputs([source, flags.get("weights")], given)
        command(None if source is None else load(source, **flags), **given)

    keyword = functools.partial(inspect.Parameter, kind=inspect.Parameter.KEYWORD_ONLY)
    parameters = [keyword(p.name, default=p.default, annotation=p.annotation) for p in own]
    place = 0 if first.default is first.empty else len(own)
    parameters.insert(place, keyword("source", default=first.default, annotation=_Source))
    parameters += [keyword(name, default=None, annotation=flag) for name, flag in _FLAGS.items()]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {p.name: p.annotation for p in parameters}
    return run
