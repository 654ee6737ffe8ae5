"""The k best solutions: of all, where there are few, or else of those near a run's states.

Only what the model's spins can express is listed: colourings with no more colours than a greedy
one, and cliques among the vertices that pruning keeps. A partition with a penalty is ranked by its
cut plus that penalty.
"""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from neurosa.kernels.arrays import Spins
from neurosa.parts.named import is_built_in
from neurosa.problems.base import Problem
from neurosa.runs.ranking.moves import neighbourhood_of
from neurosa.runs.ranking.search import Nearby

_EFFORT = 40_000_000
"""How many numbers the search may read in all. That takes a few tenths of a second."""
_LEAST_EFFORT = 20_000
"""To score a state, or to list its moves, costs no less than to read so many."""
_TRIES = 4
"""However large the problem is, the search may take this many steps for each wanted solution."""
_MOST_TRIES = 50
"""While it has too few solutions, the search may take this many steps for each that is wanted."""


def best_solutions(
    problem: Problem, states: Iterable[Spins], finals: Iterable[Spins], k: int
) -> list[tuple[float, Any]]:
    """As (value, solution). `states` are repaired and come best first; `finals` are raw."""
    around = neighbourhood_of(problem)
    nearby = Nearby(problem, around)
    budget = max(_EFFORT // max(around.effort, _LEAST_EFFORT), _TRIES * k)
    share = budget // _TRIES
    for spins in [*_distinct(states, share), *map(problem._repair, _distinct(finals, share // 2))]:
        nearby.start_from(spins)
    if (everything := around.everything()) is not None:
        for spins in everything:
            nearby.score(spins)
    else:
        for spent, _ in enumerate(nearby.explore(), 1):
            if spent >= budget and (len(nearby.feasible) >= k or spent >= _MOST_TRIES * k):
                break
    if not nearby.feasible:
        warnings.warn("no feasible solution was found; these come nearest", stacklevel=3)
    return _decoded(problem, nearby.ranked(), k)


def _distinct(states: Iterable[Spins], most: int) -> list[Spins]:
    found: dict[bytes, Spins] = {}
    for spins in states:
        found.setdefault(spins.tobytes(), spins)
        if len(found) >= most:
            break
    return list(found.values())


def _decoded(problem: Problem, states: Iterable[Spins], k: int) -> list[tuple[float, Any]]:
    """The first k solutions. Only its decoding tells which states of a user's problem are one."""
    found: list[tuple[float, Any]] = []
    by_value: dict[float, list[Any]] = {}
    for spins in states:
        value, solution = problem._value(spins), problem._decode(spins)
        if not is_built_in(type(problem)):
            if any(_same(solution, other) for other in by_value.setdefault(value, [])):
                continue
            by_value[value].append(solution)
        found.append((value, solution))
        if len(found) == k:
            break
    return found


def _same(one: Any, other: Any) -> bool:
    if isinstance(one, np.ndarray):
        return np.array_equal(one, other)
    try:
        return bool(one == other)
    except ValueError:  # they hold arrays or frames, which compare item by item
        return False
