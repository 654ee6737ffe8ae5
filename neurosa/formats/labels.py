"""Numbers text labels in order of first appearance."""

import itertools
from collections import defaultdict
from typing import Any

import numpy as np

from neurosa.kernels.arrays import Indices

_MOST_IN_A_DICT = 50_000
"""A dict of this many labels stays in the processor's cache. Beyond it, sorting is quicker."""
_LONGEST_SORTED = 24
"""Labels of more characters are not sorted, as an array gives each the room of the longest."""


class Numbering:
    def __init__(self) -> None:
        self._seen: dict[str, int] = defaultdict(itertools.count().__next__)
        self._places: list[Indices] = [np.zeros(0, np.int32)]
        self._waiting: list[Any] = []

    def add(self, names: list[str]) -> None:
        # An array of text would drop a label's trailing NUL.
        many = len(self._seen) > _MOST_IN_A_DICT and "\0" not in "".join(names)
        if many and 0 < max(map(len, names), default=0) <= _LONGEST_SORTED:
            self._waiting.append(np.array(names))
        else:
            self._number_waiting()
            self._places.append(self._look_up(names))

    def finish(self) -> tuple[list[str], Indices]:
        """The different labels, and the number of each one added."""
        self._number_waiting()
        return list(self._seen), np.concatenate(self._places)

    def _look_up(self, names: list[str]) -> Indices:
        return np.fromiter(map(self._seen.__getitem__, names), np.int32, len(names))

    def _number_waiting(self) -> None:
        """Group equal labels by sorting their hashes, and look up one of each group."""
        if not self._waiting:
            return
        names, self._waiting = np.concatenate(self._waiting), []
        letters = names.view(np.uint32).reshape(len(names), -1)
        hashes = np.einsum("ij,j->i", letters, np.random.PCG64(0).random_raw(letters.shape[1]))
        order = np.argsort(hashes)
        begins = np.append(True, np.diff(hashes[order]) != 0)
        first = np.empty(len(names), np.int64)
        first[order] = np.minimum.reduceat(order, np.flatnonzero(begins))[np.cumsum(begins) - 1]
        own = (first == np.arange(len(names))) | (names[first] != names)  # or two hashes collide
        places = np.empty(len(names), np.int32)
        places[own] = self._look_up(names[own].tolist())
        self._places.append(np.where(own, places, places[first]))
