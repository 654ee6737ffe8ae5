"""Writes a network as a script that needs only Brian2 and NumPy."""

from dataclasses import replace
from typing import Any

import numpy as np

from neurosa.annealers import Annealer, FowlerNordheim
from neurosa.arbiters import Arbiter, Sweep
from neurosa.backends.brian2 import MAX_EDGES, Brian2
from neurosa.errors import InputError
from neurosa.exports.scripts import filled
from neurosa.exports.subject import Subject
from neurosa.model.ising import IsingModel
from neurosa.model.rounding import common_unit, total_weight
from neurosa.network import Network
from neurosa.parts.checks import whole

_LAWS = ("fowler-nordheim", "integrator", "exponential", "reciprocal", "constant")
"""The annealers that a script has. It runs the integrator as the first, whose law that follows."""
_SECONDS = 5.0
"""By default a script gets the sweeps that the Brian2 backend would make in this time."""
_FEWEST_SWEEPS = 10
_SWEEPS_A_PAIR = 20
"""By default a script runs at most this many sweeps for each pair, which suits small problems."""
_RESIDUE = 1e-13
"""A weight, or a bias that was summed over its row, can be off by this share from rounding."""
_MOST_LEVELS = 2**30
"""With at most this many units in a weight, a double holds a potential and its reset exactly."""


def script(subject: Subject) -> str:
    subject.check_size(subject.problem._model.synapse_count // 2, "edges", MAX_EDGES)
    network = subject.network
    # The script has the colours under any arbiter, so that its reader can change to "sweep".
    coloured = replace(subject, arbiter=Sweep(), annealer=network.annealer, hardware=None)
    settings = {
        **_arbiter_constants(network.arbiter),
        **_annealer_constants(network.annealer),
        "SWEEPS": _default_sweeps(network) if subject.sweeps is None else subject.sweeps,
        "SEED": None if subject.seed is None else whole("seed", subject.seed, 0, 2**32 - 1),
        "UNIT": _unit(network.model),
        "COLOUR": coloured.groups.tolist(),
    }
    return filled(subject, settings)


def _arbiter_constants(arbiter: Arbiter) -> dict[str, Any]:
    if arbiter.name not in Brian2._arbiters:
        raise InputError(
            f'a Brian2 script has no arbiter "{arbiter.name}"; it has {", ".join(Brian2._arbiters)}'
        )
    parameters = {name.upper(): value for name, value in arbiter.describe().items()}
    return {"ARBITER": parameters.pop("NAME"), **parameters}


def _annealer_constants(annealer: Annealer) -> dict[str, Any]:
    if annealer.name not in _LAWS:
        raise InputError(
            f'a Brian2 script has no annealer "{annealer.name}"; it has {", ".join(_LAWS)}'
        )
    if annealer.precision != "float64":
        raise InputError(
            "a Brian2 script does not round its thresholds, so it has no precision "
            f'"{annealer.precision}"; the backend "brian2" has'
        )
    hot, cold = annealer._cool(np.array([0.0, 1.0])).tolist()
    if not all(0 < temperature < np.inf for temperature in (hot, cold)):
        raise InputError(
            f"this annealer goes from T = {hot:g} to {cold:g}; a Brian2 script needs both to be "
            "finite and above 0"
        )
    return {
        "ANNEALER": _LAWS[0] if annealer.name == "integrator" else annealer.name,
        "HOT": hot,
        "COLD": cold,
        "T0": float(annealer._constants[0]) if isinstance(annealer, FowlerNordheim) else cold,
        "QUENCH": float(annealer.quench or 0),
        "NOISE": annealer.noise,
        "B": float(annealer.B),
        "EPS": float(annealer.eps),
    }


def _default_sweeps(network: Network) -> int:
    affordable = int(_SECONDS / Brian2()._sweep_seconds(network))
    return max(_FEWEST_SWEEPS, min(affordable, _SWEEPS_A_PAIR * network.model.size))


def _unit(model: IsingModel) -> float:
    """Of which all weights and biases are multiples; 0 if none is, or their sums are exact."""
    if total_weight(model)[1]:
        return 0.0
    weight, bias = np.abs(model.synapses.weight), np.abs(model.bias)
    reach = abs(model.matrix) @ np.ones(model.size) + bias
    return common_unit(np.append(weight, bias), _RESIDUE * np.append(weight, reach), _MOST_LEVELS)
