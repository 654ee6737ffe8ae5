"""A literal ON-OFF network in plain NumPy, and the exact laws of its arbiters.

It follows Chen et al. (eq. 13 to 27) and imports nothing from neurosa. Q is a dense symmetric
matrix with no diagonal, and H(s) = s'Qs / 2 + b's.
"""

import itertools
import math

import numpy as np

MASK = 2**64 - 1


def splitmix(seed, index):
    """Output number `index`, from 0, of SplitMix64."""
    z = (seed + (index + 1) * 0x9E3779B97F4A7C15) & MASK
    z = ((z ^ z >> 30) * 0xBF58476D1CE4E5B9) & MASK
    z = ((z ^ z >> 27) * 0x94D049BB133111EB) & MASK
    return z ^ z >> 31


def draw(seed, index):
    return ((splitmix(seed, index) >> 12) + 0.5) / 2**52


def colour_classes(Q):
    colours = []
    for p in range(len(Q)):
        taken = {colours[q] for q in range(p) if Q[p, q]}
        colours.append(next(c for c in itertools.count() if c not in taken))
    return [[p for p, c in enumerate(colours) if c == k] for k in range(max(colours) + 1)]


class Rules:
    """Who an arbiter lets fire. `settings` is its name and its parameters."""

    def __init__(self, Q, settings):
        name, size = settings["name"], len(Q)
        self.groups, self.gate, self.steps_per_sweep = [list(range(size))], 1.0, size
        self.in_turn, self.one_winner = name == "sweep", name in ("global", "core")
        if name == "sweep":
            self.groups, self.gate = colour_classes(Q), 1 - settings["skip"]
            self.steps_per_sweep = len(self.groups)
        elif name == "random":
            self.groups = [[p] for p in range(size)]
        elif name == "core":
            cores = min(settings["cores"], size)
            ends = [c * size // cores for c in range(cores + 1)]
            self.groups = [list(range(*ends[c : c + 2])) for c in range(cores)]
        elif name == "bernoulli":
            self.gate, self.steps_per_sweep = settings["eta"], round(1 / settings["eta"])


def spikes(Q, b, initial, rules, temperatures, seed, B=1.0, eps=0.0):
    """The (step, pair, polarity) of every spike. Exact where weights are sums of powers of two."""
    key = int(np.random.SeedSequence(seed, spawn_key=(0,)).generate_state(1, np.uint64)[0])
    A = math.ceil(2 * (np.abs(Q).sum() + np.abs(b).sum() + 40 * max(temperatures)))
    h = Q @ initial + b
    on, off = -h - A * (initial > 0), h - A * (initial < 0)
    fired = []
    for step, T in enumerate(temperatures):
        word = splitmix(key, step)
        count = len(rules.groups)
        group = rules.groups[step % count if rules.in_turn else int(draw(word, 0) * count)]
        active = []
        for p in group:
            u = draw(word, 2 * p + 1) / rules.gate
            mu = T * math.log(u / B + eps) if u < 1 else math.inf
            active += [(p, +1)] * bool(on[p] > mu) + [(p, -1)] * bool(off[p] > mu)
        if rules.one_winner and active:
            active = [max(active, key=lambda spike: draw(word, 2 * spike[0] + 2))]
        for p, polarity in active:
            on -= 2 * polarity * Q[:, p]
            off += 2 * polarity * Q[:, p]
            on[p] -= polarity * A
            off[p] += polarity * A
            fired.append((step, p, polarity))
    return fired


def all_states(size):
    """Row k has spin p at +1 where bit p of k is set."""
    return 2 * (np.arange(2**size)[:, None] >> np.arange(size) & 1) - 1


def boltzmann(Q, b, T):
    s = all_states(len(Q))
    weights = np.exp(-(((s @ Q) * s).sum(axis=1) / 2 + s @ b) / (2 * T))
    return weights / weights.sum()


def potentials(Q, b):
    """The live potential of each pair, in each state."""
    s = all_states(len(Q))
    return s * (s @ Q + b)


def stationary_law(rules, chance):
    """The law of the state at the end of a sweep. In state k, pair p passes with chance[k, p]."""
    steps = [_transitions(group, rules, chance) for group in rules.groups]
    sweep = (
        np.linalg.multi_dot([*steps, np.eye(len(chance))]) if rules.in_turn else np.mean(steps, 0)
    )
    return _null_law(sweep - np.eye(len(chance)))


def continuous_law(rate):
    """The share of time in each state, where pair p fires at rate[k, p] in state k."""
    generator = np.diag(-rate.sum(axis=1))
    for state, p in np.ndindex(rate.shape):
        generator[state, state ^ 1 << p] = rate[state, p]
    return _null_law(generator)


def _transitions(group, rules, chance):
    matrix = np.zeros((len(chance), len(chance)))
    for state in range(len(chance)):
        odds = rules.gate * chance[state, group]
        for passed in itertools.product([False, True], repeat=len(group)):
            flips = [1 << p for p in itertools.compress(group, passed)]
            outcomes = flips if rules.one_winner and flips else [sum(flips)]
            for outcome in outcomes:
                matrix[state, state ^ outcome] += np.where(passed, odds, 1 - odds).prod() / len(
                    outcomes
                )
    return matrix


def _null_law(generator):
    equations = np.vstack([generator.T, np.ones(len(generator))])
    return np.linalg.lstsq(equations, np.eye(len(equations))[-1], rcond=None)[0]
