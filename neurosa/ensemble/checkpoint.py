"""Saves a search between epochs, and resumes it."""

import json
import os
import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from neurosa.ensemble.island import Island
from neurosa.ensemble.rounds import Round
from neurosa.ensemble.trials import LONG
from neurosa.errors import InputError, KeywordError
from neurosa.kernels.arrays import Spins
from neurosa.parts.checks import real
from neurosa.storage.files import PathLike, check_writable, intact, read_archive, write_archive

_KIND, _VERSION = "checkpoint", 3
STRATEGY = "place"
"""Where the header keeps the strategy. Stored files fix this word."""
_CHANGING = ("current", "best", "energies", "parents", "reached", "spread")
_MEMORIES = ("block_memory", "memory")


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

    @classmethod
    def of(cls, header: dict[str, Any], leader: Spins, islands: Sequence[Island]) -> "Snapshot":
        arrays = {"leader": leader}
        for k, island in enumerate(islands):
            arrays |= {f"{name}_{k}": getattr(island, name) for name in _CHANGING}
            for kind in _MEMORIES:
                arrays |= {f"{kind}_{k}.{name}": x for name, x in getattr(island, kind).items()}
        return cls(header, arrays)

    def islands(self) -> list[Island]:
        islands: list[Island] = []
        memories: dict[str, dict[str, Any]] = defaultdict(dict)
        for name, array in self.arrays.items():
            memories[name.partition(".")[0]][name.partition(".")[2]] = array
        while f"best_{len(islands)}" in self.arrays or not islands:
            k, first = len(islands), sum(islands[-1][:2]) if islands else 0
            saved = {name: self.arrays[f"{name}_{k}"][()] for name in _CHANGING}
            if len({saved[name].shape for name in ("current", "best", "parents")}) > 1:
                raise ValueError("an array has the wrong length")
            saved |= {kind: memories[f"{kind}_{k}"] for kind in _MEMORIES}
            islands.append(Island(first, len(saved["energies"]), **saved))
        if first + islands[-1].replicas != self.header["run"]["replicas"]:
            raise ValueError("some replicas are missing")
        return islands

    @property
    def is_foreign(self) -> bool:
        """Whether its energies are those of a model that no search has today."""
        return bool(self.header.get("is_foreign"))


def _upgrade(header: dict[str, Any], arrays: dict[str, Any]) -> None:
    """Rewrite the header and the arrays of an earlier format as today's."""
    run = header["run"]
    if run.pop("format_1", header["version"] == 1) and run["problem"][0] in ("tsp", "partition"):
        header["is_foreign"] = True  # it had penalties for its constraints, and no sums
        run.pop("annealer", None)
    if header["version"] == 1:
        for name in [name for name in arrays if name.startswith("energies_")]:
            arrays[name.replace("energies", "reached")] = arrays[name]
        if header[STRATEGY] is not None:  # it had one tactic, and counted only that one's cycles
            now = Round(*header[STRATEGY])
            now = now._replace(stages=now.stages + 1, tactic="merging", phase=LONG)
            header[STRATEGY] = {
                "round": now,
                "spent": {},
                "planned": [],
                "outcomes": [],
                "aids": [],
            }


class Keeper:
    """Looks after one run's checkpoint file."""

    def __init__(self, choice: Checkpoint | PathLike) -> None:
        self._choice = choice if isinstance(choice, Checkpoint) else Checkpoint(choice)
        self.path = self._choice.path
        check_writable(self.path)
        exists = os.path.exists(self.path)
        self.found = Snapshot(*read_archive(self.path, _KIND, _VERSION)) if exists else None
        if self.found is not None:
            with intact(self.path, _KIND):
                _upgrade(*self.found)
        self._latest: Snapshot | None = None
        self._written = time.monotonic()

    @property
    def saved_run(self) -> dict[str, Any]:
        """The settings of the saved run, if any, for a call that leaves some to be drawn."""
        return self.found.header.get("run", {}) if self.found else {}

    @property
    def spins(self) -> int:
        """How many each saved replica has: fewer than the problem, if the run had reduced it."""
        return np.size(self.found.arrays.get("leader", ())) if self.found else 0

    @property
    def is_one_by_one(self) -> bool:
        """Whether each saved island has a single replica."""
        return self.found is not None and np.size(self.found.arrays.get("energies_0", ())) == 1

    def claim(self, run: dict[str, Any]) -> None:
        """Refuse a file that belongs to any run but the one described."""
        self._run = json.loads(json.dumps(run))
        saved = self.saved_run if self.found else self._run
        for key in self._run | saved:  # some, such as "hardware", are there only if given
            is_open = key == "annealer" and key not in saved
            if not is_open and saved.get(key) != (value := self._run.get(key)):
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
            write_archive(self.path, _KIND, _VERSION, {"run": self._run, **header}, arrays)
            self._written = time.monotonic()
