"""Entries that a file gives more than once: parallel edges, mirror images and plain repeats."""

import numpy as np

from neurosa.errors import InputError
from neurosa.formats.content import REPEAT_RULES, Content, Source, counted
from neurosa.problems.inputs.entries import Entries

_REDUCTIONS = {"sum": np.add, "min": np.minimum, "max": np.maximum}
_ROUNDING = 1e-14
"""A computed matrix, such as one of correlations, is symmetric only to about this share."""


def join_parallel(source: Source, content: Content, rule: str) -> None:
    """Make one entry of a multigraph's parallel edges, by the rule "sum" or "min"."""
    i, j, weight = content.entries
    if content.undirected:
        i, j = np.minimum(i, j), np.maximum(i, j)
    key = i.astype(np.int64) * len(content.labels) + j
    if np.diff(np.sort(key)).all():
        return
    order = np.argsort(key, kind="stable")
    starts = np.flatnonzero(np.append(True, np.diff(key[order]) != 0))
    joined, first = _REDUCTIONS[rule].reduceat(weight[order], starts), order[starts]
    content.entries = Entries(i[first], j[first], joined)
    content.lines = None if content.lines is None else content.lines[first]
    count = counted(len(key) - len(starts), "repeated entry", "repeated entries")
    how = "added up" if rule == "sum" else "left out for a shorter one"
    source.notes.append(f"{count} {how}; see --repeats")


def merged(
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
        allowed = _ROUNDING * np.abs(entries.weight[1:]) if content.matrix else 0
        apart = np.abs(np.diff(entries.weight)) > allowed
        clash = repeat & apart & (loops | (entries.i != entries.j))[1:]
        if weighted and clash.any():
            k = np.flatnonzero(clash)[np.argmin(order[1:][clash])]
            raise _clash(source, content, order[k], order[k + 1])
        # An edge seen from both ends is no news in a matrix.
        if not (content.matrix and np.diff(forward[order])[repeat].all()):
            repeats = counted(int(repeat.sum()), "repeat")
            source.notes.append(f"{repeats} of an edge ignored{'; see --repeats' * weighted}")
    firsts = entries.where(starts)
    if rule == "last":
        return entries.where(np.append(~repeat, True))
    if reduction := _REDUCTIONS.get(rule or ""):
        return firsts._replace(weight=reduction.reduceat(entries.weight, starts))
    return firsts


def _clash(source: Source, content: Content, first: int, second: int) -> InputError:
    (i, j, weight), labels, lines = content.entries, content.labels, content.lines
    earlier = "" if lines is None else f" on line {lines[first]}"
    other = ", or --problem qubo if this is not a graph" * (not source.reading.problem)
    return source.error(
        None if lines is None else lines[second],
        f"({labels[i[second]]!r}, {labels[j[second]]!r}) has the weight {weight[second]:.15g}, "
        f"but also {weight[first]:.15g}{earlier}; pass --repeats {'|'.join(REPEAT_RULES)}{other}",
    )
