"""The full table of distances between cities, from whatever a user has."""

import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import scipy.sparse

from neurosa.display.wording import listed, quoted
from neurosa.errors import InputError, LimitError
from neurosa.kernels.arrays import Floats
from neurosa.problems.inputs.entries import Entries, finite, square_matrix
from neurosa.problems.inputs.labelled import (
    Labels,
    are_numbers,
    as_vector,
    index_labels,
    is_frame,
    is_from,
)
from neurosa.problems.inputs.pairs import Cells, Listing, is_adjacency, read_pairs
from neurosa.problems.inputs.table_columns import column_key, is_latitude, named_axes

MAX_CITIES = 1000
"""A tour of n cities takes (n - 1)^2 spins, so this many take a million."""
_EARTH_RADIUS = 6371.0088
"""The mean radius in kilometres."""


def check_cities(count: int, where: str) -> None:
    """Refuse too many cities, before their table is made."""
    if count > MAX_CITIES:
        raise LimitError(f"{where} has {count:,} cities; the limit is {MAX_CITIES:,}")


def read_distances(given: Any) -> tuple[Labels, Floats]:
    """A pair that is given one way only holds both ways. Of parallel roads the shortest counts."""
    pairs = read_pairs(_without_diagonal(given), "distances", _is_table)
    if isinstance(pairs, Listing):
        if not pairs.weighted:
            raise InputError(
                "distances lists pairs with no lengths; for coordinates write TSP.from_points(...)"
            )
        labels, roads = pairs.labels, pairs.entries
        check_cities(len(labels), "distances")
        if is_from("networkx", "Graph", given) and not given.is_directed():
            roads = roads.joined(Entries(roads.j, roads.i, roads.weight))
        return labels, _completed(labels, roads)
    matrix = square_matrix(pairs.values, "distances")
    check_cities(matrix.shape[0], "distances")
    labels = range(matrix.shape[0]) if pairs.labels is None else pairs.labels
    return labels, _completed(labels, _roads(labels, matrix))


def point_distances(points: Any) -> tuple[Labels, Floats, tuple[str, ...]]:
    """The labels of points, the distances between them, and notes on how a table was read."""
    from scipy.spatial.distance import cdist

    names = list(map(str, points.columns)) if is_frame(points) else []
    keys = list(map(column_key, names))
    axes = named_axes(keys)
    on_globe = bool(axes and is_latitude(keys[axes[0]]))
    for other in [name for k, name in enumerate(names) if axes and k not in axes][:1]:
        raise InputError(
            f"points has the column {other!r} beside its coordinates; "
            "drop it, or make it the labels with set_index"
        )
    if not axes and len(names) > 2 and not are_numbers(points.columns):
        used = ", ".join(names)
        warnings.warn(f"every column of points is taken as a coordinate: {used}", stacklevel=3)
    labels, places = _read_points(points.iloc[:, axes] if axes else points)
    check_cities(len(labels), "points")
    for k in np.flatnonzero(np.abs(places[:, 0]) > 90)[: int(on_globe)]:
        raise InputError(f"the latitude of {labels[k]!r}, {places[k, 0]:g}, is outside -90..90")
    measure = "kilometres on a sphere" if on_globe else "straight lines"
    shown = listed([quoted(names[k]) for k in axes or ()])
    notes = (f"points at {shown}; distances are {measure}",) if axes else ()
    return labels, great_circles(places) if on_globe else cdist(places, places), notes


def _read_points(points: Any) -> tuple[Labels, Floats]:
    """The labels of points, and a row of coordinates for each."""
    labels: Labels | None = None
    if is_from("pandas", "Series", points):
        labels, points = index_labels(points.index, "points"), points.tolist()
    elif is_frame(points):
        labels, points = index_labels(points.index, "points"), points.to_numpy()
    elif isinstance(points, Mapping):
        labels, points = list(points), list(points.values())
    elif isinstance(points, Iterator):
        points = list(points)
    if np.ma.is_masked(points):
        raise InputError("points has masked coordinates")
    try:
        table = np.asarray(points)
    except ValueError:
        raise InputError("the points differ in their number of coordinates") from None
    if table.shape == (0,):
        table = table.reshape(0, 1)
    if table.ndim != 2 or not table.shape[1]:
        raise InputError("points must have a row of coordinates for each city")
    cities, axes = range(len(table)) if labels is None else labels, table.shape[1]
    flat = finite(table.ravel(), lambda k: f"a coordinate of {cities[k // axes]!r}")
    return cities, flat.reshape(table.shape)


def great_circles(degrees: Floats) -> Floats:
    """Distances by the haversine formula, from rows of latitude and longitude."""
    latitude, longitude = np.radians(degrees).T
    north, east = (np.sin((angle[:, None] - angle) / 2) ** 2 for angle in (latitude, longitude))
    haversine = north + np.outer(np.cos(latitude), np.cos(latitude)) * east
    return 2 * _EARTH_RADIUS * np.arcsin(np.sqrt(haversine.clip(0, 1)))


def _without_diagonal(given: Any) -> Any:
    """A dict's distance from a city to itself is often infinite, and never used."""
    if is_from("pandas", "Series", given):
        given = as_vector(given, "distances")
    if not isinstance(given, dict) or scipy.sparse.issparse(given):
        return given
    return {
        key: {b: 0 if b == key else length for b, length in value.items()}
        if isinstance(value, Mapping)
        else (0 if isinstance(key, tuple) and len(set(key)) == 1 else value)
        for key, value in given.items()
    }


def _is_table(rows: Cells) -> bool:
    """Square tuples are a table unless they are the three roads of a triangle, or bare pairs."""
    roads = {frozenset(row[:2]) for row in rows if row[0] != row[1]}
    triangle = len(roads) == len(frozenset().union(*roads)) == 3
    return is_adjacency(rows) or not triangle


def _roads(labels: Labels, matrix: Any) -> Entries:
    """What a sparse matrix stores, or a dense one has unmasked, off the diagonal."""
    if scipy.sparse.issparse(matrix):
        stored = matrix.tocsr().tocoo()
        apart = stored.row != stored.col
        i, j, values = stored.row[apart], stored.col[apart], stored.data[apart]
    else:
        i, j = np.nonzero(~np.ma.getmaskarray(matrix) & ~np.eye(len(labels), dtype=bool))
        values = np.asarray(matrix)[i, j]
    weight = finite(values, lambda k: f"distances[{labels[i[k]]!r}, {labels[j[k]]!r}]")
    roads = Entries(i, j, weight)
    for half in (i < j, i > j):
        if len(labels) > 2 and weight[half].any() and not weight[~half].any():
            return roads.where(half | ~np.isin(j * len(labels) + i, i * len(labels) + j))
    return roads


def _completed(labels: Labels, roads: Entries) -> Floats:
    distances = np.full((len(labels), len(labels)), np.inf)
    np.minimum.at(distances, (roads.i, roads.j), roads.weight)
    distances = np.where(np.isinf(distances), distances.T, distances)
    np.fill_diagonal(distances, 0)
    for a, b in np.argwhere(np.isinf(distances))[:1]:
        raise InputError(f"there is no distance between {labels[a]!r} and {labels[b]!r}")
    return distances
