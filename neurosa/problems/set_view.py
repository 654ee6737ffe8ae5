"""The independent set behind a problem."""

from typing import NamedTuple

from neurosa.problems.base import Problem
from neurosa.problems.clique import Clique
from neurosa.problems.independent_set import IndependentSet, VertexCover


class View(NamedTuple):
    problem: IndependentSet
    """It has the same spins, but for their sign."""
    sign: int


def as_independent_set(problem: Problem) -> View | None:
    """None for any other problem, a subclass included, and where the user has set a penalty."""
    if type(problem) is IndependentSet:
        view = View(problem, 1)
    elif type(problem) is VertexCover:
        view = View(problem._left_out, -1)
    elif type(problem) is Clique:
        view = View(problem._complement, 1)
    else:
        return None
    return view if view.problem.penalty is None else None
