"""Follows a network's spikes on a model other than the one that it runs."""

from typing import Any

import numpy as np

from neurosa.backends.ledger import observe, open_ledger
from neurosa.kernels.arrays import Counts, Indices, Spins
from neurosa.model.ising import IsingModel


class Referee:
    """Its ledger keeps the best state by that model; by a strict model, the best valid state."""

    def __init__(self, model: IsingModel) -> None:
        self._model = model

    def load(self, spins: Spins) -> None:
        self.ledger = open_ledger(self._model, spins)
        self.observe(np.zeros(0, np.int64), np.zeros(0, np.int32), None)  # compiles

    def observe(self, step: Counts, pair: Indices, _: Any) -> None:
        step, pair = np.ascontiguousarray(step, np.int64), np.ascontiguousarray(pair, np.int32)
        observe(self._model.synapses, self.ledger, step, pair)
