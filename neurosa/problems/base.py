"""What every problem does: encode itself, then repair, decode and score a state."""

import contextlib
import inspect
import math
from abc import ABC, abstractmethod
from collections.abc import Hashable
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from neurosa.display.tables import facts_html, number, preview
from neurosa.errors import InputError, KeywordError, LimitError, unknown
from neurosa.kernels.arrays import Floats, Spins, Words
from neurosa.model.ising import IsingModel
from neurosa.model.rounding import energy_error, usual_weight
from neurosa.model.sums import former
from neurosa.parts.checks import MAX_WEIGHT
from neurosa.parts.named import is_built_in
from neurosa.problems.inputs.labelled import Labels
from neurosa.problems.inputs.states import read_state

_SAME_VALUE = 1e-12
"""Two values are the same if they differ by less than this share of their size."""
_SAME_WEIGHT = 1e-6
"""They must also differ by less than this share of a usual weight, beside any huge ones."""


class Evaluation(NamedTuple):
    """The score of a solution, with the constraints that it fails in `broken`."""

    value: float
    feasible: bool
    broken: tuple[Hashable, ...]


class Problem(ABC):
    """An optimisation problem in the user's own terms. One of your own is a `CustomProblem`.

    Attributes:
        labels: the vertices or variables, in the problem's order.
        maximize: whether a larger value is better.
        name: the benchmark or file that it was loaded from, or its kind.
        best_known: the published value of a named benchmark. It never steers a search.
        notes: what a summary should say about its source, such as how a file was read.
    """

    kind: ClassVar[str]
    _quantity: ClassVar[str]
    """What its value is called in a summary."""
    _has_code: ClassVar[bool] = True
    """Whether it can score any state, as all can but a user's that was opened from a file."""

    def __new__(cls, *_: Any, **keywords: Any) -> Self:
        """Answer a misspelt keyword with the right one."""
        if "_encode" in cls.__abstractmethods__:
            raise KeywordError(f"{cls.__name__} is incomplete: subclass neurosa.CustomProblem")
        known = list(inspect.signature(cls.__init__).parameters.values())[1:] if keywords else []
        if all(parameter.kind is not parameter.VAR_KEYWORD for parameter in known):
            names = [parameter.name for parameter in known]
            for keyword in keywords:
                if keyword not in names:
                    raise KeywordError(f"{cls.__name__} has {unknown('keyword', keyword, names)}")
        return super().__new__(cls)

    def __init__(self, labels: Labels, maximize: bool) -> None:
        self.labels = labels
        self.maximize = maximize
        self.name: str = self.kind
        self.best_known: float | None = None
        self.notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<{self._title()}: {self._summary()}>"

    def _repr_html_(self) -> str:
        facts = [
            ("size", self._summary()),
            (self._quantity, "maximise" if self.maximize else "minimise"),
            *([] if self.best_known is None else [("best known", number(self.best_known))]),
            ("labels", preview(self.labels)),
            *(("note", note) for note in self.notes),
        ]
        return facts_html(self._title(), facts)

    def _title(self) -> str:
        """Its class, and its name if it has one of its own."""
        title = type(self).__name__
        return title if self.name in (title, self.kind) else f"{title} {self.name}"

    def _caption(self) -> str:
        """Its name, kind and size, for a summary. An unnamed problem's name is its kind."""
        kind = "" if self.name == self.kind else f"{self.kind}, "
        return f"{self.name} ({kind}{self._summary()})"

    def evaluate(self, solution: Any) -> Evaluation:
        """Score a solution of your own as it is, unrepaired. It is given as a result's is."""
        spins = self._given_spins(solution)
        return Evaluation(self._value(spins), bool(self._feasible(spins)), self._broken(spins))

    @abstractmethod
    def _encode(self) -> IsingModel:
        """The Ising model whose ground states, once repaired, are optimal."""

    @abstractmethod
    def _value(self, spins: Spins) -> float:
        """The value of a repaired state, from the original data and never from the model."""

    def _decode(self, spins: Spins) -> Any:
        """The solution that a repaired state stands for. By default each label has 0 or 1."""
        return dict(zip(self.labels, ((spins + 1) // 2).tolist(), strict=True))

    @property
    def _pair_labels(self) -> Labels:
        """What each pair of the network stands for."""
        return self.labels

    def _to_packed(self) -> dict[str, Any] | None:
        """The arrays from which the class method `_from_packed` builds it again, if it has one."""
        return None

    def _packed_header(self) -> dict[str, Any]:
        """What its constructor takes beside the arrays, and keeps under the same name."""
        names = ("penalty", "offset", "colours")
        return {"keywords": {name: getattr(self, name) for name in names if hasattr(self, name)}}

    def _has_digest(self, digest: Any) -> bool:
        """Whether a file that has this digest is of this problem, whichever release wrote it."""
        if digest == self._model.digest:
            return True
        with former.wanted():
            if digest == self._encode().digest:
                return True
            with contextlib.suppress(LimitError):  # 0.1 had penalties for tours and partitions
                return bool(digest == self._quadratic._model.digest)
        return False

    def _overrides(self, method: str) -> bool:
        """What a class can do follows from the methods that it has, so no flag can be forgotten."""
        return getattr(type(self), method) is not getattr(Problem, method)

    def _repair(self, spins: Spins) -> Spins:
        """A valid state near `spins`, which is left as it is."""
        return spins

    def _repair_replica(self, spins: Spins, key: int) -> Spins:
        """`_repair` with its ties settled by `key`, so that replicas in one state may part."""
        return self._repair(spins)

    @property
    def _is_mended(self) -> bool:
        """Whether it has a repair or a polish, so that an answer may not be the network's own."""
        return self._overrides("_repair")

    def _is_valid(self, spins: Spins) -> bool:
        """Whether a state of the network is a solution as it stands.

        A user's repair may enforce rules that nothing else names, so it must leave the state alone.
        """
        return np.array_equal(self._repair(spins), spins) and self._feasible(spins)

    @property
    def _strict_model(self) -> IsingModel:
        """A model of the same spins that ranks the valid states first, by their value."""
        return self._model

    @property
    def _aids(self) -> tuple[str, ...]:
        """What the encoding itself does for the network, for a result to name."""
        return ()

    def _polish(self, spins: Spins) -> Spins | None:
        """A repaired state improved by local search; None for a problem that has none."""
        return None

    def _repair_together(self, words: Words, key: int = 0) -> Words | None:
        """`_repair` for a block of replicas at once, where that is quicker. `key` settles ties."""
        return None

    def _feasible(self, spins: Spins) -> bool:
        return True

    def _broken(self, spins: Spins) -> tuple[Hashable, ...]:
        """The names of the constraints that a state fails."""
        return ()

    def _constraint_text(self, name: Hashable) -> str:
        """How a summary shows one of the names in `_broken`."""
        return str(name)

    def _details(self, spins: Spins) -> dict[str, float]:
        """Figures to report beside the value of a repaired state."""
        return {}

    def _score(self, spins: Spins, energy: float) -> float:
        """The value that a raw state of this energy leads to. Overridden where that is quick."""
        return self._standing(self._repair(spins))

    def _standing(self, spins: Spins) -> float:
        """The value by which the search ranks a repaired state."""
        return self._value(spins)

    @property
    def _worst(self) -> float:
        """The value of an infeasible state, which reaches no target and outranks no other."""
        return -math.inf if self.maximize else math.inf

    def _merit(self, value: Any, spins: Spins) -> Any:
        """Less for a better answer. It takes a repaired state and its value, or several of each."""
        return -value if self.maximize else value

    def _best(self, values: Floats, states: Spins) -> int:
        """Which of several repaired states is the answer; if none is feasible, the nearest."""
        if np.isfinite(values).any():
            return int(self._merit(values, states).argmin())
        return int(np.argmin([self._model.rank(spins) for spins in states]))

    def _canonical(self, spins: Spins) -> Spins:
        """The same array for all the states that stand for one solution."""
        return spins

    def _summary(self) -> str:
        return f"{len(self.labels):,} variables"

    @cached_property
    def _model(self) -> IsingModel:
        model = self._encode()
        if not is_built_in(type(self)):
            _check_model(model, type(self).__name__)
        return model

    @property
    def _quadratic(self) -> Self:
        """The same problem and spins with penalties in place of sums, if it can be so written."""
        return self

    def _reaches(self, value: float, target: float) -> bool:
        """Whether `value` is as good as `target`, to within the rounding of a sum."""
        if math.isinf(value):  # the score of an infeasible state
            return False
        margin = value - target if self.maximize else target - value
        if margin >= 0 or float(value).is_integer() or -margin > _SAME_VALUE * abs(target):
            return margin >= 0
        return -margin <= self._tolerance(target)

    def _tolerance(self, value: float) -> float:
        """Values this close are one value, summed in two ways."""
        return min(_SAME_VALUE * abs(value), _SAME_WEIGHT * self._usual_weight)

    @cached_property
    def _usual_weight(self) -> float:
        return usual_weight(self._model)

    @cached_property
    def _score_error(self) -> float:
        """How far `_score` can be from the value on the user's data."""
        return energy_error(self._model) if self._overrides("_score") else 0.0

    def _spins(self, state: Any) -> Spins:
        """A start state given as 0/1 or -1/+1 in order or by label, or as the set of +1 labels."""
        return read_state(state, self.labels, self._model.size)

    def _given_spins(self, solution: Any) -> Spins:
        """The state that a user's solution stands for."""
        if self._overrides("_spins"):
            return self._spins(solution)
        return read_state(solution, self.labels, len(self.labels), "the solution")


def _check_model(model: Any, owner: str) -> None:
    if not isinstance(model, IsingModel):
        raise InputError(f"{owner} must encode itself as an IsingModel, not {type(model).__name__}")
    if type(model) is IsingModel:  # the other kinds are ours, and build their synapses on demand
        for numbers in model.synapses.weight, model.bias, model.offset:
            if not np.abs(numbers).max(initial=0) <= MAX_WEIGHT:
                raise InputError(
                    f"the weights of {owner}'s model must be finite, and at most {MAX_WEIGHT:g}"
                )


def exact_sum(terms: Floats) -> float:
    """The correctly rounded sum, as an int when all the terms are whole."""
    if not (terms == np.rint(terms)).all():
        return math.fsum(terms.tolist())
    if np.abs(terms).sum() < 2**53:
        return int(terms.sum())
    return sum(map(int, terms.tolist()))
