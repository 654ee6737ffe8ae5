"""Large cuts under short limits: the default on one core, beside a trial kernel if given its file.

    python benchmarks/long_anneal.py SUITE [--probe FILE] [--seed 1] [--only WORD ...]

SUITE is as in suite.py, with the subfolder maxcut. The probe's file defines `cut(matrix, sweeps)`,
which returns the cut and the seconds of one anneal. It takes under three minutes.
"""

import argparse
import runpy
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse
from suite import by_short_name, load

import neurosa

PILOT_SHARE = 0.25
"""A pilot of about this share of the time finds how many sweeps the probe can afford."""
FIRST_PILOT_TESTS = 10**7

Case = tuple[str, Callable[[], Any], float]


def _cut(size: int, i: Any, j: Any, gaussian: bool, random: np.random.Generator) -> neurosa.MaxCut:
    i, j = np.divmod(np.unique((np.minimum(i, j) * size + np.maximum(i, j))[i != j]), size)
    weight = random.normal(size=len(i)) if gaussian else np.ones(len(i))
    return neurosa.MaxCut(scipy.sparse.csr_array((weight, (i, j)), shape=(size, size)))


def random_graph(size: int, degree: int, gaussian: bool) -> neurosa.MaxCut:
    random = np.random.default_rng([2025, size, degree])
    return _cut(size, *random.integers(0, size, (2, size * degree // 2)), gaussian, random)


def torus(*sides: int) -> neurosa.MaxCut:
    site = np.arange(np.prod(sides)).reshape(sides)
    ahead = np.ravel([np.roll(site, 1, axis) for axis in range(len(sides))])
    own = np.tile(site.ravel(), len(sides))
    return _cut(site.size, own, ahead, True, np.random.default_rng([2025, *sides]))


def with_hubs(size: int, degree: int) -> neurosa.MaxCut:
    """Each vertex picks earlier ones, the earliest most often."""
    random = np.random.default_rng([2025, size])
    own = np.repeat(np.arange(size), degree // 2)
    return _cut(size, own, (own * random.random(len(own)) ** 2).astype(int), False, random)


def cases(suite: Path) -> Iterator[Case]:
    stored = by_short_name(suite, "maxcut/")
    for name, seconds in ("t_g_350_144", 2), ("pegasus5430", 1):
        if name in stored:
            yield name, partial(load, stored[name]), seconds
    yield "10^5 vertices, degree 6, Gaussian", partial(random_graph, 10**5, 6, True), 2
    yield "10^5 vertices, degree 6, weights of 1", partial(random_graph, 10**5, 6, False), 2
    yield "10^6 vertices, degree 6, weights of 1", partial(random_graph, 10**6, 6, False), 5
    yield "G63", partial(neurosa.load, "G63"), 1
    yield "torus of 500 x 400, Gaussian", partial(torus, 500, 400), 2
    yield "torus of 40 x 40 x 40, Gaussian", partial(torus, 40, 40, 40), 1
    yield "30,000 vertices, degree 12, Gaussian", partial(random_graph, 30_000, 12, True), 1
    yield "30,000 vertices, degree 30, weights of 1", partial(random_graph, 30_000, 30, False), 1
    yield "300,000 vertices, degree 4, weights of 1", partial(random_graph, 300_000, 4, False), 2
    yield "20,000 vertices with hubs, weights of 1", partial(with_hubs, 20_000, 12), 1


def run_probe(cut: Callable[..., Any], problem: Any, seconds: float) -> tuple[float, float, int]:
    """Its cut, seconds and sweeps, from one anneal that should fill the time."""
    matrix = problem._model.matrix
    sweeps = FIRST_PILOT_TESTS // matrix.shape[0]
    cut(matrix, 1)
    for share in (PILOT_SHARE, 1):
        sweeps = int(sweeps * share * seconds / cut(matrix, sweeps)[1])
    return *cut(matrix, sweeps), sweeps


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite", type=Path)
    parser.add_argument("--probe")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", nargs="*", default=[""], help="rows whose names hold a word")
    options = parser.parse_args()
    cut = runpy.run_path(options.probe)["cut"] if options.probe else None
    ours = "Graph | Limit (s) | Replicas | Sweeps | Time used | Cut"
    print(f"| {ours} | Probe's sweeps | Probe's time | Ours ahead by |\n" + "|---" * 9 + "|")
    for name, make, seconds in cases(options.suite):
        if not any(word in name for word in options.only):
            continue
        problem = make()
        result = neurosa.solve(problem, time_limit=seconds, threads=1, seed=options.seed)
        cells = [name, seconds, result.settings["replicas"], f"{result.settings['sweeps']:,}"]
        cells += [f"{result.seconds / seconds:.0%}", f"{result.value:,.0f}", "", "", ""]
        if cut is not None:
            theirs, took, sweeps = run_probe(cut, problem, seconds)
            cells[-3:] = f"{sweeps:,}", f"{took / seconds:.0%}", f"{result.value / theirs - 1:+.2%}"
        print("|", " | ".join(map(str, cells)), "|", flush=True)
