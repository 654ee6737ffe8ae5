"""Spike trains, their recording and their export."""

from neurosa.spikes.recording import Recording
from neurosa.spikes.train import SpikeTrain
from neurosa.spikes.trials import Trials

__all__ = ["Recording", "SpikeTrain", "Trials"]
