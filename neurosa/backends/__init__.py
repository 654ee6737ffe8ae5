"""Backends run networks. Pass one, or its name, as `backend=`."""

from neurosa.backends.base import Backend
from neurosa.backends.brian2 import Brian2
from neurosa.backends.manycore import ManyCore
from neurosa.backends.numba import Numba

__all__ = ["Backend", "Brian2", "ManyCore", "Numba"]

BACKENDS = {
    "numba": "neurosa.backends:Numba",
    "brian2": "neurosa.backends:Brian2",
    "manycore": "neurosa.backends:ManyCore",
}
