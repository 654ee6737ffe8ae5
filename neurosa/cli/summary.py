"""A result as text for people, and as JSON for programs."""

from collections.abc import Iterator, Mapping
from typing import Any

from neurosa.display.tables import SHOWN, number
from neurosa.result import Result
from neurosa.storage.json import json_text, listed_solution

_STOPS = {"budget": "", "target": ", stopped at the target", "interrupted": ", interrupted"}
_IN_WORDS = ("network_value", "repaired", "recording")
"""These stats have a row of their own in words, and so none among the figures."""


def as_json(result: Result) -> str:
    problem = result.problem
    fields = {
        "problem": problem.name,
        "kind": problem.kind,
        "value": result.value,
        "best_known": problem.best_known,
        "solution": listed_solution(result.solution, problem.labels),
        "feasible": result.feasible,
        "broken": result.broken,
        "energy": result.energy,
        "seed": result.seed,
        "stop": result.stop,
        "seconds": result.seconds,
        "updates": result.updates,
        "stats": result.stats,
        "notes": problem.notes,
        "settings": result.settings,
    }
    return json_text(fields)


def as_text(result: Result) -> str:
    problem, settings = result.problem, result.settings
    parts = [f"method {settings['method']['name']}"]
    parts += [f"{key} {settings[key]['name']}" for key in ("backend", "arbiter") if key in settings]
    parts.append(f"{settings['replicas']:,} replica{'s' * (settings['replicas'] > 1)}")
    work = f"{settings['sweeps']:,} sweeps, {result.updates:.3g} tests in {result.seconds:.3g} s"
    rows = [
        ("problem", problem._caption()),
        *(("note", note) for note in problem.notes),
        (problem._quantity, number(result.value) + _verdict(result)),
        *([] if result.feasible else [("broken", _broken(result))]),
        *([("network", own)] if (own := result._own_work()) else []),
        ("solution", _preview(listed_solution(result.solution, problem.labels))),
        ("solver", ", ".join(parts)),
        ("aids", ", ".join(result.stats.get("aids", ())) or "none"),
        ("search", f"{work}, seed {result.seed}{_STOPS[result.stop]}"),
        *_figures({k: v for k, v in result.stats.items() if k not in _IN_WORDS}),
        *([("recording", kept)] if (kept := result._recorded()) else []),
    ]
    width = max(len(name) for name, _ in rows)
    return "\n".join(f"{name:<{width}}  {text}" for name, text in rows)


def _figures(stats: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """A row for each number, and one for each group of them, such as what the chip held."""
    for key, value in stats.items():
        name = key.replace("_", " ")
        if isinstance(value, int | float):
            yield name, number(value, 6) + " s" * key.endswith("latency")
        elif isinstance(value, Mapping) and (group := list(_figures(value))):
            yield name, ", ".join(map(" ".join, group))


def _verdict(result: Result) -> str:
    best = result.problem.best_known
    if not result.feasible:
        return " (not feasible: no state that was found meets every constraint)"
    if best is None:
        return ""
    short = best - result.value if result.problem.maximize else result.value - best
    if short == 0:
        return " (equals the best known)"
    if short < 0:
        return f" ({number(-short)} better than the best known, {best})"
    share = f": {short / abs(best):.2%}" if best else ""
    return f" ({number(short)} short of the best known, {best}{share})"


def _broken(result: Result) -> str:
    names = result.broken
    more = f" ... ({len(names):,} in all; --json lists them)" if len(names) > SHOWN else ""
    return ", ".join(map(result.problem._constraint_text, names[:SHOWN])) + more


def _preview(solution: Any) -> str:
    items = list(solution)[:SHOWN]
    if isinstance(solution, Mapping):
        items = [f"{label}={solution[label]}" for label in items]
    more = f" ... ({len(solution):,} in all; --json lists them)" if len(solution) > SHOWN else ""
    return (", ".join(map(str, items)) or "empty") + more
