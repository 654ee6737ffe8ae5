"""Gset graphs and NeuroBench workloads by name, made offline."""

import re
from typing import NamedTuple

import numpy as np

from neurosa.errors import InputError, NeuroSAError
from neurosa.gset import neurobench, rudy
from neurosa.gset.catalogue import GSET, REMARKS
from neurosa.gset.neurobench import NEUROBENCH
from neurosa.parts.checks import check_size
from neurosa.problems.graph import Graph
from neurosa.problems.inputs.entries import Entries

__all__: list[str] = []


class Instance(NamedTuple):
    name: str
    graph: Graph
    kind: str
    """The problem that it is a benchmark of, and that `best_known` belongs to."""
    best_known: int | None
    notes: tuple[str, ...] = ()


def find(name: str) -> Instance | None:
    """The instance of this name, or None if the name does not look like one."""
    if re.fullmatch(r"[Gg]\d+", name):
        return _gset(name.upper())
    if match := re.fullmatch(r"mis-(\d{1,18})-(\d*\.?\d+)-(\d{1,30})", name.lower()):
        return _workload(int(match[1]), float(match[2]), int(match[3]))
    return None


def _gset(name: str) -> Instance:
    if name not in GSET:
        raise InputError(f'no Gset graph "{name}"; there are G1 to G67, G70, G72, G77 and G81')
    entry = GSET[name]
    graph = rudy.generate(entry.recipe)
    if not rudy.digest(graph).startswith(entry.digest):
        raise NeuroSAError(f"the regenerated {name} does not match the published graph's digest")
    notes = (REMARKS[name],) if name in REMARKS else ()
    return Instance(name, graph, "maxcut", entry.best_known, notes)


def _workload(size: int, density: float, seed: int) -> Instance:
    name = f"mis-{size}-{np.format_float_positional(density, trim='-')}-{seed}"
    if density > 1:
        raise InputError(f"the density of {name} must be at most 1")
    check_size(size, neurobench.edge_count(size, density), name)
    i, j = neurobench.workload_edges(size, density, seed)
    graph = Graph.from_entries(range(size), Entries(i, j, np.ones(len(i))))
    reference = NEUROBENCH.get(name)
    if reference is None:
        return Instance(name, graph, "mis", None)
    note = f"best known is NeuroBench's listed value; NeuroSA's authors reached {reference.paper}"
    return Instance(name, graph, "mis", reference.best_known, (note,))
