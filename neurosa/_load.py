"""`load`: a problem from a benchmark's name or a file."""

import os
from typing import Any

from neurosa import formats, gset
from neurosa.errors import InputError, KeywordError, unknown
from neurosa.formats.build import build, check_kind
from neurosa.formats.content import Content, Reading, Source
from neurosa.problems import Problem
from neurosa.problems.dimod_models import from_dimod, is_dimod_model

_FOR_NAMES = ("problem", "maximize", "penalty", "colours")


def load(
    source: Any,
    *,
    problem: str | None = None,
    format: str | None = None,
    maximize: bool | None = None,
    penalty: float | None = None,
    instance: int | str | None = None,
    base: int | None = None,
    repeats: str | None = None,
    header: bool | None = None,
    weights: int | str | os.PathLike[str] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    colours: int | None = None,
    **others: object,
) -> Problem:
    """Load a benchmark by name, or a file. The problem's `notes` say how it was read.

    Args:
        source: a Gset graph ("G15"), a NeuroBench workload ("mis-1000-0.05-0"), a path, "-" for
            standard input, or a model of dimod's. A file that has a benchmark's name is read in
            its place.
        problem: "maxcut", "mis", "cover", "clique", "partition", "colouring", "tsp", "qubo",
            "ising", "program" or "maxsat". By default it is what the file says, and MAX-CUT if it
            says nothing.
        format: one of the names in docs/formats.md. By default it is recognised.
        maximize: the direction of a QUBO or a program, in place of its format's.
        penalty: the cost of breaking a constraint, in place of the problem's default.
        instance: which of a file's several problems, as a number from 1 or a name.
        base: the number of the first vertex, 0 or 1.
        repeats: for an edge given more than once, "sum", "first", "last", "min" or "max".
        header: whether a table's first row names its columns.
        weights: the column (a name, or a number from 1) or the attribute of weights, or "none";
            or a file with a table of vertices and their weights.
        decimal: the decimal mark, "point" or "comma".
        encoding: the text encoding, by its name in Python.
        colours: colour the graph with at most so many, and minimise the clashing edges.
    """
    reading = Reading(**{k: v for k, v in locals().items() if k not in ("source", "others")})
    for keyword in others:
        raise KeywordError(unknown("keyword", keyword, vars(reading)))
    check_kind(reading)
    if is_dimod_model(source):
        return _model(source, reading)
    if not is_source(source):
        raise KeywordError(
            f"source must be a name, a path or a model of dimod's, not {type(source).__name__}"
        )
    path = os.fsdecode(source)
    if "\0" in path:
        raise InputError("a path cannot hold a NUL character")
    named = gset.find(path) if isinstance(source, str) and not os.path.isfile(path) else None
    return formats.read(path, reading) if named is None else _benchmark(named, reading)


def is_source(source: object) -> bool:
    return isinstance(source, str | os.PathLike) or is_dimod_model(source)


def _model(model: Any, reading: Reading) -> Problem:
    problem = from_dimod(model, reading.penalty)
    for keyword, value in vars(reading).items():
        its_own = {"problem": problem.kind, "maximize": problem.maximize, "penalty": value}
        if value not in (None, its_own.get(keyword)):
            raise KeywordError(f"{keyword}={value!r} does not apply to a model of dimod's")
    return problem


def _benchmark(named: gset.Instance, reading: Reading) -> Problem:
    for keyword, value in vars(reading).items():
        if value is not None and keyword not in _FOR_NAMES:
            raise KeywordError(f"--{keyword} applies to files, and {named.name} is a benchmark")
    source = Source(named.name, b"", reading)
    content = Content(named.graph.labels, named.graph.edges, kind=named.kind, undirected=True)
    problem = build(source, content)
    problem.name = named.name
    if problem.kind == named.kind:
        problem.best_known, problem.notes = named.best_known, named.notes
    return problem
