"""Enough of a run's spikes to draw it, where the user asked for no recording."""

import dataclasses
from collections.abc import Sequence
from typing import Any

from neurosa.result import Result
from neurosa.spikes import Recording, SpikeTrain
from neurosa.spikes.recorder import Recorder

SAMPLE = Recording(limit=1_000_000, thin=True)
"""A million spikes fill any figure, and take 21 MB."""


class Sampler(Recorder):
    """Keeps its train to itself, so the result and its settings are those of an unrecorded run."""

    _train: SpikeTrain | None = None

    def __init__(self) -> None:
        super().__init__(SAMPLE)

    def describe(self) -> Any:
        return False

    def train(self, *arguments: Any, **keywords: Any) -> None:
        self._train = super().train(*arguments, **keywords)

    def _warn(self, trains: Sequence[SpikeTrain]) -> None:
        """No warning is due: the figure says if its spikes were thinned."""

    def of(self, result: Result) -> SpikeTrain | None:
        """The spikes of the run that gave this result; None if it was not listened to."""
        if self._train is None:
            return None
        labels = result.problem._pair_labels
        return dataclasses.replace(self._train, labels=labels, settings=result.settings)
