"""Lays a model with sums out for the lane kernel, in terms of x = 0 or 1 and in whole units.

Clauses and parities are *terms*. Unless it is short, each keeps one byte for a lane, which is 0
while it is broken. For a clause, that is the count of its true literals. Rows keep a float.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from neurosa.backends.numba.sums.short_terms import LONGEST_SHORT, ShortTerms, short_terms
from neurosa.backends.numba.sums.units import Format, format_for
from neurosa.kernels.lanes import LANES
from neurosa.model.ising import IsingModel
from neurosa.model.sums import CLAUSE, PARITY, ROW, Sums
from neurosa.model.sums.neurons import SumNeurons
from neurosa.model.sums.table import chosen, distances, matrix_of, row_totals

Offsets = NDArray[np.uint32]

NEGATIVE, POSITIVE, IN_PARITY, SIDES = range(4)
"""The ways in which a pair can feed a term."""
_LONGEST_CLAUSE = 126
"""A longer one could overflow its byte, and runs as a row."""


class Couplings(NamedTuple):
    """The energy rises by linear[p] + the sum of weight * x[target] as x[p] goes from 0 to 1."""

    start: Offsets
    target: Offsets
    weight: Any
    linear: Any


class Terms(NamedTuple):
    start: Offsets
    """The terms that pair p feeds from each side begin at start[SIDES * p + side]."""
    term: Offsets
    weight: Any
    """For each term; as are the rest."""
    soft_weight: Any
    hard: Any
    """1 or 0."""
    rest: NDArray[np.int8]
    """Its byte when every x is 0."""


class SumRows(NamedTuple):
    start: Offsets
    row: Offsets
    coefficient: Any
    lower: Any
    """For each row; as are the rest."""
    upper: Any
    lower_margin: Any
    upper_margin: Any
    curve: Any
    soft_weight: Any
    hard: Any
    """1 or 0."""


class Adaptation(NamedTuple):
    """Weights that each lane has its own of: those of the terms that adapt, then of all rows."""

    terms: int
    adapting_rows: int
    first: Any
    least: Any
    most: Any
    rows: SumRows


class SumWiring(NamedTuple):
    format: Format
    couplings: Couplings
    short_terms: ShortTerms
    terms: Terms
    adaptation: Adaptation | None
    """None where there is no row and no hard term."""
    broken_at_rest: int


def wire(model: IsingModel, neurons: SumNeurons) -> SumWiring:
    sums, size, length = neurons.sums, model.size, np.diff(neurons.sums.start)
    is_row = (sums.kind == ROW) | ((sums.kind == CLAUSE) & (length > _LONGEST_CLAUSE))
    adapting, is_plain = sums.adapts & ~is_row, ~(is_row | sums.hard)
    short = is_plain & (length <= LONGEST_SHORT)
    terms = _in_order(adapting, ~(is_row | short | adapting))
    rows = _in_order(is_row & sums.adapts, is_row & ~sums.adapts)
    form, couplings = _couplings(model, neurons, chosen(sums, is_row), bool(is_plain.all()))

    adaptation = None
    if not is_plain.all():
        own = np.append(np.flatnonzero(adapting), rows)
        limits = np.array([neurons.first[own], neurons.least[own], neurons.most[own]]) / form.unit
        first, least, most = limits.astype(form.kind)
        counts = int(adapting.sum()), int((is_row & sums.adapts).sum())
        adaptation = Adaptation(*counts, first, least, most, _rows(neurons, size, rows, form))
    broken = (distances(sums, np.zeros(len(sums.kind))) > 0) & sums.hard
    both = short_terms(chosen(sums, short), size, form), _terms(neurons, size, terms, form)
    return SumWiring(form, couplings, *both, adaptation, int(broken.sum()))


def _in_order(*groups: NDArray[np.bool_]) -> Any:
    """The sums of each group in turn."""
    return np.concatenate([np.flatnonzero(group) for group in groups])


def _couplings(
    model: IsingModel, neurons: SumNeurons, rows: Sums, fixed: bool
) -> tuple[Format, Couplings]:
    (start, neighbour, weight, _), sums, fan = model.synapses, neurons.sums, neurons.fan
    linear, soft = 2 * model.fields(-np.ones(model.size, np.int8)), sums.weight * ~sums.hard
    bounds = np.abs(linear) + row_totals(start, 4 * np.abs(weight))
    bounds += row_totals(fan.start, np.abs(soft[fan.sum] * fan.coefficient))
    every = np.concatenate([linear, 4 * weight, soft])
    form = format_for(every, bounds.max(initial=0), neurons.most.max(), rows, fixed)
    targets = neighbour.astype(np.uint32) * np.uint32(LANES)
    return form, Couplings(start.astype(np.uint32), targets, form.of(4 * weight), form.of(linear))


def _terms(neurons: SumNeurons, size: int, order: Any, form: Format) -> Terms:
    sums = neurons.sums
    in_parity = np.repeat(sums.kind == PARITY, np.diff(sums.start))
    side = np.where(in_parity, np.int8(IN_PARITY), sums.coefficient > 0)
    entries = np.ones(len(side), bool), SIDES * sums.pair + side, sums.start.astype(np.int32)
    fan = scipy.sparse.csr_array(entries, shape=(len(sums.kind), SIDES * size))[order].tocsc()
    weight, hard = sums.weight[order], sums.hard[order]
    soft = form.of(weight * ~hard)
    weight = np.where(hard, weight / form.unit, soft).astype(form.kind)
    synapses = fan.indptr.astype(np.uint32), fan.indices.astype(np.uint32)
    rest = (1 - sums.lower[order]).astype(np.int8)
    return Terms(*synapses, weight, soft, hard.astype(form.kind), rest)


def _rows(neurons: SumNeurons, size: int, order: Any, form: Format) -> SumRows:
    sums, fan = neurons.sums, matrix_of(neurons.sums, size)[order].tocsc()
    by_row = (
        sums.lower,
        sums.upper,
        neurons.aim_lower - sums.lower,
        sums.upper - neurons.aim_upper,
        neurons.curve,
        sums.weight * ~sums.hard / form.unit,
        sums.hard,
    )
    synapses = fan.indptr.astype(np.uint32), fan.indices.astype(np.uint32)
    return SumRows(
        *synapses, fan.data.astype(form.kind), *(a[order].astype(form.kind) for a in by_row)
    )
