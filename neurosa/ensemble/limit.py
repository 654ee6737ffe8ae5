"""Turns a time limit into sweeps, from the speed that the run has shown."""

from neurosa.ensemble.pace import Pace
from neurosa.ensemble.plain import Strategy

_MEMORY = 0.6
"""The weight of earlier epochs in the speed."""
_MOST_SET_ASIDE = 0.08
"""Of the limit, for the work that follows the last sweep."""
_UNUSED = 0.1
"""A run that ends with more than this share of its limit left goes on."""
_TICK = 1e-9
"""Seconds: a clock may be too coarse to see an epoch pass."""


class TimeLimit:
    def __init__(self, seconds: float, pace: Pace, strategy: Strategy) -> None:
        self._limit, self._pace, self._strategy = seconds, pace, strategy
        self._sweeps = self._seconds = 0.0

    def follow(self, sweeps: range, began: float, ended: float) -> None:
        """Revise the plan after an epoch."""
        self._sweeps = _MEMORY * self._sweeps + len(sweeps)
        self._seconds = _MEMORY * self._seconds + ended - began
        if self._seconds < _TICK:
            return
        pace, left, rate = self._pace, self._limit - ended, self._sweeps / self._seconds
        most = _MOST_SET_ASIDE * self._limit * rate
        closing = min(self._strategy.closing_sweeps(pace.total), most)
        if sweeps.stop < pace.total:
            pace.fit(sweeps.stop, left * rate - closing)
        elif left > _UNUSED * self._limit:
            pace.extend(left * rate - closing + 0.5)
