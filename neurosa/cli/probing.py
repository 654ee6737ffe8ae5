"""The pairs that `--probe` and `--pairs` name."""

from collections.abc import Hashable

from neurosa.errors import InputError
from neurosa.problems import Problem
from neurosa.storage.labels import label_text


def named_pairs(name: str, flags: list[str], problem: Problem) -> list[Hashable]:
    """A flag is one label as it is printed, or else several with commas between them."""
    by_text: dict[str, list[Hashable]] = {}
    for label in problem._pair_labels:
        by_text.setdefault(label_text(label), []).append(label)
    labels = []
    for flag in flags:
        for text in [flag] if flag in by_text else map(str.strip, flag.split(",")):
            label, *others = by_text.get(text, [text])  # the recorder refuses one that is unknown
            if others:
                raise InputError(f"{name} {text} could be {label!r} or {others[0]!r}")
            labels.append(label)
    return labels
