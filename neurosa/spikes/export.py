"""The file formats of spike trains. Each is a module with `write(train, path)` and `read(path)`.

`read` returns the header and the arrays that `SpikeTrain` is assembled from.
"""

import importlib
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

from neurosa.errors import InputError
from neurosa.storage.files import PathLike, check_version

FORMATS = {".npz": "npz_file", ".csv": "csv_file", ".nwb": "nwb_file"}
KIND = "spikes"
VERSION = 3
"""A file has the least version that holds it, and a release that would drop a part refuses it.

Version 2 adds probes. Version 3 differs only in NWB, where the table of probed pairs has moved.
"""

Contents = tuple[dict[str, Any], dict[str, Any]]


def format_of(path: PathLike, verb: str) -> ModuleType:
    """The module for this file. Importing it checks that the libraries it needs are there."""
    suffix = Path(path).suffix.lower()
    if suffix not in FORMATS:
        raise InputError(f"cannot {verb} spikes as {path}: use one of {', '.join(FORMATS)}")
    return importlib.import_module(f"{__package__}.{FORMATS[suffix]}")


def stamped(header: Mapping[str, Any], version: int) -> dict[str, Any]:
    return {"format": KIND, "version": version, **header}


def check_stamp(header: Mapping[str, Any], path: PathLike) -> None:
    if header["format"] != KIND:
        raise ValueError(f"it holds {header['format']}")
    check_version(path, header["version"], VERSION)
