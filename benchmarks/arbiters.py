"""What `poisson` saves when spikes are rare, and what recording costs.

    python benchmarks/arbiters.py

Each figure is a ratio of two times from this run, the best of several. Exits with 1 on a miss.
"""

import sys
from typing import Any

import networkx as nx
import numpy as np

import neurosa
from neurosa.annealers import Constant

SIZE, DEGREE = 10_000, 6
TEMPERATURES = (0.2, 0.05, 0.007, 0.002)
SWEEPS = 10_000
RARE = 1e-3
"""The share of tests that fire, below which `poisson` should be LEAST_GAIN times as fast."""
LEAST_GAIN, MOST_OVERHEAD = 10, 0.3
REPEATS = 3


def sparse_glass() -> neurosa.Problem:
    """Regular, because an isolated vertex passes every test at any temperature."""
    graph = nx.random_regular_graph(DEGREE, SIZE, seed=1)
    weights = np.random.default_rng(1).normal(size=graph.number_of_edges())
    nx.set_edge_attributes(graph, dict(zip(graph.edges, weights, strict=True)), "weight")
    return neurosa.MaxCut(graph)


def race(problem: neurosa.Problem, *entrants: dict[str, Any], **shared: Any) -> list[Any]:
    """The quickest run of each entrant. They take turns, so that any drift affects all."""
    runs = [
        [neurosa.solve(problem, replicas=1, seed=1, **shared, **each) for each in entrants]
        for _ in range(REPEATS)
    ]
    return [min(own, key=lambda run: run.seconds) for own in zip(*runs, strict=True)]


def poisson_holds(problem: neurosa.Problem) -> bool:
    settled = neurosa.solve(problem, replicas=1, sweeps=2000, seed=1).spins
    print("temperature  tests that fire  random, us/sweep  poisson, us/sweep  gain")
    gains = []
    for temperature in TEMPERATURES:
        runs = race(
            problem,
            {"arbiter": "random"},
            {"arbiter": "poisson"},
            sweeps=SWEEPS,
            annealer=Constant(temperature),
            initial=settled,
        )
        random, poisson = (1e6 * run.seconds / SWEEPS for run in runs)
        share, gain = runs[0].stats["spikes"] / runs[0].updates, random / poisson
        print(f"{temperature:11}  {share:15.3%}  {random:16.1f}  {poisson:17.2f}  {gain:4.1f}")
        gains += [gain] * (share < RARE)
    return bool(gains) and min(gains) >= LEAST_GAIN


def recording_holds(problem: neurosa.Problem) -> bool:
    print("\narbiter    spikes recorded  extra time")
    overheads = []
    for arbiter in ("sweep", "random", "bernoulli", "poisson"):
        sweeps = 100 if arbiter == "bernoulli" else 1000
        plain, recorded = race(problem, {}, {"record": True}, arbiter=arbiter, sweeps=sweeps)
        overheads.append(recorded.seconds / plain.seconds - 1)
        print(f"{arbiter:9}  {len(recorded.spikes):15,}  {overheads[-1]:10.0%}")
    return max(overheads) < MOST_OVERHEAD


if __name__ == "__main__":
    glass = sparse_glass()
    sys.exit(not all([poisson_holds(glass), recording_holds(glass)]))
