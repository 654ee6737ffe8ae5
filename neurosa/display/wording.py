"""Pieces of messages and notes."""

from collections.abc import Sequence

_MOST_SHOWN = 40
_MOST_LISTED = 6


def quoted(text: str) -> str:
    """A piece of a file, made short and printable for a message."""
    shown = "".join(c if c.isprintable() else " " for c in text[:_MOST_SHOWN])
    return f'"{shown}{"..." * (len(text) > _MOST_SHOWN)}"'


def listed(items: Sequence[str]) -> str:
    """The first few of a list, for a message."""
    more = len(items) - _MOST_LISTED
    return ", ".join(items[:_MOST_LISTED]) + (f" and {more:,} more" if more > 0 else "")


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
