"""Schedules other than the Fowler-Nordheim law."""

import warnings
from dataclasses import dataclass

import numpy as np

from neurosa.annealers.base import Annealer, Span
from neurosa.errors import InputError
from neurosa.kernels.arrays import Floats


@dataclass(frozen=True)
class _Between(Annealer):
    hot: float | None = None
    cold: float | None = None

    @property
    def _span(self) -> Span:
        if self.hot is None or self.cold is None:
            raise InputError("this annealer needs hot and cold, or a problem to be fitted to")
        return Span(self.hot, self.cold)

    def fit(self, hot: float, cold: float) -> dict[str, float]:
        first, last = self.hot or hot, self.cold or cold
        if first < last and (self.hot is None) != (self.cold is None):
            fitted = "hot" if self.hot is None else "cold"
            warnings.warn(
                f"{fitted} was fitted to the problem, so the temperature rises from {first:.3g} "
                f"to {last:.3g}; give both hot and cold",
                stacklevel=2,
            )
        return {"hot": hot, "cold": cold}


@dataclass(frozen=True)
class Exponential(_Between):
    """T falls from `hot` to `cold` by the same factor in each step. If `hot` is lower, T rises."""

    name = "exponential"

    def cool(self, fraction: Floats) -> Floats:
        hot, cold = self._span
        return hot * np.exp(np.log(cold / hot) * fraction)


@dataclass(frozen=True)
class Reciprocal(_Between):
    """T falls from `hot` to `cold` as 1/t. If `hot` is lower, T rises."""

    name = "reciprocal"

    def cool(self, fraction: Floats) -> Floats:
        hot, cold = self._span
        return hot / (1 + (hot / cold - 1) * fraction)


@dataclass(frozen=True)
class Constant(Annealer):
    """No cooling: the network samples exp(-H/2T)."""

    name = "constant"

    T: float

    def cool(self, fraction: Floats) -> Floats:
        return np.full(np.shape(fraction), float(self.T))
