"""Dense problems with default settings on one core, beside a trial kernel if its file is given.

    python benchmarks/dense.py SUITE [--probe FILE] [--seconds 2] [--seed 1] [--tuning-only]

SUITE is as in suite.py, with the subfolders maxcut and qubo. The probe's file defines
`anneal(rows, bias, temperatures, depths, seed)`. It takes about a minute.
"""

import argparse
import resource
import runpy
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from suite import by_short_name, load

import neurosa
from neurosa.model.dense import DenseModel

TUNED_ON = ("K2000", "p3000.1", "p7000.1", "wishart_n256", "QPLIB_5721", "ms_05", "bqp1000")
HELD_OUT = ("p5000.1", "ms_06")
PROBE_SWEEPS = 1000
PROBE_COOLING = 0.4, 0.03
"""As shares of the root mean square field."""

Case = tuple[str, neurosa.Problem, float | None]


def from_suite(suite: Path, names: tuple[str, ...]) -> Iterator[Case]:
    stored = by_short_name(suite)
    for name in names:
        for each in (each for short, each in stored.items() if short.startswith(name)):
            yield name, load(each), each.best_known


def generated() -> Iterator[Case]:
    random = np.random.default_rng(2025)
    signs = np.triu(random.choice(np.int8([-1, 1]), (3000, 3000)), 1)
    yield "complete, ±1, 3,000", neurosa.MaxCut(signs), None
    upper = np.triu(random.integers(-100, 101, (6000, 6000), np.int8))
    upper *= random.integers(0, 10, upper.shape, np.int8) < 8
    yield "QUBO, 80% full, 6,000", neurosa.QUBO(upper + np.triu(upper, 1).T, maximize=True), None
    gaussian = np.triu(np.rint(1000 * random.normal(size=(1500, 1500))), 1)
    yield "complete, Gaussian, 1,500", neurosa.MaxCut(gaussian), None


def run_probe(anneal: Callable[..., Any], problem: Any, seconds: float, seed: int) -> float | None:
    """Its best value from restarts within the time, or None if the weights do not suit it."""
    model = DenseModel.of_model(problem._model)
    heaviest = 2 * np.abs(model.couplings).max().item()
    if model.couplings.dtype.kind != "i" or heaviest >= 2**15:
        return None
    sign = 1 if model.scale > 0 else -1
    rows = 2 * sign * model.couplings.astype(np.int8 if heaviest < 2**7 else np.int16)
    bias = np.rint(model.bias / abs(model.scale)).astype(np.int32)
    field = np.sqrt((model.couplings[:200].astype(float) ** 2).sum(axis=1).mean())
    temperatures = field * np.linspace(*PROBE_COOLING, PROBE_SWEEPS)
    depths = np.log(np.random.default_rng(seed).random(1 << 16))
    anneal(rows, bias, temperatures[:1], depths, 0)
    states, end = [], time.perf_counter() + seconds
    while time.perf_counter() < end:  # the last restart may overrun, in the probe's favour
        states.append(anneal(rows, bias, temperatures, depths, 1000 * seed + len(states)))
    return problem._value(min(states, key=model.energy))


def table(title: str, cases: Iterator[Case], options: argparse.Namespace) -> None:
    anneal = runpy.run_path(options.probe)["anneal"] if options.probe else None
    print(f"\n| {title} | Best known | Ours | Short by | Seconds | Probe | Ours ahead by |")
    print("|---" * 7 + "|")
    for name, problem, known in cases:
        result = neurosa.solve(problem, time_limit=options.seconds, threads=1, seed=options.seed)
        theirs = anneal and run_probe(anneal, problem, options.seconds, options.seed)
        sign, cells = 1 if problem.maximize else -1, [name, "", f"{result.value:,.0f}", ""]
        if known is not None:
            short = sign * (known - result.value) + 0.0
            cells[1::2] = f"{known:,.0f}", f"{short:,.0f} ({short / abs(known):.3%})"
        cells.append(f"{result.seconds:.2f}")
        if theirs is not None:
            cells += [f"{theirs:,.0f}", f"{sign * (result.value - theirs):,.0f}"]
        print("|", " | ".join([*cells, "", ""][:7]), "|", flush=True)


def overhead(path: str) -> None:
    """Everything but the search, from the array to the result. The kernels are compiled already."""
    matrix = np.load(path)
    small = neurosa.QUBO(matrix[:1000, :1000], maximize=True)
    assert neurosa.solve(small, time_limit=0.01, threads=1).problem._model.digest
    began = time.perf_counter()
    problem = neurosa.QUBO(matrix, maximize=True)
    result = neurosa.solve(problem, time_limit=0.5, threads=1, seed=1)
    solved = time.perf_counter()
    assert problem._model.digest
    print(
        f"\n{Path(path).stem} from {matrix.dtype}: {solved - began - result.seconds:.2f} s outside "
        f"the search, and {time.perf_counter() - solved:.2f} s for a checkpoint's digest; peak "
        f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite", type=Path)
    parser.add_argument("--probe")
    parser.add_argument("--seconds", type=float, default=2.0)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--tuning-only", action="store_true")
    parser.add_argument("--overhead", action="store_true", help="measure that alone")
    options = parser.parse_args()
    largest = options.suite / "qubo" / "p7000.1.npy"
    if options.overhead:
        overhead(str(largest))
        sys.exit()
    # First, since a process inherits its parent's peak memory.
    if largest.exists():
        subprocess.run([sys.executable, __file__, options.suite, "--overhead"], check=True)
    table("Tuned on", from_suite(options.suite, TUNED_ON), options)
    if not options.tuning_only:
        table("Held out", from_suite(options.suite, HELD_OUT), options)
        table("Held out, generated", generated(), options)
