"""Times and counts on tiny meshes, worked out by hand from the default costs.

In cycles: a test takes 40, a send 10, a hop 5, a receipt 20 and a synaptic event 25. A barrier is a
send, a receipt and the hops from corner to corner.
"""

import numpy as np
import pytest

import neurosa
from neurosa.annealers import Constant
from neurosa.backends import ManyCore

CYCLE = 1 / 300e6
ROW = {"width": 4, "height": 1, "pes_per_tile": 1}


def run(edges, firing, size=4, arbiter="bernoulli:eta=1", sweeps=1, bias=None, **chip):
    """All pairs start at +1. Biases make the `firing` ones fire once, and the others never."""
    bias = {p: 100 if p in firing else -100 for p in range(size)} | (bias or {})
    return neurosa.solve(
        neurosa.Ising(bias, dict.fromkeys(edges, -1)),
        backend=ManyCore(**ROW | chip),
        arbiter=arbiter,
        annealer=Constant(1e-9),
        initial=[1] * size,
        sweeps=sweeps,
        seed=0,
        record=True,
    )


def cycles(result):
    """The mean latency, the longest, and the whole run."""
    names = "mean_latency", "max_latency", "simulated_seconds"
    return tuple(round(result.stats[name] / CYCLE, 6) for name in names)


def counts(result):
    return result.stats["packets"], result.stats["packet_hops"]


def links_used(result):
    used = result.stats["link_load"] > 0
    ends = map(tuple, result.stats["link_xy"][used].tolist())
    return dict(zip(ends, result.stats["link_load"][used].tolist(), strict=True))


def test_one_packet():
    result = run([(0, 3)], {0})
    latency = 40 + 10 + 3 * 5 + 20 + 25
    assert cycles(result) == (latency, latency, latency + 45)
    assert counts(result) == (1, 3)
    assert result.stats["mean_hops"] == 3
    assert result.stats["pe_load"] * 155 == pytest.approx([50, 40, 40, 85])
    assert result.stats["joules"] == pytest.approx(0.5619 * 155 * CYCLE)


def test_energy_follows_the_pes_in_use_and_the_activity():
    result = run([(0, 3)], {0}, width=8, hop_joules=1e-9, synapse_joules=1e-8)
    watts = 0.10595 + 0.45595 * 4 / 8
    assert result.stats["joules"] == pytest.approx(watts * 155 * CYCLE + 3e-9 + 1e-8)


def test_the_two_clocks_are_separate():
    # PE cycles now last 1.5 times as long, and mesh cycles 0.6 times.
    result = run([(0, 3)], {0}, pe_hertz=200e6, mesh_hertz=500e6)
    assert cycles(result)[1] == 95 * 1.5 + 15 * 0.6


def test_packets_queue_at_a_busy_pe():
    # Both arrive at 55; one is done at 100 and the other at 145.
    assert cycles(run([(0, 1), (2, 1)], {0, 2})) == (122.5, 145, 190)


def test_packets_queue_at_a_busy_link():
    # 1 -> 3 takes the middle link at 50 and is done at 105. 0 -> 2 gets there at 55, waits until
    # 150, arrives at 155 and is done at 200.
    result = run([(0, 2), (1, 3)], {0, 1}, link_cycles=100)
    assert cycles(result) == (152.5, 200, 245)
    assert links_used(result) == {(0, 0, 1, 0): 1, (1, 0, 2, 0): 2, (2, 0, 3, 0): 1}


def test_one_by_one_against_multicast():
    star = [(0, 1), (0, 2), (0, 3)]
    one_by_one, multicast = run(star, {0}), run(star, {0}, multicast=True)
    # They leave at 50, 60 and 70, and arrive at 55, 70 and 85.
    assert (cycles(one_by_one), counts(one_by_one)) == ((115, 130, 175), (3, 6))
    # It leaves at 50, and its copies arrive at 55, 60 and 65.
    assert (cycles(multicast), counts(multicast)) == ((105, 110, 155), (1, 3))


def test_routes_go_along_x_first():
    square = {"width": 2, "height": 2}  # PEs 0 and 2 are at (0, 0) and (1, 1)
    assert links_used(run([(0, 2)], {0}, **square)) == {(0, 0, 1, 0): 1, (1, 0, 1, 1): 1}
    assert links_used(run([(0, 2)], {2}, **square)) == {(1, 1, 0, 1): 1, (0, 1, 0, 0): 1}


def test_a_gap_still_routes():
    result = run([(0, 1)], {0}, size=2, gaps=[1, 2])
    assert result.stats["pe_xy"].tolist() == [[0, 0], [3, 0]]
    assert counts(result) == (1, 3)


def test_two_chips_share_one_slow_link():
    # Both leave at 50, on different rows. One crosses by 200, and the other 15 later.
    result = run([(0, 2), (1, 3)], {0, 1}, chips=2, width=1, height=2)
    assert cycles(result) == (252.5, 260, 260 + 155 + 30)


def test_a_packet_serves_all_of_a_pe_and_its_own_pe_needs_none():
    # PE 0 tests two pairs, sends at 90 and loops back until 115. PE 1 is done at 95 + 20 + 50.
    result = run([(0, 1), (0, 2), (0, 3)], {0}, pes=2)
    assert (cycles(result), counts(result)) == ((165, 165, 200), (1, 1))
    assert result.stats["synaptic_events"] == 3
    assert result.stats["pe_load"] * 200 == pytest.approx([115, 150, 0, 0])


@pytest.mark.parametrize(
    ("arbiter", "size", "total", "messages"),
    [
        # A trigger: send, hop, receive and test, then a barrier of 35.
        ("random", 1, 75 + 35, 1),
        # The bids are read by 95, the grant by 135 and the spike by 195. The next step has bids
        # alone. Each ends with a barrier of 40.
        ("global", 2, 195 + 95 + 80, 5),
        # The same after two triggers: bids by 140, the grant by 180 and the spike by 240.
        ("core:cores=1", 2, 240 + 140 + 80, 9),
    ],
)
def test_an_arbiter_pays_for_its_messages(arbiter, size, total, messages):
    result = run([(0, 1)] * (size - 1), {0}, size, arbiter)
    assert cycles(result)[2] == total
    assert result.stats["arbiter_packets"] == messages
    assert result.stats["packets"] == messages + size - 1
    assert result.stats["pes_used"] == size


@pytest.mark.parametrize(("period", "step", "stale"), [(110, 1, 0), (109, 2, 1)])
def test_a_late_packet_delays_the_spike_that_it_causes(period, step, stale):
    # Pair 3 follows pair 0 once it knows of its spike, which is at 110.
    result = run([(0, 3)], {0}, sweeps=3, bias={3: 0}, period=period * CYCLE)
    assert result.spikes.pair.tolist() == [0, 3]
    assert result.spikes.step.tolist() == [0, step]
    assert result.spikes.time == pytest.approx(np.array([0, step * period * CYCLE]))
    assert result.stats["wrong_decisions"] == stale
    assert cycles(result)[2] == 3 * period


def test_a_run_can_end_with_a_packet_in_flight():
    stats = run([(0, 3)], {0}, period=60 * CYCLE).stats
    assert (stats["packets"], stats["delivered_packets"], stats["packets_in_flight"]) == (1, 0, 1)


def test_the_timer_is_held_while_a_pe_is_too_far_behind():
    # Step k's test ends at 40 (k + 1), so the next step begins 100 before that, if that is later.
    result = run([], set(), sweeps=10, period=10 * CYCLE, backlog=100 * CYCLE)
    assert cycles(result)[2] == 400 - 100
    assert result.stats["late_steps"] == 7


def test_a_lost_packet_misleads_until_the_next_resynchronisation():
    lost = run([(0, 3)], {0}, sweeps=6, bias={3: 0}, loss=1)
    assert lost.spikes.pair.tolist() == [0]
    assert (lost.stats["dropped_packets"], lost.stats["stale_decisions"]) == (1, 5)
    repaired = run([(0, 3)], {0}, sweeps=6, bias={3: 0}, loss=1, resync=4)
    assert repaired.spikes.step.tolist() == [0, 4]
    assert repaired.stats["resync_packets"] == 2
