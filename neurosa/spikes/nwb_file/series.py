"""Probes as series in `acquisition`, whose columns are the rows of the table "probed_pairs"."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from neurosa.errors import InputError, import_extra
from neurosa.spikes.columns import STEP_RATE
from neurosa.spikes.probes import PREFIX, SIGNALS, Probes
from neurosa.spikes.reading import Excerpt
from neurosa.storage.labels import label_text

pynwb = import_extra("pynwb", "neuro")


def joined(trials: Sequence[Probes | None], origins: Sequence[float]) -> Probes | None:
    """The probes of all trials, one after another on the session's clock."""
    probed = [each for each in trials if each is not None]
    if len(trials) == 1 or not probed:
        return trials[0]
    first = probed[0]
    if len(probed) < len(trials) or any(not np.array_equal(p.pair, first.pair) for p in probed):
        raise InputError("an NWB file needs the same probes in every trial; .npz does not")
    rows = {k: np.concatenate([getattr(each, k) for each in probed]) for k in ("step", *SIGNALS)}
    time = np.concatenate([each.time + at for each, at in zip(probed, origins, strict=True)])
    return Probes(first.labels, first.pair, time=time, **rows)


def _names(signal: str) -> Iterator[str]:
    return itertools.chain([signal], (f"{signal}_{k}" for k in itertools.count(2)))


def add_probes(probes: Probes, session: Any) -> None:
    """Tools take a series that is wider than it is long for one that lies on its side.

    So where there are more probes than steps, the columns go on in `v_on_2`, `v_on_3`...
    """
    interval, rows = probes._interval, len(probes.step)
    clock: dict[str, Any] = {"timestamps": probes.time}
    if interval is not None:
        clock = {"starting_time": float(probes.time[0]), "rate": 1 / interval}
    elif not rows:  # Neo asks for the first of the timestamps
        clock = {"starting_time": 0.0, "rate": STEP_RATE}
    for signal, description in (SIGNALS | {"step": "The step of each row of the probes"}).items():
        data = getattr(probes, signal)
        blocks = [data if rows else data.ravel()]
        if data.ndim == 2 and rows:
            blocks = np.hsplit(data, range(rows, data.shape[1], rows))
        for name, block in zip(_names(signal), blocks, strict=False):
            series = {"data": block, "description": description, "unit": "a.u."}
            session.add_acquisition(pynwb.TimeSeries(name=name, **series, **clock))
    labels = [label_text(label) for label in probes.labels]
    columns = [
        pynwb.core.VectorData(name="pair", description="The pair's position", data=probes.pair),
        pynwb.core.VectorData(name="label", description="What it stands for", data=labels),
    ]
    description = "The pair in each column of v_on, v_off and mu"
    session.add_analysis(
        pynwb.core.DynamicTable(name="probed_pairs", description=description, columns=columns)
    )


def read_probes(file: Any, excerpts: Sequence[Excerpt], origins: Sequence[float]) -> None:
    table = file.get("analysis/probed_pairs") or file.get("acquisition/probed_pairs")
    if table is None:
        return
    acquired, pair, done = file["acquisition"], table["pair"][:], 0
    clock = acquired["step"]
    for excerpt, origin in zip(excerpts, origins, strict=True):
        step = clock["data"][done : done + excerpt.facts.get("probed_steps", len(clock["data"]))]
        wanted = excerpt.rows(step)
        rows, done = slice(done + wanted.start, done + wanted.stop), done + len(step)
        if "timestamps" in clock:
            time = clock["timestamps"][rows] - origin
        else:
            start = clock["starting_time"]
            time = start[()] - origin + np.arange(rows.start, rows.stop) / start.attrs["rate"]
        step = step[wanted]
        if np.allclose(time, step / STEP_RATE, rtol=1e-6):  # undo the rounding of rate and origin
            time = step / STEP_RATE
        arrays = {"pair": pair, "step": step, "time": time}
        for signal in SIGNALS:
            names = itertools.takewhile(acquired.__contains__, _names(signal))
            blocks = [acquired[name]["data"][rows] for name in names]
            arrays[signal] = np.hstack(blocks).reshape(len(step), len(pair))
        excerpt.arrays |= {PREFIX + name: array for name, array in arrays.items()}
