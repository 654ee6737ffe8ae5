"""Greedy colouring. Colours count from 0, and -1 is none."""

import numpy as np
from numpy.typing import NDArray

from neurosa.kernels.arrays import Counts, Floats, Indices
from neurosa.kernels.jit import lean_kernel
from neurosa.problems.graph import Neighbours
from neurosa.problems.repair.tournament import empty_tree, set_key, winner


def saturate(graph: Neighbours, wanted: Counts, order: Counts) -> Counts:
    """A colouring with no clash, by Brelaz's DSATUR. `order` settles ties.

    Each vertex keeps its wanted colour unless a neighbour has taken it. Of the others, the one that
    sees the most colours goes next, and takes the lowest that is free.
    """
    colour, seen = np.full(len(order), -1), np.zeros(len(graph.vertex) + len(order), bool)
    _saturate(*graph[:2], wanted, order, np.argsort(order), colour, seen, empty_tree(len(order)))
    return colour


def first_colours(offered: NDArray[np.bool_]) -> Counts:
    """The lowest colour in each vertex's row."""
    return offered.argmax(axis=1) if offered.size else np.zeros(len(offered), np.int64)


def choose_colours(
    graph: Neighbours, offered: NDArray[np.bool_], rng: np.random.Generator
) -> Counts:
    """For each vertex the least clashing of the colours in its row, or of all if it has none."""
    offers, palette = offered.sum(axis=1), offered.shape[1]
    colour = np.where(offers == 1, first_colours(offered), -1)
    if len(unsettled := rng.permutation(np.flatnonzero(offers != 1))):
        _choose(*graph[:2], offered, unsettled, colour, np.empty(palette, np.int64))
    return colour


@lean_kernel
def _saturate(
    start: Indices,
    vertex: Indices,
    wanted: Counts,
    order: Counts,
    leaf: Counts,
    colour: Counts,
    seen: NDArray[np.bool_],
    tree: Floats,
) -> None:
    """seen[start[p] + p + c] says whether p has a neighbour of colour c, for c up to p's degree."""
    count, leaves = len(order), len(tree) // 2
    for i in range(count):
        set_key(tree, leaf[i], -np.inf if wanted[i] >= 0 else (start[i] - start[i + 1]) / count)
    while tree[1] < np.inf:
        p, c = int(order[winner(tree, 1)]), 0
        if tree[1] == -np.inf:
            c, around = wanted[p], 0
            for k in range(start[p], start[p + 1]):
                around += colour[vertex[k]] == c
            if around:  # it waits, with the saturation that it has by now
                for c in range(start[p + 1] - start[p] + 1):
                    around += seen[start[p] + p + c]
                set_key(tree, leaf[p], (start[p] - start[p + 1]) / count - around)
                continue
        else:
            while seen[start[p] + p + c]:
                c += 1
        colour[p] = c
        set_key(tree, leaf[p], np.inf)
        for k in range(start[p], start[p + 1]):
            q = vertex[k]
            if c <= start[q + 1] - start[q] and not seen[start[q] + q + c]:
                seen[start[q] + q + c] = True
                set_key(tree, leaf[q], tree[leaves + leaf[q]] - 1)


@lean_kernel
def _choose(
    start: Indices,
    vertex: Indices,
    offered: NDArray[np.bool_],
    unsettled: Counts,
    colour: Counts,
    clashes: Counts,
) -> None:
    for p in unsettled:
        for c in range(len(clashes)):
            clashes[c] = 0 if offered[p, c] else len(colour)
        for k in range(start[p], start[p + 1]):
            if colour[vertex[k]] >= 0:
                clashes[colour[vertex[k]]] += 1
        best = 0
        for c in range(len(clashes)):
            best = c if clashes[c] < clashes[best] else best
        colour[p] = best
