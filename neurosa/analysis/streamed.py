"""Fetches the spikes that a run wrote straight to a file, so that they can be drawn."""

import dataclasses
import warnings

import numpy as np

from neurosa.errors import InputError, LimitError, NeuroSAError
from neurosa.result import Result
from neurosa.spikes import SpikeTrain, Trials
from neurosa.spikes.recording import read_choice
from neurosa.storage.json import plain

MOST_SPIKES = 10_000_000
"""About this many are read, which take 210 MB. Of a longer recording, some pairs stand for all."""


def with_spikes(result: Result) -> Result:
    """The result as if it had recorded in memory. If its file will not do, a warning says why."""
    if result.spikes is not None or "recording" not in result.stats:
        return result
    try:
        trains = _read(result, **result.stats["recording"])
    except NeuroSAError as error:
        warnings.warn(f"no spikes are drawn: {error}", stacklevel=3)
        return result
    best = int((result.states == result.spins).all(axis=1).argmax())
    return dataclasses.replace(
        result, spikes=trains[best], trials=trains if len(trains) > 1 else None
    )


def _read(result: Result, path: str, spikes: int) -> Trials:
    labels, pairs = result.problem._pair_labels, None
    if spikes > MOST_SPIKES:
        kept = read_choice(result.settings["record"], labels)[2] or range(len(labels))
        if not (count := len(kept) * MOST_SPIKES // spikes):
            raise LimitError(f"even one pair has too many; load a window of {path}")
        pairs = [labels[p] for p in np.random.default_rng(0).permutation(kept)[:count].tolist()]
    if len(result.values) > 1:
        trains = Trials.load(path, pairs=pairs)
    else:
        trains = Trials([SpikeTrain.load(path, pairs=pairs)])
    ends, final = [train.final for train in trains], np.asarray(result.final)
    if trains[0].settings != plain(result.settings) or not np.array_equal(ends, final):
        raise InputError(f"{path} now holds another run")
    return trains
