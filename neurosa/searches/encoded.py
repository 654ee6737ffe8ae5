"""A model that stands in for a problem whose value follows from its energy alone."""

from neurosa.kernels.arrays import Spins
from neurosa.model.ising import IsingModel
from neurosa.problems.base import Problem


class Encoded(Problem):
    kind = "model"
    _quantity = "value"

    def __init__(self, model: IsingModel, whole: Problem) -> None:
        super().__init__(range(model.size), whole.maximize)
        self._given, self._whole = model, whole

    def _encode(self) -> IsingModel:
        return self._given

    def _decode(self, spins: Spins) -> Spins:
        return spins

    def _value(self, spins: Spins) -> float:
        return self._score(spins, self._given.energy(spins))

    def _score(self, spins: Spins, energy: float) -> float:
        return self._whole._score(spins, energy)
