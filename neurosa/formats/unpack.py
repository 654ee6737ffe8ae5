"""From a path or standard input to plain bytes: compression and archives, within a size limit."""

import bz2
import contextlib
import gzip
import io
import lzma
import os
import re
import sys
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import PurePosixPath
from typing import Any

from neurosa.errors import FileError, InputError, LimitError, MissingFileError
from neurosa.formats.content import Reading, Source

STANDARD_INPUT = "-"
MAX_BYTES = 4 << 30
"""The most that a file may hold, once unpacked: about 200 million edges."""
MAX_RATIO = 200
"""Edge lists compress about 3 to 20 times, and runs of one byte 1,000 times or more."""
ANY_RATIO_BYTES = 256 << 20
"""Up to this size any ratio passes, since a matrix that is mostly zeros compresses well."""
_KEPT_BYTES = 64 << 20
"""A stream that grows beyond this is measured to its end before any more of it is kept."""
_CHUNK = 1 << 20
_MOST_LAYERS = 3

_CODECS: dict[str, tuple[bytes, Callable[..., Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9]", bz2.open),
    "xz": (rb"\xfd7zXZ", lzma.open),
}
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_DAMAGE = (
    EOFError,
    OSError,
    OverflowError,
    RuntimeError,
    ValueError,
    lzma.LZMAError,
    tarfile.TarError,
    zipfile.BadZipFile,
    zlib.error,
)


def open_source(path: str, reading: Reading) -> Source:
    """Read a file and undo its layers. A .npz file stays whole, for its own reader."""
    source = Source("standard input" if path == STANDARD_INPUT else path, b"", reading)
    source.data = _read(path, source)
    for _ in range(_MOST_LAYERS):
        if not (_decompress(source) or _unzip(source) or _untar(source)):
            break
    return source


def is_zip(data: bytes) -> bool:
    return data.startswith(_ZIP)


@contextlib.contextmanager
def refusing_damage(source: Source, noun: str) -> Iterator[None]:
    """Turn whatever a library raises on broken bytes into one plain error."""
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as error:
        raise source.error(None, f"the {noun} is cut short or damaged ({error})") from error


def check_unpacked(source: Source, size: int, used: int | None = None) -> None:
    """Refuse to unpack `source.data`, or the `used` bytes of it, to a size beyond the limits."""
    limit = min(MAX_BYTES, max(ANY_RATIO_BYTES, MAX_RATIO * (used or len(source.data))))
    if size > limit:
        raise LimitError(
            f"{source.name} unpacks to more than {limit >> 20:,} MiB; the limit is {MAX_RATIO} "
            f"times the packed size, and {MAX_BYTES >> 20:,} MiB in all"
        )


def _read(path: str, source: Source) -> bytes:
    too_large = LimitError(f"{source.name} is larger than the limit of {MAX_BYTES >> 20:,} MiB")
    try:
        with contextlib.ExitStack() as stack:
            if path != STANDARD_INPUT:
                file: Any = stack.enter_context(open(path, "rb"))
                if os.fstat(file.fileno()).st_size > MAX_BYTES:
                    raise too_large
            elif sys.stdin is None:
                raise FileError("it is closed")
            else:
                file = getattr(sys.stdin, "buffer", sys.stdin)
            kept = io.BytesIO()
            while chunk := file.read(_CHUNK):
                kept.write(chunk.encode() if isinstance(chunk, str) else chunk)
                if kept.tell() > MAX_BYTES:
                    raise too_large
            return kept.getvalue()
    except FileNotFoundError:
        raise MissingFileError(
            f'there is no file "{path}", and it is not the name of a benchmark '
            "such as G15 or mis-1000-0.05-0"
        ) from None
    except OSError as error:
        raise FileError(f"cannot read {source.name}: {error.strerror or error}") from error


def _decompress(source: Source) -> bool:
    for codec, (magic, opener) in _CODECS.items():
        if not re.match(magic, source.data):
            continue
        packed = io.BytesIO(source.data)
        with refusing_damage(source, f"{codec} data"), opener(packed) as stream:
            data = stream.read(_KEPT_BYTES)
            size = len(data)
            while chunk := stream.read(_CHUNK):
                size += len(chunk)
                check_unpacked(source, size, packed.tell())
            if size > len(data):
                stream.seek(0)
                data = stream.read(size)
        source.data = data
        source.layers.append(codec)
        return True
    return False


def _unzip(source: Source) -> bool:
    if not is_zip(source.data):
        return False
    with refusing_damage(source, "zip archive"), zipfile.ZipFile(io.BytesIO(source.data)) as packed:
        names = [name for name in packed.namelist() if _is_content(name)]
        if {"[Content_Types].xml", "mimetype"} & set(names):
            raise source.error(None, "it is a workbook or a document; save the table as CSV")
        if names and all(name.endswith(".npy") for name in names):
            return False
        name = names[source.choose(names, "files")]
        size = packed.getinfo(name).file_size
        check_unpacked(source, size)
        with packed.open(name) as member:
            _enter(source, "zip", name, member.read(size + 1))
    return True


def _untar(source: Source) -> bool:
    if source.data[257:263] not in (b"ustar\x00", b"ustar "):
        return False
    with (
        refusing_damage(source, "tar archive"),
        tarfile.open(fileobj=io.BytesIO(source.data), mode="r:") as packed,
    ):
        if not source.data.endswith(bytes(2 * tarfile.BLOCKSIZE)):
            raise EOFError("it has no end marker")
        members = [member for member in packed if member.isfile() and _is_content(member.name)]
        member = members[source.choose([member.name for member in members], "files")]
        check_unpacked(source, member.size)
        file: Any = packed.extractfile(member)
        _enter(source, "tar", member.name, file.read())
    return True


def _is_content(name: str) -> bool:
    """Not a folder, nor one of the hidden files that macOS adds to an archive."""
    return not name.endswith("/") and not PurePosixPath(name).name.startswith(".")


def _enter(source: Source, archive: str, member: str, data: bytes) -> None:
    source.name, source.data = f"{source.name}/{member}", data
    source.layers.append(archive)
