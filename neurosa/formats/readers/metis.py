"""METIS graphs: "n m [fmt [ncon]]", then a line of neighbours for each vertex."""

import numpy as np

from neurosa.formats.attributes import weight_column
from neurosa.formats.content import Content, counted
from neurosa.formats.numbers import Numbers, check_count, numbering, positions, read_rows
from neurosa.formats.text import Text
from neurosa.problems.inputs.entries import Entries


def read_metis(text: Text) -> Content:
    source = text.source
    header, counts = text.header("vertices edges [fmt]", 2, 4)
    size, count, code, per_vertex = (*counts, 0, 0)[:4]
    text.check_header(header, size, count)
    if code not in (0, 1, 10, 11, 100, 101, 110, 111):
        raise text.error(
            header, f"the third field must be up to three digits of 0 or 1, not {code}"
        )
    if per_vertex > len(text.body):
        raise text.error(header, f"the file is too short for {per_vertex:,} weights to a vertex")
    has_size, has_weight, step = code // 100, code // 10 % 10, 1 + code % 10
    lead = has_size + has_weight * max(per_vertex, 1)
    which = _chosen_weight(text, header, lead - has_size)
    if has_size:
        source.notes.append("the sizes of vertices are not used")
    rows = _vertex_rows(read_rows(text), size)
    check_count(source, header, size, rows.lines, "vertices")
    for k in np.flatnonzero((rows.widths < lead) | ((rows.widths - lead) % step != 0))[:1]:
        raise text.error(rows.lines[k], f"a weight that line {header} announces is missing")

    starts = np.cumsum(rows.widths) - rows.widths
    listed = np.delete(rows.values, (starts[:, None] + np.arange(lead)).ravel()).reshape(-1, step)
    i = np.repeat(np.arange(size, dtype=np.int32), (rows.widths - lead) // step)
    lines = rows.lines[i]
    labels = numbering(source, listed[:, 0], size, 1)
    j = positions(source, listed[:, 0], lines, labels, header)
    forward, backward = (a.astype(np.int64) * size + b for a, b in ((i, j), (j, i)))
    there, back = np.argsort(forward, kind="stable"), np.argsort(backward, kind="stable")
    if not np.array_equal(forward[there], backward[back]):
        for k in np.flatnonzero(~np.isin(forward, backward))[:1]:
            a, b = labels[i[k]], labels[j[k]]
            raise text.error(lines[k], f"vertex {a} lists {b}, but vertex {b} does not list {a}")
    if count not in (np.count_nonzero(i < j), np.count_nonzero(i <= j)):
        found = np.count_nonzero(i < j)
        raise text.error(header, f"the header announces {count:,} edges, but there are {found:,}")
    weight = listed[:, 1].copy() if step == 2 else np.ones(len(i))
    vertex_weights = rows.values[starts + has_size + which] if has_weight else None
    # An edge whose two listings agree is one edge, not a repeat.
    keep = i <= j
    keep[there[weight[there] != weight[back]]] = True
    return Content(
        labels, Entries(i, j, weight).where(keep), lines[keep], vertex_weights, undirected=True
    )


def _chosen_weight(text: Text, header: int, count: int) -> int:
    """Which of each vertex's `count` weights to take, from 0."""
    asked = weight_column(text.reading)
    if text.reading.unweighted or (asked is None and count < 2):
        return 0
    if str(asked).isdecimal() and 1 <= int(str(asked)) <= count:
        text.source.notes += [f"of each vertex's {count} weights, number {asked}"] * (count > 1)
        return int(str(asked)) - 1
    choice = f"a number from 1 to {count}, or " * (count > 0)
    raise text.error(
        header, f"each vertex has {counted(count, 'weight')}; pass --weights with {choice}none"
    )


def _vertex_rows(rows: Numbers, size: int) -> Numbers:
    """An empty line is an isolated vertex, unless the count shows that it is only spacing."""
    filled = rows.widths > 0
    if np.count_nonzero(filled) >= size:
        return rows.where(filled)
    return rows.where(filled | (np.arange(len(filled)) < size))
