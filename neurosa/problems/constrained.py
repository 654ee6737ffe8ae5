"""The base of problems whose hard constraints the network must meet, since no repair can."""

from abc import abstractmethod
from collections.abc import Hashable

from neurosa.kernels.arrays import Counts, Spins
from neurosa.parts.checks import positive
from neurosa.problems.base import Problem
from neurosa.problems.inputs.labelled import Labels


class ConstrainedProblem(Problem):
    """Variables of 0 and 1 under hard constraints. An infeasible state scores `_worst`."""

    _energy_is_value: bool
    """Whether a feasible state's value can be read from its energy, which is quicker."""

    def __init__(self, labels: Labels, maximize: bool, penalty: float | None) -> None:
        super().__init__(labels, bool(maximize))
        self.penalty = None if penalty is None else positive("penalty", penalty)

    @abstractmethod
    def _failing(self, spins: Spins) -> Counts:
        """The positions of the hard constraints that a state fails."""

    def _feasible(self, spins: Spins) -> bool:
        return not len(self._failing(spins))

    def _broken(self, spins: Spins) -> tuple[Hashable, ...]:
        return tuple(self._failing(spins).tolist())

    def _score(self, spins: Spins, energy: float) -> float:
        if not self._feasible(spins):
            return self._worst
        if not self._energy_is_value:
            return self._value(spins)
        return 0 - energy if self.maximize else energy

    def _standing(self, spins: Spins) -> float:
        return self._value(spins) if self._feasible(spins) else self._worst
