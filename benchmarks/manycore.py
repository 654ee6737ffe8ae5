"""The emulator's speed and memory, and what mappings and arbiters do.

    python benchmarks/manycore.py speed OTHER_CHECKOUT    beside another release, in turns
    python benchmarks/manycore.py same OTHER_CHECKOUT     both give the same runs on many chips
    python benchmarks/manycore.py board                   a million vertices on 48 chips
    python benchmarks/manycore.py mapping
    python benchmarks/manycore.py arbiters

Each takes two minutes at most, once the kernels are compiled, and exits with 1 on a miss.
"""

import hashlib
import itertools
import json
import os
import resource
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import scipy.sparse

import neurosa
from neurosa.backends import ManyCore

HERE = Path(__file__).parents[1]
LEAST_SPEED_UP, MOST_GIGABYTES, MOST_HOPS = 2, 4, 1 / 5
TURNS, REPEATS = 3, 5


def solve(problem: neurosa.Problem, sweeps: int, **chip: Any) -> neurosa.Result:
    return neurosa.solve(problem, backend=ManyCore(**chip), sweeps=sweeps, seed=1)


def heading(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def graph(kind: str, size: int, degree: int) -> neurosa.MaxCut:
    """Each vertex is joined to degree / 2 others: at random, or its next along each axis."""
    vertices, axes = np.arange(size), range(degree // 2)
    if kind == "random":
        ends = [np.random.default_rng(axis).permutation(size) for axis in axes]
    else:
        grid = vertices.reshape([round(size ** (1 / len(axes)))] * len(axes))
        ends = [np.roll(grid, 1, axis).ravel() for axis in axes]
    edges = np.tile(vertices, len(axes)), np.concatenate(ends)
    matrix = scipy.sparse.csr_array((edges[0] != edges[1], edges), shape=(size, size))
    return neurosa.MaxCut((matrix + matrix.T).astype(float))


def digest(result: neurosa.Result, keys: list[str]) -> str:
    """Of these stats, and of the spikes with their times if they were recorded."""
    parts = [result.stats[key] for key in keys]
    if result.spikes is not None:
        parts += [getattr(result.spikes, name) for name in ("step", "pair", "polarity", "time")]
    return hashlib.sha256(b"".join(np.asarray(x, float).tobytes() for x in parts)).hexdigest()


def chip_stats() -> list[str]:
    return sorted(solve(neurosa.MaxCut(nx.path_graph(2)), 1).stats)


def in_process(checkout: object, *arguments: object) -> Any:
    """What one of the WORKERS returns in a process of its own."""
    command = [sys.executable, __file__, *map(str, arguments)]
    output = subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(checkout)})
    return json.loads(output)


def time_rows(*keys: str) -> dict[str, tuple[float, str]]:
    g1, g15, rows = neurosa.load("G1"), neurosa.load("G15"), {}
    for name, problem, sweeps, chip, arbiter in [
        ("G15 | default", g15, 1000, {}, "sweep"),
        ("G1 | default", g1, 1000, {}, "sweep"),
        ("G1 | `pes=16`", g1, 1000, {"pes": 16}, "sweep"),
        (
            "100,000 vertices, degree 10 | `chips=4`",
            graph("random", 10**5, 10),
            20,
            {"chips": 4},
            "sweep",
        ),
        ("G15, `global` | default", g15, 5, {}, "global"),
    ]:
        settings = {"backend": ManyCore(**chip), "arbiter": arbiter, "seed": 1}
        neurosa.solve(g15, sweeps=1, **settings)  # loads the kernel
        seconds = []
        for _ in range(1 if "chips" in chip else REPEATS):
            began = time.process_time()
            result = neurosa.solve(problem, sweeps=sweeps, **settings)
            seconds.append(time.process_time() - began)
        rows[f"{name} | {sweeps:,}"] = min(seconds), digest(result, list(keys))
    return rows


def speed(other: str) -> bool:
    """Processor seconds for the whole call, the least of several."""
    keys = in_process(other, "chip_stats")
    turns = [[in_process(each, "time_rows", *keys) for each in (HERE, other)] for _ in range(TURNS)]
    heading("Problem", "Chip", "Sweeps", "Seconds", "The other's", "Times as fast")
    ratios = []
    for name in turns[0][0]:
        assert len({side[name][1] for turn in turns for side in turn}) == 1, f"{name} differs"
        ours, theirs = (min(turn[side][name][0] for turn in turns) for side in (0, 1))
        ratios.append(theirs / ours)
        row(name, f"{ours:.3f}", f"{theirs:.3f}", f"{ratios[-1]:.1f}")
    return min(ratios) >= LEAST_SPEED_UP


def cases() -> Iterator[tuple[str, neurosa.Problem, dict[str, Any]]]:
    rng = np.random.default_rng(0)
    rows = [neurosa.Constraint(dict(enumerate(rng.integers(1, 9, 30))), upper=60) for _ in "ab"]
    problems = {
        "cut": graph("random", 300, 8),
        "knapsack": neurosa.BinaryProgram(rng.integers(1, 99, 30), rows, maximize=True),
    }
    chips: list[dict[str, Any]] = [
        {},
        {"chips": 6, "width": 3, "height": 2, "mapping": "random"},
        {"preset": "loihi", "pes": 20},
        {"loss": 0.01, "resync": 3},
        {"multicast": True},
        {"period": 1e-6, "loss": 0.01},
    ]
    arbiters = "sweep", "bernoulli", "random", "core", "global"
    limits = None, neurosa.Hardware(potential_bits=3)
    for name, chip, arbiter, hardware in itertools.product(problems, chips, arbiters, limits):
        settings = {"backend": ManyCore(**chip), "arbiter": arbiter, "hardware": hardware}
        yield (
            f"{name}, {chip}, {arbiter}, saturating: {hardware is not None}",
            problems[name],
            settings,
        )


def digest_cases(*keys: str) -> dict[str, str]:
    return {
        name: digest(neurosa.solve(problem, sweeps=8, seed=1, record=True, **settings), list(keys))
        for name, problem, settings in cases()
    }


def same(other: str) -> bool:
    keys = in_process(other, "chip_stats")
    ours, theirs = (in_process(each, "digest_cases", *keys) for each in (HERE, other))
    differing = [name for name in ours if ours[name] != theirs[name]]
    print(f"{len(differing)} of {len(ours)} runs differ in a spike, a time or a counter.")
    print(*differing, sep="\n")
    return not differing


def fill_board(kind: str, size: str) -> tuple[float, float, float]:
    """Seconds to set up, seconds in all, and the peak gigabytes of the whole process."""
    problem = graph(kind, int(size), 6)
    solve(neurosa.load("G11"), 1)  # loads the kernel
    clock = [time.process_time()]
    solve(problem, 0, chips=48)
    clock.append(time.process_time())
    ours = neurosa.solve(problem, backend=ManyCore(chips=48), sweeps=20, seed=1, record=True)
    clock.append(time.process_time())
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )
    peer = neurosa.solve(problem, backend="numba", sweeps=20, seed=1, record=True)
    for name in ("step", "pair", "polarity"):
        assert np.array_equal(getattr(ours.spikes, name), getattr(peer.spikes, name))
    return clock[1] - clock[0], clock[2] - clock[1], peak / 1e9


def board() -> bool:
    heading("Graph", "Vertices", "Seconds to set up", "Seconds in all", "Peak GB")
    peaks = []
    for kind, size in itertools.product(("random", "lattice"), (50**3, 100**3)):
        set_up, seconds, peak = in_process(HERE, "fill_board", kind, size)
        row(kind, f"{size:,}", f"{set_up:.1f}", f"{seconds:.1f}", f"{peak:.2f}")
        peaks.append(peak)
    return max(peaks) < MOST_GIGABYTES


def mapping() -> bool:
    heading("Mapping", "Packets", "Mean hops", "Packet-hops / random's", "Simulated ms")
    matrix = nx.to_scipy_sparse_array(neurosa.load("G72").graph)
    order = np.random.default_rng(1).permutation(matrix.shape[0])
    problem = neurosa.MaxCut(matrix[order][:, order])
    runs = {m: solve(problem, 100, mapping=m).stats for m in ("random", "contiguous", "locality")}
    shares = {m: stats["packet_hops"] / runs["random"]["packet_hops"] for m, stats in runs.items()}
    for name, stats in runs.items():
        traffic = f"{stats['packets']:,}", f"{stats['mean_hops']:.2f}", f"{shares[name]:.3f}"
        row(f"`{name}`", *traffic, f"{1e3 * stats['simulated_seconds']:.2f}")
    return shares["locality"] <= MOST_HOPS


def arbiters() -> bool:
    heading("Arbiter", "Cut", "Simulated ms", "mJ", "Packets", "The arbiter's share")
    for name in ("sweep", "bernoulli", "random", "core", "global"):
        result = neurosa.solve(
            neurosa.load("G15"), backend="manycore", arbiter=name, sweeps=100, seed=1
        )
        stats = result.stats
        cost = f"{1e3 * stats['simulated_seconds']:.1f}", f"{1e3 * stats['joules']:.1f}"
        share = stats["arbiter_packets"] / stats["packets"]
        row(f"`{name}`", result.value, *cost, f"{stats['packets']:,}", f"{share:.0%}")
    return True


PARTS: dict[str, Any] = {part.__name__: part for part in (speed, same, board, mapping, arbiters)}
WORKERS: dict[str, Any] = {
    worker.__name__: worker for worker in (chip_stats, time_rows, digest_cases, fill_board)
}

if __name__ == "__main__":
    name, *arguments = sys.argv[1:] or [""]
    if name in WORKERS:
        print(json.dumps(WORKERS[name](*arguments)))
    elif name in PARTS and len(arguments) == (name in ("speed", "same")):
        sys.exit(not PARTS[name](*arguments))
    else:
        sys.exit(__doc__)
