"""Checks of the numbers that users give, and the stated limits on size."""

import math
import numbers

from neurosa.errors import InputError, KeywordError, LimitError
from neurosa.parts.memory import check_memory

MAX_VERTICES = 30_000_000
"""With more vertices, the byte offset of a pair's 64 lanes and their padding passes 32 bits."""
MAX_EDGES = 200_000_000
"""A model with this many edges takes about 16 GB."""
MAX_WEIGHT = 1e150
"""Up to this size, squares and sums of weights stay finite."""
_BYTES_PER_VERTEX, _BYTES_PER_EDGE = 450, 60
"""These estimate the memory to build a problem and run the default search on it."""


def check_size(vertices: int, edges: int = 0, where: str = "the problem") -> None:
    """Refuse a size beyond the limits or the free memory, before any memory is taken for it."""
    for count, limit, noun in ((vertices, MAX_VERTICES, "vertices"), (edges, MAX_EDGES, "edges")):
        if count > limit:
            raise LimitError(f"{where} has {count:,} {noun}; the limit is {limit:,}")
    size = f"{vertices:,} variables" + (f" and {edges:,} couplings" if edges else "")
    check_memory(vertices * _BYTES_PER_VERTEX + edges * _BYTES_PER_EDGE, f"{where}, with {size},")


def whole(name: str, value: object, least: int = 0, most: int = 2**62) -> int:
    """`value` as an int within [least, most]. A float such as 1e4 passes if it is whole."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise KeywordError(f"{name} must be a whole number, not {value!r}")
    if not isinstance(value, numbers.Integral) and not float(value).is_integer():
        raise InputError(f"{name} must be a whole number, not {value!r}")
    number = int(value)  # type: ignore[call-overload]
    if not least <= number <= most:
        bound = f"at least {least}" if number < least else f"at most {most:,}"
        raise InputError(f"{name} must be {bound}, not {number}")
    return number


def real(name: str, value: object, least: float = -math.inf, most: float = math.inf) -> float:
    """`value` as a finite float within [least, most]."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise KeywordError(f"{name} must be a number, not {value!r}")
    number = float(value)
    if not math.isfinite(number):
        raise InputError(f"{name} must be finite, not {number}")
    if not least <= number <= most:
        bound = f"at least {least:g}" if number < least else f"at most {most:g}"
        raise InputError(f"{name} must be {bound}, not {number:g}")
    return number


def positive(name: str, value: object, most: float = math.inf) -> float:
    """`value` as a finite float above zero."""
    number = real(name, value, most=most)
    if number <= 0:
        raise InputError(f"{name} must be above 0, not {number:g}")
    return number
