import dataclasses

import ml_dtypes
import numba
import numpy as np
import pytest
import scipy.special

import neurosa
from neurosa.annealers import (
    ANNEALERS,
    ColdStart,
    Constant,
    Exponential,
    FowlerNordheim,
    Integrator,
    Reciprocal,
)
from neurosa.annealers.noise import threshold

PAPER = {"T0": 0.3125, "C": 8e4, "start": 1.0, "end": 2e5}
FRACTIONS = np.linspace(0, 1, 101)
DRAWS = (np.arange(20_000) + 0.5) / 20_000


@numba.njit
def _fill(noise, temperatures, draws, out):
    for k in range(len(draws)):
        out[k] = threshold(noise, temperatures[k], draws[k])


def thresholds(temperature=1.0, draws=DRAWS, **keywords):
    out = np.empty(len(draws))
    _fill(Constant(1, **keywords)._noise, np.ones(len(draws)) * temperature, draws, out)
    return out


@pytest.mark.parametrize("noise", ["exponential", "gaussian", "uniform"])
def test_every_noise_has_the_papers_mean_and_unit_variance(noise):
    mu = thresholds(noise=noise, B=0.919)
    assert mu.mean() == pytest.approx(-0.916, abs=1e-3)
    assert mu.std() == pytest.approx(1, abs=1e-3)
    assert (np.diff(mu) > 0).all()


def test_gaussian_noise_is_the_normal_quantile_far_into_its_tails():
    draws = np.concatenate([DRAWS, 2.0 ** -np.arange(1, 54), 1 - 2.0 ** -np.arange(1, 54)])
    found = thresholds(draws=draws, noise="gaussian")
    np.testing.assert_allclose(found, scipy.special.ndtri(draws) - 1, atol=1e-12)


@pytest.mark.parametrize(
    ("precision", "dtype"),
    [
        ("float32", np.float32),
        ("float16", np.float16),
        ("e4m3", ml_dtypes.float8_e4m3fn),
        ("e5m2", ml_dtypes.float8_e5m2),
    ],
)
def test_thresholds_round_as_the_real_format_does_but_saturate(precision, dtype):
    temperatures = np.random.default_rng(0).permutation(np.geomspace(1e-50, 1e42, len(DRAWS)))
    exact, most = thresholds(temperatures, B=0.5), float(ml_dtypes.finfo(dtype).max)
    expected = exact.clip(-most, most).astype(dtype).astype(float)
    assert (thresholds(temperatures, B=0.5, precision=precision) == expected).all()


def test_fixed_point_is_twos_complement():
    expected = np.rint(8 * thresholds(30, B=0.5)).clip(-128, 127) / 8
    assert (thresholds(30, B=0.5, precision="q5.3") == expected).all()


def test_32_bits_fire_the_spikes_of_64_and_8_do_not():
    def spikes(precision):
        annealer = FowlerNordheim(precision=precision)
        run = neurosa.solve(neurosa.load("G11"), annealer=annealer, sweeps=100, seed=1, record=True)
        return run.spikes.pair.tolist()

    assert spikes("float64") == spikes("float32") != spikes("e5m2")


def test_the_integrator_follows_the_closed_form():
    closed = FowlerNordheim(**PAPER).schedule(FRACTIONS)
    assert closed[-1] == pytest.approx(0.3125 / np.log(3.5))
    np.testing.assert_allclose(Integrator(**PAPER).schedule(FRACTIONS), closed, rtol=1e-8)


def test_the_other_schedules_have_their_shapes():
    np.testing.assert_allclose(1 / Reciprocal(4, 1).schedule(FRACTIONS), np.linspace(0.25, 1, 101))
    np.testing.assert_allclose(Exponential(4, 1).schedule(FRACTIONS), np.geomspace(4, 1, 101))


def test_a_cold_start_waits_and_then_runs_the_whole_schedule():
    cold_start = ColdStart(**PAPER, share=0.5, cold=0.01)
    assert (cold_start.schedule(FRACTIONS[:50]) == 0.01).all()
    plain = FowlerNordheim(**PAPER).schedule(FRACTIONS)
    np.testing.assert_allclose(cold_start.schedule(0.5 + FRACTIONS / 2), plain)


@pytest.mark.parametrize("name", sorted(set(ANNEALERS) - {"constant"}))
@pytest.mark.parametrize("variant", ["", ":noise=gaussian", ":noise=uniform,precision=q5.3"])
def test_every_variant_is_fitted_solves_and_repeats(name, variant):
    problem = neurosa.load("G11")
    result = neurosa.solve(problem, annealer=name + variant, sweeps=200, replicas=1, seed=1)
    assert result.value >= 0.93 * problem.best_known
    assert (neurosa.solve(problem, **result.settings).spins == result.spins).all()


def test_only_plain_thresholds_go_to_lanes():
    plain = FowlerNordheim()
    assert plain._is_metropolis
    for change in ({"noise": "uniform"}, {"precision": "float32"}, {"B": 0.9}, {"eps": 1e-6}):
        assert not dataclasses.replace(plain, **change)._is_metropolis


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"noise": "gausian"}, 'did you mean "gaussian"'),
        ({"precision": 8}, "e4m3, e5m2, or fixed point"),
        ({"precision": "q0.8"}, "sign bit"),
        ({"start": 2, "end": 1}, "start must be at most end"),
        ({"share": 2}, "share must be at most 1"),
    ],
)
def test_mistakes_are_named(keywords, cause):
    with pytest.raises(neurosa.NeuroSAError, match=cause):
        ColdStart(**keywords)


@pytest.mark.parametrize("annealer", [Exponential(hot=1e-3), Reciprocal(cold=1e3)])
def test_a_fitted_end_that_makes_the_schedule_rise_is_warned_of(annealer):
    with pytest.warns(UserWarning, match="so the temperature rises"):
        neurosa.solve(neurosa.Ising([1, 0], {(0, 1): 1}), annealer=annealer, replicas=1, sweeps=5)


@pytest.mark.filterwarnings("error")
def test_a_schedule_that_is_given_in_full_may_rise():
    keywords = {"replicas": 1, "sweeps": 200, "seed": 1, "record": True}
    run = neurosa.solve(neurosa.Ising([1], {}), annealer=Exponential(1e-3, 1e3), **keywords)
    assert (run.spikes.step < 50).sum() <= 1 < (run.spikes.step > 150).sum()


def test_the_time_constant_is_not_fitted():
    with pytest.raises(neurosa.NeuroSAError, match="C must be a number"):
        FowlerNordheim(C=None)
