"""Models as release 0.2 rounded them, for the digests by which its files name their problems."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

from neurosa.kernels.arrays import Counts, Floats
from neurosa.model.sums.big_m import without_big_m
from neurosa.model.sums.tolerance import EXACT, are_whole, extremes

_SLACK = 1e-12
"""Release 0.2 widened a row with fractions by this share of its span."""
IS_WANTED = ContextVar("rows as release 0.2 held them", default=False)
"""A user's own `encode` adds its rows itself, so no argument could carry this to them."""


@contextmanager
def wanted() -> Iterator[None]:
    token = IS_WANTED.set(True)
    try:
        yield
    finally:
        IS_WANTED.reset(token)


def held(start: Counts, a: Floats, low: Floats, high: Floats, hard: Any) -> tuple[Floats, ...]:
    least, most = extremes(start, a)
    fractional = ~are_whole(start, a) | (most - least > EXACT)
    rounds_low, rounds_high = (fractional | (bound != np.rint(bound)) for bound in (low, high))
    a = without_big_m(start, a, low, high, hard & (rounds_low | rounds_high), margin=1)
    least, most = extremes(start, a)
    slack = _SLACK * (most - least)
    low, high = np.maximum(low, least), np.minimum(high, most)
    return a, low - slack * rounds_low, high + slack * rounds_high


def program_bounds(whole: Any, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The bounds that a program gave its model."""

    def rounded_up(bound: Floats) -> Floats:
        near = np.isclose(bound, np.rint(bound), rtol=4 * np.finfo(float).eps, atol=0)
        return np.where(whole, np.where(near, np.rint(bound), np.ceil(bound)), bound)

    return rounded_up(lower), -rounded_up(-upper)
