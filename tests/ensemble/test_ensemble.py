"""Merging, checkpoints and executors."""

import itertools
import re
import signal
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import neurosa
from neurosa import NeuroSAError, solve
from neurosa.ensemble import Checkpoint
from neurosa.model.words import to_spins, to_words
from neurosa.searches.annealing.merging import merge

G14 = neurosa.load("G14")
GLASS = neurosa.Ising(*(np.random.default_rng(0).normal(size=shape) for shape in (60, (60, 60))))


def same(a, b):
    return np.array_equal(a.states, b.states) and (a.updates, a.settings) == (b.updates, b.settings)


@given(st.integers(0, 2**32))
def test_a_merge_is_the_best_of_all_ways_to_mix_the_regions(seed):
    random, graph = np.random.default_rng(seed), nx.gnm_random_graph(14, 16, seed=seed)
    h = random.normal(size=14)
    j = np.triu(nx.to_numpy_array(graph) * random.normal(size=(14, 14)))
    ours, theirs = random.choice(np.int8([-1, 1]), (2, 3, 14))
    words = to_words(ours)
    merged = merge(neurosa.Ising(h, j)._model, words, words ^ to_words(theirs), 3, lambda: None)
    for replica, (a, b) in enumerate(zip(ours, theirs, strict=True)):
        regions = list(nx.connected_components(graph.subgraph(np.flatnonzero(a != b))))
        mixes = [
            np.where([any(p in r for r in itertools.compress(regions, take)) for p in graph], b, a)
            for take in itertools.product([0, 1], repeat=len(regions))
        ]
        assert np.array_equal(
            to_spins(merged, replica), min(mixes, key=lambda s: s @ j @ s + h @ s)
        )


@pytest.mark.parametrize("name", ["G57", "G59"])
def test_merging_beats_plain_annealing_and_is_named(name):
    problem = neurosa.load(name)
    merged = solve(problem, seed=1, sweeps=3000)
    plain = solve(problem, seed=1, sweeps=3000, replicas=len(merged.states), merge=False)
    assert merged.value > plain.value
    assert (merged.settings["merge"], plain.settings["merge"]) == (True, False)
    assert merged.updates == plain.updates


@pytest.mark.parametrize("keywords", [{"replicas": 2}, {"replicas": 65}, {"replicas": 130}])
@pytest.mark.parametrize("arbiter", ["sweep", "random"])
def test_any_number_of_replicas_merges_on_any_arbiter(keywords, arbiter):
    ring = neurosa.MaxCut(nx.cycle_graph(12))
    result = solve(ring, seed=1, sweeps=1600, arbiter=arbiter, **keywords)
    assert result.values.tolist() == [12] * keywords["replicas"]


def stop_after(epochs):
    counter = itertools.count(1)

    def listen(_):
        if next(counter) == epochs:
            raise KeyboardInterrupt

    return listen


@pytest.mark.parametrize("problem", [G14, GLASS], ids=["unit", "real"])
@pytest.mark.parametrize(
    "way", [{}, {"merge": False}, {"replicas": 1}, {"replicas": 3, "arbiter": "random"}], ids=str
)
def test_a_run_resumed_many_times_equals_one_left_alone(tmp_path, problem, way):
    keywords = {"sweeps": 3000 if problem is G14 else 6000, **way}
    file, legs = tmp_path / "run.ckpt", 1
    while (
        last := solve(problem, checkpoint=file, progress=stop_after(2), **keywords)
    ).stop != "budget":
        legs += 1
    assert legs > 2 and same(last, solve(problem, seed=last.seed, **keywords))


def test_a_run_killed_with_sigkill_resumes_to_the_same_result(tmp_path):
    file = tmp_path / "run.ckpt"
    alone = solve(G14, seed=5, sweeps=8000)
    code = f"""
import time, neurosa
def hang(now):
    if now.fraction > 0.4:
        print(flush=True)
        time.sleep(600)
checkpoint = neurosa.ensemble.Checkpoint({str(file)!r}, every=0.002)
neurosa.solve(neurosa.load("G14"), seed=5, sweeps=8000, checkpoint=checkpoint, progress=hang)
"""
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        process.kill()
    assert process.returncode == -signal.SIGKILL
    seen = []
    assert same(solve(G14, seed=5, sweeps=8000, checkpoint=file, progress=seen.append), alone)
    assert seen[0].fraction > 0.1


def test_a_time_limit_counts_the_time_before_a_checkpoint(tmp_path):
    keywords = {"time_limit": 0.3, "checkpoint": tmp_path / "run.ckpt"}
    first, seen = solve(G14, progress=stop_after(3), **keywords), []
    second = solve(G14, progress=seen.append, **keywords)
    assert first.stop == "interrupted" and seen[0].seconds > first.seconds
    assert np.array_equal(solve(G14, **second.settings).states, second.states)


@pytest.mark.parametrize(
    ("problem", "change", "message"),
    [
        ("G15", {}, "another problem"),
        ("G14", {"sweeps": 99}, "sweeps=100, not 99"),
        ("G14", {"seed": 2}, "seed=1, not 2"),
        ("G14", {"merge": False}, "merge"),
        ("G14", {"initial": np.ones(800)}, "another start"),
    ],
)
def test_a_foreign_checkpoint_is_refused_and_left_alone(tmp_path, problem, change, message):
    keywords = {"sweeps": 100, "seed": 1, "checkpoint": Checkpoint(tmp_path / "run.ckpt")}
    solve(G14, **keywords)
    before = (tmp_path / "run.ckpt").read_bytes()
    with pytest.raises(NeuroSAError, match=message):
        solve(neurosa.load(problem), **keywords | change)
    assert (tmp_path / "run.ckpt").read_bytes() == before


def test_a_checkpoint_of_a_limited_chip_does_not_resume_an_ideal_one(tmp_path):
    keywords = {"sweeps": 5, "seed": 1, "checkpoint": tmp_path / "run.ckpt"}
    solve(G14, hardware="weight_mismatch=0.5", **keywords)
    with pytest.raises(NeuroSAError, match=r"checkpoint of a run with hardware=.*not None"):
        solve(G14, **keywords)


def test_a_file_that_is_no_checkpoint_is_refused_and_left_alone(tmp_path):
    file = tmp_path / "run.ckpt"
    solve(G14, sweeps=10, checkpoint=file)
    for content in (file.read_bytes()[:-40], b"my thesis", b""):
        file.write_bytes(content)
        with pytest.raises(NeuroSAError, match="not a neurosa checkpoint"):
            solve(G14, sweeps=10, checkpoint=file)
        assert file.read_bytes() == content


@pytest.mark.parametrize("keywords", [{"record": True}, {"backend": "manycore"}, {"method": "cac"}])
def test_runs_that_cannot_be_resumed_say_so(tmp_path, keywords):
    with pytest.raises(NeuroSAError, match="checkpoint does not apply"):
        solve(G14, checkpoint=tmp_path / "run.ckpt", **keywords)


def test_a_run_resumes_on_other_cores_and_with_another_target(tmp_path):
    keywords = {"time_limit": 0.1, "checkpoint": tmp_path / "run.ckpt"}
    first = solve(G14, threads=3, target=3000, **keywords)
    second = solve(G14, threads=1, **keywords)
    assert (first.stop, second.stop, len(second.states)) == ("target", "budget", 3 * 256)


def test_a_resumed_run_keeps_the_schedule_that_it_was_fitted(tmp_path, monkeypatch):
    keywords = {"sweeps": 3000, "seed": 1, "checkpoint": tmp_path / "run.ckpt"}
    alone = solve(G14, sweeps=3000, seed=1)
    solve(G14, progress=stop_after(2), **keywords)
    monkeypatch.setattr("neurosa.annealers.fitting._HOT_SHARE", 0.4)
    assert same(solve(G14, **keywords), alone)
    with pytest.raises(NeuroSAError, match="annealer"):
        solve(G14, annealer="exponential", **keywords)


def test_a_time_limit_gives_every_worker_a_block():
    with ThreadPoolExecutor(5) as pool:
        assert len(solve(G14, time_limit=0.01, executor=pool).states) == 5 * 256


def test_ctrl_c_in_a_worker_returns_the_best_so_far():
    def interrupted():
        raise KeyboardInterrupt

    class Pool(ThreadPoolExecutor):
        calls = itertools.count()

        def submit(self, task):
            return super().submit(task if next(self.calls) < 9 else interrupted)

    with Pool(2) as pool:
        result = solve(G14, sweeps=10**6, executor=pool)
    assert result.stop == "interrupted" and result.value > 2900


def test_a_run_opens_no_socket(monkeypatch):
    monkeypatch.setattr(socket, "socket", None)
    assert solve(G14, sweeps=500, threads=2).stop == "budget"


@pytest.fixture(scope="module")
def cluster():
    """A real scheduler and two worker processes, all on loopback."""
    distributed = pytest.importorskip("distributed")
    loopback = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", dashboard_address=None, scheduler_kwargs=loopback
    ) as local:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", local.scheduler_address]
        command += ["--nthreads=1", "--no-nanny", "--no-dashboard", "--host=127.0.0.1"]
        command += ["--dashboard-address=127.0.0.1:0"]
        workers = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            with distributed.Client(local, set_as_default=False) as client:
                client.wait_for_workers(2, timeout=120)
                yield client, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_dask_gives_the_same_results_even_when_a_worker_dies(cluster, cli, tmp_path):
    client, workers = cluster
    address, keywords = client.scheduler.address, {"seed": 3, "sweeps": 3000}
    alone, executor = solve(G14, threads=1, **keywords), client.get_executor(pure=False)
    assert same(solve(G14, executor=executor, **keywords), alone)
    assert len(solve(G14, executor=executor, time_limit=0.01, threads=5).states) == 2 * 256
    assert same(
        solve(GLASS, executor=executor, replicas=1, seed=1), solve(GLASS, replicas=1, seed=1)
    )

    out = cli("solve", "G14", "--seed", 3, "--sweeps", 3000, "--scheduler", address)[1]
    assert re.search(rf"cut +{alone.value}", out)
    suite = "bench", "gset", "--instances", "G11-G14", "--seed", 3, "--sweeps", 3000
    out = cli(*suite, "--scheduler", address, "--out", tmp_path)[1]
    assert re.search(rf"G14 +3064 +3063 +{alone.value}", out) and "of 4 runs" in out

    def kill_midway(now):
        if now.fraction > 0.3 and killer.ident is None:
            workers[0].send_signal(signal.SIGSTOP)  # so that it dies holding a task
            killer.start()

    killer = threading.Timer(0.3, workers[0].kill)
    assert same(solve(G14, executor=executor, progress=kill_midway, **keywords), alone)
    assert workers[0].wait(10) == -signal.SIGKILL
