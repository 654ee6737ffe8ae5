"""Peak memory of a recording that goes straight to disk, and a window's load against the whole's.

    python benchmarks/recording.py [MILLIONS_OF_SPIKES [.nwb|.csv]]

By default it writes 200 million spikes as NWB, which needs 7 GB in the temporary folder, and 10 GB
of memory to load them all. Each job is a process of its own. Its seconds are processor time.
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import neurosa
from neurosa.spikes import Recording
from neurosa.spikes.export import format_of

HOT = {"annealer": "constant:T=20", "seed": 1, "threads": 1}
"""So hot that most tests end in a spike."""
WINDOW = 0.01
"""The share of the steps that the window has. It lies in the middle of the run."""


def record(path: Path, spikes: float) -> tuple[float, int, int]:
    trial = neurosa.solve("G11", sweeps=100, record=True, **HOT).spikes
    sweeps, began = int(100 * spikes / len(trial) * 1.002), time.process_time()
    result = neurosa.solve("G11", sweeps=sweeps, record=Recording(path=path), **HOT)
    return began, result.stats["recording"]["spikes"], sweeps * trial.steps // 100


def load(path: Path, steps: tuple[int, int] | None) -> tuple[float, int, int]:
    began = time.process_time()
    return began, len(neurosa.SpikeTrain.load(path, steps=steps)), 0


def measured(job: Any, path: Path, argument: Any) -> tuple[float, int, int, int]:
    format_of(path, "read")  # the imports are not timed
    began, spikes, steps = job(path, argument)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return (
        time.process_time() - began,
        peak * (1 if sys.platform == "darwin" else 1024),
        spikes,
        steps,
    )


def report(name: str, *job: Any) -> tuple[float, int]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        seconds, peak, spikes, steps = pool.submit(measured, *job).result()
    print(f"{name:<12} {spikes:>12,} spikes {seconds:8.2f} s {peak / 1e6:8,.0f} MB", flush=True)
    return seconds, steps


def main(millions: str = "200", suffix: str = ".nwb") -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"spikes{suffix}"
        _, steps = report("record", record, path, float(millions) * 1e6)
        window, _ = report("load window", load, path, (steps // 2, int(steps * (0.5 + WINDOW))))
        whole, _ = report("load whole", load, path, None)
        size = path.stat().st_size / 1e6
        print(f"{WINDOW:.0%} of the {size:,.0f} MB loads in {window / whole:.1%} of the time")


if __name__ == "__main__":
    main(*sys.argv[1:])
