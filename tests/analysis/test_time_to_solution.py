import math

import numpy as np
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st

from neurosa import NeuroSAError, analysis


def outcomes(hits, runs):
    return np.arange(runs) < hits


@given(st.integers(0, 40), st.integers(0, 40), st.sampled_from([0.5, 0.95]))
def test_the_interval_is_scipys_exact_one(hits, misses, confidence):
    runs = max(hits + misses, 1)
    exact = scipy.stats.binomtest(hits, runs).proportion_ci(confidence)
    found = analysis.success_probability(outcomes(hits, runs), confidence)
    assert found == pytest.approx((hits / runs, *exact), abs=1e-9)


def test_runs_within_the_time_to_solution_all_fail_once_in_a_hundred():
    time = analysis.time_to_solution(outcomes(20, 100), 7.0)
    assert 0.8 ** (time.value / 7) == pytest.approx(0.01)
    assert time.low < time.value < time.high
    assert analysis.time_to_solution(outcomes(5, 5), 7).value == 7
    never = analysis.time_to_solution(outcomes(0, 5), 7)
    assert never.low < never.value == never.high == math.inf


def test_the_best_length_is_neither_the_surest_nor_the_shortest():
    tried = {10: outcomes(1, 100), 100: outcomes(60, 100), 1000: outcomes(100, 100)}
    assert analysis.best_run_length(tried) == (100, analysis.time_to_solution(tried[100], 100))


@pytest.mark.parametrize("law, f", [("sqrt", np.sqrt), ("linear", np.array), ("power", np.log)])
def test_the_fit_is_scipys_regression(law, f):
    sizes = np.array([20, 40, 80, 160, 320])
    times = 3 * np.exp(0.1 * f(sizes)) * [1.1, 0.9, 1, 1.05, 0.97]
    line, growth = (
        scipy.stats.linregress(f(sizes), np.log(times)),
        analysis.fit_growth(sizes, times, law),
    )
    interval = scipy.stats.t.interval(0.95, 3, line.slope, line.stderr)
    assert growth.rate == pytest.approx((line.slope, *interval))
    assert growth.at(sizes) == pytest.approx(times, rel=0.15)


def test_a_spin_glass_couples_every_pair_and_follows_its_seed():
    first, again, other = (analysis.sherrington_kirkpatrick(30, s)._model for s in (1, 1, 2))
    assert (abs(first.matrix.toarray()) == 1 - np.eye(30)).all()
    assert first.digest == again.digest != other.digest
    normal = analysis.sherrington_kirkpatrick(60, gaussian=True)._model.synapses.weight
    assert scipy.stats.kstest(np.unique(normal), "norm").pvalue > 0.01


@pytest.mark.parametrize(
    "function, arguments, cause",
    [
        ("success_probability", ([],), "True or a False"),
        ("success_probability", ([564, 562],), "True or a False"),
        ("time_to_solution", ([True], 0), "length"),
        ("best_run_length", ([1, 2],), "must map"),
        ("fit_growth", ([1, 2], [1, math.inf]), "finite"),
        ("fit_growth", ([1, 2], [1]), "one length"),
        ("fit_growth", ([2, 2], [1, 3]), "two different"),
        ("sherrington_kirkpatrick", (10**6,), "limit"),
    ],
)
def test_mistakes_are_named(function, arguments, cause):
    with pytest.raises(NeuroSAError, match=cause):
        getattr(analysis, function)(*arguments)
