"""What every annealer has: a schedule that stretches over any budget, and threshold noise."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from neurosa.annealers.noise import FROZEN, Noise, noise_of
from neurosa.errors import InputError
from neurosa.kernels.arrays import Floats
from neurosa.parts.checks import positive, real
from neurosa.parts.named import Part, is_built_in

QUENCH = 0.02
"""The share of the budget with which a fitted schedule ends at zero temperature."""
_TRIAL_FRACTIONS = np.linspace(0, 1, 101)
"""Where a user's schedule is tried before a run, so that a fault at its end shows at once."""


class Span(NamedTuple):
    """The temperatures between which a problem freezes."""

    hot: float
    cold: float


@dataclass(frozen=True, kw_only=True)
class Annealer(Part, ABC):
    """Sets each test's threshold to T log(u/B + eps), where u is uniform on (0, 1).

    Parameters of the schedule that are left as None are fitted to the problem. An annealer of your
    own is a frozen dataclass with the method `cool`, and with `fit` if it has such parameters.

    Args:
        B, eps: with the defaults the test is the Metropolis rule, which samples exp(-H/2T).
        quench: the last share of the budget, spent at zero temperature. By default it is 2% for a
            fitted schedule and none for one that is given in full.
        noise: "exponential", as above; or "gaussian" or "uniform", which have the mean and the
            variance of log(u/B) and no use for eps.
        precision: what thresholds are rounded to: "float64", "float32", "float16", the 8-bit
            "e4m3" or "e5m2", or fixed point such as "q5.3", which has 5 bits before the point,
            the sign included, and 3 after it. A threshold that overflows saturates.
    """

    B: float = 1.0
    eps: float = 0.0
    quench: float | None = None
    noise: str = "exponential"
    precision: str = "float64"

    def __post_init__(self) -> None:
        positive("B", self.B)
        real("eps", self.eps, 0)
        noise_of(self.B, self.eps, self.noise, self.precision)
        if self.quench is not None:
            real("quench", self.quench, 0, 1)
        for name, value in self._schedule().items():
            if value is not None:
                positive(name, value)

    def schedule(self, fraction: Floats) -> Floats:
        """The temperature when this fraction of the budget, from 0 to 1, is spent."""
        fraction = np.asarray(fraction, np.float64)
        if not self.quench:
            return self._cool(fraction)
        cooling = 1 - self.quench
        temperature = self._cool(np.minimum(fraction, cooling) / (cooling or 1))
        return np.where(fraction >= cooling, FROZEN, temperature)

    @abstractmethod
    def cool(self, fraction: Floats) -> Floats:
        """The temperature, 0 or more, at each of an array of fractions, with no quench.

        One that cannot take an array is called for each fraction, which is slower.
        """

    def fit(self, hot: float, cold: float) -> dict[str, float]:
        """Values for the fields left as None, for a problem that freezes from `hot` to `cold`."""
        return {}

    def _cool(self, fraction: Floats) -> Floats:
        """`cool`, checked where it is a user's."""
        if is_built_in(type(self)):
            return self.cool(fraction)
        source, shares = f"{type(self).__name__}.cool", np.ravel(fraction).clip(0, 1)
        try:
            given = np.asarray(self.cool(shares.copy()))
        except (TypeError, ValueError):  # It may be written for one number, as with math.exp.
            given = np.array([self._cool_one(share, source) for share in shares.tolist()])
        if given.dtype.kind not in "iuf" or given.shape not in ((), shares.shape):
            raise InputError(f"{source} must return a temperature for each fraction, not {given!r}")
        temperature = np.broadcast_to(given.astype(np.float64), shares.shape)
        for k in np.flatnonzero(~np.isfinite(temperature) | (temperature < 0))[:1]:
            raise InputError(
                f"{source} gives {temperature[k]:g} at the fraction {shares[k]:g}; a temperature "
                "must be finite, and 0 or more"
            )
        return temperature.clip(min=FROZEN).reshape(np.shape(fraction))

    def _cool_one(self, fraction: Any, source: str) -> Any:
        try:
            return self.cool(fraction)
        except (TypeError, ValueError, ArithmeticError) as error:
            raise InputError(
                f"{source} fails on an array of fractions, and on the fraction {fraction:g} "
                f"alone: {error}"
            ) from error

    def _check(self) -> None:
        super()._check()
        Annealer.__post_init__(self)  # a user's own may not have called it
        if not callable(self.schedule):
            raise InputError(
                f"a field of {type(self).__name__} hides the method schedule; rename it"
            )
        if not self._needs_fit:
            self._cool(_TRIAL_FRACTIONS)

    def _schedule(self) -> dict[str, Any]:
        """The parameters of a built-in schedule: the positional ones, but none that a user adds."""
        ours = next(filter(is_built_in, type(self).__mro__))
        return {f.name: getattr(self, f.name) for f in dataclasses.fields(ours) if not f.kw_only}

    @property
    def _missing(self) -> list[str]:
        """The fields that are left to `fit`."""
        names = (f.name for f in dataclasses.fields(self) if f.name != "quench")
        return [name for name in names if getattr(self, name) is None]

    @property
    def _needs_fit(self) -> bool:
        return bool(self._missing)

    def _fitted(self, span: Span) -> Self:
        values, missing = self.fit(*span), self._missing
        for name in missing:
            if not isinstance(values, Mapping) or values.get(name) is None:
                raise InputError(
                    f"{type(self).__name__}.fit gives no value for {name}, left as None"
                )
        quench = QUENCH if self.quench is None else self.quench
        whole = dataclasses.replace(self, **{n: values[n] for n in missing}, quench=quench)  # type: ignore
        if not is_built_in(type(self)):
            whole._check()
        return whole

    @property
    def _noise(self) -> Noise:
        return noise_of(self.B, self.eps, self.noise, self.precision)

    @property
    def _is_metropolis(self) -> bool:
        """Whether the thresholds are exactly T log u, all that the search's lanes draw."""
        return self._noise == Noise(1.0, 0.0)
