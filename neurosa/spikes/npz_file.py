"""Spikes as NumPy arrays, beside a JSON header."""

from neurosa.spikes.columns import SpikeColumns
from neurosa.spikes.export import KIND, VERSION, Contents
from neurosa.storage.files import PathLike, read_archive, write_archive


def write(train: SpikeColumns, path: PathLike) -> None:
    version = 1 if train.probes is None else 2
    write_archive(path, KIND, version, train._header(), train._arrays())


def read(path: PathLike) -> Contents:
    return read_archive(path, KIND, VERSION)
