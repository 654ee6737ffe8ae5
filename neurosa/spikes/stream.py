"""Writes a file of any number of spikes in bounded memory, as they come."""

import contextlib
import os
import tempfile
import threading
from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from typing import Any, ClassVar

import numpy as np

from neurosa.spikes.columns import SPIKE_TYPES, STEP_RATE, SpikeColumns
from neurosa.spikes.thinning import Sample
from neurosa.storage.files import PathLike, check_writable, writing


class BaseStream(ABC):
    """Takes the spikes of all trials, on any threads, and gives the file its name when it is whole.

    A file orders its spikes otherwise than they come. So they first go, a batch at a time, to a
    spool in the same folder. The spool has no name, and a killed run leaves nothing of it.
    """

    batch: ClassVar[int]
    """So many spikes are held in memory."""

    def __init__(
        self, path: PathLike, labels: Sequence[Hashable], trials: int, as_trials: bool
    ) -> None:
        check_writable(path)
        self.path, self.labels, self.as_trials = os.path.abspath(path), labels, as_trials
        self.counts = [0] * trials
        """The spikes of each trial so far."""
        self._lock, self._waiting = threading.Lock(), _empty_batch()
        with writing(path):
            folder = os.path.dirname(os.path.realpath(path))
            self._spool = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115

    @classmethod
    def save(cls, trains: Sequence[SpikeColumns], path: PathLike, as_trials: bool) -> None:
        """Write trains that are in memory."""
        with contextlib.closing(cls(path, trains[0].labels, len(trains), as_trials)) as stream:
            for trial, train in enumerate(trains):
                for first in range(0, len(train), cls.batch):
                    rows = slice(first, first + cls.batch)
                    stream.add(trial, *(getattr(train, name)[rows] for name in SPIKE_TYPES))
            stream.finish(trains)

    def add(self, trial: int, step: Any, pair: Any, polarity: Any, time: Any) -> None:
        time = step / STEP_RATE if time is None else time
        with self._lock:
            self.counts[trial] += len(step)
            self._waiting.add(np.full(len(step), trial, np.int32), step, pair, polarity, time)
            if self._waiting.seen >= self.batch:
                self._flush()

    def finish(self, trains: Sequence[SpikeColumns]) -> None:
        """Write the file. The trains give all but the spikes."""
        self._flush()
        with writing(self.path):
            self._write(trains)

    def close(self) -> None:
        with contextlib.suppress(OSError):  # on a full disk, closing fails as the writing did
            self._spool.close()

    def _flush(self) -> None:
        waiting, self._waiting = self._waiting, _empty_batch()
        if waiting.seen:
            with writing(self.path):
                self._take(*waiting.columns())

    def _put(self, data: Any) -> int:
        """Add bytes to the spool, and say where they begin."""
        offset = self._spool.seek(0, os.SEEK_END)
        self._spool.write(data)
        return offset

    def _get(self, offset: int, size: int) -> bytes:
        self._spool.seek(offset)
        return self._spool.read(size)

    @abstractmethod
    def _take(self, trial: Any, step: Any, pair: Any, polarity: Any, time: Any) -> None:
        """Put a batch in the spool. Its trials are mixed, and each one's spikes are in order."""

    @abstractmethod
    def _write(self, trains: Sequence[SpikeColumns]) -> None: ...


def _empty_batch() -> Sample:
    return Sample([np.int32, *SPIKE_TYPES.values()], np.iinfo(np.int64).max)
