"""Exact reductions, which settle part of a problem before the network searches the rest."""

from collections.abc import Callable

from neurosa.ensemble.reduction import Reduction
from neurosa.problems import Problem
from neurosa.searches.constraints.forcing import fix_forced
from neurosa.searches.sets.reduction import reduce_set
from neurosa.searches.sparse.elimination import eliminate_spins

_REDUCERS: list[Callable[[Problem], Reduction | None]] = [
    # Each gives None for a problem that it does not know, or cannot shrink enough to pay.
    eliminate_spins,
    reduce_set,
]
_FEWEST_VARIABLES = 200
"""A smaller problem gains nothing, and would lose the variety of its replicas' answers."""


def reduce(problem: Problem, propagates: bool = True) -> Reduction | None:
    # Propagation keeps every feasible state, so it suits a problem of any size.
    if propagates and (forcing := fix_forced(problem)) is not None:
        return forcing
    if len(problem.labels) < _FEWEST_VARIABLES:
        return None
    return next(filter(None, (reducer(problem) for reducer in _REDUCERS)), None)
