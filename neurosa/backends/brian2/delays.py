"""The delays that a user's function may set on a circuit's synapses."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from neurosa.backends.brian2.circuit import Circuit
from neurosa.backends.brian2.process import values
from neurosa.errors import InputError
from neurosa.kernels.arrays import Floats
from neurosa.spikes.train import STEP_SECONDS

_LONGEST_SECONDS = 1000.0
"""Brian2's queue has a slot for each step of the longest delay, and a million are still cheap."""


def _pathways(circuit: Circuit) -> Iterator[tuple[str, Any]]:
    for name in ("synapses", "partners", "bids", "feeds"):
        if (synapses := getattr(circuit, name)) is not None and len(synapses):
            yield name, synapses.pre


def _steps(pathway: Any) -> Floats:
    return np.floor(values(pathway, "delay") / STEP_SECONDS + 0.5)


def check_delays(circuit: Circuit) -> None:
    """Brian2 checks none of this, and a negative delay would corrupt its queue."""
    for name, pathway in _pathways(circuit):
        seconds = values(pathway, "delay")
        for wrong in seconds[~((seconds >= 0) & (seconds <= _LONGEST_SECONDS))][:1]:
            raise InputError(
                f"attach set {name}.delay to {wrong:g} s; it must be from 0 to "
                f"{_LONGEST_SECONDS:g} s"
            )
        if seconds.any() and not _steps(pathway).any():
            message = f"{name}.delay has no effect, as it is rounded to whole steps of 1 ms"
            warnings.warn(message, stacklevel=2)


def has_uneven_delays(circuit: Circuit) -> bool:
    """Whether a pair's ON spikes can overtake its OFF spikes, and pile up in a potential."""
    return len(circuit.synapses) > 0 and bool(np.ptp(_steps(circuit.synapses.pre)))


def delayed_pathways(circuit: Circuit) -> list[Any]:
    """Those in which spikes may be in flight between steps."""
    return [pathway for _, pathway in _pathways(circuit) if _steps(pathway).any()]
