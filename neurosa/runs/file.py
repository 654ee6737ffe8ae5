"""The run file: the fields of a Result in one .npz archive.

The member `neurosa` is JSON: `format` ("run"), `version`, the scalar fields, `settings`, `stats`,
`problem`, and the facts of `spikes`, or of `trials` with the place of the `best_trial`. The arrays:

    spins, values, states   as in Result
    final                   each replica's last spins as packed bits, set for -1
    network_values          each replica's best value of a valid state that it passed
    trace.NAME, stats.NAME  the trace, and each of the stats that is an array
    problem.NAME            what the problem's `_to_packed` gives, or else its model
    spikes.NAME             the spikes and probes of one network; with trials, trial0.NAME...
"""

import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from neurosa.errors import InputError, KeywordError
from neurosa.problems import Problem
from neurosa.problems.inputs.states import Placed
from neurosa.problems.saved import pack_problem, unpack_problem
from neurosa.spikes import SpikeTrain, Trials
from neurosa.spikes.export import FORMATS
from neurosa.storage.files import PathLike, grouped, intact, read_archive, write_archive
from neurosa.storage.json import plain

KIND, VERSION = "run", 3
_IN_HEADER = ("value", "feasible", "energy", "seed", "stop", "seconds", "updates", "settings")
_AS_ARRAYS = ("spins", "values", "states")


def check_name(path: PathLike) -> None:
    if Path(path).suffix.lower() != ".npz":
        advice = "; result.spikes.save and --spikes write the spikes alone" * _is_for_spikes(path)
        raise InputError(f"cannot write a run as {path}: the name must end in .npz{advice}")


def _is_for_spikes(path: PathLike) -> bool:
    return Path(path).suffix.lower() in FORMATS.keys() - {".npz"}


def write_run(fields: Mapping[str, Any], path: PathLike) -> None:
    check_name(path)
    about, data = pack_problem(fields["problem"], fields["spins"])
    stats, spikes = fields["stats"], fields["spikes"]
    if trials := fields.get("trials") or ():
        best, spikes = next((k for k, each in enumerate(trials) if each is spikes), 0), None
    tables = {name: value for name, value in stats.items() if isinstance(value, np.ndarray)}
    header = {name: fields[name] for name in _IN_HEADER} | {
        "stats": stats | dict.fromkeys(tables),
        "spikes": None if spikes is None else spikes._facts(),
        "problem": about,
        "digest": fields["problem"]._model.digest,
    }
    groups = {
        "problem": data,
        "trace": fields["trace"]._asdict(),
        "stats": tables,
        "spikes": {} if spikes is None else spikes._arrays(),
    }
    if trials:
        header |= {"trials": [train._facts() for train in trials], "best_trial": best}
        groups |= {f"trial{k}": train._arrays() for k, train in enumerate(trials)}
    arrays = {f"{group}.{k}": v for group, members in groups.items() for k, v in members.items()}
    for name in ("final", "network_values"):
        if fields.get(f"_{name}") is not None:
            arrays[name] = fields[f"_{name}"]
    header = plain(header)
    write_archive(path, KIND, VERSION, header, {k: fields[k] for k in _AS_ARRAYS} | arrays)


def read_run(path: PathLike, given: Problem | None = None) -> dict[str, Any]:
    """The fields of the Result, with the trace as a plain tuple, and with the problem `given`."""
    if not isinstance(given, Problem | None):
        raise KeywordError(f"problem must be the Problem that was solved, not {given!r}")
    digest = None if given is None else given._model.digest
    if _is_for_spikes(path) and Path(path).is_file() and not zipfile.is_zipfile(path):
        raise InputError(
            f"{path} is not a neurosa run file, which result.save and --out write; "
            "a file of spikes opens with SpikeTrain.load"
        )
    header, arrays = read_archive(path, KIND, VERSION)
    groups = grouped(arrays)

    with intact(path, KIND):
        fields = {k: header[k] for k in _IN_HEADER} | {k: arrays[k] for k in _AS_ARRAYS}
        if isinstance(initial := fields["settings"].get("initial"), list):
            fields["settings"]["initial"] = Placed(initial)
        problem, spikes = unpack_problem(header["problem"], groups["problem"]), None
        if given is not None:
            # The files of release 0.1 have no digest.
            is_same = digest == problem._model.digest or given._has_digest(header.get("digest"))
            alike = (problem.maximize, len(problem.labels)) == (given.maximize, len(given.labels))
            if not (is_same and alike):
                raise InputError(f"{path} is a run of another problem than {given!r}")
            problem = given
        labels, trials = problem._pair_labels, None

        def train(facts: dict[str, Any], group: str) -> SpikeTrain:
            facts = facts | {"settings": fields["settings"]}
            return SpikeTrain._assemble(facts, groups[group], labels)

        if "trials" in header:
            trials = Trials(train(facts, f"trial{k}") for k, facts in enumerate(header["trials"]))
            spikes = trials[header["best_trial"]]
        elif header["spikes"] is not None:
            spikes = train(header["spikes"], "spikes")
        for state in [fields["spins"]] if spikes is None else [fields["spins"], spikes.initial]:
            if state.shape != (problem._model.size,):
                raise ValueError("its spins are not those of its problem")
        final, (replicas, size) = arrays.get("final"), fields["states"].shape
        packed = np.uint8, (replicas, -(-size // 8))
        if final is not None and (final.dtype, final.shape) != packed:
            raise ValueError("its last states are not those of its replicas")
        return fields | {
            "_final": final,
            "_network_values": arrays.get("network_values"),
            "problem": problem,
            "solution": problem._decode(fields["spins"]),
            "trace": tuple(arrays[f"trace.{name}"] for name in ("seconds", "sweeps", "value")),
            "stats": header["stats"] | groups["stats"],
            "spikes": spikes,
            "trials": trials,
        }
