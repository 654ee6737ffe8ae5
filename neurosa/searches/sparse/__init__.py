"""The search for a sparse model with no sums, such as a cut of Gset."""

from functools import partial

import numpy as np

from neurosa.backends.engine import Engine
from neurosa.backends.numba.bits.engine import BitEngine
from neurosa.backends.numba.fixed_point import to_fixed_point
from neurosa.backends.numba.lanes import LaneEngine
from neurosa.ensemble.plain import Cooling
from neurosa.ensemble.setup import Setup
from neurosa.ensemble.tactic import Tactic
from neurosa.kernels.arrays import Floats
from neurosa.model.ising import IsingModel
from neurosa.network import Network
from neurosa.searches.annealing.tactics import Merges, one_anneal
from neurosa.searches.request import Request
from neurosa.searches.sparse import long
from neurosa.searches.sparse.flatness import is_flat
from neurosa.searches.sparse.grouping import Groups
from neurosa.searches.sparse.resampling import Resamples

_MOST_REPLICAS_IN_BYTES = 128
"""So few replicas would leave most of a block of bits empty, and all cores but one idle."""
_SIZES_IN_BITS = range(500, 60_000)
"""A smaller model is solved before more replicas would pay for being scored and handed in. In a
larger one, 256 replicas no longer fit the cache."""
_MOST_UNITS_PER_SYNAPSE = 2.5
"""Bit lanes add up a weight or a bias one unit at a time, so heavier ones are quicker in bytes."""
_FLAT_WARMTH = 0.8
"""On a flat graph, merging does best at this share of the schedule's temperatures."""
_FEWEST_TO_GROUP = 500
"""On fewer spins, building a smaller network takes longer than annealing the whole."""


def setup(network: Network, request: Request, allows_bits: bool = True) -> Setup:
    if (anneal := long.setup(network, request, _is_light(network.model))) is not None:
        return anneal
    if request.wants_aids and request.has_own_schedule(network):
        return request.network_setup(network, _following_the_schedule)
    lanes = _bit_lanes(network, request) if allows_bits else None
    return request.network_setup(network, tactics, lanes)


def _is_light(model: IsingModel) -> bool:
    """Whether the weights may be only a few units each. No unit is larger than the lightest."""
    sizes = np.abs(model.synapses.weight)
    return bool(len(sizes) and sizes.mean() <= _MOST_UNITS_PER_SYNAPSE * sizes.min())


def _bit_lanes(network: Network, request: Request) -> BitEngine | None:
    """None where byte lanes serve better. The budget has no say, so that a result's settings lead
    to the same kernel."""
    model, replicas = network.model, request.replicas or BitEngine.width
    if not (
        request.is_fast and replicas > _MOST_REPLICAS_IN_BYTES and model.size in _SIZES_IN_BITS
    ):
        return None
    if not _is_light(model):
        return None
    if request.wants_aids and is_flat(model):  # a merge costs as much for a bit as for a byte
        return None
    fixed, most = to_fixed_point(model), _MOST_UNITS_PER_SYNAPSE * model.synapse_count
    return BitEngine(network, fixed) if fixed.bound.sum(dtype=float) <= most else None


def tactics(engine: Engine, cooling: Cooling) -> list[Tactic]:
    model = engine.model
    if not model.size:
        return one_anneal(engine, cooling)
    if isinstance(engine, BitEngine):
        return [Resamples("resampling", cooling, engine)]
    chosen: list[Tactic]
    if is_flat(model):  # resampling would win the short trials, and then lose the long rounds
        chosen = [Merges("merging", partial(_cooler, cooling), engine)]
    else:
        chosen = [Merges("merging", cooling, engine), Resamples("resampling", cooling, engine)]
    if type(engine) is LaneEngine and model.size >= _FEWEST_TO_GROUP:
        chosen.append(Groups("grouping", cooling, engine))
    return chosen


def _cooler(cooling: Cooling, share: Floats) -> Floats:
    return _FLAT_WARMTH * cooling(share)


def _following_the_schedule(engine: Engine, cooling: Cooling) -> list[Tactic]:
    """Resampling keeps only the two ends of a schedule, so it gives way to the user's own."""
    return [tactic for tactic in tactics(engine, cooling) if tactic.name != "resampling"]
