"""Shrinks a graph by joining vertices along heavy edges, as multilevel partitioners do."""

import numpy as np
from numpy.typing import NDArray

from neurosa.kernels.arrays import Counts, Floats, Indices
from neurosa.kernels.draws import uniform
from neurosa.kernels.jit import lean_kernel
from neurosa.problems.repair.refinement import Mesh


def coarsen(
    mesh: Mesh, kind: NDArray[np.int8], largest: float, rng: np.random.Generator
) -> tuple[Mesh, Indices]:
    """The graph of clusters, and each vertex's cluster.

    Only vertices of one kind are joined, and only into clusters no larger than `largest`.
    """
    count, edges = len(mesh.size), len(mesh.vertex)
    head, following = np.full(count, -1, np.int32), np.full(count, -1, np.int32)
    size, key = mesh.size.copy(), rng.integers(2**63, dtype=np.uint64)
    _cluster(mesh, kind, largest, rng.permutation(count), key, head, following, size)
    is_head = head == np.arange(count)
    heads, cluster = np.flatnonzero(is_head), (np.cumsum(is_head, dtype=np.int32) - 1)[head]
    start = np.zeros(len(heads) + 1, np.int32)
    coarse = Mesh(start, np.empty(edges, np.int32), np.empty(edges), size[heads])
    _contract(mesh, heads, following, cluster, coarse, np.full(len(heads), -1, np.int32))
    return Mesh(start, coarse.vertex[: start[-1]], coarse.weight[: start[-1]], coarse.size), cluster


@lean_kernel
def _cluster(
    mesh: Mesh,
    kind: NDArray[np.int8],
    largest: float,
    order: Counts,
    key: np.uint64,
    head: Indices,
    following: Indices,
    size: Floats,
) -> None:
    """Each vertex pairs with the free neighbour that is most strongly joined for its size. Failing
    that it joins a neighbour's cluster, or if it has no neighbour, that of another such vertex."""
    lone = np.int64(-1)
    for p in order:
        if head[p] >= 0:
            continue
        partner, strongest, is_free = np.int64(-1), 0.0, False
        for k in range(np.uint64(mesh.start[p]), np.uint64(mesh.start[p + 1])):
            q = np.uint32(mesh.vertex[k])
            free = head[q] < 0
            other = np.int64(q if free else head[q])
            if kind[q] != kind[p] or size[p] + size[other] > largest or free < is_free:
                continue
            strength = mesh.weight[k] * (4 + uniform(key, k)) / (size[other] + 1e-9 * largest)
            if strength > (0.0 if free > is_free else strongest):
                partner, strongest, is_free = other, strength, free
        if mesh.start[p] == mesh.start[p + 1]:
            if lone >= 0 and kind[lone] == kind[p] and size[lone] + size[p] <= largest:
                partner, lone = lone, np.int64(-1)
            else:
                lone = p
        if partner < 0:
            head[p] = p
        else:
            head[p] = head[partner] = partner
            following[p], following[partner] = following[partner], p
            size[partner] += size[p]


@lean_kernel
def _contract(
    mesh: Mesh, heads: Counts, following: Indices, cluster: Indices, coarse: Mesh, slot: Indices
) -> None:
    end = 0
    for c in range(len(heads)):
        p, first = heads[c], end
        while p >= 0:
            for k in range(np.uint64(mesh.start[p]), np.uint64(mesh.start[p + 1])):
                other = np.uint32(cluster[np.uint32(mesh.vertex[k])])
                if slot[other] >= first:
                    coarse.weight[np.uint32(slot[other])] += mesh.weight[k]
                elif other != c:
                    slot[other], coarse.vertex[end], coarse.weight[end] = end, other, mesh.weight[k]
                    end += 1
            p = following[p]
        coarse.start[c + 1] = end
