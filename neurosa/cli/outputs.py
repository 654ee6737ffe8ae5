"""The files that `neurosa solve` is asked to write, checked before the run."""

import os
import re
from pathlib import Path
from typing import Any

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


def window(text: str) -> tuple[int, int | None]:
    """The steps that `--steps` names. An end that is left out is that of the run."""
    if not (found := re.fullmatch(r"\s*(\d*)\s*:\s*(\d*)\s*", text)):
        raise InputError(f"--steps must be FIRST:LAST, such as 1000:2000 or 1000:, not {text!r}")
    return int(found[1] or 0), int(found[2]) if found[2] else None


def recording(
    out: Path | None, spikes: Path | None, record: bool, stream: bool, **rule: Any
) -> Recording | bool:
    """The value of `record=` that the flags stand for. In `rule`, None is a flag left out."""
    rule = {name: value for name, value in rule.items() if value is not None}
    out, probe = out if out is not None and holds_run(out) else None, "probe" in rule
    if stream:
        if spikes is None:
            raise InputError("--stream needs --spikes FILE, an .nwb or .csv file")
        if record:
            raise InputError("--stream keeps no spikes for --record to put into --out")
        return Recording(**rule, path=spikes)
    if probe and out is None and (spikes is None or spikes.suffix.lower() == ".csv"):
        raise InputError("--probe needs an .npz or .nwb file: add --out RUN.npz or --spikes FILE")
    if spikes is None and not (record or probe):
        if rule:
            raise InputError(
                "--pairs, --steps, --max-spikes and --thin need --spikes FILE or --record"
            )
        return False
    if spikes is None and out is None:
        raise InputError("--record needs somewhere to put the spikes: add --out RUN.npz")
    return Recording(**rule)
