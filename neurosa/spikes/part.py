"""A part of a run: some of its pairs, and a window of its steps."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from neurosa.errors import InputError, KeywordError
from neurosa.kernels.arrays import Counts, Floats, Indices, Spins
from neurosa.parts.checks import whole

Window = tuple[int, int | None]
"""The steps from the first up to, but without, the last. None stands for the end of the run."""
Batch = tuple[Counts, Indices, Spins, Floats | None]
"""The step, pair, polarity and time of some spikes, in order. Without times, a step lasts 1 ms."""
_ENDLESS = np.iinfo(np.int64).max


class Picker:
    """Keeps a part of the spikes that pass in order, and notes the spins where its window opens."""

    def __init__(self, size: int, pairs: Sequence[int] | None, steps: Window | None) -> None:
        first, last = steps or (0, None)
        self.first, self.last = min(first, _ENDLESS), min(last or _ENDLESS, _ENDLESS)
        self.pairs = None if pairs is None else np.sort(np.array(pairs, np.int32))
        self._has_window = steps is not None
        self._is_kept = None if pairs is None else np.isin(np.arange(size), pairs)
        self._latest = np.zeros(size if first else 0, np.int8)
        """The polarity of each pair's last spike before the window, or 0 if there was none."""

    def sift(self, *batch: Any) -> Any:
        """Of a `Batch`, the spikes to keep."""
        if self._has_window:
            begin, end = np.searchsorted(batch[0], (self.first, self.last))
            self.skip(batch[1][:begin], batch[2][:begin])
            batch = tuple(None if each is None else each[begin:end] for each in batch)
        if self._is_kept is not None:
            kept = np.flatnonzero(self._is_kept[batch[1]])
            batch = tuple(None if each is None else each[kept] for each in batch)
        return batch

    def skip(self, pair: Any, polarity: Any) -> None:
        """Note spikes from before the window. Of a pair that is named twice, the later counts."""
        if self.first:
            self._latest[pair] = polarity

    def opening(self, earlier: Spins) -> Spins:
        """The spins before the window's first step, given those before any spike had passed."""
        return np.where(self._latest, self._latest, earlier) if self.first else earlier


def checked_labels(keyword: str, labels: Any) -> tuple[Hashable, ...]:
    if isinstance(labels, str | bytes) or not isinstance(labels, Iterable):
        raise KeywordError(f"{keyword} must be a list of labels, such as [{labels!r}]")
    return tuple(labels)


def checked_window(steps: Any) -> Window:
    if isinstance(steps, range) and steps.step == 1:
        steps = steps.start, steps.stop
    if not isinstance(steps, tuple | list | np.ndarray) or np.shape(steps) != (2,):
        raise KeywordError(f"steps must be (first, last), not {steps!r}")
    first = whole("the first of steps", steps[0])
    last = None if steps[1] is None else whole("the last of steps", steps[1])
    if last is not None and last <= first:
        raise InputError(f"steps ({first}, {last}) hold no step, as the last is left out")
    return first, last


def positions_of(keyword: str, wanted: Sequence[Hashable], labels: Sequence[Hashable]) -> list[int]:
    known = {label: p for p, label in enumerate(labels)} if wanted else {}
    found: dict[int, None] = {}
    for label in wanted:
        try:
            position = known[label]
        except (KeyError, TypeError):
            examples = ", ".join(repr(labels[p]) for p in range(min(len(labels), 3))) or "none"
            raise InputError(
                f"{keyword} names {label!r}, which is not a pair of the network; "
                f"its first pairs are {examples}"
            ) from None
        if position in found:
            raise InputError(f"{keyword} names {label!r} twice")
        found[position] = None
    return list(found)
