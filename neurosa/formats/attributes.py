"""Weights among the named attributes of a graph's vertices and edges."""

import os
import re
from collections.abc import Iterable
from typing import Any

from neurosa.errors import unknown
from neurosa.formats.content import Reading, Source, listed, quoted
from neurosa.formats.numbers import not_finite
from neurosa.parts.checks import MAX_WEIGHT

_TABLE_NAME = re.compile(r"(?i).+\.(csv|tsv|txt|dat|gz|bz2|xz|zip)")


def weights_file(reading: Reading) -> str | None:
    """The file of vertex weights that `weights` names, if it names no column or attribute."""
    asked: Any = reading.weights
    if isinstance(asked, str):
        # A column may well share its name with a file, such as "cost", that has no extension.
        is_file = os.path.exists(asked) and not os.path.isdir(asked) and re.search(r"[./\\]", asked)
        return asked if is_file or _TABLE_NAME.fullmatch(asked) else None
    return os.fsdecode(asked) if isinstance(asked, os.PathLike) else None


def weight_column(reading: Reading) -> int | str | None:
    """The column or attribute that `weights` names."""
    asked = reading.weights
    return None if isinstance(asked, os.PathLike) or weights_file(reading) else asked


def weight_attribute(source: Source, names: Iterable[str], usual: str = "weight") -> str | None:
    """Which of a file's attributes holds the weights, if any. A note names the others."""
    names, asked = list(dict.fromkeys(names)), weight_column(source.reading)
    if source.reading.unweighted:
        return None
    wanted = usual if asked is None else str(asked)
    alike = [name for name in names if name.lower() == wanted.lower()]
    chosen = wanted if wanted in names else next(iter(alike), None)
    if chosen is None and asked is not None:
        raise source.error(None, unknown("attribute", wanted, names))
    if chosen is not None and chosen != "weight":
        source.notes.append(f"weighted by {quoted(chosen)}")
    if others := [quoted(name) for name in names if name != chosen]:
        lack = 'no attribute is called "weight"; ' * (chosen is None)
        source.notes.append(f"{lack}attributes not used: {listed(others)}; see --weights")
    return chosen


def as_weight(source: Source, value: Any, line: int | None) -> float:
    """An attribute's value, which may be text, as a finite number."""
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        raise source.error(
            line, f"the weight {quoted(str(value).strip())} is not a number"
        ) from None
    if not abs(number) <= MAX_WEIGHT:
        raise source.error(line, not_finite(number))
    return number


def note_unweighted(source: Source, weighted: int, count: int, noun: str) -> None:
    """Say so if only some of the edges, or of the vertices, have a weight."""
    if 0 < weighted < count:
        source.notes.append(f"1 stands in for the weight of {count - weighted:,} of the {noun}")
