"""What a chip has to hold: cells, which are pairs or sums, and the synapses between them."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from neurosa.kernels.arrays import Counts, Floats, Indices
from neurosa.model.ising import IsingModel


class CellGraph(NamedTuple):
    """Cell c drives target[start[c] : start[c + 1]], and each of those drives it in turn."""

    start: Counts
    target: Indices
    weight: Floats
    """What the target gains for each unit by which the cell's spin changes."""
    neurons: Counts
    """How many each cell has: two in a pair, and one in a sum."""

    @property
    def size(self) -> int:
        return len(self.neurons)

    @property
    def source(self) -> Counts:
        return np.arange(self.size).repeat(np.diff(self.start))

    @property
    def graph(self) -> csr_array:
        links = np.ones(len(self.target), np.int8), self.target, self.start.astype(np.int32)
        return csr_array(links, shape=(self.size, self.size))

    @property
    def order(self) -> Counts:
        """The pairs in their order, with the sums spread evenly among them in theirs."""
        kinds = (np.count_nonzero(self.neurons == count) for count in (2, 1))
        places = [(np.arange(cells) + 0.5) / max(cells, 1) for cells in kinds]
        return np.argsort(np.concatenate(places), kind="stable")

    def with_resets(self) -> "CellGraph":
        """With a synapse from each pair to itself, for the reset. That adds nothing to h."""
        is_pair = self.neurons == 2
        pairs = np.flatnonzero(is_pair)
        return self._replace(
            start=self.start + np.append(0, np.cumsum(is_pair)),
            target=np.insert(self.target, self.start[pairs], pairs),
            weight=np.insert(self.weight, self.start[pairs], 0),
        )


def wire(model: IsingModel) -> CellGraph:
    """The pairs, and then the sums."""
    start, neighbour, weight, _ = model.synapses
    sums, fan, size = model.sums, model.fan, model.size
    if sums is None or fan is None:
        return CellGraph(start, neighbour, weight, np.full(size, 2))
    row_ends = start[1:].repeat(np.diff(fan.start))
    return CellGraph(
        np.append(start + fan.start, len(weight) + len(fan.sum) + sums.start[1:]),
        np.append(np.insert(neighbour, row_ends, size + fan.sum), sums.pair),
        np.append(np.insert(weight, row_ends, fan.coefficient / 2), np.zeros(len(sums.pair))),
        np.repeat([2, 1], [size, len(sums.kind)]),
    )
