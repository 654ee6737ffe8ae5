"""The search for independent sets, vertex covers and cliques."""

from functools import partial
from typing import Any

from neurosa.backends.engine import Engine
from neurosa.ensemble.plain import Cooling
from neurosa.ensemble.setup import Setup
from neurosa.ensemble.tactic import Tactic
from neurosa.problems.independent_set import SetGraph, SetProblem
from neurosa.searches import general, sparse
from neurosa.searches.annealing.tactics import one_anneal
from neurosa.searches.request import Request
from neurosa.searches.sets.edge_costs import MOST_PAIRS
from neurosa.searches.sets.lines import Annealing, Avalanching, CostRaising, Line, Tiring
from neurosa.searches.sets.pairs import Pairs, wire
from neurosa.searches.sets.reduction import reduce_set
from neurosa.searches.sets.tactic import SetSearch

_FEWEST_VERTICES = 200
"""The replicas of the penalty network solve a smaller graph, and give varied answers."""
_SPARSE = 20
"""Below this mean degree an avalanche stays local, and is the most promising."""
_MOST_PLAIN_DEGREE = 64
"""Up to this mean degree, the best of 64 plain anneals often beats one evicting network. Beyond it
they cost too much, since lanes pay for every edge and an evicting network only for its spikes."""
_DENSE = 0.023
"""A set can hide only in a graph that has more than this share of all possible edges."""


def search(problem: SetProblem, request: Request) -> Setup:
    allowed = problem.penalty is None and request.allows_reduction(len(problem.labels))
    reduction = reduce_set(problem._as_set) if allowed else None
    return general.after(reduction, _search_unreduced, problem, request)


def _search_unreduced(problem: Any, request: Request) -> Setup:
    """The lines of search, or where they do not apply, lanes on the network with its penalties."""
    network = request.network(problem._model)
    suits = problem.penalty is None and network.model.size >= _FEWEST_VERTICES
    if not (suits and request.allows_other_networks) or request.has_own_schedule(network):
        # On bit lanes, repairing four times as many states would cost more than the sweeps save.
        return sparse.setup(network, request, allows_bits=False)
    return request.network_setup(network, partial(_tactics, problem._as_set))


def _tactics(graph: SetGraph, engine: Engine, cooling: Cooling) -> list[Tactic]:
    repair = graph.repair
    if repair.weights.max() <= 0 or not len(repair.neighbour):
        return sparse.tactics(engine, cooling)
    pairs = wire(repair.start, repair.neighbour, repair.weights)
    search = SetSearch([line(pairs) for line in _lines(pairs)], repair, graph.sign, engine)
    degree = len(pairs.neighbour) / len(pairs.weight)
    if degree > _MOST_PLAIN_DEGREE:
        return [search]
    if degree >= _SPARSE:  # short rounds let plain anneals take over once the lines have stalled
        search.longest = search.stage_sweeps
    return [search, *one_anneal(engine, cooling)]


def _lines(pairs: Pairs) -> list[type[Line]]:
    """The most promising first."""
    size = len(pairs.weight)
    if len(pairs.neighbour) < _SPARSE * size:
        return [Avalanching]
    lines: list[type[Line]] = [Annealing, Avalanching]
    if len(pairs.neighbour) > _DENSE * size**2:
        lines.append(Tiring)
        if size <= MOST_PAIRS and pairs.weight.min() == pairs.weight.max():
            lines.append(CostRaising)
    return lines
