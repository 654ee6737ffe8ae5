"""Plain replicas with instruments on vector lanes, against the event loop and against NumPy."""

import pickle
import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
import stored_searches

import neurosa
from neurosa.annealers import Annealer, Constant
from neurosa.annealers.noise import FROZEN, noise_of, threshold
from neurosa.arbiters import Random, Sweep
from neurosa.backends.numba.study import tables
from neurosa.backends.numba.study.engine import StudyEngine
from neurosa.backends.numba.thresholds import STRATA
from neurosa.kernels.jit import kernel
from neurosa.methods.base import Choices
from neurosa.methods.spiking import NeuroSA
from neurosa.network import Network
from neurosa.network.hardware import Hardware

LANES = np.arange(64, dtype=np.uint64)
SMALL = neurosa.Ising([0.5, -0.25, 0], np.array([[0, 1.0, -0.75], [0, 0, 2.25], [0, 0, 0]]))
HUB = neurosa.Ising([1, -2, 0], np.array([[0, 70, -60], [0, 0, 41], [0, 0, 0]]))
"""One of its pairs has a field beyond 8 bits."""
REAL = neurosa.Ising([0.3, 0, -0.2], np.array([[0, np.pi / 3, -0.7], [0, 0, 2**0.5], [0, 0, 0]]))
SET = neurosa.IndependentSet(np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]]), weights=[1, 3, 1.5])
STUDIES = {
    "e4m3": (HUB, Constant(60, precision="e4m3"), Sweep(), None),
    "fixed point": (SMALL, Constant(1.5, precision="q2.0"), Sweep(), None),
    "gaussian": (SMALL, Constant(1.5, noise="gaussian"), Sweep(), None),
    "B and eps": (SET, Constant(0.8, B=0.6, eps=0.1), Sweep(0.3), None),
    "weight_bits": (SMALL, Constant(1.5), Sweep(), Hardware(weight_bits=4)),
    "random": (SMALL, Constant(1.5), Random(), None),
    "mismatch": (REAL, Constant(1.0), Sweep(), Hardware(weight_mismatch=0.5)),
    "everything": (
        REAL,
        Constant(1.0, noise="uniform", precision="e5m2"),
        Random(),
        Hardware(weight_bits=3, weight_mismatch=0.3, threshold_mismatch=0.3),
    ),
}


@kernel
def thresholds(noise, temperature, draws):
    return np.array([threshold(noise, temperature, u) for u in draws])


def spins_of(words):
    return 1 - 2 * (words >> LANES[:, None] & np.uint64(1)).astype(np.int8)


def moves(states):
    """The share of sweeps that lead from each of the 8 states to each. Time is the first axis."""
    number = (states > 0) @ [1, 2, 4]
    counts = np.bincount((8 * number[:-1] + number[1:]).ravel(), minlength=64)
    return counts / counts.sum()


def on_the_event_loop(problem, annealer, arbiter, hardware, sweeps=600_000):
    settings = {"annealer": annealer, "arbiter": arbiter, "hardware": hardware}
    spikes = neurosa.solve(problem, sweeps=sweeps, seed=1, record=True, **settings).spikes
    sweep = spikes.step // Network(problem._model, annealer, arbiter).scan.steps_per_sweep
    flips = np.bincount(3 * sweep + spikes.pair, minlength=3 * sweeps).reshape(sweeps, 3)
    return moves(spikes.initial * (1 - 2 * (flips.cumsum(axis=0) % 2)))


def on_lanes(problem, annealer, arbiter, hardware):
    """Under `random` the lanes share their order, so it takes more sweeps to see every order."""
    block = StudyEngine(Network(problem._model, annealer, arbiter), hardware).block(1, 0, 64)
    block.load(np.zeros(3, np.uint64))
    heat, words = np.full((1, len(block._engine.positions)), float(annealer.T)), []
    for sweep in range(8000 if arbiter == Random() else 2500):
        block.sweep(sweep, heat)
        words.append(block.words())
    return moves(spins_of(np.array(words[20:])[:, None]))


@pytest.mark.parametrize("name", STUDIES)
def test_states_and_their_successors_are_distributed_as_on_the_event_loop(name):
    lanes = on_lanes(*STUDIES[name])
    assert abs(lanes - on_the_event_loop(*STUDIES[name])).sum() / 2 < 0.015
    problem, annealer, *_ = STUDIES[name]
    exact = on_the_event_loop(problem, Constant(annealer.T), Sweep(), None, 200_000)
    assert abs(lanes - exact).sum() / 2 > 0.015  # so the test would see the instrument missing


@pytest.mark.parametrize(
    ("noise", "unit", "temperature"),
    [
        (noise_of(0.919, 1e-6, "exponential", "float64"), 1, 0.4),
        (noise_of(0.919, 1e-6, "exponential", "e4m3"), 0.25, 0.7),
        (noise_of(1, 0, "exponential", "q3.1"), 0.5, 0.5),
        (noise_of(1, 0, "gaussian", "e5m2"), 1, 3),
        (noise_of(2, 0, "uniform", "float16"), 3, 9),
    ],
)
def test_tables_give_each_potential_the_odds_of_the_formula_far_into_the_tail(
    noise, unit, temperature
):
    law, drawn = tables.law_of(noise, 1.0), tables.empty_tables(np.int16)
    potentials = np.arange(-24, 12)
    passed = np.zeros((2, len(potentials)))
    for word in range(draws := 1000):
        tables.fill(drawn, law, float(temperature), float(unit), np.uint64(word))
        halves = np.sort(drawn.wide.reshape(2, -1)[:, :STRATA])
        passed += [np.searchsorted(half, potentials) for half in halves]
    assert np.array_equal(drawn.narrow, drawn.wide.clip(-127, 127))
    low, high = np.zeros(len(potentials)), np.ones(len(potentials))
    for _ in range(50):  # a potential's odds are the largest draw whose threshold it exceeds
        u = (low + high) / 2
        fires = unit * potentials > thresholds(noise, float(temperature), u)
        low, high = np.where(fires, u, low), np.where(fires, high, u)
    # Odds of 10^-6 are two entries in each half.
    assert passed / draws == pytest.approx(np.tile(STRATA * low**0.5, (2, 1)), abs=0.07)


def test_with_no_heat_a_free_flip_fires_whatever_the_precision_and_the_unit():
    drawn = tables.empty_tables(np.int16)
    law = tables.law_of(noise_of(1, 0, "exponential", "q8.0"), 1.0)
    for unit in (1e-30, 1.0, 1e30):
        tables.fill(drawn, law, FROZEN, unit, np.uint64(0))
        assert (drawn.wide == -1).all()


def graph(size=40, share=0.15):
    upper = np.triu(np.random.default_rng(size).random((size, size)) < share, 1)
    return upper + upper.T + 0


def weighted_set():
    weights = np.random.default_rng(0).uniform(0.5, 1.5, 40)
    return neurosa.IndependentSet(graph(), weights=weights, penalty=0.7)


def real_cut():
    weights = np.triu(graph() * np.random.default_rng(1).normal(size=(40, 40)))
    return neurosa.MaxCut(weights + weights.T)


@pytest.mark.parametrize(
    ("make", "arbiter", "hardware"),
    [
        (lambda: neurosa.MaxCut(graph()), Random(), None),
        (lambda: neurosa.MaxCut(graph()), Sweep(), Hardware(weight_mismatch=0.3)),
        (real_cut, Random(), Hardware(weight_bits=3)),
        (weighted_set, Sweep(), Hardware(weight_bits=4)),
    ],
)
def test_each_lane_keeps_the_best_state_that_it_passed_on_the_true_problem(make, arbiter, hardware):
    problem = make()
    network = Network(problem._model, Constant(0.8), arbiter)
    engine = StudyEngine(network, hardware)
    engine.strict = problem._strict_model if problem._is_mended else None
    block, words = engine.block(3, 0, 64), np.random.PCG64(0).random_raw(40)
    block.load(words)
    passed, spikes = [words.copy()], 0
    for sweep in range(12):
        spikes += block.run(sweep, 1, network.annealer.schedule)["spikes"]
        turns = zip(block._journal.pair[0], block._journal.fired[0], strict=True)
        for turn, (pair, fired) in enumerate(turns, 1):
            words[pair] ^= fired
            spikes -= int(fired).bit_count()
            passed += [words.copy()] * (turn in network.scan.bounds)
    assert np.array_equal(words, block.words())
    assert spikes == 0
    for model, kept in ((problem._model, block.best()), (problem._strict_model, block.valid())):
        states = spins_of(np.array([*passed, kept])[:, None]).astype(float)
        found = ((states @ model.matrix.toarray() / 2 + model.synapses.bias) * states).sum(axis=2)
        assert found[-1] == pytest.approx(found[:-1].min(axis=0), abs=1e-6)
        assert (found[-1] < found[-2]).any()


@dataclass(frozen=True)
class Ripple(Annealer):
    """Hot in the first half of each of 20 sweeps, and frozen in the second."""

    def cool(self, fraction):
        return np.where(20 * fraction % 1 < 0.499, 1e9, 0.0)


def test_a_users_schedule_is_followed_within_a_sweep():
    problem = neurosa.Ising(np.ones(1024), np.zeros((1024, 1024)))
    run = {"arbiter": "random", "annealer": Ripple(), "merge": False, "sweeps": 20, "seed": 1}
    lanes, loop = (neurosa.solve(problem, replicas=count, **run) for count in (256, 8))
    assert lanes.final.mean() == pytest.approx(loop.final.mean(), abs=0.05)
    rates = [each.stats["spikes"] / each.updates for each in (lanes, loop)]
    assert rates[0] == pytest.approx(rates[1], abs=0.01)


def engine_of(problem, **choices):
    blank = dict.fromkeys(set(Choices._fields) - set(Choices._field_defaults))
    given = blank | {"replicas": 256, "merge": False, "cores": 1} | choices
    return NeuroSA()._setup(problem, Choices(**given)).engine


def test_only_many_plain_replicas_with_no_sums_or_saturation_go_to_these_lanes():
    cut = neurosa.MaxCut(graph())
    for problem in (cut, real_cut(), weighted_set()):
        for _, annealer, arbiter, hardware in STUDIES.values():
            engine = engine_of(problem, annealer=annealer, arbiter=arbiter, hardware=hardware)
            assert isinstance(engine, StudyEngine)
    for other in (
        {"replicas": 15},
        {"merge": True},
        {"arbiter": "global"},
        {"arbiter": "sweep"},
        {"backend": "manycore"},
        {"hardware": Hardware(potential_bits=8)},
    ):
        assert not isinstance(engine_of(cut, **{"arbiter": "random"} | other), StudyEngine)
    clauses = neurosa.MaxSAT([[1, 2, -3, 4]])
    assert not isinstance(engine_of(clauses, arbiter="random"), StudyEngine)


class Copying(ThreadPoolExecutor):
    """Passes each task through pickle, as a pool of processes would."""

    def submit(self, function, /, *arguments):
        function, arguments = pickle.loads(pickle.dumps((function, arguments)))
        return super().submit(function, *arguments)


def test_threads_an_executor_a_checkpoint_and_the_settings_all_give_the_same_run(tmp_path):
    problem, chip = weighted_set(), Hardware(weight_bits=4)
    run = {"arbiter": "random", "hardware": chip, "replicas": 70, "merge": False, "seed": 5}
    run |= {"sweeps": 6000, "annealer": Constant(0.3, noise="gaussian")}
    first = neurosa.solve(problem, threads=1, **run)

    def interrupt(_):
        raise KeyboardInterrupt

    path = tmp_path / "run.npz"
    assert (
        neurosa.solve(problem, checkpoint=path, progress=interrupt, **run).updates < first.updates
    )
    with Copying(1) as executor:
        others = [neurosa.solve(problem, executor=executor, **run)]
    others.append(neurosa.solve(problem, checkpoint=path, **run))
    others.append(neurosa.solve(problem, threads=2, **first.settings))
    for other in others:
        assert np.array_equal(other.states, first.states)
        assert np.array_equal(other.final, first.final)
        assert other.stats == first.stats
    one = neurosa.solve(problem, hardware=chip, sweeps=1, seed=1)
    assert first.stats["hardware"] == one.stats["hardware"]
    assert first.updates == 70 * 6000 * 40


def test_a_target_stops_the_lanes():
    run = {"arbiter": "random", "replicas": 64, "merge": False, "sweeps": 10**6, "seed": 1}
    result = neurosa.solve(neurosa.MaxCut(graph()), target=70, **run)
    assert result.stop == "target"
    assert result.value >= 70


def test_a_study_that_release_0_2_began_goes_on_with_the_same_spikes(tmp_path):
    path = shutil.copy(Path(__file__).parents[1] / "stored/checkpoint-2-random.npz", tmp_path)
    problem = neurosa.MaxCut(stored_searches.graph(101, 2, 3))
    run = {"arbiter": "random", "merge": False, "sweeps": 3000, "seed": 7}
    resumed = neurosa.solve(problem, replicas=16, checkpoint=path, **run)
    whole = neurosa.solve(problem, replicas=15, **run | {"annealer": resumed.settings["annealer"]})
    assert np.array_equal(resumed.final[:15], whole.final)
    assert np.array_equal(resumed.values[:15], whole.values)
