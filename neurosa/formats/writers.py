"""Writing a problem as Gset, DIMACS, qbsolv or CSV."""

import bz2
import contextlib
import gzip
import lzma
import numbers
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

from neurosa.errors import InputError, unknown
from neurosa.formats.cells import whole_labels
from neurosa.formats.content import quoted, suffix_of
from neurosa.formats.readers.triples import MAXIMIZE_COMMENT
from neurosa.formats.text import OWN_CSV_HEADER
from neurosa.kernels.arrays import Floats
from neurosa.problems import QUBO, TSP, Ising, MaxCut, Problem
from neurosa.problems.base import Labels
from neurosa.problems.graph import Graph, GraphProblem
from neurosa.problems.inputs.entries import Entries
from neurosa.storage.files import PathLike, atomic
from neurosa.storage.labels import label_text
from neurosa.storage.rows import needs_guard, text_cell

_BY_SUFFIX = {
    **dict.fromkeys((".gset", ".mc", ".rudy", ".txt"), "gset"),
    **dict.fromkeys((".dimacs", ".clq", ".col", ".mis"), "dimacs"),
    **dict.fromkeys((".qubo", ".qbsolv"), "qbsolv"),
    ".csv": "csv",
}
_PACKERS: dict[str, Callable[[Any, str], Any]] = {
    ".gz": lambda file, name: gzip.GzipFile(name, "wb", fileobj=file),
    ".bz2": lambda file, _: bz2.BZ2File(file, "wb"),
    ".xz": lambda file, _: lzma.LZMAFile(file, "wb"),  # noqa: SIM115 (the caller closes it)
}
"""Each takes the open scratch file and the real name, which gzip keeps in its header."""
_ROWS_AT_ONCE = 50_000


def choose_format(path: PathLike, asked: str | None) -> str:
    """The format to write: the one asked for, or else the one that the name implies."""
    name = Path(path).name.lower()
    if asked is not None:
        if asked.lower() not in _WRITERS:
            raise InputError(unknown("format to write", asked, _WRITERS))
        return asked.lower()
    suffix = suffix_of(name) or ".txt" * (".txt" in Path(name).suffixes)
    if suffix not in _BY_SUFFIX or name.endswith(".zip"):
        raise InputError(f"the name {path} implies no format; pass --to {'|'.join(_WRITERS)}")
    return _BY_SUFFIX[suffix]


def pieces(problem: Problem, format: str) -> Iterator[str]:
    """The file's text, a part at a time. Warns of anything that the format cannot hold."""
    if not isinstance(problem, GraphProblem | TSP | QUBO) and problem._model.sums is not None:
        raise InputError(
            f"this {problem.kind} problem has constraints, clauses or terms of more than two "
            f"variables, and {format} holds only pairs"
        )
    return _WRITERS[format](problem)


def write(problem: Problem, path: PathLike, format: str | None = None) -> None:
    """Write the file whole or not at all, compressed if its name ends in .gz, .bz2 or .xz."""
    text = pieces(problem, choose_format(path, format))
    pack = _PACKERS.get(Path(path).suffix.lower(), lambda file, _: contextlib.nullcontext(file))
    with atomic(path) as scratch, open(scratch, "wb") as raw, pack(raw, Path(path).name) as file:
        file.writelines(piece.encode() for piece in text)


def _gset(problem: Problem) -> Iterator[str]:
    graph = _graph(problem, "Gset")
    i, j, weight = graph.edges
    _warn_of_vertex_weights(graph, "Gset")
    _renumbered(problem, 1, "")
    yield f"{len(graph.labels)} {len(i)}\n"
    yield from _rows("{} {} {}\n", i + 1, j + 1, weight)


def _dimacs(problem: Problem) -> Iterator[str]:
    graph = _graph(problem, "DIMACS")
    i, j, weight = graph.edges
    yield from _label_comments(problem, 1)
    yield f"p edge {len(graph.labels)} {len(i)}\n"
    if (graph.weights_or_ones != 1).any():
        yield from _rows("n {} {}\n", np.arange(1, len(graph.labels) + 1), graph.vertex_weights)
    if (weight == 1).all():
        yield from _rows("e {} {}\n", i + 1, j + 1)
    else:
        yield from _rows("e {} {} {}\n", i + 1, j + 1, weight)


def _qbsolv(problem: Problem) -> Iterator[str]:
    if isinstance(problem, QUBO):
        size, terms = len(problem.labels), _upper(problem._entries, len(problem.labels))
        if problem.maximize:
            warnings.warn("qbsolv has no direction: tell other tools to maximise", stacklevel=2)
            yield f"{MAXIMIZE_COMMENT}\n"
        if problem.offset:
            warnings.warn("qbsolv has no constant: other tools will miss it", stacklevel=2)
            yield f"c ObjectiveOffset {_number(problem.offset)}\n"
    else:
        problem = problem._quadratic
        if problem._model.sums is not None:
            raise InputError(f"a {problem.kind} problem has constraints, which qbsolv cannot hold")
        size, (terms, constant) = problem._model.size, _as_qubo(problem)
        sign = "-" * problem.maximize
        meaning = f"{sign}({problem._quantity}) = x'Qx + {_number(constant)} at the minimum"
        warnings.warn(f"wrote the QUBO of the {problem.kind} problem: {meaning}", stacklevel=2)
        yield f"c {meaning}\n"
    if size == len(problem.labels):
        yield from _label_comments(problem, 0)
    linear, couplers = terms.where(terms.i == terms.j), terms.where(terms.i != terms.j)
    yield f"p qubo 0 {size} {len(linear.i)} {len(couplers.i)}\n"
    yield from _rows("{} {} {}\n", *linear)
    yield from _rows("{} {} {}\n", *couplers)


def _csv(problem: Problem) -> Iterator[str]:
    size = len(problem.labels)
    if isinstance(problem, GraphProblem):
        _warn_of_vertex_weights(problem._graph, "CSV")
        i, j, weight = problem._graph.edges
    elif isinstance(problem, TSP):
        distances, symmetric = problem._cities.distances, problem._cities.is_symmetric
        listed = ~np.tri(size, dtype=bool) if symmetric else ~np.eye(size, dtype=bool)
        i, j = np.argwhere(listed).T
        weight = distances[i, j]
    else:
        i, j, weight = _terms(problem)
    if not isinstance(problem, GraphProblem):
        flags = f"--problem {problem.kind}{' --maximize' * problem.maximize}"
        warnings.warn(f"CSV does not say what it holds: read it with {flags}", stacklevel=2)
    cells = np.array(_cells(problem.labels), object)
    alone = np.bincount(np.append(i, j), minlength=size) == 0
    yield OWN_CSV_HEADER
    yield from _rows("{},{},{}\n", cells[i], cells[j], weight)
    yield from _rows("{},,\n", cells[alone])


_WRITERS = {"gset": _gset, "dimacs": _dimacs, "qbsolv": _qbsolv, "csv": _csv}


def _graph(problem: Problem, title: str) -> Graph:
    if not isinstance(problem, GraphProblem):
        raise InputError(f"{title} holds graphs; write this {problem.kind} problem as qbsolv")
    return problem._graph


def _terms(problem: Problem) -> Entries:
    """A QUBO's terms, or an Ising model's with its fields on the diagonal."""
    if isinstance(problem, QUBO):
        terms, constant = _upper(problem._entries, len(problem.labels)), problem.offset
    elif isinstance(problem, Ising):
        terms = _with_diagonal(problem._model.matrix, problem._fields)
        constant = problem._model.offset
    else:
        raise InputError(f"CSV cannot hold a {problem.kind} problem; write its QUBO as qbsolv")
    if constant:
        warnings.warn(f"the constant {_number(constant)} is left out", stacklevel=2)
    return terms


def _as_qubo(problem: Problem) -> tuple[Entries, float]:
    """The model in variables of 0 and 1, and a constant, in the units of the problem's value."""
    model = problem._model
    matrix, bias = model.matrix, model.synapses.bias
    i, j, weight = _with_diagonal(4 * matrix, 2 * (bias - matrix.sum(axis=1)))
    if isinstance(problem, MaxCut):  # H is the total weight less twice the cut
        return Entries(i, j, weight / 2), 0.0
    return Entries(i, j, weight), model.energy(np.full(model.size, -1, np.int8))


def _with_diagonal(symmetric: Any, diagonal: Floats) -> Entries:
    upper, every = scipy.sparse.triu(symmetric, format="coo"), np.arange(len(diagonal))
    i, j = np.append(upper.row, every), np.append(upper.col, every)
    return _upper(Entries(i, j, np.append(upper.data, diagonal)), len(diagonal))


def _upper(entries: Entries, size: int) -> Entries:
    """One non-zero term for each pair, with i <= j."""
    i, j, weight = entries
    summed = scipy.sparse.coo_array((weight, (np.minimum(i, j), np.maximum(i, j))), (size, size))
    summed.sum_duplicates()
    return Entries(summed.row, summed.col, summed.data).where(summed.data != 0)


def _warn_of_vertex_weights(graph: Graph, title: str) -> None:
    if (graph.weights_or_ones != 1).any():
        warnings.warn(f"{title} has no vertex weights; DIMACS would keep them", stacklevel=2)


def _renumbered(problem: Problem, first: int, remark: str) -> bool:
    """Whether the format's numbers differ from the labels; if so, say it."""
    if changed := any(label != k for k, label in enumerate(problem.labels, first)):
        warnings.warn(f"the labels become numbers from {first}, in order{remark}", stacklevel=2)
    return changed


def _label_comments(problem: Problem, first: int) -> Iterator[str]:
    listed = not isinstance(problem.labels, range)
    if _renumbered(problem, first, "; comments list them" * listed) and listed:
        for k, label in enumerate(problem.labels, first):
            yield f"c label {k} {label!r}\n"


def _rows(pattern: str, *columns: Any) -> Iterator[str]:
    for start in range(0, len(columns[0]), _ROWS_AT_ONCE):
        parts = (_printable(column[start : start + _ROWS_AT_ONCE]) for column in columns)
        yield "".join(map(pattern.format, *parts))


def _printable(column: Any) -> Sequence[Any]:
    return list(map(_number, column.tolist())) if column.dtype.kind == "f" else column.tolist()


def _number(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(float(value) + 0.0).removesuffix(".0")


def _cells(labels: Labels) -> list[str]:
    """Labels as cells that stay text in a spreadsheet, and that we read back as they were."""
    texts = list(map(label_text, labels))
    if len(set(texts)) < len(texts):
        twice = Counter(texts).most_common(1)[0][0]
        raise InputError(f"two labels would both be {quoted(twice)} in CSV; DIMACS numbers them")
    whole = [
        isinstance(label, numbers.Integral) and not isinstance(label, bool) for label in labels
    ]
    if all(whole):
        return texts
    if not all(isinstance(label, str) for label in labels):
        warnings.warn("the labels are not all whole numbers, so all become text", stacklevel=2)
    numbered = whole_labels(texts) is not None  # then only a guard shows that they are text

    def cell(text: str) -> str:
        if text.isdecimal() and text == str(int(text[:15])) and not numbered:
            return text
        plain = not (needs_guard(text) or any(mark in text for mark in ',;|"\t\n#%/`({'))
        return text if plain else text_cell(text)

    return list(map(cell, texts))
