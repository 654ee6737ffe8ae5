"""One long anneal on each core: when it is chosen, what it reaches, and that it repeats."""

from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pytest

import neurosa
from neurosa.arbiters import Sweep
from neurosa.backends.numba import Numba
from neurosa.searches import sparse
from neurosa.searches.request import Request
from neurosa.searches.sparse import long

SIDE = 60


@pytest.fixture(scope="module")
def torus():
    graph = nx.grid_2d_graph(SIDE, SIDE, periodic=True)
    return neurosa.MaxCut(graph, weights=np.random.default_rng(0).normal(size=2 * SIDE**2))


@pytest.mark.parametrize(
    ("keywords", "replicas"),
    [
        ({"time_limit": 0.1}, 3),
        ({"time_limit": 0.1, "sweeps": 10**9}, 3),
        ({"time_limit": 0.1, "cores": 64}, 32),
        ({"time_limit": 100, "replicas": 5}, 5),
        ({"time_limit": 100}, None),
        ({"time_limit": 0.1, "sweeps": 100}, None),
        ({"sweeps": 100}, None),
        ({"time_limit": 0.1, "replicas": 64}, None),
        ({"time_limit": 0.1, "replicas": 1}, None),
        ({"time_limit": 0.1, "merge": False}, None),
        ({"time_limit": 0.1, "annealer": neurosa.annealers.Constant(1)}, None),
    ],
)
def test_the_budget_sets_the_replicas_and_they_the_kernel(torus, keywords, replicas):
    request = Request(Numba(), Sweep(), **{"cores": 3, **keywords})
    setup = long.setup(request.network(torus._model), request, is_light=False)
    assert (setup and setup.replicas) == replicas


def test_lanes_take_over_sooner_where_the_weights_are_all_one(torus):
    unweighted = neurosa.MaxCut(nx.grid_2d_graph(SIDE, SIDE, periodic=True))
    request = Request(Numba(), Sweep(), time_limit=0.3)
    setups = [sparse.setup(request.network(each._model), request) for each in (torus, unweighted)]
    assert [setup.replicas == 1 for setup in setups] == [True, False]


def test_its_settings_repeat_a_run_under_a_time_limit(torus):
    first = neurosa.solve(torus, time_limit=0.05, threads=1, seed=1)
    assert list(first.stats["tactics"]) == ["long anneal"]
    again = neurosa.solve(torus, **first.settings)
    assert np.array_equal(first.final, again.final)


def test_threads_an_executor_and_a_resume_change_nothing(torus, tmp_path):
    call = {"replicas": 2, "sweeps": 20_000, "seed": 1}
    whole = neurosa.solve(torus, threads=1, **call)

    def stop_among_the_cycles(now):
        if now.fraction > 0.75:
            raise KeyboardInterrupt

    path = tmp_path / "run.npz"
    stopped = neurosa.solve(torus, checkpoint=path, progress=stop_among_the_cycles, **call)
    assert stopped.stop == "interrupted"
    with ThreadPoolExecutor(2) as executor:
        others = [
            neurosa.solve(torus, checkpoint=path, threads=2, **call),
            neurosa.solve(torus, executor=executor, **call),
        ]
    for other in others:
        assert other.stats == whole.stats
        assert np.array_equal(other.states, whole.states)
        assert np.array_equal(other.final, whole.final)


def test_its_merges_beat_the_best_of_64_plain_anneals_of_the_same_length(torus):
    merged = neurosa.solve(torus, replicas=1, merge=True, sweeps=3000, seed=1)
    plain = neurosa.solve(torus, replicas=64, merge=False, sweeps=3000, seed=1)
    assert merged.stats["aids"] == ["heating by weight", "reheating", "merging"]
    assert merged.value > plain.value


def test_the_cores_share_their_gains(torus):
    """Two anneals that kept apart would differ on nearly half of the spins."""
    one, other = neurosa.solve(torus, replicas=2, sweeps=20_000, seed=1, threads=1).states
    assert abs((one * other).mean()) > 0.8


@pytest.mark.parametrize("sweeps", [0, 1, 2, 120])
def test_a_handful_of_sweeps_ends_cold(torus, sweeps):
    result = neurosa.solve(torus, replicas=2, sweeps=sweeps, seed=1, threads=1)
    assert result.settings["sweeps"] == sweeps
    assert (result.value > 0.3 * SIDE**2) == (sweeps > 0)
