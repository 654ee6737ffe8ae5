"""The table of peers, and one's run on a problem. A new peer is two functions and a line here.

Each peer runs in one process for each core, with a seed of its own. Those that take an Ising model
get ours, with its penalty and repair, so they also run on sets if they are named.
"""

import importlib.util
from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from neurosa.bench import exact, heuristics
from neurosa.bench.peers import Reads, anneal_for
from neurosa.ensemble.dispatch import process_count
from neurosa.kernels.arrays import Spins
from neurosa.model.ising import IsingModel
from neurosa.problems import Problem

_QUADRATIC = ("maxcut", "qubo", "ising")
_SETS = ("mis", "cover", "clique")
_MOST_OPENJIJ_SYNAPSES = 5_000_000
"""OpenJij's model is built from Python's dicts, which take minutes and gigabytes beyond this."""
_MOST_TABU_SPINS = 8_000
"""Tabu search holds three dense matrices of doubles, which take 1.5 GB at this size."""


class Peer(NamedTuple):
    module: str
    prepare: Callable[[Any], Any]
    """Its input, made from a problem. None if it cannot take that one."""
    search: Callable[[Any, float, int], Reads]
    """Takes that input, the seconds and a seed, and uses one core."""
    specialty: tuple[str, ...]
    """The kinds on which --peers races it in a folder."""
    others: tuple[str, ...] = ()
    """The kinds that it also takes, if it is asked for by name."""
    repaired: bool = False
    """Whether its states are those of our model, and get our repair."""

    def takes(self, kind: str | None) -> bool:
        return kind is None or kind in (*self.specialty, *self.others)

    @property
    def installed(self) -> bool:
        return importlib.util.find_spec(self.module.partition(".")[0]) is not None


def _pairs_only(problem: Problem, spins: float, synapses: float) -> IsingModel | None:
    model = problem._model
    fits = model.size <= spins and model.synapse_count <= synapses
    return model if model.sums is None and fits else None


def _sampler(module: str, search: Any, spins: float = np.inf, synapses: float = np.inf) -> Peer:
    prepare = partial(_pairs_only, spins=spins, synapses=synapses)
    return Peer(module, prepare, search, _QUADRATIC, _SETS, repaired=True)


ROSTER = {
    "dwave": _sampler("dwave.samplers", partial(anneal_for, "dwave")),
    "openjij": _sampler("openjij", partial(anneal_for, "openjij"), synapses=_MOST_OPENJIJ_SYNAPSES),
    "tabu": _sampler("dwave.samplers", heuristics.tabu, spins=_MOST_TABU_SPINS),
    "chils": Peer("chszlablib", heuristics.set_input, heuristics.chils, _SETS),
    "metis": Peer(
        "pymetis", heuristics.partition_input, heuristics.metis, ("partition",), repaired=True
    ),
    "highs": Peer("highspy", exact.linear_input, exact.highs, ("program", "maxsat")),
    "sat": Peer("pysat", exact.formula_input, exact.sat, ("maxsat",)),
}
SUITE_PEERS = ("dwave", "openjij")
"""What --peers adds on the suites that are made by name."""


class Answer(NamedTuple):
    solution: Any
    """None if the peer found none in time."""
    seconds: float


def race(
    peer: Peer, problem: Problem, seconds: float, seed: int, cores: int, processes: Executor | None
) -> Answer | None:
    """The best of one search on each core, or None if the peer cannot take the problem."""
    given = peer.prepare(problem) if peer.takes(problem.kind) and len(problem.labels) else None
    if given is None:
        return None
    seeds = np.random.SeedSequence(seed).generate_state(process_count(cores)).tolist()
    reads = list((processes.map if processes else map)(partial(peer.search, given, seconds), seeds))
    solutions = [_solution(peer, problem, state) for each in reads for state in each.states]

    def merit(solution: Any) -> tuple[bool, float]:
        value, feasible, _ = problem.evaluate(solution)
        return feasible, value if problem.maximize else -value

    return Answer(max(solutions, key=merit, default=None), max(each.seconds for each in reads))


def _solution(peer: Peer, problem: Problem, state: Spins) -> Any:
    if peer.repaired:
        return problem._decode(problem._repair(state))
    if problem.kind not in _SETS:
        return problem._decode(state[: len(problem.labels)])
    chosen = (state > 0) != (problem.kind == "cover")
    return {problem.labels[k] for k in np.flatnonzero(chosen).tolist()}
