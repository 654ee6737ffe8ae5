"""Sweeps of 64 networks with sum neurons. A pair's lanes are a word, with a bit set where x = 0.

The pairs are tested in their own order. A *gain* is the energy that a flip would save, which is
twice its potential. With `adaptation` as None, all that serves rows and adapting weights is
compiled out, and the numbers may be integers.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from neurosa.backends.numba.sums.short_terms import ShortTerms, short_rise
from neurosa.backends.numba.sums.wiring import (
    IN_PARITY,
    SIDES,
    Adaptation,
    Couplings,
    SumRows,
    Terms,
)
from neurosa.backends.numba.thresholds import advance, draw
from neurosa.kernels.arrays import Floats, Indices, Words
from neurosa.kernels.draws import split
from neurosa.kernels.jit import inline, lean_kernel
from neurosa.kernels.lanes import (
    LANES,
    above,
    choose,
    convert,
    higher,
    load,
    lower,
    pack,
    splat,
    store,
    unpack,
    where,
)

_WIDTH, _ONE = np.uint64(LANES), np.uint64(1)
HEAT, MARGIN, RISE, FALL = range(0, 4 * LANES, LANES)
"""Where each lane's settings are in `SumState.settings`."""


class SumState(NamedTuple):
    words: Words
    falsehoods: Words
    """For the short terms."""
    fields: Any
    """What the energy rises by as each x goes from 0 to 1; empty where there is no coupling."""
    counts: NDArray[np.int8]
    """The bytes of the terms."""
    levels: Any
    """The u of the rows."""
    weights: Any
    broken: Any
    """How many hard sums each lane breaks."""
    settings: Any


class Record(NamedTuple):
    """Each lane's best state in a call: of those that broke the fewest sums, the first of least
    energy. It is put together when a sweep ends, from the spins before and after that sweep."""

    energy: Any
    """Now, counted from that at the start of the call."""
    least: Any
    fewest: Any
    place: Indices
    """The last pair that was tested before the best state was reached."""
    before: Words
    best: Words


@inline
def _weight(adaptation: Adaptation | None, terms: Terms, state: SumState, j: np.uint64) -> Any:
    if adaptation is None:
        return splat(terms.weight[j])
    if j < np.uint64(adaptation.terms):
        return load(state.weights, j * _WIDTH)
    return splat(terms.weight[j])


@inline
def _is_broken(state: SumState, j: np.uint64) -> Any:
    return above(splat(np.int8(1)), load(state.counts, j * _WIDTH))


@inline
def _critical_below(true: Any) -> Any:
    """A clause turns on a literal if its count is below this: 2 where it is true, and else 1."""
    return splat(np.int8(1)) - true


@inline
def _term_gain(
    adaptation: Adaptation | None, terms: Terms, state: SumState, p: np.uint64, off: Any
) -> Any:
    zero = splat(terms.weight.dtype.type(0))
    gain, true, at = zero, off, np.uint64(SIDES) * p
    for side in range(np.uint64(IN_PARITY)):
        gain, limit = zero - gain, _critical_below(true)
        for k in range(terms.start[at + side], terms.start[at + side + _ONE]):
            j = np.uint64(terms.term[k])
            critical = above(limit, load(state.counts, j * _WIDTH))
            gain = choose(critical, gain + _weight(adaptation, terms, state, j), gain)
        true = true ^ splat(np.int8(-1))
    gain, at = choose(off, gain, zero - gain), at + np.uint64(IN_PARITY)
    for k in range(terms.start[at], terms.start[at + _ONE]):
        j = np.uint64(terms.term[k])
        weight = _weight(adaptation, terms, state, j)
        gain = choose(_is_broken(state, j), gain + weight, gain - weight)
    return gain


@inline
def _step(state: SumState, off: Any) -> Any:
    """What a flip adds to x."""
    return choose(off, splat(state.levels.dtype.type(1)), splat(state.levels.dtype.type(-1)))


@inline
def _row_gain(
    adaptation: Adaptation | None, state: SumState, p: np.uint64, off: Any, gain: Any
) -> Any:
    """`gain` and twice the rows' `saving`."""
    if adaptation is None:
        return gain
    rows, step, margin = adaptation.rows, _step(state, off), load(state.settings, MARGIN)
    zero, one = splat(state.levels.dtype.type(0)), splat(state.levels.dtype.type(1))
    for k in range(rows.start[p], rows.start[p + _ONE]):
        j = np.uint64(rows.row[k])
        u, high = load(state.levels, j * _WIDTH), splat(rows.upper[j])
        high -= margin * splat(rows.upper_margin[j])
        low = splat(rows.lower[j]) + margin * splat(rows.lower_margin[j])
        flipped = u + step * splat(rows.coefficient[k])
        before = higher(higher(low - u, u - high), zero)
        after = higher(higher(low - flipped, flipped - high), zero)
        weight = load(state.weights, (np.uint64(adaptation.terms) + j) * _WIDTH)
        gain += weight * (before - after) * (one + splat(rows.curve[j]) * (before + after))
    return gain


@inline
def _outside(rows: SumRows, j: np.uint64, u: Any) -> Any:
    """Above 0 where the row is broken, by its distance."""
    return higher(splat(rows.lower[j]) - u, u - splat(rows.upper[j]))


@inline
def _feed_rows(adaptation: Adaptation, state: SumState, p: np.uint64, step: Any, gain: Any) -> Any:
    """Returns `gain` with what the spikes saved the soft rows."""
    rows, zero = adaptation.rows, splat(state.levels.dtype.type(0))
    broken = load(state.broken, 0)
    for k in range(rows.start[p], rows.start[p + _ONE]):
        j = np.uint64(rows.row[k])
        u = load(state.levels, j * _WIDTH)
        moved = u + step * splat(rows.coefficient[k])
        store(state.levels, j * _WIDTH, moved)
        before, after, hard = _outside(rows, j, u), _outside(rows, j, moved), splat(rows.hard[j])
        broken = choose(above(after, zero), broken + hard, broken)
        broken = choose(above(before, zero), broken - hard, broken)
        if rows.soft_weight[j]:
            gain += splat(rows.soft_weight[j]) * (higher(before, zero) - higher(after, zero))
    store(state.broken, 0, broken)
    return gain


@inline
def _feed_terms(
    terms: Terms, state: SumState, p: np.uint64, off: Any, fires: Any
) -> tuple[Any, Any]:
    """Returns what a flip saves with the terms' own weights, and how many hard ones it mends."""
    zero, one = splat(state.levels.dtype.type(0)), splat(state.levels.dtype.type(1))
    gain, mended, true, at = zero, zero, off, np.uint64(SIDES) * p
    change = where(fires, choose(off, splat(np.int8(1)), splat(np.int8(-1))))
    for side in range(np.uint64(IN_PARITY)):
        gain, mended, change = zero - gain, zero - mended, splat(np.int8(0)) - change
        for k in range(terms.start[at + side], terms.start[at + side + _ONE]):
            j = np.uint64(terms.term[k])
            count = load(state.counts, j * _WIDTH)
            critical = above(_critical_below(true), count)
            gain = choose(critical, gain + splat(terms.soft_weight[j]), gain)
            mended = choose(critical, mended + splat(terms.hard[j]), mended)
            store(state.counts, j * _WIDTH, count + change)
        true = true ^ splat(np.int8(-1))
    gain, mended = choose(off, gain, zero - gain), choose(off, mended, zero - mended)
    change, at = where(fires, splat(np.int8(1))), at + np.uint64(IN_PARITY)
    for k in range(terms.start[at], terms.start[at + _ONE]):
        j = np.uint64(terms.term[k])
        sign = choose(_is_broken(state, j), one, zero - one)
        gain += sign * splat(terms.soft_weight[j])
        mended += sign * splat(terms.hard[j])
        store(state.counts, j * _WIDTH, load(state.counts, j * _WIDTH) ^ change)
    return gain, mended


@inline
def _feed_sums(
    adaptation: Adaptation | None,
    terms: Terms,
    state: SumState,
    p: np.uint64,
    fires: Any,
    own: Any,
    felt: Any,
) -> Any:
    """Returns what the spikes of p save with the model's own weights.

    `own` is the gain of the couplings and short terms, and `felt` that which the test read.
    """
    off = unpack(state.words[p])
    gain, mended = _feed_terms(terms, state, p, off, fires)
    if adaptation is None:
        return where(fires, felt)
    store(state.broken, 0, load(state.broken, 0) - where(fires, mended))
    step = where(fires, _step(state, off))
    return _feed_rows(adaptation, state, p, step, where(fires, own + gain))


@inline
def _feed_pairs(couplings: Couplings, state: SumState, p: np.uint64, off: Any, fires: Any) -> None:
    step = where(fires, _step(state, off))
    for k in range(couplings.start[p], couplings.start[p + _ONE]):
        target = couplings.target[k]
        store(state.fields, target, load(state.fields, target) + step * splat(couplings.weight[k]))


@inline
def _note(state: SumState, record: Record, p: np.uint64, gain: Any) -> np.uint64:
    """Enter what the spikes of p saved. Returns the lanes that are now at their best."""
    energy, least = load(record.energy, 0) - convert(gain, record.energy), load(record.least, 0)
    broken, fewest = load(state.broken, 0), load(record.fewest, 0)
    store(record.energy, 0, energy)
    better = pack(above(fewest, broken))
    better |= pack(above(least, energy)) & ~pack(above(broken, fewest))
    if better:
        store(record.least, 0, choose(unpack(better), energy, least))
        store(record.fewest, 0, lower(broken, fewest))
        store(record.place, 0, choose(unpack(better), splat(np.int32(p)), load(record.place, 0)))
    return better


@inline
def _keep_best(state: SumState, record: Record, better: np.uint64) -> None:
    place = load(record.place, 0)
    for p in range(len(state.words)):
        later = pack(above(splat(np.int32(p)), place))
        then = state.words[p] ^ (state.words[p] ^ record.before[p]) & later
        record.best[p] ^= (record.best[p] ^ then) & better


@inline
def _adapt(adaptation: Adaptation | None, state: SumState) -> None:
    """The rule of `adapted`, with each lane's own rates."""
    if adaptation is None:
        return
    terms, zero = np.uint64(adaptation.terms), splat(state.levels.dtype.type(0))
    for j in range(np.uint64(adaptation.terms + adaptation.adapting_rows)):
        if j < terms:
            broken = _is_broken(state, j)
        else:
            u = load(state.levels, (j - terms) * _WIDTH)
            broken = above(_outside(adaptation.rows, j - terms, u), zero)
        factor = choose(broken, load(state.settings, RISE), load(state.settings, FALL))
        weight = higher(load(state.weights, j * _WIDTH) * factor, splat(adaptation.least[j]))
        store(state.weights, j * _WIDTH, lower(weight, splat(adaptation.most[j])))


@lean_kernel
def sweep(
    couplings: Couplings,
    short_terms: ShortTerms,
    terms: Terms,
    adaptation: Adaptation | None,
    state: SumState,
    record: Record,
    noise: Any,
    key: np.uint64,
    temperatures: Floats,
    forced: Words,
) -> None:
    """A sweep at each temperature, in units of gain. If `forced` has words, they say who fires."""
    zero = splat(state.levels.dtype.type(0))
    for number, temperature in enumerate(temperatures):
        heat = convert(load(state.settings, HEAT), noise) * splat(noise.dtype.type(temperature))
        word, better = split(key, number), np.uint64(0)
        for p in range(np.uint64(len(state.words))):
            record.before[p] = state.words[p]
            off = unpack(state.words[p])
            has_fields = len(state.fields) > 0
            field = load(state.fields, p * _WIDTH) if has_fields else splat(couplings.linear[p])
            field += short_rise(short_terms, state.falsehoods, p)
            own = choose(off, zero - field, field)
            gain = _term_gain(adaptation, terms, state, p, off)
            gain = own + _row_gain(adaptation, state, p, off, gain)
            word = advance(word)
            fired = pack(above(convert(gain, noise), heat * draw(noise, np.uint64(0), word)))
            fired = forced[p] if len(forced) else fired
            if fired:
                fires = unpack(fired)
                saved = _feed_sums(adaptation, terms, state, p, fires, own, gain)
                _feed_pairs(couplings, state, p, off, fires)
                state.words[p] ^= fired
                state.falsehoods[p + p] ^= fired
                state.falsehoods[p + p + _ONE] ^= fired
                better |= _note(state, record, p, saved)
        if better:
            _keep_best(state, record, better)
        if not len(forced):
            _adapt(adaptation, state)
