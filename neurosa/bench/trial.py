"""One solver on one instance with one seed, and its scores."""

import math
import time
from concurrent.futures import Executor
from functools import lru_cache
from typing import Any, NamedTuple

from neurosa._load import load
from neurosa._solve import solve
from neurosa.bench.roster import ROSTER, race
from neurosa.bench.suites import Instance
from neurosa.errors import NeuroSAError
from neurosa.problems import Problem
from neurosa.storage.json import listed_solution

OURS = ("neurosa", "plain")
SOLVERS = (*OURS, *ROSTER)
# NeuroBench's two scenarios (Yik et al.): the gap at fixed timeouts, and the time to fixed gaps.
TIMEOUTS = (0.001, 0.01, 0.1, 1, 10, 100)
GAPS = (0.1, 0.05, 0.01)
_LATENESS = 0.02
"""A run ends just after its time limit, so a value this much late still counts."""
_ROUNDING = 1e-9
"""Values with fractions are equal if they are this close, since tables round them."""

Row = dict[str, Any]


class Trial(NamedTuple):
    """All that sets one row of results apart from another."""

    instance: str
    solver: str
    seed: int
    time_limit: float | None
    sweeps: int | None
    threads: int
    stop_at: str | None
    """The reference value to stop at, if any: "best" or "paper"."""
    problem: str | None = None
    """The kind that a file is read as, if that is not left to the file."""


class Outcome(NamedTuple):
    row: Row
    solution: Any


class _Found(NamedTuple):
    value: float | None
    """None if there is no feasible solution."""
    solution: Any
    seconds: float
    history: list[tuple[float, float]]
    """When each better value was seen."""


def shortfall(value: float, reference: float, maximize: bool) -> float:
    """By how much a value is worse than the reference. Negative is better."""
    gap = reference - value if maximize else value - reference
    whole = float(value).is_integer() and float(reference).is_integer()
    return 0 if not whole and abs(gap) <= _ROUNDING * abs(reference) else gap


def share(gap: float, reference: float) -> float:
    """A gap as a share of the reference, or of 1 where that is 0."""
    return gap / (abs(reference) or 1)


@lru_cache(maxsize=1)
def problem_of(instance: Instance) -> Problem:
    return load(instance.source, problem=instance.kind, maximize=instance.maximize)


def run(instance: Instance, trial: Trial, processes: Executor | None = None) -> Outcome | None:
    """None if a peer cannot take the instance. `processes` lets a peer use several cores."""
    problem = problem_of(instance)
    if trial.solver in OURS:
        found: _Found | None = _run_ours(problem, instance, trial)
    else:
        found = _run_peer(problem, trial, processes)
    if found is None:
        return None
    about = {
        "kind": problem.kind,
        "family": instance.family or problem.kind,
        "sense": "max" if problem.maximize else "min",
    }
    scores = _scores(found, instance, problem.maximize, trial.time_limit or 0)
    if (scores["gap"] or 0) < 0:
        recount = _recount(problem, found.solution)
        if recount is None or shortfall(recount, scores["value"], True):
            really = "not feasible" if recount is None else f"{recount:.15g}"
            raise NeuroSAError(f"{trial.instance}: a value of {found.value} is really {really}")
    solution = listed_solution(found.solution, problem.labels)
    return Outcome(trial._asdict() | about | scores, solution)


def _scores(found: _Found, instance: Instance, maximize: bool, time_limit: float) -> Row:
    best, paper = instance.best_known, instance.paper

    def gap(value: float | None, reference: float | None) -> float | None:
        return None if value is None or reference is None else shortfall(value, reference, maximize)

    def bks_gap(value: float | None) -> float | None:
        return None if (missing := gap(value, best)) is None else share(missing, best or 0)

    def time_to(reference: float | None, slack: float = 0) -> float | None:
        if reference is None:
            return None
        within = slack * abs(reference)
        return next(
            (t for t, v in found.history if shortfall(v, reference, maximize) <= within), None
        )

    row = {
        "value": found.value,
        "best_known": best,
        "gap": gap(found.value, best),
        "bks_gap": bks_gap(found.value),
        "paper": paper,
        "gap_to_paper": gap(found.value, paper),
        "seconds": found.seconds,
        "seconds_to_best": time_to(best),
        "seconds_to_paper": time_to(paper),
    }
    row |= {f"seconds_to_gap_{slack}": time_to(best, slack) for slack in GAPS}
    for timeout in TIMEOUTS:
        seen = [v for t, v in found.history if t <= (1 + _LATENESS) * timeout]
        covered = seen and timeout <= max(found.seconds, time_limit)
        row[f"bks_gap_at_{timeout}s"] = (
            bks_gap((max if maximize else min)(seen)) if covered else None
        )
    return row


def _run_ours(problem: Problem, instance: Instance, trial: Trial) -> _Found:
    target = {"best": instance.best_known, "paper": instance.paper}.get(trial.stop_at or "")
    if isinstance(target, float):
        target -= _ROUNDING * abs(target) * (1 if problem.maximize else -1)
    scored = instance.source == instance.name  # a suite's clock starts with the problem loaded
    if scored:
        solve(problem, sweeps=0)  # encodes and compiles, which count as loading
    set_up: list[float] = []
    began = time.perf_counter()
    result = solve(
        problem,
        sweeps=trial.sweeps,
        time_limit=trial.time_limit,
        target=target,
        seed=trial.seed,
        threads=trial.threads,
        merge=False if trial.solver == "plain" else None,
        progress=lambda now: set_up.append(time.perf_counter() - began - now.seconds),
    )
    if result.stop == "interrupted":
        raise KeyboardInterrupt
    if not result.feasible:
        return _Found(None, None, result.seconds, [])
    seconds = result.trace.seconds + scored * min(set_up, default=time.perf_counter() - began)
    history = zip(seconds.tolist(), result.trace.value.tolist(), strict=True)
    finite = [(when, value) for when, value in history if math.isfinite(value)]
    return _Found(result.value, result.solution, result.seconds, finite)


def _run_peer(problem: Problem, trial: Trial, processes: Executor | None) -> _Found | None:
    budget = trial.time_limit or 0, trial.seed, trial.threads
    answer = race(ROSTER[trial.solver], problem, *budget, processes)
    if answer is None:
        return None
    if answer.solution is None or not (scored := problem.evaluate(answer.solution)).feasible:
        return _Found(None, None, answer.seconds, [])
    return _Found(scored.value, answer.solution, answer.seconds, [(answer.seconds, scored.value)])


def _recount(problem: Any, solution: Any) -> float | None:
    """The solution's value on the original data, or None if it is not feasible.

    Cuts and independent sets are counted in plain Python, with none of the code that scored them.
    """
    if problem.kind not in ("maxcut", "mis"):
        value, feasible, _ = problem.evaluate(solution)
        return value if feasible else None
    labels, (i, j, weight) = problem.labels, problem._graph.edges
    inside = [label in solution for label in labels]
    edges = zip(i.tolist(), j.tolist(), weight.tolist(), strict=True)
    if problem.kind == "maxcut":
        return math.fsum(w for a, b, w in edges if inside[a] != inside[b])
    if any(inside[a] and inside[b] for a, b, _ in edges):
        return None
    return math.fsum(problem._vertex_weights[inside].tolist())
