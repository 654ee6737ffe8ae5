"""Time and memory at both ends of the range of sizes, beside dwave-samplers.

Each large case runs in a process of its own, so that its peak memory is its own.
"""

import resource
import subprocess
import sys
import time
from collections.abc import Callable

import numpy as np
import scipy.sparse

import neurosa
from neurosa.bench.peers import dwave


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def median_milliseconds(work: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return 1e3 * float(np.median(times))


def large(kind: str, size: int) -> None:
    """A random graph with three edges to a vertex."""
    build = neurosa.IndependentSet if kind == "mis" else neurosa.MaxCut
    neurosa.solve(build(1 - np.eye(3)), sweeps=1000)
    idle = peak_megabytes()
    ends = np.random.default_rng(0).integers(0, size, (2, 3 * size), np.int32)
    ends = np.sort(ends[:, ends[0] != ends[1]], axis=0)
    graph = scipy.sparse.csr_array((np.ones(ends.shape[1], bool), ends), (size, size))
    began = time.perf_counter()
    problem = build(graph)
    if kind == "dwave":
        found = dwave(problem._model)(np.geomspace(0.3, 3, 100), 1, 1, 1)
        value, search, sweeps = problem._value(found.states[0]), found.seconds, 100
    else:
        result = neurosa.solve(problem, seed=1)
        value, search, sweeps = result.value, result.seconds, result.settings["sweeps"]
    print(
        f"{kind} {size:,}: {value} after {sweeps} sweeps in {search:.1f} s; all else "
        f"{time.perf_counter() - began - search:.2f} s; peak {peak_megabytes():.0f} MB, "
        f"{peak_megabytes() - idle:.0f} above idle"
    )


def small() -> None:
    from dwave.samplers import SimulatedAnnealingSampler

    q, g22 = np.random.default_rng(0).normal(size=(20, 20)), neurosa.load("G22")
    by_pair = {(a, b): q[a, b] for a in range(20) for b in range(20)}
    ours = median_milliseconds(lambda: neurosa.solve(neurosa.QUBO(q)), 31)
    theirs = median_milliseconds(
        lambda: SimulatedAnnealingSampler().sample_qubo(by_pair, num_reads=128), 5
    )
    print(f"20-variable QUBO: {ours:.1f} ms; dwave-samplers with as many reads {theirs:.1f} ms")
    limited = median_milliseconds(lambda: neurosa.solve(g22, time_limit=0.05), 21)
    print(f"time_limit=0.05 on G22 returns after {limited:.1f} ms")
    for arguments in (["--help"], ["solve", "G15", "--seed", "1"]):
        command = [sys.executable, "-m", "neurosa", *arguments]
        taken = median_milliseconds(lambda command=command: subprocess.check_output(command), 3)
        print(f"neurosa {' '.join(arguments)}: {taken:.0f} ms")


if __name__ == "__main__":
    if sys.argv[1:] == ["small"]:
        small()
    elif sys.argv[1:]:
        large(sys.argv[1], int(sys.argv[2]))
    else:
        sizes = ("100000", "1000000")
        cases = [[kind, size] for kind in ("maxcut", "mis", "dwave") for size in sizes]
        for case in (["small"], *cases):
            subprocess.run([sys.executable, __file__, *case], check=True)
