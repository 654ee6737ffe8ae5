"""What each aid of the default search is worth: it is switched off, and the runs are compared.

    python benchmarks/ablation.py SUITE [--seeds 3] [--seconds 0.2 0.8] [--only WORD ...]

SUITE is as in suite.py. A budget is the sweeps that the cost formulas expect one core to
make in so many seconds, so the values do not depend on the machine or its load. A run stops at the
best-known value. One side is *clearly* ahead on an instance if it wins five in six of all pairs of
runs, a tie counting half. A pair is won by the better value or, where both reach the best known,
by needing under half the sweeps. The whole takes about ten minutes.
"""

import argparse
import contextlib
import functools
import itertools
import math
import pkgutil
import sys
import time
from collections.abc import Callable
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
from ablation_instances import GENERATED, equalities
from slack_bits import KNAPSACKS, knapsack
from suite import by_short_name, load

import neurosa
from neurosa import gset
from neurosa.searches import sets
from neurosa.searches.annealing.tactics import Restarts

CLEARLY = 5 / 6
INSTANCE_SEED = 7

SPARSE = "neurosa.searches.sparse"
SETS = "neurosa.searches.sets"
DENSE = "neurosa.searches.dense"
SUMS = "neurosa.searches.constraints.tuning"
WIRING = "neurosa.backends.numba.sums.wiring"
SPLITS = "neurosa.searches.partitions.splits"


class Aid(NamedTuple):
    name: str
    instances: str
    off: Callable[[], Any] = contextlib.nullcontext
    """Makes the context in which it is switched off."""
    plain: bool = False
    """Whether it is switched off by `merge=False` instead."""


def setting(target: str, value: Any) -> Callable[[], Any]:
    return functools.partial(patch, target, value)


def without(target: str, *names: str) -> Callable[[], Any]:
    """Leave the tactics or lines of these names out of what a function returns."""

    def off() -> Any:
        whole = pkgutil.resolve_name(target)
        return patch(target, lambda *given: [x for x in whole(*given) if x.name not in names])

    return off


def line(name: str) -> Callable[[], Any]:
    return without(f"{SETS}._lines", name)


def avalanches_off() -> Any:
    """A sparse graph has no other line, so it anneals."""
    whole = sets._lines
    return patch.object(
        sets,
        "_lines",
        lambda pairs: [x for x in whole(pairs) if x.name != "avalanches"] or [sets.Annealing],
    )


def always(*_: Any) -> bool:
    return True


def plain_instead(kind: str) -> Callable[[], Any]:
    """Put plain anneals in the place of each sparse tactic of this class."""
    return setting(f"{SPARSE}.{kind}", lambda name, cooling, _: Restarts(name, cooling))


AIDS = [
    Aid("sparse: bit lanes", "G38 toruspm3-15-50", setting(f"{SPARSE}._SIZES_IN_BITS", ())),
    Aid("sparse: merging", "C16_J124_002 mannino_k487b", plain_instead("Merges")),
    Aid("sparse: resampling", "G38 G40 penalty-qubo", plain_instead("Resamples")),
    Aid("sparse: grouping", "torusg3-15", without(f"{SPARSE}.tactics", "grouping")),
    Aid(
        "sparse: heating by weight",
        "G38 G40",
        setting("neurosa.backends.numba.bits.engine.relative_strength", np.ones_like),
    ),
    Aid("sparse: reduction", "G56 G70", setting(f"{SPARSE}.elimination._MOST_SYNAPSES", -1)),
    Aid("sets: all", "keller6 star weighted-mesh", setting(f"{SETS}._FEWEST_VERTICES", math.inf)),
    Aid("sets: annealing", "1zc.4096 keller6", line("annealing")),
    Aid("sets: avalanches", "w_MANN_a27 weighted-mesh wdp_in101", avalanches_off),
    Aid("sets: fatigue", "brock400_2", line("fatigue")),
    Aid("sets: rising edge costs", "san1000 frb45-21-3", line("edge costs")),
    Aid(
        "sets: plain anneals",
        "random-10 random-30 sorrell7",
        setting(f"{SETS}._MOST_PLAIN_DEGREE", 0),
    ),
    Aid("sets: rows of bits", "san1000 brock400_2", setting(f"{SETS}.pairs._ROW_DEGREE", math.inf)),
    Aid("sets: reduction", "star weighted-mesh", setting(f"{SETS}.reduction._MOST_EDGES", -1)),
    Aid(
        "dense: crossing",
        "K2000 dipoles",
        setting(f"{DENSE}.crossing._is_founder", always),
    ),
    Aid(
        "dense: splicing",
        "QPLIB_5721 dipoles assignment-qubo",
        without(f"{DENSE}.dense_tactics", "splicing"),
    ),
    Aid(
        "dense: cold restarts",
        "wishart_n256_m192 assignment-qubo",
        without(f"{DENSE}.dense_tactics", "cold restarts"),
    ),
    Aid("sums: all", "cb5.100-00 scp41 lseu packing-2000", plain=True),
    Aid(
        "sums: evolving settings",
        "lseu jobs",
        setting(f"{SUMS}.evolved", lambda places, *_: places),
    ),
    Aid("sums: merging", "weighted-3sat", setting(f"{SUMS}._FEWEST_TO_MERGE", math.inf)),
    Aid("sums: greedy start", "knapsack-20000", setting(f"{SUMS}._FEWEST_FOR_GREED", math.inf)),
    Aid("sums: short terms", "weighted-3sat", setting(f"{WIRING}.LONGEST_SHORT", 0)),
    Aid("partitions: all", "split-mesh split-hubs add20", plain=True),
    Aid("partitions: coarsening", "split-mesh add20", setting(f"{SPLITS}._COARSEST", math.inf)),
    Aid("tours: all", "cities", plain=True),
    Aid("colourings: all", "DSJC125.5 colours", plain=True),
]


def meets_equalities(seed: int) -> bool:
    problem = equalities(np.random.default_rng([INSTANCE_SEED, seed]))
    return neurosa.solve(problem, sweeps=1000, replicas=64, seed=1, threads=1).feasible


def fills_knapsack(seed: int) -> bool:
    model, optimum = knapsack(KNAPSACKS + seed)
    return neurosa.solve(model, target=optimum, seed=1, threads=1).value == optimum


COUNTED = [
    ("sums: scouts", meets_equalities, 100, setting(f"{SUMS}._MOST_TO_SCOUT", 0)),
    ("pilot", fills_knapsack, 12, setting("neurosa.searches.request._HARD_SECONDS", 0)),
]
"""These aids are for small problems, so they are judged by how many of so many are solved."""


class Run(NamedTuple):
    cost: float
    """The value, negated if it is to be maximised. It is infinite if the answer is not feasible."""
    share: float
    """Of its sweeps, how many it needed to reach the best known. Infinite if it did not."""
    seconds: float


stored = functools.cache(by_short_name)


@functools.cache
def instance(folder: str, name: str) -> tuple[neurosa.Problem, float | None]:
    if name in GENERATED:
        return GENERATED[name](np.random.default_rng(INSTANCE_SEED)), None
    if (graph := gset.find(name)) is not None:
        return neurosa.load(name), graph.best_known
    if (listed := stored(folder).get(name)) is None:
        sys.exit(f"{folder} lacks {name}; choose other aids with --only")
    return load(listed), listed.best_known


def interrupt(_: Any) -> None:
    raise KeyboardInterrupt


@functools.cache
def runs(folder: str, name: str, aid: Aid | None, seconds: float, seeds: int) -> list[Run]:
    """With that aid switched off."""
    problem, best_known = instance(folder, name)
    solve = functools.partial(neurosa.solve, problem, threads=1)
    with contextlib.nullcontext() if aid is None else aid.off():
        # The first entry in the pace of a time-limited run comes from the formulas alone.
        merge = False if aid is not None and aid.plain else None
        begun = solve(time_limit=seconds, merge=merge, seed=0, progress=interrupt).settings
        sweeps, found = begun["pace"][0][1], []
        for seed in range(1, seeds + 1):
            began, alike = time.process_time(), {key: begun[key] for key in ("replicas", "merge")}
            result = solve(sweeps=sweeps, target=best_known, seed=seed, **alike)
            cost = result.value * (-1 if problem.maximize else 1) if result.feasible else math.inf
            share = result.settings["sweeps"] / sweeps if result.stop == "target" else math.inf
            found.append(Run(cost, share, time.process_time() - began))
    return found


def wins(ours: list[Run], theirs: list[Run]) -> float:
    """The share of all pairs of runs that ours win."""

    def beats(one: Run, other: Run) -> bool:
        if math.isfinite(one.share + other.share):
            return 2 * one.share < other.share
        return one.cost < other.cost

    pairs = list(itertools.product(ours, theirs))
    return sum(1 + beats(a, b) - beats(b, a) for a, b in pairs) / (2 * len(pairs))


def loss(on: list[Run], off: list[Run]) -> str:
    if math.isfinite(sum(run.share for run in on + off)):
        return f"{sum(r.share for r in off) / sum(r.share for r in on):.1f} times the work"
    first, second = (np.mean([run.cost for run in side]) for side in (on, off))
    if not math.isfinite(first + second):
        return "feasible in {} runs, not {}".format(
            *(sum(math.isfinite(run.cost) for run in side) for side in (off, on))
        )
    return f"{(second - first) / abs(first):+.3%}" if abs(first) > 20 else f"{second - first:+.1f}"


def worth(aid: Aid, seconds: float, options: argparse.Namespace) -> str:
    """What is lost without it, on each instance where that is clear. A gain has a minus sign."""
    clear = []
    for name in aid.instances.split():
        on, off = (runs(options.suite, name, each, seconds, options.seeds) for each in (None, aid))
        if max(share := wins(on, off), 1 - share) >= CLEARLY - 1e-9:
            clear.append(f"{name} {loss(on, off)}")
        sides = (
            " ".join(f"{run.cost:.9g}" for run in side)
            + f" in {sum(r.seconds for r in side):.1f} s"
            for side in (on, off)
        )
        print(f"{aid.name}, {name}, {seconds} s:", " against ".join(sides), file=sys.stderr)
    return "; ".join(clear) or "nothing clear"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--seconds", type=float, nargs="+", default=[0.2, 0.8])
    parser.add_argument("--only", nargs="+", metavar="WORD", default=[""])
    options = parser.parse_args()
    print(
        "| Aid | Instances |", " | ".join(f"Lost without it, {s} s" for s in options.seconds), "|"
    )
    print("|---" * (2 + len(options.seconds)) + "|")
    for aid in AIDS:
        if any(word in aid.name for word in options.only):
            cells = [worth(aid, seconds, options) for seconds in options.seconds]
            print(
                f"| {aid.name} | {len(aid.instances.split())} |", " | ".join(cells), "|", flush=True
            )
    for name, is_solved, count, off in COUNTED:
        if any(word in name for word in options.only):
            solved = sum(map(is_solved, range(count)))
            with off():
                fewer = sum(map(is_solved, range(count)))
            print(f"| {name} | {count} | {fewer} solved, not {solved} | |", flush=True)


if __name__ == "__main__":
    main()
