"""The Fowler-Nordheim annealer."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from neurosa._arrays import Floats
from neurosa.annealers.base import Annealer, Span
from neurosa.errors import InputError

LAST_TIME = 2.5
"""t/C at the end of the paper's runs, which a fitted schedule keeps."""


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

    def temperature(self, t: Any) -> Floats:
        return self._constants[0] / np.log1p(t / self.C)

    @property
    def _constants(self) -> tuple[float, float, float]:
        if self.T0 is None or self.start is None or self.end is None:
            raise InputError("this annealer needs T0, start and end, or a problem to be fitted to")
        return self.T0, self.start, self.end

    def _cool(self, fraction: Floats) -> Floats:
        _, start, end = self._constants
        return self.temperature(start + (end - start) * fraction)

    def _fit(self, span: Span) -> dict[str, float]:
        end = self.end or LAST_TIME * self.C
        last = math.log1p(end / self.C)
        start = self.C * math.expm1(last * span.cold / span.hot)
        return {"T0": span.cold * last, "start": start, "end": end}
