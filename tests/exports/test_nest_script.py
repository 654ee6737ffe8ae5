"""The NEST script, in real NEST. benchmarks/script.py runs it at full length."""

import ast
import importlib.util
import itertools
import os
import subprocess
import sys
from unittest import mock

import networkx as nx
import numpy as np
import oracle
import pytest

import neurosa
from neurosa.exports import script

pytestmark = pytest.mark.skipif(
    importlib.util.find_spec("nest") is None, reason="NEST has no wheel for this platform"
)

GRAPH = nx.gnm_random_graph(9, 18, seed=2)
WEIGHTS = np.array([3, 1, 0, 2, -1, 4, 2, 1, 5])
Q = np.random.default_rng(1).normal(size=(9, 9))


def load(problem, stages=10, **keywords):
    """The script's names. Few stages make it quick."""
    names = {"__name__": "script"}
    with mock.patch.dict(os.environ):
        exec(compile(script(problem, "nest", **keywords), "script.py", "exec"), names)
    names["STAGES"] = stages
    return names


def shares(names):
    """Of the sweeps that end in each state, in the oracle's order."""
    states = np.array(list(names["states"]()))
    size = states.shape[1]
    return np.bincount((states > 0) @ 2 ** np.arange(size), minlength=2**size) / len(states)


def test_a_constant_temperature_gives_the_boltzmann_distribution():
    """The unit is far below 1e-10 mV, under which NEST's neurons have no noise."""
    unit = 1e-20
    couplings = np.array([[0, 1, -0.7, 0], [1, 0, 0.4, 0], [-0.7, 0.4, 0, 1.3], [0, 0, 1.3, 0]])
    bias = np.array([0.5, -0.3, 0.9, 0.2])
    problem = neurosa.Ising(unit * bias, unit * np.triu(couplings))
    found = shares(load(problem, annealer=f"constant:T={unit}", sweeps=20_000, seed=1))

    def distance(bias, T):
        return abs(found - oracle.boltzmann(couplings, bias, T)).sum() / 2

    assert distance(bias, 1) < 0.015
    assert min(distance(bias, 0.8), distance(bias, 1.25), distance(0 * bias, 1)) > 0.04


def test_it_has_the_law_of_an_arbiter_whose_spikes_collide():
    couplings, bias = np.array([[0, 2.0], [2.0, 0]]), np.array([0.5, 0])
    run = {"arbiter": "bernoulli:eta=0.7", "annealer": "constant:T=1,B=0.6", "sweeps": 20_000}
    found = shares(load(neurosa.Ising(bias, np.triu(couplings)), seed=1, **run))
    rules = oracle.Rules(couplings, {"name": "bernoulli", "eta": 0.7})
    chance = np.minimum(0.6 * np.exp(oracle.potentials(couplings, bias)), 1)
    assert abs(found - oracle.stationary_law(rules, chance)).sum() / 2 < 0.02


@pytest.mark.parametrize(
    "hardware", [None, "weight_bits=3", "weight_mismatch=0.6,threshold_mismatch=1"]
)
def test_with_no_noise_it_passes_the_states_of_a_backend(hardware):
    """Whole weights have ties, which fire for ever."""
    problem = neurosa.MaxCut(nx.gnm_random_graph(40, 90, seed=1), weights=np.arange(90) % 5 + 1)
    run = {"arbiter": "sweep:skip=0", "annealer": "constant:T=1,quench=1", "hardware": hardware}
    names = load(problem, sweeps=12, seed=0, **run)
    states = list(names["states"]())
    ours = neurosa.solve(problem, initial=states[0], record=True, sweeps=12, **run).spikes
    assert len(states) == 13
    for sweep, state in enumerate(states):
        before = ours.step < sweep * names["STEPS_PER_SWEEP"]
        assert (state == states[0] * (-1) ** np.bincount(ours.pair[before], minlength=40)).all()


@pytest.mark.parametrize(
    "problem",
    [
        neurosa.QUBO(1e30 * Q, maximize=True, offset=2e30),
        neurosa.IndependentSet(GRAPH, weights=WEIGHTS / 10),
        neurosa.VertexCover(GRAPH, weights=WEIGHTS),
        neurosa.Clique(GRAPH, weights=WEIGHTS),
        neurosa.Ising(WEIGHTS, {}),
    ],
    ids=lambda problem: problem.kind,
)
def test_it_prints_an_optimum_and_its_value(problem, capsys):
    load(problem, sweeps=300, seed=2**64 - 1)["main"]()
    chosen, _, value = capsys.readouterr().out.splitlines()
    scores = map(problem.evaluate, itertools.product((0, 1), repeat=9))
    optimum = (max if problem.maximize else min)(score.value for score in scores if score.feasible)
    scored = problem.evaluate(set(ast.literal_eval(chosen.partition(": ")[2])))
    assert scored.feasible and float(value) == pytest.approx(optimum) == scored.value


def test_it_runs_on_threads_without_neurosa_and_labels_stay_data(tmp_path):
    labels = ['"""; print(1) #', "a'\nSEED = 5", "\\", "Płock\u2028", *map(str, range(196))]
    problem = neurosa.MaxCut(nx.star_graph(labels))
    problem.name = labels[1]
    neurosa.export(problem, tmp_path / "star.py", to="nest", sweeps=8, seed=1)
    runner = """
import runpy, sys
sys.modules["neurosa"] = None
names = runpy.run_path("star.py", run_name="__main__")
print(ascii([names["nest"].local_num_threads, names["LABELS"]]))
"""
    printed = subprocess.check_output([sys.executable, "-c", runner], cwd=tmp_path, text=True)
    *_, value, facts = printed.splitlines()
    assert value == "199" and ast.literal_eval(facts) == [2, labels]
    tree = ast.parse((tmp_path / "star.py").read_text("ascii"))
    imports = {node.names[0].name for node in ast.walk(tree) if isinstance(node, ast.Import)}
    assert imports == {"os", "numpy", "nest"}
