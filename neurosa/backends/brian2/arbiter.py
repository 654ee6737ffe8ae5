"""The global arbiter as a Brian2 neuron, which collects bids through synapses and grants one."""

from typing import Any

import numpy as np

from neurosa.backends.brian2.process import import_brian2, values
from neurosa.kernels.arrays import Floats, Indices

_NOBODY = -1
_AFTER_THE_USERS = 1000
"""Bids are made once the user's objects in the same slot of the schedule have had their say."""


def arbiter_neuron(neurons: Any) -> tuple[Any, Any]:
    """The arbiter and the synapses that lead to it. It spikes in each step that has a bid."""
    brian2, clock = import_brian2(), neurons.clock
    arbiter = brian2.NeuronGroup(
        1,
        "winner : integer",
        threshold=f"winner != {_NOBODY}",
        reset=f"winner = {_NOBODY}",
        clock=clock,
        name="neurosa_arbiter",
    )
    values(arbiter, "winner")[:] = _NOBODY
    neurons.winner = brian2.linked_var(arbiter, "winner")
    neurons.set_event_schedule("bid", when="before_thresholds", order=_AFTER_THE_USERS)

    highest = brian2.Function(_highest, arg_units=[1, 1], return_unit=1, return_type="integer")
    highest.implementations.add_implementation("numpy", _highest)
    bids = brian2.Synapses(
        neurons,
        arbiter,
        on_pre="winner_post += highest(priority_pre, i)",
        on_event="bid",
        namespace={"highest": highest},
        codeobj_class=brian2.NumpyCodeObject,  # the one target that sees a step's bids at once
        clock=clock,
        name="neurosa_bids",
    )
    bids.connect(i=np.arange(len(neurons)), j=0)
    bids.pre.when, bids.pre.order = "before_thresholds", _AFTER_THE_USERS + 1
    return arbiter, bids


def _highest(priority: Floats, bidder: Indices) -> Indices:
    """What turns nobody into the highest bidder, for that bid; 0 for the others."""
    change, best = np.zeros(len(bidder), np.int32), priority.argmax()
    change[best] = bidder[best] - _NOBODY
    return change
