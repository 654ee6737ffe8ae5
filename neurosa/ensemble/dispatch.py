"""Who does an epoch's work: this thread, a pool of threads, or the user's executor."""

import contextlib
import dataclasses
import itertools
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from typing import Any

from neurosa.backends.engine import Block, Engine
from neurosa.ensemble.island import Island, Task
from neurosa.ensemble.remote.courier import Courier, OtherRelease
from neurosa.ensemble.remote.worker import Reply
from neurosa.errors import InputError

_POLL_SECONDS = 0.1
"""How often a wait looks for Ctrl-C."""
_SILENT_SECONDS = 10.0
"""Workers that are silent for this long are taken to be gone. A task takes under a second."""
_SILENT_SHARE = 0.2
"""Or for this share of what is left of a time limit, so that the rest can still be used."""
_GRACE_SECONDS = 1.0
"""The shortest wait, and the longest past a time limit."""
_SLOWER = 4
"""An answer may take this many times as long as the slowest so far."""
_SILENT_SWEEPS = 100
"""Or as long as these sweeps, which is longer on a model of millions of edges."""
_COMPILE_SECONDS = 60.0
"""For a worker that has answered to take in the model and compile."""
_WINDOWS_PROCESSES = 61
"""The most that a ProcessPoolExecutor takes on Windows."""

Done = tuple[Island, dict[str, float]]


def core_count() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def process_count(wanted: int) -> int:
    """As many of these processes as one pool may have."""
    return min(wanted, _WINDOWS_PROCESSES) if sys.platform == "win32" else wanted


def worker_count(executor: Executor | None) -> int | None:
    """How many tasks a pool of the standard library's, or Dask's executor, runs at once."""
    if (client := getattr(executor, "_client", None)) is not None:
        try:
            return sum(client.nthreads().values())
        except Exception:  # the scheduler has gone, or the client is closed
            return 0
    return getattr(executor, "_max_workers", None)


class Dispatcher:
    """Works on the islands in this process, and keeps their blocks from epoch to epoch."""

    def __init__(self, engine: Engine, seed: int, threads: int) -> None:
        self._engine, self._seed = engine, seed
        self._threads = threads if engine.threadsafe else 1
        self._pool = ThreadPoolExecutor(threads)  # it starts threads only when given work
        self.blocks: list[Block] = []

    def open(self, islands: Sequence[Island]) -> None:
        """Build what can be built before the clock starts."""
        self._engine.prepare()
        for island in islands:
            self.blocks.append(self._engine.block(self._seed, *island[:2]))
            self.blocks[-1].load(island.current)
            self.blocks[-1].recall(island.block_memory)

    def work(self, tasks: Sequence[Task], stop: threading.Event) -> list[Done]:
        done: dict[int, Done] = {}

        def work_on(k: int) -> None:
            done[k] = tasks[k](self.blocks[k], stop)

        self._share(work_on, range(len(tasks)))
        return [done[k] for k in range(len(tasks))]

    def _share(self, work_on: Callable[[int], None], jobs: Sequence[int]) -> None:
        """Do these jobs on the threads."""
        numbers = itertools.count()

        def take_jobs() -> None:
            while (k := next(numbers)) < len(jobs):
                work_on(jobs[k])

        # This thread works too: waking it for each epoch would cost more than a short epoch does.
        others = [self._pool.submit(take_jobs) for _ in range(min(self._threads, len(jobs)) - 1)]
        take_jobs()
        for other in others:
            if not other.cancel():
                while wait([other], _POLL_SECONDS).not_done:
                    pass
                other.result()

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)


class RemoteDispatcher(Dispatcher):
    """Sends each island to an executor.

    A task depends on its arguments alone. So when workers fail or fall silent, this process does
    their tasks, with a warning, and the result is the same. Workers that come back are used again.
    """

    def __init__(self, engine: Engine, seed: int, executor: Executor) -> None:
        super().__init__(engine, seed, core_count())
        self._executor, self._courier = executor, Courier(executor, engine)
        self._greeting: Future[Any] | None = None
        """While the workers are silent, the call whose answer shows that they are back."""
        self._longest_wait = 0.0
        self._warnings: set[str] = set()

    def open(self, islands: Sequence[Island]) -> None:
        """Refuse workers of another release, and let the others compile."""
        workers = worker_count(self._executor)
        greetings = [self._courier.greet() for _ in range(workers or 1)]
        if workers == 0 or not wait(greetings, _SILENT_SECONDS).done:
            self._go_on_alone("no worker has answered")
        for greeting in greetings:
            if not greeting.cancel() and greeting.done():
                self._check(greeting)
        jobs: list[Task | None] = [None] * min(len(islands), workers or len(islands))
        if len(self._collect(jobs, _COMPILE_SECONDS, threading.Event())) < len(jobs):
            self._engine.prepare()

    def work(self, tasks: Sequence[Task], stop: threading.Event) -> list[Done]:
        began = time.monotonic()
        done = self._collect(tasks, self._patience(tasks[0]), stop)

        def work_here(k: int) -> None:
            done[k] = _aged(tasks[k], time.monotonic() - began)(None, stop)

        if not stop.is_set():
            self._share(work_here, [k for k in range(len(tasks)) if k not in done])
        return [done.get(k, (task.island, {})) for k, task in enumerate(tasks)]

    def close(self) -> None:
        if self._greeting is not None:
            self._greeting.cancel()
        self._courier.close()
        super().close()

    def _check(self, greeting: Future[Any]) -> None:
        if greeting.cancelled():
            return
        if isinstance(error := greeting.exception(), ImportError):
            raise InputError(f"a worker cannot import neurosa ({error}); install it there")
        if error is None:
            self._courier.read(greeting)

    def _patience(self, task: Task) -> float:
        """How long to wait for any one answer."""
        usual = _SLOWER * self._longest_wait
        nominal = _SILENT_SWEEPS * self._engine.seconds_for(task.island.replicas)
        left = task.seconds
        if left is None:
            return max(_SILENT_SECONDS, usual, nominal)
        wanted = max(min(_SILENT_SECONDS, _SILENT_SHARE * left), usual, nominal, _GRACE_SECONDS)
        return min(wanted, max(left, 0) + _GRACE_SECONDS)

    def _collect(
        self, tasks: Sequence[Task | None], patience: float, stop: threading.Event
    ) -> dict[int, Any]:
        """The outcomes of those tasks that the workers finish, by number."""
        if self._greeting is not None and not self._greeting.done():
            return {}
        self._greeting, outcomes = None, {}
        pending = {self._courier.send(task): k for k, task in enumerate(tasks)}
        began = heard = time.monotonic()
        try:
            while pending and not stop.is_set():
                wait(pending, _POLL_SECONDS, FIRST_COMPLETED)
                now = time.monotonic()
                for future in [future for future in pending if future.done()]:
                    k, reply = pending.pop(future), self._read(future, stop)
                    if tasks[k] is not None:
                        self._longest_wait = max(self._longest_wait, now - heard)
                    heard = now
                    if reply is not None and reply.lacks_engine:
                        again = tasks[k] and _aged(tasks[k], now - began)  # type: ignore[arg-type]
                        pending[self._courier.deliver(again, reply.address)] = k
                    elif reply is not None:
                        outcomes[k] = reply.outcome
                if now - heard > patience:
                    self._go_on_alone("the workers have stopped answering")
                    break
        finally:
            for future in pending:
                future.cancel()
        return outcomes

    def _read(self, future: Future[Any], stop: threading.Event) -> Reply | None:
        try:
            if isinstance(future.exception(), KeyboardInterrupt):
                stop.set()  # Ctrl-C at a terminal reaches local workers too
                return None
            return self._courier.read(future)
        except OtherRelease as error:
            self._warn(f"{error}. This process does that worker's tasks")
        except (Exception, SystemExit) as error:  # a fault of the task's own is raised here again
            if not stop.is_set():
                self._warn(f"the executor failed ({error!r}); this process does its tasks", error)
        return None

    def _go_on_alone(self, cause: str) -> None:
        self._warn(f"{cause}; this process does their tasks until one answers")
        self._greeting = self._courier.greet()

    def _warn(self, message: str, error: BaseException | None = None) -> None:
        """Once for each kind of trouble."""
        if (kind := type(error).__name__ if error else message) not in self._warnings:
            self._warnings.add(kind)
            warnings.warn(message, stacklevel=2)


def _aged(task: Task, seconds: float) -> Task:
    """The task with so much less time left."""
    left = task.seconds
    return task if left is None else dataclasses.replace(task, seconds=max(left - seconds, 0.0))


@contextlib.contextmanager
def stop_on_interrupt() -> Iterator[threading.Event]:
    """Turn the first Ctrl-C into a request to stop. A second one raises as usual."""
    stop = threading.Event()
    previous = signal.getsignal(signal.SIGINT)
    in_main = threading.current_thread() is threading.main_thread()

    def request(*_: object) -> None:
        if stop.is_set():
            raise KeyboardInterrupt
        stop.set()

    if handled := in_main and callable(previous):
        signal.signal(signal.SIGINT, request)
    try:
        yield stop
    finally:
        stop.set()  # releases any thread that is still at work after an error
        if handled:
            signal.signal(signal.SIGINT, previous)
