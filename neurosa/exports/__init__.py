"""`export`, which writes a problem's network for another simulator."""

import importlib
import inspect
import os
from pathlib import Path
from types import ModuleType
from typing import Any

from neurosa.errors import InputError, KeywordError, unknown
from neurosa.exports.subject import subject_of
from neurosa.parts.memory import explaining_memory
from neurosa.problems import Problem
from neurosa.storage.files import PathLike, atomic, check_writable

SCRIPTS = ("brian2", "nest")
TARGETS = (*SCRIPTS, "nir")
"""Each is a module of this package. One of `SCRIPTS` has `script`, and any other has `write`."""
BY_SUFFIX = {".py": "brian2", ".nir": "nir"}
_COMPRESSED = (".gz", ".bz2", ".xz", ".zip")


@explaining_memory()
def export(
    problem: Any,
    path: PathLike,
    *,
    to: str | None = None,
    arbiter: Any = None,
    annealer: Any = None,
    hardware: Any = None,
    sweeps: int | None = None,
    seed: int | None = None,
    **unexpected: Any,
) -> None:
    """Write one plain network for a quadratic problem, in a form that runs without neurosa.

    Whatever the target cannot hold is refused by name, and then no file is written.

    Args:
        problem: a `Problem`, or whatever `load` takes.
        path: the file to write.
        to: "brian2" or "nest" for a script that draws its own noise, or "nir" for a graph with its
            input. By default a path that ends in .py is for Brian2, and one in .nir for NIR.
        arbiter, annealer: as for `solve`.
        hardware: a `Hardware`, whose rounding and mismatch the network then has.
        sweeps: the length of the run. By default it follows from the problem's size.
        seed: makes a script repeat its run, and chooses the run whose spikes a NIR graph fires.
    """
    from neurosa._solve import as_problem  # `convert` to a file format needs no solver

    for name in unexpected:
        known = list(inspect.signature(export).parameters)[2:-1]
        raise KeywordError(f"export has {unknown('keyword', name, known)}")
    if not isinstance(path, str | os.PathLike):
        raise KeywordError(f"path must be the name of a file, not {path!r}")
    target = _target(Path(path), to)
    check_writable(path)
    problem = as_problem(problem)
    network = arbiter, annealer, hardware, sweeps, seed
    with atomic(path) as scratch:
        if target in SCRIPTS:
            scratch.write_text(script(problem, target, *network), encoding="utf-8")
        else:
            _writer(target).write(subject_of(problem, target, *network), scratch)


def script(problem: Problem, target: str, *network: Any, **named: Any) -> str:
    """The text of a script. The other arguments are those of `subject_of`."""
    return _writer(target).script(subject_of(problem, target, *network, **named))


def _writer(target: str) -> ModuleType:
    return importlib.import_module(f"{__name__}.{target}")


def _target(path: Path, to: Any) -> str:
    suffix = path.suffix.lower()
    if to is None and suffix not in BY_SUFFIX:
        raise InputError(f"the name {path} implies no target; give to= one of {', '.join(TARGETS)}")
    target = BY_SUFFIX[suffix] if to is None else str(to).lower()
    if target not in TARGETS:
        raise InputError(unknown("target", to, TARGETS))
    if suffix in _COMPRESSED:
        raise InputError(f"{target} cannot open a compressed file; name it {path.stem}")
    if target in SCRIPTS and path.name in (f"{target}.py", "numpy.py"):
        raise InputError(
            f"a script named {path.name} would import itself in place of {path.stem}; "
            "give it another name"
        )
    return target
