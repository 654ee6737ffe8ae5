"""Brian2 compiled whole, against numba and the runtime device.

A build takes seconds, so these tests keep to four programs: the plain circuit, one with sums and
probes, one with an arbiter neuron and saturation as well, and one with attached objects.
"""

import dataclasses
import shutil
import signal
import subprocess

import networkx as nx
import numpy as np
import pytest

import neurosa
from neurosa.annealers import FowlerNordheim
from neurosa.backends import Brian2
from neurosa.backends.brian2.process import import_brian2
from neurosa.backends.brian2.standalone import compiler
from neurosa.methods.paper import PAPER_STEPS
from neurosa.network import Network
from neurosa.spikes import Recording

pytestmark = pytest.mark.skipif(not shutil.which("c++"), reason="there is no C++ compiler")

COMPILED = Brian2(device="cpp_standalone")
RANDOM = np.random.default_rng(1)
CUT = neurosa.MaxCut(nx.gnm_random_graph(20, 60, seed=1), weights=RANDOM.uniform(-1, 2, 60))
GRAPH = nx.gnm_random_graph(30, 90, seed=1)
nx.set_node_attributes(GRAPH, dict(enumerate(RANDOM.random(30))), "weight")
SET = neurosa.IndependentSet(GRAPH)
LOADS = dict(enumerate(RANDOM.integers(1, 20, 12).tolist()))
KNAPSACK = neurosa.BinaryProgram(-RANDOM.uniform(1, 9, 12), [neurosa.Constraint(LOADS, upper=50)])
LAW = FowlerNordheim(T0=0.6, C=2.0, start=0.5, end=9.0)
TINY = {compiler.MAIN: 'extern "C" __attribute__((visibility("default"))) int six() { return 6; }'}


@pytest.fixture(autouse=True)
def shared_cache(monkeypatch, programs_cache):
    monkeypatch.setenv("XDG_CACHE_HOME", str(programs_cache))


@pytest.fixture
def cache(monkeypatch, tmp_path):
    """An empty one."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    return tmp_path / "neurosa" / "brian2"


@pytest.fixture(autouse=True)
def no_warning_from_brian2():
    with import_brian2().utils.logger.catch_logs() as logged:
        yield
    assert not logged


@pytest.fixture
def builds(monkeypatch):
    """The compiler's runs from now on."""
    commands, run = [], subprocess.run
    monkeypatch.setattr(subprocess, "run", lambda *a, **k: commands.append(a) or run(*a, **k))
    return commands


def solve(backend=COMPILED, problem=CUT, **keywords):
    keywords = {"annealer": LAW, "sweeps": 60, "seed": 1, "record": True} | keywords
    return neurosa.solve(problem, backend=backend, **keywords)


def assert_as_numba(problem=CUT, **keywords):
    ours, numbas = solve(COMPILED, problem, **keywords), solve("numba", problem, **keywords)
    assert ours.spikes == numbas.spikes and len(ours.spikes) > 20
    assert (ours.solution, ours.updates) == (numbas.solution, numbas.updates)
    return ours, numbas


def test_one_program_fires_numbas_spikes_on_a_cut_and_a_weighted_set(builds):
    assert assert_as_numba()[0].stats["codegen"] == "cpp_standalone"
    builds.clear()
    assert_as_numba(SET, seed=2**63 + 5)
    assert_as_numba(SET, arbiter="bernoulli:eta=0.2")
    assert assert_as_numba(arbiter="random", sweeps=1000)[0].spikes.steps > 2 * 8192
    assert not builds


@pytest.mark.parametrize(
    "noise", [{"noise": "gaussian", "precision": "e4m3"}, {"noise": "uniform", "precision": "q3.1"}]
)
def test_other_noise_on_mismatched_hardware(noise):
    hardware = neurosa.Hardware(weight_bits=4, weight_mismatch=0.1, threshold_mismatch=0.2)
    assert_as_numba(annealer=dataclasses.replace(LAW, **noise), hardware=hardware)


@pytest.mark.parametrize(
    "keywords",
    [
        {"annealer": None},
        {"arbiter": "core:cores=3", "annealer": "constant:T=2"}
        | {"hardware": neurosa.Hardware(potential_bits=3)},
    ],
    ids=["plain", "arbitrated and saturating"],
)
def test_a_knapsack_has_numbas_spikes_and_probes(keywords, monkeypatch):
    monkeypatch.setattr("neurosa.backends.brian2.probes._READINGS_AT_ONCE", 100)
    runs = assert_as_numba(KNAPSACK, record=Recording(probe=[7, 2]), **keywords)
    ours, numbas = (run.spikes.probes for run in runs)
    for signal_ in ("v_on", "v_off", "mu"):
        np.testing.assert_allclose(getattr(ours, signal_), getattr(numbas, signal_), rtol=1e-9)
    if "hardware" in keywords:
        assert_as_numba(KNAPSACK, record=Recording(probe=[0]), **keywords | {"arbiter": "global"})


def test_replicas_share_a_program_and_not_their_state():
    keywords = {"replicas": 3, "merge": False, "record": False, "arbiter": "random", "sweeps": 4}
    ours = solve(**keywords)
    assert ours.values.tolist() == solve("brian2", **keywords).values.tolist()
    assert len(set(ours.values)) > 1


def test_attached_objects_and_delays_act_as_on_the_runtime_device(monkeypatch):
    monkeypatch.setattr(compiler, "_FLAGS", (*compiler._FLAGS, "-O0"))  # which builds sooner
    brian2, seen = import_brian2(), {}
    for device in ("runtime", "cpp_standalone"):
        monitors = []

        def attach(circuit, monitors=monitors):
            neurons, ms = circuit.neurons, brian2.ms
            circuit.synapses.delay = "((i + j) % 3) * ms"
            circuit.synapses.w = 0.5 * circuit.synapses.w[:]
            names = {"ramp": brian2.TimedArray([0.0, 0.25, 0.5], dt=8 * ms)}
            counter = brian2.NeuronGroup(1, "total : 1", dt=1 * ms)
            feed = brian2.Synapses(
                neurons[4:10], counter, on_pre="total += T0 + ramp(t)", namespace=names, dt=1 * ms
            )
            feed.connect()
            monitors.append(brian2.SpikeMonitor(neurons, variables="v"))
            monitors.append(brian2.StateMonitor(neurons, ["v", "mu"], [0, 5], dt=3 * ms))
            monitors.append(brian2.PopulationRateMonitor(neurons))
            monitors.append(brian2.StateMonitor(counter, "total", 0))
            circuit.network.add(counter, feed, monitors)

        network = Network(CUT._model, LAW, neurosa.arbiters.Sweep())
        simulation = Brian2(attach=attach, device=device)._simulation(network, np.uint64(1), None)
        for first, sign in ((0, 1), (20, 1), (40, -1)):  # the last load drops the spikes in flight
            simulation.load(sign * simulation.ledger.spins)
            simulation.advance(first, np.linspace(3, 2, 20))
        seen[device] = [monitor.get_states(units=False) for monitor in monitors]
    assert seen["runtime"][0]["N"] > 50 and seen["runtime"][3]["total"][-1] > 5
    for theirs, ours in zip(*seen.values(), strict=True):
        for name in theirs:
            np.testing.assert_allclose(ours[name], theirs[name], rtol=1e-12, err_msg=name)


def test_a_time_limit_a_target_and_ctrl_c_end_a_run():
    endless, shown = {"sweeps": 10**9, "record": False}, []
    timed = solve(time_limit=0.1, progress=shown.append, **endless)
    assert 0 < shown[-1].sweeps == timed.settings["sweeps"] < 10**9
    assert solve(target=1, **endless).stop == "target"
    stopped = solve(progress=lambda _: signal.raise_signal(signal.SIGINT), **endless)
    assert stopped.stop == "interrupted"


def test_the_papers_method_plans_its_whole_length():
    shown = []

    def stop(progress):
        shown.append(progress)
        raise KeyboardInterrupt

    neurosa.solve(CUT, method="paper", backend=COMPILED, progress=stop)
    assert shown[0].sweeps / shown[0].fraction == pytest.approx(PAPER_STEPS / 20)


def test_the_command_compares_it_and_its_settings_repeat_a_run(cli):
    backends = "numba,brian2:device=cpp_standalone"
    status, out, _ = cli("compare", "G11", "--backends", backends, "--sweeps", 20, "--seed", 1)
    assert status == 0 and "identical to numba" in out
    first = solve()
    again = neurosa.solve(CUT, **first.settings)
    assert (again.spikes, again.stats["codegen"]) == (first.spikes, "cpp_standalone")


def test_the_users_own_standalone_project_is_left_as_it_was(monkeypatch):
    brian2 = import_brian2()
    monkeypatch.setitem(brian2.prefs, "devices.cpp_standalone.openmp_threads", 2)
    monkeypatch.setitem(brian2.prefs, "core.default_float_dtype", np.float32)
    brian2.set_device("cpp_standalone", build_on_run=False)
    try:

        def state():
            device = brian2.get_device()
            project = len(device.arrays), list(device.main_queue), dict(device.code_objects)
            return device, project, brian2.defaultclock.dt, dict(brian2.prefs)

        before = state()
        assert_as_numba()
        assert state() == before
    finally:
        brian2.set_device("runtime")


def test_what_needs_python_is_refused_by_name():
    brian2 = import_brian2()
    halve = brian2.Function(lambda x: x / 2, arg_units=[1], return_unit=1)

    def operation(circuit):
        circuit.network.add(brian2.NetworkOperation(lambda: None, name="watcher"))

    def function(circuit):
        circuit.neurons.namespace["halve"] = halve
        circuit.neurons.run_regularly("mu = halve(mu)", name="halver")

    for attach, cause in ((operation, '"watcher".*NetworkOperation'), (function, "halver.*halve")):
        with pytest.raises(neurosa.NeuroSAError, match=f'{cause}.*device "runtime"'):
            solve(Brian2(attach=attach, device="cpp_standalone"))
    with pytest.raises(neurosa.NeuroSAError, match='did you mean "cpp_standalone"'):
        solve("brian2:device=cpp-standalone")
    with pytest.raises(neurosa.NeuroSAError, match='codegen="numpy"'):
        solve("brian2:device=cpp_standalone,codegen=numpy")


def test_with_no_compiler_the_message_says_what_to_install(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CXX", raising=False)
    with pytest.raises(neurosa.NeuroSAError, match=r"apt install g\+\+"):
        solve()
    monkeypatch.setenv("CXX", "'g++")
    with pytest.raises(neurosa.NeuroSAError, match="CXX is not a command"):
        solve()


def test_another_process_finds_the_program_unless_it_is_damaged(builds, cache, monkeypatch):
    def builds_in_a_new_process():
        monkeypatch.setattr(compiler, "_LOADED", {})
        builds.clear()
        assert compiler.library(TINY).six() == 6
        return len(builds)

    assert [builds_in_a_new_process(), builds_in_a_new_process()] == [1, 0]
    (program,) = cache.iterdir()
    start = program.read_bytes()[:1000]
    program.unlink()  # this process has it mapped
    program.write_bytes(start)
    assert [builds_in_a_new_process(), builds_in_a_new_process()] == [1, 0]
    monkeypatch.setenv("XDG_CACHE_HOME", str(program))  # no folder can be made there
    assert builds_in_a_new_process() == 1


def test_a_failed_build_is_quoted_and_not_kept(cache):
    with pytest.raises(neurosa.NeuroSAError, match="(?s)could not compile.*nonsense"):
        compiler.library({compiler.MAIN: "nonsense x;"})
    assert not cache.exists()
