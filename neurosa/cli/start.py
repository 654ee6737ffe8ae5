"""Reads the start state of --initial."""

import json
import re
from pathlib import Path
from typing import Any

from neurosa.errors import FileError, InputError
from neurosa.problems import Problem


def read_start(path: Path, problem: Problem) -> Any:
    """The output of `solve --json`, a JSON list or object, or 0/1 or -1/+1 values as plain text."""
    try:
        text = path.read_bytes()
    except OSError as error:
        raise FileError(f"cannot read {path}: {error.strerror}") from error
    try:
        content = text.decode(json.detect_encoding(text)).strip()
        if not content.startswith(("{", "[")):
            return [float(word) for word in re.split(r"[\s,;]+", content) if word]
        state = json.loads(content)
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
