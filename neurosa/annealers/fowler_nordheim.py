"""The Fowler-Nordheim annealer: in closed form, as an integrator, and after a cold start."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from neurosa.annealers.base import Annealer
from neurosa.annealers.noise import FROZEN
from neurosa.errors import InputError
from neurosa.kernels.arrays import Floats
from neurosa.parts.checks import positive, real

LAST_TIME = 2.5
"""The paper's runs end at this value of t/C, and so does a fitted schedule."""


@dataclass(frozen=True)
class FowlerNordheim(Annealer):
    """Cooling as charge tunnels off a capacitor: T(t) = T0 / log(1 + t/C) (Chen et al., eq. 29).

    The time t runs from `start` to `end`, whatever the budget.
    """

    name = "fowler-nordheim"

    T0: float | None = None
    C: float = 1.0
    start: float | None = None
    end: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        positive("C", self.C)
        if self.start is not None and self.end is not None and self.start > self.end:
            raise InputError(f"start must be at most end, {self.end:g}, not {self.start:g}")

    def temperature(self, t: Any) -> Floats:
        """T at the time t."""
        return self._constants[0] / np.log1p(t / self.C)

    @property
    def _constants(self) -> tuple[float, float, float]:
        if self.T0 is None or self.start is None or self.end is None:
            raise InputError("this annealer needs T0, start and end, or a problem to be fitted to")
        return self.T0, self.start, self.end

    def cool(self, fraction: Floats) -> Floats:
        _, start, end = self._constants
        return self.temperature(start + (end - start) * fraction)

    def fit(self, hot: float, cold: float) -> dict[str, float]:
        end = self.end or LAST_TIME * self.C
        last = math.log1p(end / self.C)
        start = self.C * math.expm1(last * cold / hot)
        return {"T0": cold * last, "start": start, "end": end}


@dataclass(frozen=True)
class Integrator(FowlerNordheim):
    """The same law from its circuit: C dT/dt = -(T^2/T0) exp(-T0/T) (eq. 30), solved numerically.

    The closed form gives only the charge at `start`.
    """

    name = "integrator"

    def temperature(self, t: Any) -> Floats:
        """T at the time t, from `start` to `end`."""
        T0, start, end = self._constants
        times = np.clip(t, start, end) / self.C
        return T0 * self._discharge(times.ravel())[0].reshape(times.shape)

    @cached_property
    def _discharge(self) -> Any:
        """T/T0 as a function of t/C. In these units no scale of weights can overflow."""
        from scipy.integrate import solve_ivp

        _, start, end = self._constants
        return solve_ivp(
            lambda _, y: -y * y * np.exp(-1 / y),
            (start / self.C, end / self.C),
            [1 / math.log1p(start / self.C)],
            method="DOP853",
            dense_output=True,
            rtol=1e-11,
            atol=0,
        ).sol


@dataclass(frozen=True)
class ColdStart(FowlerNordheim):
    """A quick descent in the cold, then reheating and the Fowler-Nordheim schedule (S7).

    Args:
        share: the share of the schedule that comes before the reheating.
        cold: the temperature until then.
    """

    name = "cold-start"

    share: float = field(default=0.1, kw_only=True)
    cold: float = field(default=0.0, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        real("share", self.share, 0, 1)
        real("cold", self.cold, 0)

    def cool(self, fraction: Floats) -> Floats:
        reheated = super().cool(np.maximum(fraction - self.share, 0) / (1 - self.share or 1))
        waiting = (fraction < self.share) | (self.share == 1)
        return np.where(waiting, max(self.cold, FROZEN), reheated)
