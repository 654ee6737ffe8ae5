"""Problems: each encodes itself as an Ising model, and repairs, decodes and scores the answer."""

from neurosa.problems.base import Problem
from neurosa.problems.independent_set import IndependentSet
from neurosa.problems.maxcut import MaxCut
from neurosa.problems.quadratic import QUBO, Ising

__all__ = ["QUBO", "IndependentSet", "Ising", "MaxCut", "Problem"]
