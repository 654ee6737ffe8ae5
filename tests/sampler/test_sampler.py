import unittest

import dimod
import dimod.testing
import networkx as nx
import numpy as np
import pytest

from neurosa import NeuroSAError
from neurosa.sampler import NeuroSASampler

SAMPLER = NeuroSASampler()


@dimod.testing.load_sampler_bqm_tests(NeuroSASampler)
class TestDimodContract(unittest.TestCase):
    def test_api(self):
        dimod.testing.assert_sampler_api(SAMPLER)


@pytest.fixture(params=["SPIN", "BINARY"])
def bqm(request):
    model = dimod.generators.gnp_random_bqm(list("jihgfedcba"), 0.6, request.param, random_state=3)
    model.scale(-1, ignored_variables=list("abc"), ignored_interactions=list(model.quadratic)[::2])
    return model


def test_finds_the_ground_state_and_repeats(bqm):
    first, second = (SAMPLER.sample(bqm, num_reads=70, seed=2**40) for _ in range(2))
    assert len(first) == 70
    assert first.first.energy == pytest.approx(dimod.ExactSolver().sample(bqm).first.energy)
    assert np.array_equal(first.record.sample, second.record.sample)


def test_reads_are_independent():
    ring = dimod.BQM.from_ising({}, {(k, (k + 1) % 8): -1 for k in range(8)})
    reads = SAMPLER.sample(ring, num_reads=256, seed=1)
    assert (reads.record.energy == -8).all()
    assert 90 < (reads.record.sample[:, 0] > 0).sum() < 166


def test_initial_states_follow_their_labels(bqm):
    given = dimod.RandomSampler().sample(bqm, num_reads=3, seed=5)
    kept = SAMPLER.sample(bqm, initial_states=given, num_sweeps=0)
    assert list(kept.samples(sorted_by=None)) == list(given.samples(sorted_by=None))
    tiled = SAMPLER.sample(
        bqm, initial_states=given, initial_states_generator="tile", num_reads=6, num_sweeps=0
    )
    assert tiled.record.energy == pytest.approx(np.tile(given.record.energy, 2))


@pytest.mark.parametrize(
    "schedule",
    [
        {"beta_range": (0.5, 0.5), "num_sweeps": 1},
        {"beta_range": (0.5, 0.5), "num_sweeps": 1, "beta_schedule_type": "linear"},
        {"beta_schedule": [0.5], "beta_schedule_type": "custom"},
    ],
)
def test_beta_means_what_it_does_in_dimod(schedule):
    # In one sweep the first spins all fall, so the read improves; the others rise by Metropolis.
    model = dimod.BQM.from_ising([100.0] * 200 + [1.0] * 2000, {})
    start = np.array([[1] * 200 + [-1] * 2000])
    read = SAMPLER.sample(model, initial_states=start, seed=1, **schedule).record.sample[0]
    assert (read[200:] > 0).mean() == pytest.approx(np.exp(-0.5 * 2), abs=0.04)


def test_target_counts_the_offset(bqm):
    bqm.offset = 1000
    ground = dimod.ExactSolver().sample(bqm).first.energy
    assert SAMPLER.sample(bqm, num_reads=64, target=ground + 1e-6, seed=1).info["stop"] == "target"
    assert SAMPLER.sample(bqm, num_reads=64, target=ground - 0.1, seed=1).info["stop"] == "budget"


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"num_read": 3}, 'did you mean "num_reads"'),
        ({"num_reads": 0}, "num_reads"),
        ({"beta_range": (1,)}, "two values"),
        ({"beta_range": (-1, 1)}, "at least 0"),
        ({"beta_range": (0, 1)}, "geometric"),
        ({"initial_states": {"z": 1}}, "initial_states"),
        ({"backend": "nuba"}, "numba"),
    ],
)
def test_mistakes_are_named(bqm, keywords, message):
    with pytest.raises(NeuroSAError, match=message):
        SAMPLER.sample(bqm, **keywords)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_dwave_networkx():
    import dwave_networkx as dnx

    graph = nx.petersen_graph()
    assert nx.cut_size(graph, dnx.maximum_cut(graph, SAMPLER, seed=1)) == 12
    chosen = dnx.maximum_independent_set(graph, SAMPLER, seed=1)
    assert len(chosen) == 4
    assert not graph.subgraph(chosen).edges


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"beta_range": [0.1, 3]},
        {"beta_range": [0.1, 3], "beta_schedule_type": "linear"},
        {"beta_schedule": [0.5, 1, 2], "beta_schedule_type": "custom"},
    ],
)
def test_info_has_what_simulated_annealing_reports(bqm, keywords):
    peer = pytest.importorskip("dwave.samplers").SimulatedAnnealingSampler()
    ours, theirs = (sampler.sample(bqm, seed=1, **keywords).info for sampler in (SAMPLER, peer))
    assert ours.keys() >= theirs.keys()
    assert ours["timing"].keys() == theirs["timing"].keys()
    assert min(ours["timing"].values()) >= 0
    if keywords:
        assert ours["beta_schedule_type"] == theirs["beta_schedule_type"]
        assert ours["beta_range"] == pytest.approx(keywords.get("beta_range", [0.5, 2]))
    else:
        assert 0 < ours["beta_range"][0] < ours["beta_range"][1]
