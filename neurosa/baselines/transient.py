"""The transiently chaotic network of Chen and Aihara (1995), as Yang et al. (2020) built it.

    x[i] = 1 / (1 + exp(-y[i] / epsilon))
    y[i] <- k y[i] + alpha (wx + I)[i] - z (x[i] - I0)

The self-feedback z makes the neurons chaotic. As it decays they settle, and descend the energy
-x'wx / 2 - I'x. A sweep updates every neuron once, in order.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.special

from neurosa.baselines.base import geometric
from neurosa.kernels.arrays import Floats
from neurosa.kernels.jit import lean_kernel
from neurosa.model.ising import Synapses

_LINEAR_SHARE = 5 / 6
"""The linear decay reaches zero at this share of the budget, so the network has time to settle."""
_FAST_RATE = 10
"""The double exponential's rates are not published. Here one is this many times the other."""


def _linear(z0: float, end: float, shares: Floats) -> Floats:
    return z0 * (1 - shares / _LINEAR_SHARE).clip(min=0)


def _double_exponential(z0: float, end: float, shares: Floats) -> Floats:
    slow = geometric(1, min(2 * end / z0, 1), shares)
    return z0 * (slow + slow**_FAST_RATE) / 2


DECAYS = {"exponential": geometric, "linear": _linear, "double-exponential": _double_exponential}


class Neuron(NamedTuple):
    k: float
    alpha: float
    i0: float
    epsilon: float


class TransientNetwork:
    def __init__(self, network: Synapses, neuron: Neuron, y: Floats, synchronous: bool) -> None:
        """`network` holds w, which may have a diagonal, and I."""
        self._network, self._neuron = network, Neuron(*map(float, neuron))
        self._y, self._synchronous = y, synchronous
        self.x: Floats = scipy.special.expit(y / neuron.epsilon)

    def iterate(self, feedbacks: Floats) -> None:
        """A sweep at each value of z."""
        seen = self.x.copy() if self._synchronous else self.x
        _iterate(self._network, self._neuron, feedbacks, self._y, self.x, seen)


@lean_kernel
def _iterate(
    network: Synapses, neuron: Neuron, feedbacks: Floats, y: Floats, x: Floats, seen: Floats
) -> None:
    """Neurons read `seen`: x itself, or a copy that is refreshed after each sweep."""
    for z in feedbacks:
        for i in range(len(x)):
            total = network.bias[i]
            for k in range(np.uint64(network.start[i]), np.uint64(network.start[i + 1])):
                total += network.weight[k] * seen[np.uint32(network.neighbour[k])]
            y[i] = neuron.k * y[i] + neuron.alpha * total - z * (x[i] - neuron.i0)
            # The cap keeps x clear of subnormal numbers, which are slow.
            x[i] = 1 / (1 + math.exp(min(-y[i] / neuron.epsilon, 100.0)))
        for i in range(len(x)):
            seen[i] = x[i]
