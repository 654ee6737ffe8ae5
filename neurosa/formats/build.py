"""From a file's content to the problem that the user means by it."""

import contextlib
from typing import Any

import numpy as np
import scipy.sparse

from neurosa.errors import InputError, KeywordError, unknown
from neurosa.formats.attributes import weights_file
from neurosa.formats.content import Content, Reading, Source
from neurosa.formats.repeats import join_parallel, merged
from neurosa.formats.vertex_weights import add_vertex_weights
from neurosa.parts.checks import check_size
from neurosa.problems import KINDS, QUBO, TSP, Ising, MaxCut, Problem
from neurosa.problems.graph import Graph
from neurosa.problems.inputs.distances import check_cities
from neurosa.problems.inputs.entries import matrix_entries
from neurosa.problems.inputs.table_columns import WEIGHS_EDGES

_UNPENALISED = ("maxcut", "qubo", "ising")
_OWN_FORMATS = {"program": "an LP, MPS or OPB file", "maxsat": "a CNF or WCNF file"}
_WEIGHS_VERTICES = ("mis", "cover", "clique", "partition", "ising")


def check_kind(reading: Reading) -> None:
    if reading.problem is not None and reading.problem not in KINDS:
        raise InputError(unknown("problem", reading.problem, KINDS))


def build(source: Source, content: Content) -> Problem:
    reading = source.reading
    kind = reading.problem or content.kind or _unstated_kind(source, content)
    if content.only and kind != content.kind:
        raise source.error(None, f"it holds a {content.kind} problem, so it cannot be {kind}")
    if kind in _OWN_FORMATS:
        raise source.error(None, f"it holds a graph or a matrix; {kind} needs {_OWN_FORMATS[kind]}")
    if not reading.problem and not content.only:
        source.notes.append(f"taken as {kind}; --problem chooses another")
    if reading.penalty is not None and kind in _UNPENALISED:
        penalised = ", ".join(name for name in KINDS if name not in _UNPENALISED)
        raise KeywordError(f"penalty applies to {penalised}, not to {kind}")
    if content.offset and kind not in ("qubo", "ising"):
        source.notes.append(f"the constant plays no part in {kind}")
    if path := weights_file(reading):
        if kind not in _WEIGHS_VERTICES:
            raise KeywordError(
                f"{path} is taken for weights of vertices, which play no part in {kind}; "
                f"pass --problem with one of {', '.join(_WEIGHS_VERTICES)}"
            )
        if content.vertex_weights is not None and (content.vertex_weights != 1).any():
            source.notes.append("its own weights of the vertices are not used")
        add_vertex_weights(source, content, path)
    problem = None if content.array is None else _of_array(source, content, kind)
    if problem is None:
        _settle_entries(source, content, kind)
        problem = _BUILDERS.get(kind, _graph_problem)(source, content, kind)
    check_stated(source, problem)
    return problem


def check_stated(source: Source, problem: Problem) -> None:
    """Refuse a problem of another kind or direction than the user asked for."""
    kind, asked = problem.kind, source.reading.problem
    if asked not in (None, kind):
        raise source.error(None, f"it holds a {kind} problem, so it cannot be {asked}")
    if source.reading.maximize not in (None, problem.maximize):
        direction = "maximised" if problem.maximize else "minimised"
        raise KeywordError(f"{kind} is always {direction}; only qubo and program take a direction")


def _of_array(source: Source, content: Content, kind: str) -> Problem | None:
    """Hand a dense matrix over as it is: as a list of entries it takes many times the memory.

    None leaves it to the way of other files, which can follow every flag and word every fault.
    """
    reading, array = source.reading, content.array
    if reading.weights is not None or reading.repeats or (kind == "maxcut" and reading.base):
        return None
    with contextlib.suppress(InputError):
        if kind == "maxcut":
            return MaxCut(array)
        if kind == "tsp":
            return _labelled(TSP(array, penalty=reading.penalty), content)
        if kind == "qubo":
            return _qubo_of(source, content, array)
        if kind == "ising" and not array.diagonal().any():
            return _labelled(Ising(content.vertex_weights, array, offset=content.offset), content)
    return None


def _settle_entries(source: Source, content: Content, kind: str) -> None:
    """Leave in `content.entries` those that count for this kind of problem, with their weights."""
    if content.array is not None:
        try:
            content.entries = matrix_entries(content.array, "the array")[1]
        except InputError as error:
            raise type(error)(f"{source.name}: {error}") from None
    parallel = content.multigraph and source.reading.repeats is None
    if parallel and content.matrix:
        join_parallel(source, content, "sum")
    keep = content.entries.weight != 0
    if content.matrix and not (kind == "tsp" and content.gaps) and not keep.all():
        content.entries = content.entries.where(keep)
        content.lines = None if content.lines is None else content.lines[keep]
    if source.reading.unweighted:
        content.entries.weight[:] = 1
        content.vertex_weights = None
    if parallel and not content.matrix and kind in WEIGHS_EDGES:
        join_parallel(source, content, "min" if kind == "tsp" else "sum")
    check_size(len(content.labels), len(content.entries.i) // 2, source.name)
    for noun, weights, users in (
        ("edges", content.entries.weight, WEIGHS_EDGES),
        ("vertices", content.vertex_weights, _WEIGHS_VERTICES),
    ):
        if kind not in users and weights is not None and (weights != 1).any():
            source.notes.append(f"the weights of the {noun} play no part in {kind}")


def _unstated_kind(source: Source, content: Content) -> str:
    i, j, weight = content.entries
    diagonal = np.flatnonzero((i == j) & ((weight != 0) | (not content.matrix)))
    if content.array is not None:
        diagonal, weight = np.flatnonzero(content.array.diagonal()), content.array
    if source.reading.maximize is False or (len(diagonal) and source.reading.maximize):
        return "qubo"
    if len(diagonal) and (
        content.diagonal_is_doubtful or (content.matrix and _is_weighted(weight))
    ):
        raise source.error(
            None if content.lines is None else content.lines[diagonal[0]],
            "a diagonal entry is either a QUBO's linear term or a graph's self-loop; "
            "pass --problem qubo or --problem maxcut",
        )
    return "maxcut"


def _is_weighted(matrix: Any) -> bool:
    return bool(np.count_nonzero(matrix) > np.count_nonzero(matrix == 1))


def _labelled(problem: Problem, content: Content) -> Problem:
    problem.labels = content.labels
    return problem


def _graph_problem(source: Source, content: Content, kind: str) -> Problem:
    edges = merged(source, content, undirected=True, weighted=kind in WEIGHS_EDGES, loops=False)
    graph = Graph.from_entries(content.labels, edges, content.vertex_weights)
    keywords = {"penalty": source.reading.penalty, "colours": source.reading.colours}
    return KINDS[kind](graph, **{k: value for k, value in keywords.items() if value is not None})


def _terms(source: Source, content: Content, twice: bool) -> scipy.sparse.coo_array:
    i, j, weight = merged(source, content, content.undirected)
    if twice:
        weight = np.where(i == j, weight, 2 * weight)
    source.notes.append(f"each off-diagonal entry counts {'twice' if twice else 'once'}")
    return scipy.sparse.coo_array((weight, (i, j)), shape=(len(content.labels),) * 2)


def _qubo(source: Source, content: Content, _: str) -> Problem:
    return _qubo_of(source, content, _terms(source, content, content.mirrored))


def _qubo_of(source: Source, content: Content, matrix: Any) -> Problem:
    asked = source.reading.maximize
    maximize = content.maximize if asked is None else asked
    problem = QUBO(matrix, maximize=maximize, offset=content.offset)
    if asked is None:
        source.notes.append(
            "maximised; see --minimize" if maximize else "minimised; see --maximize"
        )
    return _labelled(problem, content)


def _ising(source: Source, content: Content, _: str) -> Problem:
    """A list has no other place for fields than "i i h"; a matrix's diagonal is a constant."""
    couplings = _terms(source, content, content.mirrored and content.matrix)
    fields = np.zeros(len(content.labels))
    if content.vertex_weights is not None:
        fields += content.vertex_weights
        source.notes.append("the fields are the vertex weights" if not content.only else "h and J")
    if (diagonal := couplings.diagonal()).any():
        source.notes.append(f"the diagonal {'is a constant' if content.matrix else 'holds fields'}")
        if not content.matrix:
            fields += diagonal
            couplings.data[couplings.row == couplings.col] = 0
    return _labelled(Ising(fields, couplings, offset=content.offset), content)


def _tsp(source: Source, content: Content, _: str) -> Problem:
    labels, size = content.labels, len(content.labels)
    check_cities(size, source.name)
    i, j, weight = merged(source, content, content.undirected, loops=False)
    if weight[i == j].any():
        source.notes.append("the distances from cities to themselves are not used")
    distances = np.full((size, size), np.nan if content.gaps or not content.matrix else 0.0)
    if content.undirected or content.gaps or not content.matrix:  # one way holds for both
        distances[j, i] = weight
    distances[i, j] = weight
    np.fill_diagonal(distances, 0)
    for a, b in np.argwhere(np.isnan(distances))[:1]:
        advice = "; if the rows are points, pass --format points" * (not content.matrix)
        pair = f"{labels[a]!r} and {labels[b]!r}"
        raise source.error(None, f"there is no distance between {pair}{advice}")
    return _labelled(TSP(distances, penalty=source.reading.penalty), content)


_BUILDERS = {"qubo": _qubo, "ising": _ising, "tsp": _tsp}
