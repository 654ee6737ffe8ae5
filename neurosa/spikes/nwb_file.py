"""Spikes as Neurodata Without Borders: a unit for each neuron, and the run's header as notes."""

import datetime
import json
import uuid
import warnings
from typing import Any

import numpy as np

from neurosa.errors import import_extra
from neurosa.spikes.columns import STEP_SECONDS, SpikeColumns
from neurosa.spikes.export import Contents, check_stamp, stamped
from neurosa.spikes.probes import PREFIX, SIGNALS, Probes
from neurosa.storage.files import PathLike, atomic, intact
from neurosa.storage.labels import label_text

pynwb = import_extra("pynwb", "neuro")
h5py = import_extra("h5py", "neuro")

_SUBJECT = {
    "subject_id": "network",
    "description": "A simulated network, not an animal",
    "species": "http://purl.obolibrary.org/obo/NCBITaxon_32630",  # "synthetic construct"
    "sex": "O",
    "age": "P0D",
}
"""Archives refuse a file that has no subject, or whose subject lacks one of these."""


def write(train: SpikeColumns, path: PathLike) -> None:
    """Neo fails on a file that has `keywords`, or anything but series in `acquisition`."""
    session = pynwb.NWBFile(
        session_description="Spikes of a simulated NeuroSA network of ON-OFF neuron pairs",
        identifier=str(uuid.uuid4()),
        session_start_time=datetime.datetime.now(datetime.UTC),
        notes=json.dumps(stamped(train._header(), 1 if train.probes is None else 3)),
        experiment_description="Simulated annealing by a spiking network",
        subject=pynwb.file.Subject(**_SUBJECT),
    )
    if train.probes is not None:
        _add_probes(train.probes, session)
    if len(train.initial):
        session.units = _units(train)
    else:  # Neo finds no block in a file that has neither units nor series
        about = {"description": "The network has no pairs", "unit": "count", "timestamps": [0.0]}
        session.add_acquisition(pynwb.TimeSeries(name="pairs", data=[0], **about))
    with atomic(path) as scratch, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The file path provided")  # for .NWB in capitals
        with pynwb.NWBHDF5IO(scratch, "w") as file:
            file.write(session)


def _units(train: SpikeColumns) -> Any:
    """Built by whole columns: `add_unit` takes a Python call for each spike."""
    (order, ends), pairs = train._by_neuron(), len(train.initial)
    labels = np.array([label_text(label) for label in train.labels], object)
    each_unit = {
        "_name": ("The neuron's name, where Neo looks for it", train._neuron_names()),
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
        resolution=_resolution(train),
    )


def _resolution(train: SpikeColumns) -> float:
    """A step; or where the run has a clock of its own, the precision of its times."""
    step = train.duration / train.steps if train.steps else STEP_SECONDS
    in_steps = step and np.allclose(train.time, train.step * step, rtol=1e-12, atol=0)
    return step if in_steps else float(np.spacing(train.duration))


def _add_probes(probes: Probes, session: Any) -> None:
    """A series for each signal, whose columns are the rows of the table "probed_pairs"."""
    interval = probes._interval
    clock: dict[str, Any] = {"timestamps": probes.time}
    if interval is not None:
        clock = {"starting_time": float(probes.time[0]), "rate": 1 / interval}
    elif not len(probes.time):  # Neo asks for the first of the timestamps
        clock = {"starting_time": 0.0, "rate": 1 / STEP_SECONDS}
    for name, description in (SIGNALS | {"step": "The step of each row of the probes"}).items():
        series = {"data": getattr(probes, name), "description": description, "unit": "a.u."}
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


def _read_probes(file: Any, version: int) -> dict[str, Any]:
    if version == 1:
        return {}
    acquired = file["acquisition"]
    table = file["acquisition" if version == 2 else "analysis"]["probed_pairs"]
    arrays = {name: acquired[name]["data"][:] for name in (*SIGNALS, "step")}
    arrays["pair"], series = table["pair"][:], acquired["step"]
    if "timestamps" in series:
        arrays["time"] = series["timestamps"][:]
    else:
        start = series["starting_time"]
        arrays["time"] = start[()] + np.arange(len(arrays["step"])) / start.attrs["rate"]
    return {PREFIX + name: array for name, array in arrays.items()}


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
        probes = _read_probes(file, header["version"])
        return header, {name: column[order] for name, column in spikes.items()} | states | probes
