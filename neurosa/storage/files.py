"""Writing files atomically, and the versioned .npz container of runs, spikes and checkpoints."""

import contextlib
import json
import os
import secrets
import time
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from neurosa.errors import FileError, InputError, MissingFileError, NeuroSAError

PathLike = str | os.PathLike[str]
_HEADER = "neurosa"
_RETRY_SECONDS = (0.01, 0.03, 0.1, 0.3, 1.0)
"""Windows will not replace a file while a reader or a virus scanner has it open."""
_SIGNS_OF_DAMAGE = (
    ArithmeticError,
    AttributeError,
    EOFError,
    LookupError,
    OSError,
    RuntimeError,
    TypeError,
    ValueError,
    zipfile.BadZipFile,
    zlib.error,
)


@contextlib.contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which replaces `path` only on success."""
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise FileError(f"cannot write {path}: there is no folder {target.parent}")
    scratch = target.with_name(f".{target.stem}.{secrets.token_hex(4)}{target.suffix}")
    try:
        with writing(path):
            yield scratch
            with open(scratch, "rb+") as file:
                os.fsync(file.fileno())
            _replace(scratch, target)
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()


@contextlib.contextmanager
def writing(path: PathLike) -> Iterator[None]:
    """Turn a failure of the disk into an error that names the file."""
    try:
        yield
    except NeuroSAError:
        raise
    except OSError as error:
        raise FileError(f"cannot write {path}: {error.strerror or error}") from error


def _replace(scratch: Path, target: Path) -> None:
    for pause in _RETRY_SECONDS:
        try:
            return os.replace(scratch, target)
        except PermissionError:
            time.sleep(pause)
    os.replace(scratch, target)


def check_writable(path: PathLike) -> None:
    """Fail before a long run, not after it, if its output has nowhere to go."""
    target = Path(path)
    if target.is_dir():
        raise FileError(f"cannot write {path}: it is a folder")
    if not target.parent.is_dir():
        raise FileError(f"cannot write {path}: there is no folder {target.parent}")
    if not os.access(target.parent, os.W_OK):
        raise FileError(f"cannot write {path}: the folder is read-only")


def make_folder(folder: PathLike, *names: str) -> None:
    """Make the folder if need be, and check that files of these names can be written in it."""
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FileError(f"cannot make the folder {folder}: {error.strerror}") from error
    for name in names:
        check_writable(Path(folder) / name)


def write_archive(
    path: PathLike, kind: str, version: int, header: Mapping[str, Any], arrays: Mapping[str, Any]
) -> None:
    """Write numeric arrays and a JSON header that says what the file is."""
    text = json.dumps({"format": kind, "version": version, **header})
    entries = {_HEADER: np.frombuffer(text.encode(), np.uint8), **arrays}
    with atomic(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        for name, array in entries.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)


def read_archive(path: PathLike, kind: str, version: int) -> tuple[dict[str, Any], dict[str, Any]]:
    """The header and arrays of a file of this kind, of this version or an earlier one."""
    with intact(path, kind), open_archive(path, kind, version) as (header, archive):
        return header, {name: archive[name] for name in archive.files if name != _HEADER}


@contextlib.contextmanager
def open_archive(path: PathLike, kind: str, version: int) -> Iterator[tuple[dict[str, Any], Any]]:
    """The header, and the archive with its arrays unread."""
    with open(path, "rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
        header = json.loads(archive[_HEADER].tobytes())
        if header["format"] != kind:
            raise InputError(f"{path} is a neurosa {header['format']} file, not a {kind} file")
        check_version(path, int(header["version"]), version)
        yield header, archive


def grouped(arrays: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """The members named GROUP.NAME, by group and then by name. Any other group is empty."""
    groups: dict[str, dict[str, Any]] = defaultdict(dict)
    for member, array in arrays.items():
        group, dot, name = member.partition(".")
        if dot:
            groups[group][name] = array
    return groups


def check_version(path: PathLike, found: int, newest: int) -> None:
    if found > newest:
        raise InputError(f"{path} has format version {found}; it needs a newer neurosa")


@contextlib.contextmanager
def intact(path: PathLike, kind: str) -> Iterator[None]:
    """Turn whatever goes wrong in reading one of our files into an error that names it."""
    try:
        yield
    except NeuroSAError:
        raise
    except FileNotFoundError:
        raise MissingFileError(f"there is no file {path}") from None
    except (PermissionError, IsADirectoryError) as error:
        raise FileError(f"cannot read {path}: {error.strerror}") from error
    except _SIGNS_OF_DAMAGE as error:
        raise InputError(f"{path} is not a neurosa {kind} file, or is cut short") from error
