"""Sum neurons in Brian2 and on the emulator."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sum_models import Bare, cubic, fired, formula, knapsack, random_model, twin_spikes

import neurosa
from neurosa.backends import Brian2, ManyCore
from neurosa.backends.brian2.process import import_brian2
from neurosa.ising import IsingModel

ARBITERS = ["sweep", "random", "global", "core:cores=3", "bernoulli:eta=0.25"]
MODELS = {"formula": formula(), "cubic": cubic(), "knapsack": knapsack()}
CYCLE = 1 / 300e6


def solve(model, backend, **keywords):
    keywords = {"annealer": "exponential:hot=2,cold=0.2", "sweeps": 12, "seed": 3} | keywords
    return neurosa.solve(Bare(model), backend=backend, record=True, **keywords)


@pytest.mark.parametrize(
    ("backend", "name", "arbiter"),
    [("manycore", name, arbiter) for name in MODELS for arbiter in ARBITERS]
    + [("brian2", "knapsack", arbiter) for arbiter in ARBITERS]
    + [("brian2", "formula", "sweep"), ("brian2", "cubic", "sweep")],
)
def test_it_fires_the_spikes_of_the_twin(backend, name, arbiter):
    result = solve(MODELS[name], backend, arbiter=arbiter, annealer="exponential:hot=8,cold=0.5")
    assert fired(result) == twin_spikes(result) and len(fired(result)) > 10
    assert result.stats.get("stale_decisions", 0) == 0


@given(
    seed=st.integers(0, 10**6),
    arbiter=st.sampled_from(ARBITERS),
    chip=st.fixed_dictionaries(
        {
            "preset": st.sampled_from(["spinnaker2", "loihi"]),
            "pes": st.sampled_from([1, 3, 40]),
            "mapping": st.sampled_from(["contiguous", "random", "locality"]),
            "multicast": st.booleans(),
            "send_cycles": st.sampled_from([0, 10]),
        }
    ),
)
@settings(max_examples=30)
def test_a_waiting_chip_fires_the_spikes_of_numba_on_any_model(seed, arbiter, chip):
    model = random_model(seed)[0]
    ours, numbas = (solve(model, b, arbiter=arbiter) for b in (ManyCore(**chip), "numba"))
    assert fired(ours) == fired(numbas) and ours.value == numbas.value
    assert ours.stats["packets"] == ours.stats["delivered_packets"]


def test_a_spike_goes_to_its_sum_and_the_sum_to_its_pairs():
    # In a row of PEs: pair 0, pair 1, the clause, pair 2. Only pair 0 fires.
    model = IsingModel.from_linear([100, -100, -100]).with_clauses([0, 3], [0, 1, 2], True, 1.0)
    chip = ManyCore(width=4, height=1, pes_per_tile=1)
    keywords = {"arbiter": "bernoulli:eta=1", "annealer": "constant:T=1e-9", "sweeps": 1}
    stats = solve(model, chip, initial=[1, 1, 1], **keywords).stats
    assert (stats["pair_pe"].tolist(), stats["sum_pe"].tolist()) == ([0, 1, 3], [2])
    assert (stats["packets"], stats["packet_hops"], stats["sum_spikes"]) == (4, 2 + 4, 1)
    # A test, a send, two hops, a receipt and a synapse; three sends, a hop, a receipt, a synapse.
    cycles = (40 + 10 + 10 + 45) + (30 + 5 + 45)
    assert stats["simulated_seconds"] / CYCLE == pytest.approx(cycles + 45)


def test_adapting_a_weight_costs_packets_and_a_barrier():
    def stats(penalty):
        model = IsingModel.from_linear([-100] * 3).with_rows([[2, 3, 4]], 1, 20, penalty=penalty)
        return solve(model, "manycore", initial=[1, 1, 1], sweeps=5).stats

    adapting, fixed = stats(None), stats(1.0)
    assert (adapting["packets"], fixed["packets"]) == (5 * 3, 0)
    assert adapting["barrier_seconds"] == pytest.approx(fixed["barrier_seconds"] * 4 / 3)


def test_lost_packets_mislead_sums_until_a_resynchronisation():
    def stale(**chip):
        stats = solve(MODELS["knapsack"], ManyCore(**chip), sweeps=60).stats
        return stats["stale_decisions"] / stats["decisions"]

    assert stale(resync=1) == 0 < stale(loss=0.05, resync=1) < stale(loss=0.05) / 2
    assert stale(period=CYCLE) > 0


@pytest.mark.parametrize("backend", ["brian2", "manycore"])
def test_reheated_replicas_end_as_on_numba(backend):
    keywords = {"arbiter": "bernoulli:eta=0.25", "sweeps": 40, "replicas": 2, "seed": 1}
    ours, numbas = (
        neurosa.solve(Bare(MODELS["knapsack"]), backend=b, **keywords) for b in (backend, "numba")
    )
    assert (ours.final == numbas.final).all() and ours.value == numbas.value


def test_brian2s_sums_hold_their_rows_and_adapt():
    model, monitors = MODELS["knapsack"], []

    def attach(circuit):
        monitors.append(import_brian2().StateMonitor(circuit.sums, ["u", "w"], True, when="end"))
        circuit.network.add(monitors)

    final = solve(model, Brian2(attach=attach)).spikes.final
    chosen = model.sums.coefficient * (final[model.sums.pair] > 0)
    assert monitors[0].u[:, -1].tolist() == np.add.reduceat(chosen, model.sums.start[:-1]).tolist()
    assert len(np.unique(monitors[0].w[0])) > 2
    with pytest.raises(neurosa.NeuroSAError, match="sums.first"):
        solve(model, Brian2(attach=lambda circuit: setattr(circuit.sums, "w", 1)))
