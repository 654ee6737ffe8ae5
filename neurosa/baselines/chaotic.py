"""The transiently chaotic network as a method: its constants, and how problems map onto it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.sparse
from numpy.random import Generator

from neurosa.baselines.base import Dynamics, Replica, check_flag, check_given, signs
from neurosa.baselines.crossbar import OnCrossbar, as_synapses, binary_network, input_spread
from neurosa.baselines.transient import DECAYS, Neuron, TransientNetwork
from neurosa.errors import InputError, unknown
from neurosa.kernels.arrays import Floats, Spins
from neurosa.model.ising import Synapses
from neurosa.parts.checks import positive, real
from neurosa.problems import TSP, Problem


class Circuit(NamedTuple):
    """A problem as a network, with the constants that suit it."""

    network: Synapses
    k: float
    alpha: float
    i0: float
    to_neurons: Callable[[Spins], Spins] = np.asarray
    to_spins: Callable[[Spins], Spins] = np.asarray


@dataclass(frozen=True, kw_only=True)
class Chaotic(OnCrossbar):
    """The transiently chaotic network (Yang et al. 2020).

    Attributes:
        decay: of the self-feedback z: "exponential", "linear" or "double-exponential". The
            paper gives no constants for the last; ours has two equal parts, one ten times as fast.
        start, end: z at the two ends of the budget. The linear decay always ends at zero.
        k, alpha, i0: the memory of y, the strength of the input, and the x that z pulls towards.
            By default 0.9, fitted to the weights, and 0.5; on a TSP, 1, 0.015 and 0.65.
        epsilon: the width of the sigmoid.
        synchronous: update all neurons at once, as the hardware does. Large problems collapse.
    """

    name = "chaotic"
    _enough_sweeps = 2000

    decay: str = "exponential"
    start: float = 0.08
    end: float = 0.002
    k: float | None = None
    alpha: float | None = None
    i0: float | None = None
    epsilon: float = 0.004
    synchronous: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.decay not in list(DECAYS):
            raise InputError(unknown("decay", self.decay, DECAYS))
        positive("end", self.end, most=positive("start", self.start, 1e6))
        positive("epsilon", self.epsilon)
        check_given(self, real, "k", "i0", least=0, most=1)
        check_given(self, positive, "alpha")
        check_flag("synchronous", self.synchronous)

    def _feedbacks(self, shares: Floats) -> Floats:
        return DECAYS[self.decay](self.start, self.end, shares)

    def _network(self, circuit: Circuit, y: Floats, rng: Generator) -> TransientNetwork:
        k, alpha, i0 = (
            getattr(circuit if getattr(self, name) is None else self, name)
            for name in ("k", "alpha", "i0")
        )
        neuron = Neuron(k, alpha, i0, self.epsilon)
        return TransientNetwork(self._program(circuit.network, rng), neuron, y, self.synchronous)

    def _dynamics(self, problem: Problem) -> Dynamics:
        circuit = _circuit_of(problem)
        neurons = len(circuit.network.bias)
        seconds = 1e-9 * (28 * neurons + 0.7 * len(circuit.network.weight))
        return Dynamics(partial(_Neurons, self, circuit), neurons, seconds)


def _circuit_of(problem: Problem) -> Circuit:
    if isinstance(problem, TSP) and (cities := len(problem.labels)) > 1:
        ways = partial(_to_grid, cities=cities), partial(_from_grid, cities=cities)
        return Circuit(_tour_network(problem), 1, 0.015, 0.65, *ways)
    network = binary_network(problem._model)
    return Circuit(network, k=0.9, alpha=0.02 / input_spread(network), i0=0.5)


def _tour_network(problem: TSP) -> Synapses:
    """Hopfield and Tank's neuron for each city at each stop, with W1 = 1 and W2 = 1 / (2 penalty).

    The default penalty is the longest distance. As in the papers the first city may be at any stop,
    so the read-out is turned until it comes first, where the problem's own model holds it.
    """
    size, given = len(problem.labels), problem._cities.distances
    others, same = 1 - np.eye(size), np.eye(size)
    distances = (given - given.min()) * others
    legs = distances / (2 * (problem.penalty or distances.max() or 1))
    onward = scipy.sparse.kron(legs, scipy.sparse.csr_array(np.roll(same, 1, axis=1)), "csr")
    rivals = scipy.sparse.kronsum(scipy.sparse.csr_array(others), others, "csr")
    return as_synapses(-(rivals + onward + onward.T).tocsr(), np.ones(size * size))


def _to_grid(spins: Spins, cities: int) -> Spins:
    grid = np.full((cities, cities), -1, np.int8)
    grid[0, 0], grid[1:, 1:] = 1, spins.reshape(cities - 1, cities - 1)
    return grid.ravel()


def _from_grid(neurons: Spins, cities: int) -> Spins:
    grid = neurons.reshape(cities, cities)
    return np.roll(grid, -grid[0].argmax(), axis=1)[1:, 1:].ravel()


class _Neurons(Replica):
    def __init__(self, method: Chaotic, circuit: Circuit, spins: Spins, rng: Generator) -> None:
        self._method, self._circuit = method, circuit
        y = circuit.to_neurons(spins) * rng.random(len(circuit.network.bias))
        self._network = method._network(circuit, y, rng)

    def advance(self, shares: Floats) -> None:
        self._network.iterate(self._method._feedbacks(shares))

    def answer(self) -> Spins:
        return self._circuit.to_spins(-signs(0.5 - self._network.x))
