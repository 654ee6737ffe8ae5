"""Backends run networks. Pass one, or its name, as `backend=`."""

from neurosa.backends.base import Backend
from neurosa.backends.numba import Numba

__all__ = ["Backend", "Numba"]

BACKENDS = {
    "numba": "neurosa.backends:Numba",
}
