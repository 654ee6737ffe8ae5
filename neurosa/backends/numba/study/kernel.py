"""Turns of 64 networks at once, which keep the best state that each passes through.

The turns are written in a journal. At the end of a sweep, a lane that has had a new best state
gets it back by undoing its later spikes, so no state is copied in mid-sweep. Where states are
judged by another model than the chip's, `follow` reads the same journal with that model's weights.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from neurosa.backends.numba.masks import Masks, read, write
from neurosa.backends.numba.study.rows import GROUP, Inputs
from neurosa.backends.numba.study.tables import Law, Tables, fill
from neurosa.backends.numba.thresholds import advance, draw
from neurosa.kernels.arrays import Counts, Floats, Words
from neurosa.kernels.draws import split
from neurosa.kernels.jit import inline, lean_kernel
from neurosa.kernels.lanes import (
    LANES,
    above,
    choose,
    convert,
    higher,
    load,
    negate_where,
    pack,
    prefetch,
    splat,
    store,
    unpack,
    where,
)

TURNS_PER_TABLE = 8192
"""A table that serves n turns adds at most 64 n / 2048^2 of its mean to the variance of a count of
moves. A new one costs as much as a few hundred turns."""
_DRIFT = 0.01
"""A table serves while the temperature stays within this share, and is drawn at its mean."""
_NONE, _ONE, _GROUP, _WIDTH, _HALF_WORD = (np.uint64(k) for k in (0, 1, GROUP, LANES, 32))

Row = tuple[np.uint64, np.uint64, np.uint64]
"""A pair, and where its synapses begin and end."""


class Plan(NamedTuple):
    """A sweep has as many turns as pairs, in pieces that each have one temperature."""

    drawn: bool
    """Whether each turn draws its pair. If not, the journal already names them."""
    edges: Counts
    """The first turn of each piece, and then the number of turns."""
    ends_step: NDArray[np.bool_]
    """For each turn. As in one network, only a state at the end of a step can be the best."""


class Journal(NamedTuple):
    """A row for each sweep, and an entry for each turn. After the last row comes the first."""

    pair: NDArray[np.uint32]
    fired: Words


class Track(NamedTuple):
    """The lanes as one model sees them."""

    inputs: Inputs
    masks: Masks
    excess: Any
    """For each lane, half of its energy now less that of `best`, in units."""
    best: Words
    """The first state of least energy."""
    improved: Words
    """For each turn of this sweep, the lanes that it left in a new best state."""


@inline
def _row(inputs: Inputs, pair: np.uint32) -> Row:
    p = np.uint64(pair)
    return p, inputs.start[p], inputs.start[p + _ONE]


@inline
def _field(inputs: Inputs, weight: Any, rest: Any, masks: Masks, row: Row) -> Any:
    p, k, end = row
    field = splat(rest[p])
    while k < end:
        for member in range(_GROUP):
            field -= where(read(masks, inputs.source[k + member]), splat(weight[k + member]))
        k += _GROUP
    return field


@inline
def _narrow_potential(track: Track, row: Row, down: Any) -> Any:
    inputs = track.inputs
    if not inputs.is_unweighted:
        field = _field(inputs, inputs.narrow_weight, inputs.narrow_rest, track.masks, row)
        return negate_where(down, field)
    (p, k, end), count = row, splat(np.int8(0))
    while k < end:
        for member in range(_GROUP):
            count += read(track.masks, inputs.source[k + member])
        k += _GROUP
    return negate_where(down, count + count + splat(inputs.narrow_rest[p]))


@inline
def _wide_potential(track: Track, row: Row, down: Any) -> Any:
    field = _field(track.inputs, track.inputs.weight, track.inputs.rest, track.masks, row)
    return choose(down, field - field - field, field)


@inline
def _spend(track: Track, fires: Any, potential: Any) -> None:
    store(track.excess, 0, load(track.excess, 0) - convert(where(fires, potential), track.excess))


@inline
def _end_step(track: Track) -> np.uint64:
    """Returns the lanes that are in a new best state."""
    excess, zero = load(track.excess, 0), splat(track.excess.dtype.type(0))
    store(track.excess, 0, higher(excess, zero))
    return pack(above(zero, excess))


@inline
def _keep_best(track: Track, pairs: Any, fired: Words, lanes: np.uint64) -> None:
    """Give these lanes their state now, and undo what they fired after their last improvement."""
    if lanes == _NONE:
        return
    for p in range(np.uint64(len(pairs))):
        track.best[p] ^= (track.best[p] ^ pack(read(track.masks, p * _WIDTH))) & lanes
    for turn in range(len(pairs) - 1, -1, -1):
        lanes &= ~track.improved[np.uint64(turn)]
        track.best[pairs[np.uint64(turn)]] ^= fired[np.uint64(turn)] & lanes


@inline
def _span(plan: Plan, temperatures: Floats, first: int) -> tuple[int, float]:
    """Where the pieces end that one table serves from the `first` on, and their temperature."""
    last, turns, total = first, 0, 0.0
    piece, held = first % (len(plan.edges) - 1), temperatures[first]
    while last < len(temperatures) and turns < TURNS_PER_TABLE:
        if abs(temperatures[last] - held) > _DRIFT * held:
            break
        length = plan.edges[piece + 1] - plan.edges[piece]
        turns, total = turns + length, total + length * (temperatures[last] - held)
        last, piece = last + 1, piece + 1 if piece + 2 < len(plan.edges) else 0
    return last, held + total / turns


@inline
def _mismatched(errors: Floats | None, p: np.uint64, mu: Any) -> Any:
    if errors is None:
        return mu
    return splat(errors[p, 0]) * mu + splat(errors[p, 1])


@inline
def _turn(
    track: Track, tables: Tables, errors: Floats | None, row: Row, state: np.uint64
) -> np.uint64:
    """Test a pair. Returns the lanes that fire."""
    p = row[0]
    down = read(track.masks, p * _WIDTH)
    # The branches end differently, or LLVM would join them and pass the mask a byte at a time.
    if track.inputs.is_narrow[p]:
        narrow = _narrow_potential(track, row, down)
        fires = above(narrow, draw(tables.narrow, _NONE, state))
        lanes = pack(fires)
        write(track.masks, p * _WIDTH, down ^ fires)
        _spend(track, fires, narrow)
    else:
        wide = _wide_potential(track, row, down)
        fires = above(wide, _mismatched(errors, p, draw(tables.wide, _NONE, state)))
        _spend(track, fires, wide)
        lanes = pack(fires)
        write(track.masks, p * _WIDTH, down ^ unpack(lanes))
    return lanes


@inline
def _bits(word: np.uint64) -> np.uint64:
    """How many are set. The compiler knows this loop, and makes it one instruction."""
    count = _NONE
    while word:
        word, count = word & (word - _ONE), count + _ONE
    return count


@lean_kernel
def anneal(
    plan: Plan,
    track: Track,
    journal: Journal,
    law: Law,
    tables: Tables,
    errors: Floats | None,
    key: np.uint64,
    first: int,
    temperatures: Floats,
    live: np.uint64,
) -> int:
    """Run sweeps with a temperature for each piece. Returns the spikes of the `live` lanes.

    `errors` has the factor and the offset of each pair's threshold.
    """
    pieces, size = len(plan.edges) - 1, np.uint64(len(plan.ends_step))
    expiry, spikes = 0, _NONE
    for sweep in range(len(temperatures) // pieces):
        line, word = sweep % len(journal.pair), split(key, first + sweep)
        pairs, fired, improved = journal.pair[line], journal.fired[line], _NONE
        state = split(word, 0)
        if plan.drawn:
            for turn in range(size):
                state = advance(state)
                pairs[turn] = (state >> _HALF_WORD) * size >> _HALF_WORD
        coming = _row(track.inputs, pairs[0])
        for piece in range(pieces):
            if sweep * pieces + piece == expiry:
                expiry, temperature = _span(plan, temperatures, expiry)
                fill(tables, law, temperature, track.inputs.unit, split(word, piece + 1))
            for turn in range(np.uint64(plan.edges[piece]), np.uint64(plan.edges[piece + 1])):
                state = advance(state)
                row, coming = coming, _row(track.inputs, pairs[min(turn + _ONE, size - _ONE)])
                prefetch(track.inputs.source, coming[1])
                fired[turn] = lanes = _turn(track, tables, errors, row, state)
                spikes += _bits(lanes & live)
                track.improved[turn] = lanes = _end_step(track) if plan.ends_step[turn] else _NONE
                improved |= lanes
        _keep_best(track, pairs, fired, improved)
    return int(np.int64(spikes))


@lean_kernel
def follow(plan: Plan, track: Track, journal: Journal, sweeps: int) -> None:
    """Fire the spikes of the journal's first sweeps."""
    for sweep in range(sweeps):
        pairs, fired, improved, has_moved = journal.pair[sweep], journal.fired[sweep], _NONE, False
        for turn in range(np.uint64(len(pairs))):
            if fired[turn]:
                p, fires, has_moved = np.uint64(pairs[turn]), unpack(fired[turn]), True
                down, row = read(track.masks, p * _WIDTH), _row(track.inputs, p)
                if track.inputs.is_narrow[p]:
                    _spend(track, fires, _narrow_potential(track, row, down))
                else:
                    _spend(track, fires, _wide_potential(track, row, down))
                write(track.masks, p * _WIDTH, down ^ fires)
            track.improved[turn] = _NONE
            if has_moved and plan.ends_step[turn]:
                track.improved[turn], has_moved = _end_step(track), False
                improved |= track.improved[turn]
        _keep_best(track, pairs, fired, improved)
