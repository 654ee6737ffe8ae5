"""Runs replicas above any backend: budgets, reheating and merging, checkpoints and executors."""

from neurosa.ensemble.checkpoint import Checkpoint
from neurosa.ensemble.search import Progress

__all__ = ["Checkpoint", "Progress"]
