"""The spikes of several runs of one network."""

from collections.abc import Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from neurosa.errors import InputError, KeywordError, import_extra
from neurosa.spikes.export import format_of
from neurosa.spikes.part import Window
from neurosa.spikes.reading import Reading
from neurosa.spikes.train import SpikeTrain
from neurosa.storage.files import PathLike

if TYPE_CHECKING:
    import neo
    import pandas


class Trials(Sequence[SpikeTrain]):
    """A `SpikeTrain` for each replica of a recorded run, in the order of `result.values`.

    Each trial counts its steps and its time from 0. A slice is `Trials` too, and any trains of the
    same pairs can be joined, as in `Trials([*one.trials, *other.trials])`.
    """

    def __init__(self, trains: Iterable[SpikeTrain]) -> None:
        self._trains = tuple(trains)
        if not self._trains or not all(isinstance(each, SpikeTrain) for each in self._trains):
            raise KeywordError("Trials needs one SpikeTrain or more")
        first = self._trains[0]
        for k, train in enumerate(self._trains):
            is_alike = train.labels is first.labels or list(train.labels) == list(first.labels)
            if not (is_alike and np.array_equal(train.kept_pairs, first.kept_pairs)):
                raise InputError(f"trial {k} has other pairs than trial 0")

    def __len__(self) -> int:
        return len(self._trains)

    @overload
    def __getitem__(self, index: int) -> SpikeTrain: ...
    @overload
    def __getitem__(self, index: slice) -> "Trials": ...
    def __getitem__(self, index: int | slice) -> Any:
        return Trials(self._trains[index]) if isinstance(index, slice) else self._trains[index]

    def __eq__(self, other: object) -> bool:
        return self._trains == other._trains if isinstance(other, Trials) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._trains)

    def __repr__(self) -> str:
        spikes, pairs = sum(map(len, self)), len(self[0].kept_pairs)
        return f"<Trials: {len(self):,} trials, {spikes:,} spikes, {pairs:,} pairs>"

    def save(self, path: PathLike) -> None:
        """Write all trials to one .npz, .csv or .nwb file, by the extension."""
        format_of(path, "write").write(self._trains, path, True)

    @classmethod
    def load(
        cls, path: PathLike, *, pairs: Iterable[Hashable] | None = None, steps: Window | None = None
    ) -> "Trials":
        """Read a file of trials, or the same part of each, as `SpikeTrain.load` does."""
        return cls(Reading(path, True, pairs, steps).trains(SpikeTrain._assemble))

    def to_neo(self) -> "neo.Block":
        """A Block with a Segment for each trial, as Elephant's `TrialsFromBlock` takes it."""
        from neurosa.spikes.neo_objects import trials_block

        return trials_block(self._trains)

    def to_frame(self) -> "pandas.DataFrame":
        """A row for each spike: its `trial`, and then the columns of `SpikeTrain.to_frame`."""
        pandas = import_extra("pandas", "pandas")
        frame = pandas.concat([train.to_frame() for train in self], ignore_index=True)
        frame.insert(0, "trial", np.arange(len(self)).repeat(list(map(len, self))))
        return frame
