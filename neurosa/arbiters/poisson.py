"""The `poisson` arbiter."""

from dataclasses import dataclass

from neurosa.arbiters.base import Arbiter, Rota, equal_groups
from neurosa.ising import IsingModel


@dataclass(frozen=True)
class Poisson(Arbiter):
    """Continuous time: each pair fires at a rate equal to its chance of passing a test.

    No two spikes coincide, so none needs arbitration. A sweep is one unit of time, or 1 ms.
    """

    name = "poisson"

    def _rota(self, model: IsingModel) -> Rota:
        """All pairs at once, at one temperature for each sweep."""
        return Rota(*equal_groups(model.size, 1), 1)
