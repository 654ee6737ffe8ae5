"""The ON-OFF network as Brian2 objects."""

from typing import Any, NamedTuple

import numpy as np

from neurosa._arrays import Floats
from neurosa.backends.brian2.process import import_brian2
from neurosa.network import Network
from neurosa.spikes.train import STEP_SECONDS

# The reset has a variable of its own, so that adding and removing it never rounds the sum of
# synaptic input. That keeps the spikes the same as numba's for real weights too.
_NEURON = """
v = drive - shunt : 1
drive : 1  # -h for an ON neuron, +h for an OFF neuron
shunt : 1  # A in the neuron that fired last, 0 in its partner
A : 1 (shared, constant)

u : 1  # the pair's latest draw, and the threshold that follows from it
mu : 1
priority : 1  # where one neuron may fire, the excited one with the highest does

group : integer (constant)  # the arbiter tests one group in each step
turn : integer (shared)
gate : 1 (shared, constant)
excited = group == turn and u < gate and v > mu : boolean
granted : boolean
"""


class Circuit(NamedTuple):
    """The Brian2 objects of one network. A step lasts 1 ms."""

    network: Any
    """The `brian2.Network`. Add monitors to it."""
    neurons: Any
    """A `NeuronGroup` with potential `v` and threshold `mu`: pair p is ON 2p and OFF 2p + 1."""
    synapses: Any
    """The `Synapses` that carry Q, with weight `w`."""
    partners: Any
    """The `Synapses` by which a spike lifts the reset from the other neuron of its pair."""


def build(network: Network) -> Circuit:
    """Names are fixed, as they enter the generated code, and so the key of Brian2's cache."""
    brian2 = import_brian2()
    clock = brian2.Clock(STEP_SECONDS * brian2.second, name="neurosa_clock")
    neurons = _neurons(network, clock)
    synapses = brian2.Synapses(
        neurons,
        neurons,
        "w : 1 (constant)",
        on_pre="drive_post += w",
        delay=0 * brian2.second,
        clock=clock,
        name="neurosa_synapses",
    )
    _connect(synapses, network)
    partners = brian2.Synapses(
        neurons,
        neurons,
        on_pre="shunt_post = 0",
        delay=0 * brian2.second,
        clock=clock,
        name="neurosa_partners",
    )
    partners.connect(i=np.arange(len(neurons)), j=np.arange(len(neurons)) ^ 1)
    return Circuit(_container(neurons, synapses, partners), neurons, synapses, partners)


def _neurons(network: Network, clock: Any) -> Any:
    brian2, rota = import_brian2(), network.rota
    pairs = max(network.model.size, 1)  # Brian2 has no empty groups; a spare pair gets no turn
    winner = brian2.Function(_winner, arg_units=[1, bool], return_unit=bool, return_type="boolean")
    winner.implementations.add_implementation("numpy", _winner)
    neurons = brian2.NeuronGroup(
        2 * pairs,
        _NEURON,
        threshold="excited and granted",
        reset="shunt = A",
        namespace={"winner": winner},
        clock=clock,
        name="neurosa_neurons",
    )
    group = np.full(pairs, -1)
    group[rota.members] = np.repeat(np.arange(len(rota.bounds) - 1), np.diff(rota.bounds))
    values(neurons, "group")[:] = np.repeat(group, 2)
    values(neurons, "gate")[:] = rota.gate
    values(neurons, "granted")[:] = True
    if rota.one_winner:
        neurons.run_regularly(
            "granted = winner(priority, excited)",
            when="before_thresholds",
            name="neurosa_arbiter",
            codeobj_class=brian2.NumpyCodeObject,  # the one target that sees all neurons at once
        )
    return neurons


def _winner(priority: Floats, excited: Any) -> Any:
    granted = np.zeros(len(priority), bool)
    granted[(priority * excited).argmax()] = True
    return granted


def _connect(synapses: Any, network: Network) -> None:
    """A spike adds -2Q to neighbours of its own polarity, and 2Q to the others (eq. 22 and 23)."""
    start, neighbour, weight, _ = network.model.synapses
    if not len(weight):
        synapses.active = False
        return
    source = np.repeat(np.arange(network.model.size, dtype=np.int32), np.diff(start))
    pre, post = np.array([[0, 0, 1, 1], [0, 1, 0, 1]], np.int32)
    synapses.connect(
        i=(2 * source[:, None] + pre).ravel(), j=(2 * neighbour[:, None] + post).ravel()
    )
    values(synapses, "w")[:] = np.outer(weight, np.where(pre == post, -2, 2)).ravel()


def _container(*objects: Any) -> Any:
    """A `brian2.Network` that generates its code once, where a plain one does so for every run."""

    class Prepared(import_brian2().Network):  # type: ignore[misc]
        prepared: list[Any] = []

        def before_run(self, run_namespace: Any) -> None:
            objects = self.sorted_objects
            present = [(o.id, o.active, getattr(o, "codeobj_class", None)) for o in objects]
            if self.prepared != present:
                self.prepared = []
                super().before_run(run_namespace)
                self.prepared = present

    container = Prepared(*objects, name="neurosa")
    container.schedule = ["start", "groups", "thresholds", "synapses", "resets", "end"]
    return container


def values(group: Any, name: str) -> Any:
    """The array that holds a variable, with no units in the way."""
    return group.variables[name].get_value()
