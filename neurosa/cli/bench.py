"""neurosa bench"""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from neurosa.cli import options
from neurosa.cli.options import BUDGET, OUTPUT, option
from neurosa.errors import InputError, KeywordError

INTERRUPTED = 130
_RUNS = "Runs"
_Suite = Annotated[
    str, typer.Argument(metavar="SUITE", help="gset, neurobench, or a folder of instances.")
]
_Instances: Any = option(
    str,
    _RUNS,
    "NAMES",
    "As in G1,G11-G13 or 'mis-1000-*'. In a folder, also families and kinds. Default: all.",
)
_Exclude: Any = option(str, _RUNS, "NAMES", "Instances to leave out, named in the same way.")
_Problem: Any = option(
    str, _RUNS, "KIND", "The kind of a folder's files, where no index.csv gives it."
)
_Seeds: Any = option(str, _RUNS, "N,...", "Default: 1.", "--seeds", "--seed")
_Solvers: Any = option(
    str,
    _RUNS,
    "NAMES",
    "Of neurosa (default), plain (no merging), dwave, openjij, tabu, chils, metis, highs and sat. "
    "Each runs on the kinds that it takes.",
)
_Peers: Any = option(
    bool,
    _RUNS,
    None,
    "Add dwave and openjij; in a folder, the specialists in each kind.",
    "--peers",
)
_TimeLimit: Any = option(float, BUDGET, "SECONDS", "Default: 30 for gset, and otherwise 5.")
_Sweeps: Any = option(int, BUDGET, "N", "A budget in sweeps for each replica.")
_StopAt: Any = option(str, BUDGET, "best|paper", "End our runs on reaching this reference value.")
_Out: Any = option(Path, OUTPUT, "DIR", "For the CSV and the solutions. Default: neurosa-bench.")
_Report: Any = option(
    bool, OUTPUT, None, "Run nothing; summarise the rows already in --out.", "--report"
)


def bench(
    suite: _Suite,
    instances: _Instances = None,
    exclude: _Exclude = None,
    problem: _Problem = None,
    seeds: _Seeds = "1",
    solvers: _Solvers = "neurosa",
    peers: _Peers = False,
    time_limit: _TimeLimit = None,
    sweeps: _Sweeps = None,
    stop_at: _StopAt = None,
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
    out: _Out = Path("neurosa-bench"),
    only_report: _Report = False,
) -> None:
    """Race solvers on a suite or a folder. After an interruption, the same command carries on.

    The CSV file has a row for each run. Its value is empty if nothing was
    feasible. A gap is how much worse the value is than a reference, and bks_gap
    is that to the best known, as a share.

    seconds_to_gap_X and bks_gap_at_Xs are NeuroBench's scores: the time until
    bks_gap fell to X, and bks_gap after X seconds. They count from the loaded
    problem, or in a folder from the start of the search. They are read from a
    run that was still hot, so one with that --time-limit does better. Peers
    report only their final value.

    In the summary of several seeds, a solver's best run counts.
    """
    from neurosa.bench import report, runner
    from neurosa.bench.suites import open_suite, pick
    from neurosa.display.progress import progress_bar
    from neurosa.ensemble.remote.cluster import connect
    from neurosa.kernels.notice import notice

    if scheduler is not None and threads is not None:
        raise KeywordError("on a cluster each run has one worker thread: leave out --threads")
    if not all(seed.strip().isdecimal() for seed in seeds.split(",")):
        raise InputError(f'--seeds takes whole numbers separated by commas, not "{seeds}"')
    chosen = open_suite(suite, problem, out)
    left_out = set(pick(chosen, exclude)) if exclude else set()
    names = [name for name in pick(chosen, instances) if name not in left_out]
    remarks: dict[str, None] = {}

    def tell(remark: str) -> None:
        if remark not in remarks:
            remarks[remark] = None
            print(remark, file=sys.stderr)

    budget = runner.Budget(time_limit, sweeps, 1 if scheduler else threads, stop_at)
    entrants, numbers = solvers.replace(" ", "").split(","), [*map(int, seeds.split(","))]
    trials = runner.plan(chosen, names, entrants, peers, numbers, budget, tell)
    folder = runner.Folder(out, chosen.name)
    if only_report:
        trials = [trial for name in names for trial in folder.rows if trial.instance == name]
        budgets = {(t.instance, t.time_limit, t.sweeps, t.threads) for t in trials}
        if len(budgets) > len({trial.instance for trial in trials}):
            tell("these runs had different budgets, and each solver's best is shown")
    try:
        with (
            notice.for_command(),
            connect(scheduler) as executor,
            progress_bar(chosen.name) as show,
        ):
            for row in runner.run_missing(chosen, folder, trials, executor, tell):
                print(report.describe(row), file=sys.stderr)
                show(sum(trial in folder.rows for trial in trials) / len(trials), row["instance"])
    except KeyboardInterrupt:
        print("interrupted; the same command carries on from here", file=sys.stderr)
        raise typer.Exit(INTERRUPTED) from None
    if not (rows := [folder.rows[trial] for trial in trials if trial in folder.rows]):
        raise InputError("there is no run to report: no instance was both chosen and solved")
    print(report.summarise(rows, suite == "neurobench"))
    if chosen.is_folder:
        print(f"\n{report.by_family(rows)}")
    print("".join(f"\nnote: {remark}" for remark in remarks))
    print(f"all figures are in {folder.table}")
