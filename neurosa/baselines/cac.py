"""Chaotic amplitude control (Leleu et al. 2021). A sweep is one matrix-vector product.

Each amplitude x has an error variable e, which scales its input until x^2 meets a target. No state
can satisfy them all, so the network keeps moving, and the best state that it passes is the answer.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from neurosa.backends.ledger import Ledger, end_step, fire, open_ledger
from neurosa.baselines.base import Baseline, Dynamics, Replica, check_flag, check_given
from neurosa.baselines.couplings import Couplings, field_free, multiply, with_extra_spin
from neurosa.errors import InputError, unknown
from neurosa.kernels.arrays import Counts, Floats, Spins
from neurosa.kernels.jit import inline, lean_kernel
from neurosa.model.ising import IsingModel, Synapses
from neurosa.parts.checks import positive, real, whole
from neurosa.problems import Problem

_DT_X = 2.0**-6
_DT_E = 2.0**-4
"""The lengths of the Euler steps of x and of e."""
_START_AMPLITUDE = 0.01
_LEAST_ERROR = 0.001
_MOST_ERROR = 32.0
_RESOLUTION = 2.0**-12
_LARGEST_WORD = 32 - _RESOLUTION
"""The paper's FPGA has 18 bits: a sign, 5 before the point and 12 after it."""


class Constants(NamedTuple):
    beta: float
    p: float
    alpha: float
    rho: float
    delta: float
    gamma: float
    tau: float
    n_x: float
    n_e: float


def _parameter_sets(size: int, degree: float) -> dict[str, Constants]:
    """`degree` is the mean sum of |J| in a row. gamma and tau count products.

    The paper leaves the time step of its Gset gamma undefined; 2^-6 is the one that works.
    """
    loss = 400 * max(degree, 10) ** -2.5
    return {
        "default": Constants(3 / degree, -loss, 1.5, 0.5, 2.6 / size, 0.1 / size, 3 * size, 6, 4),
        "gset": Constants(3 / degree, 1 - loss, 3, 1, 2.6 / size, 2**-5 / size, 9 * size, 6, 4),
        "sk": Constants(0.25, 0.8 - (220 / size) ** 2, 3, 3, 10, 0.00011, 1000, 6, 3),
    }


@dataclass(frozen=True, kw_only=True)
class CAC(Baseline):
    """Chaotic amplitude control.

    Attributes:
        parameters: "default", or the paper's "gset" or "sk" (for 100 spins and more). Any of the
            constants below that is given replaces the one in the set. "default" is ours, tuned on
            G1, G11, G14 and G22. "gset" has the paper's gamma times 2^-6, a time step that the
            paper leaves undefined.
        fixed_point: round every variable and every increment to the 18 bits of the paper's FPGA.
            The couplings stay exact, where the FPGA has only -1, 0 and 1.
        beta, p: the strength of the couplings, and the linear gain.
        alpha, rho, delta: the target of x^2 is alpha + rho tanh(delta (H - least H so far)).
        gamma, tau: the error variables speed up by gamma with each product, and start again from
            rest after tau products with no new best.
        n_x, n_e: Euler steps of x and of e for each product. Dense graphs whose weights have one
            sign do better with n_x=2.
    """

    name = "cac"
    _enough_sweeps = 5000

    parameters: str = "default"
    fixed_point: bool = False
    beta: float | None = None
    p: float | None = None
    alpha: float | None = None
    rho: float | None = None
    delta: float | None = None
    gamma: float | None = None
    tau: float | None = None
    n_x: int | None = None
    n_e: int | None = None

    def __post_init__(self) -> None:
        if self.parameters not in (known := list(_parameter_sets(1, 1))):
            raise InputError(unknown("cac parameter set", self.parameters, known))
        check_flag("fixed_point", self.fixed_point)
        check_given(self, positive, "beta", "alpha", "tau", most=1e18)
        check_given(self, real, "p", "rho", least=-1e6, most=1e6)
        check_given(self, real, "delta", "gamma", least=0, most=1e6)
        check_given(self, whole, "n_x", "n_e", least=1, most=1000)

    def _dynamics(self, problem: Problem) -> Dynamics:
        matrix, scale = field_free(problem._model)
        size = max(matrix.shape[0], 1)
        chosen = _parameter_sets(size, max(matrix.nnz, 1) / size)[self.parameters]._asdict()
        chosen |= {name: given for name in chosen if (given := getattr(self, name)) is not None}
        chosen["delta"] /= scale  # the ledger counts in the model's units
        constants = Constants(*map(float, chosen.values()))
        couplings = Couplings.of(matrix)
        start = partial(_Machine, problem._model, couplings, constants, bool(self.fixed_point))
        each = 1e-9 * (3 + 0.3 * (constants.n_x + constants.n_e)) * (1 + 2 * self.fixed_point)
        return Dynamics(start, couplings.size, couplings.product_seconds + each * size)


class _State(NamedTuple):
    x: Floats
    e: Floats
    injection: Floats
    square: Floats
    """x^2 as it was at the product."""
    target: Floats
    """One number."""
    clocks: Counts
    """Products since the error variables were at rest, and since that or the last new best."""


class _Machine(Replica):
    def __init__(
        self,
        model: IsingModel,
        couplings: Couplings,
        constants: Constants,
        fixed_point: bool,
        spins: Spins,
        rng: Generator,
    ) -> None:
        size = couplings.size
        x = with_extra_spin(spins, couplings) * rng.uniform(0, _START_AMPLITUDE, size)
        x[np.diff(couplings.start) == 0] = 0  # or it would decay into slow, subnormal numbers
        if fixed_point:
            x = np.sign(x) * np.ceil(np.abs(x) / _RESOLUTION) * _RESOLUTION
        target, clocks = np.array([constants.alpha]), np.array([0, -1], np.int64)
        self._state = _State(x, np.ones(size), np.zeros(size), np.zeros(size), target, clocks)
        self._ledger = open_ledger(model, spins)
        self._wiring = model.synapses, couplings, constants, fixed_point

    def advance(self, shares: Floats) -> None:
        _run(*self._wiring, self._state, self._ledger, len(shares))

    def answer(self) -> Spins:
        return self._ledger.best


@inline
def _word(value: float, fixed: bool) -> float:
    if not fixed:
        return value
    return min(max(np.rint(value / _RESOLUTION) * _RESOLUTION, -_LARGEST_WORD), _LARGEST_WORD)


@inline
def _integrate(c: Constants, fixed: bool, state: _State) -> None:
    """The Euler steps that follow a product."""
    x, e, injection, square = state.x, state.e, state.injection, state.square
    gain, limit = _word(c.p - 1, fixed), _word(3 * math.sqrt(c.alpha), fixed)
    xi, target = _word(c.gamma * state.clocks[0], fixed), _word(state.target[0], fixed)
    least, most = _word(_LEAST_ERROR, fixed), _word(_MOST_ERROR, fixed)
    for i in range(len(x)):
        injection[i] = _word(e[i] * _word(c.beta * injection[i], fixed), fixed)
        square[i] = _word(x[i] * x[i], fixed)
    for _ in range(int(c.n_x)):
        for i in range(len(x)):
            slope = _word((gain - _word(x[i] * x[i], fixed)) * x[i], fixed) + injection[i]
            x[i] = min(max(x[i] + _word(_DT_X * slope, fixed), -limit), limit)
    for _ in range(int(c.n_e)):
        for i in range(len(x)):
            slope = _word(_word(xi * (square[i] - target), fixed) * e[i], fixed)
            e[i] = min(max(e[i] - _word(_DT_E * slope, fixed), least), most)


@lean_kernel
def _run(
    synapses: Synapses,
    couplings: Couplings,
    c: Constants,
    fixed: bool,
    state: _State,
    ledger: Ledger,
    products: int,
) -> None:
    x, clocks, size = state.x, state.clocks, len(ledger.spins)
    for _ in range(products):
        turned = len(x) > size and x[size] < 0
        for i in range(size):
            if ((x[i] < 0) != turned) != (ledger.spins[i] < 0):
                fire(synapses, ledger, i)
        multiply(couplings, x, state.injection)
        if fixed:  # two copies of the loops, each with no branch left inside
            _integrate(c, True, state)
        else:
            _integrate(c, False, state)
        state.target[0] = c.alpha + c.rho * math.tanh(c.delta * ledger.excess[0])
        clocks[0] += 1
        clocks[1] += 1
        if clocks[1] > c.tau:
            clocks[0] = clocks[1] = 0
        if ledger.excess[0] < 0:
            clocks[1] = 0
        end_step(ledger)
