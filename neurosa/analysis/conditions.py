"""Several runs of one problem, sorted into conditions: each a name and its trials."""

import dataclasses
import json
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from neurosa.analysis.recorded import Run, sweeps_of
from neurosa.analysis.style import plain_text
from neurosa.errors import InputError, KeywordError
from neurosa.problems import Problem
from neurosa.result import Result, Trace
from neurosa.spikes import SpikeTrain

Runs = Run | Sequence[Any] | Mapping[Any, Any]
"""A run, trials, a list of those, or a dict of them by the names of their conditions."""

_LEGEND_COLUMNS = 40
"""A longer name is wrapped, as its legend would be wider than the plot."""
_PARTS = ("method", "backend", "arbiter", "annealer")


class Condition(NamedTuple):
    name: str
    trials: list[Run]

    @property
    def label(self) -> str:
        count = f"{len(self.trials):,} trials" * (len(self.trials) > 1)
        text = ", ".join(filter(None, (self.name, count)))
        return plain_text(textwrap.fill(text, _LEGEND_COLUMNS, break_long_words=False))


def is_several(runs: Runs) -> bool:
    if isinstance(runs, Result):
        return runs.trials is not None
    return isinstance(runs, Sequence | Mapping) and not isinstance(runs, str | bytes)


def trials_of(runs: Runs) -> list[Run]:
    """Every single run, in order. A trial of a result is a result with that trial's answer."""
    if not is_several(runs):
        if not isinstance(runs, Result | SpikeTrain):
            raise KeywordError(f"this needs results or spike trains, not a {type(runs).__name__}")
        return [runs]
    if isinstance(runs, Result):
        return [_trial(runs, k, train) for k, train in enumerate(runs.trials or ())]
    parts: Any = runs.values() if isinstance(runs, Mapping) else runs
    if not len(parts):
        raise InputError("there are no runs to analyse")
    return [trial for part in parts for trial in trials_of(part)]


def for_each(runs: Runs, answers: Iterator[Any]) -> Any:
    """An answer for each of `trials_of(runs)`: alone, in a flat list, or in a dict of those."""
    if isinstance(runs, Mapping):
        return {name: for_each(part, answers) for name, part in runs.items()}
    return [next(answers) for _ in trials_of(runs)] if is_several(runs) else next(answers)


def conditions_of(runs: Runs) -> list[Condition]:
    """A dict names its own. Otherwise runs that differ only by chance are trials of one."""
    if isinstance(runs, Mapping) and runs:
        conditions = [Condition(str(name), trials_of(part)) for name, part in runs.items()]
    else:
        trials, groups = trials_of(runs), dict[str, list[Run]]()
        for name, trial in zip(_names(trials), trials, strict=True):
            groups.setdefault(name, []).append(trial)
        conditions = [Condition(*group) for group in groups.items()]
    check_one_problem([trial for condition in conditions for trial in condition.trials])
    return conditions


def check_one_problem(trials: list[Run]) -> None:
    """A train does not hold its problem, so of that only the pairs' labels can be compared."""
    problems = {id(run.problem): run.problem for run in trials if isinstance(run, Result)}
    first, *others = problems.values() or [None]
    for other in others:
        assert first is not None and other is not None
        if not _is_same(first, other):
            raise InputError(
                f"these are runs of different problems: {first._caption()} and {other._caption()}"
            )
    labels = [run.problem._pair_labels if isinstance(run, Result) else run.labels for run in trials]
    for own in {id(each): each for each in labels[1:] if each is not labels[0]}.values():
        if list(own) != list(labels[0]):
            raise InputError(
                f"these are runs of different problems: one has {len(labels[0]):,} pairs, and "
                + (
                    f"another {len(own):,}"
                    if len(own) != len(labels[0])
                    else "another's labels differ"
                )
            )


def _is_same(one: Problem, other: Problem) -> bool:
    """Two penalties give two networks for the same problem, which are worth comparing."""
    if (one.kind, one.maximize) != (other.kind, other.maximize):
        return False
    if one._model.digest == other._model.digest:
        return True
    ours, theirs = one._to_packed() or {}, other._to_packed() or {}
    is_alike = bool(ours) and ours.keys() == theirs.keys()
    return is_alike and all(np.array_equal(ours[name], theirs[name]) for name in ours)


def _trial(result: Result, k: int, train: SpikeTrain) -> Result:
    value, stats = float(result.values[k]), dict(result.stats)
    if "network_value" in stats and result._network_values is not None:
        own = float(result._network_values[k])
        stats["network_value"] = None if np.isnan(own) else own
    answer: Any = {"value": value, "feasible": bool(np.isfinite(value)), "spins": result.states[k]}
    # The run's trace is of whichever trial led, so all that it says of this one is where it ends.
    sweeps = sweeps_of(train)
    trace = Trace(np.array([result.seconds]), np.array([sweeps]), np.array([value]))
    return dataclasses.replace(
        result, spikes=train, trials=None, stats=stats, trace=trace, **answer
    )


def _names(trials: list[Run]) -> list[str]:
    """The fewest settings that tell the runs' conditions apart."""
    names: list[tuple[str, ...]] = [()] * len(trials)
    choices = [dict(_choices(trial)) for trial in trials]
    for key in dict.fromkeys(key for own in choices for key in own):
        longer = [(*name, own.get(key, "")) for name, own in zip(names, choices, strict=True)]
        if len(set(longer)) > len(set(names)):
            names = longer
    return [", ".join(filter(None, name)) or "default" * bool(name) for name in names]


def _choices(run: Run) -> Iterator[tuple[str, str]]:
    """Each setting as text. Those of a part come one by one, after all the parts' names."""
    limits = run.settings.get("hardware") or {}
    named = ",".join(f"{key}={value}" for key, value in limits.items() if value)
    yield "hardware", named or "exact weights"
    if isinstance(run, Result) and (penalty := getattr(run.problem, "penalty", None)) is not None:
        yield "penalty", f"penalty={penalty:g}"
    parts = {key: run.settings.get(key) or {} for key in _PARTS}
    yield from ((key, part["name"]) for key, part in parts.items() if part)
    if "sweeps" in run.settings:
        yield "sweeps", f"{run.settings['sweeps']:,} sweeps"
    for key, part in parts.items():
        for name, value in part.items():
            text = f"{value:.4g}" if isinstance(value, float) else json.dumps(value).strip('"')
            yield f"{key} {name}", f"{name}={text}"
