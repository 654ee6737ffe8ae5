"""Studies on vector lanes: their speed, how they agree with one network, and what lanes share.

    python benchmarks/instruments.py [FOLDER]

FOLDER holds the source of an earlier release, which is timed in turns with ours. All runs are on
G15. It takes about a minute and a half once the kernels are compiled.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import neurosa

HERE = Path(__file__).parents[1]
BLOCK = 64
TIMER = """
import json, sys, time, neurosa
problem, keywords = neurosa.load("G15"), json.loads(sys.argv[1])
def nanoseconds(sweeps):
    began = time.process_time()
    neurosa.solve(problem, replicas=256, merge=False, sweeps=sweeps, seed=1, threads=1, **keywords)
    return 1e9 * (time.process_time() - began) / (256 * sweeps * 800)
nanoseconds(1)
times = [nanoseconds(500)]
while sum(times) < 5:
    times.append(nanoseconds(500))
print(min(times))
"""
STUDIES: dict[str, dict[str, Any]] = {
    'precision="e4m3"': {"annealer": "fowler-nordheim:precision=e4m3"},
    'noise="gaussian"': {"annealer": "fowler-nordheim:noise=gaussian"},
    "weight_bits=4": {"hardware": "weight_bits=4"},
    'arbiter="random"': {"arbiter": "random"},
    "weight_mismatch=0.05": {"hardware": "weight_mismatch=0.05"},
}
CHECKED: dict[str, dict[str, Any]] = {
    "sweep, Gaussian noise": STUDIES['noise="gaussian"'],
    "the paper's network": {"method": "paper"},
}
CHECKED_SWEEPS, CHECKED_BLOCKS, SINGLE_RUNS = 250, 400, 50
FEW = 15
"""So many replicas run one by one on the event loop."""


def nanoseconds(source: Path, keywords: dict[str, Any]) -> float:
    """For a pair's turn in one of 256 plain replicas, in a process of its own."""
    environment = os.environ | {"PYTHONPATH": str(source.resolve())}
    command = [sys.executable, "-c", TIMER, json.dumps(keywords)]
    return float(subprocess.check_output(command, env=environment, cwd=tempfile.gettempdir()))


def speeds(earlier: str | None) -> None:
    print("| Study | Nanoseconds a turn | Earlier release | Times as fast |\n|---|---|---|---|")
    for name, keywords in STUDIES.items():
        ours = nanoseconds(HERE, keywords)
        theirs = nanoseconds(Path(earlier), keywords) if earlier else np.nan
        print(f"| {name} | {ours:.2f} | {theirs:.1f} | {theirs / ours:.0f} |", flush=True)


def mean(values: Any) -> str:
    return f"{np.mean(values):.2f} ± {np.std(values, ddof=1) / len(values) ** 0.5:.2f}"


def agreement() -> None:
    """The correlation is that of the values of two lanes of one block."""
    problem = neurosa.load("G15")
    print("\n| Network | Mean on lanes | Mean on the event loop | Correlation |\n|---|---|---|---|")
    for name, keywords in CHECKED.items():
        run = {"merge": False, "sweeps": CHECKED_SWEEPS, "threads": 1, **keywords}
        lanes = neurosa.solve(problem, replicas=BLOCK * CHECKED_BLOCKS, seed=0, **run).values
        single = [neurosa.solve(problem, replicas=FEW, seed=k, **run) for k in range(SINGLE_RUNS)]
        means = lanes.reshape(-1, BLOCK).mean(axis=1)
        inflation = BLOCK * means.var(ddof=1) / lanes.var(ddof=1)
        error = inflation * (2 / CHECKED_BLOCKS) ** 0.5
        correlation = f"{(inflation - 1) / (BLOCK - 1):.4f} ± {error / (BLOCK - 1):.4f}"
        loop = np.concatenate([result.values for result in single])
        print(f"| {name} | {mean(means)} | {mean(loop)} | {correlation} |", flush=True)


if __name__ == "__main__":
    speeds(sys.argv[1] if len(sys.argv) > 1 else None)
    agreement()
