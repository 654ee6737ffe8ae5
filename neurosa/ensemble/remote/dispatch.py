"""Gives an epoch's work to an executor, and does it here if the workers fail."""

import dataclasses
import threading
import time
import warnings
from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from typing import Any

from neurosa.ensemble.dispatch import POLL_SECONDS, Dispatcher, Done, core_count, worker_count
from neurosa.ensemble.island import Island, Kit, Task
from neurosa.ensemble.remote.courier import Courier, OtherRelease
from neurosa.ensemble.remote.worker import Reply
from neurosa.errors import InputError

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


class RemoteDispatcher(Dispatcher):
    """Sends each island to an executor.

    A task depends on its arguments alone. So when workers fail or fall silent, this process does
    their tasks, with a warning, and the result is the same. Workers that come back are used again.
    """

    def __init__(self, kit: Kit, seed: int, executor: Executor) -> None:
        super().__init__(kit, seed, core_count())
        self._executor, self._courier = executor, Courier(executor, kit)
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
            self._kit.prepare()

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
                wait(pending, POLL_SECONDS, FIRST_COMPLETED)
                now = time.monotonic()
                for future in [future for future in pending if future.done()]:
                    k, reply = pending.pop(future), self._read(future, stop)
                    if tasks[k] is not None:
                        self._longest_wait = max(self._longest_wait, now - heard)
                    heard = now
                    if reply is not None and reply.lacks_kit:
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
