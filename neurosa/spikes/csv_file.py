"""Spikes as a plain table that any program reads. The rest goes beside it, in NAME.csv.json."""

import json
import numbers
import os
import warnings
from collections.abc import Hashable

import numpy as np

from neurosa.errors import MissingFileError
from neurosa.spikes.columns import SPIKE_TYPES, SpikeColumns
from neurosa.spikes.export import Contents, check_stamp, stamped
from neurosa.storage.files import PathLike, atomic, intact
from neurosa.storage.labels import label_text
from neurosa.storage.rows import text_cell

_HEADING = "step,pair,polarity,time_s,label\n"
_ROWS_AT_ONCE = 1 << 16


def write(train: SpikeColumns, path: PathLike) -> None:
    if train.probes is not None:
        warnings.warn(
            "a CSV file has no room for the probes; .npz and .nwb keep them", stacklevel=3
        )
    cells = [_cell(label) for label in train.labels]
    states = {"initial": train.initial.tolist(), "final": train.final.tolist()}
    header = stamped(train._header() | states, version=1)
    with atomic(_beside(path)) as about, atomic(path) as table:
        about.write_text(json.dumps(header), encoding="utf-8")
        with open(table, "w", encoding="utf-8", newline="") as file:
            file.write(_HEADING)
            for first in range(0, len(train), _ROWS_AT_ONCE):
                rows = slice(first, first + _ROWS_AT_ONCE)
                columns = (getattr(train, name)[rows].tolist() for name in SPIKE_TYPES)
                file.writelines(
                    f"{step},{pair},{polarity},{time!r},{cells[pair]}\n"
                    for step, pair, polarity, time in zip(*columns, strict=True)
                )


def read(path: PathLike) -> Contents:
    with intact(path, "spikes"), open(path, encoding="utf-8-sig") as file:
        if file.readline() != _HEADING:
            raise ValueError("it has other columns")
        if not os.path.exists(_beside(path)):
            raise MissingFileError(f"{path} needs {_beside(path)}, which was written beside it")
        with open(_beside(path), encoding="utf-8") as about:
            header = json.load(about)
        check_stamp(header, path)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "loadtxt: input contained no data")
            row = np.dtype([*SPIKE_TYPES.items(), ("label", "U1")])
            table = np.loadtxt(file, row, None, ",", quotechar='"', ndmin=1)
        arrays = {name: table[name].copy() for name in SPIKE_TYPES}
        return header, arrays | {name: header[name] for name in ("initial", "final")}


def _beside(path: PathLike) -> str:
    return f"{os.fspath(path)}.json"


def _cell(label: Hashable) -> str:
    text = label_text(label)
    return text if isinstance(label, numbers.Integral | float) else text_cell(text)
