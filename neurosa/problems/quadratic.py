"""Ising models and QUBOs as users write them: every entry given counts once."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from neurosa._arrays import Spins
from neurosa._checks import check_size
from neurosa.errors import InputError, KeywordError
from neurosa.ising import IsingModel
from neurosa.problems.base import Problem, exact_sum
from neurosa.problems.entries import Positions, finite, mapping_entries, matrix_entries


class Ising(Problem):
    """Minimise the sum of h[a] s[a] and J[a, b] s[a] s[b] over spins of -1 and +1.

    `h` is a dict or a sequence, and `J` a dict of pairs or a NumPy or SciPy matrix; either may be
    None. A diagonal entry is a constant. The solution maps each label to its spin.
    """

    kind = "ising"
    _quantity = "energy"

    def __init__(self, h: Any = None, J: Any = None) -> None:
        if not isinstance(h, Mapping):
            if h is not None and not hasattr(h, "__len__"):
                raise KeywordError(f"h must be a dict or a sequence, not {type(h).__name__}")
            h, length = dict(enumerate(() if h is None else h)), 0 if h is None else len(h)
        else:
            length = 0
        if J is None or isinstance(J, Mapping):
            position = {label: k for k, label in enumerate(h)}
            self._couplings = mapping_entries(J or {}, position, "J")
        else:
            size, self._couplings = matrix_entries(J, "J")
            if length not in (0, size):
                raise InputError(f"h has {length} values, but J is {size} by {size}")
            position = {k: k for k in range(size)}
            for label in h:
                position.setdefault(label, len(position))
        check_size(len(position))
        super().__init__(list(position), maximize=False)
        self._fields = finite(
            [h.get(label, 0) for label in position], lambda k: f"h[{self.labels[k]!r}]"
        )

    def _encode(self) -> IsingModel:
        return IsingModel.from_couplings(self._fields, *self._couplings)

    def _decode(self, spins: Spins) -> dict[Hashable, int]:
        return dict(zip(self.labels, spins.tolist(), strict=True))

    def _value(self, spins: Spins) -> float:
        i, j, weight = self._couplings
        return exact_sum(np.append(self._fields * spins, weight * (spins[i] * spins[j])))

    def _score(self, spins: Spins, energy: float) -> float:
        return energy


class QUBO(Problem):
    """Minimise, or maximise, x'Qx over variables of 0 and 1.

    `Q` is a dict of pairs or a NumPy or SciPy matrix, and its diagonal is the linear part. The
    solution maps each label to 0 or 1.
    """

    kind = "qubo"
    _quantity = "value"

    def __init__(self, Q: Any, *, maximize: bool = False) -> None:
        if isinstance(Q, Mapping):
            position: Positions = {}
            self._entries = mapping_entries(Q, position, "Q")
            super().__init__(list(position), bool(maximize))
        else:
            size, self._entries = matrix_entries(Q, "Q")
            super().__init__(range(size), bool(maximize))

    def _encode(self) -> IsingModel:
        i, j, weight = self._entries
        signed = -weight if self.maximize else weight
        return IsingModel.from_qubo(np.zeros(len(self.labels)), i, j, signed)

    def _decode(self, spins: Spins) -> dict[Hashable, int]:
        return dict(zip(self.labels, ((spins + 1) // 2).tolist(), strict=True))

    def _value(self, spins: Spins) -> float:
        i, j, weight = self._entries
        return exact_sum(weight[(spins[i] > 0) & (spins[j] > 0)])

    def _score(self, spins: Spins, energy: float) -> float:
        return -energy if self.maximize else energy
