"""A problem as a JSON header and plain arrays, from which its own constructor builds it again."""

import contextlib
import copy
import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse

from neurosa.errors import InputError, LimitError
from neurosa.kernels.arrays import Spins
from neurosa.model.sums import former
from neurosa.problems import (
    KINDS,
    QUBO,
    TSP,
    BinaryProgram,
    Clique,
    Colouring,
    Ising,
    MaxSAT,
    Problem,
)
from neurosa.problems.base import Labels
from neurosa.problems.constraints import Rows
from neurosa.problems.graph import Graph, GraphProblem
from neurosa.problems.inputs.dense import DenseGraph
from neurosa.problems.inputs.entries import Entries
from neurosa.problems.inputs.polynomial import Polynomial, Products
from neurosa.problems.maxsat import Clauses
from neurosa.problems.saved import SavedProblem, pack_own
from neurosa.storage.labels import pack_labels, unpack_labels

_KEYWORDS = ("penalty", "offset", "colours")
"""What a constructor takes beside the data, and keeps under the same name."""


def pack_problem(problem: Problem, answer: Spins) -> tuple[dict[str, Any], dict[str, Any]]:
    header = {
        "kind": problem.kind,
        "name": problem.name,
        "best_known": problem.best_known,
        "notes": list(problem.notes),
        "maximize": problem.maximize,
        "labels": pack_labels(problem.labels),
    }
    if not _is_known(problem):
        header["own"], arrays = pack_own(problem, answer)
        return header, arrays
    header["keywords"] = {key: getattr(problem, key) for key in _KEYWORDS if hasattr(problem, key)}
    if isinstance(problem, BinaryProgram) and problem._rows.names is not None:
        header["constraints"] = pack_labels(problem._rows.names)
    return header, {name: array for name, array in _data(problem).items() if array is not None}


def unpack_problem(header: Mapping[str, Any], arrays: Mapping[str, Any]) -> Problem:
    labels = unpack_labels(header["labels"])
    if "own" in header:
        problem: Problem = SavedProblem(header, arrays)
    else:
        problem = _build(KINDS[header["kind"]], labels, header, arrays)
    problem.labels, problem.name = labels, str(header["name"])
    problem.best_known, problem.notes = header["best_known"], tuple(header["notes"])
    return problem


def has_digest(problem: Problem, digest: Any) -> bool:
    """Whether a file that has this digest is of this problem, whichever release wrote it."""
    if digest == problem._model.digest:
        return True
    with former.wanted():
        if isinstance(problem, BinaryProgram):
            problem, rows = copy.copy(problem), problem._rows
            bounds = former.program_bounds(rows.whole, rows.lower, rows.upper)
            problem._rows = Rows(rows.matrix, *bounds, weight=rows.weight)
        if digest == problem._encode().digest:
            return True
        with contextlib.suppress(LimitError):  # release 0.1 had penalties for tours and partitions
            return bool(digest == problem._quadratic._model.digest)
    return False


def pair_labels(problem: Problem) -> Labels:
    """What each pair of the network stands for: a label, or a label and a stop or colour."""
    if isinstance(problem, TSP):
        return list(itertools.product(problem.labels[1:], range(1, len(problem.labels))))
    if isinstance(problem, Colouring):  # None stands for "any vertex": the colour is in use
        owners = [*problem.labels, *[None] * (problem.colours is None)]
        return list(itertools.product(owners, range(problem._palette)))
    if isinstance(problem, Clique) and len(problem._core) < len(problem.labels):
        return [problem.labels[k] for k in problem._core.tolist()]
    return problem.labels


def _is_known(problem: Problem) -> bool:
    """Whether it is of a class that `KINDS` has under its kind, which builds it again."""
    kind = KINDS.get(problem.kind)
    return isinstance(kind, type) and isinstance(problem, kind)


def _data(problem: Problem) -> dict[str, Any]:
    if isinstance(problem, QUBO | Ising) and problem._matrix is not None:
        return {"matrix": problem._matrix, "fields": getattr(problem, "_fields", None)}
    if isinstance(problem, GraphProblem):
        if isinstance(problem._graph, DenseGraph):
            return {"matrix": problem._graph.matrix}
        return problem._graph.edges._asdict() | {"vertex_weights": problem._graph.vertex_weights}
    if isinstance(problem, Ising):
        products = _product_data(problem._products)
        return problem._couplings._asdict() | {"fields": problem._fields} | products
    if isinstance(problem, MaxSAT):
        return problem._clauses._asdict()
    if isinstance(problem, BinaryProgram):
        return _program_data(problem._objective, problem._rows)
    if isinstance(problem, QUBO):
        return problem._entries._asdict()
    if isinstance(problem, TSP):
        return {"distances": problem._distances}
    raise InputError(f"a problem of the type {type(problem).__name__} cannot be saved")


def _build(kind: Any, labels: Labels, header: Mapping[str, Any], arrays: Mapping[str, Any]) -> Any:
    if kind is TSP:
        tour = TSP(np.reshape(arrays["distances"], (len(labels),) * 2), **header["keywords"])
        tour._distances = arrays["distances"]  # a triangle of zeros is not to be mirrored
        return tour
    if kind is MaxSAT:
        clauses = (arrays[name] for name in Clauses._fields)
        return MaxSAT._from_arrays(len(labels), *clauses, **header["keywords"])
    if "matrix" in arrays:
        given = (arrays["fields"],) if kind is Ising else ()
        sense = {"maximize": header["maximize"]} if kind is QUBO else {}
        matrix = np.reshape(arrays["matrix"], (len(labels),) * 2)
        problem = kind(*given, matrix, **sense, **header["keywords"])
        # Once padded or rid of its diagonal, a matrix may have too few entries to be read as dense.
        if kind is Ising:
            problem._matrix = matrix
        elif kind is not QUBO:
            problem._graph = DenseGraph(labels, matrix)
        return problem
    entries = Entries(*(arrays[name] for name in Entries._fields))
    # SciPy checks that every position is in range, which the kernels take on trust. It also sorts
    # the entries. Sums of fractions depend on their order, so a problem keeps those of the file.
    matrix = scipy.sparse.coo_array((entries.weight, entries[:2]), shape=(len(labels),) * 2)
    if kind is Ising:
        model = Ising(arrays["fields"], matrix, **header["keywords"])
        model._couplings, model._products = entries, _products(arrays, len(labels))
        return model
    if kind is BinaryProgram:
        return _program(labels, entries, header, arrays)
    if kind is QUBO:
        qubo = QUBO(matrix, maximize=header["maximize"], **header["keywords"])
        qubo._entries = entries
        return qubo
    weights = arrays.get("vertex_weights")
    weights = None if weights is None else np.reshape(weights, len(labels))
    return kind(Graph(labels, entries, weights), **header["keywords"])


def _product_data(products: Products | None) -> dict[str, Any]:
    return {} if products is None else {f"product_{k}": v for k, v in products._asdict().items()}


def _products(arrays: Mapping[str, Any], size: int) -> Products | None:
    if "product_start" not in arrays:
        return None
    start, variable, weight = (arrays[f"product_{name}"] for name in Products._fields)
    shape = len(weight), size
    scipy.sparse.csr_array((np.ones(len(variable)), variable, start), shape=shape).check_format()
    return Products(start, variable, weight)


def _program_data(objective: Polynomial, rows: Rows) -> dict[str, Any]:
    return {
        **objective.pairs._asdict(),
        **_product_data(objective.products),
        "linear": objective.linear,
        "offset": objective.offset,
        "row_start": rows.matrix.indptr,
        "row_variable": rows.matrix.indices,
        "row_coefficient": rows.matrix.data,
        "lower": rows.lower,
        "upper": rows.upper,
        "row_weight": rows.weight,
    }


def _program(
    labels: Labels, pairs: Entries, header: Mapping[str, Any], arrays: Mapping[str, Any]
) -> BinaryProgram:
    products = _products(arrays, len(labels))
    objective = Polynomial(arrays["linear"], pairs, float(arrays["offset"]), products)
    stored = arrays["row_coefficient"], arrays["row_variable"], arrays["row_start"]
    matrix = scipy.sparse.csr_array(stored, shape=(len(arrays["lower"]), len(labels)))
    names = unpack_labels(header["constraints"]) if "constraints" in header else None
    rows = Rows(matrix, arrays["lower"], arrays["upper"], names, arrays.get("row_weight"))
    keywords = header["keywords"] | {"maximize": header["maximize"]}
    return BinaryProgram._from_arrays(labels, objective, rows, **keywords)
