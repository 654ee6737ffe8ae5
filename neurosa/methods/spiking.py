"""The default method: it chooses the kernel that runs the network, and the replicas."""

from dataclasses import dataclass
from typing import Any

from neurosa.annealers import ANNEALERS, Annealer
from neurosa.annealers.fitting import fitted
from neurosa.arbiters import ARBITERS, Arbiter, Sweep
from neurosa.backends import BACKENDS, Backend
from neurosa.backends.base import NetworkEngine
from neurosa.backends.hardware import HardwareEngine
from neurosa.backends.numba.structured import StructuredEngine, structured_engine
from neurosa.errors import KeywordError
from neurosa.kernels.lanes import LANES
from neurosa.methods.base import LANE_SECONDS, Choices, Method, Setup, default_sweeps, given_or
from neurosa.methods.compatibility import check_instruments, check_pairing
from neurosa.network import Network
from neurosa.network.hardware import Hardware, read_hardware
from neurosa.parts.named import choose
from neurosa.problems import MaxCut, Problem
from neurosa.problems.graph import GraphProblem
from neurosa.problems.set_view import as_independent_set
from neurosa.reductions import reduce
from neurosa.searches.dense.choice import DenseOption
from neurosa.spikes.recorder import Recorder

_SMALL_SECONDS = 0.4
"""Of sweeps, for a small, hard problem. Scoring and merging more than double that."""


@dataclass(frozen=True)
class NeuroSA(Method):
    """NeuroSA with a schedule fitted to the problem, and replicas wherever lanes apply."""

    name = "neurosa"
    _keywords = ("backend", "arbiter", "annealer", "hardware", "merge", "record")

    def _setup(self, problem: Problem, choices: Choices) -> Setup:
        backend = choose(Backend, given_or(choices.backend, "numba"), BACKENDS)
        arbiter = choose(Arbiter, given_or(choices.arbiter, "sweep"), ARBITERS)
        check_pairing(backend, arbiter)
        recorder = choices.record
        hardware = None if choices.hardware is None else read_hardware(choices.hardware)
        check_instruments(backend, arbiter, recorder, hardware)
        if recorder is not None and choices.replicas not in (None, 1):
            raise KeywordError("record keeps the spikes of one network: leave out replicas")
        given = None if choices.annealer is None else choose(Annealer, choices.annealer, ANNEALERS)
        is_fast = _is_fast(choices, backend, arbiter, given)
        is_tuned = is_fast and _wants_aids(choices)  # all else runs the network as it is
        is_current = choices.format >= 3
        # The networks for tours, colourings, partitions and sets have no turns to skip.
        own_turns = is_current and arbiter != Sweep()
        if is_tuned and not own_turns and (structured := structured_engine(problem, given)):
            return _structured_setup(structured, choices, backend, arbiter)
        problem = problem._quadratic if choices.format == 1 else problem
        reduction = reduce(problem, is_current) if is_tuned and not choices.as_given else None
        problem = problem if reduction is None else reduction.problem
        annealer = fitted(given, problem._model)
        network = Network(problem._model, annealer, arbiter)
        # Most tactics keep only the two ends of a schedule, so they give way to the user's own.
        # The default annealer may be given too, as when the settings repeat a run.
        own_cooling = is_tuned and given is not None and annealer != fitted(None, problem._model)
        if is_fast and (dense := _dense_setup(problem, network, backend, choices)) is not None:
            return dense._replace(reduction=reduction, only_anneals=is_current and own_cooling)
        one_by_one = recorder is not None or hardware is not None or choices.replicas == 1
        lanes = None if one_by_one else backend._lanes(network)
        engine = lanes or _network_engine(backend, network, recorder, hardware)
        replicas = choices.replicas or (LANES * choices.blocks if lanes else 1)
        if choices.merge and replicas == 1:
            raise KeywordError("merge needs several replicas")
        merge = replicas > 1 if choices.merge is None else choices.merge
        settings = _settings(backend, arbiter, annealer, merge, recorder, hardware)
        sweeps = default_sweeps(engine, LANE_SECONDS if lanes else backend._default_seconds)
        most = int(_SMALL_SECONDS / engine.sweep_seconds) if engine.width > 1 else 0
        setup = Setup(engine, annealer.schedule, replicas, sweeps, settings, merge)
        if as_independent_set(problem) is not None:
            only_anneals = choices.format == 1 or own_turns or own_cooling
        else:
            only_anneals = is_current and own_cooling and problem._model.sums is not None
        return setup._replace(reduction=reduction, most_sweeps=most, only_anneals=only_anneals)


def _settings(
    backend: Backend,
    arbiter: Arbiter,
    annealer: Annealer,
    merge: bool,
    recorder: Recorder | None = None,
    hardware: Hardware | None = None,
) -> dict[str, Any]:
    return {
        "backend": backend.describe(),
        "arbiter": arbiter.describe(),
        "annealer": annealer.describe(),
        "merge": merge,
        "record": recorder is not None and recorder.describe(),
        **({} if hardware is None else {"hardware": hardware.describe()}),
    }


def _is_fast(choices: Choices, backend: Backend, arbiter: Arbiter, given: Annealer | None) -> bool:
    """Whether the network is one that the kernels for replicas run, with no instrument on it."""
    suits = (backend.name, arbiter.name) == ("numba", "sweep")
    suits &= given is None or given._is_metropolis
    return suits and choices.record is None and choices.hardware is None and choices.format > 1


def _wants_aids(choices: Choices) -> bool:
    return given_or(choices.merge, choices.replicas != 1)


def _dense_setup(
    problem: Problem, network: Network, backend: Backend, choices: Choices
) -> Setup | None:
    if isinstance(problem, GraphProblem) and not isinstance(problem, MaxCut):
        return None  # sets have tactics of their own, on lanes
    option, merge = DenseOption(network), _wants_aids(choices)
    sweeps = choices.sweeps if choices.time_limit is None else None
    cores = max(choices.blocks, 1 if merge else 2)  # one plain network is the slower, exact one
    default = option.default_replicas(cores, choices.time_limit or LANE_SECONDS, sweeps)
    replicas = choices.replicas or default or LANES * choices.blocks
    if replicas == 1 and not merge and problem._is_mended:
        return None  # only the event loop shows each state, to be judged valid or not
    if (engine := option.engine(replicas, merge)) is None:
        return None
    settings = _settings(backend, network.arbiter, network.annealer, merge)
    sweeps = default_sweeps(engine, LANE_SECONDS)
    if merge:
        sweeps = max(sweeps, int(LANE_SECONDS / engine.sweep_seconds))
    return Setup(engine, network.annealer.schedule, replicas, sweeps, settings, merge)


def _structured_setup(
    engine: StructuredEngine, choices: Choices, backend: Backend, arbiter: Arbiter
) -> Setup:
    # One replica would mean the plain network, when the settings are used to repeat the run.
    replicas = choices.replicas or max(engine.replicas_per_core * choices.blocks, 2)
    settings = _settings(backend, arbiter, engine.annealer, merge=True)
    sweeps = default_sweeps(engine, LANE_SECONDS / engine.replicas_per_core)
    return Setup(engine, engine.annealer.schedule, replicas, sweeps, settings, merge=True)


def _network_engine(
    backend: Backend, network: Network, recorder: Recorder | None, hardware: Hardware | None
) -> NetworkEngine:
    if recorder is not None and len(recorder.probe):
        recorder.expect(network.largest_field)
    if hardware is None:
        return NetworkEngine(backend, network, recorder)
    return HardwareEngine(backend, network, recorder, hardware)
