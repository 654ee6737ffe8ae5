"""From the names of vertices in a file to a problem's labels, with a check for slips in them."""

import unicodedata
import warnings
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from neurosa.formats.cells import CELL_ERROR, clean, whole_labels
from neurosa.formats.content import Content, counted, quoted
from neurosa.formats.labels import Numbering
from neurosa.formats.text import Text
from neurosa.kernels.arrays import Counts, Floats
from neurosa.parts.checks import check_size
from neurosa.problems.base import Labels
from neurosa.problems.inputs.entries import Entries
from neurosa.problems.inputs.order import collected
from neurosa.problems.inputs.table_columns import GAPS
from neurosa.storage.rows import guarded_cells

_MISSING = ("nan", "inf", "n/a", "na", "null", "none")
_NUMBERED_DENSELY = 8
"""Up to this many vertex numbers for each end of an edge, a look-up table beats a sort."""


def named_edges(text: Text, ends: Numbering, weights: Floats, lines: Counts) -> Content:
    """`ends` holds the two ends of each edge in turn, and then any vertices that stand alone."""
    raw, places = ends.finish()
    exact = guarded_cells(text.body)
    if guarded := len(exact.keys() & raw):
        text.source.notes.append(
            f"{counted(guarded, 'label')} read without the apostrophe that marks text"
        )
    names = [exact[name] if name in exact else clean(name) for name in raw]
    if not guarded and (numbers := whole_labels(names)):
        small = max(map(abs, numbers)) < 2**62
        labels, merged = number_vertices(text, np.array(numbers, np.int64 if small else object))
        places = merged[places]
    else:
        if names and text.reading.base is not None:
            raise text.error(None, "--base applies only where every vertex is a whole number")
        if names != raw:
            cleaned = Numbering()
            cleaned.add(names)
            names, merged = cleaned.finish()
            places = merged[places]
        labels = collected(names)
        _check_names(text, names, set(exact.values()), places, lines)
    i, j = places[: 2 * len(lines)].reshape(-1, 2).T.copy()
    return Content(labels, Entries(i, j, weights), lines)


def number_vertices(text: Text, ends: Any) -> tuple[Labels, Any]:
    """Integer labels in rising order, and the positions of `ends` among them."""
    least, most, base = int(ends.min()), int(ends.max()), text.reading.base
    if base is not None:
        if least < base:
            raise text.error(None, f"there is a vertex {least}, below --base {base}")
        check_size(most + 1 - base, 0, text.source.name)
        return range(base, most + 1), (ends - base).astype(np.int32)
    if most - least < _NUMBERED_DENSELY * ends.size and ends.dtype != object:
        present = np.zeros(most - least + 1, bool)
        present[ends - least] = True
        if present.all():
            return range(least, most + 1), (ends - least).astype(np.int32)
        labels = np.flatnonzero(present) + least
        places = (np.cumsum(present, dtype=np.int32) - 1)[ends - least]
    else:
        labels, places = np.unique(ends, return_inverse=True)
    if len(labels) <= most - least:
        text.source.notes.append(GAPS)
    return collected(labels.tolist()), places.reshape(ends.shape).astype(np.int32)


def listed_labels(names: Sequence[str]) -> Sequence[Hashable]:
    """The labels of a file that lists its vertices: integers, if they stay distinct as such."""
    numbers = whole_labels(names)
    return numbers if numbers and len(set(numbers)) == len(set(names)) else names


def _check_names(text: Text, names: list[str], exact: set[str], places: Any, lines: Counts) -> None:
    """Labels are exact, so a slip in one makes a new vertex. That must not be silent."""
    worded = [name for name in names if not name.isdigit() and name not in exact]
    strays = worded if len(worded) < 3 and len(names) - len(exact) > 2 * len(worded) else []
    missing = [name for name in strays if name.lower() in _MISSING]
    missing += [name for name in worded if name[:1] == "#" and CELL_ERROR.match(name)]
    for name in missing[:1]:
        row = np.argmax(places == names.index(name)) // 2
        line = lines[row] if row < len(lines) else None
        raise text.error(line, f"{quoted(name)} is not a vertex")
    for name in strays[:1]:
        message = f"{quoted(name)} is not a number, so all the labels were read as text"
        warnings.warn(f"{text.source.name}: {message}", stacklevel=2)
    folded = [unicodedata.normalize("NFKC", name).casefold().rstrip(".") for name in names]
    if len(set(folded)) < len(names):
        first: dict[str, str] = {}
        for name, key in zip(names, folded, strict=True):
            if first.setdefault(key, name) != name:
                pair = f"{quoted(first[key])} and {quoted(name)}"
                warnings.warn(f"{text.source.name}: {pair} are different vertices", stacklevel=2)
                return
