"""Annealers set the neurons' noisy thresholds. Pass one, or its name, as `annealer=`."""

from neurosa.annealers.base import Annealer
from neurosa.annealers.fowler_nordheim import FowlerNordheim
from neurosa.annealers.schedules import Constant, Exponential

__all__ = ["Annealer", "Constant", "Exponential", "FowlerNordheim"]

ANNEALERS = {
    "fowler-nordheim": "neurosa.annealers:FowlerNordheim",
    "exponential": "neurosa.annealers:Exponential",
    "constant": "neurosa.annealers:Constant",
}
