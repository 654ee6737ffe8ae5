"""A priority queue for kernels: a binary tree in an array, each node the least of its two children.

Node 1 is the root, and the second half of the array is the leaves. Of equal keys the leftmost wins,
so leaves that are dealt out by chance settle ties fairly.
"""

import numpy as np

from neurosa.kernels.arrays import Floats
from neurosa.kernels.jit import inline


def empty_tree(leaves: int) -> Floats:
    """A tree with room for so many keys, all infinite."""
    return np.full(2 << max(leaves - 1, 1).bit_length(), np.inf)


@inline
def set_key(tree: Floats, leaf: int, key: float) -> None:
    node = len(tree) // 2 + leaf
    while node and tree[node] != key:
        tree[node], key = key, min(key, tree[node ^ 1])
        node //= 2


@inline
def winner(tree: Floats, node: int) -> int:
    """The leaf with the least key under a node."""
    while node < len(tree) // 2:
        node = 2 * node + (tree[2 * node + 1] < tree[2 * node])
    return node - len(tree) // 2
