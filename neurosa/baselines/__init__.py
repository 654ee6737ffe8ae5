"""The solvers that NeuroSA is compared with. Pass one, or its name, as `method=`."""

from neurosa.baselines.base import Baseline
from neurosa.baselines.cac import CAC
from neurosa.baselines.chaotic import Chaotic
from neurosa.baselines.continuous import minimize_quadratic
from neurosa.baselines.hopfield import Hopfield, SelfFeedback, Stochastic, WeightAnnealing
from neurosa.baselines.mean_field import NMFA, SimCIM

__all__ = [
    "CAC",
    "NMFA",
    "Baseline",
    "Chaotic",
    "Hopfield",
    "SelfFeedback",
    "SimCIM",
    "Stochastic",
    "WeightAnnealing",
    "minimize_quadratic",
]
