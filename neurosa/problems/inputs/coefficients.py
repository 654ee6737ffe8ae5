"""The coefficients of QUBOs and Ising models, from whatever a user has."""

import warnings
from collections.abc import Mapping
from collections.abc import Set as AbstractSet
from typing import Any

import numpy as np
import scipy.sparse

from neurosa.errors import InputError, KeywordError
from neurosa.kernels.arrays import Floats
from neurosa.parts.checks import MAX_WEIGHT, check_size, real
from neurosa.problems.inputs.entries import (
    Entries,
    Positions,
    finite,
    matrix_entries,
    square_matrix,
)
from neurosa.problems.inputs.labelled import Labels, are_numbers, as_vector, is_frame, is_from
from neurosa.problems.inputs.order import collected
from neurosa.problems.inputs.pairs import Listing, is_coefficients, read_pairs
from neurosa.problems.inputs.polynomial import Polynomial, read_polynomial


def read_offset(offset: Any) -> float:
    return real("offset", offset, -MAX_WEIGHT, MAX_WEIGHT)


def read_spin_terms(h: Any, J: Any) -> tuple[Labels, Polynomial]:
    """The labels and the terms of a model over spins. Its `linear` part has the fields."""
    if J is None and is_from("dimod", "BinaryQuadraticModel", h):
        labels, fields, pairs, offset = bqm_terms(h, "SPIN")
        return labels, Polynomial(fields, pairs, offset)
    if J is None and is_from("dimod", "BinaryPolynomial", h):
        h, J = None, h
    if is_from("dimod", "BinaryPolynomial", J):
        J = dict(J.to_spin())
    if is_from("pandas", "Series", J):
        J = as_vector(J, "J")
    coupled: Labels
    if _has_other_orders(J):
        position: Positions = {}
        terms = read_polynomial(J, position, "J", spins=True)
        coupled, is_matrix = list(position), False
    else:
        coupled, pairs, is_matrix = read_coefficients({} if J is None else J, "J")
        terms = Polynomial(np.zeros(len(coupled)), pairs)
    labels, fields = with_fields(h, coupled, is_matrix)
    if is_matrix:
        return labels, terms._replace(linear=fields)
    position = {label: k for k, label in enumerate(labels)}
    place = np.array([position[label] for label in coupled], np.int32)
    linear, (i, j, weight), offset, products = terms
    fields[place] += linear
    if products is not None:
        products = products._replace(variable=place[products.variable])
    return labels, Polynomial(fields, Entries(place[i], place[j], weight), offset, products)


def _has_other_orders(terms: Any) -> bool:
    """Whether `terms` maps tuples of labels to numbers, and not pairs alone."""
    if not isinstance(terms, Mapping) or scipy.sparse.issparse(terms):
        return False
    return not isinstance(next(iter(terms.values()), 0), Mapping) and any(
        isinstance(key, frozenset) or (isinstance(key, tuple) and len(key) != 2) for key in terms
    )


def read_coefficients(source: Any, name: str) -> tuple[Labels, Entries, bool]:
    """The labels, the entries, and whether they came as a matrix."""
    if is_from("networkx", "Graph", source):
        raise KeywordError(f"{name} cannot be a graph; give networkx.to_pandas_adjacency(graph)")
    if isinstance(source, list) and source and isinstance(source[0], list | np.ndarray):
        source = square_matrix(source, name)  # with a row missing, it is still no list of terms
    pairs = read_pairs(source, name, is_coefficients)
    if isinstance(pairs, Listing):
        if not pairs.weighted:
            raise InputError(f"{name} must be a square matrix, or give each pair a coefficient")
        return pairs.labels, pairs.entries, False
    size, entries = matrix_entries(pairs.values, name, pairs.labels)
    return range(size) if pairs.labels is None else pairs.labels, entries, True


def with_fields(h: Any, coupled: Labels, is_matrix: bool) -> tuple[Labels, Floats]:
    """The labels of all spins, and their fields. `coupled` are the labels that J has.

    A matrix's labels come first, and otherwise those of `h`.
    """
    is_series = is_from("pandas", "Series", h)
    h = as_vector(() if h is None else h, "h", coupled if is_matrix else None)
    in_order = not isinstance(h, Mapping)
    if in_order:
        if not hasattr(h, "__len__") or isinstance(h, str | AbstractSet) or is_frame(h):
            raise KeywordError(f"h must be a dict, a Series or a sequence, not {type(h).__name__}")
        if is_matrix and len(h) not in (0, len(coupled)):
            raise InputError(f"h has {len(h)} values, but J is {len(coupled)} by {len(coupled)}")
        h = dict(zip(coupled if is_matrix else range(len(h)), h, strict=False))
    unmatched = h and coupled and h.keys().isdisjoint(coupled)
    if unmatched and (in_order or is_matrix) and are_numbers(h) != are_numbers(coupled):
        raise InputError(
            f"h and J share no label: h has {next(iter(h))!r} and J has {coupled[0]!r}; "
            "give labels to both or to neither"
        )
    if is_series and isinstance(coupled, range):
        for label in (label for label in h if label not in coupled):
            raise InputError(f"h has the label {label!r}, but J has none; make J a DataFrame")
    labels = list(dict.fromkeys([*coupled, *h] if is_matrix else [*h, *coupled]))
    if in_order and h and len(labels) > len(h):
        warnings.warn(
            f"h has no labels, so it is read by position, for the spins 0 to {len(h) - 1}; but J "
            f"also names {labels[len(h)]!r}. Give h as a dict, or as a Series after set_index",
            stacklevel=2,
        )
    elif not is_matrix and len(labels) > len(h):
        labels = collected(labels)
    check_size(len(labels))
    return labels, finite([h.get(label, 0) for label in labels], lambda k: f"h[{labels[k]!r}]")


def bqm_terms(bqm: Any, vartype: str) -> tuple[Labels, Floats, Entries, float]:
    """The labels, linear terms, pairs and constant of dimod's model, in double precision."""
    import dimod

    labels = list(bqm.variables)
    model = dimod.BinaryQuadraticModel(bqm, dtype=np.float64).change_vartype(vartype)
    linear, (i, j, weight), offset = model.to_numpy_vectors(labels)
    linear = finite(linear, lambda k: f"the bias of {labels[k]!r}")
    weight = finite(weight, lambda k: f"the bias of {(labels[i[k]], labels[j[k]])!r}")
    pairs = Entries(i.astype(np.int32), j.astype(np.int32), weight)
    return labels, linear, pairs, read_offset(offset)
