"""Whether time limits are used and kept, and whether more time or the default search ever loses.

    python benchmarks/limits.py SUITE [NAME ...]

Every instance in SUITE's index.csv runs on one core with each limit, and with `merge=False` at two
of them; "!" marks an infeasible one. A run that exact reductions solve may end early, not late.
Two instances run at once. It takes about ten minutes, and exits with 1 on a miss.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import combinations

import neurosa
from neurosa.bench.suites import Instance, open_suite

LIMITS = 0.3, 1, 2, 5
PLAIN_LIMITS = 0.3, 1
USED = 0.85, 1.1
CLEARLY = 0.01
"""A value is clearly worse if it is behind by this share, and by more than one."""


def measure(instance: Instance) -> tuple[list[float], list[str], str]:
    """The share of each limit that was used, the misses, and a row for the table."""
    direction = {"maximize": instance.maximize} if instance.kind == "qubo" else {}
    problem = neurosa.load(instance.source, problem=instance.kind, **direction)

    def run(limit: float, **way: bool) -> neurosa.Result:
        return neurosa.solve(problem, time_limit=limit, threads=1, seed=1, **way)

    def is_behind(one: neurosa.Result, other: neurosa.Result) -> bool:
        if not (one.feasible and other.feasible):
            return other.feasible
        gap = (other.value - one.value) * (1 if problem.maximize else -1)
        return gap > max(CLEARLY * abs(other.value), 1)

    runs = {limit: run(limit) for limit in LIMITS}
    plain = {limit: run(limit, merge=False) for limit in PLAIN_LIMITS}
    used = {
        limit: result.seconds / limit
        for limit, result in runs.items()
        if result.stats.get("reduced_to") != 0 or result.seconds > limit
    }
    misses = [
        f"used {share:.0%} of {limit} s in {runs[limit].settings['sweeps']} sweeps"
        for limit, share in used.items()
        if not USED[0] <= share <= USED[1]
    ]
    for short, long in combinations(LIMITS, 2):
        misses += [f"{long} s is behind {short} s"] * is_behind(runs[long], runs[short])
    for limit, result in plain.items():
        misses += [f"behind merge=False at {limit} s"] * is_behind(runs[limit], result)
    values = [f"{r.value:.10g}{'' if r.feasible else '!'}" for r in runs.values()]
    values += [f"{r.value:.10g}{'' if r.feasible else '!'}" for r in plain.values()]
    shares = " ".join(f"{share:.0%}" for share in used.values())
    return (
        list(used.values()),
        misses,
        f"| {instance.name} | {shares} | {' '.join(values)} | {'; '.join(misses)} |",
    )


def main(folder: str, *names: str) -> int:
    listed = open_suite(folder).instances.values()
    instances = [each for each in listed if not names or any(name in each.name for name in names)]
    print("| Instance | Used | Values, then plain ones | Misses |\n|---|---|---|---|")
    shares, missed = [], 0
    with ProcessPoolExecutor(2) as pool:
        for used, misses, row in pool.map(measure, instances):
            print(row, flush=True)
            shares, missed = shares + used, missed + bool(misses)
    within = sum(USED[0] <= share <= USED[1] for share in shares)
    span = f" ({min(shares):.0%} to {max(shares):.0%})" if shares else ""
    print(f"\n{within} of {len(shares)} runs used 85 to 110%{span}")
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
