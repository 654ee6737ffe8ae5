"""The file formats of spike trains. Each is a module with `write(train, path)` and `read(path)`.

`read` returns the header and the arrays that `SpikeTrain` is assembled from.
"""

import contextlib
import importlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

from neurosa._files import PathLike
from neurosa.errors import FileError, InputError, MissingFileError, NeuroSAError

FORMATS = {".npz": "npz_file", ".csv": "csv_file", ".nwb": "nwb_file"}
KIND, VERSION = "spikes", 1

Contents = tuple[dict[str, Any], dict[str, Any]]


def format_of(path: PathLike, verb: str) -> ModuleType:
    """The module for this file. Importing it checks that the libraries it needs are there."""
    suffix = Path(path).suffix.lower()
    if suffix not in FORMATS:
        raise InputError(f"cannot {verb} spikes as {path}: use one of {', '.join(FORMATS)}")
    return importlib.import_module(f"{__package__}.{FORMATS[suffix]}")


def stamped(header: Mapping[str, Any]) -> dict[str, Any]:
    return {"format": KIND, "version": VERSION, **header}


def check_stamp(header: Mapping[str, Any], path: PathLike) -> None:
    if header["format"] != KIND:
        raise ValueError(f"it holds {header['format']}")
    if header["version"] > VERSION:
        raise InputError(f"{path} has format version {header['version']}; it needs a newer neurosa")


@contextlib.contextmanager
def intact(path: PathLike, kind: str) -> Iterator[None]:
    """Turn whatever goes wrong in reading a file into an error that names it."""
    try:
        yield
    except NeuroSAError:
        raise
    except FileNotFoundError:
        raise MissingFileError(f"there is no file {path}") from None
    except (PermissionError, IsADirectoryError) as error:
        raise FileError(f"cannot read {path}: {error.strerror}") from error
    except (ArithmeticError, AttributeError, LookupError, OSError, TypeError, ValueError) as error:
        raise InputError(f"{path} is not a neurosa {kind} file, or is cut short") from error
