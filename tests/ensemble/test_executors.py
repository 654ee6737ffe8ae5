"""Whatever becomes of an executor's workers, a run gives the answer that it gives alone."""

import itertools
import multiprocessing
import os
import pickle
import signal
import tempfile
from collections import Counter, OrderedDict
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from unittest import mock

import pytest

import neurosa
from neurosa import NeuroSAError, load, solve
from neurosa.ensemble.remote import dispatch, worker

G14 = load("G14")
RUN = {"seed": 3, "sweeps": 4000}


@pytest.fixture(scope="module")
def alone():
    return solve(G14, threads=1, **RUN).states.tolist()


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(dispatch, "_SILENT_SECONDS", 0.05)
    monkeypatch.setattr(dispatch, "_SLOWER", 0)


class Cluster(Executor):
    """Workers that take turns, each with a memory of its own, and get their calls pickled."""

    def __init__(self, workers, silent=lambda call: False, release=lambda call: None):
        self._max_workers, self.silent, self.release = workers, silent, release
        self.memories = [OrderedDict() for _ in range(workers)]
        self.calls, self.sizes, self.answered = itertools.count(), [], []

    def submit(self, function):
        call, future = next(self.calls), Future()
        if self.silent(call):
            return future
        sent = pickle.dumps(function)
        self.sizes.append(len(sent))
        self.answered.append(call)
        memory = self.memories[call % len(self.memories)]
        with (
            mock.patch.multiple(worker, own_kits={}, _received=memory),
            mock.patch.object(neurosa, "__version__", self.release(call) or neurosa.__version__),
        ):
            future.set_result(pickle.loads(sent)())
        return future


@pytest.mark.parametrize(("workers", "replicas"), [(2, 64), (3, 128)])
def test_the_model_goes_about_once_to_each_worker_that_cannot_be_addressed(workers, replicas):
    cluster, run = Cluster(workers), {"seed": 3, "sweeps": 6000, "replicas": replicas}
    assert (solve(G14, executor=cluster, **run).states == solve(G14, **run).states).all()
    heavy = sum(size > G14._model.synapses.weight.nbytes * 1.5 for size in cluster.sizes)
    assert 1 <= heavy <= 2 * workers < len(cluster.sizes) / 2


def test_a_worker_that_joins_later_gets_the_model(alone):
    cluster = Cluster(1)

    def join(now):
        if len(cluster.memories) == 1:
            cluster.memories.append(OrderedDict())

    assert solve(G14, executor=cluster, progress=join, **RUN).states.tolist() == alone
    assert len(cluster.memories[1]) == 1


@pytest.mark.parametrize("first_silent", [0, 8])
def test_silent_workers_bring_a_warning_and_the_same_answer(alone, impatient, first_silent):
    with pytest.warns(UserWarning, match="answer"):
        result = solve(G14, executor=Cluster(1, lambda call: call >= first_silent), **RUN)
    assert result.states.tolist() == alone and result.stop == "budget"


def test_workers_that_come_back_are_used_again(alone, impatient):
    cluster = Cluster(1, lambda call: call == 6)
    with pytest.warns(UserWarning, match="stopped answering"):
        assert solve(G14, executor=cluster, **RUN).states.tolist() == alone
    assert max(cluster.answered) > 10


def test_a_time_limit_shortens_the_wait_for_silent_workers(monkeypatch):
    monkeypatch.setattr(dispatch, "_SILENT_SECONDS", 1e6)
    monkeypatch.setattr(dispatch, "_GRACE_SECONDS", 0.05)
    with pytest.warns(UserWarning, match="stopped answering"):
        result = solve(G14, executor=Cluster(1, lambda call: call > 2), time_limit=0.3)
    assert result.feasible and result.stop == "budget"


def test_another_release_is_refused_by_name(alone):
    both = rf"neurosa 0\.0\.7 .* has {neurosa.__version__}"
    with pytest.raises(NeuroSAError, match=both):
        solve(G14, executor=Cluster(2, release=lambda call: call == 1 and "0.0.7"), **RUN)
    late = Cluster(2, release=lambda call: call > 8 and call % 2 and "0.0.7")
    with pytest.warns(UserWarning, match=both):
        assert solve(G14, executor=late, **RUN).states.tolist() == alone


def test_a_pool_that_is_shut_down_midway_loses_nothing(alone):
    pool = ThreadPoolExecutor(2)
    with pytest.warns(UserWarning, match="executor failed"):
        result = solve(G14, executor=pool, progress=lambda now: pool.shutdown(), **RUN)
    assert result.states.tolist() == alone and not worker.own_kits


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:This process .* is multi-threaded")
def test_a_killed_process_loses_nothing(alone, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
        victims = [pool.submit(os.getpid).result()]

        def kill(now):
            if now.fraction > 0.3 and victims:
                assert len(list(tmp_path.iterdir())) == 1
                os.kill(victims.pop(), signal.SIGKILL)

        with pytest.warns(UserWarning, match="BrokenProcessPool"):
            result = solve(G14, executor=pool, progress=kill, **RUN)
    assert result.states.tolist() == alone and not list(tmp_path.iterdir())


def test_dask_with_no_worker_and_then_with_workers_that_each_get_the_model_once(alone, monkeypatch):
    distributed = pytest.importorskip("distributed")
    memories, deliveries, serve = {}, Counter(), worker.serve

    def serve_apart(run, task, source):
        """These workers share a process, so each is given a memory of its own."""
        name = distributed.get_worker().name
        deliveries[name] += source is not None
        if source is None and (name, run) not in memories:
            return worker.Reply(lacks_kit=True, address=worker._dask_address())
        return serve(run, task, memories.setdefault((name, run), source))

    monkeypatch.setattr(worker, "serve", serve_apart)
    loopback = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(
            n_workers=0,
            threads_per_worker=1,
            processes=False,
            protocol="tcp",
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs=loopback,
        ) as local,
        distributed.Client(local, set_as_default=False) as client,
    ):
        executor = client.get_executor()
        with pytest.warns(UserWarning, match="no worker"):
            assert solve(G14, executor=executor, **RUN).states.tolist() == alone

        def grow(now):
            local.scale(2)
            client.wait_for_workers(2)

        local.scale(1)
        client.wait_for_workers(1)
        assert solve(G14, executor=executor, progress=grow, **RUN).states.tolist() == alone
    assert list(deliveries.values()) == [1, 1]
