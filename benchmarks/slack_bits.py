"""The default budget on knapsacks of 20 items, made into QUBOs by `dimod.cqm_to_bqm`.

    python benchmarks/slack_bits.py

The optima come from dynamic programming. It takes about a minute, and exits with 1 if more
than a tenth are missed.
"""

import sys
import time

import dimod
import numpy as np

import neurosa

ITEMS, KNAPSACKS, WANTED = 20, 31, 28


def knapsack(seed: int) -> tuple[dimod.BinaryQuadraticModel, float]:
    values, weights = np.random.default_rng(seed).integers(1, 100, (2, ITEMS)).tolist()
    room, items = sum(weights) // 2, list(dimod.Binaries(range(ITEMS)))
    model = dimod.ConstrainedQuadraticModel()
    model.set_objective(-sum(v * x for v, x in zip(values, items, strict=True)))
    model.add_constraint(sum(w * x for w, x in zip(weights, items, strict=True)) <= room)
    best = np.zeros(room + 1)
    for value, weight in zip(values, weights, strict=True):
        best[weight:] = np.maximum(best[weight:], best[:-weight] + value)
    return dimod.cqm_to_bqm(model)[0], -best[-1]


def main() -> int:
    neurosa.solve(knapsack(0)[0], sweeps=10)
    solved, seconds = 0, []
    for seed in range(KNAPSACKS):
        (model, optimum), began = knapsack(seed), time.perf_counter()
        solved += neurosa.solve(model, seed=1).value == optimum
        seconds.append(time.perf_counter() - began)
    print(f"{solved} of {KNAPSACKS} optimal, in {min(seconds):.2f} to {max(seconds):.2f} s each")
    return int(solved < WANTED)


if __name__ == "__main__":
    sys.exit(main())
