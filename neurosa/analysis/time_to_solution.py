"""How often a solver succeeds, how long it takes to be 99% sure, and how that grows with size.

`successes` is always one True or False for each independent run, as in `result.values == 564`.
Those values are after any repair or polish; the network's own is a run's `stats["network_value"]`.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import scipy.special
from numpy.typing import ArrayLike

from neurosa.errors import InputError, unknown
from neurosa.kernels.arrays import Floats
from neurosa.parts.checks import positive, real

_MISS = 0.01
"""The chance that every run within the time to solution fails."""
_LAWS: dict[str, Callable[[Any], Any]] = {"sqrt": np.sqrt, "linear": np.asarray, "power": np.log}


class Estimate(NamedTuple):
    """A figure, and the ends of its confidence interval."""

    value: float
    low: float
    high: float


class Growth(NamedTuple):
    """time = prefactor * exp(rate * f(size)), where f is the law's function."""

    law: str
    prefactor: float
    rate: Estimate

    def at(self, sizes: ArrayLike) -> Floats:
        return self.prefactor * np.exp(self.rate.value * _LAWS[self.law](sizes))


def success_probability(successes: ArrayLike, confidence: float = 0.95) -> Estimate:
    """The share of runs that succeeded, with the exact interval of Clopper and Pearson."""
    outcomes, tail = np.asarray(successes), _tail(confidence)
    if outcomes.ndim != 1 or not outcomes.size or not np.isin(outcomes, (0, 1)).all():
        raise InputError("successes must hold a True or a False for each run")
    hits = np.count_nonzero(outcomes)
    misses = len(outcomes) - hits
    low = scipy.special.betaincinv(hits, misses + 1, tail) if hits else 0
    high = scipy.special.betaincinv(hits + 1, misses, 1 - tail) if misses else 1
    return Estimate(float(hits / len(outcomes)), float(low), float(high))


def time_to_solution(successes: ArrayLike, length: float, confidence: float = 0.95) -> Estimate:
    """The time in which repeated runs succeed with probability 99%, in the unit of `length`.

    It is never less than one run's `length`, and is infinite if no run succeeded.
    """
    length, p = positive("length", length), success_probability(successes, confidence)
    return Estimate(*(length * _runs_needed(chance) for chance in (p.value, p.high, p.low)))


def best_run_length(
    successes: Mapping[float, ArrayLike], confidence: float = 0.95
) -> tuple[float, Estimate]:
    """Of the lengths tried, the one with the least time to solution, and that time.

    If it is the shortest or the longest, try more: a wrong length biases the fitted growth.
    """
    if not isinstance(successes, Mapping) or not successes:
        raise InputError("successes must map each run length to the outcomes of its runs")
    times = {each: time_to_solution(runs, each, confidence) for each, runs in successes.items()}
    return min(times.items(), key=lambda item: (item[1].value, -item[0]))


def fit_growth(
    sizes: ArrayLike, times: ArrayLike, law: str = "sqrt", confidence: float = 0.95
) -> Growth:
    """Fit log(time) by least squares to sqrt(size), to the size ("linear") or its log ("power").

    The interval is Student's, from the scatter about the line; two points leave it unbounded.
    """
    if law not in list(_LAWS):
        raise InputError(unknown("law", law, _LAWS))
    try:
        points = np.array([sizes, times], np.float64)
    except (TypeError, ValueError):
        raise InputError("sizes and times must be lists of numbers of one length") from None
    if points.ndim != 2 or len(set(points[0])) < 2:
        raise InputError("a fit needs at least two different sizes")
    if not (np.isfinite(points) & (points > 0)).all():
        raise InputError("sizes and times must be finite and above 0; drop sizes never solved")
    x, y, tail = _LAWS[law](points[0]), np.log(points[1]), _tail(confidence)
    rate, intercept = np.polyfit(x, y, 1).tolist()
    margin = math.inf
    if freedom := len(x) - 2:
        error = np.std(y - rate * x) / np.std(x) / math.sqrt(freedom)
        margin = float(scipy.special.stdtrit(freedom, 1 - tail) * error)
    return Growth(law, math.exp(intercept), Estimate(rate, rate - margin, rate + margin))


def _tail(confidence: float) -> float:
    return (1 - real("confidence", confidence, 0.01, 1 - 1e-12)) / 2


def _runs_needed(chance: float) -> float:
    if chance >= 1 - _MISS:
        return 1.0
    return math.log(_MISS) / math.log1p(-chance) if chance else math.inf
