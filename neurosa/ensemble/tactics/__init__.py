"""The ways in which the default search may spend a round."""

from collections.abc import Callable

from neurosa.backends.engine import Engine
from neurosa.ensemble.plain import Cooling
from neurosa.ensemble.tactic import Tactic
from neurosa.ensemble.tactics.structured import structured_tactics
from neurosa.problems import Problem
from neurosa.searches.annealing.tactics import annealing_tactics
from neurosa.searches.constraints.tuning import sum_tactics
from neurosa.searches.dense.crossing import dense_tactics
from neurosa.searches.sets import set_tactics

_SPECIALISTS: list[Callable[[Problem, Engine, Cooling], list[Tactic] | None]] = [
    # Each gives the tactics for the problems or engines that it knows, and None for any other.
    structured_tactics,
    dense_tactics,
    set_tactics,
    sum_tactics,
]


def tactics_for(problem: Problem, engine: Engine, cooling: Cooling) -> list[Tactic]:
    """The most promising first: a short budget tries the first alone, or the first few."""
    for specialist in _SPECIALISTS:
        if tactics := specialist(problem, engine, cooling):
            return tactics
    return annealing_tactics(engine, cooling)
