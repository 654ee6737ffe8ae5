"""NMFA and simCIM, the two relaxations that Leleu et al. compare chaotic amplitude control with.

Both follow the field phi = Jx, with each row of J scaled to length 1. A sweep is one product.
A start state is soon forgotten: for a warm start, raise `amplitude` to 1 and move `start` to `end`.
"""

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.random import Generator

from neurosa.baselines.base import Baseline, Dynamics, Replica, geometric
from neurosa.baselines.couplings import Couplings, field_free, multiply, read_out, with_extra_spin
from neurosa.kernels.arrays import Floats, Spins
from neurosa.kernels.jit import kernel
from neurosa.parts.checks import positive, real
from neurosa.problems import Problem


@dataclass(frozen=True, kw_only=True)
class _MeanField(Baseline):
    noise: float
    amplitude: float = 0.01

    def __post_init__(self) -> None:
        real("noise", self.noise, 0, 1e6)
        positive("amplitude", self.amplitude, 1)

    @abstractmethod
    def _relax(self, state: "_Amplitudes", shares: Floats) -> None: ...

    def _dynamics(self, problem: Problem) -> Dynamics:
        matrix, _ = field_free(problem._model)
        lengths = np.sqrt(matrix.power(2) @ np.ones(matrix.shape[0]))
        matrix.data /= np.repeat(np.where(lengths > 0, lengths, 1), np.diff(matrix.indptr))
        couplings = Couplings.of(matrix)
        seconds = couplings.product_seconds + 2.5e-8 * couplings.size
        return Dynamics(partial(_Amplitudes, self, couplings), couplings.size, seconds)


@dataclass(frozen=True, kw_only=True)
class NMFA(_MeanField):
    """Noisy mean-field annealing (King et al. 2018): x moves towards tanh((phi + noise) / theta).

    Attributes:
        alpha: the share of the way that x moves in a step. Dense graphs whose weights have one
            sign need about 0.05, or all amplitudes swing together.
        noise: its standard deviation.
        start, end: the temperature theta falls geometrically between them.
        amplitude: x starts at this multiple of the start state.
    """

    name = "nmfa"

    alpha: float = 0.15
    noise: float = 0.15
    start: float = 2.0
    end: float = 0.3

    def __post_init__(self) -> None:
        super().__post_init__()
        positive("alpha", self.alpha, 1)
        positive("start", self.start)
        positive("end", self.end)

    def _relax(self, state: "_Amplitudes", shares: Floats) -> None:
        theta = geometric(self.start, self.end, shares)
        _nmfa(state.couplings, state.x, float(self.alpha), float(self.noise), theta, state.rng)


@dataclass(frozen=True, kw_only=True)
class SimCIM(_MeanField):
    """A simulated coherent Ising machine, in the momentum form of Tiunov et al. 2019.

    It stands in for the form in Leleu et al., whose constants are not published.

    Attributes:
        momentum: the share of its velocity that an amplitude keeps in a step.
        noise: its standard deviation.
        start, end: the gain rises linearly between them.
        amplitude: x starts at this multiple of the start state.
    """

    name = "simcim"

    momentum: float = 0.9
    noise: float = 0.2
    start: float = -2.0
    end: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        real("momentum", self.momentum, 0, 0.9999)
        real("start", self.start, -1e6, 1e6)
        real("end", self.end, -1e6, 1e6)

    def _relax(self, state: "_Amplitudes", shares: Floats) -> None:
        gains = self.start + (self.end - self.start) * shares
        momentum, noise = float(self.momentum), float(self.noise)
        _simcim(state.couplings, state.x, state.velocity, momentum, noise, gains, state.rng)


class _Amplitudes(Replica):
    def __init__(
        self, method: _MeanField, couplings: Couplings, spins: Spins, rng: Generator
    ) -> None:
        self._method, self._size, self.couplings, self.rng = method, len(spins), couplings, rng
        self.x = method.amplitude * with_extra_spin(spins, couplings)
        self.velocity = np.zeros(couplings.size)

    def advance(self, shares: Floats) -> None:
        self._method._relax(self, shares)

    def answer(self) -> Spins:
        return read_out(self.x, self._size)


@kernel
def _nmfa(
    couplings: Couplings, x: Floats, alpha: float, noise: float, thetas: Floats, rng: Generator
) -> None:
    phi = np.empty(len(x))
    for theta in thetas:
        multiply(couplings, x, phi)
        for i in range(len(x)):
            drive = (phi[i] + noise * rng.standard_normal()) / theta
            tanh = 1 - 2 / (1 + math.exp(2 * drive))  # quicker than math.tanh
            x[i] += alpha * (tanh - x[i])


@kernel
def _simcim(
    couplings: Couplings,
    x: Floats,
    velocity: Floats,
    momentum: float,
    noise: float,
    gains: Floats,
    rng: Generator,
) -> None:
    phi = np.empty(len(x))
    for gain in gains:
        multiply(couplings, x, phi)
        for i in range(len(x)):
            force = gain * x[i] + phi[i] + noise * rng.standard_normal()
            velocity[i] = momentum * velocity[i] + (1 - momentum) * force
            x[i] = min(max(x[i] + velocity[i], -1.0), 1.0)
