"""`solve`, the one entry point."""

import contextlib
import dataclasses
import inspect
import math
import secrets
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from typing import Any

import numpy as np

from neurosa.annealers import ANNEALERS, Annealer
from neurosa.backends.base import NetworkBlock
from neurosa.display.progress import progress_bar
from neurosa.ensemble.budget import default_budget, persist
from neurosa.ensemble.checkpoint import FORMAT, Checkpoint, Keeper
from neurosa.ensemble.dispatch import (
    Dispatcher,
    RemoteDispatcher,
    core_count,
    stop_on_interrupt,
    worker_count,
)
from neurosa.ensemble.pace import Pace
from neurosa.ensemble.search import Progress, Search
from neurosa.errors import InputError, KeywordError, LimitError, unknown
from neurosa.kernels.arrays import Spins
from neurosa.kernels.jit import require_compiler
from neurosa.methods.base import Choices, Method, Setup
from neurosa.network.hardware import Hardware
from neurosa.parts.checks import positive, real, whole
from neurosa.parts.memory import check_memory, explaining_memory
from neurosa.parts.named import choose
from neurosa.problems import Problem
from neurosa.problems.inputs.labelled import as_vector
from neurosa.problems.inputs.states import Placed, several_states
from neurosa.result import Result
from neurosa.runs.conclusion import conclude
from neurosa.runs.problem_record import has_digest, pair_labels
from neurosa.spikes.recorder import Recorder
from neurosa.storage.files import PathLike

METHODS = {
    "neurosa": "neurosa.methods.spiking:NeuroSA",
    "paper": "neurosa.methods.paper:Paper",
    "hopfield": "neurosa.baselines:Hopfield",
    "stochastic": "neurosa.baselines:Stochastic",
    "self-feedback": "neurosa.baselines:SelfFeedback",
    "weight-annealing": "neurosa.baselines:WeightAnnealing",
    "chaotic": "neurosa.baselines:Chaotic",
    "cac": "neurosa.baselines:CAC",
    "nmfa": "neurosa.baselines:NMFA",
    "simcim": "neurosa.baselines:SimCIM",
}

MAX_REPLICAS = 1_000_000
MAX_SPINS = 8_000_000_000
"""Over all replicas."""
_BYTES_PER_REPLICA, _BYTES_PER_SPIN = 1000, 2.5
"""A run takes about so much memory for each replica, and for each of its spins."""
_DEFAULT_BLOCKS = 2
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
            for each thread under a time limit; on other backends and arbiters, one.
        merge: False for plain NeuroSA, with independent replicas and no aids. By default several
            replicas help each other, and `stats["aids"]` says how.
        initial: a start state, or a list of one for each replica: 0/1 or -1/+1 in the problem's
            order or by label, or the set of labels at +1.
        seed: from 0 to 2^64 - 1; drawn and reported if left out.
        record: True to keep the spikes of one network, or a `Recording`, which can add probes.
        threads: cores to use, all by default.
        executor: a `concurrent.futures.Executor`, such as Dask's, to run the replicas on.
        checkpoint: a file that the run saves itself to every 3 s and resumes from, or a
            `Checkpoint` with another interval.
        progress: True for a bar, or a function that is given a `Progress` after each epoch.
        pace: from the `settings` of a result, to repeat a run that a time limit or target ended.
    """
    check_keywords(unexpected)
    require_compiler()
    problem = as_problem(problem)
    sweeps, time_limit, replicas = checked_effort(sweeps, time_limit, replicas)
    target = None if target is None else real("target", target)
    seed = None if seed is None else whole("seed", seed, most=2**64 - 1)
    threads = core_count() if threads is None else whole("threads", threads, 1, 4096)
    if not isinstance(merge, bool | np.bool_ | None):
        raise KeywordError(f"merge must be True or False, not {merge!r}")
    if not (callable(progress) or isinstance(progress, bool | None)):
        raise KeywordError(f"progress must be True, False or a function, not {progress!r}")
    states = _start_states(problem, initial)
    if states is not None and states.ndim == 2:
        if replicas not in (None, len(states)):
            raise InputError(f"initial has {len(states)} states for {replicas} replicas")
        replicas = len(states)

    method = choose(Method, method, METHODS)
    keeper = None if checkpoint is None else Keeper(checkpoint)
    saved = {} if keeper is None else keeper.saved_run
    seed = saved.get("seed", secrets.randbits(32)) if seed is None else seed
    asked = None if annealer is None else choose(Annealer, annealer, ANNEALERS).describe()
    is_ours = asked is None or asked["name"] in ANNEALERS
    if (
        is_ours
        and saved
        and saved.get("asked_annealer") == asked
        and "annealer" in method._keywords
    ):
        annealer = saved.get("annealer")  # as fitted then: another release may fit it otherwise
    blocks = _DEFAULT_BLOCKS
    if time_limit is not None and sweeps is None:
        threads = worker_count(executor) or threads
        blocks = threads
    if saved and replicas is None:
        replicas = saved.get("replicas")
        if merge is None and replicas == 1 and "merge" in method._keywords:
            merge = saved.get("merge")  # one dense network on one core has aids, unlike a plain one

    choices = Choices(
        backend=backend,
        arbiter=arbiter,
        annealer=annealer,
        replicas=replicas,
        merge=None if merge is None else bool(merge),
        record=as_recorder(record, problem),
        hardware=hardware,
        blocks=blocks,
        sweeps=sweeps,
        time_limit=time_limit,
        as_given=states is not None,
        format=saved.get("format", FORMAT),
    )
    setup = _set_up(problem, method, choices)
    _check_portable(setup, method, executor, checkpoint)
    settings = {
        "method": method.describe(),
        **setup.settings,
        "replicas": setup.replicas,
        "seed": seed,
        "initial": None if states is None else Placed(states.tolist()),
    }
    is_open_ended = sweeps is None and time_limit is None and pace is None
    if pace is None:
        pace = _first_pace(setup, sweeps, time_limit, threads)
    else:
        pace = Pace(pace, sweeps)
        if time_limit is not None or sweeps not in (None, pace.revisions[-1][1]):
            raise KeywordError("pace repeats an earlier run: leave it out to give another budget")
    if states is not None:
        states = np.broadcast_to(states, (setup.replicas, problem._model.size))
    search = Search(problem, setup, seed, pace, states)
    search.portable = keeper is not None or executor is not None
    if keeper is not None:
        call = {"sweeps": sweeps, "time_limit": time_limit, "asked_annealer": asked}
        _resume(search, keeper, settings | call | {"format": choices.format})
    engine = setup.engine
    dispatcher = (
        Dispatcher(engine, seed, threads)
        if executor is None
        else RemoteDispatcher(engine, seed, executor)
    )

    with contextlib.ExitStack() as stack:
        stack.callback(dispatcher.close)
        dispatcher.open(search.islands)
        listeners = _listeners(search, keeper, progress, stack)
        if is_open_ended:  # it comes first, so that a checkpoint holds the longer budget
            listeners.insert(0, lambda _: persist(search))
        stop = search.run(
            dispatcher, time_limit, target, listeners, stack.enter_context(stop_on_interrupt())
        )

    settings |= {"target": target, "sweeps": search.done, "pace": search.pace.record(search.done)}
    block = dispatcher.blocks[0] if dispatcher.blocks else None
    spikes = block.spikes(search.initial) if isinstance(block, NetworkBlock) else None
    if spikes is not None:
        spikes = dataclasses.replace(spikes, settings=settings)
    return Result._of(conclude(search, stop, settings, (block or engine).report(), spikes))


def check_keywords(names: Iterable[str]) -> None:
    for name in names:
        known = list(inspect.signature(solve).parameters)[:-1]
        if name in _OTHERS_WORDS:
            raise KeywordError(f'no keyword "{name}"; did you mean "{_OTHERS_WORDS[name]}"?')
        if name not in known and name in inspect.signature(Hardware).parameters:
            raise KeywordError(f'no keyword "{name}"; write hardware=Hardware({name}=...)')
        if name not in known:
            raise KeywordError(unknown("keyword", name, known))


def checked_effort(
    sweeps: Any, time_limit: Any, replicas: Any
) -> tuple[int | None, float | None, int | None]:
    """The numbers from which a method chooses its kernel."""
    return (
        None if sweeps is None else whole("sweeps", sweeps, most=10**12),
        None if time_limit is None else positive("time_limit", time_limit, 1e9),
        None if replicas is None else whole("replicas", replicas, 1, MAX_REPLICAS),
    )


def as_recorder(record: Any, problem: Problem) -> Recorder | None:
    if record is None or isinstance(record, Recorder):
        return record
    return None if record is False else Recorder(record, pair_labels(problem))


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


def _start_states(problem: Problem, initial: Any) -> Spins | None:
    """One state, or a row for each replica."""
    if initial is None:
        return None
    if isinstance(initial, Result):
        raise KeywordError("initial must be a state, such as result.spins")
    several = several_states(initial, problem.labels)
    if several is None:
        return problem._spins(as_vector(initial, "initial", problem.labels))
    return np.array([problem._spins(as_vector(one, "initial", problem.labels)) for one in several])


def _set_up(problem: Problem, method: Method, choices: Choices) -> Setup:
    for name in ("backend", "arbiter", "annealer", "hardware", "merge", "record"):
        if getattr(choices, name) is not None and name not in method._keywords:
            raise KeywordError(f'{name} does not apply to the method "{method.name}"')
    setup = method._setup(problem, choices)
    if (spins := setup.replicas * problem._model.size) > MAX_SPINS:
        raise LimitError(
            f"{setup.replicas:,} replicas have {spins:,} spins; the limit is {MAX_SPINS:,}"
        )
    run = f"a run of {setup.replicas:,} replicas of {problem._model.size:,} spins"
    check_memory(setup.replicas * _BYTES_PER_REPLICA + spins * _BYTES_PER_SPIN, run)
    return setup


def _check_portable(setup: Setup, method: Method, executor: Any, checkpoint: Any) -> None:
    if isinstance(executor, type) or not (executor is None or hasattr(executor, "submit")):
        raise KeywordError(f"executor must be a concurrent.futures.Executor, not {executor!r}")
    if executor is not None and hasattr(executor, "get_executor"):
        raise KeywordError("executor is a Dask client; pass client.get_executor(pure=False)")
    if not setup.engine.resumable and (executor is not None or checkpoint is not None):
        backend = setup.settings.get("backend")
        what = f'the backend "{backend["name"]}"' if backend else f'the method "{method.name}"'
        if setup.settings.get("hardware", {}).get("potential_bits"):
            what = "a network whose potentials saturate"
        raise KeywordError(
            f"{'checkpoint' if executor is None else 'executor'} does not apply to "
            f"{'a recording' if setup.settings.get('record') else what}, "
            "whose state is more than its spins"
        )


def _first_pace(setup: Setup, sweeps: int | None, time_limit: float | None, threads: int) -> Pace:
    if not setup.engine.model.size and (time_limit is not None or setup.reduction is not None):
        # Nothing is left to search. One sweep still reports progress and writes a checkpoint.
        most = 0 if sweeps == 0 else 1
        return Pace([(0, most)], most)
    if time_limit is not None:
        cost = setup.engine.seconds_for(math.ceil(setup.replicas / threads))
        if sweeps is None or time_limit / cost < sweeps:
            guess = 0, math.ceil(time_limit / cost)
            return Pace([guess, guess], sweeps)  # twice, so that it counts as revised
    return Pace([(0, default_budget(setup) if sweeps is None else sweeps)], sweeps)


def _resume(search: Search, keeper: Keeper, settings: dict[str, Any]) -> None:
    problem = search.whole._quadratic if settings["format"] == 1 else search.whole
    digest, saved = problem._model.digest, keeper.saved_run.get("problem")
    if isinstance(saved, list) and saved and has_digest(problem, saved[-1]):
        digest = saved[-1]  # an earlier release may have rounded the same data otherwise
    keeper.claim({"problem": [problem.kind, problem.maximize, digest], **settings})
    try:
        if keeper.found is not None:
            search.restore(keeper.found)
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"the checkpoint {keeper.path} is damaged") from error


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
