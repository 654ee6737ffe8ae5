"""Small random models with sums, each with a plain description that the tests can score."""

import itertools
import math

import numpy as np
import oracle

from neurosa.annealers import ANNEALERS, Annealer
from neurosa.ising import IsingModel
from neurosa.model.sums import PARITY
from neurosa.model.sums.table import matrix_of
from neurosa.parts.named import choose
from neurosa.problems import Problem


class Bare(Problem):
    """A model as it is: the value is its rank."""

    kind, _quantity = "bare", "rank"

    def __init__(self, model):
        super().__init__(range(model.size), maximize=False)
        self.model, self._ranks = model, {}

    def _encode(self):
        return self.model

    def _decode(self, spins):
        return spins

    def _value(self, spins):
        """Thousands of replicas of a small model share a few states, so each is ranked once."""
        if (state := spins.tobytes()) not in self._ranks:
            self._ranks[state] = self.model.rank(spins)
        return self._ranks[state]

    def _feasible(self, spins):
        return not self.model.broken(spins).any()


def twin_layer(model):
    sums, _, *constants = neurons = model.sum_neurons
    return oracle.SumLayer(
        matrix_of(sums, model.size).toarray(),
        parity=sums.kind == PARITY,
        lower=sums.lower,
        upper=sums.upper,
        **dict(zip(neurons._fields[2:], constants, strict=True)),
    )


def twin_spikes(result):
    """What the NumPy twin fires with the settings of a recorded run of a model with sums."""
    model, settings = result.problem._model, result.settings
    layer = twin_layer(model)
    Q = model.matrix.toarray()
    rules = oracle.Rules(Q, settings["arbiter"], layer)
    steps = settings["sweeps"] * rules.steps_per_sweep
    annealer = choose(Annealer, settings["annealer"], ANNEALERS)
    shares = (np.arange(steps) / rules.steps_per_sweep - settings["sweeps"]) / settings["sweeps"]
    start = model.synapses.bias, result.spikes.initial
    return oracle.spikes(Q, *start, rules, annealer.schedule(shares + 1), result.seed, layer=layer)


def fired(result):
    train = result.spikes
    return list(zip(*(a.tolist() for a in (train.step, train.pair, train.polarity)), strict=True))


def formula(size=20, clauses=85, seed=0):
    rng = np.random.default_rng(seed)
    terms = [rng.choice(size, 3, replace=False) for _ in range(clauses)]
    signs = rng.random(3 * clauses) < 0.5
    return IsingModel.from_linear(np.zeros(size)).with_clauses(*compressed(terms), signs, 1.0)


def cubic(size=16, seed=0):
    rng = np.random.default_rng(seed)
    terms = [rng.choice(size, length, replace=False) for length in [1, 2, 3, 3] * 8]
    weights = rng.integers(-4, 5, len(terms)) / 2
    return IsingModel.from_linear(np.zeros(size)).with_spin_products(*compressed(terms), weights)


def knapsack(size=14, rows=2, seed=0):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(1, 30, (rows, size))
    values = sizes.mean(axis=0).round() + rng.integers(10, size=size)
    return IsingModel.from_linear(-values).with_rows(sizes, upper=sizes.sum(axis=1) // 3)


def compressed(terms):
    return np.cumsum([0, *map(len, terms)]), np.array([*itertools.chain(*terms)], int)


def random_model(seed, size=6, penalty=None, hard=0.3, step=0.25):
    """A model with every kind of term, and a function from x to its energy and broken terms."""
    rng = np.random.default_rng(seed)

    def numbers(*shape):
        return rng.integers(-8, 9, shape) * step

    def some_terms():
        return [rng.integers(size, size=rng.integers(6)) for _ in range(rng.integers(4))]

    def weights(terms):
        return np.where(rng.random(len(terms)) < hard, math.inf, np.abs(numbers(len(terms))))

    linear, (i, j), coupling = numbers(size), rng.integers(size, size=(2, 4)), numbers(4)
    products, spin_products, clauses, xors = (some_terms() for _ in range(4))
    of_x, of_s = numbers(len(products)), numbers(len(spin_products))
    signs, odd = [rng.random(len(c)) < 0.5 for c in clauses], rng.random(len(xors)) < 0.5
    matrix = numbers(rng.integers(4), size) * (rng.random(size) < 0.8)
    if rng.random() < 0.3:
        matrix = np.sign(matrix)
    middle = matrix @ rng.integers(2, size=size)
    lower = middle - rng.choice([0, 1, math.inf], len(matrix))
    upper = middle + rng.choice([0, 1, math.inf], len(matrix))
    of_clauses, of_xors, of_rows = weights(clauses), weights(xors), weights(matrix)
    model = (
        IsingModel.from_qubo(linear, i, j, coupling, 1.5)
        .with_products(*compressed(products), of_x)
        .with_clauses(*compressed(clauses), compressed(signs)[1], of_clauses, penalty)
        .with_spin_products(*compressed(spin_products), of_s)
        .with_parities(*compressed(xors), odd, of_xors, penalty)
        .with_rows(matrix, lower, upper, of_rows, penalty)
    )

    def score(x):
        energy = 1.5 + linear @ x + coupling @ (x[i] * x[j])
        energy += sum(w * x[term].prod() for w, term in zip(of_x, products, strict=True))
        energy += sum(w * (2 * x[t] - 1).prod() for w, t in zip(of_s, spin_products, strict=True))
        misses = [not (x[c] == sign).any() for c, sign in zip(clauses, signs, strict=True)]
        misses += [x[term].sum() % 2 != wanted for term, wanted in zip(xors, odd, strict=True)]
        misses += np.maximum(lower - matrix @ x, matrix @ x - upper).clip(min=0).round(9).tolist()
        miss, weight = np.array(misses, float), np.concatenate([of_clauses, of_xors, of_rows])
        is_hard = weight == math.inf
        return energy + np.where(is_hard, penalty or 0, weight) @ miss, miss[is_hard] > 0

    return model, score


def thermal(temperature, unit=1.0):
    """Four pairs with a coupling and each kind of sum, and the law of their 16 states."""
    model = (
        IsingModel.from_qubo(unit * np.array([1, -2, 0, 1]), [0], [2], [-2 * unit])
        .with_clauses([0, 3], [0, 1, 3], [True, False, True], 3 * unit)
        .with_parities([0, 3], [0, 2, 3], True, 2 * unit)
        .with_products([0, 3], [1, 2, 3], [-3 * unit])
    )
    a, b, c, d = (oracle.all_states(4) > 0).T.astype(int)
    energy = a - 2 * b + d - 2 * a * c + 3 * (1 - a) * b * (1 - d) + 2 * ((a + c + d + 1) % 2)
    energy = unit * (energy - 3 * b * c * d)
    constrained = model.with_rows([[2, 1, -1, 3]], 1, 3, penalty=1.5).with_clauses(
        [0, 2], [1, 2], False, penalty=1.5
    )
    row = 2 * a + b - c + 3 * d
    penalised = energy + 1.5 * (np.maximum(1 - row, row - 3).clip(min=0) + b * c)
    laws = np.exp(-np.array([energy, penalised]) / (2 * temperature))
    return list(zip([model, constrained], laws / laws.sum(axis=1, keepdims=True), strict=True))
