"""The Hopfield-Tank network of a travelling salesman: a neuron for each city at each stop.

The problem's own model holds the first city at the first stop. The chaotic network is left free to
place it, as in the papers, and its read-out is turned until that city comes first.
"""

import numpy as np
import scipy.sparse

from neurosa.baselines.crossbar import as_synapses
from neurosa.kernels.arrays import Spins
from neurosa.model.ising import Synapses
from neurosa.problems import TSP


def tour_network(problem: TSP) -> Synapses:
    """Weights with W1 = 1 and W2 = 1 / (2 penalty). The default penalty is the longest distance."""
    size = len(problem.labels)
    others, same = 1 - np.eye(size), np.eye(size)
    distances = (problem._distances - problem._distances.min()) * others
    legs = distances / (2 * (problem.penalty or distances.max() or 1))
    onward = scipy.sparse.kron(legs, scipy.sparse.csr_array(np.roll(same, 1, axis=1)), "csr")
    rivals = scipy.sparse.kronsum(scipy.sparse.csr_array(others), others, "csr")
    return as_synapses(-(rivals + onward + onward.T).tocsr(), np.ones(size * size))


def to_grid(spins: Spins, cities: int) -> Spins:
    grid = np.full((cities, cities), -1, np.int8)
    grid[0, 0], grid[1:, 1:] = 1, spins.reshape(cities - 1, cities - 1)
    return grid.ravel()


def from_grid(neurons: Spins, cities: int) -> Spins:
    grid = neurons.reshape(cities, cities)
    return np.roll(grid, -grid[0].argmax(), axis=1)[1:, 1:].ravel()
