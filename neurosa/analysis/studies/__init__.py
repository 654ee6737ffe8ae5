"""Experiments that write their numbers as CSV and draw them. Each is a module of its own name.

`measure(size, track)` yields the rows. Its size is TINY, DEFAULT or FULL: a second, about a minute,
or the paper's. `draw(table, figure)` fills a figure of INCHES, and `findings(table)` yields lines
to print; both see only the table as read back. SUMMARY is its line in the list of studies.
"""

import importlib
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from neurosa._solve import as_problem
from neurosa.analysis import style
from neurosa.analysis.studies.base import tracker
from neurosa.analysis.table import Table, read_table
from neurosa.errors import InputError, KeywordError, unknown
from neurosa.parts.checks import whole
from neurosa.storage.files import PathLike, make_folder
from neurosa.storage.rows import write_rows

STUDIES = (
    "small",
    "dynamics",
    "schedules",
    "distributions",
    "parallel",
    "gain",
    "precision",
    "mismatch",
    "cold-start",
    "fanout",
    "latency",
    "energy",
    "weight-annealing",
    "chaos",
    "crossbar",
    "scaling",
)
SIZES = ("tiny", "default", "full")


class StudyReport(NamedTuple):
    table: Table
    """Maps each column of the CSV file to an array."""
    findings: list[str]
    """The main figures, a line each."""
    csv: Path
    figure: Path


def find(name: str) -> ModuleType:
    if name not in STUDIES:
        raise InputError(unknown("study", name, STUDIES))
    return importlib.import_module(f"{__name__}.{name.replace('-', '_')}")


def study(
    name: str,
    out: PathLike = ".",
    *,
    size: str = "default",
    problem: Any = None,
    seeds: int | None = None,
    sweeps: int | None = None,
    redraw: bool = False,
    progress: bool = False,
) -> StudyReport:
    """Run a study, and write NAME.csv and NAME.png into the folder `out`.

    Args:
        size: "tiny" takes a second and "default" about a minute; "full" is the paper's size.
        problem: one of your own, for "precision" and "mismatch".
        seeds, sweeps: how many runs each setting gets, and their length, in place of the size's.
        redraw: draw the figure from the NAME.csv that is there, and run nothing.
        progress: show a bar on a terminal.
    """
    chosen = find(name)
    if size not in SIZES:
        raise InputError(unknown("size", size, SIZES))
    changes = {
        "problem": None if problem is None else as_problem(problem),
        "seeds": None if seeds is None else whole("seeds", seeds, 2),
        "sweeps": None if sweeps is None else whole("sweeps", sweeps, 1),
    }
    scale = getattr(chosen, size.upper())
    for key, value in changes.items():
        if value is not None:
            if redraw or key not in getattr(scale, "_fields", ()):
                what = "a figure that is only redrawn" if redraw else f'the study "{name}"'
                raise KeywordError(f"{key} does not apply to {what}")
            scale = scale._replace(**{key: value})
    csv, picture = (Path(out) / f"{name}.{suffix}" for suffix in ("csv", "png"))
    if not redraw:
        make_folder(out, csv.name, picture.name)
        with tracker(name, progress) as track:
            write_rows(csv, chosen.measure(scale, track))
    table = read_table(csv)
    with style.styled(chosen.INCHES) as figure:
        try:
            chosen.draw(table, figure)
            findings = list(chosen.findings(table))
        except (LookupError, TypeError, ValueError) as error:
            if not redraw:
                raise
            raise InputError(f'{csv} is not the table of the study "{name}"') from error
        style.save(figure, picture)
    return StudyReport(table, findings, csv, picture)
