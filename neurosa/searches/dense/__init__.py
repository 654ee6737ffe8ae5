"""The search for a dense model: a few networks on the dense kernel, which cross their states."""

from neurosa.ensemble.setup import Setup
from neurosa.kernels.lanes import LANES
from neurosa.network import Network
from neurosa.problems import Problem
from neurosa.searches.annealing.tactics import one_anneal
from neurosa.searches.dense.choice import DenseOption
from neurosa.searches.dense.crossing import dense_tactics
from neurosa.searches.request import LANE_SECONDS, Request, Tactics


def setup(problem: Problem, network: Network, request: Request) -> Setup | None:
    """None where lanes or the event loop serve better."""
    if not request.is_fast:
        return None
    option, merge = DenseOption(network), request.wants_aids
    sweeps = request.sweeps if request.time_limit is None else None
    cores = max(request.cores, 1 if merge else 2)  # one plain network is the slower, exact one
    default = option.default_replicas(cores, request.time_limit or LANE_SECONDS, sweeps)
    replicas = request.replicas or default or LANES * request.cores
    if replicas == 1 and not merge and problem._is_mended:
        return None  # only the event loop shows each state, to be judged valid or not
    if (engine := option.engine(replicas, merge)) is None:
        return None
    if not merge:
        return request.setup(engine, network.annealer, replicas, None)
    tactics: Tactics = one_anneal if request.has_own_schedule(network) else dense_tactics
    made = request.setup(engine, network.annealer, replicas, tactics)
    return made._replace(sweeps=max(made.sweeps, int(LANE_SECONDS / engine.sweep_seconds)))
