"""Reads through h5py, and only the rows that are wanted.

Each unit's spikes are in order, so a search by halves finds a trial or a window in all at once.
"""

import itertools
import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from neurosa.errors import import_extra
from neurosa.kernels.arrays import Counts
from neurosa.spikes.nwb_file.series import read_probes
from neurosa.spikes.reading import Damage, Excerpt, Reading

h5py = import_extra("h5py", "neuro")

_SLAB_ROWS = 1 << 22
"""About this many rows of a column, 34 MB, are mapped at a time, since they count as memory."""


def read(reading: Reading) -> None:
    with h5py.File(reading.path, "r") as file:
        excerpts = reading.open(json.loads(file["general/notes"][()]))
        origins = [each.facts.get("origin", 0.0) for each in excerpts]
        read_probes(file, excerpts, origins)
        units, count = file.get("units"), sum(each.facts["spikes"] for each in excerpts)
        for name in {"initial", "final"} - excerpts[0].arrays.keys():
            excerpts[0].arrays[name] = [] if units is None else units[name][::2]
        if units is None:
            excerpts[0].check_count(0)
            return
        ends, pair = units["spike_times_index"][:].astype(np.int64), units["pair"][:]
        if not ends[-1] == len(units["spike_steps"]) == len(units["spike_times"]) == count:
            raise Damage(f"its units should have {count:,} spikes")
        wanted = excerpts[0].picker.pairs
        rows = np.arange(len(pair)) if wanted is None else np.flatnonzero(np.isin(pair, wanted))
        begin, ends = np.append(0, ends)[rows], ends[rows]
        neurons = pair[rows].astype(np.int32), units["polarity"][:][rows].astype(np.int8)
        times = units["spike_trial_times" if reading.as_trials else "spike_times"]
        for excerpt, later in zip(excerpts, [*origins[1:], None], strict=True):
            end = ends if later is None else _search(units["spike_times"], begin, ends, later)
            _read_trial(excerpt, units["spike_steps"], times, *neurons, begin, end)
            begin = end


def _read_trial(
    excerpt: Excerpt, steps: Any, times: Any, pair: Any, polarity: Any, begin: Counts, end: Counts
) -> None:
    """Each unit has the trial's spikes in the rows from `begin` to `end`."""
    picker = excerpt.picker
    if picker.first:
        earlier, begin = begin, _search(steps, begin, end, picker.first)
        flipped = np.flatnonzero(np.bincount(pair, begin - earlier) % 2)
        picker.skip(flipped, -excerpt.start[flipped])
    if picker.last < excerpt.facts["steps"]:
        end = _search(steps, begin, end, picker.last)
    step = _gather(steps, begin, end)
    order = step.argsort(kind="stable")  # the units are in the order of their pairs
    step, time = step[order], _gather(times, begin, end)
    if len(time) and time[0] == np.nextafter(np.floor(time[0]), np.inf):
        time[0] = np.floor(time[0])  # the writer explains why it moved this one
    time = time[order]
    excerpt.add(step, pair.repeat(end - begin)[order], polarity.repeat(end - begin)[order], time)


def _slabs(column: Any, begin: Counts, end: Counts) -> Iterator[tuple[slice, Any, int]]:
    """For a few of these stretches at a time: which, the rows that cover them, and the first row.

    A column that lies in one piece, as ours do, is mapped, so that only the rows in use are read.
    """
    cuts = np.flatnonzero(np.diff(begin // _SLAB_ROWS, prepend=-1)).tolist()
    offset, name, kind = column.id.get_offset(), column.file.filename, column.dtype
    for k, stop in itertools.pairwise([*cuts, len(begin)]):
        first, last = int(begin[k]), int(end[stop - 1])
        if offset is None or first == last:
            rows = column[first:last]
        else:
            rows = np.memmap(name, kind, "r", offset + first * kind.itemsize, (last - first,))
        yield slice(k, stop), np.asarray(rows), first


def _search(column: Any, begin: Counts, end: Counts, value: float) -> Counts:
    """In each of these ascending stretches, the first row that holds this value or more."""
    found = begin.copy()
    for some, rows, first in _slabs(column, begin, end):
        low, high = begin[some] - first, end[some] - first
        while len(unsettled := np.flatnonzero(low < high)):
            middle = (low[unsettled] + high[unsettled]) // 2
            is_less = rows[middle] < value
            low[unsettled[is_less]] = middle[is_less] + 1
            high[unsettled[~is_less]] = middle[~is_less]
        found[some] = low + first
    return found


def _gather(column: Any, begin: Counts, end: Counts) -> Any:
    """These stretches, one after another."""
    lengths = end - begin
    if lengths.sum() == len(column):
        return column[:]
    found, done = np.empty(lengths.sum(), column.dtype), 0
    for some, rows, first in _slabs(column, begin, end):
        own = lengths[some]
        wanted = (end[some] - first - own.cumsum()).repeat(own) + np.arange(own.sum())
        found[done : (done := done + len(wanted))] = rows[wanted]
    return found
