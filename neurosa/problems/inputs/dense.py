"""Large, dense arrays, which problems keep as matrices in place of lists of entries."""

import warnings
from typing import Any

import numpy as np

from neurosa.model.dense import matrices
from neurosa.model.dense.matrices import Matrix
from neurosa.parts.checks import MAX_EDGES, MAX_WEIGHT, check_size
from neurosa.problems.base import Labels
from neurosa.problems.graph import DenseGraph
from neurosa.problems.inputs.labelled import is_frame
from neurosa.problems.inputs.pairs import Listing, read_pairs

_FEWEST_ROWS = 256
"""Below this size the list of entries costs next to nothing."""
_LEAST_DENSITY = 1 / 16
"""A listed entry takes 16 bytes, so from this density on a matrix of bytes is the smaller."""


def dense_matrix(source: Any, name: str) -> tuple[Labels, Matrix] | None:
    """The labels, and a narrow copy of the numbers.

    None for anything else, even a faulty array, whose fault the reading of its entries will name.
    """
    is_array = isinstance(source, np.ndarray) and not np.ma.isMaskedArray(source)
    if not (is_array or is_frame(source)) or source.ndim != 2:
        return None
    if not _FEWEST_ROWS <= source.shape[0] == source.shape[1]:
        return None
    pairs = read_pairs(source, name)
    if isinstance(pairs, Listing) or np.ma.isMaskedArray(pairs.values):
        return None
    values = np.asarray(pairs.values)
    if values.dtype.kind not in "biuf" or not matrices.largest(values) <= MAX_WEIGHT:
        return None
    present = int(np.count_nonzero(values))
    if present < _LEAST_DENSITY * values.size:
        return None
    if present // 2 > MAX_EDGES:  # Short of that, a matrix takes far less memory than a list.
        check_size(len(values), present // 2, name)
    labels = range(len(values)) if pairs.labels is None else pairs.labels
    return labels, matrices.narrow_copy(values)


def dense_graph(source: Any) -> DenseGraph | None:
    """None unless the source is a dense matrix that is symmetric, or has each edge once."""
    if (found := dense_matrix(source, "graph")) is None:
        return None
    labels, matrix = found
    loops = np.count_nonzero(matrix.diagonal())
    np.fill_diagonal(matrix, 0)
    if not matrices.is_symmetric(matrix):
        both, _ = matrices.plus_transpose(matrix)
        if np.count_nonzero(both) != 2 * np.count_nonzero(matrix):
            return None
        matrix = matrices.narrow_copy(both)
    if loops:
        warnings.warn(f"dropped {loops} self-loop{'s' * int(loops > 1)}", stacklevel=3)
    return DenseGraph(labels, matrix)
