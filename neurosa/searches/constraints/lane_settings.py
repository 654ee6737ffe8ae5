"""The settings with which each lane anneals a model with sums, and how they evolve.

A lane keeps each setting as a *place*: 0 and 1 are the ends of the setting's first range, on a
logarithmic scale. The ranges were chosen on knapsacks, covers, assignments and formulas together.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from neurosa.backends.numba.sums.engine import Tuning
from neurosa.kernels.arrays import Floats
from neurosa.kernels.lanes import LANES
from neurosa.model.sums import Sums

_PARENTS = 0.25
"""The share of the lanes whose settings live on."""
_MUTATION = 0.12
"""The standard deviation of a change of place."""
_STRAYING = 0.5
"""How far a place may lie outside the first range."""
_TIGHTENING = 0.8
"""The share of an anneal over which a lane's leniency ends."""
_FASTEST_RISE = 1.0
"""Beyond this rate, weights swing too widely for a lane to settle."""
_SCOUT_HEATS = 4.0 ** np.arange(1, 9)
"""Each scout runs at one of these multiples of the most heat that other lanes begin with."""


class Settings(NamedTuple):
    """The fields of `Tuning`, and two more."""

    heat: Any
    margin: Any
    rise: Any
    broken: Any
    leniency: Any
    """A factor on `broken` as an anneal begins. Weights that demanded feasibility while the lane
    is hot would end far too high."""
    firmness: Any
    """Where above 1, a factor on the first weights. It finds feasible states that are rare."""

    def tuning(self, share: float, haste: float) -> Tuning:
        """For when this share of an anneal is done, with weights that adapt so much faster."""
        broken = self.broken * self.leniency ** max(1 - share / _TIGHTENING, 0)
        rise = np.minimum(haste * self.rise, _FASTEST_RISE)
        return Tuning(self.heat, self.margin, rise, broken)


def first_ranges(sums: Sums, most_heat: float) -> Settings:
    return Settings(
        heat=(0.5, most_heat),
        margin=(0.25, 2.0),
        rise=(0.005, 0.2),
        broken=(0.7, 10.0),
        leniency=(1.0, max(sums.adapts.sum() / 2, 1.0)),
        firmness=(1e-6, 100.0),  # so that a quarter of the lanes are firm
    )


def first_places(generator: np.random.Generator) -> Floats:
    return generator.random((len(Settings._fields), LANES))


def settings_at(ranges: Settings, places: Floats) -> Settings:
    low, high = np.log(ranges).T[:, :, None]
    return Settings(*np.exp(low + (high - low) * places))


def with_scouts(settings: Settings, ranges: Settings) -> Settings:
    """Make the last lanes hot, with weights that stay low, so that they roam over all states.

    A lone feasible state of several equalities attracts nothing, but it is kept once it is passed.
    """
    scouts = np.arange(LANES) >= LANES - len(_SCOUT_HEATS)
    heat = np.append(settings.heat[~scouts], ranges.heat[1] * _SCOUT_HEATS)
    rise, firmness = settings.rise * ~scouts, settings.firmness * ~scouts
    return settings._replace(heat=heat, rise=rise, firmness=firmness)


def evolved(places: Floats, energies: Floats, generator: np.random.Generator) -> Floats:
    """The places of the lanes that reached the least energies, and altered copies of them."""
    ranked = np.lexsort((generator.random(len(energies)), energies))
    parents = ranked[: math.ceil(_PARENTS * len(energies))]
    changes = generator.normal(0, _MUTATION, places.shape)
    changes[:, : len(parents)] = 0
    return (places[:, np.resize(parents, LANES)] + changes).clip(-_STRAYING, 1 + _STRAYING)
