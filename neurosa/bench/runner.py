"""Runs a suite's trials, writes each as it ends, and passes over those already written."""

import contextlib
import csv
import json
import multiprocessing
import re
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from neurosa.bench.roster import ROSTER, SUITE_PEERS
from neurosa.bench.suites import Instance, Suite
from neurosa.bench.trial import SOLVERS, Outcome, Row, Trial, problem_of, run
from neurosa.ensemble.dispatch import core_count, process_count
from neurosa.ensemble.remote.cluster import completed
from neurosa.errors import (
    FileError,
    InputError,
    KeywordError,
    MissingDependencyError,
    import_extra,
    unknown,
)
from neurosa.parts.checks import positive, whole
from neurosa.storage.files import atomic, make_folder
from neurosa.storage.rows import needs_guard, write_rows

_VERSION = 1
_TEXT_COLUMNS = ("instance", "family")
"""These columns come from the user's folder, so they may look like numbers or formulas."""
_EXACT_COLUMNS = ("time_limit", "value", "best_known", "gap")
"""These columns are written with all their digits."""
_UNREADABLE = (InputError, KeywordError, FileError, MissingDependencyError)

Tell = Callable[[str], Any]
"""Takes a remark for the user."""


class Budget(NamedTuple):
    """The fields of `Trial` that one command gives to every run."""

    time_limit: float | None
    sweeps: int | None
    threads: int | None
    stop_at: str | None

    def checked(self, seconds: float) -> tuple[float | None, int | None, int, str | None]:
        """With the defaults filled in. `seconds` is the time limit if no budget is given."""
        if self.stop_at not in (None, "best", "paper"):
            raise InputError(unknown("reference value", self.stop_at, ["best", "paper"]))
        limit = seconds if self.time_limit is None and self.sweeps is None else self.time_limit
        return (
            None if limit is None else positive("time_limit", limit),
            None if self.sweeps is None else whole("sweeps", self.sweeps),
            core_count() if self.threads is None else whole("threads", self.threads, 1, 4096),
            self.stop_at,
        )


def plan(
    suite: Suite,
    names: Sequence[str],
    solvers: Sequence[str],
    with_peers: bool,
    seeds: Sequence[int],
    budget: Budget,
    tell: Tell,
) -> list[Trial]:
    """A trial for each instance, each solver that takes its kind, and each seed."""
    if with_peers and not suite.is_folder:
        solvers, with_peers = [*solvers, *SUITE_PEERS], False
    for solver in solvers:
        if solver not in SOLVERS:
            raise InputError(unknown("solver", solver, SOLVERS))
    if budget.sweeps is not None and (with_peers or ROSTER.keys() & set(solvers)):
        raise KeywordError("peers are compared at equal time: give --time-limit alone")
    for solver in ROSTER.keys() & set(solvers):
        import_extra(ROSTER[solver].module, "bench")
    checked = budget.checked(suite.seconds)
    seeds = [whole("seed", seed, most=2**64 - 1) for seed in seeds]
    trials, absent = [], set()
    for instance in map(suite.instances.__getitem__, names):
        asked = instance.kind if suite.is_folder else None
        entrants = [s for s in solvers if s not in ROSTER or ROSTER[s].takes(instance.kind)]
        if with_peers:
            kind = instance.kind or _kind_in_file(instance)
            specialists = [name for name, peer in ROSTER.items() if kind in peer.specialty]
            absent |= {name for name in specialists if not ROSTER[name].installed}
            entrants += [name for name in specialists if name not in absent]
        trials += [
            Trial(instance.name, s, seed, *checked, asked) for s in entrants for seed in seeds
        ]
    if absent:
        tell(f"not installed, so left out: {', '.join(sorted(absent))}; see the extra bench")
    return list(dict.fromkeys(trials))


def _kind_in_file(instance: Instance) -> str | None:
    """None if the file cannot be read, which its first trial will say."""
    try:
        return problem_of(instance).kind
    except _UNREADABLE:
        return None


class Folder:
    """SUITE.csv, with a row for each trial, and the solutions beside it."""

    def __init__(self, path: Path, suite: str) -> None:
        self.path, self.suite, self.table = path, suite, path / f"{suite}.csv"
        make_folder(path / "solutions")
        self.rows: dict[Trial, Row] = {}
        try:
            with open(self.table, newline="", encoding="utf-8-sig") as file:
                for cells in csv.DictReader(file):
                    # A table of release 0.1 lacks these columns.
                    row: Row = {"problem": None, "family": suite, "sense": "max"}
                    row |= {name: _parsed(name, cell) for name, cell in cells.items() if cell}
                    row |= {name: None for name in cells if name not in row}
                    if row["version"] > _VERSION:
                        raise ValueError("it needs a newer neurosa")
                    self.rows[Trial(*(row[name] for name in Trial._fields))] = row
        except FileNotFoundError:
            pass
        except OSError as error:
            raise FileError(f"cannot read {self.table}: {error.strerror}") from error
        except (KeyError, TypeError, ValueError, csv.Error) as error:
            raise InputError(f"{self.table} is not a table of neurosa bench: {error}") from error

    def add(self, trial: Trial, outcome: Outcome) -> Row:
        # The value is in the name, so that no later run replaces a solution with a worse one.
        value = outcome.row["value"]
        name = None
        if value is not None:
            stem = re.sub(r"[^\w.-]", "_", trial.instance)
            name = f"solutions/{stem}-{trial.solver}-{trial.seed}-{value}.json"
            saved = {"version": _VERSION, "problem": trial.instance, "value": value}
            with atomic(self.path / name) as scratch:
                scratch.write_text(json.dumps(saved | {"solution": outcome.solution}))
        self.rows[trial] = outcome.row | {"solution": name, "version": _VERSION}
        write_rows(self.table, map(_written, self.rows.values()))
        return self.rows[trial]


def _written(row: Row) -> Row:
    texts = {name: "'" * needs_guard(row[name]) + row[name] for name in _TEXT_COLUMNS}
    return row | texts | {name: str(row[name]) for name in _EXACT_COLUMNS if row[name] is not None}


def _parsed(name: str, cell: str) -> Any:
    if name in _TEXT_COLUMNS:
        return cell.removeprefix("'") if needs_guard(cell) else cell
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return kind(cell)
    return cell


def run_missing(
    suite: Suite, folder: Folder, trials: list[Trial], executor: Executor | None, tell: Tell
) -> Iterator[Row]:
    """Run the trials that the folder lacks, and yield each row once it is written.

    A file that cannot be read, or that a peer cannot take, does not hold up the others.
    """
    missing = [trial for trial in trials if trial not in folder.rows]
    with contextlib.ExitStack() as stack:
        for trial, outcome_of in _started(suite, missing, executor, stack):
            try:
                outcome = outcome_of()
            except _UNREADABLE as error:
                if not suite.is_folder:
                    raise
                tell(f"left out {trial.instance}: {error}")
                continue
            if outcome is None:
                tell(f"{trial.solver} cannot take {trial.instance}")
            else:
                yield folder.add(trial, outcome)


def _started(
    suite: Suite, trials: list[Trial], executor: Executor | None, stack: contextlib.ExitStack
) -> Iterator[tuple[Trial, Callable[[], Outcome | None]]]:
    """Each trial, with a function that gives its outcome."""
    if executor is not None:
        futures = {executor.submit(partial(run, suite.instances[t.instance], t)): t for t in trials}
        stack.callback(lambda: [future.cancel() for future in futures])
        yield from ((futures[future], future.result) for future in completed(futures, executor))
        return
    cores = max((trial.threads for trial in trials if trial.solver in ROSTER), default=1)
    processes = None
    if cores > 1:
        spawn = multiprocessing.get_context("spawn")
        processes = stack.enter_context(ProcessPoolExecutor(process_count(cores), spawn))
    yield from ((t, partial(run, suite.instances[t.instance], t, processes)) for t in trials)
