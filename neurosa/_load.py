"""`load`: a problem from a benchmark's name or a file."""

from neurosa import gset
from neurosa.errors import MissingFileError
from neurosa.problems import IndependentSet, MaxCut, Problem


def load(source: str) -> Problem:
    """A Gset graph ("G15") or a NeuroBench workload ("mis-1000-0.05-0")."""
    instance = gset.find(source)
    if instance is None:
        raise MissingFileError(f'"{source}" is not the name of a benchmark')
    problem = (MaxCut if instance.kind == "maxcut" else IndependentSet)(instance.graph)
    problem.name, problem.best_known = instance.name, instance.best_known
    problem.notes = instance.notes
    return problem
