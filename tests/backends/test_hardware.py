import json
from concurrent.futures import ThreadPoolExecutor

import hardware_twin
import networkx as nx
import numpy as np
import oracle
import pytest
from instruments import EVERY_BACKEND, LABELS, glass, spikes_of

import neurosa
from neurosa import Hardware, NeuroSAError, solve
from neurosa.annealers import Constant
from neurosa.arbiters import Sweep
from neurosa.backends import Numba
from neurosa.backends.hardware import HardwareEngine
from neurosa.network import Network
from neurosa.network.wiring import wired
from neurosa.spikes import Recording

T = 4.0
RUN = {"annealer": f"constant:T={T}", "sweeps": 25, "seed": 5, "record": True}
HARSH = Hardware(3, 4, weight_mismatch=0.2, threshold_mismatch=0.3, seed=2)
SIZES, PROFITS = np.random.default_rng(3).integers(1, 40, (2, 12))
CAPACITY = 83


def knapsack():
    row = neurosa.Constraint(dict(zip(LABELS, SIZES.tolist(), strict=True)), upper=CAPACITY)
    profits = {(label,): p for label, p in zip(LABELS, PROFITS.tolist(), strict=True)}
    return neurosa.BinaryProgram(profits, [row], maximize=True)


def chip_of(problem, hardware):
    return wired(Network(problem._model, Constant(T), Sweep()), hardware)[0]


def twin_of(result, Q, b, pattern, **limits):
    rules, train = oracle.Rules(pattern, result.settings["arbiter"]), result.spikes
    return hardware_twin.run(Q, b, train.initial, rules, [T] * train.steps, result.seed, **limits)


@EVERY_BACKEND
@pytest.mark.parametrize("whole", [True, False])
def test_ample_bits_change_no_spike(backend, whole):
    problem, run = glass(whole)[0], RUN | {"annealer": None, "sweeps": 60}
    ideal = solve(problem, **run)
    for ample in (Hardware(5, 9), Hardware(64, 64)) if whole else (Hardware(32, 48),):
        assert solve(problem, backend=backend, hardware=ample, **run).spikes == ideal.spikes
    assert solve(problem, hardware=Hardware(potential_bits=16), **run).spikes == ideal.spikes


@EVERY_BACKEND
@pytest.mark.parametrize(
    ("arbiter", "whole", "bits"),
    [("sweep", True, (3, None)), ("global", True, (5, 5)), ("bernoulli:eta=0.5", False, (4, 4))],
)
def test_few_bits_fire_the_spikes_of_the_twin(backend, arbiter, whole, bits):
    (problem, Q, b), (weight_bits, potential_bits) = glass(whole), bits
    run = RUN | {"arbiter": arbiter, "sweeps": 12}
    result = solve(problem, backend=backend, hardware=Hardware(*bits), **run)
    *held, unit = hardware_twin.rounded(Q, b, weight_bits)
    ceiling = unit * (2 ** (potential_bits - 1) - 1) if potential_bits else np.inf
    twin = twin_of(result, *held, Q, ceiling=ceiling)
    assert spikes_of(result) == twin.spikes
    assert result.stats["hardware"] == {
        "weight_step": pytest.approx(unit),
        "potential_step": potential_bits and pytest.approx(unit),
        "ceiling": potential_bits and pytest.approx(ceiling),
        "rounding_error": pytest.approx(max(abs(held[0] - Q).max(), abs(held[1] - b).max())),
        "saturations": twin.saturations,
    }
    assert result.spikes != solve(problem, **run).spikes


@EVERY_BACKEND
def test_a_mismatched_chip_fires_the_spikes_of_the_twin(backend):
    problem, Q, _ = glass(False)
    probed = RUN | {"record": Recording(probe=LABELS)}
    result, chip = (
        solve(problem, backend=backend, hardware=HARSH, **probed),
        chip_of(problem, HARSH),
    )
    weights = chip.model.matrix.toarray()
    twin = twin_of(result, weights, chip.model.synapses.bias, Q, **chip.limits._asdict())
    assert spikes_of(result) == twin.spikes and not np.array_equal(weights, weights.T)
    probes = result.probes
    np.testing.assert_allclose(np.maximum(probes.v_on, probes.v_off), twin.live, atol=1e-12)
    np.testing.assert_allclose(probes.mu, twin.mu, atol=1e-12)
    assert np.abs(twin.live).max() == chip.limits.ceiling
    assert result.stats["hardware"]["saturations"] == twin.saturations > 0


@EVERY_BACKEND
@pytest.mark.parametrize("mismatch", [0, 0.2])
def test_a_knapsack_of_few_bits_fires_the_spikes_of_the_twin(backend, mismatch):
    problem, hardware = knapsack(), Hardware(4, 4, mismatch, mismatch)
    probed = RUN | {"record": Recording(probe=LABELS)}
    result, chip = (
        solve(problem, backend=backend, hardware=hardware, **probed),
        chip_of(problem, hardware),
    )
    step, (_, _, *constants) = hardware_twin.step_of(SIZES, 4), chip.model.sum_neurons
    held, upper = step * np.rint(SIZES / step)[None], step * round(CAPACITY / step)
    constants = dict(zip(chip.model.sum_neurons._fields[2:], constants, strict=True))
    layer = oracle.SumLayer(held, parity=False, lower=0, upper=upper, **constants)
    Q, b, _ = hardware_twin.rounded(np.zeros((12, 12)), -PROFITS / 2, 4)
    b = chip.model.synapses.bias if mismatch else b
    twin = twin_of(result, Q, b, np.ones((12, 12)), layer=layer, **chip.limits._asdict())
    assert spikes_of(result) == twin.spikes
    np.testing.assert_allclose(np.maximum(result.probes.v_on, result.probes.v_off), twin.live)
    assert result.stats["hardware"]["saturations"] == twin.saturations > 0
    assert result.stats["hardware"]["coefficient_error"] == pytest.approx(abs(held - SIZES).max())
    passed = result.spikes.replay(np.arange(result.spikes.steps + 1)) > 0
    assert result.feasible and result.value >= (passed @ PROFITS)[passed @ SIZES <= CAPACITY].max()


def test_adapted_weights_outlive_a_reload_on_a_chip():
    network = Network(knapsack()._model, Constant(T), Sweep())

    def weights(reload):
        block = HardwareEngine(Numba(), network, None, Hardware(4)).block(1, 0, 1)
        block.load(np.zeros(len(LABELS), np.uint64))
        block.run(0, 20, network.annealer.schedule)
        memory = block.memory()
        if reload:
            block.load(block.words())
            block.recall(memory)
        block.run(20, 20, network.annealer.schedule)
        return memory["weights"], block.memory()["weights"]

    (early, late), (_, reloaded) = weights(reload=False), weights(reload=True)
    assert early != late == reloaded


def test_fixed_weights_of_sums_are_rounded_and_mismatched():
    problem = neurosa.MaxSAT([[1, 2, 3], [-1, 2, 4], [2, -3, 4]], weights=[30, 11, 1])
    assert chip_of(problem, Hardware(3)).model.sums.weight.tolist() == [30, 10, 0]
    errors = chip_of(problem, Hardware(weight_mismatch=0.1)).model.sums.weight / [30, 11, 1] - 1
    assert errors.all() and np.abs(errors).max() < 0.4


@pytest.mark.parametrize("hardware", [None, HARSH])
@pytest.mark.parametrize("kind", ["cut", "set", "knapsack"])
def test_all_backends_agree(kind, hardware):
    graph = nx.petersen_graph()
    nx.set_edge_attributes(graph, {edge: np.sin(k) for k, edge in enumerate(graph.edges)}, "weight")
    problem = {"cut": neurosa.MaxCut(graph), "set": neurosa.IndependentSet(graph)}.get(kind)
    assert neurosa.compare(problem or knapsack(), hardware=hardware, sweeps=20, seed=1).agrees


def test_mismatch_has_the_size_that_was_asked_for_and_follows_its_seed():
    problem = neurosa.load("G11")
    chip = chip_of(problem, Hardware(weight_mismatch=0.1, threshold_mismatch=0.2))
    weight = problem._model.synapses.weight
    errors = chip.model.synapses.weight / weight - 1, np.log(chip.limits.factor), chip.limits.offset
    for error, size in zip(errors, (0.1, 0.2, 0.2 * np.abs(weight).mean()), strict=True):
        assert error.std() == pytest.approx(size, rel=0.1) and abs(error.mean()) < 0.1 * size
    same, other = (chip_of(problem, Hardware(weight_mismatch=0.1, seed=k)).model for k in (0, 1))
    assert same.digest == chip.model.digest != other.digest


@pytest.mark.parametrize("arbiter", ["sweep", "poisson"])
def test_the_answer_is_the_truly_best_state_that_the_chip_passed(arbiter):
    problem, Q, b = glass(False)
    result = solve(problem, hardware=Hardware(2, weight_mismatch=0.5), arbiter=arbiter, **RUN)
    s = result.spikes.replay(np.arange(result.spikes.steps + 1))
    energies = ((s @ Q) * s).sum(axis=1) / 2 + s @ b
    assert result.value == pytest.approx(energies.min()) and energies.min() < energies[-1]


def test_replicas_share_a_chip_and_settings_repeat_the_run():
    problem = neurosa.MaxCut(nx.gnm_random_graph(300, 900, seed=1))
    run = {"sweeps": 40, "seed": 1, "replicas": 3, "merge": False}
    result = solve(problem, hardware="potential_bits=2", **run)
    assert result.values.max() < solve(problem, **run).values.min()
    assert result.value == nx.cut_size(problem.graph, result.solution)
    again = solve(problem, **json.loads(json.dumps(result.settings)))
    assert np.array_equal(again.states, result.states)
    rough = run | {"hardware": {"weight_mismatch": 0.3}}
    with ThreadPoolExecutor(1) as pool:
        sent = solve(problem, executor=pool, **rough)
    assert np.array_equal(sent.states, solve(problem, **rough).states)


@pytest.mark.parametrize(
    "problem", [neurosa.Ising({}), neurosa.Ising({"a": 0}), neurosa.Ising([3])]
)
def test_a_network_with_no_synapses_runs(problem):
    assert solve(problem, hardware=HARSH, sweeps=50, seed=1).value == solve(problem).value


def test_the_command_takes_hardware(cli):
    flags = "G11", "--sweeps", 30, "--seed", 1, "--hardware", "potential_bits=2,seed=4", "--json"
    expected = solve("G11", sweeps=30, seed=1, hardware=Hardware(potential_bits=2)).value
    assert json.loads(cli("solve", *flags)[1])["value"] == expected
    assert (
        json.loads(cli("compare", *flags, "--backends", "numba")[1])["runs"][0]["value"] == expected
    )
    assert expected < solve("G11", sweeps=30, seed=1, replicas=1).value


class Plain(Numba):
    _instrumented = False


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"hardware": "weight_bit=4"}, 'did you mean "weight_bits"'),
        ({"hardware": "4"}, "key=value"),
        ({"hardware": 4}, "such as Hardware"),
        ({"hardware": {"weight_bits": 1}}, "at least 2"),
        ({"hardware": {"weight_mismatch": -0.1}}, "at least 0"),
        ({"hardware": HARSH, "method": "cac"}, "hardware does not apply"),
        ({"hardware": HARSH, "arbiter": "poisson"}, "potential_bits does not apply"),
        ({"hardware": HARSH, "checkpoint": "run.npz"}, "potentials saturate"),
        ({"hardware": Hardware(4), "backend": Plain()}, "hardware does not apply"),
        ({"record": Recording(probe=["a"]), "backend": Plain()}, "probe does not apply"),
    ],
)
def test_mistakes_are_named(keywords, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(NeuroSAError, match=cause):
        solve(glass(True)[0], **keywords)
