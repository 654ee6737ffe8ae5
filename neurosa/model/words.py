"""Up to 64 replicas packed into one word for each pair: bit r is set where replica r has -1.

An engine that is wider than that has a row of words for each pair, with replica r in word r // 64.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from neurosa.kernels.arrays import Counts, Floats, Indices, Spins, Words
from neurosa.kernels.jit import inline, kernel, lean_kernel
from neurosa.kernels.lanes import LANES, load, prefetch_far, splat, store, unpack, where
from neurosa.model.dense import DenseModel
from neurosa.model.dense.grid import GridModel
from neurosa.model.ising import IsingModel, Synapses
from neurosa.model.sums import PARITY, ROW, Sums

_WORDS_IN_CACHE = 2048
_ROWS_AT_ONCE = 256
_WORDS_AT_HAND = 100_000
"""In a larger model, scoring fetches the first neighbours of a row ahead of its turn."""
_ROWS_AHEAD = 24
_FETCHED_PER_ROW = 6
_SCORED_ONE_BY_ONE = 8
"""So few replicas of a dense model or a grid are scored from its matrices."""


def word_shape(size: int, width: int) -> tuple[int, ...]:
    return (size,) if width <= LANES else (size, width // LANES)


def as_rows(words: Words) -> Words:
    """A view with a row for each pair, also where that is one word."""
    return words[:, None] if words.ndim == 1 else words


def narrow(words: Words, replicas: int) -> Iterator[tuple[Words, int]]:
    """Each 64 replicas in words of their own, and how many of them there are."""
    for k, first in enumerate(range(0, replicas, LANES)):
        yield np.ascontiguousarray(as_rows(words)[:, k]), min(replicas - first, LANES)


def to_words(states: Spins, width: int = LANES) -> Words:
    words = np.zeros(word_shape(states.shape[1], width), np.uint64)
    rows = as_rows(words)
    for replica, spins in enumerate(states):
        rows[:, replica // LANES] |= (spins < 0).astype(np.uint64) << np.uint64(replica % LANES)
    return words


def to_spins(words: Words, replica: int) -> Spins:
    byte = as_rows(words).view(np.uint8)[:, replica // 8]
    return 1 - 2 * (byte >> replica % 8 & 1).view(np.int8)


def take_lanes(words: Words, sources: Counts) -> Words:
    """Words in which replica r has the state of replica sources[r]."""
    taken = np.empty_like(words)
    _take(as_rows(words), sources, as_rows(taken))
    return taken


@kernel
def _take(rows: Words, sources: Counts, taken: Words) -> None:
    """Works on a few rows at a time, transposed, so that the inner loop runs in vectors."""
    old = np.empty((rows.shape[1], _ROWS_AT_ONCE), np.uint64)
    new, one = np.empty((rows.shape[1], _ROWS_AT_ONCE), np.uint64), np.uint64(1)
    for first in range(0, len(rows), _ROWS_AT_ONCE):
        count = np.uint64(min(_ROWS_AT_ONCE, len(rows) - first))
        for word in range(rows.shape[1]):
            for p in range(count):
                old[word, p] = new[word, p] = rows[np.uint64(first) + p, word]
        for target, source in enumerate(sources):
            if source != target:
                giver, given = old[source // LANES], np.uint64(source % LANES)
                taker, at = new[target // LANES], np.uint64(target % LANES)
                for p in range(_ROWS_AT_ONCE):
                    taker[p] ^= ((giver[p] >> given ^ taker[p] >> at) & one) << at
        for word in range(rows.shape[1]):
            for p in range(count):
                taken[np.uint64(first) + p, word] = new[word, p]


@lean_kernel
def fill_states(words: Words, states: Spins) -> None:
    """Write each replica's spins into its row of `states`."""
    for first in range(0, len(words), _WORDS_IN_CACHE):
        for replica in range(len(states)):
            for p in range(np.uint64(first), np.uint64(min(first + _WORDS_IN_CACHE, len(words)))):
                states[replica, p] = 1 - 2 * np.int8(words[p] >> np.uint64(replica) & np.uint64(1))


def energies(model: IsingModel, words: Words, replicas: int) -> Floats:
    """The `rank` of each replica, which is H unless it breaks a hard sum."""
    if words.ndim > 1:
        return np.concatenate([energies(model, *part) for part in narrow(words, replicas)])
    if isinstance(model, DenseModel | GridModel) and replicas <= _SCORED_ONE_BY_ONE:
        return np.array([model.rank(to_spins(words, replica)) for replica in range(replicas)])
    result = np.empty(LANES)
    fill_energies(model.synapses, words, result)
    if model.sums is None:
        return result[:replicas] + model.offset
    breach = np.zeros(LANES)
    _add_sums(model.sums, model.spans, words, result, breach, np.empty(LANES))
    return (result + model.offset + model.barrier * breach)[:replicas]


@lean_kernel
def fill_energies(synapses: Synapses, words: Words, result: Floats) -> None:
    start, neighbour, weight, bias = synapses
    all_up, negated = 0.0, splat(np.float64(0))
    is_large = len(words) > _WORDS_AT_HAND and len(neighbour) > 0
    for p in range(len(words)):
        if is_large:
            coming = start[min(p + _ROWS_AHEAD, len(words))]
            for k in range(_FETCHED_PER_ROW):
                prefetch_far(words, neighbour[min(coming + k, len(neighbour) - 1)])
        if bias[p] != 0:
            all_up += bias[p]
            negated += where(unpack(words[p]), splat(bias[p]))
        for k in range(np.uint64(start[p]), np.uint64(start[p + 1])):
            q = np.uint32(neighbour[k])
            if q > p:  # rows are sorted, so each edge is met once
                break
            all_up += weight[k]
            negated += where(unpack(words[p] ^ words[q]), splat(weight[k]))
    store(result, 0, splat(np.float64(all_up)) - negated - negated)


@inline
def broken_lanes(sums: Sums, j: int, words: Words) -> np.uint64:
    """The replicas that break sum j, which is a clause or a parity."""
    first, last, none = np.uint64(sums.start[j]), np.uint64(sums.start[j + 1]), np.uint64(0)
    if sums.kind[j] == PARITY:
        word = ~none if sums.lower[j] else none
        for k in range(first, last):
            word ^= ~words[np.uint32(sums.pair[k])]
        return word
    word = ~none
    for k in range(first, last):
        word &= words[np.uint32(sums.pair[k])] ^ (none - np.uint64(sums.coefficient[k] < 0))
    return word


@lean_kernel
def _add_sums(
    sums: Sums, spans: Floats, words: Words, result: Floats, breach: Floats, u: Floats
) -> None:
    for j in range(len(sums.kind)):
        if sums.kind[j] != ROW:
            mask = unpack(broken_lanes(sums, j, words))
            store(result, 0, load(result, 0) + where(mask, splat(sums.weight[j])))
            if sums.hard[j]:
                store(breach, 0, load(breach, 0) + where(mask, splat(1 + 1 / spans[j])))
            continue
        total = splat(np.float64(0))
        for k in range(np.uint64(sums.start[j]), np.uint64(sums.start[j + 1])):
            total += where(unpack(~words[np.uint32(sums.pair[k])]), splat(sums.coefficient[k]))
        store(u, 0, total)
        lower, upper, weight, span = sums.lower[j], sums.upper[j], sums.weight[j], spans[j]
        hard = np.float64(sums.hard[j])
        for lane in range(LANES):
            outside = max(lower - u[lane], u[lane] - upper, 0.0)
            result[lane] += weight * outside
            breach[lane] += hard * ((outside > 0) + outside / span)


def lane_mask(chosen: NDArray[np.bool_], like: Words | None = None) -> Any:
    """The word with a bit set for each chosen replica, or a row of words `like` those given."""
    length = 8 * (1 if like is None else as_rows(like).shape[1])
    mask = np.packbits(chosen, bitorder="little").tobytes().ljust(length, b"\0")
    return np.frombuffer(mask, np.uint64) if length > 8 else np.frombuffer(mask, np.uint64)[0]


def lane_counts(words: Words, replicas: int) -> Indices:
    """How many words have each replica's bit set."""
    if words.ndim > 1:
        return np.concatenate([lane_counts(*part) for part in narrow(words, replicas)])
    result = np.empty(LANES, np.int32)
    _count(words, result)
    return result[:replicas]


@lean_kernel
def _count(words: Words, result: Indices) -> None:
    total = splat(np.int32(0))
    for word in words:
        total += where(unpack(word), splat(np.int32(1)))
    store(result, 0, total)
