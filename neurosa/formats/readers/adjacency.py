"""The lists that networkx writes, of neighbours or of edges with dicts, and Cytoscape's SIF.

An adjacency list is recognised by the name .adjlist or by networkx's header, and SIF by its name.
"""

import re
from collections.abc import Iterator

import numpy as np

from neurosa.formats.attributes import as_weight, note_unweighted, weight_attribute
from neurosa.formats.cells import quote_tuples, spaced_cells, split_cells
from neurosa.formats.content import Content, counted, listed, quoted
from neurosa.formats.labels import Numbering
from neurosa.formats.readers.networkx_graphs import parsing
from neurosa.formats.text import Line, Text
from neurosa.formats.vertices import named_edges
from neurosa.problems.inputs.table_columns import WEIGHT_NAMES

ADJLIST_HEADER = re.compile(r"#.*\n# GMT .*\n#.*\n")
"""The command, the time and the graph's name, with which networkx starts an adjacency list."""
ATTRIBUTES = re.compile(r"([ \t,;|])(\{\s*(?:['\"].*)?\})[ \t]*$")
"""The dict that ends a line, and the separator before it."""
_TOKEN = re.compile(r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|[][(){},:]""")
_LONE_ATTRIBUTE = re.compile(r"\{'(\w+)': ([-+.\w]+)\}")
_WRAPPED = re.compile(r"(?:np|numpy)\.\w+\((.*)\)|(?:Decimal\()?['\"](.*)['\"]\)?")
_JOINER = "\x1f"
"""This joins the cells of a row that is handed to networkx, because no label holds it."""

_Edge = tuple[int, str, str, dict[str, str]]
"""The line, the two ends and the attributes."""


def has_dicts(text: Text) -> bool:
    """Whether the first row ends in a dict of attributes."""
    first = next((line for line in text.lines() if not line.text.lstrip().startswith("# ")), None)
    rows = (first, next(text.statements(), None))
    return any(row and "{" in row.text and ATTRIBUTES.search(row.text) for row in rows)


def read_edges_with_dicts(text: Text) -> Content:
    """Lines such as `a b {'weight': 2}`, as `networkx.write_edgelist` leaves them."""
    edges: list[_Edge] = []
    for line in _rows(text, 0):
        ends, attributes = _cut(text, line)
        if len(ends) != 2:
            raise text.error(
                line.number,
                f"expected 2 vertices and their attributes, found {counted(len(ends), 'word')}; "
                "write labels that hold spaces in quotes, or with tabs between them",
            )
        edges.append((line.number, ends[0], ends[1], attributes))
    return _content(text, edges, [])


def read_adjlist(text: Text) -> Content:
    """A vertex and its neighbours on each line, or networkx's form with a line for each edge."""
    header = ADJLIST_HEADER.match(text.body)
    rows = list(_rows(text, header.end() if header else 0))
    if not rows:
        raise text.error(None, "there are no rows in it")
    if any(ATTRIBUTES.search(row.text) for row in rows):
        return _content(text, *_multiline(text, rows))
    separator = _separator(rows)
    cells = ([cell for cell in _cells(row.text, separator) if cell] for row in rows)
    with parsing(text.source, "adjacency list") as networkx:
        graph = networkx.parse_adjlist(
            filter(None, map(_JOINER.join, cells)), "\n", _JOINER, networkx.MultiDiGraph
        )
    content = _content(text, [(0, a, b, {}) for a, b in graph.edges()], list(graph))
    content.lines = None
    return content


def read_sif(text: Text) -> Content:
    """A vertex, a kind of relation, and the vertices that it relates to."""
    rows = list(_rows(text, 0))
    separator = "\t" if any("\t" in row.text.strip() for row in rows) else " "
    edges: list[_Edge] = []
    vertices, relations = [], []
    for row in rows:
        first, *rest = [cell for cell in _cells(row.text, separator) if cell] or [""]
        if len(rest) == 1:
            raise text.error(row.number, "expected a vertex, a relation and more vertices")
        vertices.append(first)
        relations += rest[:1]
        edges += [(row.number, first, other, {}) for other in rest[1:]]
    if relations:
        kinds = listed([quoted(name) for name in dict.fromkeys(relations)])
        text.source.notes.append(f"every relation is an edge: {kinds}")
    return _content(text, edges, vertices)


def _rows(text: Text, start: int) -> Iterator[Line]:
    """The lines that are not comments. networkx writes a label such as #red with no quotes."""
    tags = set(re.findall(r"(?m)^[^#\n]\S*[ \t].*?(?<!\S)(#\S+)", text.body[start:]))
    comments = []
    for line in text.lines():
        if line.start < start:
            continue
        first = line.text.split(maxsplit=1)[0]
        tagged = len(first) > 1 and (start or first in tags or ATTRIBUTES.search(line.text))
        if first.startswith("#") and not tagged:
            comments.append(line.number)
        else:
            yield line
    if comments:
        text.source.note_comments(len(comments), comments[0])


def _separator(rows: list[Line]) -> str:
    """Spaces, unless another separator cuts every line that a space would."""
    lines = [re.sub(r'"[^"]*"', "q", quote_tuples(row.text)).strip() for row in rows]
    for mark in "\t;,|":
        if any(mark in line for line in lines) and all(
            mark in line or " " not in line for line in lines
        ):
            return mark
    return " "


def _cells(line: str, separator: str) -> list[str]:
    line = quote_tuples(line)
    return spaced_cells(line) if separator == " " else split_cells(line, separator)


def _multiline(text: Text, rows: list[Line]) -> tuple[list[_Edge], list[str]]:
    """A line with a vertex and a count, and then one for each of that many neighbours."""
    edges: list[_Edge] = []
    vertices, ahead = [], iter(rows)
    for row in ahead:
        if not (start := re.fullmatch(r"\s*(.+?)[ \t,;|]([0-9]{1,18})\s*", row.text)):
            raise text.error(row.number, f"expected a vertex and a count, found {quoted(row.text)}")
        vertices.append(start[1])
        for _ in range(int(start[2])):
            line = next(ahead, None)
            if line is None or not (found := ATTRIBUTES.search(line.text)):
                message = f"the {start[2]} neighbours of {quoted(start[1])} are cut short"
                raise text.error(row.number, message)
            edges.append((line.number, start[1], line.text[: found.start()], _items(found[2])))
    return edges, vertices


def _cut(text: Text, line: Line) -> tuple[list[str], dict[str, str]]:
    """The cells before a line's dict, and the dict."""
    if not (found := ATTRIBUTES.search(line.text)):
        if "{" in line.text:
            raise text.error(line.number, "the attributes are cut short or malformed")
        return _cells(line.text, " "), {}
    before, separator = line.text[: found.start()].rstrip(" "), found[1]
    if separator == " " and before.endswith(tuple(",;|\t")):
        before, separator = before[:-1], before[-1]
    if separator != " " and separator in before:
        return _cells(before, separator), _items(found[2])
    return _cells(before, " "), _items(found[2])


def _items(written: str) -> dict[str, str]:
    """The text of each value in a dict, Python's or JSON's. Nothing is evaluated."""
    if lone := _LONE_ATTRIBUTE.fullmatch(written):
        return {lone[1]: lone[2]}
    items, depth, start, key = {}, 0, 1, None
    for token in _TOKEN.finditer(written):
        mark = token[0]
        depth += (mark in "([{") - (mark in ")]}")
        if depth == 1 and mark == ":" and key is None:
            key, start = written[start : token.start()].strip().strip("'\""), token.end()
        elif key is not None and (depth == 0 or (depth == 1 and mark == ",")):
            items[key], key, start = written[start : token.start()].strip(), None, token.end()
    return items


def _content(text: Text, edges: list[_Edge], vertices: list[str]) -> Content:
    names = list(dict.fromkeys(name for edge in edges for name in edge[3]))
    usual = (name for role in WEIGHT_NAMES for name in names if role.fullmatch(name.lower()))
    chosen = weight_attribute(
        text.source, names, "weight" if "weight" in names else next(usual, "")
    )
    ends, weights = Numbering(), np.ones(len(edges))
    for k, (line, _, _, attributes) in enumerate(edges):
        if chosen in attributes:
            value = attributes[chosen]
            wrapped = _WRAPPED.fullmatch(value)
            weights[k] = as_weight(
                text.source, wrapped[1] or wrapped[2] if wrapped else value, line
            )
    note_unweighted(text.source, sum(chosen in edge[3] for edge in edges), len(edges), "edges")
    ends.add([end for edge in edges for end in edge[1:3]])
    ends.add(vertices)
    return named_edges(text, ends, weights, np.array([edge[0] for edge in edges], np.int64))
