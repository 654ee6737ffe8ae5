"""The comparison solvers on Gset: the cost of a step, and the cuts that they reach.

python benchmarks/baselines.py speed
python benchmarks/baselines.py cuts [METHOD ...]
"""

import sys
import timeit

import networkx
import numpy as np

import neurosa

GRAPHS = ("G1", "G11", "G14", "G22")
BUDGETS = {
    "hopfield": 500,
    "stochastic": 500,
    "self-feedback": 500,
    "weight-annealing": 500,
    "chaotic": 1230,
    "nmfa": 1000,
    "simcim": 1000,
    "cac": 5000,
}
RUNS = 16
MOST_PRODUCTS = 3
"""What a step of CAC may cost, in SciPy's products."""


def speed() -> None:
    problem, steps = neurosa.load("G22"), 5000
    matrix = networkx.to_scipy_sparse_array(problem.graph, dtype=np.float64)
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
    x = np.random.default_rng(0).normal(size=matrix.shape[0])
    product = min(timeit.repeat(lambda: matrix @ x, number=2000, repeat=5)) / 2000
    print(f"SciPy's product on G22: {product * 1e6:.1f} us")
    ratios = {}
    for method in ("cac", "cac:fixed_point=true", "nmfa", "simcim", "chaotic"):
        runs = (neurosa.solve(problem, method=method, sweeps=steps, seed=s) for s in range(3))
        step = min(result.seconds for result in runs) / steps
        ratios[method] = step / product
        print(f"{method:22} {step * 1e6:6.1f} us  {ratios[method]:.2f} products")
    if ratios["cac"] > MOST_PRODUCTS:
        sys.exit(f"a step of cac costs more than {MOST_PRODUCTS} products")


def cuts(methods: list[str]) -> None:
    """Best / mean cut (runs at the best known). A run that gets there stops, to save time."""
    for method in methods or BUDGETS:
        sweeps = BUDGETS[method.partition(":")[0]]
        print(f"| `{method}` | {sweeps:,} |", end="")
        for problem in map(neurosa.load, GRAPHS):
            keywords = {"method": method, "sweeps": sweeps, "target": problem.best_known}
            found = np.array(
                [neurosa.solve(problem, seed=seed, **keywords).value for seed in range(RUNS)]
            )
            hits = (found >= problem.best_known).sum()
            print(f" {found.max()} / {found.mean():.1f} ({hits}) |", end="", flush=True)
        print()


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["speed"]:
            speed()
        case ["cuts", *chosen]:
            cuts(chosen)
        case _:
            sys.exit(__doc__)
