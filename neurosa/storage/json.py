"""JSON from values that may hold NumPy's numbers and arrays."""

import json
from collections.abc import Hashable, Iterable, Mapping
from typing import Any


def plain(value: Any) -> Any:
    """The value as it would come back from a JSON file."""
    return json.loads(json.dumps(value, default=lambda array: array.tolist()))


def json_text(value: Any) -> str:
    """For output that is never read back: what JSON has no form for is written as its text."""
    return json.dumps(value, default=lambda x: x.tolist() if hasattr(x, "tolist") else str(x))


def listed_solution(solution: Any, labels: Iterable[Hashable]) -> Any:
    """A set becomes a list in the order of `labels`, and the keys of a mapping become text."""
    if isinstance(solution, set):
        return [label for label in labels if label in solution]
    if isinstance(solution, Mapping):
        return {str(label): value for label, value in solution.items()}
    return solution
