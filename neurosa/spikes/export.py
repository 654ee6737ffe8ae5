"""The file formats of spike trains.

Each is a module with `write(trains, path, as_trials)` and `read(reading)`. One that can be written
as a run goes also has a `Stream`.
"""

import importlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

from neurosa.errors import InputError
from neurosa.spikes.columns import SpikeColumns
from neurosa.storage.files import PathLike
from neurosa.storage.labels import pack_labels

FORMATS = {".npz": "npz_file", ".csv": "csv_file", ".nwb": "nwb_file"}
KIND = "spikes"
VERSION = 4
"""A file has the least version that holds it, and a release that would drop a part refuses it.

Version 2 adds probes. Version 3 differs only in NWB, where the table of probed pairs has moved from
`acquisition` to `analysis`. Version 4 adds partial trains and trials.
"""


def format_of(path: PathLike, verb: str) -> ModuleType:
    """The module for this file. Importing it checks that the libraries it needs are there."""
    suffix = Path(path).suffix.lower()
    if suffix not in FORMATS:
        raise InputError(f"cannot {verb} spikes as {path}: use one of {', '.join(FORMATS)}")
    return importlib.import_module(f"{__package__}.{FORMATS[suffix]}")


def is_plain(trains: Sequence[SpikeColumns], as_trials: bool) -> bool:
    """Whether this is one train of all pairs and steps, which a version before 4 can hold."""
    return not as_trials and trains[0]._pairs is None and trains[0]._window is None


def header_of(
    trains: Sequence[SpikeColumns], as_trials: bool, version: int, more: Sequence[Mapping[str, Any]]
) -> dict[str, Any]:
    """`version` is that of a plain train, and `more` adds to the facts of each train.

    The facts of one train stand in the header itself, and those of trials in its list "trials".
    """
    first = trains[0]
    facts = [
        {**train._facts(), **own}
        | ({} if train.settings == first.settings else {"settings": train.settings})
        for train, own in zip(trains, more, strict=True)
    ]
    return {
        "format": KIND,
        "version": version if is_plain(trains, as_trials) else VERSION,
        **({"trials": facts} if as_trials else facts[0]),
        "settings": first.settings,
        "labels": pack_labels(first.labels),
    }


def listed_ends(train: SpikeColumns) -> dict[str, Any]:
    return {name: spins.tolist() for name, spins in train._ends().items()}
