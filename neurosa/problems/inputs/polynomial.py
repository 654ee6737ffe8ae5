"""Polynomials of any order, in variables of 0 and 1 or in spins, as arrays."""

from collections import Counter
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from neurosa.errors import InputError
from neurosa.kernels.arrays import Counts, Floats, Indices, Spins
from neurosa.parts.checks import check_size
from neurosa.problems.inputs.entries import Entries, Positions, finite


class Products(NamedTuple):
    """Terms of three or more variables: term k has `variable[start[k] : start[k + 1]]`."""

    start: Counts
    variable: Indices
    weight: Floats

    def zeros(self, spins: Spins) -> Counts:
        """How many of each term's variables are 0, or its spins -1."""
        return np.diff(np.append(0, np.cumsum(spins[self.variable] < 0))[self.start])


class Polynomial(NamedTuple):
    """Every entry counts once."""

    linear: Floats
    pairs: Entries
    offset: float = 0.0
    products: Products | None = None


def read_polynomial(
    terms: Mapping[Any, Any], position: Positions, name: str, *, spins: bool
) -> Polynomial:
    """From a dict whose keys are tuples of labels. New labels are added to `position`."""
    keys = list(terms)
    weight = finite(list(terms.values()), lambda k: f"{name}[{keys[k]!r}]")
    variables: list[int] = []
    lengths = np.empty(len(keys), np.int64)
    for k, key in enumerate(keys):
        term = [position.setdefault(label, len(position)) for label in _labels(key, name)]
        if len(set(term)) < len(term):  # s * s is 1, and x * x is x
            term = [p for p, count in Counter(term).items() if count % 2 or not spins]
        variables += term
        lengths[k] = len(term)
    check_size(len(position), len(variables) // 2, name)
    variable, length = np.array(variables, np.int32), np.repeat(lengths, lengths)
    linear = np.bincount(variable[length == 1], weight[lengths == 1], len(position))
    i, j = variable[length == 2].reshape(-1, 2).T.copy()
    long = lengths > 2
    products = Products(np.append(0, np.cumsum(lengths[long])), variable[length > 2], weight[long])
    return Polynomial(
        linear.astype(np.float64),
        Entries(i, j, weight[lengths == 2]),
        float(weight[lengths == 0].sum()),
        products if long.any() else None,
    )


def _labels(key: Any, name: str) -> tuple[Hashable, ...]:
    if isinstance(key, frozenset):  # its own order differs from one process to the next
        return tuple(sorted(key, key=repr))
    if not isinstance(key, tuple):
        raise InputError(f"{name} has the key {key!r}; each key must be a tuple of labels")
    return key
