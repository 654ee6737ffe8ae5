"""Annealers set the neurons' noisy thresholds. Pass one, or its name, as `annealer=`."""

from neurosa.annealers.base import Annealer
from neurosa.annealers.fowler_nordheim import ColdStart, FowlerNordheim, Integrator
from neurosa.annealers.schedules import Constant, Exponential, Reciprocal

__all__ = [
    "Annealer",
    "ColdStart",
    "Constant",
    "Exponential",
    "FowlerNordheim",
    "Integrator",
    "Reciprocal",
]

ANNEALERS = {
    "fowler-nordheim": "neurosa.annealers:FowlerNordheim",
    "integrator": "neurosa.annealers:Integrator",
    "cold-start": "neurosa.annealers:ColdStart",
    "reciprocal": "neurosa.annealers:Reciprocal",
    "exponential": "neurosa.annealers:Exponential",
    "constant": "neurosa.annealers:Constant",
}
