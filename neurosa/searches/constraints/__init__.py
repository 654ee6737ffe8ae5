"""The search for a model with sums: constraints, clauses and long products."""

from functools import partial

from neurosa.backends.numba.sums.engine import SumEngine
from neurosa.ensemble.setup import Setup
from neurosa.network import Network
from neurosa.searches.annealing.tactics import one_anneal
from neurosa.searches.constraints.propagation import forced
from neurosa.searches.constraints.tuning import sum_tactics
from neurosa.searches.request import Request

_MOST_GROWTH = 8
"""A run that has found nothing feasible goes on to this many times a hard problem's budget."""
_LONGEST_SECONDS = 20
"""A budget never grows past this nominal time, since there may be no feasible state at all."""


def setup(network: Network, request: Request) -> Setup:
    as_asked = request.wants_aids and request.has_own_schedule(network)
    made = request.network_setup(network, one_anneal if as_asked else sum_tactics)
    if made.merge and isinstance(made.engine, SumEngine):
        return made._replace(persists=partial(_persists, made))
    return made  # a plain run follows its schedule once


def _persists(made: Setup, sweeps: int) -> bool:
    """Not if its rows contradict each other, or if it has fewer states than it has had sweeps."""
    engine, most = made.engine, _MOST_GROWTH * max(made.sweeps, made.most_sweeps)
    if 2 * sweeps > min(most, int(_LONGEST_SECONDS / engine.sweep_seconds)):
        return False
    return engine.model.size >= sweeps.bit_length() and forced(engine.model) is not None
