"""The numba backend: an event loop for one network, and vector lanes for replicas."""

from dataclasses import dataclass

import numpy as np

from neurosa.arbiters import Poisson, Sweep
from neurosa.backends.base import Backend, Simulation
from neurosa.backends.engine import Engine
from neurosa.backends.instruments import instruments_for
from neurosa.backends.numba import colours, event_loop, instrumented, one_by_one, poisson
from neurosa.backends.numba.lanes import LaneEngine
from neurosa.backends.numba.sums.engine import SumEngine
from neurosa.network import Network
from neurosa.spikes.recorder import Recorder


@dataclass(frozen=True)
class Numba(Backend):
    """Compiled kernels on the processor: the fastest backend, and the default."""

    name = "numba"
    _arbiters = ("sweep", "random", "global", "core", "bernoulli", "poisson")
    _instrumented = True

    def _simulation(
        self, network: Network, key: np.uint64, recorder: Recorder | None
    ) -> Simulation:
        if isinstance(network.arbiter, Poisson):
            return poisson.PoissonLoop(network, key, recorder)
        if (instruments := instruments_for(network, recorder)) is not None:
            return instrumented.InstrumentedLoop(network, key, recorder, instruments)
        if one_by_one.is_one_by_one(network.scan):
            return one_by_one.OneByOneLoop(network, key, recorder)
        if colours.suits(network):
            return colours.ColourLoop(network, key, recorder)
        return event_loop.EventLoop(network, key, recorder)

    def _sweep_seconds(self, network: Network) -> float:
        loop = poisson if isinstance(network.arbiter, Poisson) else event_loop
        return loop.sweep_seconds(network)

    def _lanes(self, network: Network) -> Engine | None:
        if not (type(network.arbiter) is Sweep and network.annealer._is_metropolis):
            return None
        if network.model.sums is not None:
            return SumEngine(network.model, 1.0 - network.arbiter.skip)
        return LaneEngine(network)
