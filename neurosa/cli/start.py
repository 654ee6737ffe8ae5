"""Reads the start state of --initial."""

import csv
import io
import json
import re
from pathlib import Path
from typing import Any

from neurosa.cli.answer import HEADERS
from neurosa.errors import FileError, InputError
from neurosa.problems import Problem
from neurosa.storage.rows import guarded_cells


def read_start(path: Path, problem: Problem) -> Any:
    """What `solve --json` or `--out` wrote, a JSON list or object, or plain 0/1 or -1/+1."""
    try:
        text = path.read_bytes()
    except OSError as error:
        raise FileError(f"cannot read {path}: {error.strerror}") from error
    try:
        content = text.decode(json.detect_encoding(text)).strip()
        if content.partition("\n")[0].strip() in HEADERS.values():
            state = _from_table(content, problem)
        elif content.startswith(("{", "[")):
            state = json.loads(content)
        else:
            return [float(word) for word in re.split(r"[\s,;]+", content) if word]
    except ValueError as error:
        raise InputError(f"{path} holds no start state: {error}") from error
    label = {str(label): label for label in problem.labels}
    if isinstance(state, dict) and "solution" in state:
        state = state["solution"]
        if isinstance(state, list):
            chosen = [label.get(str(name), str(name)) for name in state]
            return chosen if problem.kind == "tsp" else set(chosen)
    if isinstance(state, dict):
        return {label.get(name, name): value for name, value in state.items()}
    return state


def _from_table(content: str, problem: Problem) -> dict[str, Any]:
    """The CSV file of `--out`, in the form that its JSON file has."""
    exact = guarded_cells(content)
    _, *rows = filter(None, csv.reader(io.StringIO(content, newline="")))
    values = {exact.get(name, name): float(value) for name, value in rows}
    return {"solution": sorted(values, key=values.__getitem__) if problem.kind == "tsp" else values}
