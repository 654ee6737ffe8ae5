"""What analyses take: a result, or its spikes alone."""

from neurosa.errors import InputError, KeywordError
from neurosa.result import Result
from neurosa.spikes import SpikeTrain

Run = Result | SpikeTrain


def spikes_of(run: Run) -> SpikeTrain:
    if isinstance(run, SpikeTrain):
        return run
    spikes = result_of(run).spikes
    if spikes is None:
        raise InputError("this run has no spikes: solve with record=True, or with --record")
    return spikes


def result_of(run: Run) -> Result:
    if not isinstance(run, Result):
        raise KeywordError(f"this needs the Result of a run, not a {type(run).__name__}")
    return run
