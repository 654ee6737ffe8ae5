"""Chooses between the dense kernel and the lanes, by formulas.

The budget sets the default number of replicas, and the number of replicas then sets the kernel. So
a result's settings, which name the replicas, repeat its run.
"""

import math

import numpy as np

from neurosa.backends.numba.dense.engine import DenseEngine, sweep_seconds
from neurosa.backends.numba.dense.rows import precision_for
from neurosa.backends.numba.lanes import rough_sweep_seconds
from neurosa.kernels.lanes import LANES
from neurosa.model.dense import DenseModel
from neurosa.model.dense.matrices import largest
from neurosa.model.ising import IsingModel
from neurosa.model.rounding import total_weight
from neurosa.network import Network

_FEWEST_PAIRS = 200
"""Below this size, lanes have sweeps to spare."""
_LEAST_DENSITY = 0.04
"""A sparser model is not even written out as a matrix to see what that would gain."""
_LARGE = 12_000
_LEAST_LARGE_DENSITY = 0.2
"""Beyond `_LARGE` pairs, a sparser model's matrix would take gigabytes more than its edges."""
_LEAST_GAIN = 8
"""The *gain* is how many dense networks cost as much as one block of lanes."""
_SURE_GAIN = 24
"""From this gain up, the dense kernel does better whatever the time."""
_LANE_SWEEPS_PER_PAIR = 3
"""Below it, the dense kernel does better unless the time buys so many sweeps of the lanes."""
_QUICK_SECONDS = 1.4
"""A run whose sweeps are given has as many replicas as fit in about this time."""
_MOST_QUICK_NETWORKS = 16
_CROWD_COST = 2
"""So many times its sweeps is what a network costs among 64 or more, each scored on its own."""


class DenseOption:
    """What the dense kernel would make of a network. Its `gain` is 0 where it does not apply."""

    def __init__(self, network: Network) -> None:
        self._network, self.gain = network, 0.0
        if not _is_dense(network.model):
            return
        self._model = model = DenseModel.of_model(network.model)
        self._precision = precision = precision_for(model)
        if precision is not None:
            heaviest = largest(model.couplings) * abs(model.scale) / precision.unit
            self._lanes = rough_sweep_seconds(model, heaviest)
            gain = self._lanes / sweep_seconds(model.size, precision.weight.itemsize)
            self.gain = gain if gain >= _LEAST_GAIN else 0.0

    def default_replicas(self, cores: int, seconds: float, sweeps: int | None) -> int | None:
        """How many networks suit `sweeps` if given, or else `seconds`. None for blocks of lanes."""
        if not self.gain:
            return None
        if sweeps is None:
            ample = seconds / self._lanes >= _LANE_SWEEPS_PER_PAIR * self._model.size
            wanted, on_lanes = cores, ample and self.gain < _SURE_GAIN
        else:
            blocks = _QUICK_SECONDS / (self._lanes * max(sweeps, 1))
            wanted = max(min(int(blocks * self.gain), _MOST_QUICK_NETWORKS), cores)
            on_lanes = blocks >= cores and not self._is_quicker(LANES * cores)
        return None if on_lanes else min(wanted, int(self.gain), LANES - 1)

    def _is_quicker(self, replicas: int) -> bool:
        cost = replicas * (_CROWD_COST if replicas >= LANES else 1)
        return cost <= self.gain * math.ceil(replicas / LANES)

    def engine(self, replicas: int, merge: bool) -> DenseEngine | None:
        """The engine for so many replicas, or None if lanes or the event loop serve better."""
        if not self._is_quicker(replicas) or self._precision is None:
            return None
        # One plain network must fire what it fires on any backend, at every step's temperature.
        alone = replicas == 1 and not merge
        if alone and not (self._precision.is_exact and total_weight(self._model)[1]):
            return None
        return DenseEngine(self._model, self._network.scan, self._precision, by_step=alone)


def _is_dense(model: IsingModel) -> bool:
    if model.sums is not None or model.size < _FEWEST_PAIRS:
        return False
    is_large = model.size > _LARGE and not isinstance(model, DenseModel)
    least = _LEAST_LARGE_DENSITY if is_large else _LEAST_DENSITY
    if model.synapse_count < least * model.size**2:
        return False
    if isinstance(model, DenseModel) or np.ptp(np.abs(model.synapses.weight)):
        return True
    # With weights of one size the gain is known at once, which spares an easy problem the matrix.
    return rough_sweep_seconds(model, 1) >= _LEAST_GAIN * sweep_seconds(model.size, 1)
