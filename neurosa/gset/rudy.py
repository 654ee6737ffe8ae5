"""Regenerates Gset graphs from their recipes, as G. Rinaldi's rudy made them.

A recipe is `random n m seed`, `torus rows columns` or `planar n percent seed seed`, and may end in
`signs seed`. Each shape lists its edges in the order in which they take their signs.
"""

import hashlib
from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from neurosa.kernels.arrays import Indices
from neurosa.problems.graph import Graph
from neurosa.problems.inputs.entries import Entries

# These four define Knuth's generator.
_MODULUS = 2**31
_LONG_LAG = 55
_SHORT_LAG = 24
_WARM_UP_BLOCKS = 5


def stream(seed: int) -> Iterator[int]:
    """The subtractive generator of D. E. Knuth's Stanford GraphBase."""
    rotated = previous = seed % _MODULUS
    block, current = [previous] * _LONG_LAG, 1
    for k in range(1, _LONG_LAG):
        block[21 * k % _LONG_LAG - 1] = current
        rotated = rotated >> 1 | (rotated & 1) << 30
        previous, current = current, (previous - current - rotated) % _MODULUS

    def refill() -> None:
        for k in range(_LONG_LAG):
            block[k] = (block[k] - block[k - _SHORT_LAG]) % _MODULUS

    for _ in range(_WARM_UP_BLOCKS):
        refill()
    yield from reversed(block[:-1])
    while True:
        refill()
        yield from reversed(block)


def _below(values: Iterator[int], bound: int) -> int:
    unbiased = _MODULUS - _MODULUS % bound
    return next(value for value in values if value < unbiased) % bound


def distinct_edges(
    size: int, count: int, draw: Callable[[int], Indices]
) -> tuple[Indices, Indices]:
    """Pair up drawn vertices, and keep the first `count` pairs that are no loop and no repeat.

    `draw(k)` continues the sequence of vertices by about k.
    """
    drawn = np.zeros(0, np.int32)
    while True:
        drawn = np.append(drawn, draw(max(4 * count, len(drawn))))
        a, b = drawn[: len(drawn) // 2 * 2].reshape(-1, 2).T
        low, high = np.minimum(a, b)[a != b], np.maximum(a, b)[a != b]
        first = np.unique(low.astype(np.int64) * size + high, return_index=True)[1]
        if len(first) >= count:
            kept = np.sort(first)[:count]
            return low[kept], high[kept]


def _random(size: int, count: int, seed: int) -> tuple[Indices, Indices]:
    values = stream(seed)

    def draw(length: int) -> Indices:
        raw = np.fromiter(values, np.int64, length)
        return (raw[raw < _MODULUS - _MODULUS % size] % size).astype(np.int32)

    low, high = distinct_edges(size, count, draw)
    return low[::-1], high[::-1]


def _torus(rows: int, columns: int) -> tuple[Indices, Indices]:
    cell = np.arange(rows * columns, dtype=np.int32).reshape(rows, columns)
    a, b = np.append(cell, cell), np.append(np.roll(cell, -1, 0), np.roll(cell, -1, 1))
    low, high = np.minimum(a, b), np.maximum(a, b)
    order = np.argsort(-high, kind="stable")
    return low[order], high[order]


def _thinned_triangulation(size: int, percent: int, seed: int) -> list[tuple[int, int]]:
    values = stream(seed)
    edges, triangles = [(0, 1), (0, 2), (1, 2)], [(0, 1, 2)]
    for v in range(3, size):
        chosen = _below(values, len(triangles))
        a, b, c = triangles[chosen]
        edges += [(a, v), (b, v), (c, v)]
        triangles[chosen] = (a, b, v)
        triangles += [(a, c, v), (b, c, v)]
    for length in range(len(edges), len(edges) * percent // 100, -1):
        edges[_below(values, length)] = edges[-1]
        edges.pop()
    return edges


def _planar(size: int, percent: int, *seeds: int) -> tuple[Indices, Indices]:
    first, second = (_thinned_triangulation(size, percent, seed) for seed in seeds)
    shared = set(first)
    low, high = np.array([edge for edge in second if edge not in shared] + first, np.int32).T
    return low, high


_SHAPES: dict[str, Callable[..., tuple[Indices, Indices]]] = {
    "random": _random,
    "torus": _torus,
    "planar": _planar,
}


def generate(recipe: str) -> Graph:
    """The graph of a recipe, with vertices numbered from 1 as in the published files."""
    shape_words, _, sign_seed = recipe.partition(" signs ")
    shape, *words = shape_words.split()
    numbers = [int(word) for word in words]
    size = numbers[0] * numbers[1] if shape == "torus" else numbers[0]
    low, high = _SHAPES[shape](*numbers)
    order = np.argsort(low, kind="stable")
    weight = np.ones(len(order))
    if sign_seed:
        weight[[value % 2 == 0 for value in islice(stream(int(sign_seed)), len(order))]] = -1
    return Graph.from_entries(range(1, size + 1), Entries(low[order], high[order], weight))


def digest(graph: Graph) -> str:
    """SHA-256 of the line "n m" and the sorted lines "i j w"."""
    i, j, weight = graph.edges
    rows = zip((i + 1).tolist(), (j + 1).tolist(), weight.astype(int).tolist(), strict=True)
    text = f"{len(graph.labels)} {len(i)}\n" + "".join(f"{a} {b} {w}\n" for a, b, w in rows)
    return hashlib.sha256(text.encode()).hexdigest()
