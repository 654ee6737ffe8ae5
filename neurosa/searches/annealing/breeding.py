"""The moves of the merging ensemble: what is done to an island before and after each anneal."""

from collections.abc import Sequence

import numpy as np

from neurosa.ensemble.island import Epoch, Island
from neurosa.kernels.arrays import Words
from neurosa.model.words import as_rows, lane_counts, take_lanes
from neurosa.searches.annealing.merging import differences, merge

_CHALLENGERS = 8
"""After many selections the replicas are so alike that merging more of them gains nothing."""


def _generator(epoch: Epoch, sweep: int) -> np.random.PCG64:
    return np.random.PCG64([sweep, epoch.island.first_replica, 1, epoch.task.seed])


def _merged(epoch: Epoch, words: Words, others: Words, mirrored: bool, replicas: int = 0) -> Words:
    """Merge each replica with its other and then, if asked, with the other's mirror image."""
    model, replicas = epoch.model, replicas or epoch.island.replicas
    differs = differences(model, words, others, replicas)
    merged = merge(model, words, differs, replicas, epoch.check)
    if mirrored and model.is_symmetric:
        merged = merge(model, merged, ~(merged ^ words ^ differs), replicas, epoch.check)
    return merged


def _partners(epoch: Epoch, draw: int) -> Words:
    """The parents of this island or of its neighbour, in a rotated order."""
    island, neighbour = epoch.island, epoch.task.neighbour
    abroad = draw % 2 and neighbour.replicas >= island.replicas and epoch.is_in_step
    words, count = (neighbour if abroad else island).parents, island.replicas
    shift, used = 1 + draw // 2 % max(count - 1, 1), np.uint64(2**count - 1)
    return (words << np.uint64(shift) | (words & used) >> np.uint64(count - shift)) & used


def restart(sweep: int, epoch: Epoch) -> None:
    """Begin a round from random spins."""
    epoch.is_in_step = False
    epoch.block.load(_generator(epoch, sweep).random_raw(epoch.island.current.shape))


def settle(epoch: Epoch) -> None:
    """Make parents of the round's first anneal."""
    epoch.is_in_step = False
    epoch.island = epoch.island._replace(parents=epoch.block.words(), spread=0.0)
    epoch.keep_best(epoch.island.parents)


def cross(sweep: int, wanted: float, mixing: int, epoch: Epoch) -> None:
    """Start each replica from its parent, with some of a partner's spins.

    First the parents merge with each other if their spread is above the `wanted` share of what it
    was. That is the only selection, so they converge as slowly as the round allows.
    """
    model, island, generator = epoch.model, epoch.island, _generator(epoch, sweep)
    first, second = generator.random_raw(2).tolist()
    partners = _partners(epoch, first)
    differs = differences(model, island.parents, partners, island.replicas)
    spread = float(lane_counts(differs, island.replicas).mean())
    epoch.island = island = island._replace(spread=island.spread or spread)
    if spread > wanted * island.spread:
        parents = _merged(epoch, island.parents, partners, mirrored=True)
        epoch.island = island = island._replace(parents=parents)
        differs = differences(model, parents, _partners(epoch, second), island.replicas)
    for _ in range(mixing):
        differs &= generator.random_raw(model.size)
    epoch.block.load(island.parents ^ differs if mixing else island.parents)


def adopt(epoch: Epoch) -> None:
    """Merge each replica's new state into its parent."""
    parents = _merged(epoch, epoch.island.parents, epoch.block.words(), mirrored=False)
    epoch.island = epoch.island._replace(parents=parents)
    epoch.keep_best(parents)


def archive(epoch: Epoch) -> None:
    """End a round by merging its parents with the best states of the rounds before."""
    merged = _merged(epoch, epoch.island.best, epoch.island.parents, mirrored=True)
    epoch.keep_best(merged, credited=False)


def challenge(islands: Sequence[Island], epoch: Epoch) -> None:
    """Merge a few of the best parents with the best state of each of these islands."""
    parents, replicas = epoch.island.parents, epoch.island.replicas
    order = epoch.task.engine.energies(parents, replicas).argsort(kind="stable")[:_CHALLENGERS]
    rows = as_rows(words := take_lanes(parents, order))
    for island in islands:
        leader = take_lanes(island.best, np.full(len(order), island.energies.argmin()))
        ours, theirs = rows[:, 0].copy(), as_rows(leader)[:, 0]
        rows[:, 0] = _merged(epoch, ours, theirs, mirrored=True, replicas=len(order))
    epoch.keep_best(words, credited=False)
