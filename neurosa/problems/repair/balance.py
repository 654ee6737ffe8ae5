"""Number partitioning: the signs that bring a sum of weights nearest to zero."""

import heapq

import numpy as np

from neurosa.kernels.arrays import Floats, Spins

EXACT_SIZE = 32
"""Up to this many weights every choice of signs is covered, by meeting in the middle."""


def nearest_signs(weights: Floats, rest: float = 0.0) -> Spins:
    """The signs s that make |rest + weights . s| least."""
    half = len(weights) // 2
    left, right = _signed_sums(weights[:half]) + rest, _signed_sums(weights[half:])
    order = np.argsort(right, kind="stable")
    above = np.searchsorted(right[order], -left)
    partner = order[np.stack([above - 1, above]).clip(0, len(right) - 1)]
    side, first = divmod(int(np.abs(left + right[partner]).argmin()), len(left))
    code = first | int(partner[side, first]) << half
    return (1 - 2 * (code >> np.arange(len(weights)) & 1)).astype(np.int8)


def next_imbalance(weights: Floats, least: float) -> float:
    """The smallest |weights . s| above `least`, or infinity if there is none."""
    half = len(weights) // 2
    left, right = _signed_sums(weights[:half]), np.sort(_signed_sums(weights[half:]))
    above = np.searchsorted(right, least - left, side="right")
    return float((left + np.append(right, np.inf)[above]).min())


def balanced_signs(weights: Floats) -> Spins:
    """The most balanced signs, or for many weights nearly so.

    Karmarkar and Karp's differencing sets the two heaviest against each other until few enough
    are left to search in full.
    """
    heap = [(-weight, k) for k, weight in enumerate(weights.tolist())]
    heapq.heapify(heap)
    opposed = []
    while len(heap) > EXACT_SIZE:
        (heavier, a), (lighter, b) = heapq.heappop(heap), heapq.heappop(heap)
        heapq.heappush(heap, (heavier - lighter, a))
        opposed.append((a, b))
    signs = np.zeros(len(weights), np.int8)
    signs[[k for _, k in heap]] = nearest_signs(np.array([-weight for weight, _ in heap]))
    for a, b in reversed(opposed):
        signs[b] = -signs[a]
    return signs


def _signed_sums(weights: Floats) -> Floats:
    """Every sum; bit k of its index is set where weight k is subtracted."""
    sums = np.zeros(1)
    for weight in weights:
        sums = np.concatenate([sums + weight, sums - weight])
    return sums
