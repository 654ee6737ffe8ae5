"""Spikes as NumPy arrays, beside a JSON header. The arrays of trial 0 are named `trial0.step`..."""

import contextlib
import zipfile
from collections.abc import Generator, Sequence
from typing import Any

import numpy as np

from neurosa.spikes.columns import SPIKE_TYPES, SpikeColumns
from neurosa.spikes.export import KIND, VERSION, header_of
from neurosa.spikes.reading import Reading
from neurosa.storage.files import PathLike, grouped, open_archive, write_archive

_ROWS_AT_ONCE = 1 << 20
"""A part is read in batches of this many spikes, which take 21 MB."""


def write(trains: Sequence[SpikeColumns], path: PathLike, as_trials: bool) -> None:
    version = 1 if trains[0].probes is None else 2
    header = header_of(trains, as_trials, version, [{}] * len(trains))
    arrays = {
        f"trial{k}." * as_trials + name: array
        for k, train in enumerate(trains)
        for name, array in train._arrays().items()
    }
    write_archive(path, KIND, header["version"], header, arrays)


def read(reading: Reading) -> None:
    with open_archive(reading.path, KIND, VERSION) as (header, archive):
        members = {name: name for name in archive.files}
        groups = grouped(members)
        for k, excerpt in enumerate(reading.open(header)):
            own = groups[f"trial{k}"] if reading.as_trials else members
            spikes = [own.pop(name) for name in SPIKE_TYPES]
            excerpt.arrays |= {name: archive[member] for name, member in own.items()}
            if reading.pairs is None and reading.steps is None:
                excerpt.add(*(archive[member] for member in spikes))
                excerpt.check_count(excerpt.seen)
                continue
            with contextlib.ExitStack() as stack:
                columns = (
                    stack.enter_context(contextlib.closing(_batches(archive.zip, member)))
                    for member in spikes
                )
                for batch in zip(*columns, strict=True):
                    excerpt.add(*batch)
                    if batch[0][-1] >= excerpt.picker.last:
                        break
                else:
                    excerpt.check_count(excerpt.seen)


def _batches(archive: zipfile.ZipFile, member: str) -> Generator[Any, None, None]:
    with archive.open(f"{member}.npy") as file:
        np.lib.format.read_magic(file)
        *_, kind = np.lib.format.read_array_header_1_0(file)
        while data := file.read(_ROWS_AT_ONCE * kind.itemsize):
            yield np.frombuffer(data, kind)
