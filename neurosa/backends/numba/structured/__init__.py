"""Networks that know the shape of one problem, for the default search.

Single spikes must break a one-hot sum to change a colour or a tour, and cannot move a long
boundary. Here the pairs that keep those sums whole fire together, or clusters of vertices do. The
thresholds are NeuroSA's, and the states are those of the problem's model.
"""

from neurosa.annealers import Annealer
from neurosa.problems import TSP, Colouring, Partition, Problem
from neurosa.searches.colourings import ColourEngine
from neurosa.searches.partitions.splits import SplitEngine
from neurosa.searches.structured import StructuredEngine
from neurosa.searches.tours import TourEngine

_ENGINES: dict[type, type[StructuredEngine]] = {
    Colouring: ColourEngine,
    Partition: SplitEngine,
    TSP: TourEngine,
}


def structured_engine(problem: Problem, annealer: Annealer | None) -> StructuredEngine | None:
    """None for any other problem, and for one whose model is to be searched with its penalty."""
    engine = _ENGINES.get(type(problem))
    if engine is None or getattr(problem, "penalty", None) or problem._model.sums is None:
        return None
    return engine(problem, annealer)
