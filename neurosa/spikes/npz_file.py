"""Spikes as NumPy arrays, beside a JSON header."""

from neurosa.spikes.columns import SpikeColumns
from neurosa.spikes.export import KIND, VERSION, Contents, least_version
from neurosa.storage.files import PathLike, read_archive, write_archive


def write(train: SpikeColumns, path: PathLike) -> None:
    version = least_version(train.probes is not None)
    write_archive(path, KIND, version, train._header(), train._arrays())


def read(path: PathLike) -> Contents:
    return read_archive(path, KIND, VERSION)
