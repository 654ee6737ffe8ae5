"""NeuroSA: simulated annealing carried out by a spiking network.

The public names are imported on first use, so that `import neurosa` and `neurosa --help` are quick.
"""

import importlib
from typing import TYPE_CHECKING, Any

from neurosa._version import __version__
from neurosa.errors import NeuroSAError

if TYPE_CHECKING:
    from neurosa._load import load
    from neurosa._solve import solve
    from neurosa.comparing import compare
    from neurosa.comparing.comparison import Comparison
    from neurosa.exports import export
    from neurosa.network.hardware import Hardware
    from neurosa.problems import (
        QUBO,
        TSP,
        BinaryProgram,
        Clique,
        Colouring,
        Constraint,
        CustomProblem,
        IndependentSet,
        Ising,
        MaxCut,
        MaxSAT,
        Partition,
        Problem,
        VertexCover,
    )
    from neurosa.result import Result
    from neurosa.spikes import SpikeTrain

__all__ = [
    "QUBO",
    "TSP",
    "BinaryProgram",
    "Clique",
    "Colouring",
    "Comparison",
    "Constraint",
    "CustomProblem",
    "Hardware",
    "IndependentSet",
    "Ising",
    "MaxCut",
    "MaxSAT",
    "NeuroSAError",
    "Partition",
    "Problem",
    "Result",
    "SpikeTrain",
    "VertexCover",
    "__version__",
    "compare",
    "export",
    "load",
    "solve",
]

_HOMES = {
    "compare": "comparing",
    "Comparison": "comparing.comparison",
    "export": "exports",
    "Hardware": "network.hardware",
    "load": "_load",
    "solve": "_solve",
    "Result": "result",
    "SpikeTrain": "spikes",
}
_PACKAGES = (
    "analysis",
    "annealers",
    "arbiters",
    "backends",
    "baselines",
    "ensemble",
    "ising",
    "problems",
    "sampler",
    "spikes",
)


def __getattr__(name: str) -> Any:
    if name in _PACKAGES:
        return importlib.import_module(f"neurosa.{name}")
    if name in __all__:
        return getattr(importlib.import_module(f"neurosa.{_HOMES.get(name, 'problems')}"), name)
    raise AttributeError(f"module 'neurosa' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
