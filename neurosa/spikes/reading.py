"""What every format's reader shares: which trains a file has, and which part of each is wanted."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from neurosa.errors import InputError
from neurosa.spikes.columns import SPIKE_TYPES
from neurosa.spikes.export import KIND, VERSION, format_of
from neurosa.spikes.part import Picker, Window, checked_labels, checked_window, positions_of
from neurosa.spikes.probes import PREFIX
from neurosa.storage.files import PathLike, check_version, intact
from neurosa.storage.labels import unpack_labels


class Damage(ValueError):
    """A fault in a file's spikes that is worth naming to the user."""


class Excerpt:
    """Gathers the wanted part of one train, from spikes that a reader passes in order.

    A reader may leave out spikes that `picker` would not keep, if it tells it of the earlier ones.
    """

    def __init__(
        self, facts: dict[str, Any], size: int, pairs: list[int] | None, steps: Window | None
    ) -> None:
        self.facts, self.size, self.picker = facts, size, Picker(size, pairs, steps)
        self.arrays: dict[str, Any] = {
            name: facts[name] for name in ("initial", "final", "opening") if name in facts
        }
        """The states and the probes. A reader adds those that the header does not hold."""
        self._columns: dict[str, list[Any]] = {name: [] for name in SPIKE_TYPES}
        self._step = self.seen = 0

    @property
    def start(self) -> Any:
        """The spins before the first spike in the file."""
        return np.asarray(self.arrays.get("opening", self.arrays["initial"]), np.int8)

    def add(self, step: Any, pair: Any, polarity: Any, time: Any) -> None:
        if not step.shape == pair.shape == polarity.shape == time.shape == (len(step),):
            raise Damage("its columns differ in length")
        if not len(step):
            return
        if step[0] < self._step or (step[1:] < step[:-1]).any():
            raise Damage("its spikes are not in the order of their steps")
        if not (0 <= pair.min() <= pair.max() < self.size and (np.abs(polarity) == 1).all()):
            raise Damage("a spike belongs to no neuron")
        if not np.isfinite(time).all():
            raise Damage("the time of a spike is not a number")
        self._step, self.seen = step[-1], self.seen + len(step)
        kept = self.picker.sift(step, pair, polarity, time)
        for (name, kind), column in zip(SPIKE_TYPES.items(), kept, strict=True):
            # A copy lets go of the rest of the batch.
            self._columns[name].append(column.astype(kind, order="C", copy=column.base is not None))

    def check_count(self, found: int) -> None:
        if found != self.facts["spikes"]:
            raise Damage(f"it has {found:,} spikes where it should have {self.facts['spikes']:,}")

    def rows(self, step: Any) -> slice:
        """Which of these ascending steps are wanted."""
        return slice(*np.searchsorted(step, (self.picker.first, self.picker.last)))

    def contents(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """The facts and the arrays that a `SpikeTrain` is assembled from."""
        arrays, picker = self.arrays | {"opening": self.picker.opening(self.start)}, self.picker
        for name, kind in SPIKE_TYPES.items():
            parts = self._columns.pop(name) or [np.zeros(0, kind)]
            arrays[name] = parts[0] if len(parts) == 1 else np.concatenate(parts)
        if f"{PREFIX}step" in arrays:
            rows = self.rows(arrays[f"{PREFIX}step"])
            signals = (k for k in self.arrays if k.startswith(PREFIX) and k != f"{PREFIX}pair")
            arrays |= {name: arrays[name][rows] for name in signals}
        first, last = self.facts.get("kept_steps") or (0, self.facts["steps"])
        window = [min(max(end, first), last) for end in (picker.first, picker.last)]
        facts = self.facts | {"spikes": len(arrays["step"]), "kept_steps": window}
        return facts | ({} if picker.pairs is None else {"kept_pairs": picker.pairs}), arrays


class Reading:
    """One call of `load`. A format's `read` passes the header to `open`, and fills the excerpts."""

    def __init__(self, path: PathLike, as_trials: bool, pairs: Any, steps: Any) -> None:
        self.path, self.as_trials = path, as_trials
        self.pairs = None if pairs is None else checked_labels("pairs", pairs)
        self.steps = None if steps is None else checked_window(steps)

    def trains(self, assemble: Any) -> list[Any]:
        """What `assemble` makes of the facts, the arrays and the labels of each train."""
        with intact(self.path, KIND):
            try:
                format_of(self.path, "read").read(self)
            except Damage as error:
                raise InputError(
                    f"{self.path} is not a neurosa spikes file, or is cut short: {error}"
                ) from None
            return [assemble(*each.contents(), self._labels) for each in self._excerpts]

    def open(self, header: Mapping[str, Any]) -> list[Excerpt]:
        if header["format"] != KIND:
            raise InputError(f"{self.path} is a neurosa {header['format']} file, not a {KIND} file")
        check_version(self.path, header["version"], VERSION)
        if "trials" in header and not self.as_trials:
            raise InputError(
                f"{self.path} holds {len(header['trials']):,} trials; "
                "open it with neurosa.spikes.Trials.load"
            )
        if self.as_trials and "trials" not in header:
            raise InputError(f"{self.path} holds one train; open it with SpikeTrain.load")
        self._labels: Sequence[Hashable] = unpack_labels(header["labels"])
        trains = [
            {"settings": header["settings"], **each} for each in header.get("trials", [header])
        ]
        pairs = self._positions(trains[0].get("kept_pairs"))
        self._check_window(trains)
        self._excerpts = [Excerpt(facts, len(self._labels), pairs, self.steps) for facts in trains]
        return self._excerpts

    def _positions(self, kept: list[int] | None) -> list[int] | None:
        if self.pairs is None:
            return None
        positions = positions_of("pairs", self.pairs, self._labels)
        if kept is not None and (lost := set(positions) - set(kept)):
            raise InputError(f"{self.path} did not keep the pair {self._labels[min(lost)]!r}")
        return positions

    def _check_window(self, trains: Sequence[Mapping[str, Any]]) -> None:
        if self.steps is None:
            return
        windows = np.array([each.get("kept_steps", (0, each["steps"])) for each in trains])
        (first, last), begin, end = self.steps, windows.min(), windows.max()
        if first >= end or (last is not None and last <= begin):
            raise InputError(
                f"steps {self.steps} are not in {self.path}, which has steps {begin:,} to {end:,}"
            )
