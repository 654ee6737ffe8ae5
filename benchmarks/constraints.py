"""The default search on binary programs, formulas and low-autocorrelation sequences.

    python benchmarks/constraints.py SUITE [--only programs generated formulas labs hubo rate]

SUITE is as in suite.py, with the subfolders programs and sat. A run has 5 s, and stops early at a
published value; a target has no other effect on it. The whole takes two to three minutes.
"""

import argparse
import collections
import itertools
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from scipy.optimize import Bounds, LinearConstraint, milp
from suite import by_short_name, instances, load

import neurosa

HELD_OUT = (
    *("cb10.250", "jeu_200_100_1", "SOM-b_10", "scpa1", "p0201", "stein45"),
    *("uf250-03", "s3v90c1100-1", "maxcut-johnson8", "cnf3.150.250", "3r3x_n256"),
)
LABS_OPTIMA = (
    1, 2, 2, 7, 3, 8, 12, 13, 5, 10, 6, 19, 15, 24, 32, 25, 29, 26, 26, 39, 47, 36, 36, 45, 37, 50,
    62, 59,
)  # fmt: skip
"""The least energies of the lengths from 3 to 30, which exhaustive searches have proved."""
SWAP_STARTS = 200
HUBO_SETTINGS = (100, 3, 8), (500, 3, 7), (500, 4, 6), (2000, 2.5, 6), (10_000, 3.5, 6)
"""Sweeps, and the first and last beta."""
HUBO_SECONDS = 2.0
"""For each setting and formula."""
REPEATS = 30
RATE_SWEEPS = 2000


class Case(NamedTuple):
    name: str
    problem: neurosa.Problem
    reference: float
    published: bool = True


def from_suite(suite: Path, folder: str, held_out: bool) -> Iterator[Case]:
    for each in instances(suite, f"{folder}/").values():
        if (name := Path(each.name).name).startswith(HELD_OUT) == held_out:
            yield Case(name, load(each), each.best_known)


def assignment(machines: int, jobs: int, correlated: bool, options: Any) -> Case:
    """Each job goes to one machine, within its capacity. HiGHS has twice our time."""
    random, shape = np.random.default_rng([options.seed, machines, jobs]), (machines, jobs)
    if correlated:
        load = random.integers(1, 101, shape)
        cost = 111 - load + random.integers(-10, 11, shape)
    else:
        load, cost = random.integers(5, 26, shape), random.integers(10, 51, shape)
    once = scipy.sparse.kron(np.ones((1, machines)), scipy.sparse.eye(jobs), format="csr")
    loads = scipy.sparse.block_diag(list(load[:, None]), format="csr")
    capacity = np.floor(0.8 * load.sum(axis=1) / machines)
    rows = [LinearConstraint(once, 1, 1), LinearConstraint(loads, ub=capacity)]
    limit = {"time_limit": 2 * options.seconds}
    found = milp(cost.ravel(), integrality=1, bounds=Bounds(0, 1), constraints=rows, options=limit)
    name = f"{jobs} jobs, {machines} machines{', correlated' * correlated} (HiGHS)"
    return Case(name, neurosa.BinaryProgram(cost.ravel(), rows), round(found.fun), False)


def portfolio(size: int, chosen: int, options: Any) -> Case:
    """Exactly so many assets, for the least risk less return, under a model of eight factors."""
    random = np.random.default_rng([options.seed, size, chosen])
    factors = random.normal(0, 0.5, (size, 8)) + np.eye(8)[0]
    q = factors @ factors.T + np.diag(random.uniform(0.5, 2, size) - random.uniform(0, 4, size))
    least = min(swap_search(q, random.permutation(size) < chosen) for _ in range(SWAP_STARTS))
    problem = neurosa.BinaryProgram(q, LinearConstraint(np.ones(size), chosen, chosen))
    return Case(f"{chosen} of {size} assets (swap search)", problem, least, False)


def swap_search(q: Any, x: Any) -> float:
    """The x'Qx at which the best swap of one asset for another no longer helps."""
    while True:
        field, inside, outside = 2 * q @ x, np.flatnonzero(x), np.flatnonzero(~x)
        change = (q.diagonal() - field)[inside, None] + (q.diagonal() + field)[outside]
        change -= 2 * q[np.ix_(inside, outside)]
        if change.min() > -1e-9:
            return float(x @ q @ x)
        dropped, added = np.unravel_index(change.argmin(), change.shape)
        x[inside[dropped]], x[outside[added]] = False, True


def generated(options: Any) -> Iterator[Case]:
    for shape in (5, 100, False), (20, 200, False), (10, 100, True):
        yield assignment(*shape, options)
    for size, chosen in (100, 10), (500, 50), (1000, 30):
        yield portfolio(size, chosen, options)


def labs() -> Iterator[Case]:
    """The sum of the squared autocorrelations, as products of up to four spins."""
    for length, optimum in enumerate(LABS_OPTIMA, 3):
        terms = collections.Counter(
            tuple(sorted({i, i + lag} ^ {j, j + lag}))
            for lag in range(1, length)
            for i, j in itertools.product(range(length - lag), repeat=2)
        )
        offset = terms.pop(())
        yield Case(str(length), neurosa.Ising({}, dict(terms), offset=offset), optimum)


def solve(case: Case, options: Any, seed: int) -> neurosa.Result:
    target = case.reference if case.published else None
    budget = {"time_limit": options.seconds, "threads": options.threads}
    return neurosa.solve(case.problem, target=target, seed=seed, **budget)


def table(title: str, cases: Iterator[Case], options: Any) -> None:
    print(f"\n| {title} | Reference | Reached | Short by | Feasible | Found after, s |")
    print("|---" * 6 + "|")
    for case in cases:
        result = solve(case, options, options.seed)
        short = (case.reference - result.value) * (1 if case.problem.maximize else -1)
        gap = f"{short / abs(case.reference):z.3%}" if case.reference else f"{short:z.0f}"
        cells = f"{case.reference:.8g}", f"{result.value:.8g}", gap, result.feasible
        print(f"| {case.name}", *cells, f"{result.trace.seconds[-1]:.3f} |", sep=" | ", flush=True)


def spin_terms(path: Path) -> dict[tuple[int, ...], float]:
    """The number of a formula's false clauses, as a polynomial in spins."""
    lines = path.read_text().split("%")[0].splitlines()
    terms: dict[tuple[int, ...], float] = collections.defaultdict(float)
    for line in (line for line in lines if line.strip() and line[0] not in "cp"):
        clause = [int(word) for word in line.split()[:-1]]
        for order in range(len(clause) + 1):
            for some in itertools.combinations(clause, order):
                sign = np.prod([-np.sign(literal) for literal in some])
                terms[tuple(sorted(map(abs, some)))] += sign / 2 ** len(clause)
    return dict(terms)


def hubo_seconds(terms: Any, setting: tuple[int, float, float], options: Any) -> tuple[float, int]:
    """The time that OpenJij samples for, without its set-up, and how many reads succeed."""
    import openjij

    sweeps, first, last = setting
    keywords = {"num_sweeps": sweeps, "beta_min": first, "beta_max": last}
    reads, seconds, solved = max(20_000 // sweeps, 2 * options.threads), 0.0, 0
    while seconds < HUBO_SECONDS * options.seconds / 5:
        # With no seed, since a seed would make every batch the same.
        samples = openjij.SASampler().sample_hubo(
            terms, "SPIN", num_reads=reads, num_threads=options.threads, **keywords
        )
        seconds += samples.info["time"]["sample"]
        solved += int((samples.record.energy < 0.5).sum())
    return seconds, solved


def hubo(options: Any) -> None:
    """Mean times to a solution. OpenJij gets its best setting for each formula, in hindsight."""
    print("\n| Formula | OpenJij, ms | Its solutions | Search, ms | Ratio | Call, ms | Ratio |")
    print("|---" * 7 + "|")
    rows = {}
    for path in sorted((options.suite / "sat").glob("uf250-*.cnf")):
        if path.name.startswith(HELD_OUT) and options.tuned_only:
            continue
        terms, case = spin_terms(path), Case(path.name, neurosa.load(path), 0)
        runs = [hubo_seconds(terms, setting, options) for setting in HUBO_SETTINGS]
        seconds, solved = max(runs, key=lambda run: run[1] / run[0])
        theirs = seconds / max(solved, 1)  # with no solution, a lower bound
        solve(case, options, options.seed)
        began = time.perf_counter()
        results = [solve(case, options, options.seed + k) for k in range(REPEATS)]
        successes = sum(result.value == 0 for result in results)
        call = (time.perf_counter() - began) / successes
        search = sum(result.seconds for result in results) / successes
        rows[path.name] = np.array([solved, theirs, search, call])
    for name, (solved, theirs, *own) in (*rows.items(), ("Together", sum(rows.values()))):
        ours = " | ".join(f"{1e3 * each:.1f} | {theirs / each:.0f}" for each in own)
        print(f"| {name} | {1e3 * theirs:.0f} | {solved:.0f} | {ours} |")


def rate(options: Any) -> None:
    print("\n| Kernel, one core | Lanes, tests a µs | One network | Ratio |")
    print("|---" * 4 + "|")
    stored = by_short_name(options.suite)
    names = "uf250-01", "HG-4SAT-V100-C900-14", "scp41", "cb5.100-00", "jeu_300_50_1"
    for name in (name for name in names if name in stored):
        problem, plain = load(stored[name]), {"merge": False, "threads": 1}
        lanes, one = (
            neurosa.solve(problem, sweeps=RATE_SWEEPS, replicas=count, seed=options.seed, **plain)
            for count in (64, 1)
        )
        fast, slow = (1e-6 * result.updates / result.seconds for result in (lanes, one))
        print(f"| {name} | {fast:.0f} | {slow:.1f} | {fast / slow:.0f} |", flush=True)


def main() -> None:
    parts = ["programs", "generated", "formulas", "labs", "hubo", "rate"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite", type=Path)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--seconds", type=float, default=5.0)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--tuned-only", action="store_true", help="leave out the held-out files")
    options = parser.parse_args()
    for part, folder in ("programs", "programs"), ("formulas", "sat"):
        if part in options.only:
            table(f"Tuned on: {part}", from_suite(options.suite, folder, False), options)
            if not options.tuned_only:
                table(f"Held out: {part}", from_suite(options.suite, folder, True), options)
    if "generated" in options.only:
        table("Generated", generated(options), options)
    if "labs" in options.only:
        results = [(case, solve(case, options, options.seed)) for case in labs()]
        missed = [case.name for case, result in results if result.value != case.reference]
        slowest = max(result.trace.seconds[-1] for _, result in results)
        print(f"\nLABS: optima missed {missed}; the slowest took {slowest:.3f} s")
    if "hubo" in options.only:
        hubo(options)
    if "rate" in options.only:
        rate(options)


if __name__ == "__main__":
    main()
