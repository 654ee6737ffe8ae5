"""What runs on an executor's worker: it keeps a run's engine, so that tasks can come without it."""

import dataclasses
import pickle
import sys
import threading
from collections import OrderedDict
from pathlib import Path
from typing import Any, NamedTuple

from neurosa.backends.engine import Engine

_ENGINES_KEPT = 4
"""Runs that can share a worker without their engines being sent again."""

own_engines: dict[str, Engine] = {}
"""Of the runs that this process began. Its threads, and its forks, need no copy."""
_received: OrderedDict[str, Engine] = OrderedDict()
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
    lacks_engine: bool = False
    had_engine: bool = True
    address: str | None = None
    """Of a Dask worker that lacks the engine."""


def serve(run: str, task: Sealed | bytes | None, source: Sealed | bytes | str | None) -> Reply:
    """Do a task of this run, or with none prepare for it. `source` is its engine, or its file."""
    with _receiving:
        engine = own_engines.get(run) or _received.get(run)
        had_engine = engine is not None
        if engine is None and source is not None:
            engine = _received[run] = _unseal(source)
            while len(_received) > _ENGINES_KEPT:
                _received.popitem(last=False)
        if run in _received:
            _received.move_to_end(run)
    if engine is None:
        return Reply(lacks_engine=True, had_engine=False, address=_dask_address())
    if task is None:
        engine.prepare()
        for tactic in engine.tactics.values():
            tactic.prepare(engine)
        return Reply(had_engine=had_engine)
    return Reply(dataclasses.replace(_unseal(task), engine=engine)(), had_engine=had_engine)


def _unseal(sent: Sealed | bytes | str) -> Any:
    if isinstance(sent, Sealed):
        return sent.value
    return pickle.loads(Path(sent).read_bytes() if isinstance(sent, str) else sent)


def _dask_address() -> str | None:
    try:
        return sys.modules["distributed"].get_worker().address
    except (KeyError, ValueError):
        return None
