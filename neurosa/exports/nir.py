"""Writes a network as a NIR graph of stock nodes, with the input that makes it fire a run's spikes.

Each neuron is a `CubaLIF` whose membrane forgets in one step and whose current never decays, so the
current is the sum of all that it was given: its potential, less its threshold. NIR has no noise, so
the input at each step is the fall of the threshold. It depends on the seed and never on the spikes.

Potentials are whole multiples of one unit, so a threshold can be rounded down to one with no effect
on v > mu. Every sum is then exact, in whatever order a simulator adds.
"""

import json
import secrets
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from neurosa._solve import solve
from neurosa.annealers.noise import Noise
from neurosa.arbiters.base import Scan, group_of, threshold_of
from neurosa.ensemble.pace import Ramp
from neurosa.errors import LimitError, import_extra
from neurosa.exports.subject import Subject
from neurosa.kernels.arrays import Floats, Spins
from neurosa.kernels.draws import network_key, split
from neurosa.kernels.jit import lean_kernel
from neurosa.model.rounding import on_grid
from neurosa.network import Network
from neurosa.network.levels import FLOAT_BITS

MAX_PAIRS = 4_000
"""NIR's weights are dense, and this many pairs have 64 million."""
MAX_INPUTS = 50_000_000
"""The input has a number for each neuron at each step, and is read into memory whole."""
DT = 1e-4
"""A step lasts this many seconds, since snnTorch's importer assumes so."""
_LASTING = 2.0**80
"""With a time constant of this many steps, even float64 rounds a current's decay to nothing."""
_DEFAULT_SWEEPS = 1000
_SINGLE_BITS = 20
"""With this many bits in the largest field, float32 adds exactly, and has room to spare."""
_MOST_LEVELS = 2.0**FLOAT_BITS / 7
"""Float64 adds exactly up to this largest field, as a current can change by six times as much."""


class Levels(NamedTuple):
    """A model in whole multiples of `unit`."""

    weight: Floats
    """Row p holds what pair p receives."""
    bias: Floats
    unit: float
    reach: float
    """No field is larger."""


def write(subject: Subject, path: Path) -> None:
    nir = import_extra("nir", "nir")
    subject.check_size(subject.problem._model.size, "pairs", MAX_PAIRS)
    subject.check_arbiter(has_draws=True)
    network, sweeps = subject.network, _sweeps(subject)
    if subject.hardware is None:  # as the backends hold it
        network = replace(network, model=on_grid(network.model))
    seed = secrets.randbits(32) if subject.seed is None else subject.seed
    levels, initial = _levels(network), _initial(subject, seed)
    reset = 2 * levels.reach + 1
    # Wide levels are scaled down, so that a simulator in float32 rounds them but does not overflow.
    scale = 2.0 ** min(0, _SINGLE_BITS - np.frexp(levels.reach)[1])
    kind = np.float32 if scale == 1 else np.float64
    if scale < 1:
        warnings.warn(
            "these weights need more bits than float32 has, so the graph is in float64, and a "
            "simulator in float32 may fire other spikes; Hardware(weight_bits=8) would fit it",
            stacklevel=4,
        )
    drive = _drive(levels, reset, initial, _thresholds(subject, levels, sweeps, seed))
    graph = _graph(nir, scale * (2 * levels.weight + reset * np.eye(len(initial))), scale, kind)
    graph.metadata = {
        "input": (scale * drive).astype(kind),
        "dt": DT,
        "initial": initial,
        "labels": json.dumps(subject.labels),
        "seed": np.uint64(seed),
        "sweeps": sweeps,
        "unit": levels.unit / scale,
    }
    nir.write(path, graph, compression_opts=1)  # higher levels take far longer, and save little


def _sweeps(subject: Subject) -> int:
    per_sweep = 2 * subject.problem._model.size * subject.network.scan.steps_per_sweep
    most = MAX_INPUTS // per_sweep
    sweeps = max(1, min(_DEFAULT_SWEEPS, most)) if subject.sweeps is None else subject.sweeps
    if sweeps > most:
        raise LimitError(
            f"the input of {sweeps:,} sweeps has {sweeps * per_sweep:,} numbers; the limit of "
            f"{subject.noun} is {MAX_INPUTS:,}, which allows {most:,} sweeps"
        )
    return sweeps


def _initial(subject: Subject, seed: int) -> Spins:
    """The state from which `solve` starts a recorded run."""
    run = solve(
        subject.problem, annealer=subject.network.annealer, sweeps=0, seed=seed, record=True
    )
    assert run.spikes is not None
    return run.spikes.initial


def _levels(network: Network) -> Levels:
    model, largest = network.model, network.largest_field
    quantum = np.ldexp(1.0, np.frexp(largest)[1] - FLOAT_BITS)
    counts = np.append(model.synapses.weight, model.synapses.bias) / quantum
    unit = float(np.gcd.reduce(counts.astype(np.int64)) * quantum) or 1.0
    if (counts != np.rint(counts)).any() or largest > _MOST_LEVELS * unit:
        raise LimitError(
            "the weights span too wide a range for a NIR graph, whose potentials must be exact in "
            "float64; Hardware(weight_bits=32) would round them"
        )
    return Levels(model.matrix.toarray() / unit, model.synapses.bias / unit, unit, largest / unit)


def _thresholds(subject: Subject, levels: Levels, sweeps: int, seed: int) -> Floats:
    """In levels, for each step and pair. A pair that is not tested has one that it cannot pass."""
    annealer, scan = subject.network.annealer, subject.network.scan
    position = np.arange(sweeps * scan.steps_per_sweep, dtype=np.float64) / scan.steps_per_sweep
    temperatures = annealer.schedule(Ramp(0, sweeps)(position))
    mu = np.full((len(position), len(levels.bias)), np.inf)
    _draw(scan, annealer._noise, network_key(seed, 0), temperatures, mu)
    tested, (factor, offset) = np.isfinite(mu), subject.mismatch
    pair, bound = np.nonzero(tested)[1], 2 * (levels.reach + 1) * levels.unit
    mu[tested] = (factor[pair] * mu[tested] + offset[pair]).clip(-bound, bound) // levels.unit
    return mu.clip(-levels.reach - 1, levels.reach, out=mu)


@lean_kernel
def _draw(scan: Scan, noise: Noise, key: np.uint64, temperatures: Floats, mu: Floats) -> None:
    for step in range(len(temperatures)):
        word = split(key, step)
        group = group_of(scan, word, step)
        for k in range(scan.bounds[group], scan.bounds[group + 1]):
            p = scan.members[k]
            mu[step, p] = threshold_of(scan.gate, noise, temperatures[step], word, p)


def _drive(levels: Levels, reset: float, initial: Spins, thresholds: Floats) -> Floats:
    """The input of each neuron at each step. The first step also brings the first potentials."""
    drive = -np.diff(thresholds, axis=0, prepend=0).repeat(2, axis=1)
    h = levels.weight @ initial + levels.bias
    drive[:1] += np.column_stack([-h - reset * (initial > 0), h - reset * (initial < 0)]).ravel()
    return drive


def _graph(nir: Any, coupling: Floats, scale: float, kind: type) -> Any:
    """Pair p is the ON neuron 2p and the OFF neuron 2p + 1. `coupling` is 2Q with the reset.

    The loop has two linear nodes, since snnTorch misreads a loop that has only one.
    """
    size = len(coupling)
    polarity: Floats = np.array([[1, -1]], kind)
    ones = np.ones(2 * size)
    nodes = {
        "input": nir.Input(np.array([2 * size])),
        "neurons": nir.CubaLIF(
            tau_syn=_LASTING * DT * ones,
            tau_mem=DT * ones,
            r=ones,
            v_leak=0 * ones,
            v_threshold=scale / 2 * ones,
            w_in=_LASTING * ones,
        ),
        "flips": nir.Linear(np.kron(np.eye(size, dtype=kind), polarity)),
        "synapses": nir.Linear(np.kron(coupling.astype(kind), -polarity.T)),
        "output": nir.Output(np.array([2 * size])),
    }
    loop = [("neurons", "flips"), ("flips", "synapses"), ("synapses", "neurons")]
    return nir.NIRGraph(nodes, [("input", "neurons"), *loop, ("neurons", "output")])
