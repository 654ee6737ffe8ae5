"""One problem on several backends, arbiters or methods, with one seed and one budget."""

import contextlib
import itertools
import json
import math
import secrets
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from neurosa._call import METHODS, as_recorder, checked_effort
from neurosa._solve import as_problem, check_keywords, solve
from neurosa.arbiters import ARBITERS, Arbiter
from neurosa.backends import BACKENDS, Backend
from neurosa.comparing.comparison import CloseUp, Comparison, Difference, Entrant, Run
from neurosa.comparing.sample import Sampler
from neurosa.comparing.spike_log import SpikeLog
from neurosa.display.progress import progress_bar
from neurosa.ensemble.search import Progress
from neurosa.ensemble.setup import Setup
from neurosa.errors import KeywordError
from neurosa.methods.base import Choices, Method
from neurosa.methods.spiking import NeuroSA
from neurosa.parts.named import choose
from neurosa.problems import Problem
from neurosa.spikes.recorder import Relay

METHOD_SECONDS = 1.0
"""By default each method gets this much time, since their sweeps are not comparable."""
_FOR_NETWORKS = ("annealer", "hardware", "merge", "record")
"""The keywords that comparison solvers are not given, where a network runs beside them."""
_CLOSE_SWEEPS, _CLOSE_PAIRS = 8, 12
"""A close-up has so many sweeps on each side of a first difference, and so many pairs in all."""


def compare(
    problem: Any,
    *,
    backends: Iterable[Any] | None = None,
    arbiters: Iterable[Any] | None = None,
    methods: Iterable[Any] | None = None,
    **keywords: Any,
) -> Comparison:
    """Solve with every combination of the parts given; with none, on every backend.

    Backends and arbiters run one network each, by default for the least of their default budgets.
    Methods get equal time, by default a second each. Ctrl-C returns the runs so far.

    Args:
        backends, arbiters, methods: lists of what `solve` takes as backend, arbiter and method.
        keywords: those of `solve`, but for `checkpoint`. All runs get the same seed.
    """
    problem = as_problem(problem)
    check_keywords(keywords)
    effort = "sweeps", "time_limit", "replicas"
    keywords.update(zip(effort, checked_effort(*map(keywords.get, effort)), strict=True))
    if keywords.get("checkpoint") is not None:
        raise KeywordError("checkpoint does not apply to compare: a checkpoint holds one run")
    varied = {
        "method": _listed(methods),
        "backend": _listed(backends),
        "arbiter": _listed(arbiters),
    }
    if not any(varied.values()) and keywords.get("backend") is None:
        varied["backend"] = list(BACKENDS)
    if (varied["backend"] or varied["arbiter"]) and keywords.get("replicas") is None:
        keywords["replicas"] = 1
    entrants, skipped = _entrants(*(_parts(key, varied[key], keywords) for key in Entrant._fields))
    progress = keywords.pop("progress", False)
    if keywords.get("seed") is None:
        keywords["seed"] = secrets.randbits(32)
    calls = [entrant._asdict() | _applicable(entrant, entrants, keywords) for entrant in entrants]
    setups = [_set_up(problem, call) for call in calls]  # finds any mistake before time is spent
    if all(keywords.get(key) is None for key in ("sweeps", "time_limit", "pace")):
        least = min(setup.sweeps for setup in setups)
        budget = {"time_limit": METHOD_SECONDS} if varied["method"] else {"sweeps": least}
        calls = [call | budget for call in calls]
    with contextlib.ExitStack() as stack:
        for call, listener in zip(
            calls, _listeners(problem, entrants, progress, stack), strict=True
        ):
            call["progress"] = listener
        runs = _run_all(problem, calls, list(map(_family, calls, setups)), stack)
    return Comparison(
        runs, [entrant.names(_described(entrant), entrants + skipped) for entrant in skipped]
    )


def _listed(parts: Any) -> list[Any]:
    if parts is None:
        return []
    is_one = isinstance(parts, str | Mapping) or not isinstance(parts, Iterable)
    return [parts] if is_one else list(parts)


def _parts(key: str, varied: list[Any], keywords: dict[str, Any]) -> list[Any]:
    """Those to compare, or else the one that all runs share, which leaves `keywords`."""
    shared = keywords.pop(key, None)
    if varied and shared is not None:
        raise KeywordError(f"give {key} or {key}s, not both")
    return varied or _listed(shared)


def _entrants(
    methods: list[Any], backends: list[Any], arbiters: list[Any]
) -> tuple[list[Entrant], list[Entrant]]:
    """Those that can run, and those that cannot. If none can, all are kept, to be refused."""
    entrants = []
    for method in methods or ["neurosa"]:
        pairings = itertools.product(backends or [None], arbiters or [None])
        entrants += [Entrant(method, *p) for p in (pairings if _spikes(method) else [(None, None)])]
    if (backends or arbiters) and not any(_spikes(entrant.method) for entrant in entrants):
        raise KeywordError("backends and arbiters do not apply to any of these methods")
    able = [entrant for entrant in entrants if _can_run(entrant)] or entrants
    return able, [entrant for entrant in entrants if entrant not in able]


def _spikes(method: Any) -> bool:
    return isinstance(choose(Method, method, METHODS), NeuroSA)


def _can_run(entrant: Entrant) -> bool:
    if entrant.backend is None or entrant.arbiter is None:
        return True
    arbiter = choose(Arbiter, entrant.arbiter, ARBITERS)
    return choose(Backend, entrant.backend, BACKENDS)._runs(arbiter)


def _described(entrant: Entrant) -> dict[str, Any]:
    return {
        "method": choose(Method, entrant.method, METHODS).describe(),
        "backend": choose(Backend, entrant.backend, BACKENDS).describe(),
        "arbiter": choose(Arbiter, entrant.arbiter, ARBITERS).describe(),
    }


def _applicable(
    entrant: Entrant, entrants: list[Entrant], keywords: dict[str, Any]
) -> dict[str, Any]:
    if _spikes(entrant.method) or not any(_spikes(other.method) for other in entrants):
        return keywords
    return {key: value for key, value in keywords.items() if key not in _FOR_NETWORKS}


def _set_up(problem: Problem, call: dict[str, Any]) -> Setup:
    given: dict[str, Any] = {
        key: call.get(key, Choices._field_defaults.get(key)) for key in Choices._fields
    }
    given["record"] = as_recorder(call.get("record"), problem)
    return choose(Method, call["method"], METHODS)._setup(problem, Choices(**given))


def _family(call: dict[str, Any], setup: Setup) -> str | None:
    """What runs share if they should fire the same spikes. None where a run's cannot be told."""
    unlike = any(call.get(key) is not None for key in ("time_limit", "target", "executor"))
    if unlike or call.get("replicas") != 1 or not _spikes(call["method"]):
        return None
    method = choose(Method, call["method"], METHODS)
    return json.dumps([method.describe(), setup.settings["arbiter"]])


def _listeners(
    problem: Problem, entrants: list[Entrant], progress: Any, stack: contextlib.ExitStack
) -> list[Any]:
    """The `progress` of each run. Where a bar is asked for, they share one."""
    if progress is not True:
        return [progress] * len(entrants)
    show = stack.enter_context(progress_bar(problem.name))

    def listener(done: int) -> Callable[[Progress], None]:
        name = " ".join(part for part in entrants[done] if isinstance(part, str))
        return lambda now: show((done + now.fraction) / len(entrants), name)

    return [listener(done) for done in range(len(entrants))]


def _run_all(
    problem: Problem,
    calls: list[dict[str, Any]],
    families: list[str | None],
    stack: contextlib.ExitStack,
) -> list[Run]:
    runs: list[Run] = []
    firsts: dict[str, tuple[Run, SpikeLog]] = {}
    entrants = [Entrant(*(call[key] for key in Entrant._fields)) for call in calls]
    for entrant, call, family in zip(entrants, calls, families, strict=True):
        sampler = Sampler()
        log = stack.enter_context(contextlib.closing(SpikeLog(keep=families.count(family) > 1)))
        if family is not None:
            recorder = as_recorder(call.get("record"), problem) or sampler
            call = call | {"record": Relay(log.add, recorder)}
        try:
            result = solve(problem, **call)
        except KeyboardInterrupt:  # while a network was being built
            if not runs:
                raise
            break
        run = Run(entrant.names(result.settings, entrants), result, None, sample=sampler.of(result))
        if result.stop == "interrupted":
            return [*runs, run]
        if family in firsts:
            run = _checked(run, log, *firsts[family])
        elif family is not None:
            run = run._replace(digest=log.digest)
            firsts[family] = run, log
        runs.append(run)
    return runs


def _checked(run: Run, log: SpikeLog, reference: Run, expected: SpikeLog) -> Run:
    """The run, with how its spikes stand to those of its reference."""
    run = run._replace(digest=log.digest, reference=reference)
    if (place := log.first_difference(expected)) is None:
        return run._replace(sample=reference.sample)
    (step, pair), labels = place, run.result.problem._pair_labels
    train = run.result.spikes if run.sample is None else run.sample
    total = step + 1 if train is None else train.steps
    reach = math.ceil(_CLOSE_SWEEPS * total / max(run.result.settings["sweeps"], 1))
    steps = range(max(step - reach, 0), max(min(step + reach, total), step + 1))
    lowest = max(min(pair - _CLOSE_PAIRS // 2, len(labels) - _CLOSE_PAIRS), 0)
    pairs = range(lowest, min(lowest + _CLOSE_PAIRS, len(labels)))
    close_up = CloseUp(steps, pairs, log.excerpt(steps, pairs), expected.excerpt(steps, pairs))
    return run._replace(difference=Difference(step, pair, labels[pair]), close_up=close_up)
