"""The noisy threshold of one test, from the temperature and a uniform draw."""

import math
import re
from typing import NamedTuple

import numpy as np

from neurosa.errors import InputError, unknown
from neurosa.kernels.jit import inline

FROZEN = 1e-300
"""Zero temperature. It is not quite zero, so that a flip which costs nothing still fires."""

LAWS = ("exponential", "gaussian", "uniform")
EXPONENTIAL, GAUSSIAN, UNIFORM = range(len(LAWS))

_FLOATS = {
    "float64": (0, 0.0, 0.0),
    "float32": (24, 2.0**-149, (2 - 2.0**-23) * 2.0**127),
    "float16": (11, 2.0**-24, 65504.0),
    "e4m3": (4, 2.0**-9, 448.0),
    "e5m2": (3, 2.0**-16, 57344.0),
}
"""Each format has its significant bits, least positive number and greatest. e4m3 has no inf."""
_FIXED_POINT = re.compile(r"q(\d{1,2})\.(\d{1,2})")
_MOST_BITS = 53


class Noise(NamedTuple):
    """An annealer's noise, in the form that kernels take. Zeros mean exponential and unrounded."""

    B: float
    eps: float
    law: int = EXPONENTIAL
    digits: int = 0
    """The significant bits that a threshold keeps."""
    quantum: float = 0.0
    """A rounded threshold is a multiple of this, from `least` to `most`."""
    least: float = 0.0
    most: float = 0.0


def noise_of(B: float, eps: float, law: str, precision: str) -> Noise:
    """The noise that an annealer's keywords name."""
    if law not in LAWS:
        raise InputError(unknown("noise", law, LAWS))
    return Noise(float(B), float(eps), LAWS.index(law), *_grid(str(precision)))


def _grid(precision: str) -> tuple[int, float, float, float]:
    if precision in _FLOATS:
        digits, quantum, most = _FLOATS[precision]
        return digits, quantum, -most, most
    if not (fixed := _FIXED_POINT.fullmatch(precision)):
        raise InputError(
            f'no precision "{precision}"; choose from {", ".join(_FLOATS)}, or fixed point such '
            'as "q5.3": 5 bits before the point, the sign included, and 3 after it'
        )
    before, after = map(int, fixed.groups())
    if before < 1 or before + after > _MOST_BITS:
        raise InputError(
            f'the precision "{precision}" needs a sign bit, and at most {_MOST_BITS} bits in all'
        )
    quantum, bound = 2.0**-after, 2.0 ** (before - 1)
    return _MOST_BITS, quantum, -bound, bound - quantum


@inline
def threshold(noise: Noise, temperature: float, u: float) -> float:
    """mu = T log(u/B + eps) (Chen et al., eq. 13 and 24). A neuron is active when v > mu.

    The other laws have the mean and the variance of log(u/B). Under each, mu rises with u.
    """
    if noise.law == EXPONENTIAL:
        mu = temperature * math.log(u / noise.B + noise.eps)
    else:
        standard = _probit(u) if noise.law == GAUSSIAN else math.sqrt(3.0) * (2 * u - 1)
        mu = temperature * (standard - 1 - math.log(noise.B))
    # At zero temperature there is no noise to round, and rounding would change how ties break.
    return _rounded(noise, mu) if noise.digits and temperature > FROZEN else mu


@inline
def _rounded(noise: Noise, mu: float) -> float:
    """To the nearest number of the format, with ties to even. What overflows saturates."""
    mu = min(max(mu, noise.least), noise.most)
    spacing = max(math.ldexp(1.0, math.frexp(mu)[1] - noise.digits), noise.quantum)
    return np.rint(mu / spacing) * spacing


@inline
def _probit(u: float) -> float:
    """The normal quantile: Abramowitz and Stegun's 26.2.22, then two steps of Halley's method."""
    tail = min(u, 1 - u)
    t = math.sqrt(-2 * math.log(tail))
    x = (2.30753 + 0.27061 * t) / (1 + (0.99229 + 0.04481 * t) * t) - t
    for _ in range(2):
        excess = math.erfc(-x / math.sqrt(2.0)) / 2 - tail
        newton = excess * math.sqrt(2 * math.pi) * math.exp(x * x / 2)
        x -= newton / (1 + x * newton / 2)
    return x if u < 0.5 else -x
