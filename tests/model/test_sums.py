"""Sum neurons in the model, against brute force."""

from fractions import Fraction

import numpy as np
import oracle
import pytest
from sum_models import random_model

from neurosa.ising import IsingModel
from neurosa.model.words import energies, to_words

STATES = oracle.all_states(6).astype(np.int8)


@pytest.mark.parametrize(("penalty", "step"), [(None, 0.25), (3.0, 1.0), (None, 0.1)])
def test_energies_and_broken_terms_match_their_definitions(penalty, step):
    for seed in range(25):
        model, score = random_model(seed, penalty=penalty, step=step)
        ranks = energies(model, to_words(STATES), len(STATES))
        for spins, rank in list(zip(STATES, ranks, strict=True))[seed % 3 :: 3]:
            energy, broken = score((spins > 0).astype(int))
            assert model.energy(spins) == pytest.approx(energy, abs=1e-8)
            assert model.broken(spins).tolist() == broken.tolist()
            assert rank == pytest.approx(model.rank(spins), abs=1e-8)
            assert (rank > model.ceiling) == broken.any()
            assert broken.any() or rank == pytest.approx(energy, abs=1e-8)


def test_a_clause_costs_a_synapse_for_each_literal():
    model = IsingModel.from_linear(np.zeros(30)).with_clauses([0, 30], range(30), True, 1.0)
    assert model.synapse_count == 30


def test_the_digest_tells_sums_apart():
    plain = IsingModel.from_linear([1, 2, 3])
    models = [plain, *(plain.with_rows([[1, 2, 3]], upper=bound) for bound in (3, 4))]
    assert len({model.digest for model in models}) == 3
    assert plain.with_rows(np.zeros((0, 3))).digest == plain.digest


@pytest.mark.parametrize("big", [(1e9, 3e9), (-1e13, -3e13), (1e17, 1e17), (1e13, -1e13)])
@pytest.mark.parametrize(
    ("small", "bound"), [(["0.5", "0.5001"], "1"), (["0.1", "0.2"], "0.3"), (["1", "2"], "2.5")]
)
def test_a_big_m_does_not_loosen_the_rest_of_its_row(big, small, bound):
    states, model = oracle.all_states(4).astype(np.int8), IsingModel.from_linear(np.zeros(4))
    row, edge = [*map(Fraction, [*small, *big])], Fraction(bound)
    totals = [sum(a for a, s in zip(row, spins, strict=True) if s > 0) for spins in states]
    for lower, upper in (-np.inf, edge), (edge, np.inf), (edge, edge), (-1e30, edge), (-1, 0):
        bounded = model.with_rows(np.array([row], float), float(lower), float(upper))
        holds = [not bounded.broken(spins).any() for spins in states]
        assert holds == [lower <= total <= upper for total in totals]


def test_a_soft_row_costs_all_of_a_big_m():
    model = IsingModel.from_linear([0, 0]).with_rows([[0.5, 1e9]], upper=1, weight=2)
    assert model.energy(np.ones(2, np.int8)) == pytest.approx(2e9)
