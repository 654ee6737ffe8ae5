"""What `compare` returns, and its table."""

import contextlib
import json
from collections.abc import Hashable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from neurosa.display.tables import TextRows, number, rows_html, rows_text
from neurosa.errors import import_extra
from neurosa.parts.named import Part
from neurosa.result import Result
from neurosa.spikes import SpikeTrain
from neurosa.storage.json import plain
from neurosa.storage.labels import label_text

if TYPE_CHECKING:
    import pandas


class Entrant(NamedTuple):
    """Parts as `solve` takes them. None leaves one to the method."""

    method: Any
    backend: Any
    arbiter: Any

    def names(self, settings: dict[str, Any], others: list["Entrant"]) -> dict[str, str | None]:
        """Each as the user spelt it, or else as a run's settings name it.

        An object that shares its name with another of the `others` is spelt with its parameters.
        """
        names = {}
        for key, part in self._asdict().items():
            name = part if isinstance(part, str) else settings.get(key, {}).get("name")
            rivals = (getattr(other, key) for other in others)
            is_shared = any(_name(rival) == name and rival != part for rival in rivals)
            names[key] = _spelt(part) if is_shared and part is not None else name
        return names


def _name(part: Any) -> Any:
    if isinstance(part, Mapping):
        return part.get("name")
    return part.name if isinstance(part, Part) else part and part.partition(":")[0]


def _spelt(part: Any) -> str:
    """As a user would type it, without the parameters that have their defaults."""
    if isinstance(part, str):
        return part
    own = _chosen(part) if isinstance(part, Part) else {k: part[k] for k in part if k != "name"}
    text = ",".join(f"{key}={json.dumps(plain(value))}" for key, value in own.items())
    return f"{_name(part)}:{text}".replace('"', "").removesuffix(":")


def _chosen(part: Part) -> dict[str, Any]:
    """Its parameters, less those that it would be given anyway, as by a preset that it names."""
    own = {key: value for key, value in part.describe().items() if key != "name"}
    for key in reversed(list(own)):
        with contextlib.suppress(TypeError, ValueError):
            rest = {other: getattr(part, other) for other in own if other != key}
            if type(part)(**rest).describe() == part.describe():
                del own[key]
    return own


class Difference(NamedTuple):
    """The first spike that only one of two runs fired."""

    step: int
    pair: int
    label: Hashable


class CloseUp(NamedTuple):
    """What a run and its reference fired around their first difference."""

    steps: range
    pairs: range
    ours: Any
    theirs: Any


class Run(NamedTuple):
    names: dict[str, str | None]
    """Of its method, backend and arbiter."""
    result: Result
    digest: str | None
    """Of the step, pair and polarity of every spike; None if the spikes cannot be compared."""
    reference: "Run | None" = None
    """The earlier run whose spikes this one should fire."""
    difference: Difference | None = None
    close_up: CloseUp | None = None
    sample: SpikeTrain | None = None
    """Spikes for a figure, kept where the result has none."""

    @property
    def unlike(self) -> list[str]:
        """The parts of its answer that are not those of its reference."""
        if self.reference is None:
            return []
        ours, theirs = self.result, self.reference.result
        is_same = {
            "value": ours.value == theirs.value,
            "solution": np.array_equal(ours.spins, theirs.spins),
            "network value": ours.stats.get("network_value") == theirs.stats.get("network_value"),
        }
        return [part for part, same in is_same.items() if not same]

    @property
    def agrees(self) -> bool:
        return self.difference is None and not self.unlike


_WORDS = (*Entrant._fields, "spike train")


class Comparison:
    """Runs of one problem, side by side. It prints as a table.

    Runs of one network with the same method and arbiter should fire the same spikes on every
    backend, and give the same answer. Each is checked against the first of them. Where a problem
    has a repair or a polish, the table has the network's own value beside the final one.
    """

    def __init__(self, runs: list[Run], skipped: list[dict[str, str | None]]) -> None:
        self._runs, self._skipped = runs, skipped

    @property
    def results(self) -> list[Result]:
        """One for each row of the table."""
        return [run.result for run in self._runs]

    @property
    def agrees(self) -> bool | None:
        """Whether spikes, values and solutions are equal where they should be; None if nowhere."""
        checked = [run.agrees for run in self._runs if run.reference]
        return all(checked) if checked else None

    @property
    def differences(self) -> list[Difference | None]:
        """For each result, the step, pair and label at which it first differs, if it does."""
        return [run.difference for run in self._runs]

    def to_frame(self) -> "pandas.DataFrame":
        """A row for each run: its parts, its figures, and whether and where its spikes differ."""
        pandas = import_extra("pandas", "pandas")
        frame = pandas.DataFrame(map(self._record, self._runs))
        whole = dict.fromkeys(("repaired", "spikes", "differs_at_step", "differs_at_pair"), "Int64")
        return frame.astype(whole | {"network_value": "float64", "agrees": "boolean"})

    def __repr__(self) -> str:
        return rows_text(self._title(), self._rows(), _WORDS, self._notes())

    def _repr_html_(self) -> str:
        return rows_html(self._title(), self._rows(), _WORDS, self._notes())

    def _is_reference(self, run: Run) -> bool:
        return any(other.reference is run for other in self._runs)

    def _record(self, run: Run) -> dict[str, Any]:
        result, is_checked = run.result, run.reference or self._is_reference(run)
        step, pair, _ = run.difference or (None, None, None)
        own = result.value if result.feasible else None  # of a problem that nothing repairs
        return {
            **run.names,
            "value": result.value,
            "network_value": result.stats.get("network_value", own),
            "repaired": result.stats.get("repaired", 0),
            **{key: getattr(result, key) for key in ("feasible", "stop", "seconds")},
            **{key: result.settings[key] for key in ("replicas", "sweeps")},
            "updates": result.updates,
            "spikes": result.stats.get("spikes"),
            "agrees": run.agrees if is_checked else None,
            "differs_at_step": step,
            "differs_at_pair": pair,
        }

    def _title(self) -> str:
        problem, seed = self.results[0].problem, self.results[0].seed
        known = "" if problem.best_known is None else f", best known {problem.best_known}"
        return f"{problem._caption()}{known}, seed {seed}"

    def _rows(self) -> TextRows:
        return [
            {
                **run.names,
                "value": number(result.value) + " (not feasible)" * (not result.feasible),
                **_before_repair(result),
                "replicas": f"{result.settings['replicas']:,}",
                "sweeps": f"{result.settings['sweeps']:,}",
                "spikes": f"{result.stats['spikes']:,}" if "spikes" in result.stats else None,
                "seconds": f"{result.seconds:.3f}",
                "spike train": self._verdict(run),
            }
            for run, result in zip(self._runs, self.results, strict=True)
        ]

    def _verdict(self, run: Run) -> str | None:
        if run.reference is None:
            return "reference" if self._is_reference(run) else None
        other = run.reference.names["backend"]
        if run.agrees:
            return f"identical to {other}"
        if run.difference is None:
            return f"the spikes of {other}, but differs in {' and '.join(run.unlike)}"
        step, pair, label = run.difference
        named = f" (label {label_text(label)})" * (label_text(label) != str(pair))
        return f"differs from {other}, first at step {step:,}, pair {pair}{named}"

    def _notes(self) -> Iterator[str]:
        if "network_value" in self.results[0].stats:
            yield "network value: the best valid state that was passed, with no repair or polish"
        for names in self._skipped:
            yield f"skipped: {names['backend']} does not run {names['arbiter']}"
        if self.results[-1].stop == "interrupted":
            yield "the last run was interrupted"
        elif self.agrees is None and len({run.names["backend"] for run in self._runs} - {None}) > 1:
            yield "spikes are compared only for one replica, with no time limit and no target"


def _before_repair(result: Result) -> dict[str, str | None]:
    if "network_value" not in result.stats:
        return dict.fromkeys(("network value", "spins changed"))
    value = result.stats["network_value"]
    return {
        "network value": "none valid" if value is None else number(value),
        "spins changed": f"{result.stats['repaired']:,}",
    }
