"""GML, GEXF, node-link JSON and graph6, through networkx.

Each is checked first for what networkx would pass over in silence.

GML's vertices go by label if all have different ones, and those of the other formats by id. A label
that was a tuple comes back as text, except from JSON.
"""

import contextlib
import io
import json
import re
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np

from neurosa.errors import InputError
from neurosa.formats.attributes import as_weight, note_unweighted, weight_attribute
from neurosa.formats.content import Content, Source, quoted
from neurosa.formats.markup import XmlParser, local_name, xml_format
from neurosa.formats.text import Text
from neurosa.formats.vertices import listed_labels
from neurosa.kernels.arrays import Floats
from neurosa.parts.checks import check_size
from neurosa.problems.inputs.entries import Entries

GML_GRAPH = re.compile(r"(?m)(?:^|[\"\d] )[ \t]*graph\s*\[")
GRAPH6_HEADER = re.compile(r">>(graph|sparse|digraph)6<<")
_GRAPH6_LINE = re.compile(r":?[?-~]+")
_GEXF_NAMESPACE = re.compile(r"""(<(?:\w+:)?gexf\b[^>]*?)\sxmlns\s*=\s*(?:"[^"]*"|'[^']*')""")
_KNOWN_GEXF = "http://www.gexf.net/1.2draft"
"""Versions differ in nothing that we read, and every networkx knows this one."""
_BOOKKEEPING = ("id", "key", "networkx_key", "label")
"""Attributes that only identify a vertex or an edge."""
_NO_KEY = {"key": None}
"""Keys are blanked, because networkx keeps only the last of two edges that have the same key."""
_MOST_SHOWN = 120


@contextlib.contextmanager
def parsing(source: Source, title: str) -> Iterator[Any]:
    """Yield networkx, and turn whatever it raises on a broken file into one plain error."""
    import networkx

    try:
        yield networkx
    except InputError:
        raise
    except (
        networkx.NetworkXException,
        ArithmeticError,
        AttributeError,
        LookupError,
        RecursionError,
        StopIteration,
        SyntaxError,
        TypeError,
        ValueError,
    ) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)
        place = re.search(r" at \((\d+), \d+\)", cause)
        cause = " ".join(cause[:_MOST_SHOWN].split())
        line = int(place[1]) if place else None
        raise source.error(line, f"the {title} is cut short or malformed ({cause})") from None


def graph_content(source: Source, graph: Any, labels: Sequence[Hashable]) -> Content:
    """A networkx graph, with these labels in place of its nodes."""
    of_vertices = [data for _, data in graph.nodes(data=True)]
    edges = list(graph.edges(data=True))
    of_edges = [data for _, _, data in edges]
    names = (str(name) for data in (*of_edges, *of_vertices) for name in data)
    chosen = weight_attribute(source, (name for name in names if name not in _BOOKKEEPING))
    position = {node: k for k, node in enumerate(graph)}
    i, j = (np.array([position[edge[end]] for edge in edges], np.int32) for end in (0, 1))
    weights = _weights(source, of_edges, chosen, "edges")
    return Content(
        labels,
        Entries(i, j, np.ones(len(i)) if weights is None else weights),
        vertex_weights=_weights(source, of_vertices, chosen, "vertices"),
        undirected=not graph.is_directed(),
        multigraph=True,
    )


def _weights(source: Source, owners: list[Any], name: str | None, noun: str) -> Floats | None:
    weighted = sum(name in data for data in owners)
    if not weighted:
        return None
    note_unweighted(source, weighted, len(owners), noun)
    return np.array([as_weight(source, data.get(name, 1), None) for data in owners])


def read_gml(text: Text) -> Content:
    """Vertices go by their labels if all have different ones, and otherwise by their ids."""
    body, start = text.body, GML_GRAPH.search(text.body)
    declared = bool(re.search(r"\bmultigraph\s+1\b", body))
    if start and not declared:  # networkx refuses an edge that is listed twice, as real files do
        rest = re.sub(r"\bmultigraph\s+0\b", "", body[start.end() :])
        body = f"{body[: start.end()]} multigraph 1 {rest}"
    with parsing(text.source, "GML") as networkx:
        graph = networkx.parse_gml(body.split("\n"), label=None)
    given = [str(label) for _, label in graph.nodes(data="label") if label is not None]
    if len(set(given)) == len(graph):
        labels = listed_labels(given)
    else:
        labels = list(graph)
        text.source.notes += ["vertices go by id, as labels are missing or repeated"] * bool(given)
    content = graph_content(text.source, graph, labels)
    content.multigraph = declared
    return content


class _GexfCensus(XmlParser):
    def __init__(self, text: Text) -> None:
        super().__init__(text)
        self.edges, self.graphs = 0, 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = local_name(tag)
        for needed in {"node": ("id",), "edge": ("source", "target")}.get(tag, ()):
            if needed not in attributes:
                self.refuse(f"the {tag} has no {needed}")
        self.edges += tag == "edge"
        self.graphs += tag == "graph"
        if self.graphs > 1:
            self.refuse("a GEXF file must hold one graph")


def read_gexf(text: Text) -> Content:
    """Vertices go by their ids, as they do in networkx."""
    xml_format(text, "gexf")
    census = _GexfCensus(text)
    census.parse()
    body = re.sub(r"\A\s*<\?xml[^>]*>", "", _GEXF_NAMESPACE.sub(r"\1", text.body, count=1))
    body = re.sub(r"<gexf\b", f'<gexf xmlns="{_KNOWN_GEXF}"', body, count=1)
    # networkx declares an attribute whole if its first value is, and then fails on the others.
    body = re.sub(r'(<attribute\s[^>]*type=)"(?:integer|long)"', r'\1"double"', body)
    with parsing(text.source, "GEXF") as networkx:
        graph = networkx.read_gexf(io.BytesIO(body.encode(errors="replace")))
    if graph.number_of_edges() < census.edges:
        lost = census.edges - graph.number_of_edges()
        raise text.error(None, f"{lost:,} of its edges repeat an id, or are outside <edges>")
    return graph_content(text.source, graph, listed_labels(list(graph)))


def read_node_link(text: Text) -> Content:
    """JSON with "nodes", and "links" or "edges" that each have a "source" and a "target"."""
    try:
        given = json.loads(text.body)
    except (ValueError, RecursionError) as error:
        cause = f"the JSON is cut short or malformed ({getattr(error, 'msg', error)})"
        raise text.error(getattr(error, "lineno", None), cause) from None
    keys = [key for key in ("links", "edges") if isinstance(given, dict) and key in given]
    if len(keys) != 1 or "nodes" not in given:
        raise text.error(
            None, 'of JSON, neurosa reads node-link graphs alone: "nodes", and "links" or "edges"'
        )
    with parsing(text.source, "node-link JSON") as networkx:
        nodes = [node if isinstance(node, dict) else {"id": node} for node in given["nodes"]]
        labels = [_hashable(node.get("id", k)) for k, node in enumerate(nodes)]
        position = {label: k for k, label in enumerate(labels)}
        if len(position) < len(labels):
            twice = next(label for k, label in enumerate(labels) if position[label] != k)
            raise text.error(None, f"the node {quoted(str(twice))} is listed twice")
        links = []
        for link in given[keys[0]]:
            ends = {end: _hashable(link[end]) for end in ("source", "target")}
            for stray in [end for end in ends.values() if end not in position][:1]:
                raise text.error(None, f"an edge ends at {stray!r}, which is no node's id")
            links.append(link | {end: position[label] for end, label in ends.items()} | _NO_KEY)
        graph = networkx.node_link_graph(
            {"nodes": [node | {"id": k} for k, node in enumerate(nodes)], "edges": links},
            directed=bool(given.get("directed")),
            multigraph=True,
            edges="edges",
        )
    content = graph_content(text.source, graph, labels)
    content.multigraph = bool(given.get("multigraph"))
    return content


def _hashable(label: Any) -> Hashable:
    """JSON holds a tuple as a list."""
    return tuple(map(_hashable, label)) if isinstance(label, list) else label


def is_graph6(line: str) -> bool:
    """Whether a line is just as long as graph6 makes a graph of the size that it starts with."""
    if not _GRAPH6_LINE.fullmatch(line) or line.startswith(":"):
        return False
    size, rest = _graph6_size(line)
    return size > 2 and len(rest) == -(-size * (size - 1) // 12)


def _graph6_size(code: str) -> tuple[int, str]:
    """The number of vertices takes one, three or six letters of six bits each."""
    first, last = (2, 8) if code.startswith("~~") else (1, 4) if code.startswith("~") else (0, 1)
    letters = reversed(code[first:last])
    return sum(ord(letter) - 63 << 6 * k for k, letter in enumerate(letters)), code[last:]


def read_graph6(text: Text) -> Content:
    """graph6 and sparse6: a graph on each line, with vertices from 0."""
    lines = [
        line._replace(text=code)
        for line in text.lines()
        if (code := GRAPH6_HEADER.sub("", line.text).strip())
    ]
    line = lines[text.source.choose([str(k + 1) for k in range(len(lines))], "graphs")]
    if not _GRAPH6_LINE.fullmatch(line.text):
        kind = "digraph6, not" if line.text.startswith("&") else "not"
        raise text.error(line.number, f"{quoted(line.text)} is {kind} graph6 or sparse6")
    check_size(_graph6_size(line.text.lstrip(":"))[0], 0, text.source.place(line.number))
    with parsing(text.source, "graph6") as networkx:
        sparse = line.text.startswith(":")
        parse = networkx.from_sparse6_bytes if sparse else networkx.from_graph6_bytes
        graph = parse(line.text.encode())
    first = text.reading.base or 0
    return graph_content(text.source, graph, range(first, first + len(graph)))
