"""The search for a sparse model with no sums, such as a cut of Gset."""

from neurosa.backends.engine import Engine
from neurosa.backends.numba.lanes import LaneEngine
from neurosa.ensemble.plain import Cooling
from neurosa.ensemble.setup import Setup
from neurosa.ensemble.tactic import Tactic
from neurosa.kernels.lanes import LANES
from neurosa.network import Network
from neurosa.searches.annealing.tactics import (
    SHORTEST_CYCLE,
    Merges,
    Restarts,
    one_anneal,
    scaled,
    widened,
)
from neurosa.searches.request import Request
from neurosa.searches.sparse import long
from neurosa.searches.sparse.grouping import Groups
from neurosa.searches.sparse.resampling import Resamples

_RESAMPLING_WARMTH = 0.85
"""Replicas that compete do best a little cooler than the fitted schedule."""
_SHORTEST_SECONDS = 0.001
"""An anneal that is nominally shorter would cost less than starting and scoring it."""
_COOLER, _HOTTER = 0.55, 3
"""In case the fit is off, one tactic runs so much cooler, and one begins so much hotter."""
_FEWEST_TO_GROUP = 500
"""On fewer spins, building a smaller network takes longer than annealing the whole."""


def setup(network: Network, request: Request) -> Setup:
    return long.setup(network, request) or request.network_setup(network, tactics)


def tactics(engine: Engine, cooling: Cooling) -> list[Tactic]:
    if not engine.model.size:
        return one_anneal(engine, cooling)
    short = max(SHORTEST_CYCLE, int(_SHORTEST_SECONDS / engine.seconds_for(LANES)))
    chosen: list[Tactic] = [
        Merges("merging", cooling, engine),
        Resamples("resampling", scaled(cooling, _RESAMPLING_WARMTH), engine),
        Merges("cool merging", scaled(cooling, _COOLER), engine),
        Restarts("one anneal", cooling),
        Merges("hot merging", widened(cooling, _HOTTER), engine),
        Restarts("short anneals", cooling, short),
    ]
    if type(engine) is LaneEngine and engine.model.size >= _FEWEST_TO_GROUP:
        chosen.append(Groups("grouping", cooling, engine))
    return chosen
