"""Spikes as Neurodata Without Borders: a unit for each neuron, and the run's header as notes."""

import datetime
import json
import uuid
import warnings
from typing import Any

import numpy as np

from neurosa._files import PathLike, atomic, intact
from neurosa._labels import label_text
from neurosa.errors import import_extra
from neurosa.spikes.export import Contents, check_stamp, stamped
from neurosa.spikes.train import SpikeTrain

pynwb = import_extra("pynwb", "neuro")
h5py = import_extra("h5py", "neuro")


def write(train: SpikeTrain, path: PathLike) -> None:
    session = pynwb.NWBFile(
        session_description="Spikes of a simulated NeuroSA network of ON-OFF neuron pairs",
        identifier=str(uuid.uuid4()),
        session_start_time=datetime.datetime.now(datetime.UTC),
        notes=json.dumps(stamped(train._header())),
    )
    if len(train.initial):
        session.units = _units(train)
    with atomic(path) as scratch, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The file path provided")  # for .NWB in capitals
        with pynwb.NWBHDF5IO(scratch, "w") as file:
            file.write(session)


def _units(train: SpikeTrain) -> Any:
    """Built by whole columns: `add_unit` takes a Python call for each spike."""
    (order, ends), pairs = train._by_neuron(), len(train.initial)
    labels = np.array([label_text(label) for label in train.labels], object)
    each_unit = {
        "label": ("What the pair stands for in the problem", labels.repeat(2).tolist()),
        "pair": ("The pair's position in the problem's order", np.arange(pairs).repeat(2)),
        "polarity": ("+1 for an ON neuron, -1 for an OFF neuron", np.tile([1, -1], pairs)),
        "initial": ("The pair's spin before the first step", train.initial.repeat(2)),
        "final": ("The pair's spin after the last step", train.final.repeat(2)),
    }
    ragged = {
        "spike_times": ("The time of each spike, in seconds", train.time[order], ends),
        "spike_steps": ("The step of each spike, from 0", train.step[order], ends),
        "obs_intervals": (
            "The whole run, in seconds",
            np.tile([0.0, train.duration], (2 * pairs, 1)),
            np.arange(1, 2 * pairs + 1),
        ),
    }
    core = pynwb.core
    columns = [core.VectorData(name=k, description=d, data=v) for k, (d, v) in each_unit.items()]
    for name, (description, values, last) in ragged.items():
        column = core.VectorData(name=name, description=description, data=values)
        index = core.VectorIndex(name=f"{name}_index", data=last.astype(np.uint64), target=column)
        columns += [column, index]
    return pynwb.misc.Units(
        name="units",
        description="The ON and the OFF neuron of each pair",
        id=np.arange(2 * pairs),
        columns=columns,
    )


def read(path: PathLike) -> Contents:
    """Through h5py, which reads whole columns at once."""
    with intact(path, "spikes"), h5py.File(path, "r") as file:
        header = json.loads(file["general/notes"][()])
        check_stamp(header, path)
        names = "spike_times_index", "spike_steps", "spike_times", "pair", "polarity"
        ends, step, time, pair, polarity, initial, final = (
            file["units"][name][:] if "units" in file else np.zeros(0, np.int64)
            for name in (*names, "initial", "final")
        )
        counts = np.diff(ends.astype(np.int64), prepend=0)
        pair, polarity = pair.repeat(counts), polarity.repeat(counts)
        order = np.lexsort((time, pair, step))
        spikes = {"step": step, "pair": pair, "polarity": polarity, "time": time}
        states = {"initial": initial[::2], "final": final[::2]}
        return header, {name: column[order] for name, column in spikes.items()} | states
