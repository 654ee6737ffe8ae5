"""Reads through h5py, and only the rows that are wanted.

Each unit's spikes are in order, so a search by halves finds a trial or a window in all at once.
"""

import json
import os
from typing import Any

import numpy as np

from neurosa.errors import import_extra
from neurosa.kernels.arrays import Counts
from neurosa.spikes.nwb_file.series import read_probes
from neurosa.spikes.reading import Excerpt, Reading

h5py = import_extra("h5py", "neuro")

_SIEVE_BYTES = 4096
"""HDF5 reads this much around a single number. Its usual 64 kB would slow the search."""


def read(reading: Reading) -> None:
    with open(reading.path, "rb"):  # HDF5's own errors do not say why a file cannot be opened
        access = h5py.h5p.create(h5py.h5p.FILE_ACCESS)
    access.set_sieve_buf_size(_SIEVE_BYTES)
    with h5py.File(h5py.h5f.open(os.fsencode(reading.path), h5py.h5f.ACC_RDONLY, access)) as file:
        excerpts = reading.open(json.loads(file["general/notes"][()]))
        origins = [each.facts.get("origin", 0.0) for each in excerpts]
        read_probes(file, excerpts, origins)
        units = file.get("units")
        for name in {"initial", "final"} - excerpts[0].arrays.keys():
            excerpts[0].arrays[name] = [] if units is None else units[name][::2]
        if units is None:
            excerpts[0].check_count(0)
            return
        ends, pair = units["spike_times_index"][:].astype(np.int64), units["pair"][:]
        if len(excerpts) == 1:
            excerpts[0].check_count(int(ends[-1]))
        wanted = excerpts[0].sieve.pairs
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
    sieve = excerpt.sieve
    if sieve.first:
        earlier, begin = begin, _search(steps, begin, end, sieve.first)
        flipped = np.flatnonzero(np.bincount(pair, begin - earlier) % 2)
        sieve.skip(flipped, -excerpt.start[flipped])
    if sieve.last < excerpt.facts["steps"]:
        end = _search(steps, begin, end, sieve.last)
    step = _gather(steps, begin, end)
    order = step.argsort(kind="stable")  # the units are in the order of their pairs
    step, time = step[order], _gather(times, begin, end)
    if len(time) and time[0] == np.nextafter(np.floor(time[0]), np.inf):
        time[0] = np.floor(time[0])  # the writer explains why it moved this one
    time = time[order]
    excerpt.add(step, pair.repeat(end - begin)[order], polarity.repeat(end - begin)[order], time)


def _search(column: Any, begin: Counts, end: Counts, value: float) -> Counts:
    """In each of these ascending stretches, the first row that holds this value or more."""
    low, high, space = begin.copy(), end.copy(), column.id.get_space()
    while len(open_ := np.flatnonzero(low < high)):
        middle, found = (low[open_] + high[open_]) // 2, np.empty(len(open_), column.dtype)
        space.select_elements(middle[:, None])
        column.id.read(h5py.h5s.create_simple(found.shape), space, found)
        is_less = found < value
        low[open_[is_less]], high[open_[~is_less]] = middle[is_less] + 1, middle[~is_less]
    return low


def _gather(column: Any, begin: Counts, end: Counts) -> Any:
    """These stretches, one after another. Those that adjoin are read as one."""
    begin, end = begin[begin < end], end[begin < end]
    found, done = np.empty((end - begin).sum(), column.dtype), 0
    gaps = begin[1:] != end[:-1]
    firsts, lasts = np.append(begin[:1], begin[1:][gaps]), np.append(end[:-1][gaps], end[-1:])
    if len(firsts) == 1:
        return column[firsts[0] : lasts[0]]
    for first, last in zip(firsts.tolist(), lasts.tolist(), strict=True):
        found[done : (done := done + last - first)] = column[first:last]
    return found
