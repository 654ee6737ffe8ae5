"""Fiduccia and Mattheyses' passes over a split: they restore its balance, and lower its cut."""

from typing import NamedTuple

import numpy as np

from neurosa.kernels.arrays import Counts, Floats, Indices, Spins
from neurosa.kernels.jit import lean_kernel
from neurosa.problems.repair.tournament import empty_tree, set_key, winner

_PATIENCE = 100
"""A pass ends after this many moves that bring nothing better."""
_ROUNDING = 1e-14
"""A cut that is lower by less than this share of the total weight is lower only by rounding."""


class Mesh(NamedTuple):
    """A graph in compressed rows, with the weights of its edges and the sizes of its vertices."""

    start: Indices
    vertex: Indices
    weight: Floats
    size: Floats


def refine(
    mesh: Mesh, spins: Spins, allowed: float, passes: int, rng: np.random.Generator
) -> Spins:
    """A better split, balance first. With no passes it stops as soon as it is balanced."""
    spins, count = spins.copy(), len(spins)
    noise = _ROUNDING * float(np.abs(mesh.weight).sum())
    for _ in range(max(passes, 1)):
        order = rng.permutation(count)
        work = _Work(order, np.empty_like(order), np.empty_like(order), empty_tree(2 * count))
        if not _pass(mesh, spins, moving_costs(mesh, spins), allowed, noise, passes > 0, work):
            break
    return spins


def moving_costs(mesh: Mesh, spins: Spins) -> Floats:
    """What moving each vertex would add to the cut."""
    costs = np.empty(len(spins))
    _fill_costs(mesh, spins, costs)
    return costs


@lean_kernel
def _fill_costs(mesh: Mesh, spins: Spins, costs: Floats) -> None:
    for p in range(len(spins)):
        total = 0.0
        for k in range(np.uint64(mesh.start[p]), np.uint64(mesh.start[p + 1])):
            total += mesh.weight[k] * spins[np.uint32(mesh.vertex[k])]
        costs[p] = total * spins[p]


class _Work(NamedTuple):
    order: Counts
    leaf: Counts
    """Of each vertex in the tree, or -1 once it has moved: a vertex moves once in a pass."""
    moved: Counts
    tree: Floats
    """Its left half holds the costs of the side at -1, and its right half those at +1."""


@lean_kernel
def _pass(
    mesh: Mesh,
    spins: Spins,
    costs: Floats,
    allowed: float,
    noise: float,
    goes_on: bool,
    work: _Work,
) -> bool:
    """Move the heavy side's cheapest vertex, again and again, and keep the best split on the way.
    Says whether `spins` changed."""
    order, leaf, moved, tree = work
    half, excess, near = len(tree) // 4, 0.0, allowed
    for place, p in enumerate(order):
        excess, near = excess + mesh.size[p] * spins[p], max(near, 2 * mesh.size[p])
        leaf[p] = place + half * (spins[p] > 0)
        set_key(tree, leaf[p], costs[p])
    least_excess, least_cut, cut = max(abs(excess), allowed), 0.0, 0.0
    moves = kept = idle = 0
    while idle < _PATIENCE and (goes_on or least_excess > allowed):
        node = 1 if abs(excess) <= allowed else 2 + (excess > 0)
        if tree[node] == np.inf:
            break
        p = order[winner(tree, node) % half]
        set_key(tree, leaf[p], np.inf)
        cut, spins[p], leaf[p], moved[moves] = cut + costs[p], -spins[p], -1, p
        excess, moves = excess + 2 * mesh.size[p] * spins[p], moves + 1
        for k in range(mesh.start[p], mesh.start[p + 1]):
            q = mesh.vertex[k]
            if leaf[q] >= 0:
                costs[q] += 2 * mesh.weight[k] * spins[p] * spins[q]
                set_key(tree, leaf[q], costs[q])
        off, idle = max(abs(excess), allowed), idle + (abs(excess) <= near)
        if off < least_excess or (off == least_excess and cut < least_cut - noise):
            least_excess, least_cut, kept, idle = off, cut, moves, 0
    for k in range(kept, moves):
        spins[moved[k]] = -spins[moved[k]]
    return kept > 0
