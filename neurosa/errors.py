"""The errors a user can cause. Each is a NeuroSAError and also the builtin that fits."""

import difflib
import importlib
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType

__all__ = [
    "FileError",
    "InputError",
    "KeywordError",
    "LimitError",
    "MissingDependencyError",
    "MissingFileError",
    "NeuroSAError",
]

_PACKAGES = {"dwave": "dwave-samplers", "pysat": "python-sat"}
"""What pip calls the optional modules that it knows by another name."""


class NeuroSAError(Exception):
    """Base of every error that neurosa raises on purpose."""


class InputError(NeuroSAError, ValueError):
    """A value, a name or the content of a file is wrong."""


class LimitError(InputError):
    """A size is beyond a stated limit."""


class KeywordError(NeuroSAError, TypeError):
    """A keyword is unknown or does not apply, or an argument has the wrong type."""


class FileError(NeuroSAError, OSError):
    """A file cannot be read or written."""


class MissingFileError(FileError, FileNotFoundError):
    """A file does not exist."""


class MissingDependencyError(NeuroSAError, ImportError):
    """A feature needs an extra that is not installed."""


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    """Name the offender, and suggest the nearest valid name or list them all."""
    names = list(known)
    near = difflib.get_close_matches(str(name).lower(), names, n=1)
    advice = f'did you mean "{near[0]}"?' if near else f"choose from {', '.join(names) or 'none'}"
    return f'no {kind} "{name}"; {advice}'


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        top = module.partition(".")[0]
        is_absent = isinstance(error, ModuleNotFoundError) and f"{module}.".startswith(
            f"{error.name}."
        )
        state = "is not installed" if is_absent else f"cannot be imported ({error})"
        advice = f"run: pip install {'' if is_absent else '--upgrade '}{_PACKAGES.get(top, top)}"
        source = Path(__file__).parents[1]
        if (source / "pyproject.toml").is_file():
            advice += f', or for the whole extra, in {source}: pip install -e ".[{extra}]"'
        raise MissingDependencyError(
            f"{module} {state}. It is in neurosa's extra [{extra}]; {advice}"
        ) from error
