"""Spike trains and their export."""

from neurosa.spikes.train import SpikeTrain

__all__ = ["SpikeTrain"]
