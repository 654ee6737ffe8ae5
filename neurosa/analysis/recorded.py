"""What analyses take: a result, or its spikes alone."""

import dataclasses

import numpy as np

from neurosa.arbiters import Poisson
from neurosa.errors import InputError, KeywordError
from neurosa.model.ising import IsingModel
from neurosa.result import Result
from neurosa.spikes import SpikeTrain
from neurosa.spikes.train import STEP_SECONDS

Run = Result | SpikeTrain


def spikes_of(run: Run) -> SpikeTrain:
    """In continuous time each spike is a step of its own, so there a sweep stands in for a step."""
    spikes = run if isinstance(run, SpikeTrain) else result_of(run).spikes
    if spikes is None:
        raise InputError("this run has no spikes: solve with record=True, or with --record")
    if step_name(spikes) == "step":
        return spikes
    sweeps = round(spikes.duration / STEP_SECONDS)
    sweep = (spikes.time / STEP_SECONDS).astype(np.int64).clip(max=sweeps - 1)
    return dataclasses.replace(spikes, step=sweep, steps=sweeps)


def step_name(run: Run) -> str:
    return "sweep" if run.settings.get("arbiter", {}).get("name") == Poisson.name else "step"


def result_of(run: Run) -> Result:
    if not isinstance(run, Result):
        raise KeywordError(f"this needs the Result of a run, not a {type(run).__name__}")
    return run


def model_of(result: Result) -> IsingModel:
    """What the run searched. Release 0.1, which kept no last states, had penalties for sums."""
    return (result.problem._quadratic if result._final is None else result.problem)._model


def network_value(result: Result) -> float | None:
    """The best value that the network reached with no repair or polish; None if none was valid."""
    return result.stats.get("network_value", result.value if result.feasible else None)
