"""Race dwave-samplers and OpenJij on one core: tests per second, and time to the best-known cut.

python benchmarks/race.py [speed] [vectors] [paper] [target]
"""

import math
import os
import subprocess
import sys
import time

import numpy as np
import scipy.sparse

import neurosa
from neurosa._words import energies, to_words
from neurosa.annealers.base import Span
from neurosa.annealers.fitting import freezing_span
from neurosa.bench.peers import PEERS, tuned_betas

GRAPHS = ("G1", "G15", "G22", "G55", "G72")
DEFAULT_SWEEPS = 1000
"""Of a read, in both peers."""
AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma,+bmi2"}
SEEDS = range(100)
PEER_SWEEPS = {"G1": (400, 1000, 4000), "G43": (1000, 4000, 16_000)}
LONG_PEER_SWEEPS = (4000, 16_000, 64_000)
PEER_COLDS = (0.7, 1.3)
"""Multiples of our own coldest temperature."""
PEER_SECONDS = 4
"""For each of a peer's settings."""


def gaussian(problem: neurosa.MaxCut) -> neurosa.MaxCut:
    upper = scipy.sparse.triu(problem._model.matrix)
    upper.data = np.random.default_rng(0).normal(size=upper.nnz)
    return neurosa.MaxCut(upper)


def our_nanoseconds(problem: neurosa.Problem, threads: int = 1, merge: bool = False) -> float:
    """For each test, in the best of three runs."""
    sweeps = 10**8 // (problem._model.matrix.nnz + 5 * len(problem.labels)) * 3
    runs = [neurosa.solve(problem, sweeps=sweeps, threads=threads, merge=merge) for _ in range(3)]
    return min(1e9 * run.seconds / run.updates for run in runs)


def peer_nanoseconds(peer: str, problem: neurosa.Problem) -> float:
    """For each test with the peer's default settings, in the best of three runs."""
    sample = PEERS[peer](problem._model)
    seconds = min(sample(None, 1, 1, seed).seconds for seed in range(3))
    return 1e9 * seconds / (DEFAULT_SWEEPS * len(problem.labels))


def speed() -> None:
    for weights in ("published", "Gaussian"):
        print(f"{weights} weights: ns a test for plain, merging, dwave, OpenJij; ratios")
        ratios = []
        for name in GRAPHS:
            problem = neurosa.load(name)
            problem = gaussian(problem) if weights == "Gaussian" else problem
            ours, merging = our_nanoseconds(problem), our_nanoseconds(problem, merge=True)
            dwave, openjij = (peer_nanoseconds(peer, problem) for peer in PEERS)
            ratios.append((dwave / ours, dwave / merging))
            print(
                f"  {name:4} {ours:.3f} {merging:.3f} {dwave:.1f} {openjij:.1f}  "
                f"dwave/plain {dwave / ours:.0f}, dwave/merging {dwave / merging:.0f}, "
                f"two threads {ours / our_nanoseconds(problem, threads=2):.2f}"
            )
        print("  geometric means", np.exp(np.log(ratios).mean(axis=0)).round())


def own_speeds() -> None:
    problems = [neurosa.load(name) for name in GRAPHS]
    print(*(our_nanoseconds(p) for p in problems + [gaussian(p) for p in problems]))


def vectors() -> None:
    command = [sys.executable, __file__, "own_speeds"]
    native, avx2 = (
        np.array(subprocess.check_output(command, env=os.environ | flags).split(), float)
        for flags in ({}, AVX2)
    )
    published, real = (native / avx2).round(2).reshape(2, -1)
    print(f"share of the speed kept with AVX2 on {GRAPHS}: {published}, Gaussian {real}")


def paper() -> None:
    for name in GRAPHS[:4]:
        problem = neurosa.load(name)
        run = neurosa.solve(problem, method="paper", seed=1)
        print(
            f"paper {name}: {run.value}, {1 - run.value / problem.best_known:.3%} short, "
            f"{1e9 * run.seconds / run.updates:.1f} ns a step; "
            f"dwave {peer_nanoseconds('dwave', problem):.1f}"
        )


def our_time_to_target(problem: neurosa.MaxCut) -> float:
    """The time within which 99 of 100 seeds get there, with encoding, fitting and set-up."""
    times = []
    for seed in SEEDS:
        fresh, began = neurosa.MaxCut(problem._graph), time.perf_counter()
        run = neurosa.solve(fresh, target=problem.best_known, time_limit=30, seed=seed, threads=1)
        times.append(time.perf_counter() - began if run.stop == "target" else math.inf)
    print(f"  neurosa: median {np.median(times):.4f} s, slowest {max(times):.4f} s")
    return float(np.quantile(times, 0.99, method="inverted_cdf"))


def peer_time_to_target(peer: str, problem: neurosa.MaxCut) -> tuple[float, bool]:
    """The least 99% time over a grid of settings, and whether it is only a lower bound."""
    model, found = problem._model, []
    sample, (hot, cold) = PEERS[peer](model), freezing_span(model)
    goal = problem._total - 2 * problem.best_known
    for sweeps in PEER_SWEEPS.get(problem.name, LONG_PEER_SWEEPS):
        for factor in PEER_COLDS:
            schedule = tuned_betas(Span(hot, factor * cold), sweeps)
            hits = reads = seconds = 0
            while seconds < PEER_SECONDS:
                batch = sample(*schedule, min(max(16_000 // sweeps, 1), 64), reads)
                hits += sum(energies(model, to_words(batch.states), len(batch.states)) <= goal)
                reads, seconds = reads + len(batch.states), seconds + batch.seconds
            # With no hit, the 95% upper bound on the chance of one.
            miss = 1 - hits / reads if hits else 0.05 ** (1 / reads)
            runs = max(math.log(0.01) / math.log(miss), 1) if miss else 1
            found.append((not hits, runs * seconds / reads, sweeps, factor, f"{hits}/{reads}"))
    never, seconds, *settings = min(found)
    print(f"  {peer}: {'over ' * never}{seconds:.3g} s with sweeps, cold, hits = {settings}")
    return seconds, never


def target() -> None:
    for name in ("G1", "G11", "G15", "G43"):
        problem = neurosa.load(name)
        print(name)
        ours = our_time_to_target(problem)
        theirs, never = min(peer_time_to_target(peer, problem) for peer in PEERS)
        print(f"  99% time {ours:.4f} s: {'over ' * never}{theirs / ours:.0f} times shorter")


if __name__ == "__main__":
    neurosa.solve(neurosa.load("G1"), sweeps=1000)  # compile
    for part in sys.argv[1:] or ("speed", "vectors", "paper", "target"):
        globals()[part]()
