"""neurosa solve"""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from neurosa.cli import options
from neurosa.cli.options import BUDGET, NETWORK, OUTPUT, option
from neurosa.cli.source import with_source

if TYPE_CHECKING:
    from neurosa.problems import Problem

_Target: Any = option(float, BUDGET, "VALUE", "Stop on reaching this value.")
_Checkpoint: Any = option(Path, BUDGET, "FILE", "Save the run here as it goes, and resume from it.")
_Method: Any = option(str, NETWORK, "NAME", "neurosa (default), paper, or a comparison solver.")
_Backend: Any = option(str, NETWORK, "NAME", "numba (default), brian2 or manycore.")
_Arbiter: Any = option(
    str, NETWORK, "NAME", "sweep (default), random, global, core, bernoulli or poisson."
)
_Annealer: Any = option(str, NETWORK, "NAME", "Default: fowler-nordheim, fitted to the problem.")
_Replicas: Any = option(int, NETWORK, "N", "Networks run side by side. Default: 128 or 512.")
_Merge: Any = option(
    bool, NETWORK, None, "Reheat and recombine the replicas (default).", "--merge/--no-merge"
)
_Initial: Any = option(
    Path, NETWORK, "FILE", "A start state: what --json or --out wrote, or a list of 0/1 or -1/+1."
)
_Progress: Any = option(
    bool, OUTPUT, None, "Show a bar on a terminal (default).", "--progress/--no-progress"
)
_Out: Any = option(
    Path,
    OUTPUT,
    "FILE",
    "Save the solution as .csv or .json, or the run as .npz, for neurosa plot.",
)
_Spikes: Any = option(
    Path, OUTPUT, "FILE", "Record spikes as .npz, .csv or .nwb; --replicas gives trials."
)
_Record: Any = option(bool, OUTPUT, None, "Record spikes, into --out.", "--record")
_Probe: Any = option(
    list[str], OUTPUT, "LABELS", "Record, with the potentials and thresholds of these pairs."
)
_Pairs: Any = option(list[str], OUTPUT, "LABELS", "Record the spikes of these pairs only.")
_Steps: Any = option(str, OUTPUT, "FIRST:LAST", "Record these steps only, without the last.")
_Stream: Any = option(
    bool, OUTPUT, None, "Write --spikes as the run goes, with no limit on them.", "--stream"
)
_MaxSpikes: Any = option(int, OUTPUT, "N", "The most spikes to record. Default: 50,000,000.")
_Thin: Any = option(
    bool, OUTPUT, None, "Past --max-spikes, keep one spike in 2, 4, 8... and go on.", "--thin"
)


@with_source
def solve(
    problem: "Problem",
    sweeps: options.Sweeps = None,
    time_limit: options.TimeLimit = None,
    target: _Target = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    checkpoint: _Checkpoint = None,
    scheduler: options.Scheduler = None,
    method: _Method = "neurosa",
    backend: _Backend = None,
    arbiter: _Arbiter = None,
    annealer: _Annealer = None,
    hardware: options.Hardware = None,
    replicas: _Replicas = None,
    merge: _Merge = None,
    initial: _Initial = None,
    as_json: options.AsJson = False,
    out: _Out = None,
    spikes: _Spikes = None,
    record: _Record = False,
    probe: _Probe = None,
    pairs: _Pairs = None,
    steps: _Steps = None,
    stream: _Stream = False,
    max_spikes: _MaxSpikes = None,
    thin: _Thin = False,
    progress: _Progress = True,
) -> None:
    """Solve a benchmark or a file. Ctrl-C gives the best so far.

    Any NAME can carry parameters, as in --arbiter bernoulli:eta=0.1
    """
    import neurosa
    from neurosa.cli import summary
    from neurosa.cli.answer import write_answer
    from neurosa.cli.outputs import check_outputs, recording, window
    from neurosa.cli.probing import named_pairs
    from neurosa.cli.start import read_start
    from neurosa.ensemble.remote.cluster import connect
    from neurosa.kernels.notice import notice

    rule = recording(
        out,
        spikes,
        record,
        stream,
        limit=max_spikes,
        thin=thin or None,
        probe=named_pairs("--probe", probe, problem) if probe else None,
        pairs=named_pairs("--pairs", pairs, problem) if pairs else None,
        steps=None if steps is None else window(steps),
    )
    check_outputs(out, spikes, checkpoint)
    with notice.for_command(), connect(scheduler) as executor:
        result = neurosa.solve(
            problem,
            method=method,
            backend=backend,
            arbiter=arbiter,
            annealer=annealer,
            hardware=hardware,
            sweeps=sweeps,
            time_limit=time_limit,
            target=target,
            replicas=replicas,
            merge=merge,
            initial=initial and read_start(initial, problem),
            seed=seed,
            record=rule,
            threads=threads,
            executor=executor,
            checkpoint=checkpoint,
            progress=progress,
        )
    try:  # a closed pipe does not cost the files, nor a full disk the answer
        print(summary.as_json(result) if as_json else summary.as_text(result), flush=True)
    finally:
        if out is not None:
            write_answer(result, out)
        if result.spikes is not None and spikes is not None:
            (result.trials or result.spikes).save(spikes)
