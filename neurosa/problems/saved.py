"""A problem in a run file: its own arrays, or for a user's problem its model and its answer."""

import warnings
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import scipy.sparse

from neurosa.errors import InputError
from neurosa.kernels.arrays import Spins
from neurosa.model.ising import IsingModel, Synapses
from neurosa.model.sums import Sums
from neurosa.model.sums.table import matrix_of
from neurosa.problems import KINDS
from neurosa.problems.base import Problem
from neurosa.problems.packed import Packed, prefixed
from neurosa.storage.labels import pack_label, pack_labels, unpack_label, unpack_labels

_COLLECTIONS = {"list": list, "tuple": tuple, "set": set}


def pack_problem(problem: Problem, answer: Spins) -> tuple[dict[str, Any], dict[str, Any]]:
    """A JSON header and plain arrays."""
    header = {
        "kind": problem.kind,
        "name": problem.name,
        "best_known": problem.best_known,
        "notes": list(problem.notes),
        "maximize": problem.maximize,
        "labels": pack_labels(problem.labels),
    }
    # Only the class that `KINDS` has under this kind is at hand to build it again.
    if isinstance(problem, KINDS.get(problem.kind, ())) and (data := problem._to_packed()):
        return header | problem._packed_header(), {k: v for k, v in data.items() if v is not None}
    header["own"], arrays = _pack_own(problem, answer)
    return header, arrays


def unpack_problem(header: Mapping[str, Any], arrays: Mapping[str, Any]) -> Problem:
    packed = Packed(unpack_labels(header["labels"]), header, arrays)
    build = SavedProblem if "own" in header else KINDS[header["kind"]]._from_packed
    problem = build(packed)
    problem.labels, problem.name = packed.labels, str(header["name"])
    problem.best_known, problem.notes = header["best_known"], tuple(header["notes"])
    return problem


class SavedProblem(Problem):
    """Stands in for a user's problem in a run that was opened without it.

    It has the model, and knows the solution and the broken constraints of the run's answer alone.
    """

    _has_code = False

    def __init__(self, packed: Packed) -> None:
        labels, header, arrays = packed
        self.kind = str(header["kind"])  # type: ignore[misc]
        super().__init__(labels, bool(header["maximize"]))
        self._own, self._arrays = header["own"], arrays
        self._quantity = str(self._own["quantity"])  # type: ignore[misc]
        self._model = _unpack_model(arrays)

    def _encode(self) -> IsingModel:
        return self._model

    def _decode(self, spins: Spins) -> Any:
        return _unpack(self._of_answer(spins, "solution"))

    def _broken(self, spins: Spins) -> tuple[Hashable, ...]:
        return tuple(unpack_labels(self._of_answer(spins, "broken")))

    def _value(self, spins: Spins) -> float:
        raise self._lack()

    def _of_answer(self, spins: Spins, fact: str) -> Any:
        if not np.array_equal(spins, self._arrays["answer"]):
            raise self._lack()
        return self._own[fact]

    def _lack(self) -> InputError:
        return InputError(
            f"this needs the code of the class {self._own['class']}, which a run file does not "
            "hold; make the problem again, and open the run with Result.load(path, problem=...)"
        )


def _pack_own(problem: Problem, answer: Spins) -> tuple[dict[str, Any], dict[str, Any]]:
    """The facts and the arrays from which a `SavedProblem` is made."""
    if isinstance(problem, SavedProblem):
        return problem._own, dict(problem._arrays)
    model, solution = problem._model, problem._decode(answer)
    try:
        packed = _pack(solution)
    except TypeError:
        warnings.warn(f"the solution, a {type(solution).__name__}, is saved as text", stacklevel=5)
        packed = _pack(repr(solution))
    facts = {
        "class": type(problem).__name__,
        "quantity": problem._quantity,
        "solution": packed,
        "broken": pack_labels(problem._broken(answer)),
    }
    sums = prefixed("sum_", model.sums)
    return facts, {**model.synapses._asdict(), "offset": model.offset, **sums, "answer": answer}


def _unpack_model(arrays: Mapping[str, Any]) -> IsingModel:
    """SciPy checks that every position is in range, which the kernels take on trust."""
    synapses, sums = Synapses(*(arrays[name] for name in Synapses._fields)), None
    start, neighbour, weight, bias = synapses
    scipy.sparse.csr_array((weight, neighbour, start), shape=(len(bias),) * 2).check_format()
    if "sum_start" in arrays:
        sums = Sums(*(arrays[f"sum_{name}"] for name in Sums._fields))
        matrix_of(sums, len(bias)).check_format()
        if len({len(array) for array in sums[3:]}) > 1:
            raise ValueError("its sums are incomplete")
    return IsingModel(synapses, float(arrays["offset"]), sums)


def _pack(solution: Any) -> Any:
    """Labels, and any nesting of them in collections, as JSON. Anything else is a TypeError."""
    if isinstance(solution, np.ndarray):
        if solution.dtype.kind not in "biufU":
            raise TypeError
        return {"array": [solution.dtype.str, solution.shape, solution.ravel().tolist()]}
    if isinstance(solution, dict):
        return {"dict": [[_pack(key), _pack(item)] for key, item in solution.items()]}
    for name, collection in _COLLECTIONS.items():
        if isinstance(solution, collection):
            return {name: list(map(_pack, solution))}  # type: ignore[call-overload]
    return pack_label(solution)


def _unpack(packed: Any) -> Any:
    name, content = next(iter(packed.items())) if isinstance(packed, dict) else (None, packed)
    if name == "array":
        return np.array(content[2], content[0]).reshape(content[1])
    if name == "dict":
        return {_unpack(key): _unpack(item) for key, item in content}
    if name in _COLLECTIONS:
        return _COLLECTIONS[name](map(_unpack, content))
    return unpack_label(packed)
