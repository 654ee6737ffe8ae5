"""What to record: the value of `record=`."""

import os
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from neurosa.errors import InputError, KeywordError
from neurosa.parts.checks import whole
from neurosa.spikes.part import Window, checked_labels, checked_window, positions_of
from neurosa.storage.files import PathLike

_BY_POSITION = {"probe": "positions", "pairs": "pair_positions"}
"""A run's settings name pairs by their positions, under these keys, as not every label is JSON."""


@dataclass(frozen=True)
class Recording:
    """How to record. Pass one as `record=`; `record=True` stands for `Recording()`.

    Args:
        limit: the most spikes to keep in memory, and the most readings of probes (steps times
            pairs), over all trials. A spike takes 21 bytes, so the default is about 1 GB.
        thin: what happens beyond the limit. If False, the run ends with a LimitError. If True,
            one spike, or one stretch of probed steps, is kept at random from each 2, 4, 8...
            Each trial is then thinned to an equal share of the limit.
        probe: the labels of the pairs whose potentials and thresholds to keep at every step.
        pairs: keep the spikes of the pairs with these labels only.
        steps: (first, last). Keep the spikes and readings with first <= step < last only. Steps
            count from 0, and a last of None is the end of the run.
        path: an .nwb or .csv file to write the spikes to as the run goes, with no limit on them.
            The result then has no `spikes` and no `trials`; load the file, or a part of it. Probes
            need .nwb, and stay in memory, within `limit`, until the run ends. The result's
            `settings` leave the path out, so a repeat records in memory and thins if it must.
    """

    limit: int = 50_000_000
    thin: bool = False
    probe: Sequence[Hashable] = ()
    pairs: Sequence[Hashable] | None = None
    steps: Window | None = None
    path: PathLike | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.thin, bool):
            raise KeywordError(f"thin must be True or False, not {self.thin!r}")
        checked = {
            "limit": whole("the limit on spikes", self.limit, 1),
            "probe": () if self.probe is None else checked_labels("probe", self.probe),
            "pairs": None if self.pairs is None else checked_labels("pairs", self.pairs),
            "steps": None if self.steps is None else checked_window(self.steps),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.path is not None:
            self._check_path(self.path)

    def _check_path(self, path: Any) -> None:
        if not isinstance(path, str | os.PathLike):
            raise KeywordError(f"path must be the name of a file, not {path!r}")
        suffix = Path(path).suffix.lower()
        if suffix not in (".nwb", ".csv"):
            raise InputError(f"cannot write {path} as the run goes: use .nwb or .csv")
        if self.thin:
            raise KeywordError("thin does not apply to a recording to a file, which has no limit")
        if suffix == ".csv" and self.probe:
            raise KeywordError("a CSV file has no room for the probes; record to .nwb")


def read_choice(
    choice: Any, labels: Sequence[Hashable]
) -> tuple[Recording, list[int], list[int] | None]:
    """The rule that `record=` stands for, and the positions of the pairs to probe and to keep."""
    keys = {*(each.name for each in fields(Recording)), *_BY_POSITION.values()}
    if isinstance(choice, Mapping) and set(choice) <= keys:
        rest, last = dict(choice), len(labels) - 1
        for name, key in _BY_POSITION.items():
            if key in rest:
                rest[name] = [labels[whole("a pair's position", p, 0, last)] for p in rest.pop(key)]
        choice = Recording(**rest)
    if choice is True or choice is np.True_:
        choice = Recording()
    if not isinstance(choice, Recording):
        raise KeywordError(f"record must be True, False or a Recording, not {choice!r}")
    kept = None if choice.pairs is None else positions_of("pairs", choice.pairs, labels)
    return choice, positions_of("probe", choice.probe, labels), kept


def as_setting(rule: Recording, probed: list[int], kept: list[int] | None) -> Any:
    """The value of `record=` that `read_choice` turns into these, as plain JSON."""
    setting: dict[str, Any] = {"limit": rule.limit, "thin": rule.thin}
    if rule.path is not None:  # a repeat must neither overwrite the file nor end at a limit
        setting = {"limit": max(rule.limit, Recording.limit), "thin": True}
    if probed:
        setting[_BY_POSITION["probe"]] = probed
    if kept is not None:
        setting[_BY_POSITION["pairs"]] = kept
    if rule.steps is not None:
        setting["steps"] = list(rule.steps)
    return rule == Recording() or setting
