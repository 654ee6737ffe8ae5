"""Compiles a project into a library, and keeps that on disk under a digest of its sources."""

import contextlib
import ctypes
import hashlib
import os
import platform
import shlex
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path

from neurosa.errors import InputError, MissingDependencyError
from neurosa.storage.files import atomic

MAIN = "main.cpp"
"""The one file that is compiled. It includes the others, so that headers are read only once."""
_COMPILERS = ("c++", "g++", "clang++")
_FLAGS = ("-std=c++17", "-O3", "-ffp-contract=off", "-w", "-fPIC", "-fvisibility=hidden", "-shared")
"""Brian2's own flags let the compiler reorder and fuse arithmetic, which would change spikes."""
_DIGITS = 24
_QUOTED_LINES = 5
_ADVICE = (
    "install g++ or clang++ (Debian and Ubuntu: apt install g++; Fedora: dnf install gcc-c++; "
    "macOS: xcode-select --install; Windows: MinGW-w64), or name one in the variable CXX. "
    'The device "runtime" needs none'
)
_LOADED: dict[str, ctypes.CDLL] = {}


def compiler() -> list[str]:
    """The command that CXX names, or else a usual one."""
    try:
        named = shlex.split(os.environ.get("CXX", ""), posix=os.name == "posix")
    except ValueError as error:
        raise InputError(f"the variable CXX is not a command: {str(error).lower()}") from None
    for name, *arguments in [named] if named else [[name] for name in _COMPILERS]:
        if path := shutil.which(name):
            return [os.path.abspath(path), *arguments]
    missing = f"CXX names {named[0]}, which was not found" if named else "none was found"
    raise MissingDependencyError(
        f'Brian2\'s device "cpp_standalone" needs a C++ compiler, and {missing}; {_ADVICE}'
    )


def library(sources: Mapping[str, str]) -> ctypes.CDLL:
    """The program of these files, by their names. It is built unless a sound copy is at hand."""
    command = [*compiler(), *_FLAGS]
    host = platform.system(), platform.machine(), os.stat(command[0]).st_mtime_ns
    digest = _digest(repr((sorted(sources.items()), command, host)).encode())
    if digest not in _LOADED:
        _LOADED[digest] = _stored(digest) or _built(sources, command, digest)
    return _LOADED[digest]


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:_DIGITS]


def _folder() -> Path:
    base = Path(os.environ.get("XDG_CACHE_HOME", ""))
    return (base if base.is_absolute() else Path.home() / ".cache") / "neurosa" / "brian2"


def _name(digest: str, program: bytes) -> str:
    """It holds a checksum, because to load a damaged library could end the process."""
    return f"{digest}-{_digest(program)}.so"


def _stored(digest: str) -> ctypes.CDLL | None:
    with contextlib.suppress(OSError, RuntimeError):  # the latter if there is no home folder
        for path in _folder().glob(f"{digest}-*.so"):
            if path.name == _name(digest, path.read_bytes()):
                return ctypes.CDLL(str(path))
    return None


def _built(sources: Mapping[str, str], command: list[str], digest: str) -> ctypes.CDLL:
    """Each build has a folder of its own, so builds that race or are killed harm no other."""
    with tempfile.TemporaryDirectory(prefix="neurosa-", ignore_cleanup_errors=True) as scratch:
        for name, text in sources.items():
            Path(scratch, name).parent.mkdir(exist_ok=True)
            Path(scratch, name).write_text(text, encoding="utf-8")
        output = Path(scratch, f"{digest}.so")
        _compile([*command, "-I.", MAIN, "-o", output.name], output)
        program = output.read_bytes()
        with contextlib.suppress(OSError, RuntimeError):  # the next process then builds again
            _folder().mkdir(parents=True, exist_ok=True)
            with atomic(_folder() / _name(digest, program)) as copy:
                copy.write_bytes(program)
        return _stored(digest) or ctypes.CDLL(str(output))


def _compile(command: list[str], output: Path) -> None:
    done = subprocess.run(
        command, cwd=output.parent, capture_output=True, text=True, errors="replace"
    )
    if done.returncode == -signal.SIGINT:
        raise KeyboardInterrupt
    if done.returncode or not output.exists():
        lines = done.stderr.splitlines()
        errors = [line for line in lines if "error" in line] or lines
        raise MissingDependencyError(
            f"{command[0]} could not compile the Brian2 network (status {done.returncode}). "
            f"Unless the fault is in code that you attached, {_ADVICE}.\n"
            + "\n".join(errors[:_QUOTED_LINES])
        )
