"""A waiting chip skips work that it need not repeat, and must report what every event gives."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import neurosa
from neurosa.backends import ManyCore
from neurosa.backends.manycore import batches
from neurosa.spikes import Recording

GRAPH = nx.gnm_random_graph(60, 300, seed=1)
GRAPH.add_node(60)
nx.set_edge_attributes(GRAPH, {(u, v): (u + v) % 5 - 1.7 for u, v in GRAPH.edges}, "weight")
CUT = neurosa.MaxCut(GRAPH)

chips = st.fixed_dictionaries(
    {
        "chips": st.sampled_from([1, 2, 6]),
        "width": st.integers(2, 4),
        "height": st.integers(1, 3),
        "pes_per_tile": st.integers(1, 3),
        "mapping": st.sampled_from(["contiguous", "random"]),
        "pipelined": st.booleans(),
        "update_cycles": st.sampled_from([0, 7]),
        "spike_cycles": st.sampled_from([0, 3]),
        "send_cycles": st.sampled_from([0, 1, 10, 10**6]),
        "loss": st.sampled_from([0, 0.2]),
        "resync": st.sampled_from([None, 3]),
    }
)
links = st.sampled_from(
    [
        {},
        {"hop_cycles": 0, "link_cycles": 0},
        {"hop_cycles": 9, "y_hop_cycles": 4, "link_cycles": 4},
        {"chip_hop_cycles": 2, "chip_link_cycles": 2},
        {"link_cycles": 500},  # a link is still held when the next step begins
    ]
)


def assert_as_event_by_event(problem, chip, **settings):
    settings = {"backend": ManyCore(**chip), "sweeps": 8, "seed": 3, "record": True} | settings
    quick = neurosa.solve(problem, **settings)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ManyCore, "_starts_idle", False)
        full = neurosa.solve(problem, **settings)
    np.testing.assert_equal(dict(quick.stats), dict(full.stats))
    for name in ("step", "pair", "polarity", "time"):
        np.testing.assert_array_equal(getattr(quick.spikes, name), getattr(full.spikes, name))
    return quick, full


@given(chips, links, st.sampled_from(["sweep", "bernoulli:eta=0.3", "global"]))
def test_batches_and_skipped_bids_change_no_figure(chip, link, arbiter):
    quick, _ = assert_as_event_by_event(CUT, chip | link, arbiter=arbiter)
    assert len(quick.spikes)


@pytest.mark.parametrize("arbiter", ["sweep", "global"])
def test_they_change_none_with_saturating_potentials_and_probes(arbiter):
    hardware, rule = neurosa.Hardware(potential_bits=6), Recording(probe=[0, 7])
    settings = {"hardware": hardware, "record": rule, "sweeps": 40}
    quick, full = assert_as_event_by_event(CUT, {"loss": 0.01}, arbiter=arbiter, **settings)
    for name in ("time", "v_on", "v_off", "mu"):
        np.testing.assert_array_equal(*(getattr(run.spikes.probes, name) for run in (quick, full)))


def test_skipped_bids_change_none_with_sums():
    row = neurosa.Constraint(dict(enumerate(range(1, 13))), upper=20)
    knapsack = neurosa.BinaryProgram(range(3, 15), [row], maximize=True)
    quick, _ = assert_as_event_by_event(knapsack, {"preset": "loihi"}, arbiter="global")
    assert quick.stats["sum_spikes"] > 0


def test_a_graph_with_no_edges_has_nothing_to_resynchronise():
    assert_as_event_by_event(neurosa.MaxCut(nx.empty_graph(5)), {"resync": 1})


def test_a_board_whose_steps_overflow_a_batch_fires_the_spikes_of_numba():
    problem = neurosa.load("G55")
    quick, _ = assert_as_event_by_event(problem, {"chips": 48, "resync": 2}, sweeps=3)
    first_step = quick.spikes.pair[quick.spikes.step == 0]
    assert np.diff(problem._model.synapses.start)[first_step].sum() > batches._ENOUGH_PACKETS
    peer = neurosa.solve(problem, backend="numba", sweeps=3, seed=3, record=True)
    np.testing.assert_array_equal(quick.spikes.pair, peer.spikes.pair)
