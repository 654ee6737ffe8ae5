"""Small tables. Every cell is escaped, as names and labels come from users' files."""

import html
import itertools
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from neurosa.storage.labels import label_text

SHOWN = 12
"""This many labels fit on a line."""
_LONGEST_LABEL = 40
_LEFT = ' style="text-align: left"'
_NO_MATHS = "tex2jax_ignore mathjax_ignore"
"""These CSS classes keep a notebook from typesetting what lies between two dollar signs."""

TextRows = Sequence[Mapping[str, str | None]]
"""Each row maps the same titles to its cells. A column with no cell is left out."""


def number(value: float, digits: int = 10) -> str:
    return str(value) if isinstance(value, int) else f"{value:.{digits}g}"


def preview(items: Any) -> str:
    """The first few labels of a collection, with their values if it is a mapping."""
    if not isinstance(items, Collection):  # a user's own problem may decode to anything
        items = [items]
    shown = []
    for label in itertools.islice(items, SHOWN):
        text = label_text(label)
        text = text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…"
        shown.append(f"{text}={items[label]}" if isinstance(items, Mapping) else text)
    more = f" … ({len(items):,} in all)" if len(items) > SHOWN else ""
    return (", ".join(shown) or "empty") + more


def facts_html(title: str, facts: Iterable[tuple[str, str]]) -> str:
    """A name and a value on each row."""
    rows = (_cell("th", name, _LEFT) + _cell("td", value, _LEFT) for name, value in facts)
    return _table(title, rows)


def rows_html(title: str, rows: TextRows, left: Collection[str], notes: Iterable[str]) -> str:
    """The columns in `left` hold words, and the others numbers."""
    columns = _columns(rows)
    lines = (
        "".join(_cell(tag, cells[k], _LEFT * (name in left)) for name, cells in columns.items())
        for k, tag in enumerate(["th"] + ["td"] * len(rows))
    )
    below = (f'<p class="{_NO_MATHS}">{_escaped(note)}</p>' for note in notes)
    return "\n".join([_table(title, lines), *below])


def rows_text(title: str, rows: TextRows, left: Collection[str], notes: Iterable[str]) -> str:
    """`rows_html` for a terminal."""
    columns = [
        [(str.ljust if name in left else str.rjust)(cell, max(map(len, cells))) for cell in cells]
        for name, cells in _columns(rows).items()
    ]
    lines = ("  ".join(cells).rstrip() for cells in zip(*columns, strict=True))
    return "\n".join([title, "", *lines, *notes])


def _columns(rows: TextRows) -> dict[str, list[str]]:
    filled = (name for name in rows[0] if any(row[name] for row in rows))
    return {name: [name, *(row[name] or "-" for row in rows)] for name in filled}


def _table(title: str, rows: Iterable[str]) -> str:
    head = f'<table class="{_NO_MATHS}">' + _cell("caption", title, _LEFT)
    return "\n".join([head, *(f"<tr>{row}</tr>" for row in rows), "</table>"])


def _cell(tag: str, text: str, attributes: str) -> str:
    return f"<{tag}{attributes}>{_escaped(text)}</{tag}>"


def _escaped(text: str) -> str:
    return html.escape(label_text(text))
