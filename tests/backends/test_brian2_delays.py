"""Delays on a Brian2 circuit, against potentials worked out from the spikes."""

import networkx as nx
import numpy as np
import pytest

import neurosa
from neurosa.annealers import Constant
from neurosa.arbiters import Sweep
from neurosa.backends import Brian2
from neurosa.backends.brian2.process import import_brian2
from neurosa.network import Network
from neurosa.spikes import Recording
from neurosa.spikes.recorder import Recorder

GRAPH = nx.gnm_random_graph(8, 14, seed=5)
PROBLEM = neurosa.MaxCut(GRAPH, weights=np.random.default_rng(0).uniform(0.5, 1.5, 14))
START = np.array([1, -1, -1, 1, 1, 1, -1, 1], np.int8)


class Watched:
    """A simulation whose synapse from neuron i to neuron j takes `steps(i, j)`."""

    def __init__(self, steps, as_text=None):
        brian2, self.steps = import_brian2(), steps

        def attach(circuit):
            i, j = circuit.synapses.i[:], circuit.synapses.j[:]
            circuit.synapses.delay = as_text or steps(i, j) * brian2.ms
            self.monitor = brian2.StateMonitor(circuit.neurons, "drive", True)
            self.spikes = brian2.SpikeMonitor(circuit.neurons)
            circuit.network.add(self.monitor, self.spikes)

        network = Network(PROBLEM._model, Constant(5), Sweep())
        self.simulation = Brian2(attach=attach)._simulation(network, np.uint64(1), None)

    def assert_potentials(self, spins, first, last):
        Q = PROBLEM._model.matrix.toarray()
        signs = np.tile([-1, 1], 8)
        expected = np.tile(signs * (Q @ spins).repeat(2), (last - first, 1))
        fired = np.rint(self.spikes.t_[:] * 1000).astype(int) - first
        for step, i in zip(fired[fired >= 0], self.spikes.i[:][fired >= 0], strict=True):
            for j in range(16):
                arrival = step + self.steps(i, j) + 1
                expected[arrival:, j] -= 2 * signs[i] * signs[j] * Q[i // 2, j // 2]
        assert (fired >= 0).sum() > 20
        np.testing.assert_allclose(self.monitor.drive[:].T[first:], expected, atol=1e-9)


@pytest.mark.parametrize(
    ("steps", "as_text"),
    [(lambda i, j: 3, None), (lambda i, j: (i + 2 * j) % 7, "((i + 2 * j) % 7) * ms")],
    ids=["one for all", "text"],
)
def test_a_spike_arrives_once_however_often_the_spins_are_loaded(steps, as_text):
    run = Watched(steps, as_text)
    run.simulation.load(START)
    for first in range(0, 40, 10):
        run.simulation.advance(first, np.full(10, 5.0))
        run.simulation.load(run.simulation.ledger.spins.copy())
    run.assert_potentials(START, 0, 40)

    others = -run.simulation.ledger.spins
    run.simulation.load(others)
    run.simulation.advance(40, np.full(30, 5.0))
    run.assert_potentials(others, 40, 70)


def test_on_spikes_may_overtake_off_spikes_and_pile_up():
    run = Watched(lambda i, j: 60 * (i % 2))
    run.simulation.load(START)
    run.simulation.advance(0, np.full(100, 50.0))
    run.assert_potentials(START, 0, 100)
    assert np.abs(run.monitor.drive[:]).max() > 3 * run.simulation.network.largest_field


def solve(part, delay, problem=PROBLEM, **keywords):
    def attach(circuit):
        getattr(circuit, part).delay = delay

    keywords = {"annealer": "constant:T=5", "sweeps": 10, "seed": 1, "record": True} | keywords
    return neurosa.solve(problem, backend=Brian2(attach=attach), **keywords).spikes


def test_each_partner_lifts_the_reset_after_its_own_delay():
    rule = Recording(probe=[0, 1])
    train = solve("partners", "5 * int(i < 2) * ms", neurosa.MaxCut(nx.empty_graph(2)), record=rule)
    assert [np.diff(train.step[train.pair == p]).min() for p in (0, 1)] == [6, 1]
    probes = train.probes
    assert np.array_equal(probes.v_off > probes.v_on, train.replay(probes.step) > 0)
    assert (np.maximum(probes.v_on, probes.v_off) > probes.mu).sum() == len(train)


def test_delayed_feeds_reach_their_sums_once():
    brian2, monitors = import_brian2(), []
    program = neurosa.BinaryProgram([1, 1, 1], [neurosa.Constraint({0: 1, 1: 2, 2: 3}, upper=3)])

    def attach(circuit):
        circuit.synapses.delay = 1 * brian2.ms  # of which there are none
        circuit.feeds.delay = "(1 + i // 2) * ms"
        monitors.append(brian2.StateMonitor(circuit.sums, "u", True))
        circuit.network.add(monitors)

    network, recorder = Network(program._model, Constant(50), Sweep()), Recorder(True)
    simulation = Brian2(attach=attach)._simulation(network, np.uint64(1), recorder)
    for first in range(0, 30, 10):
        simulation.load(simulation.ledger.spins.copy())
        simulation.advance(first, np.full(10, 50.0))
    train = recorder.train(np.ones(3, np.int8), simulation.ledger.spins, 30, None)
    seen = [train.replay(np.maximum(np.arange(30) - 1 - p, 0))[:, p] > 0 for p in range(3)]
    assert len(train) > 10 and np.array_equal(monitors[0].u[0], np.dot([1, 2, 3], seen))


def test_a_delay_that_cannot_take_effect_is_named():
    with pytest.raises(neurosa.NeuroSAError, match="synapses.delay to -0.001 s"):
        solve("synapses", "(i - 1) * ms")
    with pytest.warns(UserWarning, match="rounded to whole steps"):
        solve("synapses", "0.2 * ms", sweeps=0)
