"""The spikes of one network."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from neurosa.errors import InputError, import_extra
from neurosa.kernels.arrays import Counts, Spins
from neurosa.spikes import export
from neurosa.spikes.columns import SPIKE_TYPES, SpikeColumns
from neurosa.spikes.columns import STEP_SECONDS as STEP_SECONDS
from neurosa.spikes.part import Window
from neurosa.spikes.probes import Probes
from neurosa.spikes.reading import Reading
from neurosa.storage.files import PathLike

if TYPE_CHECKING:
    import neo
    import pandas

_IDENTITY = ("step", "pair", "polarity", "initial")
"""What makes two trains equal. Times are left out, as each backend has its own."""
_HASHED = 64
"""A hash covers only this many of the last spikes, since trains that part seldom meet again."""


@dataclass(frozen=True, eq=False, repr=False)
class SpikeTrain(SpikeColumns):
    """Spikes sorted by step and then by pair. Replaying them from `initial` gives every state.

    Two trains are equal when their steps, pairs, polarities and initial spins are.

    A partial train holds only the spikes of its `kept_pairs` in its `kept_steps`. Its other
    attributes are still those of the whole run: steps count from the run's start, `pair` is a
    position among all pairs, and `initial`, `final`, `steps` and `duration` are the run's.

    Attributes:
        step, pair, polarity, time: for each spike, its step from 0, its pair's position in the
            problem's order, +1 for ON or -1 for OFF, and its time in seconds.
        initial, final: the spins before the first step and after the last.
        steps, duration: the length of the run, in steps and in seconds.
        labels: what each pair stands for.
        settings: the run's parameters, as in `Result.settings`.
        thinning: one spike in so many was kept, at random. A thinned train cannot be replayed.
        probes: the potentials and thresholds of the pairs that were probed, if any were.
    """

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, SpikeTrain):
            return NotImplemented
        return all(np.array_equal(getattr(self, name), getattr(other, name)) for name in _IDENTITY)

    def __hash__(self) -> int:
        return hash((len(self), *(tuple(getattr(self, k)[-_HASHED:].tolist()) for k in _IDENTITY)))

    def __repr__(self) -> str:
        thinned = f", thinned to 1 in {self.thinning:,}" * (self.thinning > 1)
        pairs, steps = f"{len(self.initial):,} pairs", f"{self.steps:,} steps"
        if self._pairs is not None:
            pairs = f"{len(self._pairs):,} of {pairs}"
        if self._window is not None:
            steps = "{:,} to {:,} of {}".format(*self._window, steps)
        return f"<SpikeTrain: {len(self):,} spikes, {pairs}, {steps}{thinned}>"

    def replay(self, steps: ArrayLike | None = None) -> Spins:
        """The spins after so many steps, or after all; for a list of numbers, a row for each.

        A window of all pairs gives the states from its first step to its last, by default the last.
        """
        wanted = np.asarray(self.kept_steps[1] if steps is None else steps)
        if wanted.size and (wanted.dtype.kind not in "iu" or wanted.min() < 0):
            raise InputError(f"steps must be whole numbers from 0, not {steps!r}")
        order = np.argsort(wanted, axis=None)
        states = np.empty((wanted.size, len(self.initial)), np.int8)
        for row, spins in zip(order, self._states(wanted.ravel()[order]), strict=True):
            states[row] = spins
        return states.reshape(*wanted.shape, len(self.initial))

    def save(self, path: PathLike) -> None:
        """Write .npz, .csv or .nwb, by the extension."""
        export.format_of(path, "write").write([self], path, False)

    @classmethod
    def load(
        cls, path: PathLike, *, pairs: Iterable[Hashable] | None = None, steps: Window | None = None
    ) -> "SpikeTrain":
        """Read a file that `save` or a `Recording` wrote, or only a part of it.

        The part needs memory for itself alone. It is what a `Recording` of these `pairs` (labels)
        and `steps` (first, last) would have kept, as far as the file has those steps.
        """
        return Reading(path, False, pairs, steps).trains(cls._assemble)[0]

    def to_neo(self) -> "neo.Block":
        """A Block with one Segment, which has the ON and the OFF neuron of each kept pair."""
        from neurosa.spikes.neo_objects import to_block

        return to_block(self)

    def to_frame(self) -> "pandas.DataFrame":
        """A row for each spike, with the columns step, pair, polarity, time and label."""
        pandas = import_extra("pandas", "pandas")
        labels = pandas.Series(list(self.labels), dtype=object).infer_objects()
        if labels.dtype.kind == "f":  # a mix of 1 and 2.5, or of 1 and None, must stay as it is
            labels = pandas.Series(list(self.labels), dtype=object)
        columns = {name: getattr(self, name) for name in SPIKE_TYPES}
        return pandas.DataFrame(columns | {"label": labels.take(self.pair).reset_index(drop=True)})

    def _lack(self, window_will_do: bool = False) -> str:
        """How this train falls short of all the run's spikes, in words; empty if it does not.

        With `window_will_do`, all the spikes of its `kept_steps` are enough.
        """
        lacks = [f"was thinned to 1 spike in {self.thinning:,}"] * (self.thinning > 1)
        if self._pairs is not None:
            lacks.append(f"keeps only {len(self._pairs):,} of {len(self.initial):,} pairs")
        if self._window is not None and not window_will_do:
            lacks.append("keeps only steps {:,} to {:,} of {:,}".format(*self._window, self.steps))
        return " and ".join(lacks)

    def _check_whole(
        self, what: str = "following the states", window_will_do: bool = False
    ) -> None:
        """Refuse `what`, the name of something that needs all the spikes, if some are missing."""
        if lack := self._lack(window_will_do):
            raise InputError(
                f"{what} needs all the spikes, but this train {lack}, so it cannot be replayed"
            )

    def _states(self, steps: Counts) -> Iterator[Spins]:
        """The spins after each of these ascending numbers of steps, in one array that is reused."""
        first, last = self.kept_steps
        is_inside = not len(steps) or (first <= steps[0] and min(steps[-1], self.steps) <= last)
        self._check_whole("a state" if is_inside else "a state outside the window", bool(is_inside))
        spins, done = (self.initial if self._opening is None else self._opening).copy(), 0
        for end in np.searchsorted(self.step, steps).tolist():
            spins[np.bincount(self.pair[done:end], minlength=len(spins)) % 2 == 1] *= -1
            done = end
            yield spins

    @classmethod
    def _assemble(
        cls, header: Mapping[str, Any], arrays: Mapping[str, Any], labels: Sequence[Hashable]
    ) -> "SpikeTrain":
        """From the parts of a file. Raises ValueError unless they fit together."""
        step, pair, polarity, time = (np.asarray(arrays[k], t) for k, t in SPIKE_TYPES.items())
        initial, final = (np.asarray(arrays[name], np.int8) for name in ("initial", "final"))
        if not step.shape == pair.shape == polarity.shape == time.shape == (header["spikes"],):
            raise ValueError(f"it should have {header['spikes']:,} spikes")
        if not initial.shape == final.shape == (len(initial),):
            raise ValueError("its first and last states differ in size")
        if len(pair) and not 0 <= pair.min() <= pair.max() < len(initial):
            raise ValueError("a spike belongs to no pair")
        if (step[1:] < step[:-1]).any():
            raise ValueError("its spikes are out of order")
        steps, duration = int(header["steps"]), float(header["duration"])
        probes = Probes._assemble(arrays, range(len(initial)))
        about = labels, dict(header["settings"]), int(header["thinning"]), probes
        kept, window, opening = header.get("kept_pairs"), header.get("kept_steps"), None
        if window is not None and kept is None and header["thinning"] == 1:
            opening = np.asarray(arrays["opening"], np.int8).reshape(initial.shape)
        part = None if kept is None else np.array(kept, np.int32), window, opening
        spikes, per_sweep = (step, pair, polarity, time), int(header.get("steps_per_sweep", 0))
        return cls(*spikes, initial, final, steps, duration, *about, *part, per_sweep or None)
