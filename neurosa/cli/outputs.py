"""The files that `neurosa solve` is asked to write, checked before the run."""

import os
from collections.abc import Hashable, Sequence
from pathlib import Path

from neurosa.cli.answer import SUFFIXES, holds_run
from neurosa.errors import InputError
from neurosa.spikes import Recording
from neurosa.spikes.export import format_of
from neurosa.storage.files import check_writable


def check_outputs(out: Path | None, spikes: Path | None, checkpoint: Path | None) -> None:
    if out is not None:
        check_writable(out)
        if out.suffix.lower() not in SUFFIXES:
            raise InputError(
                f"cannot write {out}: the name must end in .npz for the run, "
                "or in .csv or .json for the solution"
            )
    if spikes is not None:
        check_writable(spikes)
        format_of(spikes, "write")
    places = [os.path.realpath(path) for path in (out, spikes, checkpoint) if path is not None]
    if len(set(places)) < len(places):
        raise InputError("--out, --spikes and --checkpoint must name different files")


def recording(
    out: Path | None,
    spikes: Path | None,
    record: bool,
    limit: int | None,
    thin: bool,
    probe: Sequence[Hashable],
) -> Recording | bool:
    """The value of `record=` that the flags stand for."""
    out = out if out is not None and holds_run(out) else None
    if probe and out is None and (spikes is None or spikes.suffix.lower() == ".csv"):
        raise InputError("--probe needs an .npz or .nwb file: add --out RUN.npz or --spikes FILE")
    if spikes is None and not (record or probe):
        if limit is not None or thin:
            raise InputError("--max-spikes and --thin need --spikes FILE or --record")
        return False
    if spikes is None and out is None:
        raise InputError("--record needs somewhere to put the spikes: add --out RUN.npz")
    return Recording(Recording.limit if limit is None else limit, thin, probe)
