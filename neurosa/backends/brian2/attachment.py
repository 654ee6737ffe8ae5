"""Lets a user's function change a circuit. What it sets takes effect, or is refused."""

import functools
import inspect
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from neurosa.backends.brian2.circuit import Circuit
from neurosa.backends.brian2.delays import check_delays
from neurosa.backends.brian2.process import import_brian2, values
from neurosa.errors import InputError
from neurosa.kernels.arrays import Counts, Floats, Indices, Spins
from neurosa.parts.checks import positive

_EACH_STEP = "is drawn at every step; change it there, with run_regularly"
_OF_THE_ARBITER = "follows from the arbiter; pass another arbiter= to solve"
_OF_THE_PROBLEM = "is a coefficient of the problem; change it there"
_OVERWRITTEN = {
    "neurons.drive": "follows from the spins; set neurons.bias or synapses.w",
    "neurons.shunt": "follows from the spins; pass initial= to solve, or set neurons.A",
    "neurons.saving": "follows from the sums; set sums.first",
    "neurons.mu": _EACH_STEP,
    "neurons.raw_mu": "is only a record for probes; change neurons.mu, with run_regularly",
    "neurons.u": _EACH_STEP,
    "neurons.priority": _EACH_STEP,
    "annealer.T": "is charged by the run; pass another annealer= to solve",
    "annealer.pace": "follows from the budget; pass other sweeps= to solve",
    "sums.u": "follows from the spins; pass initial= to solve",
    "sums.w": "starts from sums.first; set that",
}
"""The variables that a run writes, and what to do instead of setting them."""
_REFUSED = _OVERWRITTEN | {
    "neurons.turn": _OF_THE_ARBITER,
    "neurons.group": _OF_THE_ARBITER,
    "neurons.gate": _OF_THE_ARBITER,
    "neurons.ceiling": "follows from the hardware; pass another hardware= to solve",
    "neurons.dt": "is 1 ms, a step",
    "feeds.a": _OF_THE_PROBLEM,
    "savings.a": _OF_THE_PROBLEM,
}
"""`attach` may set neither the variables that a run writes nor those that it relies on."""
_UNSET = -0.1234567
"""Variables are filled with this odd number before `attach`, so even a write of zero shows."""


def attach_to(circuit: Circuit, attach: Callable[[Circuit], Any]) -> bool:
    """Call the function. Returns whether it changed the weights or the biases."""
    for name, array in _guarded(circuit):
        if name in _OVERWRITTEN:
            array[:] = _UNSET
    guarded = {name: array.copy() for name, array in _guarded(circuit)}
    wiring = [array.copy() for array in _wiring(circuit)]
    attach(circuit)
    for name, array in _guarded(circuit):
        if not np.array_equal(array, guarded[name]):
            raise InputError(f"attach set {name}, which {_REFUSED[name]}")
        if name in _OVERWRITTEN:
            array[:] = 0
    for name in {"T0", "C"} & set(circuit.annealer.variables):
        positive(f"annealer.{name}", values(circuit.annealer, name).item())
    check_delays(circuit)
    _share_names(circuit, attach)
    circuit.network.prepared = []
    return not all(map(np.array_equal, wiring, _wiring(circuit)))


def _guarded(circuit: Circuit) -> Iterator[tuple[str, Any]]:
    for name in _REFUSED:
        part, variable = name.split(".")
        if (group := getattr(circuit, part)) is not None and variable in group.variables:
            yield name, values(group, variable)


def _wiring(circuit: Circuit) -> tuple[Floats, Floats]:
    return values(circuit.synapses, "w"), values(circuit.neurons, "bias")


def _share_names(circuit: Circuit, attach: Callable[[Circuit], Any]) -> None:
    """Let equations name the constants of the function's module, and then the network's.

    Brian2 would look in the frame that calls `run`, which is ours. An object's own names win.
    """
    namespace = import_brian2().core.namespace
    built_in = {
        *namespace.DEFAULT_FUNCTIONS,
        *namespace.DEFAULT_CONSTANTS,
        *namespace.DEFAULT_UNITS,
    }
    names = {**circuit.constants, **_names_around(attach)}
    objects = circuit.network.sorted_objects
    subgroups = [runner.group for runner in objects if hasattr(runner, "group")]
    for each in (*objects, *subgroups):
        if isinstance(getattr(each, "namespace", None), dict):
            taken = built_in | set(getattr(each, "variables", ()))
            each.namespace = {k: v for k, v in names.items() if k not in taken} | each.namespace


def _names_around(function: Any) -> dict[str, Any]:
    function = inspect.unwrap(function)
    if isinstance(function, functools.partial):
        return _names_around(function.func)
    if not inspect.isroutine(function):
        function = function.__call__
    return dict(getattr(function, "__globals__", {}))


def drive_from_synapses(circuit: Circuit) -> Floats:
    """Each neuron's bias, and half the weight from each neuron that fired last in its pair."""
    (weight, bias), synapses = _wiring(circuit), circuit.synapses
    fired_last = values(circuit.neurons, "shunt")[values(synapses, "_synaptic_pre")] != 0
    return (
        bias + np.bincount(values(synapses, "_synaptic_post"), weight * fired_last, len(bias)) / 2
    )


def check_alternation(spins: Spins, step: Counts, pair: Indices, polarity: Spins) -> None:
    """Refuse spikes that stand for no flip of a spin, as a changed circuit can fire."""
    order = np.argsort(pair, kind="stable")
    step, pair, polarity = step[order], pair[order], polarity[order]
    follows = np.diff(pair, prepend=-1) == 0
    before = np.where(follows, np.roll(polarity, 1), spins[pair])
    wrong = np.flatnonzero((polarity == before) | (follows & (step == np.roll(step, 1))))
    if len(wrong):
        k = wrong[step[wrong].argmin()]
        raise InputError(
            f"at step {step[k]}, a neuron of pair {pair[k]} fired before its partner had lifted "
            "its reset: the changed circuit needs a larger neurons.A, its partners, or no delay "
            "on its bids"
        )
