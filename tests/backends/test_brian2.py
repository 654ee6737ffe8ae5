"""What is particular to Brian2. tests/test_contract.py has what all backends share."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pytest

import neurosa
from neurosa.backends import Brian2
from neurosa.backends.brian2.process import import_brian2
from neurosa.backends.brian2.runtime import has_compiler

GRAPH = nx.gnm_random_graph(30, 90, seed=1)
nx.set_node_attributes(GRAPH, dict(enumerate(np.random.default_rng(1).random(30))), "weight")
PROBLEM = neurosa.IndependentSet(GRAPH)

FIRST_IMPORT = """
import gc, logging, os, signal, sys, threading, warnings
import numpy as np
import neurosa
from neurosa.backends import brian2 as backend

def state():
    gc.collect()  # on Python 3.12, this counts immortal objects as frozen again
    return (
        signal.signal, signal.getsignal(signal.SIGINT), sys.excepthook, warnings.showwarning,
        list(warnings.filters), list(logging.getLogger("py.warnings").handlers),
        list(logging.root.handlers), logging.root.level, dict(os.environ), np.geterr(),
        np.random.get_state()[1].tolist(), gc.isenabled(), gc.get_freeze_count(),
    )

problem = neurosa.load("G11")
expected = neurosa.solve(problem, sweeps=5, replicas=1, seed=1)
assert "brian2" not in sys.modules
backend._PAIRS_WORTH_COMPILING = 0
before, found = state(), []
solve = lambda: found.append(neurosa.solve(problem, backend="brian2", sweeps=5, seed=1))
thread = threading.Thread(target=solve)
thread.start()
thread.join()
assert found[0].solution == expected.solution and found[0].stats["codegen"] == "numpy"
assert state() == before, [a for a, b in zip(state(), before) if a != b]
"""


def solve(backend="brian2", **keywords):
    return neurosa.solve(PROBLEM, backend=backend, sweeps=50, seed=1, record=True, **keywords)


def test_a_first_run_in_a_thread_with_no_compiler_leaves_the_process_as_it_was(tmp_path):
    environment = os.environ | {"PATH": str(tmp_path), "CYTHON_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", FIRST_IMPORT]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


def test_the_users_device_clock_and_preferences_are_neither_used_nor_changed(monkeypatch):
    brian2 = import_brian2()
    monkeypatch.setitem(brian2.prefs, "core.default_float_dtype", np.float32)
    brian2.set_device("cpp_standalone", build_on_run=False)
    try:
        brian2.defaultclock.dt = 0.3 * brian2.ms
        before = brian2.get_device(), brian2.defaultclock.dt, dict(brian2.prefs)
        assert solve().spikes.pair.tolist() == solve("numba").spikes.pair.tolist()
        assert (brian2.get_device(), brian2.defaultclock.dt, dict(brian2.prefs)) == before
    finally:
        brian2.defaultclock.dt = 0.1 * brian2.ms
        brian2.set_device("runtime")


@pytest.mark.parametrize("arbiter", ["sweep", "global"])
def test_attached_monitors_see_the_spikes_and_the_potentials(arbiter):
    brian2, monitors = import_brian2(), []

    def attach(circuit):
        monitors.append(brian2.SpikeMonitor(circuit.neurons))
        monitors.append(brian2.StateMonitor(circuit.neurons, "v", True, dt=10 * brian2.ms))
        circuit.network.add(monitors)

    train = solve(Brian2(attach=attach), arbiter=arbiter).spikes
    assert train.pair.tolist() == solve("numba", arbiter=arbiter).spikes.pair.tolist()
    fired, potentials = monitors
    assert (fired.i == 2 * train.pair + (train.polarity < 0)).all()
    np.testing.assert_allclose(fired.t_, train.time)
    spins = train.replay(100)
    live = potentials.v[2 * np.arange(30) + (spins > 0), 10]
    np.testing.assert_allclose(live, spins * PROBLEM._model.fields(spins), atol=1e-12)


def test_it_is_brian2s_synapses_that_carry_the_spikes():
    def cut(circuit):
        circuit.synapses.active = False

    assert solve(Brian2(attach=cut)).spikes.pair.tolist() != solve().spikes.pair.tolist()


def test_two_threads_can_solve_at_once():
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(solve, ["brian2"] * 2)
    assert first.spikes.pair.tolist() == second.spikes.pair.tolist() != []


@pytest.mark.skipif(not has_compiler(), reason="there is no C++ compiler")
def test_a_large_network_is_compiled_and_fires_the_same_spikes():
    problem = neurosa.load("G70")
    compiled, plain = (
        neurosa.solve(problem, backend=backend, sweeps=5, seed=1, record=True)
        for backend in ("brian2", "numba")
    )
    assert compiled.stats["codegen"] == "cython" and compiled.spikes == plain.spikes


def test_a_failed_compilation_falls_back_or_is_explained(monkeypatch):
    def fail(*_, **__):
        raise OSError("no Python.h")

    monkeypatch.setattr(import_brian2().CythonCodeObject, "compile_block", fail)
    monkeypatch.setattr("neurosa.backends.brian2._PAIRS_WORTH_COMPILING", 0)
    fallen = solve()
    assert (fallen.stats["codegen"], fallen.solution) == ("numpy", solve("numba").solution)
    with pytest.raises(neurosa.NeuroSAError, match="no Python.h.*codegen=numpy"):
        solve("brian2:codegen=cython")


@pytest.mark.parametrize(
    ("backend", "cause"), [("brian2:codegen=cyton", '"cython"'), ("brian2:attach=1", "function")]
)
def test_mistakes_are_named(backend, cause):
    with pytest.raises(neurosa.NeuroSAError, match=cause):
        solve(backend)
