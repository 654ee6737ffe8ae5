"""The Loihi preset: by hand from its figures, and against SANA-FE."""

import dataclasses
import json

import networkx as nx
import numpy as np
import pytest

import neurosa
from neurosa.backends import ManyCore

PARTS = ("static", "neuron", "synapse", "packet")


def one_spike(edge, size, **chip):
    """One step, in which only the edge's first pair fires."""
    bias = {p: 100 if p == edge[0] else -100 for p in range(size)}
    return neurosa.solve(
        neurosa.Ising(bias, {edge: -1}),
        backend=ManyCore(preset="loihi", **chip),
        arbiter="bernoulli:eta=1",
        annealer="constant:T=1e-9",
        initial=[1] * size,
        sweeps=1,
        seed=0,
    ).stats


def test_one_spike_by_hand():
    stats = one_spike((0, 3), 4, width=2, height=2, pes_per_tile=1)
    # Two updates, a spike, a message, one hop north, a receipt and two synapses.
    nanoseconds = 2 * 9.7 + 30 + 5.1 + 6.5 + 16 + 2 * 4.7
    assert stats["barrier_seconds"] == pytest.approx(1.4e-6)
    assert stats["simulated_seconds"] * 1e9 == pytest.approx(nanoseconds + 1400)
    # The reset is a second message, to the pair's own core, and two more synapses.
    picojoules = [0, 8 * 72.8 + 69.3, 4 * 33.6, 2 * 111 + 4.2]
    assert [stats[f"{part}_joules"] * 1e12 for part in PARTS] == pytest.approx(picojoules)
    assert stats["joules"] * 1e12 == pytest.approx(sum(picojoules))


def test_synapses_work_while_the_core_walks_through_its_neurons():
    first, last = (one_spike(edge, 20, pes=1) for edge in ((0, 1), (19, 1)))
    walk = 40 * 9.7 + 30 + 5.1
    assert first["simulated_seconds"] * 1e9 == pytest.approx(walk + 600)
    assert last["simulated_seconds"] * 1e9 == pytest.approx(walk + 16 + 4 * 4.7 + 600)


def test_a_core_holds_1024_neurons():
    problem = neurosa.MaxCut(nx.empty_graph(1025))
    with pytest.raises(neurosa.NeuroSAError, match="set pes=3"):
        neurosa.solve(problem, backend="manycore:preset=loihi,pes=2", sweeps=1)


def test_a_preset_can_be_changed_and_its_settings_repeat_the_run():
    problem, keywords = neurosa.load("G11"), {"sweeps": 3, "seed": 1}
    run = neurosa.solve(problem, backend="manycore:preset=loihi,barrier_cycles=100", **keywords)
    again = neurosa.solve(problem, **json.loads(json.dumps(run.settings)))
    assert run.stats["barrier_seconds"] == pytest.approx(3 * 2 * 1e-8)  # two colours
    assert (again.stats["joules"], again.stats["pes_used"]) == (run.stats["joules"], 128)
    assert (run.spins == neurosa.solve(problem, replicas=1, **keywords).spins).all()


@pytest.mark.parametrize(("old", "new"), [("spinnaker2", "loihi"), ("loihi", "spinnaker2")])
def test_a_copy_cannot_carry_one_presets_values_under_anothers_name(old, new):
    chip = ManyCore(preset=old, width=8, memory=50_000, pe_hertz=1e9)
    assert dataclasses.replace(chip, chips=2) == ManyCore(
        preset=old, width=8, memory=50_000, pe_hertz=1e9, chips=2
    )
    with pytest.raises(neurosa.NeuroSAError, match=f'those of "{old}"'):
        dataclasses.replace(chip, preset=new)
    with pytest.raises(neurosa.NeuroSAError, match=f'those of "{old}"'):
        neurosa.solve(neurosa.Ising([1], {}), backend=chip.describe() | {"preset": new})


def test_programs_of_the_first_release_keep_their_chips():
    assert ManyCore(memory=2 * ManyCore.memory).memory == 192 * 1024
    first = """width height pes_per_tile memory pair_bytes synapse_bytes pe_hertz test_cycles
        send_cycles receive_cycles synapse_cycles mesh_hertz hop_cycles link_cycles chip_hop_cycles
        chip_link_cycles base_watts pe_watts synapse_joules hop_joules"""
    loihi = ManyCore(preset="loihi")
    assert not ManyCore(**{name: getattr(loihi, name) for name in first.split()}).pipelined


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("preset=loihy", 'did you mean "loihi"'),
        ("barrier_cycles=[1]", "list of .tiles, cycles."),
        ("barrier_cycles=many", "barrier_cycles"),
        ("pipelined=2", "True or False"),
    ],
)
def test_mistakes_are_named(setting, cause):
    with pytest.raises(neurosa.NeuroSAError, match=cause):
        neurosa.solve(neurosa.load("G11"), backend=f"manycore:{setting}")


def test_sanafe_gives_the_same_spikes_about_the_same_price():
    pytest.importorskip("sanafe")
    from sanafe_twin import price

    graph = nx.gnm_random_graph(80, 400, seed=1)
    chip = ManyCore(preset="loihi", pes=20)
    run = neurosa.solve(neurosa.MaxCut(graph), backend=chip, sweeps=5, seed=1, record=True)
    stats, Q = run.stats, nx.to_scipy_sparse_array(graph)
    seconds, joules = price(Q, run.spikes, stats["pair_pe"], stats["pe_xy"])
    busy = np.array([stats["simulated_seconds"], seconds]) - stats["barrier_seconds"]
    assert (busy[0], stats["joules"]) == pytest.approx((busy[1], joules), rel=0.1)
