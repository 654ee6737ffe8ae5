"""Rows of named figures, written as a CSV file."""

import csv
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from neurosa._files import PathLike, atomic

Row = Mapping[str, Any]


def write_rows(path: PathLike, rows: Iterable[Row]) -> None:
    """Write rows that need not all have the same columns. None and NaN are left empty."""
    rows = list(rows)
    names = list(dict.fromkeys(name for row in rows for name in row))
    with atomic(path) as scratch, open(scratch, "w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(names)
        writer.writerows([_cell(row.get(name)) for name in names] for row in rows)


def _cell(value: Any) -> Any:
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else f"{value:.10g}"
    return int(value) if isinstance(value, bool | np.bool_) else value
