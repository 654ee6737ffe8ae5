"""Budgets, seeds, start states, interruption, and life inside other people's programs."""

import json
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import networkx as nx
import numpy as np
import pytest

import neurosa
from neurosa import NeuroSAError, solve

G11 = neurosa.load("G11")
WAYS = pytest.mark.parametrize("way", [{}, {"merge": False}, {"replicas": 1}], ids=str)


def python(code, **environment):
    command = [sys.executable, "-c", code]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_main_job(cli):
    status, out, _ = cli("solve", "G15", "--seed", 1)
    assert status == 0 and "3050 (equals the best known)" in out


def test_json_is_one_object_whose_solution_can_start_a_run(cli, tmp_path):
    found = json.loads(out := cli("solve", "G11", "--sweeps", 500, "--json")[1])
    assert found["value"] == nx.cut_size(G11.graph, found["solution"], weight="weight")
    assert (found["problem"], found["best_known"], found["stop"]) == ("G11", 564, "budget")
    (tmp_path / "start.json").write_text(out)
    again = cli("solve", "G11", "--sweeps", 0, "--initial", tmp_path / "start.json", "--json")
    assert json.loads(again[1])["solution"] == found["solution"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["G99"], "G1 to G67"),
        (["G11", "--arbiter", "globl"], 'did you mean "global"'),
        (["G11", "--arbiter", "bernoulli:eat=1"], 'did you mean "eta"'),
        (["G11", "--time-limit", "nan"], "finite"),
        (["G11", "--seed", "-1"], "at least 0"),
        (["G11", "--initial", "missing.json"], "missing.json"),
    ],
)
def test_a_mistake_exits_with_status_2(cli, arguments, message):
    status, out, error = cli("solve", *arguments)
    assert (status, out) == (2, "") and message in error


@pytest.mark.parametrize(
    ("keywords", "kind", "message"),
    [
        ({"sweep": 5}, TypeError, 'did you mean "sweeps"'),
        ({"sweeps": 2.5}, ValueError, "whole"),
        ({"seed": 2**64}, ValueError, "at most"),
        ({"replicas": 10**9}, ValueError, "at most"),
        ({"threads": 0}, ValueError, "at least 1"),
        ({"initial": [1, -1]}, ValueError, "800 spins"),
        ({"initial": [2] * 800}, ValueError, "only 0 and 1"),
        ({"initial": {0}}, ValueError, "not in the problem"),
        ({"initial": np.ones((3, 800)), "replicas": 4}, ValueError, "3 states"),
        ({"record": True, "replicas": 2, "merge": True}, TypeError, "run plain"),
        ({"pace": 7}, ValueError, "settings"),
        ({"executor": 2}, TypeError, "Executor"),
    ],
)
def test_bad_keywords_are_refused(keywords, kind, message):
    with pytest.raises(kind, match=message) as raised:
        solve(G11, **keywords)
    assert isinstance(raised.value, NeuroSAError)


@WAYS
@pytest.mark.parametrize("seed", [0, 2**31, 2**64 - 1, None])
def test_a_seed_repeats_the_run_on_any_number_of_threads(seed, way):
    first = solve(G11, seed=seed, sweeps=2500, threads=1, **way)
    again = solve(G11, seed=first.seed, sweeps=2500, threads=3, **way)
    assert np.array_equal(first.states, again.states) and first.updates == again.updates


@pytest.mark.parametrize("counts", [(70, 128), (270, 600)], ids=["bytes", "bits"])
def test_replicas_differ_and_come_in_blocks_seeded_by_number(counts):
    few, many = (solve(G11, seed=1, sweeps=50, merge=False, replicas=r) for r in counts)
    assert len(np.unique(many.states, axis=0)) == counts[1]
    assert np.array_equal(few.states, many.states[: counts[0]])
    assert many.values.tolist() == [G11._value(state) for state in many.states]
    assert many.updates == pytest.approx(0.95 * counts[1] * 50 * 800, rel=1e-3)


def test_neither_hash_seed_nor_vector_instructions_change_a_result(capsys):
    code = """
import networkx as nx, numpy as np, neurosa
graph = nx.relabel_nodes(nx.barabasi_albert_graph(300, 4, seed=1), str)
for k, edge in enumerate(graph.edges):
    graph.edges[edge]["weight"] = np.sin(k) if k % 9 == 0 else 1
print(neurosa.solve(neurosa.MaxCut(graph), seed=1, sweeps=900).states.tobytes().hex())
large = neurosa.MaxCut(nx.barabasi_albert_graph(2000, 4, seed=1), weights=np.sin(np.arange(7984)))
print(neurosa.solve(large, seed=1, sweeps=900, replicas=2).states.tobytes().hex())
print(neurosa.solve("G14", seed=1, sweeps=100).states.tobytes().hex())
"""
    exec(code, {})
    other = "1" if os.environ.get("PYTHONHASHSEED") == "2" else "2"
    generic = python(code, PYTHONHASHSEED=other, NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES="")
    assert capsys.readouterr().out == generic != ""


@WAYS
def test_no_sweeps_gives_the_start_state_however_it_is_written(way):
    spins = np.random.default_rng(0).choice(np.int8([-1, 1]), 800)
    side, kept = {k + 1 for k in np.flatnonzero(spins > 0)}, spins.copy()
    by_label = dict(zip(range(800, 0, -1), spins[::-1].tolist(), strict=True))
    for initial in (spins, (spins + 1) // 2, spins > 0, spins.tolist(), by_label, side):
        result = solve(G11, sweeps=0, initial=initial, **way)
        assert (result.solution, result.stop, result.updates) == (side, "budget", 0)
    assert solve(G11, sweeps=20, initial=spins, **way).value > result.value
    assert np.array_equal(spins, kept)


def test_each_replica_can_have_its_own_start():
    states = np.random.default_rng(0).choice([-1, 1], (70, 800))
    assert np.array_equal(solve(G11, sweeps=0, initial=states).states, states)


@WAYS
def test_a_target_only_stops_the_search(way):
    keywords = {"seed": 1, "sweeps": 20_000, **way}
    met = solve(G11, target=0, initial=np.ones(800), **keywords)
    assert (met.stop, met.settings["sweeps"]) == ("target", 0)
    full, early = solve(G11, target=1000, **keywords), solve(G11, target=540, **keywords)
    assert (full.stop, early.stop) == ("budget", "target") and early.value >= 540
    assert early.settings["sweeps"] < full.settings["sweeps"] == 20_000
    assert early.trace.value.tolist() == full.trace.value[: len(early.trace.value)].tolist()


@WAYS
def test_a_time_limited_run_ends_cold_and_its_settings_repeat_it(way):
    seen = []
    result = solve(G11, time_limit=0.2, progress=seen.append, **way)
    assert seen[-1].fraction == 1 and seen[-1].value == result.value >= 540
    assert [now.fraction for now in seen] == sorted(now.fraction for now in seen)
    again = solve(G11, **json.loads(json.dumps(result.settings)))
    assert np.array_equal(again.states, result.states)


def test_sweeps_cap_a_time_limit():
    capped, alone = solve(G11, sweeps=900, time_limit=500, seed=1), solve(G11, sweeps=900, seed=1)
    assert np.array_equal(capped.states, alone.states)


@pytest.fixture
def handler():
    """Python's own for Ctrl-C, which a suite that a shell runs in the background would ignore."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield signal.default_int_handler
    signal.signal(signal.SIGINT, previous)


@WAYS
@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_returns_the_best_so_far(way, threads, handler):
    timers = []

    def press_soon(_):
        if not timers:
            timers.append(threading.Timer(0.05, signal.raise_signal, [signal.SIGINT]))
            timers[0].start()

    result = solve(G11, sweeps=10**10, threads=threads, progress=press_soon, **way)
    assert result.stop == "interrupted" and result.settings["sweeps"] < 10**7
    assert result.value == nx.cut_size(G11.graph, result.solution, weight="weight") > 300
    assert signal.getsignal(signal.SIGINT) is handler


def cut_of(seed):
    return solve(G11, seed=seed, sweeps=300).solution


@pytest.mark.filterwarnings("ignore:This process .* is multi-threaded")
def test_threads_and_forked_processes_solve_at_once():
    expected = [cut_of(seed) for seed in range(4)]
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(cut_of, range(4))) == expected
    if "fork" in multiprocessing.get_all_start_methods():
        with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
            assert list(pool.map(cut_of, range(4))) == expected


def test_it_solves_with_nowhere_to_cache_and_without_heavy_imports():
    code = """
import sys, tempfile

def read_only(*args, **kwargs):
    raise PermissionError("read-only file system")

tempfile.TemporaryFile = read_only  # how numba tries each folder
import neurosa.cli
assert not {"numba", "numpy", "brian2"} & set(sys.modules)
print(neurosa.solve(neurosa.Ising([1, -2]), replicas=1).value)
assert not {"brian2", "matplotlib", "networkx", "sklearn"} & set(sys.modules)
assert neurosa.annealers.fitting._descend.stats.cache_path is None
"""
    assert python(code) == "-3\n"


def test_the_paper_method_has_the_published_constants():
    seen = []
    result = solve("G15", method="paper", seed=1, target=0.99 * 3050, progress=seen.append)
    annealer = neurosa.annealers.FowlerNordheim(0.3125, 8e4, 1, 200_001, B=0.919, eps=1e-6)
    assert result.settings["annealer"] == annealer.describe()
    assert (result.settings["arbiter"]["name"], result.settings["replicas"]) == ("random", 1)
    assert 800 * seen[0].sweeps / seen[0].fraction == pytest.approx(10**8, abs=0.5)
    assert result.updates == 800 * result.settings["sweeps"] and result.trace.value[0] == 0
    assert result.value >= 0.99 * 3050


def test_settings_take_a_new_budget_or_refuse_it():
    whole, early = solve(G11, sweeps=200), solve(G11, sweeps=20_000, target=500)
    longer = solve(G11, **whole.settings | {"sweeps": 300})
    assert np.array_equal(longer.states, solve(G11, sweeps=300, seed=whole.seed).states)
    again = solve(G11, **early.settings | {"target": None})
    assert np.array_equal(again.states, early.states)
    for budget in ({"sweeps": 10}, {"time_limit": 1}):
        with pytest.raises(NeuroSAError, match="leave it out"):
            solve(G11, **early.settings | budget)
