"""What a network did: functions that return data, plots, and the studies."""

from neurosa.analysis.graphs import GraphMeasures, graph_measures
from neurosa.analysis.studies import study

__all__ = [
    "GraphMeasures",
    "graph_measures",
    "study",
]
