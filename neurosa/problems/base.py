"""What every problem does: encode itself, then repair, decode and score a state."""

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from collections.abc import Set as AbstractSet
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from neurosa._arrays import Floats, Spins, Words
from neurosa.errors import InputError
from neurosa.ising import IsingModel

Labels = Sequence[Hashable]


class Problem(ABC):
    """An optimisation problem in the user's own terms.

    Attributes:
        labels: the vertices or variables, in the problem's order.
        maximize: whether a larger value is better.
        name: the benchmark or file that it was loaded from, or its kind.
        best_known: the published value of a named benchmark. It never steers a search.
        notes: what a summary should say about its source, such as how a file was read.
    """

    kind: ClassVar[str]
    _quantity: ClassVar[str]
    """What its value is called in a summary."""

    def __init__(self, labels: Labels, maximize: bool) -> None:
        self.labels = labels
        self.maximize = maximize
        self.name: str = self.kind
        self.best_known: float | None = None
        self.notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name}: {self._summary()}>"

    @abstractmethod
    def _encode(self) -> IsingModel:
        """The Ising model whose ground states, once repaired, are optimal."""

    @abstractmethod
    def _decode(self, spins: Spins) -> Any:
        """The solution that a repaired state stands for."""

    @abstractmethod
    def _value(self, spins: Spins) -> float:
        """The value of a repaired state, from the original data and never from the model."""

    def _repair(self, spins: Spins) -> Spins:
        """A valid state near `spins`, which is left as it is."""
        return spins

    def _repair_together(self, words: Words) -> Words | None:
        """`_repair` for a block of replicas at once, where that is quicker."""
        return None

    def _feasible(self, spins: Spins) -> bool:
        return True

    def _details(self, spins: Spins) -> dict[str, float]:
        """Figures to report beside the value of a repaired state."""
        return {}

    def _score(self, spins: Spins, energy: float) -> float:
        """The value that a raw state of this energy leads to. Overridden where that is quick."""
        return self._value(self._repair(spins))

    def _best(self, values: Floats, states: Spins) -> int:
        """Which of several repaired states, with these values, is the answer."""
        return int(values.argmax() if self.maximize else values.argmin())

    def _summary(self) -> str:
        return f"{len(self.labels):,} variables"

    @cached_property
    def _model(self) -> IsingModel:
        return self._encode()

    def _reaches(self, value: float, target: float) -> bool:
        """Whether `value` is as good as `target`, to within the rounding of a sum."""
        margin = value - target if self.maximize else target - value
        return margin >= 0 or (not float(value).is_integer() and -margin <= 1e-12 * abs(target))

    def _spins(self, state: Any) -> Spins:
        """A start state given as 0/1 or -1/+1 in order or by label, or as the set of +1 labels."""
        return read_state(state, self.labels, self._model.size)


def read_state(state: Any, labels: Labels, size: int) -> Spins:
    """`size` spins from a start state in any of the forms that `Problem._spins` lists."""
    if isinstance(state, AbstractSet | Mapping):
        known = set(labels)
        for label in state:
            if label not in known:
                raise InputError(f"initial names {label!r}, which is not in the problem")
        if isinstance(state, AbstractSet):
            state = [label in state for label in labels]
        elif len(state) < len(known):
            missing = next(label for label in labels if label not in state)
            raise InputError(f"initial has no value for {missing!r}")
        else:
            state = [state[label] for label in labels]
    try:
        values = np.asarray(state, np.float64)
    except (TypeError, ValueError):
        raise InputError("initial must hold 0/1 or -1/+1 values") from None
    if values.shape != (size,):
        found = f"{len(values)} values" if values.ndim == 1 else f"shape {values.shape}"
        raise InputError(
            f"initial has {found}; the problem has {size} spins. Give chosen labels as a set"
        )
    if not (np.isin(values, (0, 1)).all() or np.isin(values, (-1, 1)).all()):
        raise InputError("initial must hold only 0 and 1, or only -1 and +1")
    return np.where(values > 0, 1, -1).astype(np.int8)


def exact_sum(terms: Floats) -> float:
    """The correctly rounded sum, as an int when all the terms are whole."""
    if not (terms == np.rint(terms)).all():
        return math.fsum(terms.tolist())
    if np.abs(terms).sum() < 2**53:
        return int(terms.sum())
    return sum(map(int, terms.tolist()))
