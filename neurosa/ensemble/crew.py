"""Who does an epoch's work: this thread, a pool of threads, or the user's executor."""

import contextlib
import itertools
import os
import signal
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor, wait

from neurosa.backends.engine import Block, Engine
from neurosa.ensemble.island import Island, Task

_POLL_SECONDS = 0.1
"""How often a wait looks for Ctrl-C."""

Visited = tuple[Island, dict[str, float]]


def core_count() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def worker_count(executor: Executor | None) -> int | None:
    """How many tasks a pool of the standard library's, or Dask's executor, runs at once."""
    if (client := getattr(executor, "_client", None)) is not None:
        return sum(client.nthreads().values())
    return getattr(executor, "_max_workers", None)


class Crew:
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

    def work(self, tasks: Sequence[Task], stop: threading.Event) -> list[Visited]:
        numbers = itertools.count()
        visited: dict[int, Visited] = {}

        def take_jobs() -> None:
            while (k := next(numbers)) < len(tasks):
                visited[k] = tasks[k](self.blocks[k], stop)

        # This thread works too: waking it for each epoch would cost more than a short epoch does.
        others = [self._pool.submit(take_jobs) for _ in range(min(self._threads, len(tasks)) - 1)]
        take_jobs()
        for other in others:
            if not other.cancel():
                while wait([other], _POLL_SECONDS).not_done:
                    pass
                other.result()
        return [visited[k] for k in range(len(tasks))]

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)


class RemoteCrew(Crew):
    """Sends each island to an executor. A task depends on its arguments alone, so it can rerun."""

    def __init__(self, engine: Engine, seed: int, executor: Executor) -> None:
        super().__init__(engine, seed, threads=1)
        self._executor = executor

    def open(self, islands: Sequence[Island]) -> None:
        for future in [self._executor.submit(self._engine.prepare) for _ in islands]:
            future.result()

    def work(self, tasks: Sequence[Task], stop: threading.Event) -> list[Visited]:
        futures = [self._executor.submit(task) for task in tasks]
        while wait(futures, _POLL_SECONDS).not_done and not stop.is_set():
            pass
        # Ctrl-C at a terminal reaches local workers too, so what they return then is not read.
        if stop.is_set() or any(isinstance(f.exception(), KeyboardInterrupt) for f in futures):
            stop.set()
            for future in futures:
                future.cancel()
            return [(task.island, {}) for task in tasks]
        return [future.result() for future in futures]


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
