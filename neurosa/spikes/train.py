"""The spikes of one network."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from neurosa._arrays import Counts, Floats, Indices, Spins
from neurosa._files import PathLike, intact
from neurosa._labels import pack_labels, unpack_labels
from neurosa._version import __version__
from neurosa.errors import InputError
from neurosa.spikes import export

if TYPE_CHECKING:
    import neo

STEP_SECONDS = 1e-3
"""The length of a step on backends that have no clock of their own."""
SPIKE_TYPES: dict[str, Any] = {
    "step": np.int64,
    "pair": np.int32,
    "polarity": np.int8,
    "time": np.float64,
}


@dataclass(frozen=True, eq=False, repr=False)
class SpikeTrain:
    """Spikes sorted by step and then by pair. Replaying them from `initial` gives every state.

    Attributes:
        step, pair, polarity, time: for each spike, its step from 0, its pair's position in the
            problem's order, +1 for ON or -1 for OFF, and its time in seconds.
        initial, final: the spins before the first step and after the last.
        steps, duration: the length of the run, in steps and in seconds.
        labels: what each pair stands for.
        settings: the run's parameters, as in `Result.settings`.
        thinning: one spike in so many was kept. A thinned train cannot be replayed.
    """

    step: Counts
    pair: Indices
    polarity: Spins
    time: Floats
    initial: Spins
    final: Spins
    steps: int
    duration: float
    labels: Sequence[Hashable] = ()
    settings: dict[str, Any] = field(default_factory=dict)
    thinning: int = 1

    def __post_init__(self) -> None:
        if len(self.labels) != len(self.initial):
            object.__setattr__(self, "labels", range(len(self.initial)))

    def __len__(self) -> int:
        return len(self.step)

    def __repr__(self) -> str:
        thinned = f", thinned to 1 in {self.thinning:,}" * (self.thinning > 1)
        pairs = len(self.initial)
        return f"<SpikeTrain: {len(self):,} spikes, {pairs:,} pairs, {self.steps:,} steps{thinned}>"

    def replay(self, steps: ArrayLike | None = None) -> Spins:
        """The spins after so many steps, or after all; for a list of numbers, a row for each."""
        wanted = np.asarray(self.steps if steps is None else steps)
        if wanted.size and (wanted.dtype.kind not in "iu" or wanted.min() < 0):
            raise InputError(f"steps must be whole numbers from 0, not {steps!r}")
        order = np.argsort(wanted, axis=None)
        states = np.empty((wanted.size, len(self.initial)), np.int8)
        for row, spins in zip(order, self._states(wanted.ravel()[order]), strict=True):
            states[row] = spins
        return states.reshape(*wanted.shape, len(self.initial))

    def save(self, path: PathLike) -> None:
        """Write .npz, .csv or .nwb, by the extension."""
        export.format_of(path, "write").write(self, path)

    @classmethod
    def load(cls, path: PathLike) -> "SpikeTrain":
        """Read any file that `save` wrote."""
        header, arrays = export.format_of(path, "read").read(path)
        with intact(path, "spikes"):
            return cls._assemble(header, arrays, unpack_labels(header["labels"]))

    def to_neo(self) -> "neo.Block":
        """A Block with one Segment, whose trains are the ON and the OFF neuron of each pair."""
        from neurosa.spikes.neo_objects import to_block

        return to_block(self)

    def _check_whole(self) -> None:
        if self.thinning > 1:
            raise InputError(f"a train thinned to 1 spike in {self.thinning:,} cannot be replayed")

    def _states(self, steps: Counts) -> Iterator[Spins]:
        """The spins after each of these ascending numbers of steps, in one array that is reused."""
        self._check_whole()
        spins, done = self.initial.copy(), 0
        for end in np.searchsorted(self.step, steps).tolist():
            spins[np.bincount(self.pair[done:end], minlength=len(spins)) % 2 == 1] *= -1
            done = end
            yield spins

    def _neurons(self, spikes: slice = slice(None)) -> Indices:
        """Who fired each spike: pair p has the ON neuron 2p and the OFF neuron 2p + 1."""
        return 2 * self.pair[spikes] + (self.polarity[spikes] < 0)

    def _by_neuron(self) -> tuple[Counts, Counts]:
        """The spikes' indices by neuron and then by time, and where each neuron's spikes end."""
        neurons = self._neurons()
        ends = np.cumsum(np.bincount(neurons, minlength=2 * len(self.initial)))
        return np.lexsort((self.time, neurons)), ends

    def _facts(self) -> dict[str, Any]:
        """All but the arrays, the labels and the settings, as plain JSON."""
        return {
            "written_by": f"neurosa {__version__}",
            "spikes": len(self),
            "steps": int(self.steps),
            "duration": float(self.duration),
            "time_unit": "s",
            "thinning": self.thinning,
        }

    def _header(self) -> dict[str, Any]:
        return self._facts() | {"settings": self.settings, "labels": pack_labels(self.labels)}

    def _arrays(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in (*SPIKE_TYPES, "initial", "final")}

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
        about = labels, dict(header["settings"]), int(header["thinning"])
        return cls(step, pair, polarity, time, initial, final, steps, duration, *about)
