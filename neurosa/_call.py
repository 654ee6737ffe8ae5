"""The keywords of `solve`, checked, and completed from a checkpoint."""

import secrets
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any, NamedTuple

import numpy as np

from neurosa.annealers import ANNEALERS, Annealer
from neurosa.ensemble.checkpoint import Keeper
from neurosa.ensemble.dispatch import core_count, worker_count
from neurosa.ensemble.search import Progress
from neurosa.errors import InputError, KeywordError
from neurosa.kernels.arrays import Spins
from neurosa.methods.base import Choices, Method
from neurosa.parts.checks import positive, real, whole
from neurosa.parts.named import choose
from neurosa.problems import Problem
from neurosa.problems.inputs.labelled import as_vector
from neurosa.problems.inputs.states import several_states
from neurosa.result import Result
from neurosa.spikes.recorder import Recorder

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
_ASSUMED_CORES = 2
"""Default replicas assume this many cores on any machine, unless time is the only budget."""


class Call(NamedTuple):
    method: Method
    choices: Choices
    asked_annealer: dict[str, Any] | None
    """As the user described it, before any fit."""
    seed: int
    states: Spins | None
    """One start state, or a row for each replica."""
    target: float | None
    pace: Any
    threads: int
    executor: Executor | None
    keeper: Keeper | None
    progress: bool | Callable[[Progress], Any]


def checked_call(problem: Problem, given: dict[str, Any]) -> Call:
    """`given` has every keyword of `solve`."""
    sweeps, time_limit, replicas = checked_effort(
        given["sweeps"], given["time_limit"], given["replicas"]
    )
    seed, target, threads = given["seed"], given["target"], given["threads"]
    merge, progress, executor = given["merge"], given["progress"], given["executor"]
    target = None if target is None else real("target", target)
    seed = None if seed is None else whole("seed", seed, most=2**64 - 1)
    threads = core_count() if threads is None else whole("threads", threads, 1, 4096)
    if not isinstance(merge, bool | np.bool_ | None):
        raise KeywordError(f"merge must be True or False, not {merge!r}")
    if not (callable(progress) or isinstance(progress, bool | None)):
        raise KeywordError(f"progress must be True, False or a function, not {progress!r}")
    if isinstance(executor, type) or not (executor is None or hasattr(executor, "submit")):
        raise KeywordError(f"executor must be a concurrent.futures.Executor, not {executor!r}")
    if hasattr(executor, "get_executor"):
        raise KeywordError("executor is a Dask client; pass client.get_executor(pure=False)")
    states = _start_states(problem, given["initial"])
    if states is not None and states.ndim == 2:
        if replicas not in (None, len(states)):
            raise InputError(f"initial has {len(states)} states for {replicas} replicas")
        replicas = len(states)
    cores = _ASSUMED_CORES
    if time_limit is not None and sweeps is None:
        cores = threads = worker_count(executor) or threads

    method, annealer = choose(Method, given["method"], METHODS), given["annealer"]
    keeper = None if given["checkpoint"] is None else Keeper(given["checkpoint"])
    asked = None if annealer is None else choose(Annealer, annealer, ANNEALERS).describe()
    parts = given["backend"], given["arbiter"], annealer, given["hardware"]
    record = as_recorder(given["record"], problem, is_only_run=True)
    merge = None if merge is None else bool(merge)
    choices = Choices(
        *parts, record, replicas, merge, sweeps, time_limit, cores, states is not None
    )
    if keeper is not None and keeper.found is not None:
        seed = keeper.saved_run.get("seed") if seed is None else seed
        choices = _as_saved(choices, keeper, problem, method, asked)
    seed = secrets.randbits(32) if seed is None else seed
    rest = given["pace"], threads, executor, keeper, progress or False
    return Call(method, choices, asked, seed, states, target, *rest)


def _as_saved(
    choices: Choices, keeper: Keeper, problem: Problem, method: Method, asked: Any
) -> Choices:
    """Choose what the saved run chose, though this release or machine might choose otherwise."""
    saved, is_ours = keeper.saved_run, asked is None or asked["name"] in ANNEALERS
    if is_ours and saved.get("asked_annealer") == asked and "annealer" in method._keywords:
        choices = choices._replace(
            annealer=saved.get("annealer", choices.annealer), was_fitted=asked is None
        )
    if choices.replicas is None:
        choices = choices._replace(replicas=saved.get("replicas"))
        # One dense network on one core has aids, unlike a plain one.
        if choices.merge is None and choices.replicas == 1 and "merge" in method._keywords:
            choices = choices._replace(merge=saved.get("merge"))
    choices = choices._replace(one_by_one=keeper.is_one_by_one)
    return choices._replace(as_given=choices.as_given or keeper.spins == problem._model.size)


def checked_effort(
    sweeps: Any, time_limit: Any, replicas: Any
) -> tuple[int | None, float | None, int | None]:
    """The numbers from which a method chooses its kernel."""
    return (
        None if sweeps is None else whole("sweeps", sweeps, most=10**12),
        None if time_limit is None else positive("time_limit", time_limit, 1e9),
        None if replicas is None else whole("replicas", replicas, 1, MAX_REPLICAS),
    )


def as_recorder(record: Any, problem: Problem, is_only_run: bool = False) -> Recorder | None:
    if record is None or isinstance(record, Recorder):
        return record
    recorder = None if record is False else Recorder(record, problem._pair_labels)
    if recorder is not None and recorder.path is not None and not is_only_run:
        raise KeywordError("a Recording with a path serves one run: each would overwrite the last")
    return recorder


def _start_states(problem: Problem, initial: Any) -> Spins | None:
    if initial is None:
        return None
    if isinstance(initial, Result):
        raise KeywordError("initial must be a state, such as result.spins")
    several = several_states(initial, problem.labels)
    if several is None:
        return problem._spins(as_vector(initial, "initial", problem.labels))
    return np.array([problem._spins(as_vector(one, "initial", problem.labels)) for one in several])
