"""The ON-OFF network as Brian2 objects."""

import functools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import Any

import numpy as np

from neurosa.backends.brian2.annealer import annealer_group
from neurosa.backends.brian2.arbiter import arbiter_neuron
from neurosa.backends.brian2.container import container
from neurosa.backends.brian2.process import import_brian2, values
from neurosa.backends.brian2.sums import sum_layer
from neurosa.network import Network
from neurosa.spikes.train import STEP_SECONDS

# The reset has a variable of its own, so that adding and removing it never rounds the sum of
# synaptic input. That keeps the spikes the same as numba's for real weights too.
_NEURON = """
v = {potential} - shunt : 1
drive : 1  # -h for an ON neuron, +h for an OFF neuron
bias : 1 (constant)  # the part of drive that no synapse carries
shunt : 1  # A in the neuron that fired last, 0 in its partner
A : 1 (shared, constant)
ceiling : 1 (shared, constant)  # at which potentials saturate, on hardware where they do

u : 1  # the pair's latest draw, and the threshold that follows from it
mu : 1
raw_mu : 1  # mu as it was drawn, with no floor
priority : 1  # where one neuron may fire, the excited one with the highest does

group : integer (constant)  # the arbiter tests one group in each step
turn : integer (shared)
gate : 1 (shared, constant)
is_tested = group == turn and u < gate : boolean
excited = {in_turn} u < gate and v > mu{unless} : boolean
"""
_WITH_SUMS = "saving : 1  # half of what this neuron's spike would save its sums\n"
_WITH_ARBITER = "winner : integer (linked)\n"
UNLESS_RESET = " and shunt == 0"
_NO_SUMS = (None, None, None)


@dataclass(frozen=True)
class Circuit:
    """The Brian2 objects of one network. A step lasts 1 ms."""

    network: Any
    """The `brian2.Network`. Add monitors to it."""
    neurons: Any
    """A `NeuronGroup` with potential `v` and threshold `mu`: pair p is ON 2p and OFF 2p + 1."""
    synapses: Any
    """The `Synapses` that carry Q, with weight `w`."""
    partners: Any
    """The `Synapses` by which a spike lifts the reset from the other neuron of its pair."""
    annealer: Any = None
    """A `NeuronGroup` of one, with the temperature `T`."""
    arbiter: Any = None
    """Under `global` and `core`, the neuron that grants one bid, to its `winner`. Else None."""
    bids: Any = None
    """The `Synapses` by which excited neurons bid to the arbiter, or None."""
    sums: Any = None
    """The `NeuronGroup` of sum neurons, with `u` and the weight `w`; None if there are none."""
    feeds: Any = None
    """The `Synapses` by which a spike adds `a` to the `u` of a sum, or None."""
    savings: Any = None
    """The `Synapses` by which sums add to their pairs' potentials, or None."""
    constants: Mapping[str, float] = field(default_factory=dict)
    """What the equations of attached objects can name."""

    # Programs may use a circuit as a named tuple of its first four parts.
    _fields = ("network", "neurons", "synapses", "partners")

    def __iter__(self) -> Iterator[Any]:
        return (getattr(self, name) for name in self._fields)

    def __len__(self) -> int:
        return len(self._fields)

    def __getitem__(self, index: Any) -> Any:
        return tuple(self)[index]

    def _asdict(self) -> dict[str, Any]:
        return dict(zip(self._fields, self, strict=True))

    def _replace(self, **parts: Any) -> "Circuit":
        return replace(self, **parts)


def lowest_threshold(network: Network) -> float:
    """No live potential is as low as this, so raising a threshold to it changes no spike."""
    return -_reset(network) / 2 if network.model.sums is None else -math.inf


def bar_reset_neurons(circuit: Circuit) -> None:
    """Keep a neuron that fired last from firing, where no reset is sure to be large enough."""
    circuit.neurons.events["spike" if circuit.bids is None else "bid"] += UNLESS_RESET


def _reset(network: Network) -> float:
    return 4 * network.largest_field or 2.0


def build(network: Network, compiled: bool) -> Circuit:
    """The circuit of both devices. `compiled` picks the quicker spelling of two conditions.

    Names are fixed, as they enter the generated code, and so the key of Brian2's cache.
    """
    brian2 = import_brian2()
    clock = brian2.Clock(STEP_SECONDS * brian2.second, name="neurosa_clock")
    constants = _constants(network)
    neurons = _neurons(network, clock, constants, compiled)
    synapses = brian2.Synapses(
        neurons,
        neurons,
        "w : 1 (constant)",
        on_pre="drive_post += w",
        clock=clock,
        name="neurosa_synapses",
    )
    _connect(synapses, network)
    partners = brian2.Synapses(
        neurons,
        neurons,
        on_pre="shunt_post = 0",
        clock=clock,
        name="neurosa_partners",
    )
    partners.connect(i=np.arange(len(neurons)), j=np.arange(len(neurons)) ^ 1)
    annealer = annealer_group(network.annealer, clock)
    arbiter, bids = arbiter_neuron(neurons, compiled) if network.scan.one_winner else (None, None)
    described = network.model.sum_neurons
    sums, feeds, savings = sum_layer(network, described, neurons) if described else _NO_SUMS
    parts = neurons, synapses, partners, annealer, arbiter, bids, sums, feeds, savings
    whole = container(*(part for part in parts if part is not None))
    return Circuit(whole, *parts, MappingProxyType(constants))


def _constants(network: Network) -> dict[str, float]:
    annealer, ceiling = network.annealer, network.limits.ceiling if network.limits else math.inf
    return {
        "A": _reset(network),
        "gate": network.scan.gate,
        "pairs": network.model.size,
        "steps_per_sweep": network.scan.steps_per_sweep,
        "B": annealer.B,
        "eps": annealer.eps,
        **annealer._schedule(),
        **({"ceiling": ceiling} if ceiling < math.inf else {}),
    }


def _equations(network: Network, saturates: bool, compiled: bool) -> str:
    scan = network.scan
    always_in_turn = len(scan.bounds) == 2 and len(scan.members) == max(network.model.size, 1)
    always_in_turn &= not compiled  # there the check is free, and lets arbiters share a program
    neuron = functools.partial(_NEURON.format, in_turn="group == turn and" * (not always_in_turn))
    arbitrated = _WITH_ARBITER * scan.one_winner
    if network.model.sums is None:
        return neuron(potential="drive", unless="") + arbitrated
    potential = "clip(drive + saving, -ceiling, ceiling)" if saturates else "(drive + saving)"
    # Savings have no bound, so neither have thresholds a floor, and no reset is large enough.
    return neuron(potential=potential, unless=UNLESS_RESET) + _WITH_SUMS + arbitrated


def _neurons(network: Network, clock: Any, constants: Mapping[str, float], compiled: bool) -> Any:
    brian2, scan, bias = import_brian2(), network.scan, network.model.synapses.bias
    pairs = max(network.model.size, 1)  # Brian2 has no empty groups; a spare pair gets no turn
    neurons = brian2.NeuronGroup(
        2 * pairs,
        _equations(network, "ceiling" in constants, compiled),
        threshold="i == winner" if scan.one_winner else "excited",
        events={"bid": "excited"} if scan.one_winner else None,
        reset="shunt = A",
        clock=clock,
        name="neurosa_neurons",
    )
    group = np.full(pairs, -1)
    group[scan.members] = np.repeat(np.arange(len(scan.bounds) - 1), np.diff(scan.bounds))
    values(neurons, "group")[:] = np.repeat(group, 2)
    values(neurons, "gate")[:], values(neurons, "A")[:] = constants["gate"], constants["A"]
    values(neurons, "bias")[: 2 * len(bias)] = np.column_stack([-bias, bias]).ravel()
    if "ceiling" in constants:
        saturation = "drive = clip(drive, -ceiling, ceiling)"
        neurons.run_regularly(saturation, when="after_synapses", name="neurosa_saturation")
        values(neurons, "ceiling")[:] = constants["ceiling"]
    return neurons


def _connect(synapses: Any, network: Network) -> None:
    """A spike adds -2Q to neighbours of its own polarity, and 2Q to the others (eq. 22 and 23)."""
    start, neighbour, weight, _ = network.model.synapses
    if not len(weight):
        synapses.connect(False)  # or Brian2 would not let a user's function set their delays
        synapses.active = False
        return
    source = np.repeat(np.arange(network.model.size, dtype=np.int32), np.diff(start))
    pre, post = np.array([[0, 0, 1, 1], [0, 1, 0, 1]], np.int32)
    synapses.connect(
        i=(2 * source[:, None] + pre).ravel(), j=(2 * neighbour[:, None] + post).ravel()
    )
    values(synapses, "w")[:] = np.outer(weight, np.where(pre == post, -2, 2)).ravel()
