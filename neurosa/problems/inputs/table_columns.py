"""What a table's columns mean by their names: one set of rules for files and for DataFrames."""

import re
from collections.abc import Callable
from typing import NamedTuple

from neurosa.display.wording import listed, quoted
from neurosa.errors import InputError, unknown

_NOUN = "(?:node|vertex|city|n)?(?:id|name|label)?"
_END = "(?:node|vertex|city|var|variable|id|end|endpoint|name|[nv])"
_SOURCE = re.compile(
    rf"{_NOUN}(?:source|src|from|start|origin|tail|parent){_NOUN}|{_END}[1aiu]|[uia]|row"
)
_TARGET = re.compile(
    rf"{_NOUN}(?:target|tgt|dst|dest|destination|to|end|head|child){_NOUN}|{_END}[2bjv]|[vjb]"
    "|col|column"
)
_PLAIN_ENDS = (("source", "target"), ("from", "to"))
"""These can mean nothing else, whereas "start" and "end" beside them are times."""
WEIGHT_NAMES = (
    re.compile(r"weight"),
    re.compile(r"(?:edge)?weights?|wt?"),
    re.compile(r"value|cost|distance|dist|length|capacity|coupling|coefficient|bias|strength"),
)
"""The names of a column of weights, in order of preference."""
ROW_NUMBERS = ("", "unnamed0", "id", "index", "edge", "edgeid", "no", "key")
"""The names of a column that numbers the rows. The first two stand for no name at all."""
WIDEST_EDGE = 5
"""Rows of more numbers than this, with no header to name the ends, are a matrix's."""
WEIGHS_EDGES = ("maxcut", "partition", "qubo", "ising", "tsp")
"""The kinds of problem that have a use for the weights of edges."""
GAPS = "numbers in no edge are not vertices; --base makes them so"
_AXIS = "(?:coord|coordinate|pos|position)?"
_PLANE = [
    re.compile(rf"{_AXIS}{letter}{_AXIS}(?:k?m)?|{word}")
    for letter, word in (("x", "easting"), ("y", "northing"))
]
_HEIGHT = re.compile(rf"{_AXIS}z{_AXIS}(?:k?m)?")
_GLOBE = [
    re.compile(rf"(?:gps|geo|stop|decimal)?(?:{name})(?:deg|degrees|dd)?")
    for name in ("lat|latitude", "lon|lng|long|longitude")
]


class Columns(NamedTuple):
    source: int
    target: int
    weight: int | None
    width: int
    """The most cells that a row may fill."""

    def notes(self, names: list[str]) -> list[str]:
        def shown(k: int) -> str:
            return quoted(names[k]) if k < len(names) else f"column {k + 1}"

        weights = "with no weights" if self.weight is None else f"weighted by {shown(self.weight)}"
        hint = "; see --weights" if self.width > 2 else ""
        notes = [f"edges from {shown(self.source)} to {shown(self.target)}, {weights}{hint}"]
        if unused := [shown(k) for k in range(self.width) if k not in self[:3]]:
            notes.append(f"not used: {listed(unused)}")
        return notes


def choose_columns(
    names: list[str],
    numeric: list[float],
    wanted: str | int | None,
    needs_weights: bool,
    error: Callable[[str], InputError] = InputError,
) -> Columns:
    """The columns of an edge list.

    Args:
        names: the header, which is empty if there is none.
        numeric: for each column, the share of its cells that are numbers.
        wanted: the column of weights, by name or by number from 1, or "none".
        needs_weights: whether the problem uses them, so that a doubt about them is an error.
    """
    width = len(numeric)
    keys = [column_key(name) for name in names] + [""] * (width - len(names))
    weight = named_weight(keys) if wanted is None else _asked(names, keys, str(wanted), error)
    free = [k for k in range(width) if k != weight]
    if names and len(free) > 2 and keys[free[0]] in ROW_NUMBERS:
        free.pop(0)
    if len(free) < 2:
        raise error("an edge list needs two columns of vertices")
    worded = [k for k in free if numeric[k] <= 1 / 2]
    ends = named_ends(keys) or (worded if len(worded) == 2 and names else free[:2])
    if weight is not None and weight in ends:
        raise error(f"--weights names {quoted(keys[weight])}, an end of the edges")
    if weight is None and wanted is None:
        others = [k for k in free if k not in ends]
        if names:
            others = [k for k in others if k not in worded and keys[k] not in ROW_NUMBERS[1:]]
        if not (names and len(others) > 1):
            weight = next((k for k in others[:1] if numeric[k]), None)
        elif needs_weights:
            choices = listed([quoted((names + keys[len(names) :])[k]) for k in others])
            raise error(
                f"any of {choices} may be the weight; pass --weights with its name, or none "
                '(in Python, weights="...")'
            )
    return Columns(ends[0], ends[1], weight, width)


def _asked(
    names: list[str], keys: list[str], wanted: str, error: Callable[[str], InputError]
) -> int | None:
    if wanted.lower() == "none":
        return None
    if wanted in names:
        return names.index(wanted)
    for known in (keys, [str(k + 1) for k in range(len(keys))]):
        if (key := column_key(wanted)) and key in known:
            return known.index(key)
    raise error(unknown("column", wanted, [key or str(k + 1) for k, key in enumerate(keys)]))


def column_key(name: str) -> str:
    """A column's name without its case, punctuation or unit."""
    return re.sub(r"[(\[].*|[\W_]", "", name[:100].lower())


def names_ends(cells: list[str]) -> bool:
    """Whether these are the names of an edge list's columns."""
    keys = list(map(column_key, cells))
    return bool(named_ends(keys)) and keys[:3] != ["a", "b", "c"]


def plain_ends(keys: list[str]) -> list[int] | None:
    return next((list(map(keys.index, ends)) for ends in _PLAIN_ENDS if {*ends} <= {*keys}), None)


def named_ends(keys: list[str]) -> list[int] | None:
    """The columns of the source and the target. A word outranks a letter, such as "b"."""
    if plain := plain_ends(keys):
        return plain
    order = sorted(range(len(keys)), key=lambda k: len(keys[k]) < 2)
    found = [next((k for k in order if role.fullmatch(keys[k])), -1) for role in (_SOURCE, _TARGET)]
    return found if min(found) >= 0 and found[0] != found[1] else None


def named_weight(keys: list[str]) -> int | None:
    named = (k for role in WEIGHT_NAMES for k, key in enumerate(keys) if role.fullmatch(key))
    return next(named, None)


def named_axes(keys: list[str]) -> list[int] | None:
    """The columns that are named x, y and perhaps z, or latitude and longitude."""
    for roles in ([*_PLANE, _HEIGHT], _PLANE, _GLOBE):
        found = [[k for k, key in enumerate(keys) if role.fullmatch(key)] for role in roles]
        if all(len(places) == 1 for places in found):
            return [places[0] for places in found]
    return None


def is_latitude(key: str) -> bool:
    return bool(_GLOBE[0].fullmatch(key))


def is_total(caption: str) -> bool:
    """Whether a label is that of a spreadsheet's row, or column, of sums."""
    return caption.strip().lower().rstrip(":") in ("total", "totals", "sum", "grand total")
