"""Writes through pynwb. NWB wants the spikes unit by unit, so they are sorted on the disk.

Each batch is sorted by its key, which is the neuron and then the trial, and spooled. At the end a
few keys at a time are gathered from all batches.
"""

import contextlib
import datetime
import io
import json
import uuid
import warnings
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np

from neurosa.errors import import_extra
from neurosa.spikes.columns import STEP_RATE, STEP_SECONDS, SpikeColumns, neurons_of
from neurosa.spikes.export import header_of, is_plain, listed_ends
from neurosa.spikes.nwb_file.series import add_probes, joined
from neurosa.spikes.stream import BaseStream
from neurosa.storage.files import PathLike, atomic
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
_RAGGED = {
    "spike_times": ("The time of each spike, in seconds", np.float64),
    "spike_steps": ("The step of each spike, from 0", np.int64),
    "spike_trial_times": ("The time of each spike from its trial's step 0, in seconds", np.float64),
}
_INSPECTED = 200
"""nwbinspector takes spike times for sample numbers if this many of the first are all whole."""


class _Disk(io.FileIO):
    """Keeps a failure from HDF5, which crashes the process on closing a file it could not write."""

    _failure: BaseException | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data)
        with self._noting_failure():
            while rest and self._failure is None:
                rest = rest[super().write(rest) :]
        return len(data)

    def truncate(self, size: int | None = None) -> int:
        with self._noting_failure():
            super().truncate(size)
        return size or 0

    def check(self) -> None:
        if self._failure is not None:
            raise self._failure

    @contextlib.contextmanager
    def _noting_failure(self) -> Iterator[None]:
        try:
            yield
        except (OSError, KeyboardInterrupt) as error:
            self._failure = error.with_traceback(None)


class Stream(BaseStream):
    batch = 1 << 20

    def __init__(
        self, path: PathLike, labels: Sequence[Hashable], trials: int, as_trials: bool
    ) -> None:
        self._trials = trials
        self._tally = np.zeros(2 * len(labels) * trials, np.int64)
        """The spikes of each key."""
        self._types = np.min_scalar_type(len(self._tally)), np.dtype(np.int64), np.dtype(np.float64)
        """Those of a key, a step and a time. NumPy sorts keys of 16 bits far faster."""
        self._batches: list[tuple[int, list[int]]] = []
        """For each, its spikes, and where its keys, steps and times lie in the spool."""
        self._earliest, self._latest = np.full(trials, np.inf), np.full(trials, -np.inf)
        self._is_in_steps = True
        super().__init__(path, labels, trials, as_trials)

    def _take(self, trial: Any, step: Any, pair: Any, polarity: Any, time: Any) -> None:
        key = neurons_of(pair, polarity).astype(np.int64) * self._trials + trial
        np.add.at(self._tally, key, 1)
        np.minimum.at(self._earliest, trial, time)
        np.maximum.at(self._latest, trial, time)
        self._is_in_steps &= np.allclose(time, step / STEP_RATE, rtol=1e-12, atol=0)
        order = (key := key.astype(self._types[0])).argsort(kind="stable")
        self._batches.append((len(key), [self._put(each[order]) for each in (key, step, time)]))

    def _spooled(self, offsets: Sequence[int], first: int, last: int) -> list[Any]:
        return [
            np.frombuffer(self._get(at + first * t.itemsize, (last - first) * t.itemsize), t)
            for at, t in zip(offsets, self._types, strict=False)
        ]

    def _sorted(self) -> Iterator[list[Any]]:
        """Keys, steps and times in the file's order, about a batch at a time."""
        ends, bounds = np.append(0, self._tally.cumsum()), [0]
        while (done := ends[bounds[-1]]) < ends[-1]:
            fitting = int(ends.searchsorted(done + self.batch, "right")) - 1
            bounds.append(max(fitting, bounds[-1] + 1))
        edges = np.array(bounds, self._types[0])
        cuts = [self._spooled(at[:1], 0, size)[0].searchsorted(edges) for size, at in self._batches]
        for group in range(len(bounds) - 1):
            pieces = (
                self._spooled(at, *cut[group : group + 2].tolist())
                for (_, at), cut in zip(self._batches, cuts, strict=True)
                if cut[group] < cut[group + 1]
            )
            if bounds[group + 1] - bounds[group] == 1:  # one key is in order, and may not fit
                yield from pieces
            elif ends[bounds[group]] < ends[bounds[group + 1]]:
                columns = [np.concatenate(column) for column in zip(*pieces, strict=True)]
                order = columns[0].argsort(kind="stable")
                yield [column[order] for column in columns]

    def _write(self, trains: Sequence[SpikeColumns]) -> None:
        # A step between two trials keeps a spike at the start of one from the end of the other.
        period = max(train.duration for train in trains) + STEP_SECONDS
        origins = period * np.arange(len(trains))
        times = np.stack([self._earliest, self._latest], 1)
        spans = [train._span(t[np.isfinite(t)]) for train, t in zip(trains, times, strict=True)]
        intervals = np.array(spans) + origins[:, None]
        session = _session(self._header(trains, origins))
        if self.as_trials:
            _add_trials(session, intervals, origins)
        if (probes := joined([train.probes for train in trains], origins.tolist())) is not None:
            add_probes(probes, session)
        if len(trains[0].kept_pairs):
            session.units = self._units(trains[0], intervals)
        else:  # Neo finds no block in a file that has neither units nor series
            about = {"description": "The file has no pairs", "unit": "count", "timestamps": [0.0]}
            session.add_acquisition(pynwb.TimeSeries(name="pairs", data=[0], **about))
        with atomic(self.path) as scratch, _Disk(scratch, "w+") as disk, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The file path provided")  # it is given none
            try:
                with h5py.File(disk, "w") as file, pynwb.NWBHDF5IO(file=file, mode="w") as nwb:
                    nwb.write(session)
                    if sum(self.counts):
                        self._fill(file["units"], origins, disk)
            finally:
                disk.check()

    def _header(self, trains: Sequence[SpikeColumns], origins: Any) -> dict[str, Any]:
        more: list[dict[str, Any]] = [{"spikes": count} for count in self.counts]
        if not is_plain(trains, self.as_trials):
            for facts, train, origin in zip(more, trains, origins.tolist(), strict=True):
                rows = 0 if train.probes is None else len(train.probes.step)
                facts |= listed_ends(train) | {"origin": origin, "probed_steps": rows}
        return header_of(trains, self.as_trials, 1 if trains[0].probes is None else 3, more)

    def _units(self, train: SpikeColumns, intervals: Any) -> Any:
        """Built by whole columns, since `add_unit` takes a Python call for each spike.

        The columns of spikes are left for `_fill`. Neo reads only one observed interval for a unit.
        """
        pair = train.kept_pairs.astype(np.int64).repeat(2)
        polarity = np.tile([1, -1], len(pair) // 2)
        neurons = neurons_of(pair, polarity)
        labels = [label_text(train.labels[p]) for p in pair.tolist()]
        each_unit = {
            "_name": ("The neuron's name, where Neo looks for it", train._neuron_names()),
            "label": ("What the pair stands for in the problem", labels),
            "pair": ("The pair's position in the problem's order", pair),
            "polarity": ("+1 for an ON neuron, -1 for an OFF neuron", polarity),
        }
        if not self.as_trials:
            each_unit["initial"] = "The pair's spin before the first step", train.initial[pair]
            each_unit["final"] = "The pair's spin after the last step", train.final[pair]
        ends, total = (
            self._tally.reshape(-1, self._trials).sum(1)[neurons].cumsum(),
            sum(self.counts),
        )
        ragged = {
            name: (text, pynwb.H5DataIO(shape=(total,), dtype=t) if total else np.zeros(0, t), ends)
            for name, (text, t) in _RAGGED.items()
            if self.as_trials or name != "spike_trial_times"
        }
        ragged["obs_intervals"] = (
            "From the first step that was kept to the last, in seconds",
            np.tile([intervals[0, 0], intervals[-1, 1]], (len(pair), 1)),
            np.arange(1, len(pair) + 1),
        )
        columns = [_column(name, *about) for name, about in each_unit.items()]
        for name, (description, values, last) in ragged.items():
            column, data = _column(name, description, values), last.astype(np.uint64)
            index = pynwb.core.VectorIndex(name=f"{name}_index", data=data, target=column)
            columns += [column, index]
        return pynwb.misc.Units(
            name="units",
            description="The ON and the OFF neuron of each pair",
            id=neurons,
            columns=columns,
            # A step; or where the run has a clock of its own, the precision of its times.
            resolution=STEP_SECONDS if self._is_in_steps else float(np.spacing(intervals.max())),
        )

    def _fill(self, units: Any, origins: Any, disk: _Disk) -> None:
        done, times = 0, units["spike_times"]
        for key, step, time in self._sorted():
            disk.check()
            rows = slice(done, done := done + len(key))
            units["spike_steps"][rows] = step
            if self.as_trials:
                units["spike_trial_times"][rows] = time
            times[rows] = time + origins[key % self._trials] if self.as_trials else time
        if not ((first := times[:_INSPECTED]) % 1).any():
            # As when all spikes are in step 0. The next float up is the same time to any reader.
            times[0] = np.nextafter(first[0], np.inf)


def _column(name: str, description: str, data: Any) -> Any:
    return pynwb.core.VectorData(name=name, description=description, data=data)


def _session(header: dict[str, Any]) -> Any:
    """Neo fails on a file that has `keywords`, or anything but series in `acquisition`."""
    return pynwb.NWBFile(
        session_description="Spikes of a simulated NeuroSA network of ON-OFF neuron pairs",
        identifier=str(uuid.uuid4()),
        session_start_time=datetime.datetime.now(datetime.UTC),
        notes=json.dumps(header),
        experiment_description="Simulated annealing by a spiking network",
        subject=pynwb.file.Subject(**_SUBJECT),
    )


def _add_trials(session: Any, intervals: Any, origins: Any) -> None:
    """Neo overlooks the table of trials, so they are given as epochs too."""
    session.trials = pynwb.epoch.TimeIntervals(
        name="trials",
        description="One for each replica of the network",
        columns=[
            _column("start_time", "When the trial's kept steps begin, in seconds", intervals[:, 0]),
            _column("stop_time", "When they end, in seconds", intervals[:, 1]),
            _column("origin_time", "When the trial's step 0 begins, in seconds", origins),
        ],
    )
    for k, (start, stop) in enumerate(intervals.tolist()):
        session.add_epoch(start, stop, [f"trial {k}"])
