"""Independent sets beside CHILS, with the same time on one core each.

    python benchmarks/sets.py SUITE [--seconds 5] [--seed 1] [--tuning-only] [--only NAME ...]

SUITE is as in suite.py, with the subfolder mis. It takes about 65 times --seconds. Held-out
instances played no part in choosing any constant. Every value is recounted from the solution. Each
solver's seconds are those of its whole call, so ours include the reduction and the set-up.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse
from scipy.spatial import Delaunay
from suite import by_short_name, load

import neurosa
from neurosa.bench.heuristics import chils, set_input

MESH_VERTICES = 50_000
TUNING_SEED = 100
HELD_OUT_SEED = 1
HELD_OUT = {
    "frb53-24-1", "1dc.2048", "brock800_4", "C2000.9", "sorrell7", "vc-exact_075", "w_C500.9",
    "as-22july06",
}  # fmt: skip
GOALS = {
    "keller6": 59, "MANN_a81": 1097, "san1000": 15, "brock400_2": 29, "1zc.4096": 377, "star": 4111,
}  # fmt: skip
"""What NuMVC, or release 0.1 with its best setting, reached."""
TOLERANCE = 0.001


def from_edges(i: Any, j: Any, size: int, weights: Any) -> neurosa.IndependentSet:
    half = scipy.sparse.csr_array((np.ones(len(i)), (i, j)), shape=(size, size))
    return neurosa.IndependentSet((half + half.T).sign(), weights=weights)


def delaunay(seed: int, weighted: bool) -> neurosa.IndependentSet:
    random = np.random.default_rng(seed)
    triangles = Delaunay(random.random((MESH_VERTICES, 2))).simplices
    weights = random.integers(1, 201, MESH_VERTICES) if weighted else None
    ends = triangles.ravel(), np.roll(triangles, 1, axis=1).ravel()
    return from_edges(*ends, MESH_VERTICES, weights)


def faces(seed: int, weighted: bool) -> neurosa.IndependentSet:
    """The triangles of a Delaunay mesh, joined where they share a side."""
    random = np.random.default_rng(seed)
    beside = Delaunay(random.random((MESH_VERTICES // 2, 2))).neighbors
    weights = random.integers(1, 201, len(beside)) if weighted else None
    return from_edges(np.nonzero(beside >= 0)[0], beside[beside >= 0], len(beside), weights)


def instances(suite: Path, held_out: bool) -> dict[str, tuple[Callable[[], Any], str]]:
    """How to make each, and its best-known value."""
    found: dict[str, tuple[Callable[[], Any], str]] = {}
    for name, each in by_short_name(suite, "mis/").items():
        if (name in HELD_OUT) == held_out:
            found[name] = partial(load, each), str(each.best_known or "")
    seed = HELD_OUT_SEED if held_out else TUNING_SEED
    for mesh in (delaunay, faces) if held_out else (delaunay,):
        found[f"{mesh.__name__}-{seed}"] = partial(mesh, seed, False), ""
        found[f"weighted-{mesh.__name__}-{seed}"] = partial(mesh, seed, True), ""
    return found


def recount(problem: Any, spins: Any) -> int:
    i, j, _ = problem._graph.edges
    if ((spins[i] > 0) & (spins[j] > 0)).any():
        raise ValueError(f"a solution of {problem.name} is not independent")
    return round(problem._vertex_weights[spins > 0].sum())


def race(name: str, problem: Any, best_known: str, seconds: float, seed: int) -> str:
    neurosa.solve(problem, sweeps=10, threads=1, seed=seed)  # compiles what this graph needs
    began = time.perf_counter()
    result = neurosa.solve(problem, time_limit=seconds, threads=1, seed=seed)
    taken = time.perf_counter() - began
    peer = chils(set_input(problem), seconds, seed)
    ours, theirs = recount(problem, result.spins), recount(problem, peer.states[0])
    holds = ours >= max((1 - TOLERANCE) * theirs, GOALS.get(name, 0))
    return (
        f"| {name} | {len(problem.labels):,} | {best_known} | {ours} | {theirs} | "
        f"{100 * (ours / theirs - 1):+.3f}% | {taken:.1f}, {peer.seconds:.1f} | "
        f"{GOALS.get(name, '')} | {'yes' if holds else 'NO'} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite", type=Path)
    parser.add_argument("--seconds", type=float, default=5)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--tuning-only", action="store_true")
    parser.add_argument("--only", nargs="+", metavar="NAME")
    options = parser.parse_args()
    for held_out in (False,) if options.tuning_only else (False, True):
        print(f"\n{'Held out' if held_out else 'Used in tuning'}\n")
        print("| Graph | Vertices | Best known | neurosa | CHILS | Lead | Seconds | Goal | Holds |")
        print("|---" * 9 + "|")
        for name, (make, best_known) in instances(options.suite, held_out).items():
            if options.only is None or name in options.only:
                print(race(name, make(), best_known, options.seconds, options.seed), flush=True)


if __name__ == "__main__":
    main()
