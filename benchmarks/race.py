"""Race dwave-samplers and OpenJij on one core: tests per second, and time to the best-known cut.

python benchmarks/race.py [speed] [vectors] [paper] [target]
"""

import math
import os
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np
import scipy.sparse

import neurosa
from neurosa.annealers.base import Span
from neurosa.annealers.fitting import freezing_span
from neurosa.bench.peers import PEERS, tuned_betas
from neurosa.model.words import energies, to_words

GRAPHS = ("G1", "G15", "G22", "G55", "G72")
DEFAULT_SWEEPS = 1000
"""Of a read, in both peers."""
AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma,+bmi2"}
REPEATS = 3
SEEDS = range(100)
PEER_SWEEPS = {"G1": (400, 1000, 4000), "G43": (1000, 4000, 16_000)}
LONG_PEER_SWEEPS = (4000, 16_000, 64_000)
PEER_SHAPES = ((0.6, "range"), (0.8, "beta"), (1.4, "beta"), (1.0, "T"))
"""A multiple of our own coldest temperature, and a shape: the peer's own between tuned ends, or
that of our anneals with beta or T linear in time."""
PEER_SECONDS = 2
"""For each of a peer's settings."""
RETEST_SECONDS = 8

Setting = tuple[int, float, str]
"""Sweeps, and one of the shapes."""


def gaussian(problem: neurosa.MaxCut) -> neurosa.MaxCut:
    upper = scipy.sparse.triu(problem._model.matrix)
    upper.data = np.random.default_rng(0).normal(size=upper.nnz)
    return neurosa.MaxCut(upper)


def our_nanoseconds(problem: neurosa.Problem, threads: int = 1, merge: bool = False) -> float:
    """For each test, in a part of the default budget."""
    sweeps = neurosa.solve(problem, target=-1e300).settings["pace"][0][1] // (4 if merge else 8)
    run = neurosa.solve(problem, sweeps=sweeps, threads=threads, merge=merge, seed=1)
    return 1e9 * run.seconds / run.updates


def peer_nanoseconds(peer: str, problem: neurosa.Problem) -> float:
    """For each test with the peer's default settings."""
    seconds = PEERS[peer](problem._model)(None, 1, 1, 1).seconds
    return 1e9 * seconds / (DEFAULT_SWEEPS * len(problem.labels))


def fastest(*timings: Callable[[], float]) -> np.ndarray:
    """The least of each timing. They take turns, so that a busy spell slows all alike."""
    return np.min([[timing() for timing in timings] for _ in range(REPEATS)], axis=0)


def speed() -> None:
    for weights in ("published", "Gaussian"):
        print(f"{weights} weights: ns a test for plain, merging, dwave, OpenJij; ratios")
        ratios = []
        for name in GRAPHS:
            problem = neurosa.load(name)
            problem = gaussian(problem) if weights == "Gaussian" else problem
            ours, two, merging, dwave, openjij = fastest(
                partial(our_nanoseconds, problem),
                partial(our_nanoseconds, problem, threads=2),
                partial(our_nanoseconds, problem, merge=True),
                *(partial(peer_nanoseconds, peer, problem) for peer in PEERS),
            )
            ratios.append((dwave / ours, dwave / merging, ours / two))
            print(
                f"  {name:4} {ours:.3f} {merging:.3f} {dwave:.1f} {openjij:.1f}  "
                "dwave/plain {:.0f}, dwave/merging {:.0f}, two threads {:.2f}".format(*ratios[-1])
            )
        print("  geometric means", np.exp(np.log(ratios).mean(axis=0)).round(2))


def own_speeds() -> None:
    problems = [neurosa.load(name) for name in GRAPHS]
    print(*fastest(*(partial(our_nanoseconds, p) for p in [*problems, *map(gaussian, problems)])))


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
        runs = [neurosa.solve(problem, method="paper", seed=seed) for seed in range(1, 9)]
        print(
            f"paper {name}: {[run.value for run in runs]} of {problem.best_known}, "
            f"{min(1e9 * run.seconds / run.updates for run in runs):.1f} ns a step; "
            f"dwave {fastest(partial(peer_nanoseconds, 'dwave', problem))[0]:.1f}"
        )


def runs_needed(miss: float) -> float:
    """For a 99% chance that one succeeds."""
    return max(math.log(0.01) / math.log(miss), 1) if miss else 1


def our_time_to_target(problem: neurosa.MaxCut) -> float:
    """With default settings, restarted at the best cut-off. Fitting and set-up are counted."""
    times = []
    for seed in SEEDS:
        began = time.perf_counter()
        run = neurosa.solve(problem, target=problem.best_known, time_limit=30, seed=seed, threads=1)
        times.append(time.perf_counter() - began if run.stop == "target" else math.inf)
    times.sort()
    print(f"  neurosa: median {np.median(times):.4f} s, slowest {times[-1]:.4f} s")
    # Cut-offs below the median rest on too few runs.
    cutoffs = range(len(times) // 2, len(times))
    return min(times[k] * runs_needed(1 - (k + 1) / len(times)) for k in cutoffs)


def peer_time(
    peer: str, problem: neurosa.MaxCut, setting: Setting, allowed: float, seed: int
) -> tuple[bool, float, str]:
    """Whether no read got there, the 99% time or else a lower bound on it, and the count."""
    model, (sweeps, factor, shape) = problem._model, setting
    sample, (hot, cold) = PEERS[peer](model), freezing_span(model)
    goal = problem._total - 2 * problem.best_known
    betas, each = tuned_betas(Span(hot, factor * cold), sweeps, shape == "T")
    if shape == "range":
        betas = np.geomspace(0.5 / hot, 0.5 / (factor * cold), len(betas))
    hits = reads = seconds = 0
    while seconds < allowed:
        batch = sample(betas, each, min(max(16_000 // sweeps, 1), 64), seed + reads)
        hits += sum(energies(model, to_words(batch.states), len(batch.states)) <= goal)
        reads, seconds = reads + len(batch.states), seconds + batch.seconds
    # With no hit, the 95% upper bound on the chance of one.
    miss = 1 - hits / reads if hits else 0.05 ** (1 / reads)
    return not hits, runs_needed(miss) * seconds / reads, f"{hits} of {reads} reads"


def tune(peer: str, problem: neurosa.MaxCut) -> tuple[Setting, Setting]:
    """The best setting with the peer's own shape, and the best of all."""
    lengths = PEER_SWEEPS.get(problem.name, LONG_PEER_SWEEPS)
    grid = [(sweeps, *shape) for sweeps in lengths for shape in PEER_SHAPES]
    grid.sort(key=lambda setting: peer_time(peer, problem, setting, PEER_SECONDS, 0))
    return next(setting for setting in grid if setting[2] == "range"), grid[0]


def target() -> None:
    for name in ("G1", "G11", "G15", "G43"):
        problem = neurosa.load(name)
        print(name)
        ours = our_time_to_target(problem)
        print(f"  neurosa: 99% time {ours:.4f} s")
        for peer in PEERS:
            # New seeds, since the best of a grid of small samples is partly the luckiest.
            for setting in dict.fromkeys(tune(peer, problem)):
                allowed = RETEST_SECONDS * (1 + (name == "G15"))
                never, seconds, count = peer_time(peer, problem, setting, allowed, 10**6)
                print(
                    f"  {peer} {setting}: {'over ' * never}{seconds:.3g} s, "
                    f"{seconds / ours:.0f} times ours; {count}"
                )


if __name__ == "__main__":
    neurosa.solve(neurosa.load("G1"), sweeps=1000)  # compile
    for part in sys.argv[1:] or ("speed", "vectors", "paper", "target"):
        globals()[part]()
