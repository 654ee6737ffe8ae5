"""One network with sum neurons, against its NumPy twin and the Boltzmann distribution."""

import numpy as np
import pytest
from sum_models import Bare, cubic, fired, formula, knapsack, thermal, twin_spikes

import neurosa

ARBITERS = ["sweep", "random", "global", "core:cores=3", "bernoulli:eta=0.25"]


def ranks_along(result):
    model, spins = result.problem._model, result.spikes.initial.copy()
    ranks = [model.rank(spins)]
    for _, pair, polarity in fired(result):
        spins[pair] = polarity
        ranks.append(model.rank(spins))
    return ranks


@pytest.mark.parametrize("arbiter", ARBITERS)
@pytest.mark.parametrize("model", [formula(), cubic(), knapsack()], ids=["sat", "cubic", "knap"])
def test_the_event_loop_fires_the_spikes_of_the_twin(model, arbiter):
    annealer = "exponential:hot=5,cold=0.5"
    result = neurosa.solve(
        Bare(model), arbiter=arbiter, annealer=annealer, sweeps=16, seed=3, record=True
    )
    assert len(fired(result)) > 10
    assert fired(result) == twin_spikes(result)


def test_the_pairs_of_a_long_row_take_turns():
    model = knapsack(70, rows=1).with_clauses([0, 3], [1, 5, 9], True, 2.0)
    result = neurosa.solve(Bare(model), sweeps=10, seed=3, record=True)
    assert fired(result) == twin_spikes(result)
    assert len(set(result.spikes.step)) == len(result.spikes.step)


@pytest.mark.parametrize("arbiter", ["sweep", "poisson"])
def test_the_best_feasible_state_is_kept_as_it_passes(arbiter):
    model = knapsack()
    result = neurosa.solve(
        Bare(model), arbiter=arbiter, annealer="constant:T=2", sweeps=200, seed=1, record=True
    )
    ranks = ranks_along(result)
    assert result.value == min(ranks) < min(ranks[-1], model.ceiling) < max(ranks)


@pytest.mark.parametrize("arbiter", ["sweep", "random", "poisson"])
def test_fixed_weights_give_the_boltzmann_distribution(arbiter):
    model, law = thermal(1.5)[1]
    train = neurosa.solve(
        Bare(model), arbiter=arbiter, annealer="constant:T=1.5", sweeps=40_000, seed=1, record=True
    ).spikes
    first = (train.initial > 0) @ 2 ** np.arange(4)
    visited = first + np.cumsum(train.polarity * 2 ** train.pair.astype(int))
    dwell = np.bincount(visited[:-1], np.diff(train.time), 16)
    assert np.abs(dwell / dwell.sum() - law).sum() / 2 < 0.015


def test_with_no_feasible_state_the_nearest_is_kept():
    model = knapsack(rows=1).with_rows([np.arange(1, 15)], lower=200)
    result = neurosa.solve(Bare(model), annealer="constant:T=50", sweeps=40, seed=1, record=True)
    assert not result.feasible
    assert result.value == min(ranks_along(result))
