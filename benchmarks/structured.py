"""Colourings, partitions and tours, beside the best known and pymetis's best of 20 seeds.

    python benchmarks/structured.py SUITE [--seconds 5] [--seed 1] [--tuning-only]

SUITE is as in suite.py, with the subfolders colouring, partition and tsp. It takes about 15 times
--seconds. Held-out instances played no part in choosing any constant. Every value is recounted from
the solution.
"""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pymetis
import scipy.sparse
from scipy.spatial import Delaunay
from suite import by_short_name, load

import neurosa

KINDS = "colouring", "partition", "tsp"
HELD_OUT = {"DSJC250.5", "st70", "4elt", "Delaunay mesh, 30,000", "holed grid, 30,000"}
METIS_SEEDS = 20


def delaunay_mesh(vertices: int, seed: int) -> neurosa.Partition:
    triangles = Delaunay(np.random.default_rng(seed).random((vertices, 2))).simplices
    ends = triangles.ravel(), np.roll(triangles, 1, axis=1).ravel()
    half = scipy.sparse.csr_array((np.ones(triangles.size), ends), shape=(vertices, vertices))
    return neurosa.Partition((half + half.T).sign())


def holed_grid(vertices: int, seed: int) -> neurosa.Partition:
    """A grid of 160 by 200, less vertices drawn at random."""
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(160, 200))
    kept = np.random.default_rng(seed).permutation(len(grid))[:vertices]
    return neurosa.Partition(nx.to_scipy_sparse_array(grid, kept.tolist()))


def metis_cut(graph: nx.Graph) -> int:
    """With METIS's own tolerance, so its sides may differ a little."""
    matrix = nx.to_scipy_sparse_array(graph, format="csr")
    adjacency = pymetis.CSRAdjacency(matrix.indptr, matrix.indices)
    seeds = (pymetis.Options(seed=seed) for seed in range(METIS_SEEDS))
    return min(pymetis.part_graph(2, adjacency, options=options)[0] for options in seeds)


def recount(problem: Any, solution: Any) -> tuple[float, str]:
    """The value, and whether the solution is valid."""
    if problem.kind == "tsp":
        score = problem.evaluate(solution)
        return score.value, "a tour" if score.feasible else "NOT A TOUR"
    graph = problem.graph
    if problem.kind == "partition":
        imbalance = abs(2 * len(solution) - len(graph))
        return nx.cut_size(graph, solution), f"sides differ by {imbalance} of {len(graph):,}"
    clashes = sum(solution[a] == solution[b] for a, b in graph.edges)
    return len(set(solution.values())), f"{clashes} clashes"


def instances(stored: dict[str, Any], seed: int) -> dict[str, Callable[[], Any]]:
    found = {name: partial(load, each) for name, each in stored.items()}
    return found | {
        "Delaunay mesh, 30,000": lambda: delaunay_mesh(30_000, seed),
        "holed grid, 30,000": lambda: holed_grid(30_000, seed),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite", type=Path)
    parser.add_argument("--seconds", type=float, default=5.0)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--tuning-only", action="store_true")
    given = parser.parse_args()
    stored = {k: v for kind in KINDS for k, v in by_short_name(given.suite, f"{kind}/").items()}
    makers = instances(stored, given.seed)
    for held_out in (False,) if given.tuning_only else (False, True):
        print(f"\n{'Held out' if held_out else 'Used in tuning'}\n")
        print("| Instance | Value | Before polish | Reference | Ratio | Validity | Seconds |")
        print("|---|---|---|---|---|---|---|")
        for name in (name for name in makers if (name in HELD_OUT) == held_out):
            problem = makers[name]()
            result = neurosa.solve(
                problem, time_limit=given.seconds, seed=given.seed, threads=given.threads
            )
            value, validity = recount(problem, result.solution)
            known = stored[name].best_known if name in stored else None
            reference = known or metis_cut(problem.graph)
            cells = [f"{name} ({problem.kind})", value, result.stats.get("network_value", "")]
            cells += [f"{reference} ({'best known' if known else 'pymetis'})"]
            cells += [f"{value / reference:.3f}", validity, f"{result.seconds:.2f}"]
            print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()
