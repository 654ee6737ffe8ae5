"""neurosa compare"""

import re
from typing import TYPE_CHECKING, Any

from neurosa._json import json_text
from neurosa.cli import options
from neurosa.cli.compiling import announce_compiling
from neurosa.cli.options import NETWORK, option
from neurosa.cli.source import with_source
from neurosa.cli.summary import number

if TYPE_CHECKING:
    from neurosa._compare import Comparison, Run
    from neurosa.problems import Problem

_Backends: Any = option(
    list[str], NETWORK, "NAMES", "Default: all, unless other parts are compared.", "--backends"
)
_Arbiters: Any = option(list[str], NETWORK, "NAMES", "Default: sweep.", "--arbiters")
_Methods: Any = option(
    list[str], NETWORK, "NAMES", "Compared at equal time, by default 1 s each.", "--methods"
)
_Annealer: Any = option(str, NETWORK, "NAME", "For every network. Default: fowler-nordheim.")

_PARTS = ("method", "backend", "arbiter")
_BEFORE_A_NAME = re.compile(r",(?![^\[]*\])(?=[^,=:]*(?:[,:]|$))")
"""A comma that is neither inside a list nor followed by key=value."""


@with_source
def compare(
    problem: "Problem",
    backends: _Backends = None,
    arbiters: _Arbiters = None,
    methods: _Methods = None,
    annealer: _Annealer = None,
    sweeps: options.Sweeps = None,
    time_limit: options.TimeLimit = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    as_json: options.AsJson = False,
) -> None:
    """Run backends, arbiters or methods side by side, and check that their spikes agree.

    Separate NAMES by commas, or repeat the flag: --arbiters sweep,bernoulli:eta=0.1
    """
    from neurosa import _compare
    from neurosa._progress import progress_bar

    with announce_compiling(), progress_bar(problem.name) as show:
        comparison = _compare.compare(
            problem,
            backends=_names(backends),
            arbiters=_names(arbiters),
            methods=_names(methods),
            annealer=annealer,
            sweeps=sweeps,
            time_limit=time_limit,
            seed=seed,
            threads=threads,
            progress=lambda fraction, entrant: show(fraction, " ".join(filter(None, entrant))),
        )
    print((_as_json if as_json else _as_text)(problem, comparison))


def _names(flags: list[str] | None) -> list[str]:
    return [name.strip() for flag in flags or [] for name in _BEFORE_A_NAME.split(flag)]


def _parts(run: "Run") -> dict[str, str | None]:
    """Each as the user spelt it, or else as the method chose it."""
    settings = run.result.settings
    return {key: getattr(run.entrant, key) or settings.get(key, {}).get("name") for key in _PARTS}


def _as_json(problem: "Problem", comparison: "Comparison") -> str:
    runs = [
        _parts(run)
        | {key: getattr(run.result, key) for key in ("value", "feasible", "stop", "seconds")}
        | {
            "sweeps": run.result.settings["sweeps"],
            "updates": run.result.updates,
            "spikes": run.result.stats.get("spikes"),
            "digest": run.digest,
            "agrees": comparison.agrees(run),
            "stats": run.result.stats,
            "settings": run.result.settings,
        }
        for run in comparison.runs
    ]
    fields = {
        "problem": problem.name,
        "best_known": problem.best_known,
        "seed": comparison.runs[0].result.seed,
        "runs": runs,
        "skipped": [entrant._asdict() for entrant in comparison.skipped],
    }
    return json_text(fields)


def _as_text(problem: "Problem", comparison: "Comparison") -> str:
    known = "" if problem.best_known is None else f", best known {problem.best_known}"
    seed = comparison.runs[0].result.seed
    lines = [f"{problem.name} ({problem.kind}, {problem._summary()}){known}, seed {seed}", ""]
    rows = [_row(comparison, run) for run in comparison.runs]
    columns = []
    for title in rows[0]:
        cells = [title, *(row[title] or "-" for row in rows)]
        if any(row[title] for row in rows):
            align = str.ljust if title in (*_PARTS, "spike train") else str.rjust
            columns.append([align(cell, max(map(len, cells))) for cell in cells])
    lines += ["  ".join(cells).rstrip() for cells in zip(*columns, strict=True)]
    lines += [f"skipped: {e.backend} does not run {e.arbiter}" for e in comparison.skipped]
    if comparison.runs[-1].result.stop == "interrupted":
        lines.append("the last run was interrupted")
    return "\n".join(lines)


def _row(comparison: "Comparison", run: "Run") -> dict[str, str | None]:
    result, agrees, verdict = run.result, comparison.agrees(run), None
    if agrees is not None:
        first = comparison.peers(run)[0]
        relation = "identical to" if agrees else "differs from"
        verdict = "reference" if run is first else f"{relation} {_parts(first)['backend']}"
    return _parts(run) | {
        "value": number(result.value) + " (not feasible)" * (not result.feasible),
        "replicas": f"{result.settings['replicas']:,}",
        "sweeps": f"{result.settings['sweeps']:,}",
        "spikes": f"{result.stats['spikes']:,}" if "spikes" in result.stats else None,
        "seconds": f"{result.seconds:.3f}",
        "spike train": verdict,
    }
