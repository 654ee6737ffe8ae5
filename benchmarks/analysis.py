"""The time and memory that a raster and a PCA trajectory of 10^7 spikes on G22 take.

    python benchmarks/analysis.py

The time includes importing matplotlib and scikit-learn, and writing both pictures. The memory is
the whole process's peak, with the spikes. Exits with 1 on a miss.
"""

import resource
import sys
import tempfile
import time

import neurosa

SPIKES, FIRST_SWEEPS = 10**7, 2000
MOST_SECONDS, MOST_BYTES = 20, 2e9


def recorded_run() -> neurosa.Result:
    problem = neurosa.load("G22")
    trial = neurosa.solve(problem, sweeps=FIRST_SWEEPS, seed=1, record=True)
    sweeps = FIRST_SWEEPS
    while len(trial.spikes) < SPIKES:
        sweeps = int(1.03 * sweeps * SPIKES / len(trial.spikes))
        del trial
        trial = neurosa.solve(problem, sweeps=sweeps, seed=1, record=True)
    return trial


def drawing_seconds(result: neurosa.Result) -> float:
    began = time.perf_counter()
    from matplotlib.figure import Figure

    from neurosa.analysis import plot_raster, plot_trajectory

    for plot, projection in ((plot_raster, None), (plot_trajectory, "3d")):
        ax = plot(result, Figure(layout="constrained").add_subplot(projection=projection))
        with tempfile.TemporaryFile() as file:
            ax.figure.savefig(file, format="png")
    return time.perf_counter() - began


def main() -> int:
    result = recorded_run()
    seconds = drawing_seconds(result)
    unit = 1 if sys.platform == "darwin" else 1024
    peak = unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(f"{len(result.spikes):,} spikes, fired in {result.seconds:.2f} s")
    print(f"raster and trajectory: {seconds:.2f} s, {seconds / result.seconds:.1f} times the run")
    print(f"peak memory: {peak / 1e9:.2f} GB")
    return int(seconds >= MOST_SECONDS or peak >= MOST_BYTES)


if __name__ == "__main__":
    sys.exit(main())
