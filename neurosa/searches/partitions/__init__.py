"""The search for balanced partitions, which anneals coarsened graphs first."""

from neurosa.searches.partitions.splits import SplitEngine

__all__ = ["SplitEngine"]
