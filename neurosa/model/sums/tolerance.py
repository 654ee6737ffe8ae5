"""The one tolerance within which a row holds, and the grid on which its totals are exact.

A number is doubted by as much as its writer may have rounded it. A row's bounds are widened by the
doubt in its terms, once, and both the search and the verdict then compare totals with those.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from neurosa.kernels.arrays import Counts, Floats
from neurosa.model.sums.table import row_totals

TOLERANCE = 2e-7
"""Single precision rounds a term and the bound by 6e-8 each; this leaves room for a step more."""
_TWELVE_DIGITS = 1e-11
"""A short decimal, such as a price, is as it was meant, unless a writer cut it to 12 digits."""
_DECIMALS = 4
"""A number with no more decimals than this is a short decimal."""
_ULPS = 4 * np.finfo(float).eps
"""A few steps of double precision, such as 0.1 * 30, leave an error of at most this share."""
EXACT = 2**53
"""Double precision holds every whole number up to this."""
MARGIN = 1 + 1e-9
"""The true total of a row's terms is at most this multiple of the one that floats give."""


def are_whole(start: Counts, a: Floats) -> NDArray[np.bool_]:
    """Which rows have whole coefficients, and so whole totals."""
    return row_totals(start, a != np.rint(a)) == 0


def extremes(start: Counts, a: Floats) -> tuple[Floats, Floats]:
    """The least and the greatest total of each row."""
    return row_totals(start, a.clip(max=0)), row_totals(start, a.clip(min=0))


def widened(start: Counts, a: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The bounds with the tolerance. Those of a whole row move only onto a whole number."""
    whole = are_whole(start, a)
    if whole.all() and (lower == np.rint(lower)).all() and (upper == np.rint(upper)).all():
        return lower, upper
    (least, most), size, doubt = extremes(start, a), np.abs(a), _doubt(a)
    doubted = {t: row_totals(start, size * (doubt == t)) for t in (TOLERANCE, _TWELVE_DIGITS)}
    smallest = of_rows(np.minimum, start, np.where(size > 0, size, size.max(initial=0)))

    def moved(bound: Floats, sign: int) -> Floats:
        b = np.where(np.isfinite(bound), bound, 0)
        # No state that is near the bound has larger terms than this, so a big M adds no doubt.
        reach = np.minimum(most, b - least).clip(min=0) + np.minimum(-least, most - b).clip(min=0)
        slack = sum(share * np.minimum(total, reach) for share, total in doubted.items())
        # A bound may have a big M in it, so its doubt stops short of the last short decimal.
        own = np.minimum(_doubt(b) * np.maximum(np.abs(b), smallest), 0.5 / 10**_DECIMALS)
        slack += own + _ULPS * np.abs(b) * (b != np.rint(b))
        is_near = np.isfinite(bound) & (np.abs(b - np.rint(b)) <= slack)
        return np.where(whole, np.where(is_near, np.rint(b), bound), bound + sign * slack)

    return moved(lower, -1), moved(upper, 1)


def _doubt(numbers: Floats) -> Floats:
    """The share of its size by which each number may have been rounded: none if it is whole."""
    scaled = numbers * 10**_DECIMALS
    is_short = np.abs(scaled - np.rint(scaled)) <= _ULPS * np.abs(scaled)
    return np.where(is_short, _TWELVE_DIGITS, TOLERANCE) * (numbers != np.rint(numbers))


def on_grid(start: Counts, a: Floats) -> tuple[Floats, Floats]:
    """Coefficients whose totals are exact in any order, and the most that a row's total moves.

    Each row has the finest binary grid on which a double holds all of its totals.
    """
    least, most = extremes(start, a)
    _, exponent = np.frexp(MARGIN * np.maximum(most, -least))
    step = np.ldexp(1 / EXACT, exponent).clip(min=np.finfo(float).smallest_subnormal)
    step = step.repeat(np.diff(start))
    held = np.rint(a / step) * step
    down, up = extremes(start, held - a)
    return held, np.maximum(up, -down)


def of_rows(extreme: np.ufunc, start: Counts, values: Any) -> Floats:
    """The least or the greatest of `values` in each compressed row; 0 for an empty one."""
    found, filled = np.zeros(len(start) - 1), start[1:] > start[:-1]
    found[filled] = extreme.reduceat(values, start[:-1][filled])
    return found
