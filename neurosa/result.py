"""What `solve` returns."""

import itertools
import reprlib
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from neurosa.display.tables import facts_html, number, preview
from neurosa.kernels.arrays import Counts, Floats, Spins
from neurosa.parts.checks import whole
from neurosa.problems import Problem
from neurosa.runs.file import read_run, write_run
from neurosa.runs.ranking import best_solutions
from neurosa.spikes import SpikeTrain, Trials
from neurosa.spikes.probes import Probes
from neurosa.storage.files import PathLike


class Trace(NamedTuple):
    """The best value so far, at the start and after each epoch that improved it."""

    seconds: Floats
    sweeps: Counts
    value: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The outcome of a run.

    Attributes:
        problem: the problem that was solved.
        value: in the problem's terms, recomputed from the solution on the original data.
        solution: a set of labels for a graph problem, a list for TSP, and otherwise a dict.
        feasible: whether the solution meets the problem's constraints. If it does not, no state
            that was found does, and it is the one that comes nearest.
        spins: the solution as -1 and +1, in the problem's order.
        energy: H of `spins`.
        seed: as given, or as drawn.
        stop: "budget", "target" or "interrupted".
        seconds: the time of the search alone.
        updates: threshold tests, over all replicas.
        trace: how the best value grew.
        spikes: the spikes, if they were recorded; of several replicas, those of the best. A
            `Recording` with a path leaves none here, and `stats["recording"]` names its file.
        trials: the spikes of each replica, if several were recorded.
        stats: the backend's own counters, the "aids" that were added to the network, and any
            figures that the problem adds. Where there is a repair or a polish, "network_value" is
            the best value of a valid state that the network passed, or None, and "repaired" counts
            the spins that were changed to get the answer.
        values, states: each replica's best value, and its spins. A replica that met no feasible
            state has the worst value there is, an infinite one.
        settings: `solve(problem, **settings)` repeats the run; "sweeps" is the number really done.
    """

    problem: Problem
    value: float
    solution: Any
    feasible: bool
    spins: Spins
    energy: float
    seed: int
    stop: str
    seconds: float
    updates: int
    trace: Trace
    spikes: SpikeTrain | None
    stats: dict[str, Any]
    values: Floats
    states: Spins
    settings: dict[str, Any]
    _final: NDArray[np.uint8] | None = None
    """`final`, as packed bits that are set for -1."""
    _network_values: Floats | None = None
    """For each replica, the best value of a valid state that it passed; NaN if it passed none."""
    trials: Trials | None = None

    @property
    def final(self) -> Spins | None:
        """Each replica's last spins, unrepaired. None for a run that release 0.1 saved.

        With `merge=False` and a constant temperature they are independent samples.
        """
        return None if self._final is None else _unpacked(self._final, len(self.spins))

    @property
    def probes(self) -> Probes | None:
        """`step`, `v_on`, `v_off` and `mu` of the pairs that `Recording(probe=...)` named."""
        return None if self.spikes is None else self.spikes.probes

    @property
    def broken(self) -> tuple[Hashable, ...]:
        """The constraints that the solution fails."""
        return () if self.feasible else self.problem._broken(self.spins)

    def top(self, k: int) -> list[tuple[float, Any]]:
        """The k best distinct solutions that can be found from this run, as (value, solution).

        A problem of up to 14 spins or 8 cities is searched in full. For a larger one they are the
        best of the replicas' states and of a short search around those, so the first may be better
        than `value`. They are feasible, unless a warning says that none was found.
        """
        if not (k := whole("k", k)):
            return []
        order = np.argsort(-self.values if self.problem.maximize else self.values, kind="stable")
        states = itertools.chain([self.spins], (self.states[replica] for replica in order))
        packed = () if self._final is None else (self._final[replica] for replica in order)
        finals = (_unpacked(bits, len(self.spins)) for bits in packed)
        return best_solutions(self.problem, states, finals, k)

    def __repr__(self) -> str:
        stats, solver = self.stats, "backend" if "backend" in self.settings else "method"
        # A run saved by release 0.2 has no "repaired", and its "network_value" includes the repair.
        is_told = "repaired" in stats
        own: dict[str, Any] = {k: stats[k] for k in ("network_value", "repaired") if is_told}
        facts: dict[str, Any] = {
            "value": self.value,
            "feasible": self.feasible,
            **({} if self.feasible else {"broken": reprlib.repr(self.broken)}),
            **own,
            solver: repr(self.settings[solver]["name"]),
            "replicas": self.settings["replicas"],
            "aids": stats.get("aids", []),
            "stop": repr(self.stop),
            "seconds": f"{self.seconds:.3g}",
            "seed": self.seed,
        }
        return f"Result({self.problem.name}, {', '.join(f'{k}={v}' for k, v in facts.items())})"

    def _repr_html_(self) -> str:
        problem, settings = self.problem, self.settings
        parts = (
            settings[key]["name"] for key in ("method", "backend", "arbiter") if key in settings
        )
        limits = (f"{key}={value}" for key, value in settings.get("hardware", {}).items() if value)
        facts = {
            problem._quantity: number(self.value),
            "best known": "" if problem.best_known is None else number(problem.best_known),
            "feasible": "yes" if self.feasible else f"no; it breaks {preview(self.broken)}",
            "solution": preview(self.solution),
            "network": self._own_work(),
            "solver": ", ".join(parts),
            "aids": ", ".join(self.stats.get("aids", ())) or "none",
            "hardware": ", ".join(limits),
            "search": f"{settings['replicas']:,} × {settings['sweeps']:,} sweeps in "
            f"{self.seconds:.3g} s, seed {self.seed}; stop: {self.stop}",
            "spikes": self._recorded(),
            "note": "; ".join(problem.notes),
        }
        title = f"Result for {problem._caption()}"
        return facts_html(title, ((name, text) for name, text in facts.items() if text))

    def _recorded(self) -> str:
        if "recording" in self.stats:
            return "{spikes:,} written to {path}".format(**self.stats["recording"])
        if self.trials is not None:
            return f"{sum(map(len, self.trials)):,} recorded in {len(self.trials):,} trials"
        return "" if self.spikes is None else f"{len(self.spikes):,} recorded"

    def _own_work(self) -> str:
        """What the network reached by itself, where the answer may be a repaired one."""
        if "repaired" not in self.stats:
            return ""
        own, changed = self.stats["network_value"], self.stats["repaired"]
        reached = "passed no valid state" if own is None else f"reached {number(own)}"
        return f"{reached}; {changed:,} spin{'s' * (changed != 1)} changed to get the answer"

    def save(self, path: PathLike) -> None:
        """Write the whole result, with its problem and its spikes, as one .npz file."""
        write_run(vars(self), path)

    @classmethod
    def load(cls, path: PathLike, *, problem: Problem | None = None) -> "Result":
        """Read a file that `save` or `neurosa solve --out` wrote.

        A file holds the model and the solution of a problem of your own, but none of its code.
        Pass that `problem` to score other states, as `top` does, or to solve it again.
        """
        return cls._of(read_run(path, problem))

    @classmethod
    def _of(cls, fields: dict[str, Any]) -> "Result":
        return cls(trace=Trace(*fields.pop("trace")), **fields)


def _unpacked(bits: NDArray[np.uint8], size: int) -> Spins:
    return 1 - 2 * np.unpackbits(bits, axis=-1, count=size).view(np.int8)
