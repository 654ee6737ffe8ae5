"""The numbers of a study: named columns, kept as a CSV file."""

import csv
from typing import Any

import numpy as np
from numpy.typing import NDArray

from neurosa.errors import FileError, InputError
from neurosa.storage.files import PathLike


class Table(dict[str, NDArray[Any]]):
    """Maps a column's name to an array of floats or of text. A missing number is NaN."""

    def where(self, **wanted: Any) -> "Table":
        """The rows that have these values."""
        return self.rows(np.logical_and.reduce([self[k] == v for k, v in wanted.items()]))

    def rows(self, chosen: NDArray[Any]) -> "Table":
        return Table({name: column[chosen] for name, column in self.items()})

    def by(self, name: str) -> dict[Any, "Table"]:
        """The rows for each value of a column, in the order in which the values first appear."""
        values = dict.fromkeys(self[name].tolist())
        return {value: self.where(**{name: value}) for value in values if value == value != ""}


def read_table(path: PathLike) -> Table:
    try:
        with open(path, newline="", encoding="utf-8") as file:
            columns = list(zip(*csv.reader(file), strict=True))
    except OSError as error:
        raise FileError(f"cannot read {path}: {error.strerror}") from error
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path} is not the table of a study, or is cut short") from error
    return Table({name: _column(cells) for name, *cells in columns})


def _column(cells: list[str]) -> NDArray[Any]:
    try:
        return np.array([float(cell or "nan") for cell in cells])
    except ValueError:
        return np.array(cells)
