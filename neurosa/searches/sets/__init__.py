"""The tactics for independent sets, vertex covers and cliques."""

from neurosa.backends.engine import Engine
from neurosa.ensemble.plain import Cooling
from neurosa.ensemble.tactic import Tactic
from neurosa.problems import Problem
from neurosa.problems.set_view import as_independent_set
from neurosa.searches.sets.edge_costs import MOST_PAIRS
from neurosa.searches.sets.lines import Annealing, Avalanching, CostRaising, Line, Tiring
from neurosa.searches.sets.pairs import Pairs, wire
from neurosa.searches.sets.tactic import SetSearch

_FEWEST_VERTICES = 200
"""The replicas of the penalty network solve a smaller graph, and give varied answers."""
_SPARSE = 20
"""Below this mean degree an avalanche stays local, and is the most promising."""
_LARGE = 10_000
"""In a sparse graph of more vertices, annealing alone never caught up with avalanches."""


def set_tactics(problem: Problem, engine: Engine, cooling: Cooling) -> list[Tactic] | None:
    """None if the user asked for a penalty, or for a backend or an arbiter that has no lanes."""
    if engine.width == 1 or engine.model.size < _FEWEST_VERTICES:
        return None
    if (view := as_independent_set(problem)) is None:
        return None
    weights, repair = view.problem._vertex_weights, view.problem._mender
    if weights.max() <= 0 or not len(repair.neighbour):
        return None
    pairs = wire(repair.start, repair.neighbour, weights)
    return [SetSearch([line(pairs) for line in _lines(pairs)], repair, view.sign, engine)]


def _lines(pairs: Pairs) -> list[type[Line]]:
    """The most promising first."""
    size = len(pairs.weight)
    if len(pairs.neighbour) < _SPARSE * size:
        return [Avalanching, Annealing] if size <= _LARGE else [Avalanching]
    lines: list[type[Line]] = [Annealing, Avalanching]
    if len(pairs.rows):
        lines.append(Tiring)
        if size <= MOST_PAIRS and pairs.weight.min() == pairs.weight.max():
            lines.append(CostRaising)
    return lines
