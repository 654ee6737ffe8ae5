"""GraphML. It has a reader of its own, which streams and gives the line of a fault."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from neurosa.formats.attributes import as_weight, note_unweighted, weight_attribute, weight_column
from neurosa.formats.content import Content
from neurosa.formats.markup import XmlParser, local_name, xml_format
from neurosa.formats.text import Text
from neurosa.formats.vertices import listed_labels
from neurosa.kernels.arrays import Floats
from neurosa.problems.inputs.entries import Entries

_OWNERS = {"node": "vertices", "edge": "edges"}


@dataclass
class _Graph:
    name: str
    arrows: bool
    """Whether an edge is directed unless it says otherwise."""
    directed: bool = False
    """Whether any edge is."""
    position: dict[str, int] = field(default_factory=dict)
    ends: list[int] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    weights: dict[str, dict[int, float]] = field(default_factory=lambda: defaultdict(dict))

    def place(self, label: str) -> int:
        return self.position.setdefault(label, len(self.position))


class _Parser(XmlParser):
    """Collects each top-level graph, with any graphs nested in its nodes."""

    def __init__(self, text: Text) -> None:
        super().__init__(text)
        self.graphs: list[_Graph] = []
        self.keys: dict[str, tuple[str, str]] = {}
        """By id, the name of each attribute and what it is for."""
        self.key_defaults: dict[str, tuple[str, int]] = {}
        self.weight_keys: set[str] = set()
        self.defaults: dict[str, float] = {}
        self.open: list[tuple[str, str | int]] = [("", 0)]
        """The enclosing elements, each with its key's id or its position."""
        self.pieces: list[str] = []

    def characters(self, piece: str) -> None:
        self.pieces.append(piece)

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag, parent = local_name(tag), self.open[-1][0]
        item: str | int = attributes.get("key", attributes.get("id", ""))
        self.pieces.clear()
        if tag == "key":
            if self.graphs:
                self.refuse("a key must come before the graphs")
            self.keys[str(item)] = (
                attributes.get("attr.name", str(item)),
                attributes.get("for", "all"),
            )
        elif tag == "graph" and (parent == "graphml" or not self.graphs):
            if not self.graphs:
                self._choose_keys()
            arrows = attributes.get("edgedefault") == "directed"
            self.graphs.append(_Graph(str(item or len(self.graphs) + 1), arrows))
        elif tag == "hyperedge":
            self.refuse("hyperedges are not supported")
        elif tag in _OWNERS:
            if parent == "graph":
                item = self._add(tag, attributes)
            elif all(outer != "data" for outer, _ in self.open):
                self.refuse(f"the {tag} is not inside a graph")
        elif tag == "data" and item not in self.keys and item == "weight":
            self._declare_weight()
        self.open.append((tag, item))

    def _choose_keys(self) -> None:
        own = {key: name for key, (name, owner) in self.keys.items() if owner in (*_OWNERS, "all")}
        chosen = weight_attribute(self.text.source, own.values())
        self.weight_keys = {k for k, name in own.items() if name.lower() == str(chosen).lower()}
        for key in self.weight_keys & self.key_defaults.keys():
            for owner in _OWNERS:
                if self.keys[key][1] in (owner, "all"):
                    self.defaults[owner] = as_weight(self.text.source, *self.key_defaults[key])

    def _declare_weight(self) -> None:
        """Files written by hand often use the key "weight" without declaring it."""
        self.keys["weight"] = "weight", "all"
        if weight_column(self.text.reading) is None and not self.weight_keys:
            self.weight_keys.add("weight")

    def _add(self, tag: str, attributes: dict[str, str]) -> int:
        graph = self.graphs[-1]
        try:
            if tag == "node":
                return graph.place(attributes["id"])
            graph.ends += graph.place(attributes["source"]), graph.place(attributes["target"])
        except KeyError as missing:
            self.refuse(f"the {tag} has no {missing.args[0]}")
        arrow = attributes.get("directed")
        graph.directed |= graph.arrows if arrow is None else arrow in ("true", "1")
        graph.lines.append(self.line)
        return len(graph.lines) - 1

    def end(self, _: str) -> None:
        (tag, key), (parent, item) = self.open.pop(), self.open[-1]
        if tag == "data" and key in self.weight_keys and isinstance(item, int) and parent:
            weight = as_weight(self.text.source, "".join(self.pieces), self.line)
            self.graphs[-1].weights[parent][item] = weight
        elif tag == "default" and parent == "key":
            self.key_defaults[str(item)] = "".join(self.pieces), self.line

    def weights(self, graph: _Graph, owner: str, count: int) -> Floats:
        given = graph.weights[owner]
        if owner not in self.defaults:
            note_unweighted(self.text.source, len(given), count, _OWNERS[owner])
        weights = np.full(count, self.defaults.get(owner, 1.0))
        weights[list(given)] = list(given.values())
        return weights


def read_graphml(text: Text) -> Content:
    xml_format(text, "graphml")
    parser = _Parser(text)
    parser.parse()
    graph = parser.graphs[text.source.choose([graph.name for graph in parser.graphs], "graphs")]
    i, j = np.array(graph.ends, np.int32).reshape(-1, 2).T.copy()
    weighted = graph.weights["node"] or parser.defaults.get("node", 1) != 1
    return Content(
        listed_labels(list(graph.position)),
        Entries(i, j, parser.weights(graph, "edge", len(i))),
        np.array(graph.lines, np.int64),
        parser.weights(graph, "node", len(graph.position)) if weighted else None,
        undirected=not graph.directed,
        multigraph=True,
    )
