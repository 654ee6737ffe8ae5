"""The `bernoulli` arbiter, which is no arbiter at all."""

from dataclasses import dataclass

from neurosa._checks import real
from neurosa.arbiters.base import Arbiter, Rota, equal_groups
from neurosa.ising import IsingModel


@dataclass(frozen=True)
class Bernoulli(Arbiter):
    """Each pair is tested with probability `eta`, and neighbours may collide (eq. 19 and 24)."""

    name = "bernoulli"

    eta: float = 0.05

    def __post_init__(self) -> None:
        real("eta", self.eta, 1e-6, 1)

    def _rota(self, model: IsingModel) -> Rota:
        return Rota(*equal_groups(model.size, 1), round(1 / self.eta), gate=float(self.eta))
