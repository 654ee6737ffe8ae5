"""Data with labels, from mappings and from pandas, which is never imported here.

Labels are matched by label. Only pandas' default index, 0 to n - 1, stands for positions.
"""

import numbers
import sys
import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import scipy.sparse

from neurosa.errors import InputError
from neurosa.problems.inputs.order import Collected

Labels = Sequence[Hashable]


def is_from(library: str, kind: str, value: object) -> bool:
    """Whether `value` is a `library.kind`. If it is, the library is imported already."""
    module = sys.modules.get(library)
    return module is not None and isinstance(value, getattr(module, kind))


def is_frame(value: object) -> bool:
    return is_from("pandas", "DataFrame", value)


def are_numbers(labels: Iterable[Hashable]) -> bool:
    """Whether the labels are all integers, and so could be positions."""
    return isinstance(labels, range) or all(isinstance(k, numbers.Integral) for k in labels)


def index_labels(index: Any, name: str) -> Labels:
    """The labels of a pandas index: a range for the default one, and otherwise a list."""
    if is_from("pandas", "RangeIndex", index) and range(len(index)) == range(
        index.start, index.stop, index.step
    ):
        return range(len(index))
    if index.has_duplicates:
        twice = index[index.duplicated()].tolist()[0]
        raise InputError(f"{name} has the label {twice!r} more than once")
    return index.tolist()


def as_vector(values: Any, name: str, owners: Labels | None = None) -> Any:
    """A mapping if `values` has labels, and otherwise its values in order.

    `owners` are the labels that the values are for, where those are known beforehand.
    """
    if is_frame(values) and values.shape[1] == 1:
        values = values.iloc[:, 0]
    if is_from("pandas", "Series", values):
        labels = index_labels(values.index, name)
        is_default = owners is None and isinstance(labels, range)
        if is_default or (owners is not None and stands_for_positions(labels, owners, name)):
            return values.to_numpy()
        return dict(zip(labels, values.tolist(), strict=True))
    if scipy.sparse.issparse(values) and (values.ndim == 1 or 1 in values.shape):
        return values.toarray().ravel()
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked values; give them numbers with .filled()")
    return values


def stands_for_positions(index: Labels, owners: Labels, name: str) -> bool:
    """Whether an index is the default one, or counts from 0 where the owners' labels do not."""
    if len(index) != len(owners) or not are_numbers(index) or list(index) != [*range(len(index))]:
        return False
    same_labels = set(owners) == set(index)
    if not isinstance(index, range):
        return not same_labels
    if same_labels and list(owners) != list(index) and not isinstance(owners, Collected):
        warnings.warn(
            f"{name} has pandas' default index, so it is read by position, though the problem "
            "has the same numbers as labels in another order; .to_dict() matches them by label",
            stacklevel=2,
        )
    return True


def in_order(table: Mapping[Any, Any], owners: Labels, name: str, noun: str) -> list[Any]:
    """The value of each owner."""
    for owner in owners:
        if owner not in table:
            unlabelled = isinstance(owners, range) and not are_numbers(table)
            advice = "; the problem has numbers for labels, so give the values in its order"
            raise InputError(f"{name} has no entry for {noun} {owner!r}{advice * unlabelled}")
    return [table[owner] for owner in owners]


def by_row(values: Any, table: Any, name: str) -> Any:
    """A Series with a DataFrame's index, in the order of its rows; anything else as it is."""
    if not (is_frame(table) and is_from("pandas", "Series", values)):
        return values
    if values.index.equals(table.index):
        return values.to_numpy()
    rows = table.index.tolist()
    if not set(rows) <= set(values.index):
        return values
    found = as_vector(values, name, rows)
    return in_order(found, rows, name, "row") if isinstance(found, Mapping) else found


def square_frame(frame: Any, name: str) -> tuple[Labels, Any]:
    """The labels of a square DataFrame, and its values with the columns in the rows' order."""
    if frame.shape[0] != frame.shape[1]:
        raise InputError(
            f"{name} must be a square matrix, not of shape {frame.shape}; "
            'a table of edges has the columns "source", "target" and, if you wish, "weight"'
        )
    rows, columns = index_labels(frame.index, name), index_labels(frame.columns, name)
    values = frame.to_numpy()
    # read_csv makes numbers of the rows' labels and leaves the columns' as text.
    for spelling in (lambda label: label, str):
        place = {spelling(label): k for k, label in enumerate(columns)}
        order = [place.get(spelling(label), -1) for label in rows]
        if sorted(order) == [*range(len(rows))]:
            return rows, values if order == sorted(order) else values[:, order]
    if isinstance(rows, range) or isinstance(columns, range):
        return columns if isinstance(rows, range) else rows, values
    odd = next(label for label in rows if label not in set(columns))
    raise InputError(f"the row and column labels of {name} differ: no column is called {odd!r}")
