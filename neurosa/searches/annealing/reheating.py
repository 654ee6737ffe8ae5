"""One anneal of the merging ensemble, made from the annealer's schedule.

It has three parts. The first follows the schedule, or after a reheat its cooler end, with strongly
coupled pairs heated more. The second heats all pairs alike and cools in a straight line to well
below the schedule. The third is a quench.
"""

from collections import Counter

import numpy as np

from neurosa.annealers.base import FROZEN, QUENCH
from neurosa.backends.engine import Block
from neurosa.ensemble.island import Epoch
from neurosa.ensemble.plain import Cooling
from neurosa.kernels.arrays import Floats

_TILT = 0.75
"""Hubs freeze long before other pairs do, unless they are heated by their weight to this power."""
_LEVEL_SHARE = 0.25
"""The second part and the quench take this share of the sweeps."""
_LEVEL_HEAT = 0.25
"""The heat at which the second part begins."""
_LEVEL_FALL = 0.8
"""The share of its first temperature that the second part loses."""
_QUENCH_SHARE = 0.015
"""This share of the sweeps is a quench, unless the annealer asks for more than the usual."""
_QUENCH_SWEEPS = 5
"""The shortest quench, unless that is over a third of the anneal."""
_LONG_ANNEAL = 10_000
"""An anneal from random spins with fewer sweeps than this freezes sooner, so it runs warmer."""
_MOST_WARMTH = 1.6
"""The largest factor on the temperatures of such a short anneal."""
_GRID = np.linspace(0, 1, 1025)


class Reheating:
    """A *heat* places a temperature between the schedule's coldest (0) and hottest (1), in logs."""

    def __init__(self, cooling: Cooling) -> None:
        temperatures = cooling(_GRID)
        self._cooling = cooling
        self._warm = temperatures[: max(np.count_nonzero(temperatures > FROZEN), 1)]
        asked = 1 - len(self._warm) / len(_GRID)
        self._quench = asked if asked > QUENCH + _GRID[1] else _QUENCH_SHARE

    def temperature(self, heat: float) -> float:
        return self._warm[-1] ** (1 - heat) * self._warm.max() ** heat

    def _share(self, heat: float) -> float:
        """Where the schedule is that hot for the last time."""
        return _GRID[np.flatnonzero(self._warm >= self.temperature(heat) * (1 - 1e-9))[-1]]

    def anneal(self, whole: range, heat: float | None, first: int, last: int, epoch: Epoch) -> None:
        """Run the sweeps from `first` to `last` of an anneal. With no `heat` it is the first."""
        length = len(whole)
        quench = whole.stop - max(int(self._quench * length), min(_QUENCH_SWEEPS, -(-length // 3)))
        level = min(whole.stop - int(_LEVEL_SHARE * length), quench)
        begin, end, warmth = 0.0, self._share(0), 1.0
        if heat is None:
            warmth = min(max(_LONG_ANNEAL / length, 1) ** (1 / 6), _MOST_WARMTH)
        else:
            begin = self._share(heat)

        def along(position: Floats, start: int, stop: int) -> Floats:
            return (position - start).clip(min=0) / max(stop - start, 1)

        def tilted(position: Floats) -> Floats:
            share = begin + (end - begin) * along(position, whole.start, level)
            return warmth * self._cooling(share)

        def levelled(position: Floats) -> Floats:
            return self.temperature(_LEVEL_HEAT) * (
                1 - _LEVEL_FALL * along(position, level, quench)
            )

        epoch.block.tilt(_TILT)
        epoch.anneal(first, min(last, level), tilted)
        epoch.block.tilt(0.0)
        epoch.anneal(max(first, level), min(last, quench), levelled)
        epoch.anneal(max(first, quench), last, lambda position: np.full(len(position), FROZEN))

    def cool(self, block: Block, sweeps: int, heat: float, scale: float) -> dict[str, float]:
        """A whole anneal of another network, whose weights are `scale` times as large."""
        hot, cold = scale * self.temperature(heat), scale * self.temperature(0)
        level, quench = int((1 - _LEVEL_SHARE) * sweeps), sweeps - _QUENCH_SWEEPS
        block.tilt(_TILT)
        counts: Counter[str] = Counter(
            block.run(0, level, lambda at: hot * (cold / hot) ** (at / level))
        )
        block.tilt(0.0)
        fall = cold / (quench - level)
        counts.update(
            block.run(level, sweeps - level, lambda at: (fall * (quench - at)).clip(FROZEN))
        )
        return dict(counts)
