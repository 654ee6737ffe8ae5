"""The small problems of the papers, with the energies that the papers give them.

The numbers of the first three are from the supplement of Fahimi et al. (2021). In its 13-node
graph, the weight of vertex 4 is missing and edge (7, 8) is misprinted; both follow from its T.
The printed weights of its 7-node partition give an optimum of -388.8756, not its -389.5459.
"""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from neurosa.kernels.arrays import Floats, Spins
from neurosa.problems import QUBO, TSP, Problem

__all__ = ["hopfield_tank", "independent_set_7", "partition_7", "partition_13"]

# Edge weights are the rows of the upper triangle.
_VERTICES_7 = (5.64, 3.8, 4.79, 3.42, 8.43, 9.65, 5.01)
_EDGES_7 = (
    (84.17, 3.88, 50.64, 27.53, 30.86, 13.21),
    (16.31, 81.04, 65.84, 45.65, 14.21),
    (94.1, 92.18, 61.67, 9.09),
    (47.69, 69.23, 65.51),
    (38.24, 28.12),
    (82.18,),
)
_VERTICES_13 = (10, 5, 4, 5, 6, 3, 6, 5, 13, 5, 14, 10, 5)
_EDGES_13 = (
    (11, 6, 4, 6, 1, 1, 16, 18, 25, 9, 4, 5),
    (12, 29, 30, 2, 16, 10, 14, 5, 14, 9, 17),
    (30, 15, 3, 25, 6, 18, 0, 1, 5, 14),
    (14, 8, 3, 12, 8, 3, 2, 19, 5),
    (7, 16, 18, 7, 8, 5, 13, 5),
    (5, 14, 1, 28, 16, 30, 7),
    (15, 14, 5, 3, 4, 0),
    (5, 13, 18, 20, 13),
    (16, 13, 19, 14),
    (18, 18, 17),
    (10, 2),
    (14,),
)
_SET_WEIGHTS = (6.4, 7.38, 5.05, 1.21, 3.43, 2.02, 6.09)
_SET_NON_EDGES = ((1, 4), (3, 6), (3, 7))
_CITIES = (
    (0.4000, 0.2439, 0.1707, 0.2293, 0.5171, 0.8732, 0.6878, 0.8488, 0.6683, 0.6195),
    (0.4439, 0.1463, 0.2293, 0.7610, 0.9414, 0.6536, 0.5219, 0.3609, 0.2536, 0.2634),
)
SHORTEST_TOUR = 2.69067


def partition_7() -> QUBO:
    """Cut + (D^2 - W^2) / 2, where W is the weight of all vertices and D the sides' difference."""
    return _partition("partition-7", _VERTICES_7, _EDGES_7)


def partition_13() -> QUBO:
    """As `partition_7`, on the graph of the memristor experiment."""
    return _partition("partition-13", _VERTICES_13, _EDGES_13)


def independent_set_7() -> QUBO:
    """Twice the edges inside the set, less half its weight."""
    Q = 2 * np.triu(np.ones((7, 7)), 1) - np.diag(_SET_WEIGHTS) / 2
    for i, j in _SET_NON_EDGES:
        Q[i - 1, j - 1] = 0
    return _named("independent-set-7", QUBO(Q))


def hopfield_tank() -> TSP:
    """The ten cities of Hopfield and Tank (1985)."""
    return _named("hopfield-tank", TSP(distances(np.transpose(_CITIES))))


def distances(points: Floats) -> Floats:
    return np.linalg.norm(points[:, None] - points, axis=2)


def all_states(problem: Problem) -> Spins:
    return np.array(list(itertools.product((-1, 1), repeat=problem._model.size)), np.int8)


def ground_energy(problem: Problem) -> float:
    """By trying every state."""
    return min(map(problem._model.energy, all_states(problem)))


def _partition(name: str, vertices: Sequence[float], rows: Sequence[Sequence[float]]) -> QUBO:
    w, edges = np.array(vertices), np.zeros((len(vertices), len(vertices)))
    edges[np.triu_indices(len(w), 1)] = np.concatenate(rows)
    edges += edges.T
    laplacian = np.diag(edges.sum(axis=1)) - edges
    return _named(name, QUBO(laplacian + 2 * np.outer(w, w) - np.diag(2 * w.sum() * w)))


def _named(name: str, problem: Any) -> Any:
    problem.name = name
    return problem
