"""The global arbiter as a Brian2 neuron, which collects bids through synapses and grants one."""

from typing import Any

import numpy as np

from neurosa.backends.brian2.process import import_brian2, values
from neurosa.kernels.arrays import Floats, Indices

_NOBODY = -1
_AFTER_THE_USERS = 1000
"""Bids are made once the user's objects in the same slot of the schedule have had their say."""
_ONE_BY_ONE = """
winner_post += int(priority_pre > highest_post) * (i - winner_post)
highest_post = clip(priority_pre, highest_post, inf)
"""
_ALL_AT_ONCE = "winner_post += grant(priority_pre, i)"
"""Compiled code takes a step's bids one by one. In NumPy's code that would be a Python loop."""


def arbiter_neuron(neurons: Any, compiled: bool) -> tuple[Any, Any]:
    """The arbiter and the synapses that lead to it. It spikes in each step that has a bid."""
    brian2, clock = import_brian2(), neurons.clock
    arbiter = brian2.NeuronGroup(
        1,
        "winner : integer" + "\nhighest : 1" * compiled,
        threshold=f"winner != {_NOBODY}",
        reset=f"winner = {_NOBODY}" + "\nhighest = 0" * compiled,
        clock=clock,
        name="neurosa_arbiter",
    )
    values(arbiter, "winner")[:] = _NOBODY
    neurons.winner = brian2.linked_var(arbiter, "winner")
    neurons.set_event_schedule("bid", when="before_thresholds", order=_AFTER_THE_USERS)

    grant = brian2.Function(_grant, arg_units=[1, 1], return_unit=1, return_type="integer")
    grant.implementations.add_implementation("numpy", _grant)
    bids = brian2.Synapses(
        neurons,
        arbiter,
        on_pre=_ONE_BY_ONE if compiled else _ALL_AT_ONCE,
        on_event="bid",
        namespace={"grant": grant},
        codeobj_class=None if compiled else brian2.NumpyCodeObject,
        clock=clock,
        name="neurosa_bids",
    )
    bids.connect(i=np.arange(len(neurons)), j=0)
    bids.pre.when, bids.pre.order = "before_thresholds", _AFTER_THE_USERS + 1
    return arbiter, bids


def _grant(priority: Floats, bidder: Indices) -> Indices:
    """What turns nobody into the highest bidder, for that bid; 0 for the others."""
    change, best = np.zeros(len(bidder), np.int32), priority.argmax()
    change[best] = bidder[best] - _NOBODY
    return change
