"""The annealer as a Brian2 group, whose one neuron holds the temperature."""

import math
from typing import Any, NamedTuple

import numpy as np

from neurosa.annealers import Annealer, FowlerNordheim
from neurosa.backends.brian2.process import FIRST, cpp_function, import_brian2, values
from neurosa.kernels.arrays import Floats

_FOWLER_NORDHEIM = """
dT/dt = -pace / (C * ms) * T**2 / T0 * exp(-T0 / T) : 1  # Chen et al., eq. 30
pace : 1  # how much of the annealer's own time passes in a step
T0 : 1 (constant)
C : 1 (constant)
"""
_COLDEST = 700
"""Beyond this T0/T, the time at which the law reaches T overflows."""
_ROUNDING = 1e-9
"""The relative error in T stays far below this, even after thousands of exact steps."""


def annealer_group(annealer: Annealer, clock: Any) -> Any:
    """Any other schedule than Fowler and Nordheim's has no equation, and is fed in."""
    brian2, naming = import_brian2(), {"clock": clock, "name": "neurosa_annealer"}
    if not isinstance(annealer, FowlerNordheim):
        return brian2.NeuronGroup(1, "T : 1", namespace={}, **naming)
    discharged = cpp_function("discharged", 4)
    discharged.implementations.add_implementation("numpy", _discharged)
    tunnel = brian2.NeuronGroup(
        1,
        _FOWLER_NORDHEIM,
        method=lambda *_: "T = discharged(T, pace, T0, C)",
        namespace={"discharged": discharged},
        **naming,
    )
    values(tunnel, "T0")[:], values(tunnel, "C")[:] = annealer.T0, annealer.C
    tunnel.state_updater.when, tunnel.state_updater.order = "before_start", FIRST
    return tunnel


def _discharged(*variables: Floats) -> float:
    """The equation's exact solution after one step. Any less would change spikes."""
    T, pace, T0, C = (variable.item() for variable in variables)
    return T / (1 + T / T0 * math.log1p(pace / C * math.exp(-T0 / T))) if T > 0 else T


class Plan(NamedTuple):
    """What to do to the group in each of some steps, once it has made its update."""

    charges: Floats
    """The T to write; 0 where the update has led to it."""
    next_paces: Floats


class Charger:
    """Makes the group follow a run's schedule.

    Where that cools, the charger only sets the pace and the group's equation does the rest. It
    writes T where no discharge leads: at the start, at a reheating, and at zero temperature.
    """

    def __init__(self, annealer: Annealer, group: Any) -> None:
        self._law = annealer if isinstance(annealer, FowlerNordheim) else None
        self._T = values(group, "T")
        self._pace = np.zeros(1) if self._law is None else values(group, "pace")
        self._last: float | None = None

    def restart(self) -> None:
        self._last = None

    def plan(self, temperatures: Floats) -> Plan:
        """Prepare for steps that continue from the last."""
        if self._last is not None and abs(self._T[0] - self._last) <= _ROUNDING * self._last:
            self._T[0] = self._last  # so that rounding never builds up
        paces = np.diff(self._times(np.append(self._last or np.nan, temperatures)))
        discharges = paces >= 0
        paces = np.where(discharges, paces, 0)
        self._last, self._pace[0] = float(temperatures[-1]), paces[0]
        return Plan(np.where(discharges, 0, temperatures), np.append(paces[1:], paces[-1]))

    def temperature(self, charge: float, next_pace: float) -> float:
        """Carry out one step of a plan."""
        if charge:
            self._T[0] = charge
        self._pace[0] = next_pace
        return self._T[0]

    def _times(self, temperatures: Floats) -> Floats:
        """When the law reaches each temperature; NaN if it never does."""
        if self._law is None:
            return np.full(len(temperatures), np.nan)
        T0, _, _ = self._law._constants
        reached = np.where(temperatures > T0 / _COLDEST, temperatures, np.nan)
        return self._law.C * np.expm1(T0 / reached)
