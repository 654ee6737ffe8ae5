"""The time to the best-known cut of G1 to G54 on one core, beside simulated bifurcation's.

    python benchmarks/time_to_best.py OURS.json [OTHER.json]

A call has a limit of 3 s and stops at the best-known cut. Its time includes the set-up, and its
seeds count from 1. A graph gets calls until ten reach the cut or 12 s have passed; the mean is all
their time over the number that did. The means are saved in the first file. With a second, saved in
the same way by another release, it prints the ratio. It takes about four minutes.

The published times are those in which Toshiba's discrete simulated bifurcation reaches the cut with
99% probability, on an FPGA or a GPU, as the repository Fanerst/FEM quotes them. If chances come
evenly in time, that is log(100) times a mean.
"""

import json
import math
import statistics
import sys
import time
from pathlib import Path

import neurosa

LIMIT, HITS, SECONDS = 3, 10, 12
BEYOND_REACH = ("G35", "G36", "G37")
# fmt: off
PUBLISHED = (
    0.0333, 0.239, 0.0462, 0.0344, 0.0586, 0.0063, 0.00685, 0.0119, 0.036, 0.0477,
    0.00349, 0.00516, 0.0119, 71.633, 0.34, 0.347, 1.631, 0.375, 0.0178, 0.00902,
    0.26, 0.429, 0.089, 0.459, 2.279, 0.476, 0.0499, 0.0872, 0.221, 0.439,
    1.201, 3.622, 57.766, 2.057, 8319, 62646.6, 27343.5, 98.519, 56.013, 24.131,
    10.585, 550, 0.00586, 0.0065, 0.0434, 0.016, 0.0448, 0.000824, 0.000784, 0.00263,
    12.209, 6.937, 93.899, 2307.24,
)
# fmt: on


def mean_time(name: str) -> tuple[float, int]:
    """With no call that reached the cut, the time spent stands for the mean, which is longer."""
    seconds, hits, seed = 0.0, 0, 0
    while hits < HITS and seconds < SECONDS:
        problem, seed = neurosa.load(name), seed + 1
        began = time.perf_counter()
        call = {"time_limit": LIMIT, "target": problem.best_known, "threads": 1, "seed": seed}
        hits += neurosa.solve(problem, **call).value >= problem.best_known
        seconds += time.perf_counter() - began
    return seconds / max(hits, 1), hits


def main(ours: str, other: str | None = None) -> None:
    for name in ("G1", "G11", "G14", "G22", "G48"):  # so that every kernel is compiled and loaded
        neurosa.solve(neurosa.load(name), time_limit=LIMIT / 4, threads=1)
    means, behind = {}, []
    print("| Graph | Mean | Reached | Ours at 99% | Published |\n|---|---|---|---|---|")
    for number, published in enumerate(PUBLISHED, 1):
        if (name := f"G{number}") not in BEYOND_REACH:
            means[name], hits = mean_time(name)
            behind.append((sure := math.log(100) * means[name]) / published)
            print(f"| {name} | {means[name]:.3g} | {hits} | {sure:.3g} | {published} |", flush=True)
    Path(ours).write_text(json.dumps(means))
    print(f"\nAhead on {sum(ratio < 1 for ratio in behind)} of {len(behind)}")
    print(
        f"Over the published times, in the geometric mean: {statistics.geometric_mean(behind):.2f}"
    )
    if other is not None:
        theirs = json.loads(Path(other).read_text())
        ratio = statistics.geometric_mean(means[name] / theirs[name] for name in means)
        print(f"Over those in {other}: {ratio:.2f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
