"""The spikes of a run of any length, kept only to be compared with another run's."""

import hashlib
import tempfile
from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

import numpy as np

from neurosa.kernels.arrays import Counts, Indices, Spins

_SPIKE = np.dtype([("step", "<i8"), ("pair", "<i4"), ("polarity", "i1")])
_SPIKES_IN_MEMORY = 1 << 21
"""A log of more spikes than this moves to a temporary file."""
_SPIKES_AT_ONCE = 1 << 18
_NONE = np.zeros(0, _SPIKE)


class SpikeLog:
    """Always takes the spikes' digest. Keeps the spikes themselves, until `close`, if asked to."""

    def __init__(self, keep: bool) -> None:
        # One hash for each column, so that it does not matter how the spikes come in batches.
        self._hashes = {name: hashlib.sha256() for name in ("step", "pair", "polarity")}
        self._keep = keep
        self._file = tempfile.SpooledTemporaryFile(_SPIKES_IN_MEMORY * _SPIKE.itemsize)  # noqa: SIM115

    def add(self, step: Counts, pair: Indices, polarity: Spins) -> None:
        spikes = np.empty(len(step), _SPIKE)
        for (name, hashed), column in zip(
            self._hashes.items(), (step, pair, polarity), strict=True
        ):
            spikes[name] = column
            hashed.update(spikes[name].tobytes())
        if self._keep:
            self._file.write(spikes.tobytes())

    def close(self) -> None:
        self._file.close()

    @property
    def digest(self) -> str:
        return hashlib.sha256(b"".join(h.digest() for h in self._hashes.values())).hexdigest()

    def first_difference(self, other: "SpikeLog") -> tuple[int, int] | None:
        """The step and the pair of the first spike that one of the two logs lacks."""
        for ours, theirs in zip_longest(self._batches(), other._batches(), fillvalue=_NONE):
            shared = min(len(ours), len(theirs))
            k = np.append(ours[:shared] != theirs[:shared], True).argmax()
            if unmatched := [*ours[k : k + 1].tolist(), *theirs[k : k + 1].tolist()]:
                return min(unmatched)[:2]
        return None

    def excerpt(self, steps: range, pairs: range) -> Any:
        """The spikes of these pairs in these steps, with the fields step, pair and polarity."""
        found = [_NONE]
        for batch in self._batches():
            if batch["step"][0] >= steps.stop:
                break
            batch = batch[slice(*batch["step"].searchsorted([steps.start, steps.stop]))]
            found.append(batch[(pairs.start <= batch["pair"]) & (batch["pair"] < pairs.stop)])
        return np.concatenate(found)

    def _batches(self) -> Iterator[Any]:
        self._file.seek(0)
        while batch := self._file.read(_SPIKES_AT_ONCE * _SPIKE.itemsize):
            yield np.frombuffer(batch, _SPIKE)
