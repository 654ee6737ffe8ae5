"""A problem and a call for each kind of search.

Release 0.2 left each, with seed 7, midway, in stored/checkpoint-2-NAME.npz.
The problems are made by arithmetic, so that no library's random numbers can change them.
"""

import numpy as np

import neurosa


def edges(size, *hops):
    return [
        (k, (k * hop + 1) % size) for k in range(size) for hop in hops if (k * hop + 1 - k) % size
    ]


def graph(size, *hops):
    matrix = np.zeros((size, size), int)
    matrix[tuple(np.transpose(edges(size, *hops)))] = 1
    return matrix | matrix.T


def scrambled(size, levels):
    return np.arange(1, size**2 + 1).reshape(size, size) ** 3 % 1009 % levels


CLAUSES = [[k % 31 + 1, -(k * k % 29 + 32), (k**3 % 7 + 61) * (-1) ** k] for k in range(300)]
FEW = {"replicas": 4}
SEARCHES = {
    "sparse": (lambda: neurosa.MaxCut(graph(521, 2, 3, 7)), {"sweeps": 9000, **FEW}),
    "reduced": (
        lambda: neurosa.MaxCut(graph(307, 1) | np.pad(graph(200, 3), (0, 107))),
        {"sweeps": 2000, **FEW},
    ),
    "dense": (
        lambda: neurosa.Ising(None, np.triu(scrambled(400, 3) - 1, 1)),
        {"sweeps": 3000, "replicas": 2},
    ),
    "clauses": (lambda: neurosa.MaxSAT(CLAUSES), {"sweeps": 2000, **FEW}),
    "set": (lambda: neurosa.IndependentSet(graph(211, 2, 3, 5, 7, 11)), {"sweeps": 12_000, **FEW}),
    "tour": (lambda: neurosa.TSP(scrambled(12, 97) + 1), {"sweeps": 12_000, "replicas": 2}),
    "colouring": (lambda: neurosa.Colouring(graph(41, 2, 3, 5)), {"sweeps": 12_000, "replicas": 2}),
    "partition": (lambda: neurosa.Partition(graph(81, 2, 7)), {"sweeps": 2000, "replicas": 2}),
    "dense-partition": (
        lambda: neurosa.Partition(graph(400, 3, 7), penalty=1),
        {"sweeps": 300, **FEW},
    ),
    "subclass": (lambda: Subclass(scrambled(6, 97) + 1), {"sweeps": 12_000, "replicas": 2}),
    "plain": (
        lambda: neurosa.IndependentSet(graph(41, 2, 3), weights=np.arange(41) % 3 / 10 + 0.1),
        {"sweeps": 30_000, "replicas": 1},
    ),
}


class Subclass(neurosa.TSP):
    pass
