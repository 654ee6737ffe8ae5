"""Each comparison solver against its equations, written plainly in NumPy with the same draws."""

import numpy as np
import pytest
from scipy.special import expit

import neurosa
from neurosa import baselines

SIZE, STEPS, SEED = 24, 60, 5
SHARES = np.arange(1, STEPS + 1) / STEPS


class Case:
    """H = s'Qs / 2 + h's, a start state, and the generator of the first replica."""

    def __init__(self, density):
        rng = np.random.default_rng(1)
        upper = np.triu(rng.normal(size=(SIZE, SIZE)) * (rng.random((SIZE, SIZE)) < density), 1)
        self.Q, self.h = upper + upper.T, rng.normal(size=SIZE)
        self.problem, self.start = neurosa.Ising(self.h, upper), rng.choice((-1, 1), SIZE)
        self.rng = np.random.default_rng(np.random.SeedSequence(SEED, spawn_key=(0,)))
        self.T, self.b = -4 * self.Q, 2 * (self.Q.sum(axis=1) - self.h)
        J = -np.block([[self.Q, self.h[:, None]], [self.h, 0]])
        self.J = J / np.abs(J[J != 0]).mean()

    def replica(self, method):
        return method._dynamics(self.problem).start(self.start.astype(np.int8), self.twin_rng())

    def twin_rng(self):
        return np.random.default_rng(np.random.SeedSequence(SEED, spawn_key=(0,)))

    def final(self, method, steps=STEPS):
        ends = method.final_states(self.problem, steps=steps, initial=[self.start], seed=SEED)
        return ends.states[0]


@pytest.fixture(params=[0.15, 1.0], ids=["sparse", "dense"])
def case(request):
    return Case(request.param)


def fade(share):
    return 9 * (0.5 / 9) ** share


@pytest.mark.parametrize(
    "method, rule",
    [
        (baselines.Hopfield(), lambda h, b, on, t, u: h + b > 0),
        (baselines.WeightAnnealing(), lambda h, b, on, t, u: (1 - np.exp(-5 * t)) * h + b > 0),
        (
            baselines.Stochastic(start=9, end=0.5),
            lambda h, b, on, t, u: u < expit((h + b) / fade(t)),
        ),
        (baselines.SelfFeedback(start=9, end=0.5), lambda h, b, on, t, u: h + b - fade(t) * on > 0),
    ],
)
def test_hopfield(case, method, rule):
    on = (case.start + 1) // 2
    for share in SHARES:
        j, u = int(case.rng.random() * SIZE), case.rng.random()
        on[j] = rule(case.T[j] @ on, case.b[j], on[j], share, u)
    assert (case.final(method) == 2 * on - 1).all()


@pytest.mark.parametrize("synchronous", [False, True])
def test_chaotic(case, synchronous):
    y = case.start * case.rng.random(SIZE)
    x = expit(y / 0.05)  # a wide sigmoid, or chaos would amplify rounding
    for z in 0.08 * (0.002 / 0.08) ** SHARES:
        seen = x.copy() if synchronous else x
        for i in range(SIZE):
            y[i] = 0.9 * y[i] + 0.002 * (case.T[i] @ seen + case.b[i]) - z * (x[i] - 0.5)
            x[i] = expit(y[i] / 0.05)
    replica = case.replica(baselines.Chaotic(alpha=0.002, epsilon=0.05, synchronous=synchronous))
    replica.advance(SHARES)
    assert replica._network.x == pytest.approx(x)


@pytest.mark.parametrize("method", [baselines.NMFA(), baselines.SimCIM()])
def test_mean_field(case, method):
    x, v = 0.01 * np.append(case.start, 1), 0
    for share in SHARES:
        phi, r = case.J @ x / np.linalg.norm(case.J, axis=1), case.rng.standard_normal(SIZE + 1)
        if method.name == "nmfa":
            x = 0.85 * x + 0.15 * np.tanh((phi + 0.15 * r) / (2 * 0.15**share))
        else:
            v = 0.9 * v + 0.1 * ((2 * share - 2) * x + phi + 0.2 * r)
            x = np.clip(x + v, -1, 1)
    replica = case.replica(method)
    replica.advance(SHARES)
    assert replica.x == pytest.approx(x)
    assert (case.final(method) == np.sign(x[:-1] * x[-1])).all()


def test_cac(case):
    J, n, products = case.J, SIZE + 1, 200  # long enough for the error variables to be reset
    degree = np.abs(J).sum() / n
    x, e = np.append(case.start, 1) * case.rng.uniform(0, 0.01, n), np.ones(n)
    xi, a, least, since, resets = 0, 1.5, np.inf, 0, 0
    for step in range(products):
        old, spins = x, np.where(x >= 0, 1, -1)
        H, injection = -spins @ J @ spins / 2, 3 / degree * e * (J @ x)
        for _ in range(6):
            x = x + ((-400 * max(degree, 10) ** -2.5 - 1) * x - x**3 + injection) / 64
            x = x.clip(-3 * 1.5**0.5, 3 * 1.5**0.5)
        for _ in range(4):
            e = (e - xi * (old**2 - a) * e / 16).clip(0.001, 32)
        xi, a = xi + 0.1 / n, 1.5 + 0.5 * np.tanh(2.6 / n * (H - least)) if step else 1.5
        if step - since > 3 * n:
            xi, since, resets = 0, step, resets + 1
        if least > H:
            least, best, since = H, spins[:-1] * spins[-1], step
    replica = case.replica(baselines.CAC())
    replica.advance(np.ones(products))
    assert resets and replica._state.x == pytest.approx(x, abs=1e-5)
    assert (case.final(baselines.CAC(), products) == best).all()


def test_fixed_point_variables_fit_18_bits(case):
    replica = case.replica(baselines.CAC(fixed_point=True))
    replica.advance(np.ones(500))
    words = 4096 * np.concatenate(replica._state[:4])
    assert (words == words.round()).all() and 4096 < np.abs(words).max() < 2**17


def test_crossbar_levels_and_error():
    rng, targets = np.random.default_rng(1), np.linspace(-8, 8, 10001)
    programmed = baselines.Hopfield(levels=5)._devices(targets, rng)
    assert set(programmed) == set(range(-8, 9, 2)) and np.abs(programmed - targets).max() <= 1
    ratios = baselines.Hopfield(error=0.05)._devices(targets + 9, rng) / (targets + 9)
    assert (ratios.mean(), ratios.std()) == pytest.approx((1, 0.05), abs=0.002)
