"""Whether the default search is ever worse than a plain run, and whether it keeps its time limit.

    python benchmarks/default.py SUITE [--half 1] [--alone] [--save FILE] [--against FILE]

Every instance in SUITE (see suite.py) gets five runs of 1 s on one core, with seeds 1 to 5. So do
`merge=False` and `replicas=1`, for as long as they could still prove clearly better. A run stops
at the best-known value, unless --to-the-end is given.

One side is *clearly worse* if it loses at least 23 of the 25 pairs of runs, a tie counting half,
and its mean is behind by more than 0.05%. Equal searches do that by chance once in 60 times.

To compare with another release or time limit, run that with --alone and --save, and this with
--against. Two processes, with --half 1 and --half 2, take about five minutes. It exits with 1 if
the default is clearly worse anywhere, or if a run that went to the end missed its limit.
"""

import argparse
import itertools
import json
import math
import sys
from collections import defaultdict
from pathlib import Path
from statistics import fmean
from typing import Any

import suite

import neurosa
from neurosa.bench.suites import Instance, Suite, pick

SEEDS = range(1, 6)
MOST_PAIRS_NOT_LOST = 2
LEAST_GAP = 0.0005
USED = 0.85, 1.1
RIVALS: dict[str, dict[str, Any]] = {"merge=False": {"merge": False}, "replicas=1": {"replicas": 1}}

Costs = list[float]
"""Values, negated where they are to be maximised. That of an infeasible answer is infinite."""


def pairs_not_lost(ours: Costs, theirs: Costs) -> float:
    return sum((a < b) + (a == b) / 2 for a, b in itertools.product(ours, theirs))


def gap(ours: Costs, theirs: Costs) -> float:
    """By what share our mean is behind."""
    one, other = fmean(ours), fmean(theirs)
    if math.isinf(one) or math.isinf(other):
        return 0.0 if one == other else one - other
    return (one - other) / max(abs(other), 1)


def is_clearly_worse(ours: Costs, theirs: Costs) -> bool:
    return pairs_not_lost(ours, theirs) <= MOST_PAIRS_NOT_LOST and gap(ours, theirs) > LEAST_GAP


def measure(instance: Instance, options: argparse.Namespace) -> tuple[dict[str, Costs], Costs]:
    """The costs of each side, and the share of its limit that each full default run used."""
    problem = suite.load(instance)
    target, sign = None if options.to_the_end else instance.best_known, 1 - 2 * problem.maximize

    def run(seed: int, **way: Any) -> neurosa.Result:
        limit = options.seconds
        return neurosa.solve(problem, time_limit=limit, threads=1, seed=seed, target=target, **way)

    def cost(result: neurosa.Result) -> float:
        return sign * result.value if result.feasible else math.inf

    results = [run(seed) for seed in SEEDS]
    full = [each for each in results if each.stop != "target"]
    used = [each.seconds / options.seconds for each in full if each.stats.get("reduced_to") != 0]
    costs = {"default": [cost(each) for each in results]}
    for name, way in RIVALS.items() if full and not options.alone else ():
        costs[name] = []
        for seed in SEEDS:
            costs[name].append(cost(run(seed, **way)))
            if pairs_not_lost(costs["default"], costs[name]) > MOST_PAIRS_NOT_LOST:
                break
    return costs, used


def by_family(options: argparse.Namespace) -> dict[str, list[Instance]]:
    """A half has whole families."""
    stored, families = suite.instances(options.suite), defaultdict(list)
    for name in pick(Suite(options.suite, stored, options.seconds, True), options.only):
        families[stored[name].family or ""].append(stored[name])
    ranked = sorted(families, key=lambda family: -len(families[family]))
    chosen = ranked if options.half is None else ranked[options.half - 1 :: 2]
    return {family: listed for family, listed in families.items() if family in chosen}


def shown(costs: Costs) -> str:
    return " ".join(f"{cost:.10g}" for cost in costs)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite")
    parser.add_argument("--seconds", type=float, default=1)
    parser.add_argument("--only", metavar="NAMES", help="names or families, joined by commas")
    parser.add_argument("--half", type=int, choices=(1, 2))
    parser.add_argument("--alone", action="store_true", help="run only the default")
    parser.add_argument("--to-the-end", action="store_true")
    parser.add_argument("--save", type=Path, metavar="FILE")
    parser.add_argument("--against", type=Path, metavar="FILE")
    options = parser.parse_args()
    earlier = {} if options.against is None else json.loads(options.against.read_text("utf-8"))
    sides = ["default", *RIVALS, "saved"]
    print("| Instance |", " | ".join(sides), "| Used | Clearly worse than |")
    print("|---" * (len(sides) + 3) + "|")
    saved, shares, gaps, losses = {}, [], defaultdict(list), 0
    for family, instances in by_family(options).items():
        for instance in instances:
            costs, used = measure(instance, options)
            ours = saved[instance.name] = costs["default"]
            if instance.name in earlier:
                costs["saved"] = earlier[instance.name]
                gaps[family].append(gap(ours, costs["saved"]))
            lost = [side for side, theirs in costs.items() if is_clearly_worse(ours, theirs)]
            cells = [shown(costs.get(side, [])) for side in sides]
            cells += [" ".join(f"{share:.0%}" for share in used), ", ".join(lost)]
            print(f"| {instance.name} |", " | ".join(cells), "|", flush=True)
            shares, losses = shares + used, losses + bool(lost)
    if options.save is not None:
        options.save.write_text(json.dumps(saved), "utf-8")
    if gaps:
        print("\n| Family | Mean share by which it is behind the saved runs |\n|---|---|")
        print("\n".join(f"| {family} | {fmean(each):+.3%} |" for family, each in gaps.items()))
    within = sum(USED[0] <= share <= USED[1] for share in shares)
    span = f" ({min(shares):.0%} to {max(shares):.0%})" if shares else ""
    print(f"\nThe default is clearly worse on {losses} of {len(saved)} instances.")
    print(f"{within} of {len(shares)} full runs used 85 to 110% of their limit{span}.")
    return int(losses > 0 or within < len(shares))


if __name__ == "__main__":
    sys.exit(main())
