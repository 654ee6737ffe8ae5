"""The searches that need nothing of a problem but its model, whose shape chooses the family."""

from collections.abc import Callable

from neurosa.ensemble.reduction import Reduction
from neurosa.ensemble.setup import Setup
from neurosa.problems import Problem
from neurosa.searches import constraints, dense, sparse
from neurosa.searches.constraints.forcing import fix_forced
from neurosa.searches.request import Request
from neurosa.searches.sparse.elimination import eliminate_spins

Family = Callable[[Problem, Request], Setup]


def search(problem: Problem, request: Request) -> Setup:
    network = request.network(problem._model)
    if network.model.sums is not None:
        return constraints.setup(network, request)
    return dense.setup(problem, network, request) or sparse.setup(network, request)


def quadratic(problem: Problem, request: Request) -> Setup:
    """For a problem whose value follows from its energy, so that spins can be eliminated."""
    allowed = request.allows_reduction(problem._model.size)
    return after(eliminate_spins(problem) if allowed else None, search, problem, request)


def constrained(problem: Problem, request: Request) -> Setup:
    """Propagation keeps every feasible state, so it suits a problem of any size."""
    reduction = fix_forced(problem) if request.allows_reduction() else None
    return after(reduction, search, problem, request)


def after(reduction: Reduction | None, family: Family, whole: Problem, request: Request) -> Setup:
    """The search of what a reduction leaves, or with none, of the whole problem."""
    rest = whole if reduction is None else reduction.problem
    return family(rest, request)._replace(reduction=reduction)
