"""One problem on several backends, arbiters or methods, with one seed and one budget."""

import hashlib
import itertools
import secrets
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from neurosa._arrays import Counts, Floats, Indices, Spins
from neurosa._parts import choose
from neurosa._solve import METHODS, solve
from neurosa.arbiters import ARBITERS, Arbiter
from neurosa.backends import BACKENDS, Backend
from neurosa.backends.base import NetworkEngine
from neurosa.errors import KeywordError
from neurosa.methods import Choices, Method, NeuroSA, Setup
from neurosa.problems import Problem
from neurosa.result import Result
from neurosa.spikes.recorder import Recorder

METHOD_SECONDS = 1.0
"""The default budget of each method. Their sweeps are not comparable."""


class Entrant(NamedTuple):
    """Parts as `solve` takes them. None leaves one to the method."""

    method: Any
    backend: Any
    arbiter: Any


class Run(NamedTuple):
    entrant: Entrant
    result: Result
    digest: str | None
    """Of the step, pair and polarity of every spike; None if the spikes cannot be compared."""


class Comparison(NamedTuple):
    runs: list[Run]
    skipped: list[Entrant]
    """Pairings of a backend with an arbiter that it does not run."""

    def peers(self, run: Run) -> list[Run]:
        """The runs that should fire the same spikes as this one, itself included."""
        return [
            other
            for other in self.runs
            if run.digest
            and other.digest
            and all(
                other.result.settings[k] == run.result.settings[k] for k in ("method", "arbiter")
            )
        ]

    def agrees(self, run: Run) -> bool | None:
        """Whether a run fired the spikes of the first of its peers. None if it has no other."""
        peers = self.peers(run)
        return run.digest == peers[0].digest if len(peers) > 1 else None


def compare(
    problem: Problem,
    *,
    backends: Sequence[Any] = (),
    arbiters: Sequence[Any] = (),
    methods: Sequence[Any] = (),
    annealer: Any = None,
    sweeps: int | None = None,
    time_limit: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: Callable[[float, Entrant], Any] = lambda *_: None,
) -> Comparison:
    """Run every combination of the parts given; with none, every backend.

    Backends and arbiters run one network each, for the least of their default budgets. Methods
    get equal time. Ctrl-C ends the comparison with the runs so far.
    """
    if not (backends or arbiters or methods):
        backends = list(BACKENDS)
    entrants, skipped = _entrants(methods, backends, arbiters)
    replicas = 1 if backends or arbiters else None
    # Setting every entrant up first finds any mistake before time is spent.
    budgets = [_default_sweeps(problem, entrant, annealer, replicas) for entrant in entrants]
    if sweeps is None and time_limit is None:
        sweeps, time_limit = (None, METHOD_SECONDS) if methods else (min(budgets), None)
    seed = secrets.randbits(32) if seed is None else seed
    shared = {"sweeps": sweeps, "time_limit": time_limit, "seed": seed, "threads": threads}
    runs: list[Run] = []
    for done, entrant in enumerate(entrants):

        def report(now: Any, done: int = done, entrant: Entrant = entrant) -> None:
            progress((done + now.fraction) / len(entrants), entrant)

        try:
            runs.append(_run(problem, entrant, annealer, replicas, shared | {"progress": report}))
        except KeyboardInterrupt:  # while a network was being built
            if not runs:
                raise
            break
        if runs[-1].result.stop == "interrupted":
            break
    return Comparison(runs, skipped)


def _entrants(
    methods: Sequence[Any], backends: Sequence[Any], arbiters: Sequence[Any]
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
    return arbiter.name in choose(Backend, entrant.backend, BACKENDS)._arbiters


def _default_sweeps(problem: Problem, entrant: Entrant, annealer: Any, replicas: int | None) -> int:
    choices = Choices(
        backend=entrant.backend,
        arbiter=entrant.arbiter,
        annealer=annealer if _spikes(entrant.method) else None,
        replicas=replicas,
        merge=None,
        record=None,
        blocks=1,
    )
    return choose(Method, entrant.method, METHODS)._setup(problem, choices).sweeps


def _run(
    problem: Problem, entrant: Entrant, annealer: Any, replicas: int | None, shared: dict[str, Any]
) -> Run:
    keywords: dict[str, Any] = {**entrant._asdict(), **shared, "replicas": replicas}
    digest = None
    if _spikes(entrant.method):
        keywords["annealer"] = annealer
        if replicas == 1 and shared["time_limit"] is None:
            digest = _Digest()
            keywords["method"] = _Digested(choose(Method, entrant.method, METHODS), digest)
    result = solve(problem, **keywords)
    finished = result.stop != "interrupted"
    return Run(entrant, result, digest.hexdigest() if digest and finished else None)


class _Digest(Recorder):
    """Hashes the spikes and keeps none, so that a run of any length can be compared."""

    def __init__(self) -> None:
        super().__init__(True)
        # One hash for each column, so that it does not matter how the spikes come in batches.
        self._hashes = [hashlib.sha256() for _ in range(3)]

    def add(self, step: Counts, pair: Indices, polarity: Spins, time: Floats | None = None) -> None:
        columns = zip((step, pair, polarity), ("<i8", "<i4", "i1"), strict=True)
        for hashed, (column, dtype) in zip(self._hashes, columns, strict=True):
            hashed.update(np.ascontiguousarray(column, dtype).data)

    def hexdigest(self) -> str:
        return hashlib.sha256(b"".join(hashed.digest() for hashed in self._hashes)).hexdigest()


@dataclass(frozen=True)
class _Digested(Method):
    """Another method, with its spikes sent to a digest."""

    name = "digested"
    _keywords = NeuroSA._keywords

    method: Method
    digest: _Digest

    def describe(self) -> dict[str, Any]:
        return self.method.describe()

    def _setup(self, problem: Problem, choices: Choices) -> Setup:
        setup = self.method._setup(problem, choices._replace(record=True))
        assert isinstance(setup.engine, NetworkEngine)
        setup.engine.recorder = self.digest
        return setup
