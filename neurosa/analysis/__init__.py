"""What a network did: functions that return data, plots, and the studies."""

from neurosa.analysis.graphs import GraphMeasures, graph_measures
from neurosa.analysis.spin_glass import sherrington_kirkpatrick
from neurosa.analysis.studies import study
from neurosa.analysis.time_to_solution import (
    Estimate,
    Growth,
    best_run_length,
    fit_growth,
    success_probability,
    time_to_solution,
)

__all__ = [
    "Estimate",
    "GraphMeasures",
    "Growth",
    "best_run_length",
    "fit_growth",
    "graph_measures",
    "sherrington_kirkpatrick",
    "study",
    "success_probability",
    "time_to_solution",
]
