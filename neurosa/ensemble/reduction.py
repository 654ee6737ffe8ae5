"""An exact reduction: a smaller problem whose optima give optima of the whole."""

from abc import ABC, abstractmethod
from typing import ClassVar

from neurosa.kernels.arrays import Words
from neurosa.problems.base import Problem


class Reduction(ABC):
    """It may leave no variables at all. It must be the same each time, for checkpoints' sake."""

    name: ClassVar[str] = "reduction"
    """What a result calls it among its aids."""
    problem: Problem
    """What is left, to be searched in place of the whole. It has the same sense."""
    offset: float = 0
    """What a value of `problem` lacks to be that of the whole."""

    @abstractmethod
    def lift(self, words: Words) -> Words:
        """States of the whole from states of `problem`, for 64 replicas at once."""
