"""Arbiters under which at most one pair fires in a step."""

from dataclasses import dataclass

from neurosa._checks import whole
from neurosa.arbiters.base import Arbiter, Rota, equal_groups
from neurosa.ising import IsingModel


@dataclass(frozen=True)
class Random(Arbiter):
    """One pair is drawn, then tested (Chen et al., S4 and S5.1)."""

    name = "random"

    def _rota(self, model: IsingModel) -> Rota:
        return Rota(*equal_groups(model.size, model.size), max(model.size, 1), drawn=True)


@dataclass(frozen=True)
class Global(Arbiter):
    """Every pair is tested, and one of the active ones is drawn (section 4.4, algorithm 1)."""

    name = "global"

    def _rota(self, model: IsingModel) -> Rota:
        return Rota(*equal_groups(model.size, 1), max(model.size, 1), one_winner=True)


@dataclass(frozen=True)
class Core(Arbiter):
    """One core is drawn, then one of its active pairs, if it has any (S5).

    Args:
        cores: how many runs of consecutive pairs there are; SpiNNaker2 has 152.
    """

    name = "core"

    cores: int = 152

    def __post_init__(self) -> None:
        whole("cores", self.cores, 1)

    def _rota(self, model: IsingModel) -> Rota:
        groups = equal_groups(model.size, int(self.cores))
        return Rota(*groups, max(model.size, 1), drawn=True, one_winner=True)
