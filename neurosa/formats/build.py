"""From a file's content to the problem that the user means by it."""

from typing import Any

import numpy as np
import scipy.sparse

from neurosa._checks import check_size
from neurosa.errors import InputError, KeywordError, unknown
from neurosa.formats.content import REPEAT_RULES, Content, Reading, Source, counted
from neurosa.problems import KINDS, QUBO, TSP, Ising, MaxCut, Partition, Problem
from neurosa.problems.entries import Entries
from neurosa.problems.graph import Graph
from neurosa.problems.tsp import check_cities

_PENALISED = ("mis", "cover", "clique", "partition", "tsp")


def check_kind(reading: Reading) -> None:
    if reading.problem is not None and reading.problem not in KINDS:
        raise InputError(unknown("problem", reading.problem, KINDS))


def build(source: Source, content: Content) -> Problem:
    reading = source.reading
    kind = reading.problem or content.kind or _unstated_kind(source, content)
    if content.only and kind != content.kind:
        raise source.error(None, f"it holds a {content.kind} problem, so it cannot be {kind}")
    if not reading.problem and not content.only:
        source.notes.append(f"taken as {kind}; --problem chooses another")
    if reading.penalty is not None and kind not in _PENALISED:
        raise KeywordError(f"penalty applies to {', '.join(_PENALISED)}, not to {kind}")
    if reading.unweighted:
        content.entries.weight[:] = 1
        content.vertex_weights = None
    check_size(len(content.labels), len(content.entries.i) // 2, source.name)
    problem = _BUILDERS.get(kind, _graph_problem)(source, content, kind)
    if reading.maximize not in (None, problem.maximize):
        direction = "maximised" if problem.maximize else "minimised"
        raise KeywordError(f"{kind} is always {direction}; only --problem qubo takes a direction")
    return problem


def _unstated_kind(source: Source, content: Content) -> str:
    i, j, weight = content.entries
    diagonal = np.flatnonzero(i == j)
    if source.reading.maximize is False or (len(diagonal) and source.reading.maximize):
        return "qubo"
    if len(diagonal) and (content.diagonal_is_doubtful or (content.matrix and (weight != 1).any())):
        raise source.error(
            None if content.lines is None else content.lines[diagonal[0]],
            "a diagonal entry is either a QUBO's linear term or a graph's self-loop; "
            "pass --problem qubo or --problem maxcut",
        )
    return "maxcut"


def _graph_problem(source: Source, content: Content, kind: str) -> Problem:
    weighted = KINDS[kind] in (MaxCut, Partition)
    edges = _merged(source, content, undirected=True, weighted=weighted, loops=False)
    graph = Graph.from_entries(content.labels, edges, content.vertex_weights)
    penalty = {} if source.reading.penalty is None else {"penalty": source.reading.penalty}
    return KINDS[kind](graph, **penalty)


def _terms(source: Source, content: Content, twice: bool) -> scipy.sparse.coo_array:
    i, j, weight = _merged(source, content, content.undirected)
    if twice:
        weight = np.where(i == j, weight, 2 * weight)
    source.notes.append(f"each off-diagonal entry counts {'twice' if twice else 'once'}")
    return scipy.sparse.coo_array((weight, (i, j)), shape=(len(content.labels),) * 2)


def _qubo(source: Source, content: Content, _: str) -> Problem:
    maximize = source.reading.maximize
    if maximize is None:
        maximize = content.maximize
        source.notes.append(
            "maximised; see --minimize" if maximize else "minimised; see --maximize"
        )
    problem = QUBO(_terms(source, content, content.mirrored), maximize=maximize)
    problem.labels = content.labels
    return problem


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
    problem = Ising(fields, couplings)
    problem.labels = content.labels
    return problem


def _tsp(source: Source, content: Content, _: str) -> Problem:
    labels, size = content.labels, len(content.labels)
    check_cities(size, source.name)
    i, j, weight = _merged(source, content, content.undirected)
    if content.matrix:
        distances: Any = np.zeros((size, size))
        distances[(j, i) if content.undirected else (i, j)] = weight
        distances[i, j] = weight
    else:  # the diagonal comes first, to set the order of the cities
        distances = {(city, city): 0 for city in labels} | {
            (labels[a], labels[b]): length for a, b, length in zip(i, j, weight, strict=True)
        }
    try:
        problem = TSP(distances, penalty=source.reading.penalty)
    except InputError as error:
        raise source.error(None, str(error)) from None
    problem.labels = labels
    return problem


_BUILDERS = {"qubo": _qubo, "ising": _ising, "tsp": _tsp}


def _merged(
    source: Source, content: Content, undirected: bool, weighted: bool = True, loops: bool = True
) -> Entries:
    """Each entry once. Repeats must agree on a weight that matters, or there must be a rule."""
    i, j, weight = content.entries
    forward = i <= j
    if undirected:
        i, j = np.minimum(i, j), np.maximum(i, j)
    key = i.astype(np.int64) * len(content.labels) + j
    order = np.argsort(key)
    repeat = np.diff(key[order]) == 0
    if not repeat.any():
        return Entries(i, j, weight).where(order)
    order = np.argsort(key, kind="stable")  # slower, but keeps repeats in the file's order
    entries = Entries(i, j, weight).where(order)
    starts, rule = np.flatnonzero(np.append(True, ~repeat)), source.reading.repeats
    if rule is None:
        clash = repeat & (np.diff(entries.weight) != 0) & (loops | (entries.i != entries.j))[1:]
        if weighted and clash.any():
            k = np.flatnonzero(clash)[np.argmin(order[1:][clash])]
            raise _clash(source, content, order[k], order[k + 1])
        # An edge seen from both ends is no news in a matrix.
        if not (content.matrix and np.diff(forward[order])[repeat].all()):
            repeats = counted(int(repeat.sum()), "repeat")
            source.notes.append(f"{repeats} of an edge ignored{'; see --repeats' * weighted}")
    merged = entries.where(starts)
    if rule == "last":
        return entries.where(np.append(~repeat, True))
    if reduce := {"sum": np.add, "min": np.minimum, "max": np.maximum}.get(rule or ""):
        return merged._replace(weight=reduce.reduceat(entries.weight, starts))
    return merged


def _clash(source: Source, content: Content, first: int, second: int) -> InputError:
    (i, j, weight), labels, lines = content.entries, content.labels, content.lines
    earlier = "" if lines is None else f" on line {lines[first]}"
    other = ", or --problem qubo if this is not a graph" * (not source.reading.problem)
    return source.error(
        None if lines is None else lines[second],
        f"({labels[i[second]]!r}, {labels[j[second]]!r}) has the weight {weight[second]:.15g}, "
        f"but also {weight[first]:.15g}{earlier}; pass --repeats {'|'.join(REPEAT_RULES)}{other}",
    )
