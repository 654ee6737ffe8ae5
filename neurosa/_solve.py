"""`solve`, the one entry point."""

import contextlib
import inspect
import math
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from typing import Any

import numpy as np

from neurosa._call import Call, checked_call
from neurosa.backends.engine import Block
from neurosa.display.progress import progress_bar
from neurosa.ensemble.budget import default_budget
from neurosa.ensemble.checkpoint import Checkpoint, Keeper
from neurosa.ensemble.dispatch import (
    Dispatcher,
    stop_on_interrupt,
)
from neurosa.ensemble.pace import Pace
from neurosa.ensemble.remote.dispatch import RemoteDispatcher
from neurosa.ensemble.search import Progress, Search
from neurosa.ensemble.setup import Setup
from neurosa.errors import InputError, KeywordError, LimitError, unknown
from neurosa.kernels.jit import require_compiler
from neurosa.network.hardware import Hardware
from neurosa.parts.memory import check_memory, explaining_memory
from neurosa.problems import Problem
from neurosa.problems.inputs.states import Placed
from neurosa.result import Result
from neurosa.runs.conclusion import conclude
from neurosa.storage.files import PathLike

MAX_SPINS = 8_000_000_000
"""All replicas together may have this many spins."""
_BYTES_PER_REPLICA, _BYTES_PER_SPIN = 1000, 2.5
"""These estimate a run's memory for each replica, and for each of its spins."""
_OTHERS_WORDS = {"num_reads": "replicas", "reads": "replicas", "timeout": "time_limit"}


@explaining_memory()
def solve(
    problem: Any,
    *,
    method: Any = "neurosa",
    backend: Any = None,
    arbiter: Any = None,
    annealer: Any = None,
    hardware: Any = None,
    sweeps: int | None = None,
    time_limit: float | None = None,
    target: float | None = None,
    replicas: int | None = None,
    merge: bool | None = None,
    initial: Any = None,
    seed: int | None = None,
    record: Any = False,
    threads: int | None = None,
    executor: Executor | None = None,
    checkpoint: PathLike | Checkpoint | None = None,
    progress: bool | Callable[[Progress], Any] = False,
    pace: Any = None,
    **unexpected: Any,
) -> Result:
    """Search for the best solution of a problem. Ctrl-C returns the best so far.

    A method, backend, arbiter or annealer is a name, a name with parameters such as
    "bernoulli:eta=0.1", or an object.

    Args:
        problem: a `Problem`, or whatever `load` takes.
        method: "neurosa", "paper" for the published constants, or a comparison solver.
        backend: "numba" (the default), "brian2" or "manycore".
        arbiter: "sweep" (the default), "random", "global", "core", "bernoulli" or "poisson".
        annealer: by default Fowler-Nordheim, fitted to the problem.
        hardware: a `Hardware`, the limits of a chip. Values are still those of the true problem.
        sweeps: the budget of each replica. By default it follows from the problem's size.
        time_limit: a budget in seconds of search. With `sweeps`, the smaller of the two holds.
        target: stop on reaching this value. It has no other effect on the search.
        replicas: networks side by side. The default suits the kernel: on most problems 128, or 64
            for each thread under a time limit, and four times that with small whole weights; on
            other backends and arbiters, one.
        merge: False for plain NeuroSA, with independent replicas and no aids. By default several
            replicas help each other, and `stats["aids"]` says how.
        initial: a start state, or a list of one for each replica: 0/1 or -1/+1 in the problem's
            order or by label, or the set of labels at +1.
        seed: from 0 to 2^64 - 1; drawn and reported if left out.
        record: True to keep the spikes, or a `Recording`, which says which and where. One network
            runs, unless `replicas` asks for several trials; those run plain.
        threads: cores to use, all by default.
        executor: a `concurrent.futures.Executor`, such as Dask's, to run the replicas on.
        checkpoint: a file that the run saves itself to every 3 s and resumes from, or a
            `Checkpoint` with another interval.
        progress: True for a bar, or a function that is given a `Progress` after each epoch.
        pace: from the `settings` of a result, to repeat a run that a time limit or target ended.
    """
    given = dict(locals())
    check_keywords(unexpected)
    require_compiler()
    problem = as_problem(problem)
    call = checked_call(problem, given)
    search, settings = _set_up(problem, call)
    with contextlib.ExitStack() as stack:
        if (recorder := call.choices.record) is not None:
            stack.callback(recorder.close)
            recorder.open(search.setup.replicas)
        stop, blocks = _run(search, call)
        if recorder is not None and recorder.path is not None:
            stack.enter_context(stop_on_interrupt())  # one Ctrl-C must not cost the file
        settings |= {"target": call.target}
        return Result._of(conclude(search, stop, settings, blocks, recorder))


def check_keywords(names: Iterable[str]) -> None:
    for name in names:
        known = list(inspect.signature(solve).parameters)[:-1]
        if name in _OTHERS_WORDS:
            raise KeywordError(f'no keyword "{name}"; did you mean "{_OTHERS_WORDS[name]}"?')
        if name not in known and name in inspect.signature(Hardware).parameters:
            raise KeywordError(f'no keyword "{name}"; write hardware=Hardware({name}=...)')
        if name not in known:
            raise KeywordError(unknown("keyword", name, known))


def as_problem(source: Any) -> Problem:
    if isinstance(source, Problem):
        return source
    from neurosa._load import is_source, load  # the readers take time to import

    if is_source(source):
        return load(source)
    raise KeywordError(
        "solve needs a problem such as MaxCut(graph), a benchmark's name, a path or a model of "
        f"dimod's, not {type(source)!r}"
    )


def _set_up(problem: Problem, call: Call) -> tuple[Search, dict[str, Any]]:
    """The search at its start, or where its checkpoint left it, and the settings that repeat it."""
    method, choices, states = call.method, call.choices, call.states
    for name in ("backend", "arbiter", "annealer", "hardware", "merge", "record"):
        if getattr(choices, name) is not None and name not in method._keywords:
            raise KeywordError(f'{name} does not apply to the method "{method.name}"')
    setup = method._setup(problem, choices)
    _check_size(setup.replicas, problem._model.size)
    is_portable = call.executor is not None or call.keeper is not None
    if is_portable and not setup.engine.resumable:
        raise KeywordError(_why_not_portable(setup, call))
    settings = {
        "method": method.describe(),
        **setup.settings,
        "replicas": setup.replicas,
        "seed": call.seed,
        "initial": None if states is None else Placed(states.tolist()),
    }
    if states is not None:
        states = np.broadcast_to(states, (setup.replicas, problem._model.size))
    search = Search(problem, setup, call.seed, _pace(setup, call), states)
    search.portable = is_portable
    search.is_open_ended = (choices.sweeps, choices.time_limit, call.pace) == (None, None, None)
    if call.keeper is not None:
        budget = {"sweeps": choices.sweeps, "time_limit": choices.time_limit}
        _resume(search, call.keeper, settings | budget | {"asked_annealer": call.asked_annealer})
    return search, settings


def _check_size(replicas: int, size: int) -> None:
    if (spins := replicas * size) > MAX_SPINS:
        raise LimitError(f"{replicas:,} replicas have {spins:,} spins; the limit is {MAX_SPINS:,}")
    run = f"a run of {replicas:,} replicas of {size:,} spins"
    check_memory(replicas * _BYTES_PER_REPLICA + spins * _BYTES_PER_SPIN, run)


def _why_not_portable(setup: Setup, call: Call) -> str:
    backend = setup.settings.get("backend")
    what = f'the backend "{backend["name"]}"' if backend else f'the method "{call.method.name}"'
    if setup.settings.get("hardware", {}).get("potential_bits"):
        what = "a network whose potentials saturate"
    return (
        f"{'checkpoint' if call.executor is None else 'executor'} does not apply to "
        f"{'a recording' if setup.settings.get('record') else what}, "
        "whose state is more than its spins"
    )


def _pace(setup: Setup, call: Call) -> Pace:
    sweeps, time_limit = call.choices.sweeps, call.choices.time_limit
    if call.pace is not None:
        pace = Pace(call.pace, sweeps)
        if time_limit is not None or sweeps not in (None, pace.revisions[-1][1]):
            raise KeywordError("pace repeats an earlier run: leave it out to give another budget")
        return pace
    if not setup.engine.model.size and (time_limit is not None or setup.reduction is not None):
        # Nothing is left to search. One sweep still reports progress and writes a checkpoint.
        most = 0 if sweeps == 0 else 1
        return Pace([(0, most)], most)
    if time_limit is not None:
        cost = setup.engine.seconds_for(math.ceil(setup.replicas / call.threads))
        if sweeps is None or time_limit / cost < sweeps:
            guess = 0, math.ceil(time_limit / cost)
            return Pace([guess, guess], sweeps)  # twice, so that it counts as revised
    return Pace([(0, default_budget(setup) if sweeps is None else sweeps)], sweeps)


def _resume(search: Search, keeper: Keeper, settings: dict[str, Any]) -> None:
    problem, saved = search.whole, keeper.saved_run.get("problem")
    is_known = isinstance(saved, list) and saved and problem._has_digest(saved[-1])
    digest = saved[-1] if is_known else problem._model.digest  # type: ignore[index]
    keeper.claim({"problem": [problem.kind, problem.maximize, digest], **settings})
    try:
        if keeper.found is not None:
            search.restore(keeper.found)
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"the checkpoint {keeper.path} is damaged") from error


def _run(search: Search, call: Call) -> tuple[str, list[Block]]:
    """Why the search stopped, and its blocks if they ran in this process."""
    if call.executor is None:
        dispatcher = Dispatcher(search.kit, call.seed, call.threads)
    else:
        dispatcher = RemoteDispatcher(search.kit, call.seed, call.executor)
    with contextlib.ExitStack() as stack:
        stack.callback(dispatcher.close)
        dispatcher.open(search.islands)
        listeners = _listeners(search, call.keeper, call.progress, stack)
        interrupt = stack.enter_context(stop_on_interrupt())
        stop = search.run(dispatcher, call.choices.time_limit, call.target, listeners, interrupt)
    return stop, dispatcher.blocks


def _listeners(
    search: Search, keeper: Keeper | None, progress: Any, stack: contextlib.ExitStack
) -> list[Callable[[Progress], Any]]:
    """What is called after each epoch."""
    listeners: list[Callable[[Progress], Any]] = []
    if keeper is not None:
        stack.callback(keeper.flush)
        listeners.append(lambda _: keeper.offer(search.snapshot()))
    if callable(progress):
        listeners.append(progress)
    elif progress:
        show = stack.enter_context(progress_bar(search.whole.name))
        listeners.append(lambda now: show(now.fraction, f"best {now.value:.10g}"))
    return listeners
