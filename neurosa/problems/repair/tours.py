"""Completes and shortens round trips. A tour is an array of cities; distances may be asymmetric."""

import numpy as np

from neurosa.kernels.arrays import Counts, Floats
from neurosa.kernels.jit import inline, lean_kernel

_LONGEST_SEGMENT = 3
"""Or-opt moves segments of at most this many cities."""
_ROUNDING = 1e-12
"""A saving under this share of the longest distance is ignored, so the moves come to an end."""


def completed(distances: Floats, tour: Counts, missing: Counts) -> Counts:
    """Insert each missing city where it adds the least, starting with the hardest to reach."""
    whole = np.append(tour, missing)
    _insert(distances, whole, len(tour))
    return whole


def shortened(distances: Floats, tour: Counts, symmetric: bool) -> Counts:
    """The tour after every 2-opt and Or-opt move that shortens it."""
    tour = tour.copy()
    _shorten(distances, tour, symmetric, _ROUNDING * float(np.abs(distances).max(initial=0)))
    return tour


@lean_kernel
def _insert(d: Floats, tour: Counts, placed: int) -> None:
    for count in range(placed, len(tour)):
        hardest, chosen, after = -np.inf, count, 0
        for k in range(count, len(tour)):
            city, least, at = tour[k], np.inf, 0
            for i in range(count):
                a, b = tour[i], tour[i + 1 if i + 1 < count else 0]
                added = d[a, city] + d[city, b] - d[a, b]
                if added < least:
                    least, at = added, i
            if least > hardest:
                hardest, chosen, after = least, k, at
        for k in range(chosen, after + 1, -1):
            tour[k], tour[k - 1] = tour[k - 1], tour[k]


@inline
def wrapped(position: int, count: int) -> int:
    """A position from 0 to 2 * count - 1, brought below `count`."""
    return position - count if position >= count else position


@inline
def reverse(tour: Counts, first: int, length: int) -> None:
    """Reverse so many stops from `first` on, round the end if need be."""
    for k in range(length // 2):
        i, j = wrapped(first + k, len(tour)), wrapped(first + length - 1 - k, len(tour))
        tour[i], tour[j] = tour[j], tour[i]


@inline
def exchange(tour: Counts, first: int, one: int, other: int) -> None:
    """Let the `one` stops from `first` on change places with the `other` that follow them."""
    reverse(tour, first, one + other)
    reverse(tour, first, other)
    reverse(tour, wrapped(first + other, len(tour)), one)


@lean_kernel
def _shorten(d: Floats, tour: Counts, symmetric: bool, noise: float) -> None:
    count, changed = len(tour), True
    while changed:
        changed = False
        for i in range(count):
            first = wrapped(i + 1, count)
            for span in range(2, count):
                a, b = tour[i], tour[first]
                c, e = tour[wrapped(i + span, count)], tour[wrapped(first + span, count)]
                if symmetric and d[a, c] + d[b, e] < d[a, b] + d[c, e] - noise:
                    reverse(tour, first, span)
                    changed = True
                    continue
                for moved in range(1, min(_LONGEST_SEGMENT + 1, span)):
                    x, y = tour[wrapped(i + moved, count)], tour[wrapped(first + moved, count)]
                    saved = d[a, b] + d[x, y] + d[c, e] - d[a, y] - noise
                    if d[c, b] + d[x, e] < saved:
                        exchange(tour, first, moved, span - moved)
                    elif symmetric and d[c, x] + d[b, e] < saved:
                        reverse(tour, first, span)
                        reverse(tour, first, span - moved)
                    else:
                        continue
                    changed = True
                    break
