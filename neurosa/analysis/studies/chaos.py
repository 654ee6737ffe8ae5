"""The transiently chaotic network (Yang et al.): one neuron, two functions, and the decay laws."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from neurosa.analysis.studies.base import Track
from neurosa.analysis.style import BLUE, GREY, series
from neurosa.analysis.table import Table
from neurosa.baselines import Chaotic, examples, minimize_quadratic
from neurosa.kernels.arrays import Floats
from neurosa.problems import TSP
from neurosa.storage.rows import Row

_FUNCTIONS = {"sphere": [[1, 0], [0, 1]], "Matyas": [[0.26, -0.24], [-0.24, 0.26]]}
_FREE_NEURON = [[0]]
_SWEEPS_BETWEEN_LOOKS = 10
_BUDGETS = {"exponential": 3.6, "linear": 1.85, "double-exponential": 8.0}
"""The budget of each decay law, as a multiple of the sweeps in which its networks settle."""


class Size(NamedTuple):
    feedbacks: int
    """Values of z at which the Lyapunov exponent is measured."""
    sweeps: int
    """Of a neuron or a function."""
    cities: int
    instances: int
    runs: int
    settling: tuple[int, ...]
    """The settling times to aim for."""


def _lyapunov(z: float, sweeps: int) -> float:
    """The mean log of the slope of y -> y - z (x - I0), once the transient has passed."""
    x = minimize_quadratic(_FREE_NEURON, start=z, end=z, sweeps=sweeps).path[sweeps // 4 :, 0]
    slopes = np.abs(1 - z * x * (1 - x) / Chaotic.epsilon)
    return float(np.log(slopes.clip(min=1e-300)).mean())


def _shortest(distances: Floats) -> float:
    """By trying every tour."""
    tours = np.array(list(itertools.permutations(range(1, len(distances)))))
    inner = distances[tours[:, :-1], tours[:, 1:]].sum(axis=1)
    return float((distances[0, tours[:, 0]] + inner + distances[tours[:, -1], 0]).min())


def _tour(problem: TSP, decay: str, sweeps: int, rng: np.random.Generator) -> tuple[float, int]:
    """The length of the tour, unrepaired, and the sweep at which the read-out last changed."""
    spins = rng.choice(np.array([-1, 1], np.int8), problem._model.size)
    replica, settled = Chaotic(decay=decay)._dynamics(problem).start(spins, rng), 0
    for steps in np.array_split(np.arange(1, sweeps + 1), sweeps // _SWEEPS_BETWEEN_LOOKS):
        replica.advance(steps / sweeps)
        before, spins = spins, replica.answer()
        if (before != spins).any():
            settled = steps[-1]
    return problem._value(spins) if problem._feasible(spins) else np.nan, settled


def measure(size: Size, track: Track) -> Iterator[Row]:
    alone = minimize_quadratic(_FREE_NEURON, sweeps=size.sweeps, end=0.01)
    for z, x in zip(alone.feedback, alone.path[:, 0], strict=True):
        yield {"part": "neuron", "z": z, "x": x}
    for z in np.linspace(0.01, 0.08, size.feedbacks):
        yield {"part": "exponent", "z": z, "lyapunov": _lyapunov(z, size.sweeps)}
    for name, Q in _FUNCTIONS.items():
        for sweep, x in enumerate(minimize_quadratic(Q, sweeps=size.sweeps).path, 1):
            yield {"part": "function", "name": name, "sweeps": sweep, "value": x @ Q @ x}
    for instance in track(range(size.instances)):
        rng = np.random.default_rng(instance)
        distances = examples.distances(rng.random((size.cities, 2)))
        problem, shortest = TSP(distances), _shortest(distances)
        for decay, aim, _ in itertools.product(_BUDGETS, size.settling, range(size.runs)):
            sweeps = round(_BUDGETS[decay] * aim)
            length, settled = _tour(problem, decay, sweeps, rng)
            yield {
                "part": "tour",
                "name": decay,
                "sweeps": sweeps,
                "instance": instance,
                "value": length,
                "optimal": np.isclose(length, shortest),
                "settled": settled,
            }


def _decay_laws(table: Table) -> Iterator[tuple[str, list[float], list[float]]]:
    """For each law, the mean settling time and the percentage of optimal tours at each length."""
    for decay, rows in table.where(part="tour").by("name").items():
        groups = rows.by("sweeps").values()
        yield (
            decay,
            [g["settled"].mean() for g in groups],
            [100 * g["optimal"].mean() for g in groups],
        )


def draw(table: Table, figure: Figure) -> None:
    (neuron, functions), (exponent, tours) = figure.subplots(2, 2)
    rows = table.where(part="neuron")
    neuron.plot(rows["z"], rows["x"], ".", color=BLUE, markersize=2)
    neuron.set(title="one neuron, as z decays", ylabel="output x")
    rows = table.where(part="exponent")
    exponent.axhline(0, color=GREY, linewidth=0.7)
    exponent.plot(rows["z"], rows["lyapunov"], color=BLUE)
    exponent.set(title="one neuron, at fixed z", ylabel="Lyapunov exponent", ylim=(-1.5, 0.6))
    for ax in (neuron, exponent):
        ax.set(xlabel="self-feedback z", xlim=(0.082, 0.008))
    for k, (name, rows) in enumerate(table.where(part="function").by("name").items()):
        functions.plot(rows["sweeps"], rows["value"], label=name, **series(k, marker=False))
    functions.set(title="continuous functions", xlabel="sweep", ylabel="value", yscale="log")
    functions.set_ylim(1e-8, 3)
    for k, (decay, settled, optimal) in enumerate(_decay_laws(table)):
        tours.plot(settled, optimal, label=decay, **series(k))
    tours.set(title="random cities", xlabel="mean sweeps to settle", ylabel="optimal tours (%)")
    tours.set_ylim(0, 100)
    functions.legend(loc="upper right")
    tours.legend(loc="lower right")


def findings(table: Table) -> Iterator[str]:
    rows = table.where(part="exponent")
    top = rows["lyapunov"].argmax()
    yield (
        f"one neuron ends at {table.where(part='neuron')['x'][-1]:.4f}; its largest Lyapunov "
        f"exponent is {rows['lyapunov'][top]:+.2f}, at z = {rows['z'][top]:.3f}"
    )
    for name, rows in table.where(part="function").by("name").items():
        yield f"the {name} function ends at {rows['value'][-1]:.1e}"
    for decay, settled, optimal in _decay_laws(table):
        points = (f"{p:.0f}% after {n:.0f}" for n, p in zip(settled, optimal, strict=True))
        yield f"{decay} decay, optimal tours by settling time: {', '.join(points)}"


SUMMARY = "transient chaos in one neuron, on functions and on tours (Yang et al.)"
TINY = Size(3, 100, cities=5, instances=1, runs=1, settling=(20, 40))
DEFAULT = Size(141, 2000, cities=10, instances=40, runs=2, settling=(125, 180, 250, 400))
FULL = Size(701, 2000, cities=10, instances=100, runs=20, settling=(80, 125, 180, 250, 400, 800))
INCHES = (8.0, 5.8)
