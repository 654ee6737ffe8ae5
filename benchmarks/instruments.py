"""What probes and hardware limits cost one network on G15, and that other runs pay nothing.

    python benchmarks/instruments.py [FOLDER]

FOLDER holds the source of an earlier release, whose plain runs on each backend are timed in turns
with ours. It takes about half a minute, or two with a folder, once the kernels are compiled.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).parents[1]
TURNS = 3
TIMER = """
import time, neurosa
from neurosa.spikes import Recording
problem = neurosa.load("G15")
def rate():
    began = time.process_time()
    run = neurosa.solve(problem, replicas=1, seed=1, threads=1, {})
    return run.updates / (time.process_time() - began)
print(max(rate() for _ in range(3)))
"""
INSTRUMENTS = {
    "plain": "sweeps=20_000",
    "rounded, mismatched weights": "sweeps=20_000, hardware='weight_bits=4,weight_mismatch=0.05'",
    "saturating potentials": "sweeps=20_000, hardware='potential_bits=7'",
    "two probes": "sweeps=20_000, record=Recording(probe=[1, 2])",
}
PLAIN = {
    "numba": "sweeps=20_000",
    "manycore": "sweeps=3000, backend='manycore'",
    "brian2": "sweeps=2000, backend='brian2'",
    "brian2, global arbiter": "sweeps=20, backend='brian2', arbiter='global'",
}


def rate(source: Path, keywords: str) -> float:
    """Tests per second of the processor, in a process of its own."""
    environment = os.environ | {"PYTHONPATH": str(source.resolve())}
    command = [sys.executable, "-c", TIMER.format(keywords)]
    return float(subprocess.check_output(command, env=environment, cwd=tempfile.gettempdir()))


def best_rates(*cases: tuple[Path, str]) -> list[float]:
    turns = [[rate(*case) for case in cases] for _ in range(TURNS)]
    return list(map(max, zip(*turns, strict=True)))


def main(earlier: str | None = None) -> None:
    best = best_rates(*((HERE, keywords) for keywords in INSTRUMENTS.values()))
    print("| Run | Million tests a second | Ratio to the first |\n|---|---|---|")
    for name, found in zip(INSTRUMENTS, best, strict=True):
        print(f"| {name} | {found / 1e6:.0f} | {found / best[0]:.2f} |")
    if earlier is not None:
        print("\n| Plain run | Our rate / the earlier release's |\n|---|---|")
        for name, keywords in PLAIN.items():
            ours, theirs = best_rates((HERE, keywords), (Path(earlier), keywords))
            print(f"| {name} | {ours / theirs:.2f} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
