"""One network in a compiled program, which works on the network's own arrays."""

import ctypes
import weakref
from collections.abc import Mapping
from ctypes import c_bool, c_double, c_int64, c_uint64, c_void_p
from typing import Any

import numpy as np

from neurosa.backends.brian2.standalone.compiler import library
from neurosa.backends.brian2.standalone.project import Candidates, Project

_SIGNATURES: dict[str, tuple[Any, list[Any]]] = {
    "neurosa_open": (c_void_p, [c_void_p, c_void_p, c_int64, c_uint64]),
    "neurosa_run": (c_bool, [c_void_p, c_double, c_double]),
    "neurosa_rows": (c_int64, [c_void_p, c_int64]),
    "neurosa_take": (None, [c_void_p, c_int64, c_void_p]),
    "neurosa_drop_spikes": (None, [c_void_p, c_int64]),
    "neurosa_close": (None, [c_void_p]),
}
"""The result and the arguments of each function that host.h exports."""


class Program:
    """Make it and run it within `process.running`: networks that share its code take turns."""

    def __init__(self, network: Any, candidates: Mapping[str, Candidates], key: np.uint64) -> None:
        """`key` seeds the rand() and randn() of a user's objects."""
        project = Project(network, candidates)
        self._library: ctypes.CDLL = library(project.sources)
        for name, (result, arguments) in _SIGNATURES.items():
            function = getattr(self._library, name)
            function.restype, function.argtypes = result, arguments
        self._records, self._pathways = project.records, project.pathways
        self._slots = slots = project.slots  # the program points into these and the next two
        self._data = np.array([slot.ctypes.data for slot in slots], np.uintp)
        self._sizes = np.array([slot.size for slot in slots], np.int64)
        tables = self._data.ctypes.data, self._sizes.ctypes.data
        self._state = self._library.neurosa_open(*tables, len(slots), int(key))
        if not self._state:
            raise MemoryError("the compiled Brian2 network does not fit in memory")
        weakref.finalize(self, self._library.neurosa_close, self._state).atexit = False

    def run(self, start: float, seconds: float) -> None:
        """Run from this time, and then bring the monitors up to date."""
        if not self._library.neurosa_run(self._state, start, seconds):
            raise MemoryError("the monitors of the compiled Brian2 network do not fit in memory")
        for slot, variable in self._records.items():
            old, added = variable.get_value().shape, self._library.neurosa_rows(self._state, slot)
            if added:
                rows = old[0] + added
                variable.resize(rows if variable.ndim == 1 else (rows, old[1]))
                new = np.empty((added, *old[1:]), variable.dtype)
                self._library.neurosa_take(self._state, slot, new.ctypes.data)
                variable.get_value()[old[0] :] = new
                variable.owner.variables["N"].set_value(rows)

    def drop_spikes(self, pathway: Any) -> None:
        if pathway.name in self._pathways:  # an inactive one has no queue
            self._library.neurosa_drop_spikes(self._state, self._pathways[pathway.name])
