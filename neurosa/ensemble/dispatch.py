"""Who does an epoch's work: this thread, or a pool of threads."""

import contextlib
import itertools
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor, wait

from neurosa.backends.engine import Block
from neurosa.ensemble.island import Island, Kit, Task

POLL_SECONDS = 0.1
"""How often a wait looks for Ctrl-C."""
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

    def __init__(self, kit: Kit, seed: int, threads: int) -> None:
        self._kit, self._engine, self._seed = kit, kit.engine, seed
        self._threads = threads if kit.engine.threadsafe else 1
        self._pool = ThreadPoolExecutor(threads)  # it starts threads only when given work
        self.blocks: list[Block] = []

    def open(self, islands: Sequence[Island]) -> None:
        """Build what can be built before the clock starts."""
        self._kit.prepare()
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
                while wait([other], POLL_SECONDS).not_done:
                    pass
                other.result()

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)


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
