"""A chip of few bits in plain NumPy, with an ON and an OFF neuron for each spin.

It imports nothing from neurosa. Q is dense, and Q[q, p] is what pair q gets from pair p.
"""

import math
from typing import NamedTuple

import numpy as np
import oracle


class Run(NamedTuple):
    spikes: list
    live: np.ndarray
    """For each step and pair, the potential of the neuron that can fire."""
    mu: np.ndarray
    saturations: int


def step_of(values, bits):
    """The divisor of whole values that fit the bits. Otherwise the largest takes the top level."""
    finest = np.abs(values).max() / (2 ** (bits - 1) - 1)
    is_whole = (values == np.rint(values)).all()
    return max(finest, math.gcd(*map(int, values.ravel())) if is_whole else 0)


def rounded(Q, b, bits):
    """The weights, the biases, and their step. That has 40 bits, which keeps the sums exact."""
    step = step_of(Q if Q.any() else b, bits)
    Q, b = np.rint(Q / step), np.rint(b / step)
    share, exponent = math.frexp(step)
    step = math.ldexp(round(share * 2**40), exponent - 40)
    return Q * step, b * step, step


def run(
    Q, b, initial, rules, temperatures, seed, ceiling=math.inf, factor=1.0, offset=0.0, layer=None
):
    """`layer` is an `oracle.SumLayer`."""
    key = int(np.random.SeedSequence(seed, spawn_key=(0,)).generate_state(1, np.uint64)[0])
    spins, h = initial.astype(int), (Q @ initial + b).clip(-ceiling, ceiling)
    spikes, potentials, thresholds = [], [], []
    saturations = np.sum(np.abs(Q @ initial + b) > ceiling)
    w = None if layer is None else layer.first
    for step, T in enumerate(temperatures):
        word, count = oracle.splitmix(key, step), len(rules.groups)
        mu = np.full(len(Q), np.nan)
        for p in rules.groups[step % count if rules.in_turn else int(oracle.draw(word, 0) * count)]:
            if (u := oracle.draw(word, 2 * p + 1) / rules.gate) < 1:
                mu[p] = T * math.log(u)
        mu = factor * mu + offset
        live = spins * h
        if layer is not None:
            level = layer.matrix @ (spins > 0)
            savings = [layer.saving(level, w, p, spin) for p, spin in enumerate(spins)]
            saturations += np.sum(np.abs(live + savings)[~np.isnan(mu)] > ceiling)
            live = (live + savings).clip(-ceiling, ceiling)
        on, off = np.where(spins < 0, live, -np.inf), np.where(spins > 0, live, -np.inf)
        potentials.append(np.maximum(on, off))
        thresholds.append(mu)
        active = np.flatnonzero((on > mu) | (off > mu)).tolist()
        if rules.one_winner and active:
            active = [max(active, key=lambda p: oracle.draw(word, 2 * p + 2))]
        spins[active] *= -1
        h = h + 2 * Q[:, active] @ spins[active]
        saturations += np.sum(np.abs(h) > ceiling)
        h = h.clip(-ceiling, ceiling)
        spikes += [(step, p, spins[p]) for p in active]
        if layer is not None and (step + 1) % rules.steps_per_sweep == 0:
            w = layer.adapted(layer.matrix @ (spins > 0), w)
    return Run(spikes, np.array(potentials), np.array(thresholds), saturations)
