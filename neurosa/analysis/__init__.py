"""What a network did: functions that return data, plots that return their Axes, and the studies."""

from neurosa.analysis.activity import firing_rates
from neurosa.analysis.annealing import active_neurons, temperatures, thresholds
from neurosa.analysis.chip_plot import plot_chip
from neurosa.analysis.comparison_plot import plot_comparison
from neurosa.analysis.graphs import graph_measures
from neurosa.analysis.page import write_figures
from neurosa.analysis.probe_plot import plot_probes
from neurosa.analysis.raster import plot_raster
from neurosa.analysis.run_plots import plot_active, plot_distances, plot_thresholds
from neurosa.analysis.spike_plots import plot_rates, plot_trajectory
from neurosa.analysis.spin_glass import sherrington_kirkpatrick
from neurosa.analysis.states import (
    convergence,
    ground_state_distances,
    ground_states,
    improvements,
)
from neurosa.analysis.studies import study
from neurosa.analysis.time_to_solution import (
    Estimate,
    best_run_length,
    fit_growth,
    success_probability,
    time_to_solution,
)
from neurosa.analysis.trajectories import pca_trajectory
from neurosa.analysis.value_plots import plot_convergence, plot_values

__all__ = [
    "Estimate",
    "active_neurons",
    "best_run_length",
    "convergence",
    "firing_rates",
    "fit_growth",
    "graph_measures",
    "ground_state_distances",
    "ground_states",
    "improvements",
    "pca_trajectory",
    "plot_active",
    "plot_chip",
    "plot_comparison",
    "plot_convergence",
    "plot_distances",
    "plot_probes",
    "plot_raster",
    "plot_rates",
    "plot_thresholds",
    "plot_trajectory",
    "plot_values",
    "sherrington_kirkpatrick",
    "study",
    "success_probability",
    "temperatures",
    "thresholds",
    "time_to_solution",
    "write_figures",
]
