"""Sum neurons on the lanes, against brute force and the Boltzmann distribution."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import oracle
import pytest
from sum_models import Bare, formula, knapsack, random_model, thermal, twin_layer

import neurosa
from neurosa.backends.numba.sums.engine import SumEngine, Tuning
from neurosa.ising import IsingModel
from neurosa.model.words import energies, to_spins, to_words
from neurosa.searches.annealing.merging import merge

STATES = to_words(oracle.all_states(6))


def constant(temperature):
    return lambda position: np.full(len(position), temperature)


@pytest.mark.parametrize(
    ("unit", "constrained", "kind"), [(1, 0, np.int16), (1, 1, np.float32), (0.37, 1, np.float32)]
)
def test_fixed_weights_give_the_boltzmann_distribution(unit, constrained, kind):
    model, law = thermal(1.5, unit)[constrained]
    assert SumEngine(model, 1).wiring.format.kind == kind
    result = neurosa.solve(
        Bare(model), annealer="constant:T=1.5", replicas=8192, merge=False, sweeps=60, seed=1
    )
    seen = np.bincount((result.final > 0) @ 2 ** np.arange(4), minlength=16) / 8192
    assert np.abs(seen - law).sum() / 2 < 0.03


@pytest.mark.parametrize(("penalty", "step"), [(None, 0.25), (0.5, 1.0), (None, 0.1)])
def test_hot_lanes_keep_the_best_state_that_they_pass(penalty, step):
    """Each lane visits all 64 states, so each must end up with the optimum."""
    for seed in range(30):
        model, _ = random_model(seed, penalty=penalty, step=step)
        if model.sums is None or (least := energies(model, STATES, 64).min()) > model.ceiling:
            continue
        block = SumEngine(model, 0.7).block(seed, 0, 64)
        block.tune(Tuning(rise=0.0))
        block.load(STATES)
        assert (block.words() == STATES).all()
        block.run(0, 600, constant(1e3))
        assert energies(model, block.glimpse(), 64) == pytest.approx(least, abs=1e-5)


@pytest.mark.parametrize(
    "model",
    [knapsack(), formula().with_rows(np.ones((1, 20)), 7, 7).with_clauses([0, 2], [0, 1], True)],
)
def test_frozen_lanes_move_as_the_twin_does_while_weights_adapt(model):
    """With no noise and no skips, a sweep in the pairs' order flips those with a positive gain."""
    layer, size = twin_layer(model), model.size
    spins = np.random.default_rng(1).choice([-1, 1], (1, size)).astype(np.int8)
    block = SumEngine(model, 1.0).block(0, 0, 1)
    block.load(to_words(spins))
    (s,), w, flips = spins, layer.first, 0
    for sweep in range(80):
        for p in range(size):
            level = layer.matrix @ (s > 0)
            if s[p] * model.fields(s)[p] + layer.saving(level, w, p, s[p]) >= 0:
                s[p], flips = -s[p], flips + (sweep > 5)
        w = layer.adapted(layer.matrix @ (s > 0), w)
        block.run(sweep, 1, constant(1e-300))
        assert (to_spins(block.words(), 0) == s).all()
    assert flips > 3


def test_a_merge_is_as_good_as_either_state_and_often_better():
    rng, bettered = np.random.default_rng(0), 0
    for seed in range(40):
        model, _ = random_model(seed, size=16, penalty=2.0, hard=0.3 * (seed % 2))
        one, other = rng.integers(2**64, size=(2, 16), dtype=np.uint64)
        merged = merge(model, one, one ^ other, 64, lambda: None)
        for lane in range(0, 64, 8):
            *parents, child = (
                (model.broken(s).sum(), model.energy(s))
                for s in (to_spins(words, lane) for words in (one, other, merged))
            )
            assert child <= min(parents)
            bettered += child < min(parents)
    assert bettered > 50


@pytest.mark.parametrize("model", [knapsack(30, 3), formula(60, 400)], ids=["knapsack", "formula"])
def test_a_search_repeats_on_an_executor_and_after_a_resume(model, tmp_path):
    def run(**more):
        result = neurosa.solve(Bare(model), sweeps=6000, replicas=70, seed=2, **more)
        return result.final.tolist(), result.states.tolist(), result.stats

    def interrupt(now):
        if now.sweeps > 450:  # within an anneal
            raise KeyboardInterrupt

    whole = run(threads=1)
    with ThreadPoolExecutor(1) as executor:
        assert run(executor=executor) == whole
    assert run(checkpoint=tmp_path / "run.npz", progress=interrupt) != whole
    assert run(checkpoint=tmp_path / "run.npz") == whole


@pytest.mark.parametrize("scale", [1e-30, 1, 1e30])
def test_weights_adapt_to_any_scale_and_to_huge_costs(scale):
    """Exactly four of twelve within a budget, where one that is never wanted costs a fortune."""
    rng = np.random.default_rng(3)
    costs, sizes = np.append(rng.integers(1, 50, 11), 10**5), rng.integers(1, 30, 12)
    model = IsingModel.from_linear(scale * costs)
    model = model.with_rows([np.ones(12), sizes], [4, 0], [4, 45])
    x = oracle.all_states(12) > 0
    least = (x @ costs)[(x.sum(axis=1) == 4) & (x @ sizes <= 45)].min()
    result = neurosa.solve(Bare(model), sweeps=100, replicas=64, seed=1)
    assert result.feasible
    assert costs @ (result.spins > 0) == least


def test_the_lone_state_that_meets_three_equalities_is_found():
    for seed in range(25):
        rng = np.random.default_rng(seed)
        matrix, x = rng.integers(-99, 100, (3, 12)), rng.integers(2, size=12)
        costs = rng.choice([-1, 1], 12) * np.rint(10 ** rng.uniform(0, 5, 12))
        model = IsingModel.from_linear(costs).with_rows(matrix, matrix @ x, matrix @ x)
        assert neurosa.solve(Bare(model), sweeps=1000, replicas=64, seed=1).feasible
