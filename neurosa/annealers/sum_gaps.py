"""Greedy descents of a model with sums of fixed weight, from which its schedule is fitted."""

import numpy as np

from neurosa.kernels.arrays import Floats, Spins
from neurosa.kernels.jit import lean_kernel
from neurosa.model.ising import IsingModel, Synapses
from neurosa.model.sums.neurons import SumNeurons, saving
from neurosa.model.sums.table import levels

_PASSES = 5
"""The descent makes this many passes over the pairs. The last flips none, and only measures."""
_TIE_SHARE = 1e-11
"""An energy gap below this share of the terms of a potential is only rounding."""


def descend_with_sums(
    model: IsingModel, neurons: SumNeurons, descents: int
) -> tuple[Spins, Floats]:
    """Local minima from fixed random starts, and each spin's gap there: 0 for a tie."""
    bits = np.random.PCG64(0).random_raw((descents, model.size)) & np.uint64(1)
    states, gaps = 2 * bits.astype(np.int8) - 1, np.empty((descents, model.size))
    for spins, gap in zip(states, gaps, strict=True):
        _descend(model.synapses, neurons, spins, levels(neurons.sums, spins), gap)
    return states, gaps


@lean_kernel
def _descend(synapses: Synapses, neurons: SumNeurons, spins: Spins, u: Floats, gap: Floats) -> None:
    fan = neurons.fan
    for number in range(_PASSES):
        for p in range(len(spins)):
            potential, size = spins[p] * synapses.bias[p], abs(synapses.bias[p])
            for k in range(synapses.start[p], synapses.start[p + 1]):
                potential += spins[p] * spins[synapses.neighbour[k]] * synapses.weight[k]
                size += abs(synapses.weight[k])
            for k in range(fan.start[p], fan.start[p + 1]):
                j = fan.sum[k]
                part = saving(neurons, j, u[j], neurons.first[j], fan.coefficient[k], spins[p])
                potential, size = potential + part, size + abs(part)
            gap[p] = abs(potential) if abs(potential) > _TIE_SHARE * size else 0.0
            if potential > _TIE_SHARE * size and number < _PASSES - 1:
                spins[p] = -spins[p]
                for k in range(fan.start[p], fan.start[p + 1]):
                    u[fan.sum[k]] += spins[p] * fan.coefficient[k]
