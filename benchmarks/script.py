"""The exported scripts with their defaults, run where neurosa cannot be imported.

    python benchmarks/script.py [brian2]
    python benchmarks/script.py nest [PYTHON]

PYTHON runs the scripts, and needs only NEST and NumPy; by default it is this one. Each part takes
about two minutes, and exits with 1 on a miss. That for Brian2 needs a C++ compiler.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import networkx as nx
import numpy as np
import scipy.optimize

import neurosa

LEAST_SHARE, MOST_SECONDS = 0.99, 75
WITHOUT_NEUROSA = """
import runpy, sys
sys.modules["neurosa"] = None
runpy.run_path(sys.argv[1], run_name="__main__")
"""


def run(
    problem: neurosa.Problem, python: str, device: str = "runtime", **keywords: str
) -> tuple[float, float]:
    """The value that the script prints, and its seconds."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "network.py")
        neurosa.export(problem, file, seed=1, **keywords)
        file.write_text(file.read_text().replace('DEVICE = "runtime"', f'DEVICE = "{device}"'))
        began = time.perf_counter()
        command = [Path(python).absolute(), "-c", WITHOUT_NEUROSA, file]
        printed = subprocess.check_output(command, cwd=folder)
        return float(printed.splitlines()[-1]), time.perf_counter() - began


def weighted_set() -> tuple[neurosa.Problem, float]:
    """A random graph with weights from 1 to 100, and its optimum, which HiGHS proves."""
    graph = nx.gnm_random_graph(400, 1000, seed=1)
    weights = np.random.default_rng(1).integers(1, 101, len(graph))
    edges = scipy.optimize.LinearConstraint(nx.incidence_matrix(graph).T, ub=1)
    exact = scipy.optimize.milp(
        -weights, constraints=edges, integrality=1, bounds=(0, 1), options={"mip_rel_gap": 0}
    )
    return neurosa.IndependentSet(graph, weights=weights), round(-exact.fun)


def show(name: str, best: float, value: float, seconds: float) -> bool:
    """Print a row, and say whether it meets the aim."""
    print(f"| {name} | {value:.0f} | {best:.0f} | {1 - value / best:.2%} | {seconds:.0f} |")
    return value >= LEAST_SHARE * best and seconds <= MOST_SECONDS


def brian2() -> bool:
    g15 = neurosa.load("G15")
    holds = [
        show(
            f"{arbiter}, {device}",
            g15.best_known,
            *run(g15, sys.executable, device, arbiter=arbiter),
        )
        for arbiter in ("sweep", "global")
        for device in ("runtime", "cpp_standalone")
    ]
    return holds[0]


def nest(python: str = sys.executable) -> bool:
    g15 = neurosa.load("G15")
    cases = {"G15": (g15, g15.best_known), "weighted set": weighted_set()}
    holds = [
        show(name, best, *run(each, python, to="nest")) for name, (each, best) in cases.items()
    ]
    return all(holds)


if __name__ == "__main__":
    target, *rest = sys.argv[1:] or ["brian2"]
    print("| Script | Value | Best known | Short by | Seconds |\n|---|---|---|---|---|")
    sys.exit(not {"brian2": brian2, "nest": nest}[target](*rest))
