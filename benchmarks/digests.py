"""What a seed gives on every route through `solve`, so that two checkouts can be compared.

    python benchmarks/digests.py > before.txt     # in one checkout
    python benchmarks/digests.py > after.txt      # in the other; then diff them

A line has the value, and digests of the states, the stats, the settings and the spikes. A change
that only moves code leaves every line as it is. Words on the command line choose the routes whose
names hold one of them. It takes about a minute once the kernels are compiled.
"""

import hashlib
import json
import math
import sys
from collections.abc import Iterator
from typing import Any

import networkx as nx
import numpy as np

import neurosa
from neurosa import Constraint
from neurosa.ising import IsingModel

CALLS: dict[str, dict[str, Any]] = {
    "default": {},
    "short": {"sweeps": 60},
    "long": {"sweeps": 12_000},
    "plain": {"sweeps": 100, "merge": False},
    "few": {"sweeps": 300, "replicas": 3},
    "many": {"sweeps": 100, "replicas": 70},
    "one": {"sweeps": 60, "replicas": 1},
    "start": {"sweeps": 200, "initial": "of a short run"},
    "annealer": {"sweeps": 500, "annealer": "exponential:hot=1,cold=0.05"},
    "skip": {"sweeps": 200, "arbiter": "sweep:skip=0.3"},
    "random": {"sweeps": 30, "arbiter": "random", "replicas": 2},
    "noise": {"sweeps": 30, "annealer": "fowler-nordheim:noise=gaussian", "replicas": 2},
    "recorded": {"sweeps": 30, "record": True},
    "global": {"sweeps": 3, "record": True, "arbiter": "global"},
    "poisson": {"sweeps": 10, "record": True, "arbiter": "poisson"},
    "hardware": {"sweeps": 20, "record": True, "hardware": "weight_bits=4,potential_bits=7"},
    "manycore": {"sweeps": 5, "record": True, "backend": "manycore:chips=4"},
    "brian2": {"sweeps": 2, "record": True, "backend": "brian2:codegen=numpy"},
    "paper": {"sweeps": 20, "method": "paper"},
    "hopfield": {"sweeps": 5, "method": "hopfield"},
}


class EmptySet(neurosa.IndependentSet):
    pass


class EmptyTour(neurosa.TSP):
    pass


class Packing(neurosa.CustomProblem):
    def encode(self) -> IsingModel:
        sizes = np.arange(len(self.labels)) % 7 + 1.0
        return IsingModel.from_linear(-(sizes**2 % 11)).with_rows(sizes[None], upper=40)

    def value(self, spins: Any) -> float:
        return int(((np.flatnonzero(spins > 0) % 7 + 1) ** 2 % 11).sum())


def problems() -> Iterator[tuple[str, neurosa.Problem]]:
    rng = np.random.default_rng(1)

    def graph(size: int, degree: float) -> nx.Graph:
        return nx.gnm_random_graph(size, int(size * degree / 2), seed=size)

    def clauses(size: int, count: int, length: int) -> list[list[int]]:
        variables = (rng.permutation(size)[:length] + 1 for _ in range(count))
        return [(each * rng.choice([-1, 1], length)).tolist() for each in variables]

    yield "empty", neurosa.MaxCut(nx.Graph())
    yield "small cut", neurosa.MaxCut(nx.les_miserables_graph())
    yield "G11", neurosa.load("G11")
    yield "G14", neurosa.load("G14")
    yield "reducible cut", neurosa.MaxCut(graph(900, 3))
    yield "real cut", neurosa.MaxCut(graph(300, 6), weights=rng.normal(size=900))
    yield "dense ising", neurosa.Ising(None, np.triu(rng.choice([-1, 1], (400, 400)), 1))
    yield "dense real qubo", neurosa.QUBO(rng.normal(size=(300, 300)))
    yield "small set", neurosa.IndependentSet(graph(60, 5))
    yield "sparse set", neurosa.IndependentSet(graph(400, 9))
    yield "reducible set", neurosa.IndependentSet(graph(1500, 3.4))
    yield "tree set", neurosa.IndependentSet(nx.balanced_tree(3, 5))
    yield "dense set", neurosa.IndependentSet(graph(220, 60))
    yield "weighted set", neurosa.IndependentSet(graph(250, 25), weights=rng.integers(1, 99, 250))
    yield "set with a penalty", neurosa.IndependentSet(graph(220, 60), penalty=2)
    yield "subclass of a set", EmptySet(graph(400, 9))
    yield "cover", neurosa.VertexCover(graph(1200, 4))
    yield "clique", neurosa.Clique(graph(210, 150))
    yield "pruned clique", neurosa.Clique(graph(1200, 12))
    yield "partition", neurosa.Partition(graph(200, 5))
    yield "weighted partition", neurosa.Partition(graph(60, 4), weights=rng.integers(1, 9, 60))
    yield "partition with a penalty", neurosa.Partition(graph(400, 5), penalty=1)
    points = rng.integers(0, 100, (18, 2))
    yield "tour", neurosa.TSP.from_points(points)
    yield "subclass of a tour", EmptyTour.from_points(points)
    yield "directed tour", neurosa.TSP(rng.integers(1, 99, (12, 12)))
    yield "tour with a penalty", neurosa.TSP.from_points(points, penalty=150)
    yield "colouring", neurosa.Colouring(graph(50, 8))
    yield "three colours", neurosa.Colouring(graph(50, 6), 3)
    yield "colouring with a penalty", neurosa.Colouring(graph(30, 6), 3, penalty=2)
    room = Constraint(dict(enumerate(rng.integers(1, 50, 80).tolist())), upper=600)
    worth = rng.integers(1, 50, 80)
    yield "knapsack", neurosa.BinaryProgram(worth, [room], maximize=True)
    rows = [room, Constraint([0, 1], lower=2), Constraint([2, 3, 4], lower=1, upper=1)]
    yield "forced program", neurosa.BinaryProgram(worth, rows, maximize=True)
    yield "program with a penalty", neurosa.BinaryProgram(-worth, [room], penalty=9)
    yield "maxsat", neurosa.MaxSAT(clauses(250, 1200, 3))
    yield "hard clauses", neurosa.MaxSAT(clauses(60, 300, 3), weights=[math.inf, 1, 2] * 100)
    yield "products", neurosa.Ising(None, {tuple(map(abs, c)): c[0] for c in clauses(40, 90, 3)})
    yield "custom", Packing(30, maximize=True)


def digest(*values: Any) -> str:
    text = json.dumps(values, sort_keys=True, default=lambda array: array.tolist())
    return hashlib.sha256(text.encode()).hexdigest()[:10]


def line(problem: neurosa.Problem, call: dict[str, Any]) -> str:
    if "initial" in call:
        call = call | {"initial": neurosa.solve(problem, sweeps=3, seed=2, replicas=1).spins}
    try:
        run = neurosa.solve(problem, seed=1, **call)
    except neurosa.NeuroSAError as error:
        return f"refused: {error}"
    spikes = () if run.spikes is None else (run.spikes.step, run.spikes.pair, run.spikes.final)
    return (
        f"value={run.value} states={digest(run.states, run.values, run.final, run.updates)} "
        f"stats={digest(run.stats)} settings={digest(run.settings)} spikes={digest(spikes)}"
    )


def main(*words: str) -> None:
    for name, problem in problems():
        for way, call in CALLS.items():
            route = f"{name}, {way}"
            if not words or any(word in route for word in words):
                print(f"{route}: {line(problem, call)}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
