"""The annealer and the arbiter as Brian2 objects, and what `attach` may change."""

import gc

import networkx as nx
import numpy as np
import pytest

import neurosa
from neurosa.annealers import FowlerNordheim
from neurosa.backends import Brian2
from neurosa.backends.brian2.process import import_brian2, running

GRAPH = nx.gnm_random_graph(12, 30, seed=1)
Q = nx.to_numpy_array(GRAPH)
PROBLEM = neurosa.MaxCut(GRAPH)
LAW = FowlerNordheim(T0=0.4, C=2.0, start=0.5, end=5.0)
SPIKE_WORTH = 3.0
"""An attached equation names this."""


def solve(attach=None, problem=PROBLEM, **keywords):
    backend = "numba" if attach is None else Brian2(attach=attach)
    keywords = {"annealer": LAW, "sweeps": 20, "seed": 1, "record": True} | keywords
    return neurosa.solve(problem, backend=backend, **keywords).spikes


def fired(train):
    return list(zip(train.step.tolist(), train.pair.tolist(), train.polarity.tolist(), strict=True))


def test_the_annealers_equation_gives_the_schedule_under_another_integrator():
    brian2, monitors = import_brian2(), []

    def attach(circuit):
        ours, clock = circuit.annealer, circuit.neurons.clock
        copy = brian2.NeuronGroup(1, ours.user_equations, method="rk4", clock=clock)
        copy.T0, copy.C, copy.T = LAW.T0, LAW.C, LAW.temperature(LAW.start)
        copy.pace = (LAW.end - LAW.start) / (20 * circuit.constants["steps_per_sweep"])
        monitors.extend(brian2.StateMonitor(each, "T", True) for each in (ours, copy))
        circuit.network.add(copy, monitors)

    steps = solve(attach).steps
    expected = LAW.schedule(np.arange(steps) / steps)
    np.testing.assert_allclose(monitors[0].T[0], expected, rtol=1e-12)
    np.testing.assert_allclose(monitors[1].T[0], expected, rtol=1e-5)


def test_it_is_the_annealers_group_that_cools():
    def leak_nothing(circuit):
        circuit.annealer.C = 1e30

    hot = f"constant:T={float(LAW.temperature(LAW.start))!r}"
    assert fired(solve(leak_nothing)) == fired(solve(annealer=hot)) != fired(solve())


def test_the_arbiter_spikes_once_for_each_grant_and_needs_its_synapses():
    brian2, monitors = import_brian2(), []

    def watch(circuit):
        monitors.append(brian2.SpikeMonitor(circuit.arbiter, variables="winner"))
        monitors.append(brian2.EventMonitor(circuit.neurons, "bid"))
        circuit.network.add(monitors)

    def cut(circuit):
        circuit.bids.active = False

    train = solve(watch, arbiter="global", sweeps=4)
    grants, bids = monitors
    assert grants.winner[:].tolist() == (2 * train.pair + (train.polarity < 0)).tolist() != []
    assert np.unique(bids.t_).tolist() == grants.t_[:].tolist() and bids.num_events > len(train)
    assert fired(solve(cut, arbiter="global", sweeps=1)) == []


def test_changed_weights_and_biases_are_those_of_the_changed_problem():
    def attach(circuit):
        _, neurons, synapses, _ = circuit
        synapses.w = "-w"
        neurons.bias = np.tile([-1, 1], 12)

    changed = neurosa.Ising(np.ones(12), dict.fromkeys(GRAPH.edges, -1))
    assert fired(solve(attach)) == fired(solve(problem=changed)) != fired(solve())


def test_a_threshold_written_at_each_step_takes_effect():
    def attach(circuit):
        circuit.neurons[:24].run_regularly("mu = -1e-300 * SPIKE_WORTH")

    assert fired(solve(attach)) == fired(solve(annealer="constant:T=1e-300")) != fired(solve())


@pytest.mark.parametrize("name", ["neurons.mu", "neurons.drive", "neurons.gate", "annealer.T"])
def test_what_a_run_would_overwrite_is_refused(name):
    part, variable = name.split(".")
    with pytest.raises(neurosa.NeuroSAError, match=f"attach set {name}, which"):
        solve(lambda circuit: setattr(getattr(circuit, part), variable, 0))


def test_spikes_that_flip_no_spin_are_refused():
    with pytest.raises(neurosa.NeuroSAError, match="larger neurons.A"):
        solve(lambda circuit: setattr(circuit.neurons, "A", 1e-3))


def test_attached_equations_see_the_scripts_constants_and_the_networks():
    brian2, groups = import_brian2(), []

    def attach(circuit):
        groups.append(brian2.NeuronGroup(1, "total : 1", clock=circuit.neurons.clock))
        counter = brian2.Synapses(
            circuit.neurons, groups[0], on_pre="total += SPIKE_WORTH * T0 / pairs"
        )
        counter.connect()
        circuit.network.add(groups, counter)

    spikes = len(solve(attach))
    assert groups[0].total[0] == pytest.approx(spikes * 3.0 * 0.4 / 12)


def test_the_heap_is_frozen_where_python_counts_its_immortals_as_frozen(monkeypatch):
    count = gc.get_freeze_count
    import_brian2()
    monkeypatch.setattr(gc, "get_freeze_count", lambda: count() + 375)  # as Python 3.12.1 does
    with running():
        assert count() > 10_000
    assert count() < 1000


def test_the_users_own_freeze_is_kept():
    import_brian2()
    gc.freeze()
    try:
        with running():
            pass
        assert gc.get_freeze_count() > 10_000
    finally:
        gc.unfreeze()


def test_a_circuit_is_still_made_from_four_parts_and_read_as_them():
    from neurosa.backends.brian2 import Circuit

    circuit = Circuit(*"wxyz")
    assert (len(circuit), circuit[1], circuit[-1], circuit[:2]) == (4, "x", "z", ("w", "x"))
    assert circuit._replace(neurons="n")._asdict() == dict(
        zip(circuit._fields, "wnyz", strict=True)
    )
