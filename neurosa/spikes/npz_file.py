"""Spikes as NumPy arrays, beside a JSON header."""

from neurosa._files import PathLike, read_archive, write_archive
from neurosa.spikes.export import KIND, VERSION, Contents
from neurosa.spikes.train import SpikeTrain


def write(train: SpikeTrain, path: PathLike) -> None:
    write_archive(path, KIND, VERSION, train._header(), train._arrays())


def read(path: PathLike) -> Contents:
    return read_archive(path, KIND, VERSION)
