"""The emulator on whole problems: its spikes, its books, its event queue and its parameters."""

import heapq
import json

import networkx as nx
import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import neurosa
from neurosa.annealers import Constant
from neurosa.arbiters import Sweep
from neurosa.backends import ManyCore
from neurosa.backends.manycore import agenda
from neurosa.network import Network

ARBITERS = ["sweep", "random", "global", "core:cores=5", "bernoulli:eta=0.3"]
GRAPH = nx.gnm_random_graph(60, 300, seed=1)
nx.set_edge_attributes(GRAPH, {(u, v): (u + v) % 5 - 2 or 3 for u, v in GRAPH.edges}, "weight")
PROBLEM = neurosa.MaxCut(GRAPH)

meshes = st.fixed_dictionaries(
    {
        "chips": st.integers(1, 4),
        "width": st.integers(2, 4),
        "height": st.integers(1, 3),
        "pes_per_tile": st.integers(1, 3),
        "mapping": st.sampled_from(["contiguous", "random", "locality"]),
        "multicast": st.booleans(),
        "link_cycles": st.sampled_from([0, 1, 30]),
        "hop_cycles": st.sampled_from([0, 5, 5000]),
    }
)
faults = st.fixed_dictionaries(
    {
        "period": st.sampled_from([None, 1e-8, 1e-6]),
        "backlog": st.sampled_from([1e-6, 1e-3]),
        "loss": st.sampled_from([0, 0.2]),
        "resync": st.sampled_from([None, 3]),
    }
)


def run(backend, arbiter="sweep", sweeps=20, problem=PROBLEM):
    return neurosa.solve(
        problem, backend=backend, arbiter=arbiter, sweeps=sweeps, seed=3, record=True
    )


def assert_same_spikes(one, other):
    assert len(one.spikes)
    for name in ("step", "pair", "polarity", "final"):
        np.testing.assert_array_equal(getattr(one.spikes, name), getattr(other.spikes, name))
    assert (one.value, one.updates) == (other.value, other.updates)


def assert_books_balance(stats):
    fates = "delivered_packets", "dropped_packets", "packets_in_flight"
    assert stats["packets"] == sum(stats[fate] for fate in fates)


@given(meshes, st.sampled_from(ARBITERS), st.sampled_from([None, 3]))
def test_waiting_fires_the_spikes_of_numba_on_any_chip(mesh, arbiter, resync):
    result = run(ManyCore(**mesh, resync=resync), arbiter)
    assert_same_spikes(result, run("numba", arbiter))
    assert result.stats["stale_decisions"] == 0
    assert result.stats["delivered_packets"] == result.stats["packets"]
    assert (np.diff(result.spikes.time) >= 0).all()
    assert result.spikes.time[-1] < result.spikes.duration == result.stats["simulated_seconds"]


@given(meshes, faults, st.sampled_from(ARBITERS))
def test_every_packet_is_delivered_dropped_or_in_flight(mesh, fault, arbiter):
    stats = run(ManyCore(**mesh, **fault), arbiter).stats
    assert_books_balance(stats)
    assert fault["loss"] or not stats["dropped_packets"]
    assert fault["period"] or not stats["packets_in_flight"]
    assert stats["link_load"].sum() == stats["packet_hops"]
    assert 0 <= stats["pe_load"].min() <= stats["pe_load"].max() <= 1


def route(start, end):
    (x, y), links = start, []
    while (x, y) != end:
        dx = np.sign(end[0] - x)
        dy = 0 if dx else np.sign(end[1] - y)
        links.append((x, y, x + dx, y + dy))
        x, y = x + dx, y + dy
    return links


@given(meshes)
def test_the_traffic_is_what_the_spikes_call_for(mesh):
    result = run(ManyCore(**mesh), sweeps=5)
    stats, home = result.stats, result.stats["pair_pe"]
    tiles = list(map(tuple, stats["pe_xy"].tolist()))
    load, packets = dict.fromkeys(map(tuple, stats["link_xy"].tolist()), 0), 0
    for pair in result.spikes.pair:
        targets = {home[q] for q in GRAPH[pair]} - {home[pair]}
        links = [link for pe in targets for link in route(tiles[home[pair]], tiles[pe])]
        packets += bool(targets) if mesh["multicast"] else len(targets)
        for link in set(links) if mesh["multicast"] else links:
            load[link] += 1
    assert stats["packets"] == packets
    assert stats["link_load"].tolist() == list(load.values())
    assert stats["synaptic_events"] == sum(GRAPH.degree[p] for p in result.spikes.pair.tolist())


def test_shorter_periods_raise_stale_decisions_from_zero():
    results = [run(ManyCore(period=period), sweeps=200) for period in (1e-4, 6e-7, 4e-7, 2e-7)]
    stale = [result.stats["stale_decisions"] for result in results]
    assert 0 == stale[0] < stale[1] < stale[2] < stale[3]
    assert_same_spikes(results[0], run("numba", sweeps=200))
    assert results[0].stats["simulated_seconds"] == pytest.approx(results[0].spikes.steps * 1e-4)


def test_fractional_weights_are_not_mistaken_for_staleness():
    weights = np.triu(np.random.default_rng(0).normal(size=(30, 30)), 1)
    result = run("manycore", sweeps=200, problem=neurosa.MaxCut(weights + weights.T))
    assert result.stats["stale_decisions"] == 0 < result.stats["packets"]


def test_packets_are_lost_at_the_given_rate_and_resynchronising_repairs_it():
    lossy = run(ManyCore(loss=0.02), sweeps=500).stats
    expected = 0.02 * lossy["packets"]
    assert abs(lossy["dropped_packets"] - expected) < 4 * expected**0.5
    repaired = run(ManyCore(loss=0.02, resync=1), sweeps=500).stats
    assert 0 < repaired["stale_decisions"] < lossy["stale_decisions"] / 10


def simulate(chip, pieces):
    network = Network(PROBLEM._model, Constant(2.0), Sweep())
    simulation = chip._simulation(network, np.uint64(7), None)
    simulation.load(np.ones(60, np.int8))
    for steps in pieces:
        simulation.advance(int(steps[0]), np.full(len(steps), 2.0))
    return simulation


@given(faults, st.booleans(), st.integers(2, 100))
def test_the_run_does_not_depend_on_how_it_is_split(fault, multicast, pieces):
    chip, steps = ManyCore(**fault, multicast=multicast), np.arange(100)
    whole, split = simulate(chip, [steps]), simulate(chip, np.array_split(steps, pieces))
    np.testing.assert_equal(split.report(), whole.report())
    np.testing.assert_array_equal(split.ledger.spins, whole.ledger.spins)


def test_loading_new_spins_first_lets_the_packets_in_flight_arrive():
    simulation = simulate(ManyCore(period=1e-8), [np.arange(50)])
    before = simulation.report()
    simulation.load(-np.ones(60, np.int8))
    simulation.advance(50, np.full(1, 1e-9))
    after = simulation.report()
    assert before["packets_in_flight"] > 0
    assert after["delivered_packets"] >= before["packets"]
    assert after["stale_decisions"] == before["stale_decisions"]
    assert_books_balance(after)


def test_the_stats_of_several_replicas_describe_the_first_one():
    chip = ManyCore(period=1e-6, loss=0.01)
    one, three = (
        neurosa.solve(PROBLEM, backend=chip, replicas=n, merge=False, sweeps=20, seed=1).stats
        for n in (1, 3)
    )
    assert three.pop("spikes") > 2 * one.pop("spikes")
    np.testing.assert_equal(three, one)


def test_the_agenda_pops_what_a_heap_does():
    random, queue, heap, limit = np.random.default_rng(0), agenda.empty_agenda(3000), [], 0
    entries = {}
    for entry in range(3000):
        time, e = limit + int(random.integers(2 ** random.integers(0, 50))), _take(queue)
        _push(queue, e, time)
        entries[e] = entry
        heapq.heappush(heap, (time, entry))
        if random.random() < 0.2:
            limit += int(random.integers(2 ** random.integers(0, 45)))
            while (e := _pop(queue, limit)) != agenda.NONE:
                assert (queue.events["time"][e], entries[e]) == heapq.heappop(heap)
            assert not heap or heap[0][0] > limit
    assert len(heap) < 500


_take = numba.njit(lambda queue: agenda.take(queue))
_push = numba.njit(lambda queue, e, time: agenda.push(queue, e, time))
_pop = numba.njit(lambda queue, limit: agenda.pop(queue, limit))


def test_the_default_chip_is_spinnaker2():
    stats = run("manycore", problem=neurosa.load("G11"), sweeps=1).stats
    tiles = {(x + 1, y + 1) for x, y in stats["pe_xy"].tolist()}
    grid = {(x, y) for x in range(1, 8) for y in range(1, 7)}
    assert grid - tiles == {(4, 3), (4, 4), (7, 3), (7, 4)}
    assert stats["pes_used"] == len(stats["pe_load"]) == 152
    assert stats["joules"] / stats["simulated_seconds"] == pytest.approx(0.5619)


def test_the_command_line_sets_the_chip_and_its_settings_repeat_the_run(cli):
    backend = "manycore:chips=2,period=1e-6,loss=0.01,resync=5,multicast=true,gaps=[0,1],pes=1e2"
    status, out, _ = cli("solve", "G11", "--backend", backend, "--sweeps", 20, "--json")
    printed = json.loads(out)
    assert (status, printed["stats"]["pes_used"], len(printed["stats"]["pe_xy"])) == (0, 100, 320)
    again = neurosa.solve(neurosa.load("G11"), **printed["settings"])
    assert again.stats["dropped_packets"] == printed["stats"]["dropped_packets"] > 0
    assert again.value == printed["value"]


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("chips=0", "chips must be at least 1"),
        ("chips=none", "chips must be a whole number"),
        ("chips=100000", "the limit is 1,000,000"),
        ("pes=153", "only 152 PEs"),
        ("period=0", "must be above 0"),
        ("period=5us", "in seconds"),
        ("loss=1.5", "loss must be at most 1"),
        ("resync=0.5", "resync must be a whole number"),
        ("mapping=local", 'did you mean "locality"'),
        ("multicast=maybe", "True or False"),
        ("gaps=[42]", "at most 41"),
        ("gaps=3", "list of tile numbers"),
        ("width=1,height=1,gaps=[0]", "no tile with PEs"),
        ("chip=2", 'did you mean "chips"'),
    ],
)
def test_a_bad_parameter_is_named(setting, message):
    with pytest.raises(neurosa.NeuroSAError, match=message):
        run(f"manycore:{setting}")
