"""States of 0/1 or -1/+1 values as users give them: in order, by label, or as a set."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from collections.abc import Set as AbstractSet
from typing import Any

import numpy as np

from neurosa.errors import InputError
from neurosa.kernels.arrays import Spins
from neurosa.problems.inputs.labelled import Labels, as_vector, is_frame, is_from
from neurosa.problems.inputs.order import check_order


class Placed(list[Any]):
    """The start states in a result's settings, which are in the problem's order."""


def read_state(state: Any, labels: Labels, size: int, name: str = "initial") -> Spins:
    """`size` spins from values in order or by label, or from the set of labels at +1."""
    state = as_vector(state, name, labels)
    # Only a result gives spins in this type, and they are in the problem's order.
    is_placed = getattr(state, "dtype", None) == np.int8 and state.min(initial=0) < 0
    is_placed |= isinstance(state, Placed)
    if isinstance(state, AbstractSet | Mapping):
        is_placed = True
        check_known(state, labels, name)
        if isinstance(state, AbstractSet):
            state = [label in state for label in labels]
        elif len(state) < len(set(labels)):
            missing = next(label for label in labels if label not in state)
            raise InputError(f"{name} has no value for {missing!r}")
        else:
            state = [state[label] for label in labels]
    try:
        values = np.asarray(state, np.float64)
    except (TypeError, ValueError):
        raise InputError(
            f"{name} must hold 0/1 or -1/+1 values. Give chosen labels as a set"
        ) from None
    if values.shape != (size,):
        found = f"{len(values)} values" if values.ndim == 1 else f"shape {values.shape}"
        raise InputError(
            f"{name} has {found}; the problem has {size} spins. Give chosen labels as a set"
        )
    if not (np.isin(values, (0, 1)).all() or np.isin(values, (-1, 1)).all()):
        raise InputError(f"{name} must hold only 0 and 1, or only -1 and +1")
    if not is_placed:
        check_order(values, labels, name)
    return np.where(values > 0, 1, -1).astype(np.int8)


def check_known(named: Iterable[Any], labels: Labels, name: str) -> None:
    known = set(labels)
    for label in named:
        if not isinstance(label, Hashable) or label not in known:
            raise InputError(f"{name} names {label!r}, which is not in the problem")


def as_chosen(solution: Any, labels: Labels) -> Any:
    """A list of distinct labels as a set, unless it could be a value for each label."""
    if not isinstance(solution, list | tuple | np.ndarray) or getattr(solution, "ndim", 1) != 1:
        return solution
    chosen = {item for item in solution if isinstance(item, Hashable)}
    is_state = len(solution) == len(labels) and (chosen <= {0, 1} or chosen <= {-1, 1})
    return chosen if len(chosen) == len(solution) and not is_state else solution


def several_states(initial: Any, labels: Labels) -> list[Any] | None:
    """The state of each replica, or None if `initial` is one state for all."""
    if is_from("dimod", "SampleSet", initial):
        return list(initial.samples(sorted_by=None))
    if is_frame(initial):
        if initial.shape[1] == 1 and len(labels) > 1:
            return None
        return [row for _, row in initial.iterrows()]
    is_list = isinstance(initial, Sequence) or getattr(initial, "ndim", 0) > 0
    first: Any = next(iter(initial), None) if is_list else None
    if isinstance(first, tuple | frozenset) and first in labels:  # as in a tour
        return None
    is_state = isinstance(first, list | tuple | Mapping | AbstractSet) or np.ndim(first) > 0
    if is_state and isinstance(initial, Placed):
        return list(map(Placed, initial))
    return list(initial) if is_state else None
