"""Follows a network's spikes on the model that knows which of its states are valid."""

from typing import Any

import numpy as np

from neurosa.backends.ledger import observe, open_ledger
from neurosa.kernels.arrays import Counts, Indices, Spins
from neurosa.model.ising import IsingModel


class Referee:
    """The best state in its ledger is the best valid one, if the network has passed any."""

    def __init__(self, strict: IsingModel) -> None:
        self._strict = strict

    def load(self, spins: Spins) -> None:
        self.ledger = open_ledger(self._strict, spins)
        self.observe(np.zeros(0, np.int64), np.zeros(0, np.int32), None)  # compiles

    def observe(self, step: Counts, pair: Indices, _: Any) -> None:
        step, pair = np.ascontiguousarray(step, np.int64), np.ascontiguousarray(pair, np.int32)
        observe(self._strict.synapses, self.ledger, step, pair)
