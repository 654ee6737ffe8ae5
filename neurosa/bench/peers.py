"""The simulated annealers of dwave-samplers and OpenJij, given the same model as NeuroSA.

Only the time in their own kernels is counted: building their models is free.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from neurosa.annealers.base import Span
from neurosa.annealers.fitting import freezing_span
from neurosa.errors import import_extra
from neurosa.kernels.arrays import Floats, Spins
from neurosa.model.ising import IsingModel

_LEVELS = 200
"""An anneal has at most this many temperatures, and a longer one stays at each for longer."""
_LONGEST_READ = 200_000
"""Beyond this many sweeps, several anneals do better than one that is longer."""
_PILOT_TESTS = 2_000_000
_PILOT_SYNAPSES = 200_000_000
"""The anneal that times a peer ends after this many tests or synapses, whichever comes first."""


class Reads(NamedTuple):
    states: Spins
    seconds: float


Sampler = Callable[[Floats | None, int, int, int], Reads]
"""Takes the betas (None for the peer's defaults), sweeps at each, reads and a seed."""


def as_bqm(model: IsingModel) -> Any:
    upper = scipy.sparse.triu(model.matrix, format="coo")
    return import_extra("dimod", "bench").BinaryQuadraticModel.from_numpy_vectors(
        model.synapses.bias, (upper.row, upper.col, upper.data), 0.0, "SPIN"
    )


def states_of(samples: Any) -> Spins:
    return samples.record.sample[:, np.argsort(list(samples.variables))].astype(np.int8)


def dwave(model: IsingModel) -> Sampler:
    sampler = import_extra("dwave.samplers", "bench").SimulatedAnnealingSampler()
    bqm = as_bqm(model)

    def sample(betas: Floats | None, each: int, reads: int, seed: int) -> Reads:
        schedule: dict[str, Any] = {}
        if betas is not None:
            schedule = {"beta_schedule": betas, "num_sweeps_per_beta": each}
            schedule["beta_schedule_type"] = "custom"
        samples = sampler.sample(bqm, num_reads=reads, seed=seed % 2**31, **schedule)
        return Reads(states_of(samples), samples.info["timing"]["sampling_ns"] / 1e9)

    return sample


def openjij(model: IsingModel) -> Sampler:
    library, bqm = import_extra("openjij", "bench"), as_bqm(model)
    own = library.BinaryQuadraticModel(dict(bqm.linear), dict(bqm.quadratic), "SPIN", sparse=True)

    def sample(betas: Floats | None, each: int, reads: int, seed: int) -> Reads:
        schedule = None if betas is None else [[beta, each] for beta in betas.tolist()]
        samples = library.SASampler().sample(
            own, schedule=schedule, num_reads=reads, seed=seed % 2**31
        )
        return Reads(states_of(samples), float(np.sum(samples.info["list_exec_times"])) / 1e6)

    return sample


PEERS = {"dwave": dwave, "openjij": openjij}


def tuned_betas(span: Span, sweeps: int, linear_in_t: bool = False) -> tuple[Floats, int]:
    """Betas that cross `span`, cool to a fifth of it and quench, and the sweeps at each.

    This is the shape of our own anneals. On `span` either beta or T is linear in time.
    """
    levels = min(max(sweeps, 5), _LEVELS)
    tail = levels // 5
    crossing = np.linspace(*span, levels - tail)
    if not linear_in_t:
        crossing = 1 / np.linspace(1 / span.hot, 1 / span.cold, levels - tail)
    betas = 0.5 / np.append(crossing, np.linspace(span.cold, span.cold / 5, tail))
    betas[-1] *= 100
    return betas, max(sweeps // levels, 1)


def anneal_for(peer: str, model: IsingModel, seconds: float, seed: int) -> Reads:
    """As long an anneal as fits the time on one core, at the temperatures that we fit."""
    sample, span = PEERS[peer](model), freezing_span(model)
    states: list[Spins] = []
    spent = 0.0
    pilot = min(_PILOT_TESTS // (model.size + 100), _PILOT_SYNAPSES // (model.synapse_count + 1))
    betas, each = tuned_betas(span, pilot)
    pace = sample(betas, each, 1, seed).seconds / (len(betas) * each)  # not counted
    while spent < 0.95 * seconds:
        affordable = (seconds - spent) / pace
        reads = int(affordable // _LONGEST_READ) + 1
        betas, each = tuned_betas(span, int(affordable / reads))
        found = sample(betas, each, reads, seed + len(states) + 1)
        states.append(found.states)
        spent += found.seconds
    return Reads(np.concatenate(states), spent)
