"""The event loop's shortcuts against a loop that computes every temperature and every threshold."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from neurosa.annealers import ColdStart, Constant, Exponential, FowlerNordheim
from neurosa.annealers.noise import FROZEN, LAWS, threshold
from neurosa.arbiters import Bernoulli, Core, Global, Random, Sweep
from neurosa.arbiters.base import threshold_of
from neurosa.backends.numba import Numba, colours, event_loop, one_by_one
from neurosa.backends.numba.sieve import ceiling_of, floor_of, make_sieve
from neurosa.backends.numba.vector_draws import uniform_of
from neurosa.kernels.draws import group_draw, noise_draw, priority_draw, split
from neurosa.kernels.jit import inline, kernel
from neurosa.model.ising import IsingModel
from neurosa.network import Limits, Network
from neurosa.spikes.recorder import Recorder

SIZE = 203
LOOPS = {
    Sweep(0.2): colours.ColourLoop,
    Random(): one_by_one.OneByOneLoop,
    Global(): event_loop.EventLoop,
    Core(26): event_loop.EventLoop,  # groups of 7 and of 8: a part of a vector, and a whole one
    Bernoulli(0.3): event_loop.EventLoop,
}
ANNEALERS = st.builds(
    Constant,
    T=st.just(1),
    B=st.sampled_from([1, 0.919, 0.02, 30]),
    eps=st.sampled_from([0, 1e-6, 0.1, 1e40]),
    noise=st.sampled_from([LAWS[0], *LAWS]),
    precision=st.sampled_from(["float64"] * 4 + ["e4m3", "e5m2", "q1.3", "q4.0"]),
)


def model_of(seed, unit=0.25, size=SIZE):
    """Pair 0 is a hub, and many flips cost nothing."""
    random = np.random.default_rng(seed)
    i, j = np.triu_indices(size, 1)
    kept = random.random(len(i)) < np.where(i == 0, 0.5, 4 / size)
    weight, bias = random.choice([-2, -1, 1, 2], kept.sum()), random.integers(-1, 2, size)
    return IsingModel.from_couplings(unit * bias, i[kept], j[kept], unit * weight)


@inline
def _active(scan, noise, limits, field, spins, temperature, word, p):
    mu = threshold_of(scan.gate, noise, temperature, word, p)
    return spins[p] * field[p] > limits.factor[p] * mu + limits.offset[p]


@kernel
def _literal(synapses, scan, noise, limits, key, spins, field, temperatures):
    spikes, tests, groups = [], 0, len(scan.bounds) - 1
    for step, temperature in enumerate(temperatures):
        word, earlier, highest = split(key, step), len(spikes), 0.0
        group = int(group_draw(word) * groups) if scan.drawn else step % groups
        for p in scan.members[scan.bounds[group] : scan.bounds[group + 1]]:
            tests += noise_draw(word, p) < scan.gate
            if not _active(scan, noise, limits, field, spins, temperature, word, p):
                continue
            if not scan.one_winner or len(spikes) == earlier:
                spikes.append((step, p))
            elif priority_draw(word, p) > highest:
                spikes[-1] = (step, p)
            highest = max(highest, priority_draw(word, p))
        for index in range(earlier, len(spikes)):
            p = spikes[index][1]
            spins[p] = -spins[p]
            for k in range(synapses.start[p], synapses.start[p + 1]):
                field[synapses.neighbour[k]] += 2 * spins[p] * synapses.weight[k]
    return spikes, tests


def check(network, seed, steps, schedule):
    """Returns the simulation, if its spikes, counters and best state are the literal loop's."""
    model, key, recorder = network.model, np.uint64(seed), Recorder(True)
    start = np.random.default_rng(seed).choice(np.int8([-1, 1]), model.size)
    simulation = Numba()._simulation(network, key, recorder)
    simulation.load(start)
    counts = simulation.follow(0, steps, schedule)
    train = recorder.train(start, simulation.ledger.spins, steps, None)

    limits = network.limits or Limits(np.inf, np.ones(model.size), np.zeros(model.size))
    rules = model.synapses, network.scan, network.annealer._noise, limits, key
    spins, temperatures = start.copy(), schedule(np.arange(steps, dtype=float))
    spikes, tests = _literal(*rules, spins, model.fields(start), temperatures)
    assert list(zip(train.step.tolist(), train.pair.tolist(), strict=True)) == spikes
    assert counts == {"updates": tests, "spikes": len(spikes)}
    assert np.array_equal(simulation.ledger.spins, spins)
    return simulation, train


@pytest.mark.parametrize("arbiter", LOOPS, ids=lambda arbiter: arbiter.name)
@settings(max_examples=30)
@given(
    annealer=ANNEALERS,
    seed=st.integers(0, 2**64 - 1),
    unit=st.sampled_from([0.25, 0.25, 2.0**-200, 2.0**200]),
    is_mismatched=st.booleans(),
)
def test_the_bounds_change_no_spike(arbiter, annealer, seed, unit, is_mismatched):
    network, random = Network(model_of(seed, unit), annealer, arbiter), np.random.default_rng(seed)
    if is_mismatched:
        factor, offset = random.lognormal(0, 0.5, SIZE), unit * random.integers(-1, 2, SIZE)
        network = replace(network, limits=Limits(np.inf, factor, offset))
    steps = 2000 if arbiter.name in ("random", "core") else 300
    temperatures = np.append(unit * np.geomspace(8, 0.1, steps - 50), [FROZEN] * 40 + [1e-320] * 10)
    simulation, _ = check(network, seed, steps, lambda at: temperatures[at.astype(int)])
    assert is_mismatched or type(simulation) is LOOPS[arbiter]


@kernel
def _outside_bounds(sieve, noise, draws):
    outside = 0
    for draw in draws:
        mu = threshold(noise, 3.0, uniform_of(draw))
        outside += not floor_of(sieve, draw, 3.0) <= mu <= 3.0 * ceiling_of(sieve, draw)
    return outside


@settings(max_examples=60)
@given(annealer=ANNEALERS)
def test_the_bounds_hold_from_the_least_draw_to_the_greatest(annealer):
    shares = np.append(np.linspace(0, 1, 3000, endpoint=False), np.geomspace(2.0**-52, 0.5, 1000))
    draws = (shares * 2.0**64).astype(np.uint64)
    sieve = make_sieve(annealer._noise, Global()._scan(model_of(0, size=4)))
    assert _outside_bounds(sieve, annealer._noise, np.append(draws, ~draws)) == 0


@pytest.mark.parametrize(
    "annealer",
    [
        FowlerNordheim(0.5, 1, 0.2, 2.5, quench=0.3),
        FowlerNordheim(0.5, 1, 0.2, 2.5, quench=0.3, precision="q4.1"),
        Exponential(0.2, 4, quench=0.1, B=0.5),
        ColdStart(0.5, 1, 0.2, 2.5),
    ],
    ids=["cooling", "rounded", "warming", "cold start"],
)
def test_random_computes_few_temperatures_and_fires_as_if_it_had_all(annealer):
    steps, asked = 250_001, []

    def schedule(at):
        asked.append(len(at))
        return annealer.schedule(at / steps)

    check(Network(model_of(1), annealer, Random()), 2, steps, schedule)
    share = sum(asked[:-1]) / steps  # the last call was the literal loop's
    assert share == 1 if type(annealer) is ColdStart else share < 0.5


def test_colours_keep_the_best_state_when_a_step_overfills_their_queue():
    model = model_of(3, size=1500)
    simulation, train = check(
        Network(model, Constant(1), Sweep()), 4, 150, lambda at: 30 * 0.9 ** (at % 60)
    )
    states = train.replay(range(151))
    energies = [spins @ (model.fields(spins) + model.synapses.bias) for spins in states]
    assert np.array_equal(simulation.ledger.best, states[150 - np.argmin(energies[::-1])])


@pytest.mark.parametrize("is_tested", [False, True])
def test_a_draw_that_ties_with_the_gate_is_decided_by_its_last_bit(is_tested):
    key = np.uint64(5)
    draw = _first_draw(key, 11)
    arbiter = Bernoulli(np.nextafter(draw, 1) if is_tested else draw)
    _, train = check(Network(model_of(1), Constant(1, B=1e9), arbiter), key, 1, lambda at: at + 9)
    assert (11 in train.pair) == is_tested


@kernel
def _first_draw(key, pair):
    return noise_draw(split(key, 0), pair)
