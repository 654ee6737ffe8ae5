"""One recorded network under each arbiter, beside release 0.2; and what `poisson` saves.

    python benchmarks/arbiters.py [FOLDER_OF_RELEASE_0.2]

With a folder, both releases time the whole call of `solve` in turns, and their spikes and counters
must be equal. Without one, it measures `poisson` and the cost of recording. Each figure is a ratio
of two times from this run, the best of several. Exits with 1 on a miss.
"""

import functools
import json
import os
import subprocess
import sys
import time
import zlib
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import scipy.sparse

import neurosa
from neurosa.annealers import Constant

PROBLEMS = ("G15", "G55", "real weights", "weighted set", "knapsack")
TESTS = {"sweep": 25e6, "random": 3e6, "global": 40e6, "core": 4e6, "bernoulli": 3e5}
"""A run makes about this many threshold tests, which takes 0.2 up to a third of a second."""
TARGETS = {"sweep": 2, "random": 2, "global": 3}
"""On G15, a run under these arbiters should be so many times as fast as in 0.2."""
TURNS = 5

SIZE, DEGREE = 10_000, 6
TEMPERATURES = (0.2, 0.05, 0.007, 0.002)
SWEEPS = 10_000
RARE = 1e-3
"""The share of tests that fire, below which `poisson` should be LEAST_GAIN times as fast."""
LEAST_GAIN, MOST_OVERHEAD = 10, 0.3
REPEATS = 3


@functools.cache
def problem_of(name: str) -> neurosa.Problem:
    rng = np.random.default_rng(0)
    if name == "real weights":
        upper = scipy.sparse.triu(neurosa.load("G15")._model.matrix)
        upper.data = rng.normal(size=upper.nnz)
        return neurosa.MaxCut(upper)
    if name == "weighted set":
        graph = nx.gnm_random_graph(800, 4000, seed=1)
        nx.set_node_attributes(graph, dict(enumerate(rng.integers(1, 99, 800).tolist())), "weight")
        return neurosa.IndependentSet(graph)
    if name == "knapsack":
        rows = [
            neurosa.Constraint(dict(enumerate(rng.integers(1, 99, 200))), upper=3000) for _ in "abc"
        ]
        return neurosa.BinaryProgram(rng.integers(1, 99, 200), rows, maximize=True)
    return neurosa.load(name)


def serve() -> None:
    """For each line of input, print the time of a run and what it fired."""
    for name, arbiter in map(json.loads, sys.stdin):
        problem = problem_of(name)
        size = problem._model.size
        group = {"global": size, "core": size / 152}.get(arbiter, 1)
        sweeps = max(int(TESTS[arbiter] / size / group / (5 if name == "knapsack" else 1)), 1)
        began = time.process_time()
        run = neurosa.solve(problem, record=True, arbiter=arbiter, sweeps=sweeps, seed=1)
        seconds, train = time.process_time() - began, run.spikes
        digests = [zlib.crc32(each.tobytes()) for each in (train.step, train.pair, train.polarity)]
        outcome = [*digests, run.updates, run.stats["spikes"]]
        print(json.dumps([seconds, train.steps, outcome]), flush=True)


def beside_holds(other: str) -> bool:
    def server(checkout: object) -> subprocess.Popen[str]:
        command, env = [sys.executable, __file__, "--serve"], {"PYTHONPATH": str(checkout)}
        pipe = subprocess.PIPE
        return subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=os.environ | env)

    def ask(side: Any, *case: str) -> Any:
        print(json.dumps(case), file=side.stdin, flush=True)
        return json.loads(side.stdout.readline())

    print("Times as fast as 0.2, and in brackets our microseconds for a step\n")
    print(f"| Problem | {' | '.join(TESTS)} |\n" + "|---" * (len(TESTS) + 1) + "|")
    holds = True
    with server(Path(__file__).parents[1]) as ours, server(other) as theirs:
        for name in PROBLEMS:
            cells = []
            for arbiter in TESTS:
                turns = [
                    [ask(side, name, arbiter) for side in (ours, theirs)] for _ in range(TURNS)
                ]
                (seconds, steps, outcome), (before, _, expected) = map(
                    min, zip(*turns, strict=True)
                )
                assert outcome == expected, f"{name} fires other spikes under {arbiter}"
                holds &= name != "G15" or before / seconds >= TARGETS.get(arbiter, 0)
                cells.append(f"{before / seconds:.1f} ({1e6 * seconds / steps:.2g})")
            print(f"| {name} | {' | '.join(cells)} |", flush=True)
    return holds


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
    if sys.argv[1:] == ["--serve"]:
        serve()
    elif sys.argv[1:]:
        sys.exit(not beside_holds(sys.argv[1]))
    else:
        glass = sparse_glass()
        sys.exit(not all([poisson_holds(glass), recording_holds(glass)]))
