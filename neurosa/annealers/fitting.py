"""Fits a schedule to the temperatures between which a model freezes."""

import numpy as np

from neurosa.annealers.base import Annealer, Span
from neurosa.annealers.fowler_nordheim import FowlerNordheim
from neurosa.ising import IsingModel


def fitted(annealer: Annealer | None, model: IsingModel) -> Annealer:
    """The annealer with its missing parameters filled in; for None, the default one."""
    annealer = annealer or FowlerNordheim()
    return annealer._fitted(freezing_span(model)) if annealer._needs_fit else annealer


def freezing_span(model: IsingModel) -> Span:
    weight = model.synapses.weight
    sigma = float(np.sqrt((weight**2).sum() / max(model.size, 1))) or 1.0
    return Span(0.5 * sigma, 0.07 * sigma)
