"""Time limits, on a clock that only the work advances: so a test can be any host."""

import types

import networkx as nx
import numpy as np
import pytest

import neurosa
from neurosa.backends.numba.bits.engine import BitBlock
from neurosa.backends.numba.lanes import LaneBlock
from neurosa.ensemble import search
from neurosa.searches.annealing import breeding, merging

TORUS = nx.grid_2d_graph(24, 24, periodic=True)
SIGNS = np.random.default_rng(0).choice([-1, 1], TORUS.number_of_edges())
GLASS = neurosa.MaxCut(TORUS, weights=SIGNS)
RUNS = {block: block.run for block in (LaneBlock, BitBlock)}


@pytest.fixture
def host(monkeypatch):
    """host(seconds for a sweep, sweeps for a merge, slowing) installs the clock."""

    def install(sweep, merge_sweeps=100, slowing=lambda now: 1):
        now = [0.0]

        def spend(sweeps):
            now[0] += sweeps * sweep * slowing(now[0])

        def run(block, first, sweeps, schedule):
            spend(sweeps)
            return RUNS[type(block)](block, first, sweeps, schedule)

        def merge(*arguments):
            spend(merge_sweeps)
            return merging.merge(*arguments)

        for block in RUNS:
            monkeypatch.setattr(block, "run", run)
        monkeypatch.setattr(breeding, "merge", merge)
        monkeypatch.setattr(search, "time", types.SimpleNamespace(perf_counter=lambda: now[0]))

    return install


def limited(affordable, slowness, host, **keywords):
    """The share used of a limit that affords so many sweeps, on a host so many times as slow."""
    nominal = 3e-6
    limit = affordable * nominal * slowness
    host(nominal * slowness, keywords.pop("merge_sweeps", 100))
    result = neurosa.solve(GLASS, time_limit=limit, threads=1, seed=1, **keywords)
    return result.seconds / limit, result


@pytest.mark.parametrize("merge", [True, False])
@pytest.mark.parametrize("slowness", [0.1, 1, 8, 40])
@pytest.mark.parametrize("affordable", [30, 150, 390, 700, 2500, 9000])
def test_a_limit_is_used_and_kept(host, affordable, slowness, merge):
    assert 0.85 <= limited(affordable, slowness, host, merge=merge)[0] <= 1.1


@pytest.mark.parametrize("affordable", [30, 700, 9000])
def test_a_limit_is_used_and_kept_by_resampling_on_bit_lanes(host, affordable):
    host(1e-5, merge_sweeps=3)
    result = neurosa.solve("G14", time_limit=1e-5 * affordable, threads=1, seed=1)
    assert 0.85 <= result.seconds / (1e-5 * affordable) <= 1.1 and len(result.states) == 256


@pytest.mark.parametrize("merge_sweeps", [0, 30, 200])
@pytest.mark.parametrize("affordable", [1500, 3500, 6000, 20_000])
def test_a_limit_is_kept_whatever_merges_really_cost(host, affordable, merge_sweeps):
    assert 0.85 <= limited(affordable, 2, host, merge_sweeps=merge_sweeps)[0] <= 1.1


@pytest.mark.parametrize(
    "slowing",
    [
        lambda now: 5 if now > 0.01 else 1,
        lambda now: 1 if now > 0.02 else 20,
        lambda now: 30 if 0.012 < now < 0.015 else 1,
    ],
    ids=["slows", "recovers", "stalls"],
)
def test_a_limit_is_kept_when_the_host_changes_speed(host, slowing):
    host(3e-6, 60, slowing)
    result = neurosa.solve(GLASS, time_limit=0.04, threads=1, seed=1)
    assert 0.85 <= result.seconds / 0.04 <= 1.1
    assert np.array_equal(neurosa.solve(GLASS, **result.settings).states, result.states)


@pytest.mark.parametrize("affordable", [20, 100, 400, 1500, 6000])
def test_the_default_is_never_clearly_behind_plain_annealing_or_less_time(host, affordable):
    default = limited(affordable, 3, host)[1].value
    assert default >= limited(affordable, 3, host, merge=False)[1].value * 0.99
    assert default >= limited(affordable / 3, 3, host)[1].value * 0.99
