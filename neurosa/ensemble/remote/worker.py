"""What runs on an executor's worker: it keeps a run's kit, so that tasks can come without it."""

import dataclasses
import pickle
import sys
import threading
from collections import OrderedDict
from pathlib import Path
from typing import Any, NamedTuple

from neurosa.ensemble.island import Kit

_KITS_KEPT = 4
"""Runs that can share a worker without their kits being sent again."""

own_kits: dict[str, Kit] = {}
"""Of the runs that this process began. Its threads, and its forks, need no copy."""
_received: OrderedDict[str, Kit] = OrderedDict()
_receiving = threading.Lock()


class Sealed:
    """A value that crosses to another process as bytes, to be unpickled only when it is wanted."""

    def __init__(self, value: Any) -> None:
        self.value = value
        self._pickled: bytes | None = None

    def pickled(self) -> bytes:
        if self._pickled is None:
            # Dask has imported cloudpickle, which also sends the classes of a user's script.
            self._pickled = sys.modules.get("cloudpickle", pickle).dumps(self.value)
        return self._pickled

    def __reduce__(self) -> tuple[Any, ...]:
        return bytes, (self.pickled(),)


class Reply(NamedTuple):
    outcome: Any = None
    lacks_kit: bool = False
    had_kit: bool = True
    address: str | None = None
    """Of a Dask worker that lacks the kit."""


def serve(run: str, task: Sealed | bytes | None, source: Sealed | bytes | str | None) -> Reply:
    """Do a task of this run, or with none prepare for it. `source` is its kit, or its file."""
    with _receiving:
        kit = own_kits.get(run) or _received.get(run)
        had_kit = kit is not None
        if kit is None and source is not None:
            kit = _received[run] = _unseal(source)
            while len(_received) > _KITS_KEPT:
                _received.popitem(last=False)
        if run in _received:
            _received.move_to_end(run)
    if kit is None:
        return Reply(lacks_kit=True, had_kit=False, address=_dask_address())
    if task is None:
        kit.prepare()
        return Reply(had_kit=had_kit)
    return Reply(dataclasses.replace(_unseal(task), kit=kit)(), had_kit=had_kit)


def _unseal(sent: Sealed | bytes | str) -> Any:
    if isinstance(sent, Sealed):
        return sent.value
    return pickle.loads(Path(sent).read_bytes() if isinstance(sent, str) else sent)


def _dask_address() -> str | None:
    try:
        return sys.modules["distributed"].get_worker().address
    except (KeyError, ValueError):
        return None
