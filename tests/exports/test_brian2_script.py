"""The script that `neurosa convert --to brian2` writes. benchmarks/script.py runs it on G15."""

import ast
import itertools

import networkx as nx
import numpy as np
import pytest

import neurosa
from neurosa.annealers import Exponential, FowlerNordheim, Reciprocal
from neurosa.backends.brian2.process import building, import_brian2
from neurosa.exports import script as any_script

GRAPH = nx.gnm_random_graph(9, 18, seed=2)
WEIGHTS = [3, 1, 0, 2, -1, 4, 2, 1, 5]
Q = np.random.default_rng(1).integers(-4, 5, (9, 9)) / 2


def script(problem, **keywords):
    return any_script(problem, "brian2", **keywords)


@pytest.fixture
def load():
    """Runs a script's definitions, and afterwards restores what it sets for the whole process."""

    def define(text):
        names = {"__name__": "script"}
        exec(compile(text, "script.py", "exec"), names)
        return names

    brian2 = import_brian2()
    dt, state = brian2.defaultclock.dt, np.random.get_state()
    with building({"codegen.target": "numpy"}):
        yield define
    brian2.defaultclock.dt = dt
    np.random.set_state(state)


@pytest.mark.parametrize(
    ("problem", "arbiter"),
    [
        (neurosa.QUBO(Q, maximize=True, offset=2), "sweep"),
        (neurosa.IndependentSet(GRAPH, weights=WEIGHTS), "global"),
    ],
)
def test_it_prints_the_optimum(problem, arbiter, load, capsys):
    load(script(problem, arbiter=arbiter, sweeps=150, seed=1))["main"]()
    scores = map(problem.evaluate, itertools.product((0, 1), repeat=9))
    optimum = max(score.value for score in scores if score.feasible)
    assert float(capsys.readouterr().out.splitlines()[-1]) == optimum


@pytest.mark.parametrize(
    "problem",
    [
        neurosa.MaxCut(GRAPH, weights=np.arange(18) - 4.5),
        neurosa.Ising(WEIGHTS, Q, offset=-3),
        neurosa.VertexCover(GRAPH, weights=WEIGHTS, penalty=0.5),
        neurosa.Clique(GRAPH, weights=WEIGHTS),
        neurosa.BinaryProgram(Q, maximize=True),
        neurosa.MaxSAT([[k, -(k % 9 + 1)] for k in range(1, 10)] + [[2]], weights=range(1, 11)),
    ],
    ids=lambda problem: problem.kind,
)
def test_the_value_is_that_of_a_valid_solution(problem, load, capsys):
    names = load(script(problem))
    for spins in np.random.default_rng(1).choice([-1, 1], (10, 9)):
        names["anneal"] = spins.copy
        names["main"]()
        chosen, _, value = capsys.readouterr().out.splitlines()
        scored = problem.evaluate(set(ast.literal_eval(chosen.partition(": ")[2])))
        assert scored.feasible and float(value) == pytest.approx(scored.value)


@pytest.mark.parametrize(
    "annealer",
    [
        FowlerNordheim(0.3, 8e4, 1, 2e5, quench=0.2),
        FowlerNordheim(3, 1, 0.01, 1e9),
        Exponential(1e6, 1e-6),
        Exponential(4, 1, quench=1),
        Reciprocal(1, 400, quench=0.5),
    ],
)
def test_its_annealer_follows_the_schedule(annealer, load):
    brian2 = import_brian2()
    brian2.defaultclock.dt = 1 * brian2.ms
    group = load(script(neurosa.MaxCut(GRAPH), annealer=annealer))["annealer_group"](50)
    monitor = brian2.StateMonitor(group, "T", 0)
    brian2.Network(group, monitor).run(50 * brian2.ms, namespace={})
    np.testing.assert_allclose(monitor.T[0], annealer.schedule(np.arange(50) / 50), rtol=1e-9)


def test_a_cold_script_reads_its_last_state_right(load, capsys):
    load(script(neurosa.Ising([-70, 90], {}), annealer="constant:T=0.01", sweeps=9, seed=1))[
        "main"
    ]()
    assert capsys.readouterr().out.splitlines()[-1] == "-160"


def test_decimal_weights_keep_their_ties(load):
    """At zero temperature only ties keep a network moving, and any residue would break them."""
    whole, states = np.random.default_rng(3).integers(1, 4, 120), []
    for weights in (whole, whole / 10):
        problem = neurosa.MaxCut(nx.random_regular_graph(4, 60, seed=1), weights=weights)
        text = script(problem, annealer="constant:T=1,quench=1", sweeps=25, seed=1)
        states.append(load(text)["anneal"]().tolist())
    assert states[0] == states[1]


def test_its_neurons_have_the_weights_and_thresholds_of_the_hardware(load):
    """With no noise and no skips, the first state decides the rest, as it does on a backend."""
    problem = neurosa.Ising(np.array(WEIGHTS) / 3, Q)
    hardware = neurosa.Hardware(weight_bits=3, weight_mismatch=0.6, threshold_mismatch=0.8)
    run = {"arbiter": "sweep:skip=0", "annealer": "constant:T=1,quench=1", "sweeps": 3}
    for seed in range(2):
        last = load(script(problem, hardware=hardware, seed=seed, **run))["anneal"]()
        first = np.random.default_rng(seed).choice([-1, 1], 9)
        ours = neurosa.solve(problem, hardware=hardware, initial=first, record=True, **run)
        assert last.tolist() == ours.spikes.final.tolist()


def test_labels_stay_data_and_nothing_else_is_imported(load):
    class Sly:
        def __repr__(self):
            return "print('ran')"

    labels = ['"""; print(1) #', "a'\nSEED = 5", "\\", "Płock\u2028", ("x", 1), Sly()]
    problem = neurosa.MaxCut(nx.path_graph(labels))
    problem.name = labels[1]
    text = script(problem)
    names = load(text)
    assert (names["LABELS"], names["NAME"]) == (list(map(str, labels)), labels[1])
    assert text.isascii() and names["SEED"] is None
    imports = [n for n in ast.walk(ast.parse(text)) if isinstance(n, ast.Import | ast.ImportFrom)]
    assert [node.names[0].name for node in imports] == ["brian2", "numpy"]


def test_the_command_writes_its_flags_as_constants(cli, tmp_path, load):
    flags = "--arbiter", "core:cores=7", "--annealer", "constant:T=2", "--sweeps", 3, "--seed", 9
    assert cli("convert", "G11", tmp_path / "g.py", "--to", "brian2", *flags)[0] == 0
    names = load((tmp_path / "g.py").read_text())
    constants = [names[name] for name in ("ARBITER", "CORES", "ANNEALER", "HOT", "SWEEPS", "SEED")]
    assert constants == ["core", 7, "constant", 2, 3, 9] and len(names["COUPLINGS"]) == 1600


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["g.py", "--arbiter", "poisson"], 'no arbiter "poisson"'),
        (["g.py", "--annealer", "cold-start"], 'no annealer "cold-start"'),
        (["g.py", "--annealer", "exponential:precision=e4m3"], "does not round"),
        (["g.py", "--annealer", "fowler-nordheim:T0=5e-324,start=1,end=1e9"], "above 0"),
        (["g.py", "--problem", "partition"], "this partition problem needs sum neurons"),
        (["g.py.gz", "--to", "brian2"], "compressed"),
        (["g.csv", "--sweeps", "3"], "only with --to brian2"),
    ],
)
def test_what_it_cannot_do_is_refused(arguments, cause, cli, tmp_path):
    status, _, message = cli("convert", "G14", tmp_path / arguments[0], *arguments[1:])
    assert status == 2 and cause in message and not list(tmp_path.iterdir())
