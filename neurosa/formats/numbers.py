"""Lines of numbers, parsed in bulk, with the line of every fault."""

import warnings
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from neurosa.formats.content import Source, counted, quoted
from neurosa.formats.text import Line, Text, is_comment, is_number
from neurosa.kernels.arrays import Counts, Floats, Indices
from neurosa.parts.checks import MAX_WEIGHT
from neurosa.problems.inputs.entries import Entries

MINUS_SIGNS = str.maketrans("\u2212\u2013", "--")


class Numbers(NamedTuple):
    """Lines of numbers, end to end in `values`. A blank line is a row of width 0."""

    values: Floats
    widths: Counts
    lines: Counts

    def where(self, keep: Any) -> "Numbers":
        if keep.all():
            return self
        return Numbers(
            self.values[np.repeat(keep, self.widths)], self.widths[keep], self.lines[keep]
        )

    def filled(self) -> "Numbers":
        return self.where(self.widths > 0)


def read_rows(text: Text, tags: Mapping[str, int] | None = None) -> Numbers:
    """The rest of the text, less its comments.

    With `tags`, each row starts with the number that its first word stands for. A line of numbers
    alone takes the first tag.
    """
    parts = [Numbers(np.zeros(0), np.zeros(0, np.int64), np.zeros(0, np.int64))]
    for first, block in text.blocks():
        if text.reading.decimal == "comma":
            block = block.replace(",", ".")
        parts.append(_even_rows(first, block, tags) or _any_rows(text, first, block, tags))
    rows = Numbers(*map(np.concatenate, zip(*parts, strict=True)))
    if len(faults := np.flatnonzero(~(np.abs(rows.values) <= MAX_WEIGHT))):
        row = np.searchsorted(np.cumsum(rows.widths), faults[0], side="right")
        raise text.error(rows.lines[row], not_finite(rows.values[faults[0]]))
    return rows


def not_finite(value: float) -> str:
    shown = "NaN" if np.isnan(value) else f"{value:g}"
    return f"{shown} is not a finite number of at most {MAX_WEIGHT:g}"


def parse_lines(
    lines: list[str], dtype: DTypeLike, delimiter: str | None, ndmin: Literal[1, 2]
) -> NDArray[Any] | None:
    """An array with a row for each line, or None if any word is not of its column's type."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")  # older NumPy only warns as it casts 1.5 or NaN to int
            table = np.loadtxt(lines, dtype, None, delimiter, ndmin=ndmin)
    except (ValueError, Warning):
        return None
    return table if len(table) == len(lines) else None


def _even_rows(first: int, block: str, tags: Mapping[str, int] | None) -> Numbers | None:
    """The quick way, for a block of nothing but rows of one width."""
    count = block.count("\n") + 1
    if tags:
        word, tag = next(iter(tags.items()))
        block = f"\n{block}".replace("\t", " ")
        if block.count(f"\n{word} ") != count:
            return None
        block = block.replace(f"\n{word} ", f"\n{tag} ")[1:]
    if not block.strip():
        return Numbers(np.zeros(0), np.zeros(count, np.int64), first + np.arange(count))
    whole = not any(mark in block for mark in ".eE")  # integers parse three times as fast
    table = parse_lines(block.split("\n"), np.int64 if whole else float, None, ndmin=2)
    if table is None:
        return None
    return Numbers(
        table.ravel().astype(float), np.full(count, table.shape[1]), first + np.arange(count)
    )


def _any_rows(text: Text, first: int, block: str, tags: Mapping[str, int] | None) -> Numbers:
    values: list[float] = []
    widths, lines = [], []
    plain = not any(mark in block for mark in "#%/`cC")
    for number, line in enumerate(block.translate(MINUS_SIGNS).split("\n"), first):
        if not plain and is_comment(line):
            continue
        words = line.split() if plain else Line(number, line, 0).words
        if tags and words:
            tag = tags.get(words[0].lower())
            words = [str(tag), *words[1:]] if tag else [str(next(iter(tags.values()))), *words]
        try:
            values.extend(map(float, words))
        except ValueError:
            word = next(word for word in words if not is_number(word))
            hint = "; for decimal commas, pass --decimal comma" * is_number(word.replace(",", "."))
            raise text.error(number, f"{quoted(word)} is not a number{hint}") from None
        widths.append(len(words))
        lines.append(number)
    return Numbers(np.array(values), np.array(widths, np.int64), np.array(lines, np.int64))


def as_table(source: Source, rows: Numbers, shapes: Mapping[int, str], unseen: int = 0) -> Floats:
    """Rows that all have one of these widths. `unseen` of each row's numbers are tags."""
    width = max(shapes, key=lambda width: np.count_nonzero(rows.widths == width))
    for k in np.flatnonzero(rows.widths != width)[:1]:
        found = counted(int(rows.widths[k]) - unseen, "number")
        if rows.widths[k] < width and k == len(rows.lines) - 1:
            found += "; the file may be cut short"
        raise source.error(rows.lines[k], f'expected "{shapes[width]}", found {found}')
    return rows.values.reshape(-1, width)


def check_count(source: Source, header: int, stated: int, lines: Counts, noun: str) -> None:
    """Refuse a file with fewer or more items than its header states."""
    if len(lines) < stated:
        raise source.error(
            lines[-1] if len(lines) else header,
            f"the file is cut short: it ends after {len(lines):,} of the {stated:,} {noun} "
            f"that line {header} announces",
        )
    if len(lines) > stated:
        raise source.error(
            lines[stated],
            f"there are {len(lines):,} {noun}, but line {header} announces {stated:,}",
        )


def numbering(source: Source, vertices: Floats, size: int, usual: int) -> range:
    """The labels of `size` vertices: from `usual`, unless only the other reading fits."""
    base = source.reading.base
    if base is None and vertices.size:
        fits = [b for b in (0, 1) if b <= vertices.min() and vertices.max() < size + b]
        if fits and fits != [usual]:
            base = usual if usual in fits else fits[0]
            source.notes.append(f"vertices are numbered from {base}; see --base")
    first = usual if base is None else base
    return range(first, first + size)


def positions(
    source: Source, vertices: Floats, lines: Counts, labels: range, header: int | None
) -> Indices:
    """Vertex numbers, one or several to a line, as positions in `labels`."""
    whole = vertices == np.floor(vertices)
    for fault in np.argwhere(~whole | (vertices < labels.start) | (vertices >= labels.stop))[:1]:
        vertex, line = vertices[tuple(fault)], lines[fault[0]]
        if not vertex.is_integer():
            raise source.error(line, f"vertex {vertex:g} is not a whole number")
        origin = f", the range in the header on line {header}" if header else ""
        hint = "; --base sets the first vertex" if vertex == 0 or source.reading.base == 0 else ""
        raise source.error(
            line, f"vertex {vertex:.15g} is outside {labels.start}..{labels.stop - 1}{origin}{hint}"
        )
    return (vertices - labels.start).astype(np.int32)


def numbered_entries(
    source: Source, table: Floats, lines: Counts, size: int, header: int, usual: int = 1
) -> tuple[range, Entries]:
    """The labels and entries of rows "i j weight", or "i j" for a weight of 1."""
    labels = numbering(source, table[:, :2], size, usual)
    i, j = positions(source, table[:, :2], lines, labels, header).T
    weight = table[:, 2].copy() if table.shape[1] > 2 else np.ones(len(table))
    return labels, Entries(i.copy(), j.copy(), weight)
