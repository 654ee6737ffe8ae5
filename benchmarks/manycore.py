"""The emulator's speed, and what mappings, arbiters, short periods and lost packets do.

    python benchmarks/manycore.py [speed] [mapping] [arbiters] [period] [loss]

With no argument it runs all parts. Only `speed` depends on the host. Exits with 1 on a miss.
"""

import sys
from typing import Any

import networkx as nx
import numpy as np

import neurosa
from neurosa.backends import ManyCore

LEAST_EVENTS_A_SECOND, MOST_SECONDS, MOST_HOPS = 5e6, 10, 1 / 5
SEEDS = range(5)
SWEEPS = 1000


def solve(problem: neurosa.Problem, sweeps: int, seed: int = 1, **chip: Any) -> neurosa.Result:
    return neurosa.solve(problem, backend=ManyCore(**chip), sweeps=sweeps, seed=seed)


def heading(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def speed() -> bool:
    heading("Problem", "Chip", "Sweeps", "Seconds", "Million events a second", "Time / numba's")
    g1, g15 = neurosa.load("G1"), neurosa.load("G15")
    large = neurosa.MaxCut(nx.random_regular_graph(10, 100_000, seed=1))
    holds = True
    for name, problem, sweeps, chip in [
        ("G15", g15, SWEEPS, {}),
        ("G1", g1, SWEEPS, {}),
        ("G1", g1, SWEEPS, {"pes": 16}),
        ("100,000 vertices, degree 10", large, 20, {"chips": 4}),
    ]:
        repeats = 1 if problem is large else 3
        ours = min((solve(problem, sweeps, **chip) for _ in range(repeats)), key=seconds)
        peer = neurosa.solve(problem, replicas=1, sweeps=sweeps, seed=1)
        assert ours.value == peer.value
        rate = ours.stats["synaptic_events"] / ours.seconds
        if problem is not large:  # that one only has to run
            holds &= rate >= LEAST_EVENTS_A_SECOND and ours.seconds < MOST_SECONDS
        settings = ", ".join(f"`{key}={value}`" for key, value in chip.items()) or "default"
        figures = f"{ours.seconds:.2f}", f"{rate / 1e6:.1f}", f"{ours.seconds / peer.seconds:.0f}"
        row(name, settings, f"{sweeps:,}", *figures)
    return holds


def seconds(result: neurosa.Result) -> float:
    return result.seconds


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


def means(problem: neurosa.Problem, sweeps: int, **chip: Any) -> tuple[str, str, str]:
    """Over the seeds: the cut, the share of stale decisions, and the simulated milliseconds."""
    runs = [solve(problem, sweeps, seed, **chip) for seed in SEEDS]
    stale = np.mean([run.stats["stale_decisions"] / run.updates for run in runs])
    time = np.mean([run.stats["simulated_seconds"] for run in runs])
    shown = f"{stale:.1%}" if stale >= 5e-4 else "< 0.1%" if stale else "0"
    return f"{np.mean([run.value for run in runs]):.0f}", shown, f"{1e3 * time:.1f}"


def period() -> bool:
    heading("Period", "G55 cut", "Stale", "Simulated ms", "G15 cut", "Stale", "Simulated ms")
    g55, g15 = neurosa.load("G55"), neurosa.load("G15")
    for label, chip in [
        ("waiting", {}),
        *((f"{us:g} µs", {"period": us * 1e-6}) for us in (10, 5, 4, 3, 2.5, 2, 1, 0.1)),
        ("0.1 µs, `backlog=3e-6`", {"period": 1e-7, "backlog": 3e-6}),
    ]:
        row(label, *means(g55, 300, **chip), *means(g15, SWEEPS, **chip))
    return True


def loss() -> bool:
    heading("Loss", "Cut", "Stale", "Cut, `resync=100`", "Cut, `resync=10`", "Cut, `resync=1`")
    problem, intervals = neurosa.load("G15"), (None, 100, 10, 1)
    for rate in (0, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1):
        runs = [means(problem, SWEEPS, loss=rate, resync=every) for every in intervals]
        row(f"{rate:g}", *runs[0][:2], *(cut for cut, _, _ in runs[1:]))
        if not rate:
            times = [time for _, _, time in runs]
    row("Simulated ms at no loss", times[0], "", *times[1:])
    return True


PARTS = {part.__name__: part for part in (speed, mapping, arbiters, period, loss)}

if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(PARTS):
        sys.exit(__doc__)
    held = [PARTS[name]() for name in sys.argv[1:] or PARTS]
    sys.exit(not all(held))
