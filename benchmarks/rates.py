"""Threshold tests a second on one core, and the mean value, beside another checkout's.

    python benchmarks/rates.py OTHER_CHECKOUT

Both run `merge=False` with their default replicas for the same sweeps, in turns, and the best of
three timings counts. The mean is over the replicas of all three. It takes about two minutes.
"""

import json
import os
import statistics
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import scipy.sparse

import neurosa

GSET = ("G1", "G15", "G22", "G55", "G72")
SWEEPS, SEEDS = 3000, (1, 2, 3)


def problems() -> Iterator[tuple[str, neurosa.Problem]]:
    rng = np.random.default_rng(0)
    yield from ((name, neurosa.load(name)) for name in GSET)
    for name in GSET:
        upper = scipy.sparse.triu(neurosa.load(name)._model.matrix)
        upper.data = rng.normal(size=upper.nnz)
        yield f"{name}, Gaussian", neurosa.MaxCut(upper)
    yield "dense", neurosa.Ising(None, np.triu(rng.choice([-1, 1], (2000, 2000)), 1))
    literals = rng.integers(1, 501, (2100, 3)) * rng.choice([-1, 1], (2100, 3))
    yield "clauses", neurosa.MaxSAT(literals.tolist())
    rows = [
        neurosa.Constraint(dict(enumerate(rng.integers(1, 99, 200))), upper=3000) for _ in "abc"
    ]
    yield "knapsack", neurosa.BinaryProgram(rng.integers(1, 99, 200), rows, maximize=True)


def measure(seed: int) -> None:
    runs = {
        name: neurosa.solve(problem, sweeps=SWEEPS, merge=False, threads=1, seed=seed)
        for name, problem in problems()
    }
    print(
        json.dumps({k: (run.seconds / run.updates, run.values.tolist()) for k, run in runs.items()})
    )


def main(other: str) -> None:
    def measured(checkout: object, seed: int) -> dict[str, tuple[float, list[float]]]:
        command, path = (
            [sys.executable, __file__, "--seed", str(seed)],
            {"PYTHONPATH": str(checkout)},
        )
        return json.loads(subprocess.check_output(command, env=os.environ | path))

    turns = [
        [measured(each, seed) for each in (Path(__file__).parents[1], other)] for seed in SEEDS
    ]
    print(
        "| Problem | Our ns | Its ns | Times as fast | Our mean | Its mean |\n" + "|---" * 6 + "|"
    )
    ratios = {}
    for name in turns[0][0]:
        sides = [[turn[side][name] for turn in turns] for side in (0, 1)]
        ours, theirs = (1e9 * min(seconds for seconds, _ in side) for side in sides)
        values = [np.concatenate([values for _, values in side]) for side in sides]
        means = (f"{each.mean():.1f} ± {each.std() / len(each) ** 0.5:.1f}" for each in values)
        ratios[name] = theirs / ours
        print(f"| {name} | {ours:.3f} | {theirs:.3f} | {ratios[name]:.2f} | {' | '.join(means)} |")
    print(
        f"\nOn Gset, in the geometric mean: {statistics.geometric_mean(map(ratios.get, GSET)):.2f}"
    )


if __name__ == "__main__":
    measure(int(sys.argv[2])) if sys.argv[1] == "--seed" else main(sys.argv[1])
