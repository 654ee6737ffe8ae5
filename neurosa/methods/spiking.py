"""The default method, and the one table that leads from a kind of problem to its search."""

import pkgutil
from dataclasses import dataclass

from neurosa.annealers import ANNEALERS, Annealer
from neurosa.arbiters import ARBITERS, Arbiter
from neurosa.backends import BACKENDS, Backend
from neurosa.ensemble.setup import Setup
from neurosa.errors import KeywordError
from neurosa.methods.base import Choices, Method, given_or
from neurosa.methods.compatibility import check_instruments, check_pairing
from neurosa.network.hardware import read_hardware
from neurosa.parts.named import choose, is_built_in
from neurosa.problems import Problem
from neurosa.searches import general
from neurosa.searches.request import Request

SEARCHES = {
    "maxcut": "neurosa.searches.general:quadratic",
    "ising": "neurosa.searches.general:quadratic",
    "qubo": "neurosa.searches.general:quadratic",
    "program": "neurosa.searches.general:constrained",
    "maxsat": "neurosa.searches.general:constrained",
    "mis": "neurosa.searches.sets:search",
    "cover": "neurosa.searches.sets:search",
    "clique": "neurosa.searches.sets:search",
    "partition": "neurosa.searches.partitions.splits:SplitEngine.search",
    "tsp": "neurosa.searches.tours:TourEngine.search",
    "colouring": "neurosa.searches.colourings:ColourEngine.search",
}
"""Each search is imported on use. Any other kind of problem gets `general.search`."""
_PRESENTATION = {"_decode", "_details", "_quantity", "_summary", "_title", "_caption", "_abc_impl"}
"""A subclass may override these private names and keep its parent's search."""


@dataclass(frozen=True)
class NeuroSA(Method):
    """NeuroSA with a schedule fitted to the problem, and replicas wherever lanes apply."""

    name = "neurosa"
    _keywords = ("backend", "arbiter", "annealer", "hardware", "merge", "record")

    def _setup(self, problem: Problem, choices: Choices) -> Setup:
        backend = choose(Backend, given_or(choices.backend, "numba"), BACKENDS)
        arbiter = choose(Arbiter, given_or(choices.arbiter, "sweep"), ARBITERS)
        check_pairing(backend, arbiter)
        hardware = None if choices.hardware is None else read_hardware(choices.hardware)
        check_instruments(backend, arbiter, choices.record, hardware)
        if choices.record is not None and choices.replicas not in (None, 1):
            if choices.merge:
                raise KeywordError(
                    "merge does not apply to a recording, whose replicas run plain: a merge "
                    "changes spins without a spike"
                )
            choices = choices._replace(merge=False)
        given = None if choices.annealer is None else choose(Annealer, choices.annealer, ANNEALERS)
        request = Request(
            backend,
            arbiter,
            given,
            hardware,
            choices.record,
            replicas=choices.replicas,
            merge=choices.merge,
            sweeps=choices.sweeps,
            time_limit=choices.time_limit,
            cores=choices.cores,
            as_given=choices.as_given,
            was_fitted=choices.was_fitted,
            one_by_one=choices.one_by_one,
        )
        return _search_for(type(problem))(problem, request)


def _search_for(kind: type[Problem]) -> general.Family:
    """A subclass keeps its parent's search, unless it changes the encoding or the scoring."""
    parent = next(each for each in kind.__mro__ if is_built_in(each))
    own = {name for each in kind.__mro__[: kind.__mro__.index(parent)] for name in vars(each)}
    private = {name for name in own if name.startswith("_") and not name.endswith("__")}
    is_changed = any(hasattr(parent, name) for name in private - _PRESENTATION)
    path = None if is_changed else SEARCHES.get(getattr(parent, "kind", ""))
    return general.search if path is None else pkgutil.resolve_name(path)
