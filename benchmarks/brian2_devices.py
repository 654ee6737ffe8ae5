"""Microseconds for a step of Brian2 on G15: compiled whole, and in another checkout.

    python benchmarks/brian2_devices.py OTHER_CHECKOUT
    python benchmarks/brian2_devices.py --paper [STEPS]

The first records one network on this checkout's two devices and on the other's Brian2 backend,
and takes the processor time from the first epoch on, so that no build counts. It takes about a
minute. The second runs `method="paper"` for its 10^8 steps, compiled and on numba, and compares
all their spikes by a running digest.
"""

import hashlib
import json
import os
import resource
import subprocess
import sys
import time
from pathlib import Path
from unittest import mock

import numpy as np

import neurosa
from neurosa.spikes.recorder import Recorder

G15 = neurosa.load("G15")
COMPILED = "brian2:device=cpp_standalone"
SWEEPS = {
    "brian2": {"sweep": 2000, "random": 20, "global": 10},
    COMPILED: {"sweep": 20_000, "random": 1500, "global": 50},
}
"""Each run takes a second or two."""
TURNS = 2


def microseconds(backend: str, arbiter: str) -> float:
    marks, sweeps = [], SWEEPS[backend][arbiter]
    keywords = {"arbiter": arbiter, "sweeps": sweeps, "seed": 1, "record": True}
    run = neurosa.solve(
        G15,
        backend=backend,
        progress=lambda now: marks.append((time.process_time(), now.sweeps)),
        **keywords,
    )
    if backend == COMPILED and run.spikes != neurosa.solve(G15, **keywords).spikes:
        sys.exit(f"under {arbiter}, the spikes are not numba's")
    seconds, timed = np.subtract(marks[-1], marks[0])
    return 1e6 * seconds / (timed * run.spikes.steps / sweeps)


def measured(checkout: object, backend: str) -> dict[str, float]:
    command = [sys.executable, __file__, "--backend", backend]
    return json.loads(
        subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(checkout)})
    )


def ratios(other: str) -> None:
    here = Path(__file__).parents[1]
    sides = (other, "brian2"), (here, "brian2"), (here, COMPILED)
    turns = [[measured(*side) for side in sides] for _ in range(TURNS)]
    print("| Arbiter | Its µs | `runtime` | `cpp_standalone` | Times as fast as its |")
    print("|---" * 5 + "|")
    for arbiter in SWEEPS[COMPILED]:
        its, runtime, compiled = (min(turn[k][arbiter] for turn in turns) for k in range(3))
        print(
            f"| `{arbiter}` | {its:.0f} | {runtime:.0f} | {compiled:.2f} | {its / compiled:.1f} |"
        )


def digested(backend: str, steps: int | None) -> tuple[int, list[str], float]:
    """The recorder is given no spike: each goes into a digest, so memory stays as it is."""
    columns, count = [hashlib.sha256() for _ in range(3)], 0

    def add(_: Recorder, *spikes: np.ndarray) -> None:
        nonlocal count
        count += len(spikes[0])
        for digest, column in zip(columns, spikes, strict=False):
            digest.update(column.astype(np.int64).tobytes())

    sweeps = None if steps is None else -(-steps // 800)
    with mock.patch.object(Recorder, "add", add):
        run = neurosa.solve(
            G15, method="paper", backend=backend, sweeps=sweeps, seed=1, record=True
        )
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**10
    print(
        f"{backend}: {run.updates:,} steps, {count:,} spikes, cut {run.value}, "
        f"{run.seconds:.1f} s, at most {peak:.0f} MB so far",
        flush=True,
    )
    return count, [digest.hexdigest() for digest in columns], run.value


def paper(steps: int | None = None) -> None:
    numbas, compiled = digested("numba", steps), digested(COMPILED, steps)
    if compiled != numbas or not numbas[0]:
        sys.exit("the spikes differ")
    print("the spikes are identical")


if __name__ == "__main__":
    if sys.argv[1] == "--backend":
        print(json.dumps({each: microseconds(sys.argv[2], each) for each in SWEEPS[COMPILED]}))
    elif sys.argv[1] == "--paper":
        paper(*(int(float(steps)) for steps in sys.argv[2:]))
    else:
        ratios(sys.argv[1])
