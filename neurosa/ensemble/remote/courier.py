"""Carries tasks to an executor's workers, and a run's kit once to each of them.

A task travels without its kit. The processes of a local pool read the kit from a private
file. Any other worker says when it lacks it, and the task is sent again with it: on Dask to that
worker, and elsewhere to whichever takes it.
"""

import contextlib
import dataclasses
import os
import pkgutil
import secrets
import tempfile
import warnings
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from functools import partial
from typing import Any

from neurosa.ensemble.island import Kit, Task
from neurosa.ensemble.remote import worker
from neurosa.errors import InputError

RELEASE = "neurosa:__version__"
_GATE = f"""(
    find("{worker.__name__}:serve")(*arguments) if find("{RELEASE}") == release
    else find("{RELEASE}")
)"""
"""What a worker evaluates. A function of ours could not be unpickled by every other release, and
this can, so such a worker replies with the name of its own."""


class OtherRelease(InputError):
    """A worker would give other results."""


def check_release(theirs: object, ours: str) -> None:
    if theirs != ours:
        raise OtherRelease(
            f"a worker has neurosa {theirs} and this process has {ours}; "
            "install the same release on both"
        )


class Courier:
    def __init__(self, executor: Executor, kit: Kit) -> None:
        self._executor, self._kit = executor, worker.Sealed(kit)
        self._release, self._run = pkgutil.resolve_name(RELEASE), secrets.token_hex(8)
        self._file: str | None = None
        self._deliveries: dict[str, Future[Any]] = {}
        """The last one to each Dask worker."""
        self._last_delivery: Future[Any] | None = None
        worker.own_kits[self._run] = kit

    def greet(self) -> Future[Any]:
        """A call that any worker answers at once."""
        return self._submit("", None, None)

    def send(self, task: Task | None) -> Future[Any]:
        """None asks a worker to prepare for tasks."""
        if self._file is None and isinstance(self._executor, ProcessPoolExecutor):
            with contextlib.suppress(Exception):  # then the kit is sent, or fails there
                self._file = self._write_kit()
        return self._submit(self._run, task, self._file)

    def deliver(self, task: Task | None, address: str | None) -> Future[Any]:
        """Send a task again, after the worker at this address said that it lacks the kit."""
        if address is None:
            # Workers that take turns would pass every delivery to the same one of them.
            if self._went_astray():
                self._submit(self._run, None, self._kit)
            self._last_delivery = self._submit(self._run, task, self._kit)
            return self._last_delivery
        under_way = address in self._deliveries and not self._deliveries[address].done()
        sent = self._submit(self._run, task, None if under_way else self._kit, address)
        if not under_way:
            self._deliveries[address] = sent
        return sent

    def read(self, future: Future[Any]) -> worker.Reply:
        """The reply to a finished call. It raises what the call did."""
        reply = future.result()
        if not isinstance(reply, worker.Reply):
            check_release(reply, self._release)
        return reply

    def close(self) -> None:
        worker.own_kits.pop(self._run, None)
        if self._file is not None:
            with contextlib.suppress(OSError):
                os.unlink(self._file)

    def _submit(self, run: str, task: Task | None, source: Any, to: Any = None) -> Future[Any]:
        light = task and worker.Sealed(dataclasses.replace(task, kit=None))  # type: ignore[arg-type]
        names = {
            "find": pkgutil.resolve_name,
            "release": self._release,
            "arguments": (run, light, source),
            "call": secrets.token_hex(8),  # or Dask may answer with the reply to an earlier call
        }
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")  # Dask's, of the kit
                return self._executor_for(to).submit(partial(eval, _GATE, {}, names))
        except Exception as error:  # it is broken, or has been shut down
            failed: Future[Any] = Future()
            failed.set_exception(error)
            return failed

    def _went_astray(self) -> bool:
        """Whether the last delivery reached a worker that had the kit already."""
        last = self._last_delivery
        if last is None or not last.done() or last.cancelled() or last.exception():
            return False
        return getattr(last.result(), "had_kit", False)

    def _executor_for(self, address: str | None) -> Executor:
        client = getattr(self._executor, "_client", None)
        if address is None or client is None:
            return self._executor
        placed = {"workers": [address], "allow_other_workers": True}
        return client.get_executor(**getattr(self._executor, "_kwargs", {}) | placed)

    def _write_kit(self) -> str:
        pickled = self._kit.pickled()
        descriptor, path = tempfile.mkstemp(prefix="neurosa-")
        try:
            with open(descriptor, "wb") as file:
                file.write(pickled)
        except OSError:
            os.unlink(path)
            raise
        self._kit = worker.Sealed(self._kit.value)  # frees the bytes
        return path
