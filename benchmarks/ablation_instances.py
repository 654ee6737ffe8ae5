"""Generated instances for ablation.py, of the kinds that each aid is meant for."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse
from scipy.optimize import LinearConstraint
from scipy.spatial import Delaunay
from scipy.spatial.distance import cdist

import neurosa

Random = np.random.Generator


def _graph(i: Any, j: Any, size: int) -> Any:
    half = scipy.sparse.csr_array((1.0 * (i != j), (i, j)), shape=(size, size))
    return (half + half.T).sign()


def _random_graph(size: int, degree: int, random: Random) -> Any:
    return _graph(*random.integers(size, size=(2, size * degree // 2)), size)


def _mesh(size: int, random: Random) -> Any:
    triangles = Delaunay(random.random((size, 2))).simplices
    return _graph(triangles.ravel(), np.roll(triangles, 1, axis=1).ravel(), size)


def _hubs(size: int, random: Random) -> Any:
    """Degrees that follow a power law."""
    odds = np.arange(1, size + 1) ** -0.6
    return _graph(*random.choice(size, (2, 3 * size), p=odds / odds.sum()), size)


def _weighted_mesh(random: Random) -> neurosa.Problem:
    return neurosa.IndependentSet(_mesh(20_000, random), weights=random.integers(1, 201, 20_000))


def _dipoles(random: Random) -> neurosa.Problem:
    """Couplings of either sign that fade with distance, so that a few outweigh the rest."""
    distance = cdist(*[random.random((1000, 2))] * 2) + 0.01
    return neurosa.MaxCut(np.triu(np.rint(random.normal(size=distance.shape) / distance**2), 1))


def _assignment_qubo(random: Random) -> neurosa.Problem:
    """A quadratic assignment of 20 items, with its constraints as penalties."""
    flow, distance = (np.triu(random.integers(10, size=(20, 20)), 1) for _ in range(2))
    ones, same = np.ones((20, 20)), np.eye(20)
    penalties = np.kron(ones, same) + np.kron(same, ones) - 4 * np.eye(400)
    return neurosa.QUBO(np.kron(flow + flow.T, distance + distance.T) + 600 * penalties)


def _formula(size: int, clauses: int, random: Random) -> neurosa.Problem:
    literals = random.integers(1, size + 1, (clauses, 3)) * random.choice([-1, 1], (clauses, 3))
    weights = random.integers(1, 20, clauses).tolist()
    return neurosa.MaxSAT(literals.tolist(), weights=weights)


def _packing(size: int, random: Random) -> neurosa.Problem:
    entries = random.integers(1, 20, 5 * size), random.integers(0, size, 5 * size)
    rows = scipy.sparse.csr_array((*entries, np.arange(size + 1) * 5), (size, size))
    limits = LinearConstraint(rows, ub=rows.sum(axis=1) // 2)
    return neurosa.BinaryProgram(random.integers(1, 100, size), limits, maximize=True)


def _knapsack(size: int, random: Random) -> neurosa.Problem:
    value, weight = random.integers(1, 1000, (2, size))
    return neurosa.BinaryProgram(
        value, LinearConstraint(weight, ub=weight.sum() // 4), maximize=True
    )


def equalities(random: Random) -> neurosa.Problem:
    """Three rows that one state meets, and costs of very different sizes."""
    rows = random.integers(-99, 100, (3, 12))
    totals = rows @ random.integers(2, size=12)
    costs = random.choice([-1, 1], 12) * np.rint(10 ** random.uniform(0, 5, 12))
    return neurosa.BinaryProgram(costs, LinearConstraint(rows, totals, totals))


def _jobs(random: Random) -> neurosa.Problem:
    """Each of 100 jobs goes to one of five machines, within its capacity."""
    load, cost = random.integers(5, 26, (5, 100)), random.integers(10, 51, 500)
    once = LinearConstraint(np.tile(np.eye(100), 5), 1, 1)
    loads = scipy.sparse.block_diag(list(load[:, None]), format="csr")
    return neurosa.BinaryProgram(cost, [once, LinearConstraint(loads, ub=load.sum(axis=1) // 6)])


def _penalty_qubo(random: Random) -> neurosa.Problem:
    """A weighted independent set, with penalties in place of its constraints."""
    gains = scipy.sparse.diags_array(1.0 * random.integers(1, 100, 1500))
    return neurosa.QUBO(100 * _random_graph(1500, 20, random) - gains)


GENERATED: dict[str, Callable[[Random], neurosa.Problem]] = {
    "penalty-qubo": _penalty_qubo,
    "random-10": lambda random: neurosa.IndependentSet(_random_graph(10_000, 10, random)),
    "random-30": lambda random: neurosa.IndependentSet(_random_graph(4000, 30, random)),
    "weighted-mesh": _weighted_mesh,
    "dipoles": _dipoles,
    "assignment-qubo": _assignment_qubo,
    "weighted-3sat": partial(_formula, 2000, 10_000),
    "packing-2000": partial(_packing, 2000),
    "knapsack-20000": partial(_knapsack, 20_000),
    "jobs": _jobs,
    "split-mesh": lambda random: neurosa.Partition(_mesh(10_000, random)),
    "split-hubs": lambda random: neurosa.Partition(_hubs(3000, random)),
    "cities": lambda random: neurosa.TSP(np.rint(1000 * cdist(*[random.random((150, 2))] * 2))),
    "colours": lambda random: neurosa.Colouring(_random_graph(300, 60, random)),
}
