"""Writes a network as a script that needs only Brian2 and NumPy.

template.py is such a script, for a triangle. Its constants are replaced, and always by literals.
"""

import importlib.resources
import re
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import scipy.sparse

from neurosa.annealers import ANNEALERS, Annealer, FowlerNordheim
from neurosa.annealers.fitting import fitted
from neurosa.arbiters import ARBITERS, Arbiter, Sweep
from neurosa.backends.brian2 import MAX_EDGES, Brian2
from neurosa.errors import InputError, LimitError
from neurosa.model.ising import IsingModel
from neurosa.model.rounding import common_unit, total_weight
from neurosa.network import Network
from neurosa.parts.checks import whole
from neurosa.parts.named import choose
from neurosa.problems import Problem

_UNCONSTRAINED = ("maxcut", "qubo", "ising", "program", "maxsat")
_OUT = dict.fromkeys(_UNCONSTRAINED, 0) | {"mis": -1, "clique": -1, "cover": 1}
"""The kinds that the script can score where they have no sums, and the spin outside a set."""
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
_CONSTANT = re.compile(r"^([A-Z][A-Z0-9]*) = .*?(  # (?!noqa).*)?$", re.MULTILINE)


def script(
    problem: Problem,
    *,
    arbiter: Any = None,
    annealer: Any = None,
    sweeps: int | None = None,
    seed: int | None = None,
) -> str:
    """The text of a script that runs one network on this problem. The keywords are `solve`'s."""
    model = _checked_model(problem)
    given = None if annealer is None else choose(Annealer, annealer, ANNEALERS)
    chosen = choose(Arbiter, "sweep" if arbiter is None else arbiter, ARBITERS)
    network = Network(model, fitted(given, model), chosen)
    literals = {
        **_arbiter_constants(chosen),
        **_annealer_constants(network.annealer),
        "SWEEPS": _default_sweeps(network) if sweeps is None else whole("sweeps", sweeps, 0, 10**9),
        "SEED": None if seed is None else whole("seed", seed, 0, 2**32 - 1),
        "UNIT": _unit(model),
        **_scoring(problem),
    }
    values = {name: ascii(value) for name, value in literals.items()} | _data(problem)

    def fill(line: re.Match[str]) -> str:
        name, remark = line.groups("")
        text = values.get(name)
        return line[0] if text is None else f"{name} = {_double_quoted(text)}{remark}"

    template = importlib.resources.files(__name__).joinpath("template.py").read_text("utf-8")
    return _CONSTANT.sub(fill, template)


def _double_quoted(literal: str) -> str:
    """A plain word in the quotes that the rest of the script uses."""
    return f'"{literal[1:-1]}"' if re.fullmatch(r"'[\w .-]*'", literal) else literal


def _checked_model(problem: Problem) -> IsingModel:
    model = problem._model
    if model.sums is not None:
        raise InputError(
            f"this {problem.kind} problem needs sum neurons, for its constraints or its terms of "
            'more than two variables, and a Brian2 script has none; the backend "brian2" has them'
        )
    if problem.kind not in _OUT:
        raise InputError(
            f"a Brian2 script cannot score a {problem.kind} problem; it takes {', '.join(_OUT)}"
        )
    if not model.size:
        raise InputError("the problem has no variables, and Brian2 has no empty groups")
    if (edges := len(model.synapses.weight) // 2) > MAX_EDGES:
        raise LimitError(f"the problem has {edges:,} edges; Brian2's limit is {MAX_EDGES:,}")
    return model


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
        raise InputError('a Brian2 script does not round its thresholds; the backend "brian2" does')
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


def _scoring(problem: Problem) -> dict[str, Any]:
    """A valid state's value is linear in its energy, so one such state fixes the line."""
    model, out = problem._model, _OUT[problem.kind]
    scale = -0.5 if problem.kind == "maxcut" else -1.0 if problem.maximize else 1.0
    spins = np.full(model.size, out or 1, np.int8)
    energy = spins @ (model.fields(spins) + model.synapses.bias) / 2
    return {
        "NAME": "".join(str(problem.name)),
        "QUANTITY": problem._quantity,
        "SCALE": scale,
        "SHIFT": float(problem._value(spins) - scale * energy),
        "OUT": out,
    }


def _unit(model: IsingModel) -> float:
    """Of which all weights and biases are multiples; 0 if none is, or their sums are exact."""
    if total_weight(model)[1]:
        return 0.0
    weight, bias = np.abs(model.synapses.weight), np.abs(model.bias)
    reach = abs(model.matrix) @ np.ones(model.size) + bias
    return common_unit(np.append(weight, bias), _RESIDUE * np.append(weight, reach), _MOST_LEVELS)


def _data(problem: Problem) -> dict[str, str]:
    model = problem._model
    scan, colour = Sweep()._scan(model), np.zeros(model.size, int)
    colour[scan.members] = np.arange(len(scan.bounds) - 1).repeat(np.diff(scan.bounds))
    upper = scipy.sparse.triu(model.matrix, format="coo")
    rows = zip(upper.row.tolist(), upper.col.tolist(), _numbers(upper.data), strict=True)
    couplings = "  ".join(f"{i} {j} {weight}" for i, j, weight in rows)
    bias = model.synapses.bias
    return {
        "LABELS": _labels(problem._pair_labels),
        "BIAS": f"np.array([{', '.join(_numbers(bias))}], float)"
        if bias.any()
        else f"np.zeros({model.size})",
        "COLOUR": f"np.array({colour.tolist()})",
        "COUPLINGS": f'np.array("{couplings}".split(), float).reshape(-1, 3)',
    }


def _numbers(values: Any) -> list[str]:
    return [repr(value).removesuffix(".0") for value in values.tolist()]


def _labels(labels: Sequence[Hashable]) -> str:
    """Whole numbers stay so, and all else becomes plain text, whatever its own `repr` is."""
    plain = [int(x) if isinstance(x, int | np.integer) else "".join(str(x)) for x in labels]
    if isinstance(first := plain[0], int) and plain == list(range(first, first + len(plain))):
        return f"range({first}, {first + len(plain)})"
    return ascii(plain)
