"""The temperatures and thresholds of a run, and how many neurons were above threshold."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from neurosa.analysis.activity import spaced
from neurosa.analysis.potentials import potentials
from neurosa.analysis.recorded import Run, model_of, spikes_of, steps_in_a_sweep, whole_spikes
from neurosa.annealers import ANNEALERS, Annealer
from neurosa.annealers.noise import Noise, threshold
from neurosa.arbiters import ARBITERS, Arbiter, Sweep
from neurosa.ensemble.pace import Pace
from neurosa.errors import InputError
from neurosa.kernels.arrays import Counts, Floats
from neurosa.kernels.jit import lean_kernel
from neurosa.model.rounding import on_grid
from neurosa.network import Network
from neurosa.network.hardware import read_hardware
from neurosa.network.wiring import wired
from neurosa.parts.checks import whole
from neurosa.parts.named import choose, users_classes
from neurosa.result import Result

ENVELOPE_SHARE = 0.001
"""The share of thresholds that lie beyond the envelope."""


class Thresholds(NamedTuple):
    step: Counts
    threshold: Floats
    envelope: Floats
    """All but one threshold in a thousand lie above it. It is a multiple of the temperature."""


class Activity(NamedTuple):
    step: Counts
    active: Counts


def temperatures(run: Run, steps: ArrayLike) -> Floats:
    """The temperature at each of these steps."""
    annealer, pace = annealer_of(run), Pace(run.settings["pace"] or [(0, run.settings["sweeps"])])
    position = np.asarray(steps, np.float64) / steps_per_sweep(run)
    fraction = np.zeros_like(position)
    for first, total in pace.revisions:
        if first == total:  # marks where a run was stopped, and stretches nothing
            break
        pace.reach(first)
        fraction = np.where(position >= first, pace.ramp(position), fraction)
    return annealer.schedule(fraction.clip(0, 1))


def thresholds(run: Run, samples: int = 4000) -> Thresholds:
    """A threshold at each of so many steps, drawn afresh from the run's annealer."""
    step = spaced(total_steps(run) - 1, whole("samples", samples, 1))
    noise, temperature = annealer_of(run)._noise, temperatures(run, step)
    generator = np.random.default_rng(run.settings["seed"])
    drawn = _thresholds(noise, temperature, _uniforms(generator, len(step)))
    return Thresholds(step, drawn, _thresholds(noise, temperature, ENVELOPE_SHARE))


def active_neurons(result: Result, samples: int = 400) -> Activity:
    """How many neurons are above threshold, before any arbiter has chosen among them.

    The potentials are rebuilt from the spikes, with any sums and `hardware`, as if no packet came
    late or was lost. The thresholds are drawn afresh.
    """
    train, annealer = whole_spikes(result, "active_neurons"), annealer_of(result)
    network = Network(model_of(result), annealer, Sweep())  # no potential depends on the arbiter
    if "hardware" in result.settings:
        network, _ = wired(network, read_hardware(result.settings["hardware"]))
    else:
        network = replace(network, model=on_grid(network.model))
    step = spaced(train.steps - 1, whole("samples", samples, 1))
    before = potentials(network, train, step, round(steps_per_sweep(result)))
    generator, active = np.random.default_rng(result.settings["seed"]), []
    for potential, temperature in zip(before, temperatures(result, step), strict=True):
        mu = _thresholds(annealer._noise, temperature, _uniforms(generator, len(potential)))
        if network.limits is not None:
            mu = network.limits.factor * mu + network.limits.offset
        active.append(np.count_nonzero(potential > mu))
    return Activity(step, np.array(active, np.int64))


def has_schedule(run: Run) -> bool:
    """Whether the run followed an annealer from start to end, and its class is at hand."""
    settings = (run if isinstance(run, Result) else spikes_of(run)).settings
    known = [*ANNEALERS, *(own.name for own in users_classes(Annealer))]
    return not settings.get("merge") and settings.get("annealer", {}).get("name") in known


def annealer_of(run: Run) -> Annealer:
    if not has_schedule(run):
        raise InputError("this needs a plain NeuroSA run (merge=False) whose annealer is defined")
    return choose(Annealer, run.settings["annealer"], ANNEALERS)


def steps_per_sweep(run: Run) -> float:
    if isinstance(run, Result) and run.settings.get("arbiter", {}).get("name") in ARBITERS:
        arbiter = choose(Arbiter, run.settings["arbiter"], ARBITERS)
        return arbiter._scan(model_of(run)).steps_per_sweep
    return steps_in_a_sweep(spikes_of(run))


def total_steps(run: Run) -> int:
    if isinstance(run, Result) and run.spikes is None:
        annealer_of(run)
        return round(run.settings["sweeps"] * steps_per_sweep(run))
    return spikes_of(run).steps


def _uniforms(generator: np.random.Generator, count: int) -> Floats:
    return generator.uniform(np.finfo(float).tiny, 1, count)


def _thresholds(noise: Noise, temperature: ArrayLike, u: ArrayLike) -> Floats:
    temperature, u = (np.array(each, np.float64) for each in np.broadcast_arrays(temperature, u))
    _fill_thresholds(noise, temperature, u)
    return u


@lean_kernel
def _fill_thresholds(noise: Noise, temperature: Floats, u: Floats) -> None:
    for k in range(len(u)):
        u[k] = threshold(noise, temperature[k], u[k])
