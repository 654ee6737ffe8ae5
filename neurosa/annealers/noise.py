"""The noisy threshold of one test, from the temperature and a uniform draw."""

import math
from typing import NamedTuple

from neurosa._jit import inline


class Noise(NamedTuple):
    """An annealer's noise, in the form that kernels take."""

    B: float
    eps: float


@inline
def threshold(noise: Noise, temperature: float, u: float) -> float:
    """mu = T log(u/B + eps) (Chen et al., eq. 13 and 24). A neuron is active when v > mu."""
    return temperature * math.log(u / noise.B + noise.eps)
