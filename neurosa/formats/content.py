"""What readers are given, a `Source`, and what they return, a `Content`."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any

from neurosa.display.wording import counted, quoted
from neurosa.display.wording import listed as listed
from neurosa.errors import InputError, KeywordError, unknown
from neurosa.kernels.arrays import Counts, Floats
from neurosa.parts.checks import positive, whole
from neurosa.problems.base import Labels
from neurosa.problems.inputs.entries import Entries

REPEAT_RULES = ("sum", "first", "last", "min", "max")
_WRAPPERS = (".gz", ".bz2", ".xz", ".zip", ".txt")


@dataclass(frozen=True)
class Reading:
    """The keywords of `load`, which documents them. None leaves the choice to the file."""

    problem: str | None = None
    format: str | None = None
    maximize: bool | None = None
    penalty: float | None = None
    instance: int | str | None = None
    base: int | None = None
    repeats: str | None = None
    header: bool | None = None
    weights: int | str | os.PathLike[str] | None = None
    decimal: str | None = None
    encoding: str | None = None
    colours: int | None = None

    def __post_init__(self) -> None:
        for name in ("problem", "format", "repeats", "decimal", "encoding"):
            if not isinstance(value := getattr(self, name), str | None):
                raise KeywordError(f"{name} must be a name, not {value!r}")
            object.__setattr__(self, name, value and value.lower())
        for name in ("maximize", "header"):
            if getattr(self, name) not in (None, True, False):
                raise KeywordError(f"{name} must be True or False, not {getattr(self, name)!r}")
        if self.penalty is not None:
            positive("penalty", self.penalty)
        if self.colours is not None:
            if self.problem not in (None, "colouring"):
                raise KeywordError(f"colours applies to colouring, not to {self.problem}")
            object.__setattr__(self, "colours", whole("colours", self.colours, 1))
            object.__setattr__(self, "problem", "colouring")
        if self.base is not None:
            object.__setattr__(self, "base", whole("base", self.base, 0, 1))
        if self.repeats not in (None, *REPEAT_RULES):
            raise InputError(unknown("rule for repeats", self.repeats, REPEAT_RULES))
        if self.decimal not in (None, "point", "comma"):
            raise InputError(unknown("decimal mark", self.decimal, ("point", "comma")))

    @property
    def unweighted(self) -> bool:
        return str(self.weights).lower() == "none" and self.weights is not None


@dataclass
class Source:
    """A file's bytes, unpacked, and the record of how they are being read."""

    name: str
    data: bytes
    reading: Reading
    layers: list[str] = field(default_factory=list)
    """The compression and encoding that were undone."""
    notes: list[str] = field(default_factory=list)
    chosen: str | None = None
    """Which of several problems `reading.instance` picked."""

    @property
    def suffix(self) -> str:
        return suffix_of(self.name)

    def place(self, line: int | None = None) -> str:
        return self.name if line is None else f"{self.name}, line {line}"

    def error(self, line: int | None, message: str) -> InputError:
        return InputError(f"{self.place(line)}: {message}")

    def note_comments(self, count: int, first: int, advice: str = "") -> None:
        """In a list of labels a comment may be a row, so comments are not dropped in silence."""
        self.notes.append(f"skipped {counted(count, 'comment')}, from line {first}{advice}")

    def choose(self, names: Sequence[str], noun: str) -> int:
        """The position of the one of several things that the user asks for."""
        if not names:
            raise self.error(None, f"there are no {noun} in it")
        if len(names) == 1:
            return 0
        wanted = None if self.chosen else self.reading.instance
        numbers = [str(k + 1) for k in range(len(names))]
        for known in (list(names), numbers):
            if wanted is not None and str(wanted) in known:
                position = known.index(str(wanted))
                self.chosen = names[position]
                self.notes.append(f"instance {self.chosen}, of {len(names)} {noun} in the file")
                return position
        listed = "" if list(names) == numbers else f", or a name: {', '.join(names[:10])}"
        fault = "" if wanted is None else f", and none is {quoted(str(wanted))}"
        raise self.error(
            None,
            f"it holds {len(names)} {noun}{fault}; "
            f"choose with --instance, from 1 to {len(names)}{listed}",
        )


@dataclass
class Content:
    """The numbers in a file, before they are taken as one problem or another."""

    labels: Labels
    entries: Entries
    lines: Counts | None = None
    """The line of each entry."""
    vertex_weights: Floats | None = None
    kind: str | None = None
    """The problem that the file says it is."""
    only: bool = False
    """Whether it cannot be any other."""
    maximize: bool = False
    undirected: bool = False
    """Whether (a, b) and (b, a) are one entry even in a QUBO or an Ising model."""
    mirrored: bool = False
    """Whether the entries are a triangle of a symmetric matrix, and so count twice in a QUBO."""
    matrix: bool = False
    """Whether an entry that is left out is a zero, and a zero is no edge."""
    gaps: bool = False
    """Whether, as distances, the entries that a matrix leaves out are unknown, rather than 0."""
    array: Any = None
    """A dense matrix, in place of `entries`. Some problems take it as it is."""
    multigraph: bool = False
    """Whether the format has parallel edges, or entries that add up, rather than mere repeats."""
    offset: float = 0.0
    """The constant of a QUBO or an Ising model."""
    diagonal_is_doubtful: bool = False
    """Whether a diagonal entry suggests a QUBO, rather than a self-loop to be dropped."""


def suffix_of(name: str) -> str:
    """The extension that tells the format: ".clq" for "keller4.CLQ.txt.gz"."""
    path = PurePath(name.lower())
    while path.suffix in _WRAPPERS:
        path = PurePath(path.stem)
    return path.suffix
