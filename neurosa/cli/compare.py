"""neurosa compare"""

import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from neurosa.cli import options
from neurosa.cli.options import NETWORK, OUTPUT, option
from neurosa.cli.source import with_source
from neurosa.storage.json import json_text

if TYPE_CHECKING:
    from neurosa.comparing import Comparison
    from neurosa.problems import Problem

_Backends: Any = option(
    list[str], NETWORK, "NAMES", "Default: all, unless other parts are compared.", "--backends"
)
_Arbiters: Any = option(list[str], NETWORK, "NAMES", "Default: sweep.", "--arbiters")
_Methods: Any = option(
    list[str], NETWORK, "NAMES", "Compared at equal time, by default 1 s each.", "--methods"
)
_Annealer: Any = option(str, NETWORK, "NAME", "For every network. Default: fowler-nordheim.")
_Plot: Any = option(Path, OUTPUT, "FOLDER", "Draw the runs side by side, as a PNG file and a page.")

_BEFORE_A_NAME = re.compile(r",(?![^\[]*\])(?=[^,=:]*(?:[,:]|$))")
"""A comma that is neither inside a list nor followed by key=value."""


@with_source
def compare(
    problem: "Problem",
    backends: _Backends = None,
    arbiters: _Arbiters = None,
    methods: _Methods = None,
    annealer: _Annealer = None,
    hardware: options.Hardware = None,
    sweeps: options.Sweeps = None,
    time_limit: options.TimeLimit = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    as_json: options.AsJson = False,
    plot: _Plot = None,
) -> None:
    """Run backends, arbiters or methods side by side, and check that spikes and values agree.

    Separate NAMES by commas, or repeat the flag: --arbiters sweep,bernoulli:eta=0.1
    """
    import neurosa
    from neurosa.kernels.notice import notice

    record = None
    if plot is not None:
        from neurosa.analysis import page
        from neurosa.comparing.sample import SAMPLE
        from neurosa.storage.files import make_folder

        make_folder(plot, page.PAGE, page.COMPARISON)  # before any time is spent
        if time_limit is not None and (backends or arbiters or not methods):
            record = SAMPLE  # under a time limit, `compare` listens to no spikes by itself
    with notice.for_command():
        comparison = neurosa.compare(
            problem,
            backends=_names(backends),
            arbiters=_names(arbiters),
            methods=_names(methods),
            annealer=annealer,
            hardware=hardware,
            sweeps=sweeps,
            time_limit=time_limit,
            seed=seed,
            threads=threads,
            progress=True,
            record=record,
        )
    print(_as_json(problem, comparison) if as_json else comparison)
    if plot is not None:
        print(*page.write_comparison(comparison, plot), sep="\n", file=sys.stderr)


def _names(flags: list[str] | None) -> list[str]:
    return [name.strip() for flag in flags or [] for name in _BEFORE_A_NAME.split(flag)]


def _as_json(problem: "Problem", comparison: "Comparison") -> str:
    runs = [
        comparison._record(run)
        | {"digest": run.digest, "stats": run.result.stats, "settings": run.result.settings}
        for run in comparison._runs
    ]
    fields = {
        "problem": problem.name,
        "best_known": problem.best_known,
        "seed": comparison.results[0].seed,
        "agrees": comparison.agrees,
        "runs": runs,
        "skipped": comparison._skipped,
    }
    return json_text(fields)
