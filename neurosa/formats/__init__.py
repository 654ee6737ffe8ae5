"""Readers and writers. A new format is a reader and one line in `_FORMATS`."""

import warnings
from collections.abc import Callable
from pathlib import PurePath
from typing import Any, NamedTuple

from neurosa.errors import InputError, KeywordError, unknown
from neurosa.formats.attributes import weights_file
from neurosa.formats.build import build, check_stated
from neurosa.formats.content import Content, Reading, Source, quoted
from neurosa.formats.detect import detect
from neurosa.formats.foreign import refuse_by_suffix
from neurosa.formats.readers import (
    adjacency,
    dimacs,
    edge_lists,
    formulas,
    graphml,
    matrices,
    metis,
    networkx_graphs,
    pajek,
    points,
    square_tables,
    triples,
    tsplib,
)
from neurosa.formats.readers.programs import lp, mps, opb
from neurosa.formats.text import GUESSED_ENCODING, Text
from neurosa.formats.unpack import is_zip, open_source
from neurosa.problems import Problem

__all__: list[str] = []


class _Format(NamedTuple):
    title: str
    read: Callable[[Any], Content | Problem]
    binary: bool = False
    """Whether `read` takes the Source, rather than its Text."""
    takes: tuple[str, ...] = ("base",)
    """Which of the keywords in `_SPECIAL` it has a use for."""


_SPECIAL = ("base", "header", "weights")
_UNMARKED = ("gset", "orlib", "metis", "matrix")
"""These formats are known by shape alone, so a fault may mean that the file is something else."""
_NO_GRAPHS = ("points", "cnf", "wcnf", "lp", "mps", "opb")
"""The numbers in these formats are no edge weights, so "--weights none" cannot set them aside."""
_EDGE_LIST = _Format("an edge list", edge_lists.read_edges, takes=_SPECIAL)
_FORMATS = {
    "gset": _Format("Gset", triples.read_gset),
    "biqmac": _Format("a Biq Mac QUBO", triples.read_biqmac),
    "orlib": _Format("OR-Library", triples.read_orlib),
    "qbsolv": _Format("qbsolv", triples.read_qbsolv),
    "dimacs": _Format("DIMACS", dimacs.read_dimacs),
    "metis": _Format("METIS", metis.read_metis, takes=("base", "weights")),
    "mtx": _Format("Matrix Market", matrices.read_matrix_market),
    "edges": _EDGE_LIST,
    "csv": _EDGE_LIST,
    "tsv": _EDGE_LIST,
    "matrix": _Format("a matrix", square_tables.read_matrix, takes=("base", "header")),
    "tsplib": _Format("TSPLIB", tsplib.read_tsplib),
    "graphml": _Format("GraphML", graphml.read_graphml, takes=("weights",)),
    "gml": _Format("GML", networkx_graphs.read_gml, takes=("weights",)),
    "gexf": _Format("GEXF", networkx_graphs.read_gexf, takes=("weights",)),
    "json": _Format("node-link JSON", networkx_graphs.read_node_link, takes=("weights",)),
    "graph6": _Format("graph6", networkx_graphs.read_graph6),
    "pajek": _Format("Pajek", pajek.read_pajek, takes=()),
    "adjlist": _Format("an adjacency list", adjacency.read_adjlist, takes=("base", "weights")),
    "sif": _Format("SIF", adjacency.read_sif),
    "points": _Format("a list of points", points.read_points, takes=("base", "header")),
    "cnf": _Format("CNF", formulas.read_cnf, takes=()),
    "wcnf": _Format("WCNF", formulas.read_wcnf, takes=()),
    "lp": _Format("LP", lp.read_lp, takes=()),
    "mps": _Format("MPS", mps.read_mps, takes=()),
    "opb": _Format("OPB", opb.read_opb, takes=()),
    "npy": _Format("a NumPy matrix", matrices.read_npy, binary=True),
    "npz": _Format("a NumPy archive", matrices.read_npz, binary=True),
}


def read(path: str, reading: Reading) -> Problem:
    """The problem in a file, with notes on how it was read."""
    if reading.format is not None and reading.format not in _FORMATS:
        raise InputError(unknown("format", reading.format, _FORMATS))
    source = open_source(path, reading)
    title, content = _content(source)
    if source.chosen is None and str(reading.instance) not in ("None", "1"):
        raise source.error(
            None, f"it holds one problem, so there is no instance {reading.instance}"
        )
    if GUESSED_ENCODING in source.layers and not isinstance(content.labels, range):
        for label in [str(label) for label in content.labels if not str(label).isascii()][:1]:
            warnings.warn(
                f"{source.name} is not UTF-8; as {GUESSED_ENCODING} it has the label "
                f"{quoted(label)}. If that is wrong, pass --encoding",
                stacklevel=3,
            )
    if isinstance(content, Content):
        problem = build(source, content)
    else:
        problem = content
        check_stated(source, problem)
    problem.name = PurePath(source.name).name
    layers = f" ({', '.join(source.layers)})" if source.layers else ""
    problem.notes = (f"read as {title}{layers}", *source.notes, *problem.notes)
    return problem


def _content(source: Source) -> tuple[str, Content | Problem]:
    reading, name = source.reading, source.reading.format
    if name is None:
        refuse_by_suffix(source)
        name = "npz" if is_zip(source.data) else "npy" if source.data[:6] == b"\x93NUMPY" else None
    given = source if name and _FORMATS[name].binary else Text(source)
    if name is None:
        assert isinstance(given, Text)
        name = detect(given)
    chosen = _FORMATS[name]
    for keyword in _SPECIAL:
        idle = keyword not in chosen.takes and getattr(reading, keyword) is not None
        for_any_graph = keyword == "weights" and (reading.unweighted or weights_file(reading))
        if idle and not (for_any_graph and name not in _NO_GRAPHS):
            raise KeywordError(
                f"--{keyword} does not apply to {source.name}, read as {chosen.title}"
            )
    try:
        return chosen.title, chosen.read(given)
    except InputError as error:
        if reading.format or name not in _UNMARKED or "--" in str(error).removeprefix(source.name):
            raise
        raise type(error)(f"{error} (read as {chosen.title}; see --format)") from None
