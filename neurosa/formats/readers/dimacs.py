"""DIMACS graphs: "p edge n m", "e i j" with an optional weight, and "n i weight"."""

import re

import numpy as np

from neurosa.formats.content import Content, counted, quoted
from neurosa.formats.numbers import as_table, check_count, numbering, positions, read_rows
from neurosa.formats.text import Text
from neurosa.problems.inputs.entries import Entries

_EDGE, _VERTEX = 1, 2
_TAGS = {"e": _EDGE, "a": _EDGE, "n": _VERTEX}
_KIND_BY_SUFFIX = {".clq": "clique", ".wclq": "clique", ".mis": "mis"}
_START = re.compile(r"(?i)\s*(p\s|[ean]\s+\d)")
_DESCRIPTOR = re.compile(r"(?i)\n[ \t]*([dvx])[ \t](.*)")
"""A drawing's dimension and metric (d), a vertex's place in it (v), or a parameter (x)."""
_ARC = re.compile(r"(?i)\n[ \t]*a[ \t]")
_NOT_GRAPHS = ("cnf", "wcnf", "sat", "qubo", "max", "min", "asn")


def read_dimacs(text: Text) -> Content:
    source = text.source
    _drop_descriptors(text)
    header, size, count = _header(text)
    rows = read_rows(text, _TAGS).filled()
    is_edge = rows.values[np.cumsum(rows.widths) - rows.widths] == _EDGE
    edges, weighted = rows.where(is_edge), rows.where(~is_edge)
    table = as_table(source, edges, {3: "e i j", 4: "e i j weight"}, unseen=1)[:, 1:]
    vertices, weights = as_table(source, weighted, {3: "n i weight"}, unseen=1)[:, 1:].T
    named = np.append(table[:, :2], vertices)
    if size is None:
        first = int(0 not in named) if source.reading.base is None else source.reading.base
        size = max(0, int(named.max(initial=0)) + 1 - first)
        text.check_header(rows.lines[0], size, 0)
    labels = numbering(source, named, size, 1)
    i, j = positions(source, table[:, :2], edges.lines, labels, header).T.copy()
    if header and count is not None and len(i) != count:
        # Files that list each edge twice count either the lines or the edges.
        pairs = np.minimum(i, j).astype(np.int64) * size + np.maximum(i, j)
        if len(i) < count or len(np.unique(pairs)) != count:
            check_count(source, header, count, edges.lines, "edges")
    weight = table[:, 2].copy() if table.shape[1] > 2 else np.ones(len(i))
    content = Content(labels, Entries(i, j, weight), edges.lines)
    content.undirected = not _ARC.search(text.body)
    content.kind = _KIND_BY_SUFFIX.get(source.suffix)
    if source.suffix == ".col" and source.reading.problem is None:
        source.notes.append("to colour this graph, pass --problem colouring")
    if len(vertices):
        places = positions(source, vertices, weighted.lines, labels, header)
        content.vertex_weights = np.ones(size)
        content.vertex_weights[places] = weights
        for k in np.flatnonzero(content.vertex_weights[places] != weights)[:1]:
            raise text.error(weighted.lines[k], f"vertex {vertices[k]:.0f} is given two weights")
    return content


def _drop_descriptors(text: Text) -> None:
    """Blank the d, v and x lines. With no d line, "v i weight" is how some sets give weights."""
    found = [(tag.lower(), rest.split()) for tag, rest in _DESCRIPTOR.findall(f"\n{text.body}")]
    if not found:
        return
    rows = [words for tag, words in found if tag == "v"]
    weights = all(tag != "d" for tag, _ in found) and all(len(words) == 2 for words in rows)
    weights = weights and {words[0] for words in rows} == {str(k + 1) for k in range(len(rows))}

    def kept(line: re.Match[str]) -> str:
        return f"\nn {line[2]}" if weights and line[1] in "vV" else "\n"

    text.body = _DESCRIPTOR.sub(kept, f"\n{text.body}")[1:]
    if weights and rows:
        text.source.notes.append("the v lines are the weights of the vertices")
    if unused := [tag for tag, _ in found if tag != "v" or not weights]:
        tags = ", ".join(sorted(set(unused)))
        text.source.notes.append(f"not used: {counted(len(unused), 'line')} marked {tags}")


def _header(text: Text) -> tuple[int | None, int | None, int | None]:
    """Pass the p line. Return its number and its counts of vertices and edges, where known."""
    line = next((line for line in text.statements() if _START.match(line.text)), None)
    if line is None:
        raise text.error(None, 'there is no header "p edge vertices edges", and no edge')
    text.note_title(line)
    words = line.words
    if words[0].lower() != "p":
        text.source.notes.append("the file has no p line")
        text.move_to(line)
        return _commented_counts(text, text.body[: line.start])
    if len(words) not in (3, 4) or words[1].lower() in _NOT_GRAPHS:
        raise text.error(
            line.number, f'expected "p edge vertices edges", found {quoted(line.text)}'
        )
    size, count = text.counts(line.number, words[-2:])
    text.check_header(line.number, size, count)
    text.move_past(line)
    return line.number, size, count


def _commented_counts(text: Text, comments: str) -> tuple[int | None, int | None, int | None]:
    """The DIMACS generators repeat the counts in their comments."""
    size, count = (
        re.search(rf"(?i)number of {noun}\s*:\s*(\d{{1,18}})", comments)
        for noun in ("vertices", "edges")
    )
    if not (size and count):
        return None, None, None
    line = comments.count("\n", 0, count.start()) + 1
    text.check_header(line, int(size[1]), int(count[1]))
    return line, int(size[1]), int(count[1])
