"""Kernels use narrow numbers only where those hold every potential exactly."""

import numpy as np
import pytest
from sum_models import Bare

import neurosa
from neurosa.ising import IsingModel


def quenched(model, start):
    """The spins after a few sweeps at zero temperature, on the lanes for sums."""
    keywords = {"annealer": "constant:T=1e-9", "arbiter": "sweep:skip=0", "merge": False}
    return neurosa.solve(Bare(model), initial=[start] * 2, sweeps=4, seed=1, **keywords).final[0]


@pytest.mark.parametrize("weight", [16_001, 33_001, 40_001, 70_001, 120_001])
def test_a_field_beyond_16_bits_keeps_its_sign(weight):
    model = IsingModel.from_linear([-weight, 1, 1, 1]).with_clauses([0, 3], [1, 2, 3], False, 1)
    assert quenched(model, [0, 1, 1, 1]).tolist() == [1, -1, -1, -1]


def test_one_unit_beside_2_to_the_25_still_decides():
    """Choosing 0 gains 2^25 + 1 and costs 2^25. Single precision would call that a tie."""
    model = IsingModel.from_qubo([-(2**25) - 1, -(2**26), -1, -1], [0], [1], [2**25])
    model = model.with_clauses([0, 3], [1, 2, 3], True, 1)
    assert quenched(model, [0, 1, 1, 1]).tolist() == [1, 1, 1, 1]


def test_rows_whose_totals_pass_single_precision_are_met_exactly():
    """In single precision all the items would seem to fit, and the row would never push back."""
    row = neurosa.Constraint({0: 2**25, 1: 2**25, 2: 1}, upper=2**26)
    problem = neurosa.BinaryProgram([9, 8, 7], row, maximize=True)
    result = neurosa.solve(
        problem,
        initial=[[1, 1, 1]] * 2,
        merge=False,
        sweeps=2000,
        seed=1,
        annealer="constant:T=1e-9",
    )
    assert (result.value, result.feasible) == (17, True)


def test_a_dense_field_beyond_32_bits_keeps_its_sign():
    couplings = np.triu(np.random.default_rng(0).integers(-3, 4, (260, 260)), 1)
    fields = np.where(np.arange(260) % 2, 3 * 2**30, -3 * 2**30)
    result = neurosa.solve(neurosa.Ising(fields, couplings), sweeps=20, replicas=2, seed=1)
    assert "spikes" in result.stats  # only the dense kernel counts them
    assert np.array_equal(result.spins, -np.sign(fields))
