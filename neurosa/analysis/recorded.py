"""What analyses take: a result, or its spikes alone."""

import dataclasses
import math

import numpy as np

from neurosa.arbiters import Poisson
from neurosa.errors import InputError, KeywordError
from neurosa.model.ising import IsingModel
from neurosa.result import Result
from neurosa.spikes import SpikeTrain, Trials
from neurosa.spikes.train import STEP_SECONDS

Run = Result | SpikeTrain


def spikes_of(run: Run) -> SpikeTrain:
    """In continuous time each spike is a step of its own, so there a sweep stands in for a step."""
    if isinstance(run, Trials):
        raise KeywordError(f"this shows one train: choose one of the {len(run):,}, as in trials[0]")
    spikes = run if isinstance(run, SpikeTrain) else result_of(run).spikes
    if spikes is None and isinstance(run, Result) and "recording" in run.stats:
        raise InputError(
            f"this run wrote its spikes to {run.stats['recording']['path']} and kept none: read "
            "them, or a part of them, with SpikeTrain.load or Trials.load"
        )
    if spikes is None:
        raise InputError("this run has no spikes: solve with record=True, or with --record")
    if step_name(spikes) == "step":
        return spikes
    sweeps = sweeps_of(spikes)
    sweep = (spikes.time / STEP_SECONDS).astype(np.int64).clip(max=sweeps - 1)
    start, stop = (end / STEP_SECONDS for end in span(spikes))
    window = None if spikes._window is None else (math.floor(start), math.floor(stop) + 1)
    return dataclasses.replace(spikes, step=sweep, steps=sweeps, _window=window)


def whole_spikes(result: Result, what: str) -> SpikeTrain:
    """The spikes, for a function of this name that needs every one."""
    train = spikes_of(result_of(result))
    assert result.spikes is not None
    result.spikes._check_whole(what)
    return train


def span(train: SpikeTrain) -> tuple[float, float]:
    """The seconds at which the kept steps begin and end. In continuous time spikes tell them."""
    if step_name(train) == "step" or train._window is None or not len(train):
        return train._span()
    first, last = train.kept_steps
    return train.time[0] if first else 0.0, train.time[-1] if last < train.steps else train.duration


def kept_only(train: SpikeTrain) -> SpikeTrain:
    """As the train of a network that has only the pairs that were kept."""
    if (pairs := train._pairs) is None:
        return train
    return dataclasses.replace(
        train,
        pair=pairs.searchsorted(train.pair).astype(np.int32),
        initial=train.initial[pairs],
        labels=[train.labels[p] for p in pairs.tolist()],
        probes=None,
        _pairs=None,
    )


def pairs_note(train: SpikeTrain) -> str:
    """What a figure should say if it is not of all pairs."""
    kept, size = len(train.kept_pairs), len(train.initial)
    return f"{kept:,} of {size:,} pairs" * (kept < size)


def lack_of(run: Run) -> str:
    """How its train falls short of all the run's spikes, in words; empty if it does not."""
    spikes = run if isinstance(run, SpikeTrain) else run.spikes
    return "was not recorded" if spikes is None else spikes._lack()


def is_replayable(run: Run) -> bool:
    """Whether every spike is at hand, so that the states can be rebuilt."""
    return not lack_of(run)


def step_name(run: Run) -> str:
    return "sweep" if run.settings.get("arbiter", {}).get("name") == Poisson.name else "step"


def steps_in_a_sweep(train: SpikeTrain) -> float:
    """Of a train as `spikes_of` gives it. One, if it says nothing of its sweeps."""
    if step_name(train) == "sweep":
        return 1
    if train._steps_per_sweep is not None:
        return train._steps_per_sweep
    return train.steps / sweeps if (sweeps := train.settings.get("sweeps")) and train.steps else 1


def sweeps_of(train: SpikeTrain) -> int:
    """How many it ran. After Ctrl-C they may be more than its settings say."""
    if step_name(train) == "sweep":
        return round(train.duration / STEP_SECONDS)
    return round(train.steps / steps_in_a_sweep(train))


def result_of(run: object) -> Result:
    if not isinstance(run, Result):
        raise KeywordError(f"this needs the Result of a run, not a {type(run).__name__}")
    return run


def model_of(result: Result) -> IsingModel:
    """What the run searched. Release 0.1, which kept no last states, had penalties for sums."""
    return (result.problem._quadratic if result._final is None else result.problem)._model


def network_value(result: Result) -> float | None:
    """The best value that the network reached with no repair or polish; None if none was valid."""
    return result.stats.get("network_value", result.value if result.feasible else None)
