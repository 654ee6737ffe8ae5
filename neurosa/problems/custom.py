"""Problems that users write. Their methods are given copies, and what those return is checked."""

import math
import numbers
from abc import abstractmethod
from collections import Counter
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from neurosa.errors import InputError, KeywordError
from neurosa.kernels.arrays import Counts, Spins
from neurosa.model.ising import IsingModel
from neurosa.problems.base import Problem


class CustomProblem(Problem):
    """The base of a problem of your own, which has the methods `encode` and `value`.

    Its methods are given a state as an array of -1 and +1, with a spin for each label.

    Args:
        labels: a name for each spin, or how many spins there are.
        maximize: whether a larger value is better.
    """

    kind = "custom"
    _quantity = "value"

    def __init__(self, labels: int | Iterable[Hashable], *, maximize: bool = False) -> None:
        if isinstance(labels, numbers.Integral):
            labels = range(labels)
        if not isinstance(labels, Iterable):
            raise KeywordError(f"labels must be a list or a whole number, not {labels!r}")
        if not isinstance(labels, range):
            labels = labels.tolist() if isinstance(labels, np.ndarray) else list(labels)
            for label, count in Counter(labels).most_common(1):
                if count > 1:
                    raise InputError(f"labels has {label!r} more than once")
        super().__init__(labels, bool(maximize))
        self.name = type(self).__name__ if self.kind == CustomProblem.kind else self.kind

    @abstractmethod
    def encode(self) -> IsingModel:
        """The model whose energy the network lowers. Its least states are the best solutions."""

    @abstractmethod
    def value(self, spins: Counts) -> float:
        """The value of a state in your own terms. Work from your data, not from the model."""

    def decode(self, spins: Counts) -> Any:
        """The solution that a state stands for. By default it maps each label to 0 or 1."""
        return dict(zip(self.labels, ((spins + 1) // 2).tolist(), strict=True))

    def repair(self, spins: Counts) -> Counts:
        """A valid state near one that the network found. By default it is the same state."""
        return spins

    def broken(self, spins: Counts) -> Iterable[Hashable]:
        """The constraints that a state fails. By default, the positions of such hard terms."""
        return np.flatnonzero(self._model.broken(spins.astype(np.int8))).tolist()

    def _encode(self) -> IsingModel:
        if not hasattr(self, "labels"):
            raise self._error("__init__", "must call super().__init__(labels)")
        for method in ("encode", "value", "decode", "repair", "broken"):
            if not callable(getattr(self, method)):
                raise self._error(method, "must be a method; give your attribute another name")
        model = self.encode()
        if isinstance(model, IsingModel) and model.size != len(self.labels):
            fault = f"gives a model of {model.size:,} spins for {len(self.labels):,} labels"
            raise self._error("encode", fault)
        return model

    def _decode(self, spins: Spins) -> Any:
        return self.decode(spins.astype(np.int64))  # a copy, in which products do not overflow

    def _value(self, spins: Spins) -> float:
        value: Any = self.value(spins.astype(np.int64))
        if not isinstance(value, numbers.Real) or not math.isfinite(value):
            raise self._error("value", f"must return a finite number, not {value!r}")
        return int(value) if isinstance(value, numbers.Integral) else float(value)

    def _repair(self, spins: Spins) -> Spins:
        repaired = np.asarray(self.repair(spins.astype(np.int64)))
        if repaired.shape != spins.shape or not ((repaired == 1) | (repaired == -1)).all():
            raise self._error("repair", f"must return {len(spins):,} spins, each -1 or +1")
        return repaired.astype(np.int8)

    @property
    def _is_mended(self) -> bool:
        return type(self).repair is not CustomProblem.repair

    def _broken(self, spins: Spins) -> tuple[Hashable, ...]:
        names = self.broken(spins.astype(np.int64))
        if isinstance(names, str) or not isinstance(names, Iterable):
            raise self._error("broken", f"must return a list of names, or [], not {names!r}")
        return tuple(names.tolist() if isinstance(names, np.ndarray) else names)

    def _feasible(self, spins: Spins) -> bool:
        return not self._broken(spins)

    def _standing(self, spins: Spins) -> float:
        return self._value(spins) if self._feasible(spins) else self._worst

    def _error(self, method: str, fault: str) -> InputError:
        return InputError(f"{type(self).__name__}.{method} {fault}")
