"""Saves a search between epochs, and resumes it."""

import json
import os
import time
from dataclasses import dataclass
from typing import Any, NamedTuple

from neurosa.errors import InputError, KeywordError
from neurosa.parts.checks import real
from neurosa.storage.files import PathLike, check_writable, read_archive, write_archive

_KIND = "checkpoint"
FORMAT = 3
"""A run is resumed by the search of the format in which it began: see `Choices.format`."""


@dataclass(frozen=True)
class Checkpoint:
    """A file that a run saves itself to, at most once in `every` seconds, and resumes from."""

    path: PathLike
    every: float = 3.0

    def __post_init__(self) -> None:
        if not isinstance(self.path, str | os.PathLike):
            raise KeywordError(f"checkpoint must be a path, not {self.path!r}")
        real("every", self.every, 0)


class Snapshot(NamedTuple):
    header: dict[str, Any]
    arrays: dict[str, Any]


class Keeper:
    """Looks after one run's checkpoint file."""

    def __init__(self, choice: Checkpoint | PathLike) -> None:
        self._choice = choice if isinstance(choice, Checkpoint) else Checkpoint(choice)
        self.path = self._choice.path
        check_writable(self.path)
        exists = os.path.exists(self.path)
        self.found = Snapshot(*read_archive(self.path, _KIND, FORMAT)) if exists else None
        if self.found is not None:  # a resumed run keeps to the format in which it began
            run, version = self.saved_run, self.found.header["version"]
            run.setdefault("format", 1 if run.pop("format_1", False) else version)
        self._latest: Snapshot | None = None
        self._written = time.monotonic()

    @property
    def saved_run(self) -> dict[str, Any]:
        """The settings of the saved run, if any, for a call that leaves some to be drawn."""
        return self.found.header.get("run", {}) if self.found else {}

    def claim(self, run: dict[str, Any]) -> None:
        """Refuse a file that belongs to any run but the one described."""
        self._run = json.loads(json.dumps(run))
        saved = self.saved_run if self.found else self._run
        for key in self._run | saved:  # some, such as "hardware", are there only if given
            if saved.get(key) != (value := self._run.get(key)):
                other = f"a run with {key}={saved.get(key)!r}, not {value!r}"
                other = {"problem": "another problem", "initial": "another start"}.get(key, other)
                raise InputError(
                    f"{self.path} is the checkpoint of {other}; delete it or name another file"
                )

    def offer(self, snapshot: Snapshot) -> None:
        self._latest = snapshot
        if time.monotonic() - self._written >= self._choice.every:
            self.flush()

    def flush(self) -> None:
        """Write the last snapshot offered, if it is not written yet."""
        if self._latest is not None:
            (header, arrays), self._latest = self._latest, None
            write_archive(self.path, _KIND, FORMAT, {"run": self._run, **header}, arrays)
            self._written = time.monotonic()
