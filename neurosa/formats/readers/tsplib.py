"""TSPLIB's TSP and ATSP files, with the distance functions of Reinelt's TSPLIB 95.

A section that restricts the tour, such as EDGE_DATA_SECTION, is refused.
"""

import re
from collections.abc import Callable

import numpy as np

from neurosa.errors import unknown
from neurosa.formats.content import Content, quoted
from neurosa.formats.numbers import (
    Numbers,
    as_table,
    check_count,
    numbering,
    positions,
    read_rows,
)
from neurosa.formats.text import Text
from neurosa.kernels.arrays import Floats
from neurosa.parts.checks import MAX_WEIGHT
from neurosa.problems.inputs.distances import check_cities
from neurosa.problems.inputs.entries import no_entries

SECTION = re.compile(r"(?im)^[ \t]*([A-Z_]+_SECTION|EOF)\b[ \t:]*")
_FIELD = re.compile(r"\s*([A-Za-z_]+)\s*[:\s]\s*(\S+)")
_PI = 3.141592
"""As TSPLIB defines it; its published tour lengths depend on these digits."""
_EARTH_RADIUS = 6378.388
"""In kilometres, as TSPLIB defines it."""
_HARMLESS = ("NODE_COORD_SECTION", "EDGE_WEIGHT_SECTION", "DISPLAY_DATA_SECTION", "TOUR_SECTION")
"""Sections that set no condition on the tour."""

Fields = dict[str, tuple[int, str]]


def _nearest(x: Floats) -> Floats:
    return np.floor(x + 0.5)


def _gaps(points: Floats) -> Floats:
    return np.abs(points[:, None] - points[None])


def _squares(points: Floats) -> Floats:
    return (_gaps(points) ** 2).sum(axis=2)


def _geographical(points: Floats) -> Floats:
    """Coordinates are DDD.MM, degrees and minutes; distances are kilometres, rounded up."""
    degrees = np.trunc(points)
    latitude, longitude = (_PI * (degrees + 5 * (points - degrees) / 3) / 180).T
    q1, q2 = np.cos(_gaps(longitude)), np.cos(_gaps(latitude))
    q3 = np.cos(latitude[:, None] + latitude)
    return np.floor(
        _EARTH_RADIUS * np.arccos((((1 + q1) * q2 - (1 - q1) * q3) / 2).clip(-1, 1)) + 1
    )


_METRICS: dict[str, Callable[[Floats], Floats]] = {
    "euc": lambda points: _nearest(np.sqrt(_squares(points))),
    "ceil": lambda points: np.ceil(np.sqrt(_squares(points))),
    "man": lambda points: _nearest(_gaps(points).sum(axis=2)),
    "max": lambda points: _nearest(_gaps(points).max(axis=2)),
    "att": lambda points: np.ceil(np.sqrt(_squares(points) / 10)),
    "geo": _geographical,
}
_TYPES = ("explicit", "att", "geo", "ceil_2d") + tuple(
    f"{metric}_{space}" for metric in ("euc", "man", "max") for space in ("2d", "3d")
)
_TRIANGLES = {
    "upper_row": (np.triu_indices, 1),
    "lower_col": (np.triu_indices, 1),
    "upper_diag_row": (np.triu_indices, 0),
    "lower_diag_col": (np.triu_indices, 0),
    "lower_row": (np.tril_indices, -1),
    "upper_col": (np.tril_indices, -1),
    "lower_diag_row": (np.tril_indices, 0),
    "upper_diag_col": (np.tril_indices, 0),
}


def read_tsplib(text: Text) -> Content:
    fields: Fields = {}
    for line in text.lines():
        if SECTION.match(line.text):
            break
        if match := _FIELD.match(line.text):
            fields[match[1].upper()] = line.number, match[2].lower()
    if "TYPE" in fields:
        _field(text, fields, "TYPE", ("tsp", "atsp"))
    header, stated = _field(text, fields, "DIMENSION")
    (size,) = text.counts(header, [stated])
    check_cities(size, f"{text.source.place(header)}: the header")
    _, metric = _field(text, fields, "EDGE_WEIGHT_TYPE", _TYPES)
    if metric == "explicit":
        labels, distances = range(1, size + 1), _explicit(text, fields, header, size)
    else:
        labels, points = _points(text, header, size, 3 if metric.endswith("3d") else 2)
        distances = _METRICS[metric.partition("_")[0]](points)
    np.fill_diagonal(distances, 0)
    array = distances.clip(max=MAX_WEIGHT)
    return Content(labels, no_entries(), kind="tsp", only=True, matrix=True, array=array)


def _field(text: Text, fields: Fields, name: str, known: tuple[str, ...] = ()) -> tuple[int, str]:
    if name not in fields:
        raise text.error(None, f"there is no {name} line")
    line, value = fields[name]
    if known and value not in known:
        raise text.error(line, unknown(f"supported {name}", value[:40], known))
    return line, value


def _section(text: Text, name: str) -> Numbers:
    """The numbers of one section. The text is narrowed to it."""
    marks = list(SECTION.finditer(text.body))
    names = [mark[1].upper() for mark in marks]
    for k, (mark, other) in enumerate(zip(marks, names, strict=True)):
        line = text.body.count("\n", 0, mark.start()) + 1
        if other not in (*_HARMLESS, "EOF"):
            raise text.error(line, f"{other} is not supported: every road must be free to use")
        if names.index(other) < k and other != "EOF":
            raise text.error(line, f"there is a second {other}")
        if other not in (name, "EOF"):
            text.source.notes.append(f"the {other} is not used")
    if name not in names:
        raise text.error(None, f"there is no {name}; the file may be cut short")
    # EOF is optional, but without it only a line end shows that the last number is whole.
    if "EOF" not in names and not text.body.rstrip(" \t").endswith("\n"):
        line = text.body.count("\n") + 1
        last = quoted(text.body.rpartition("\n")[2].strip())
        raise text.error(line, f"the file is cut short: it ends in {last}, with no EOF")
    start, *later = marks[names.index(name) :]
    text.body = text.body[: later[0].start()] if later else text.body
    text.position, text.number = start.end(), text.body.count("\n", 0, start.end()) + 1
    return read_rows(text).filled()


def _points(text: Text, header: int, size: int, space: int) -> tuple[range, Floats]:
    rows = _section(text, "NODE_COORD_SECTION")
    table = as_table(text.source, rows, {space + 1: "city x y" + " z" * (space == 3)})
    check_count(text.source, header, size, rows.lines, "cities")
    labels = numbering(text.source, table[:, 0], size, 1)
    cities = positions(text.source, table[:, 0], rows.lines, labels, header)
    order = np.argsort(cities, kind="stable")
    for k in order[1:][np.diff(cities[order]) == 0][:1]:
        raise text.error(rows.lines[k], f"city {labels[cities[k]]} is listed twice")
    return labels, table[order, 1:]


def _explicit(text: Text, fields: Fields, header: int, size: int) -> Floats:
    _, layout = _field(text, fields, "EDGE_WEIGHT_FORMAT", ("full_matrix", *_TRIANGLES))
    rows = _section(text, "EDGE_WEIGHT_SECTION")
    if layout == "full_matrix":
        i, j = np.indices((size, size)).reshape(2, -1)
    else:
        triangle, offset = _TRIANGLES[layout]
        i, j = triangle(size, offset)
    check_count(text.source, header, len(i), np.repeat(rows.lines, rows.widths), "distances")
    distances = np.zeros((size, size))
    distances[j, i] = rows.values
    distances[i, j] = rows.values  # in a full matrix, this overwrites the mirror image
    return distances
