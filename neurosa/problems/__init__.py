"""Problems: each encodes itself as an Ising model, and repairs, decodes and scores the answer."""

from typing import Any

from neurosa.problems.base import Problem
from neurosa.problems.clique import Clique
from neurosa.problems.colouring import Colouring
from neurosa.problems.constraints import Constraint
from neurosa.problems.custom import CustomProblem
from neurosa.problems.independent_set import IndependentSet, VertexCover
from neurosa.problems.maxcut import MaxCut
from neurosa.problems.maxsat import MaxSAT
from neurosa.problems.partition import Partition
from neurosa.problems.program import BinaryProgram
from neurosa.problems.quadratic import QUBO, Ising
from neurosa.problems.tsp import TSP

__all__ = [
    "QUBO",
    "TSP",
    "BinaryProgram",
    "Clique",
    "Colouring",
    "Constraint",
    "CustomProblem",
    "IndependentSet",
    "Ising",
    "MaxCut",
    "MaxSAT",
    "Partition",
    "Problem",
    "VertexCover",
]

KINDS: dict[str, Any] = {
    problem.kind: problem
    for problem in (
        MaxCut,
        IndependentSet,
        VertexCover,
        Clique,
        Partition,
        TSP,
        Colouring,
        QUBO,
        Ising,
        BinaryProgram,
        MaxSAT,
    )
}
