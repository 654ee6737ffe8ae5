"""neurosa bench"""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from neurosa.cli import options
from neurosa.cli.compiling import announce_compiling
from neurosa.cli.options import BUDGET, OUTPUT, option
from neurosa.errors import InputError, KeywordError

INTERRUPTED = 130
_TRIALS = "Trials"
_Suite = Annotated[str, typer.Argument(metavar="SUITE", help="gset or neurobench.")]
_Instances: Any = option(str, _TRIALS, "NAMES", "As in G1,G11-G13 or 'mis-1000-*'. Default: all.")
_Seeds: Any = option(str, _TRIALS, "N,...", "Default: 1.", "--seeds", "--seed")
_Solvers: Any = option(
    str, _TRIALS, "NAMES", "Of neurosa (default), plain (no merging), dwave and openjij."
)
_Peers: Any = option(bool, _TRIALS, None, "Add dwave and openjij.", "--peers")
_TimeLimit: Any = option(float, BUDGET, "SECONDS", "Default: 30 for gset and 5 for neurobench.")
_Sweeps: Any = option(int, BUDGET, "N", "A budget in sweeps for each replica.")
_StopAt: Any = option(str, BUDGET, "best|paper", "End our runs on reaching this reference value.")
_Out: Any = option(Path, OUTPUT, "DIR", "For the CSV and the solutions. Default: neurosa-bench.")


def bench(
    suite: _Suite,
    instances: _Instances = None,
    seeds: _Seeds = "1",
    solvers: _Solvers = "neurosa",
    peers: _Peers = False,
    time_limit: _TimeLimit = None,
    sweeps: _Sweeps = None,
    stop_at: _StopAt = None,
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
    out: _Out = Path("neurosa-bench"),
) -> None:
    """Run a benchmark suite. After an interruption, the same command carries on."""
    from neurosa._progress import progress_bar
    from neurosa.bench import report, runner
    from neurosa.bench.peers import PEERS
    from neurosa.ensemble.cluster import connect

    if scheduler is not None and threads is not None:
        raise KeywordError("on a cluster each run has one worker thread: leave out --threads")
    if not all(seed.strip().isdecimal() for seed in seeds.split(",")):
        raise InputError(f'--seeds takes whole numbers separated by commas, not "{seeds}"')
    names = solvers.replace(" ", "").split(",") + list(PEERS) * peers
    budget = time_limit, sweeps, 1 if scheduler else threads
    trials = runner.plan(suite, instances, names, [*map(int, seeds.split(","))], *budget, stop_at)
    folder = runner.Folder(out, suite)
    try:
        with announce_compiling(), connect(scheduler) as executor, progress_bar(suite) as show:
            for row in runner.run_missing(folder, trials, executor):
                print(report.describe(row), file=sys.stderr)
                show(sum(trial in folder.rows for trial in trials) / len(trials), row["instance"])
    except KeyboardInterrupt:
        print("interrupted; the same command carries on from here", file=sys.stderr)
        raise typer.Exit(INTERRUPTED) from None
    print(report.summarise([folder.rows[trial] for trial in trials], suite == "neurobench"))
    print(f"\nall figures are in {folder.table}")
