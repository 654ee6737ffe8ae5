"""Sum neurons as a Brian2 group, with synapses from their pairs and back."""

from typing import Any

import numpy as np

from neurosa.backends.brian2.process import import_brian2, values
from neurosa.model.sums import PARITY
from neurosa.model.sums.neurons import SumNeurons
from neurosa.network import Network

_SUM = """
u : 1  # the total of the coefficients of its pairs at +1
w : 1  # its weight
first : 1 (constant)  # w at the start
parity : 1 (constant)  # 1 where only u mod 2 counts
level = u - 2 * parity * floor(u / 2) : 1
lower : 1 (constant)
upper : 1 (constant)
broken = level < lower or level > upper : boolean

aim_lower : 1 (constant)  # at a distance d from these, the sum costs w d (1 + curve d)
aim_upper : 1 (constant)
curve : 1 (constant)
rise : 1 (constant)
fall : 1 (constant)
least : 1 (constant)
most : 1 (constant)
steps_per_sweep : integer (shared, constant)
"""
_ADAPT = """
factor = int(broken) * rise + int(not broken) * fall
w = clip(w * factor, least, most)
"""
# Each product has two factors, so that no order of evaluation rounds it unlike numba. A pair's sums
# drive only the neuron that is free to fire.
_SAVING = """
a : 1 (constant)  # what a spike of this neuron would add to u
moved = u_pre + a : 1
reached = moved - 2 * parity_pre * floor(moved / 2) : 1
before = clip(clip(aim_lower_pre - level_pre, level_pre - aim_upper_pre, inf), 0, inf) : 1
after = clip(clip(aim_lower_pre - reached, reached - aim_upper_pre, inf), 0, inf) : 1
gain = w_pre * (before - after) : 1
saved = gain * (1 + curve_pre * (before + after)) : 1
saving_post = 0.5 * int(shunt_post == 0) * saved : 1 (summed)
"""
_CONSTANTS = ("first", "aim_lower", "aim_upper", "curve", "rise", "fall", "least", "most")


def sum_layer(network: Network, described: SumNeurons, neurons: Any) -> tuple[Any, Any, Any]:
    """The sums, the synapses that feed them spikes, and those that carry their savings back."""
    brian2, clock, fan = import_brian2(), neurons.clock, described.fan
    sums = brian2.NeuronGroup(
        len(described.first),
        _SUM,
        events={"sweep_end": "(t_in_timesteps + 1) % steps_per_sweep == 0"},
        clock=clock,
        name="neurosa_sums",
    )
    sums.run_on_event("sweep_end", _ADAPT)
    for name in _CONSTANTS:
        values(sums, name)[:] = getattr(described, name)
    values(sums, "lower")[:], values(sums, "upper")[:] = described.sums.lower, described.sums.upper
    values(sums, "parity")[:] = described.sums.kind == PARITY
    values(sums, "steps_per_sweep")[:] = network.scan.steps_per_sweep

    feeds = brian2.Synapses(
        neurons,
        sums,
        "a : 1 (constant)",
        on_pre="u_post += a",
        clock=clock,
        name="neurosa_feeds",
    )
    savings = brian2.Synapses(sums, neurons, _SAVING, clock=clock, name="neurosa_savings")
    if len(fan.sum):
        pair = np.arange(network.model.size).repeat(np.diff(fan.start))
        neuron, its_sum = (2 * pair[:, None] + (0, 1)).ravel(), fan.sum.repeat(2)
        feeds.connect(i=neuron, j=its_sum)
        savings.connect(i=its_sum, j=neuron)
        values(feeds, "a")[:] = values(savings, "a")[:] = np.outer(fan.coefficient, (1, -1)).ravel()
    else:
        feeds.connect(False)  # or Brian2 would not let a user's function set their delays
        feeds.active = savings.active = False
    return sums, feeds, savings
