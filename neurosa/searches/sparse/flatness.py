"""Tells a flat graph, such as a plane lattice, from one in which every vertex is near every other.

On a flat graph two good states differ in many small regions, so merging does most of the work.
"""

import math

import numpy as np

from neurosa.kernels.arrays import Counts, Indices
from neurosa.kernels.jit import lean_kernel
from neurosa.model.ising import IsingModel

_DEPTH_PER_ROOT_SPIN = 0.6
"""On a square torus of n spins, the furthest is the root of n steps away. On a cubic one of a
thousand or more it is under half as far, and on a random graph far less."""


def is_flat(model: IsingModel) -> bool:
    """Judged by the part of the graph that holds its best-connected vertex."""
    start, neighbour = model.synapses[:2]
    depth, queue = np.full(model.size, -1, np.int32), np.empty(model.size, np.int32)
    queue[0] = np.diff(start).argmax()
    reached = _spread(start, neighbour, depth, queue)
    return bool(depth.max() >= _DEPTH_PER_ROOT_SPIN * math.sqrt(reached))


@lean_kernel
def _spread(start: Counts, neighbour: Indices, depth: Indices, queue: Indices) -> int:
    """Fill in each vertex's distance from the first in the queue. Returns how many it reaches."""
    depth[queue[0]], done, reached = 0, 0, 1
    while done < reached < len(queue):
        p, done = queue[done], done + 1
        for k in range(start[p], start[p + 1]):
            if depth[neighbour[k]] < 0:
                depth[neighbour[k]], queue[reached], reached = (
                    depth[p] + 1,
                    neighbour[k],
                    reached + 1,
                )
    return reached
