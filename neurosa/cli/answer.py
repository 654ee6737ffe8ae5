"""The file of `neurosa solve --out`: the whole run, or the solution as CSV or JSON."""

import numbers
from collections.abc import Hashable, Iterable
from pathlib import Path
from typing import Any

from neurosa.cli.summary import as_json
from neurosa.result import Result
from neurosa.storage.files import atomic
from neurosa.storage.labels import label_text
from neurosa.storage.rows import needs_guard, text_cell

SUFFIXES = (".npz", ".csv", ".json")
HEADERS = {
    "maxcut": "vertex,side",
    "partition": "vertex,side",
    "mis": "vertex,chosen",
    "cover": "vertex,chosen",
    "clique": "vertex,chosen",
    "colouring": "vertex,colour",
    "tsp": "city,stop",
    "other": "variable,value",
}


def holds_run(path: Path) -> bool:
    return path.suffix.lower() == ".npz"


def write_answer(result: Result, path: Path) -> None:
    if holds_run(path):
        result.save(path)
        return
    with atomic(path) as scratch, open(scratch, "w", newline="", encoding="utf-8") as file:
        if path.suffix.lower() == ".json":
            file.write(as_json(result) + "\n")
        else:
            file.write(HEADERS.get(result.problem.kind, HEADERS["other"]) + "\n")
            file.writelines(f"{_cell(label)},{value}\n" for label, value in _rows(result))


def _rows(result: Result) -> Iterable[tuple[Hashable, Any]]:
    solution = result.solution
    if isinstance(solution, set):
        return ((label, int(label in solution)) for label in result.problem.labels)
    if isinstance(solution, list):
        return ((city, stop) for stop, city in enumerate(solution, 1))
    return solution.items()


def _cell(label: Hashable) -> str:
    text = label_text(label)
    is_bare = isinstance(label, numbers.Real) or (text.isalnum() and not needs_guard(text))
    return text if is_bare else text_cell(text)
