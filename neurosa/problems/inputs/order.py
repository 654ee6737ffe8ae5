"""Values in order are safe only where the user gave the order. Elsewhere they draw a warning."""

import numbers
import warnings
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from neurosa.display.tables import preview


class Collected(list[Any]):
    """Labels that we collected from pairs or terms, in an order that the user never gave."""


def collected(labels: list[Any], given: Sequence[Hashable] = ()) -> list[Any]:
    """Mark the labels, unless the user listed them so in `given`, or they count up from 0 or 1."""
    first = labels[0] if labels else 0
    counts = isinstance(first, numbers.Integral) and first in (0, 1)
    if labels == list(given) or (counts and labels == [*range(first, first + len(labels))]):
        return labels
    return Collected(labels)


def check_order(values: Any, owners: Sequence[Hashable], name: str) -> None:
    """Warn if these values, one for each owner by position, may have gone to the wrong owners."""
    if isinstance(owners, Collected) and len(owners) == len(values) and len(np.unique(values)) > 1:
        warnings.warn(
            f"{name} has no labels, so it is read by position, in an order that you did not give: "
            f"{preview(owners)}. Give each value with its label, as a dict does, or a Series "
            "after set_index",
            stacklevel=3,
        )
