"""What the scripts share: the problem's data at their end, and the filling of a template.

A template is a working script for a triangle. Its constants are replaced, and always by literals.
"""

import importlib.resources
import re
import warnings
from typing import Any

import numpy as np
import scipy.sparse

from neurosa.exports.subject import Subject
from neurosa.problems import CustomProblem, Problem

_UNCONSTRAINED = ("maxcut", "qubo", "ising", "program", "maxsat")
_OUT = dict.fromkeys(_UNCONSTRAINED, 0) | {"mis": -1, "clique": -1, "cover": 1}
"""The kinds that a script can score where they have no sums, and the spin outside a set."""
_CONSTANT = re.compile(r"^([A-Z][A-Z0-9_]*) = .*?(  # (?!noqa).*)?$", re.MULTILINE)


def filled(subject: Subject, settings: dict[str, Any]) -> str:
    """The target's template with these settings, and with the problem's data."""
    literals = settings | _scoring(subject.problem, subject.noun)
    values = {name: ascii(value) for name, value in literals.items()} | _data(subject)

    def fill(line: re.Match[str]) -> str:
        name, remark = line.groups("")
        text = values.get(name)
        return line[0] if text is None else f"{name} = {_double_quoted(text)}{remark}"

    folder = importlib.resources.files(f"neurosa.exports.{subject.target}")
    return _CONSTANT.sub(fill, folder.joinpath("template.py").read_text("utf-8"))


def _double_quoted(literal: str) -> str:
    """A plain word in the quotes that the rest of the script uses."""
    return f'"{literal[1:-1]}"' if re.fullmatch(r"'[\w .-]*'", literal) else literal


def _scoring(problem: Problem, noun: str) -> dict[str, Any]:
    """A valid state's value is linear in its energy, so one such state fixes the line."""
    model, name = problem._model, "".join(str(problem.name))
    if isinstance(problem, CustomProblem) or problem.kind not in _OUT:
        warnings.warn(
            f"{noun} cannot repair or score a {problem.kind} problem, so it prints the energy of "
            "the problem's model, penalties included",
            stacklevel=7,
        )
        return {"NAME": name, "QUANTITY": "energy", "SCALE": 1.0, "SHIFT": float(model.offset)}
    out = _OUT[problem.kind]
    scale = -0.5 if problem.kind == "maxcut" else -1.0 if problem.maximize else 1.0
    spins = np.full(model.size, out or 1, np.int8)
    energy = spins @ (model.fields(spins) + model.synapses.bias) / 2
    shift = float(problem._value(spins) - scale * energy)
    return {"NAME": name, "QUANTITY": problem._quantity, "SCALE": scale, "SHIFT": shift, "OUT": out}


def _data(subject: Subject) -> dict[str, str]:
    model = subject.problem._model
    upper = scipy.sparse.triu(model.matrix, format="coo")
    rows = zip(upper.row.tolist(), upper.col.tolist(), _numbers(upper.data), strict=True)
    couplings = "  ".join(f"{i} {j} {weight}" for i, j, weight in rows)
    data = {
        "LABELS": _labels(subject.labels),
        "BIAS": _array(model.synapses.bias),
        "COUPLINGS": f'np.array("{couplings}".split(), float).reshape(-1, 3)',
    }
    if subject.hardware is not None:
        held, ends = subject.network.model, np.column_stack([upper.row, upper.col])
        received = held.matrix[ends[:, ::-1].ravel(), ends.ravel()] if len(ends) else np.zeros(0)
        data |= {"HELD_WEIGHT": _array(received), "HELD_BIAS": _array(held.synapses.bias)}
    if subject.network.limits is not None:
        data |= zip(("FACTOR", "OFFSET"), map(_array, subject.mismatch), strict=True)
    return data


def _array(values: Any) -> str:
    if not values.any():
        return f"np.zeros({len(values)})"
    return f'np.array("{" ".join(_numbers(values))}".split(), float)'


def _numbers(values: Any) -> list[str]:
    return [repr(value).removesuffix(".0") for value in values.tolist()]


def _labels(labels: list[int | str]) -> str:
    if isinstance(first := labels[0], int) and labels == list(range(first, first + len(labels))):
        return f"range({first}, {first + len(labels)})"
    return ascii(labels)
