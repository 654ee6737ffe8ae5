"""Writes a network as a script that needs only NEST and NumPy.

The escape noise of `iaf_psc_exp` fires with the chance B exp(v/T), as does the test v > T log(u/B).
The script sets T from a table, so it can follow any schedule.
"""

import numpy as np

from neurosa.annealers.noise import FROZEN
from neurosa.errors import LimitError
from neurosa.exports.scripts import filled
from neurosa.exports.subject import Subject
from neurosa.kernels.arrays import Floats
from neurosa.network import Network

MAX_EDGES = 2_000_000
"""An edge is eight synapses, and this many keep NEST within the memory of a laptop."""
_TEMPERATURES = 100
"""The table of the schedule has this many entries."""
_MOST_SETTINGS, _FEWEST_STAGES = 200_000, 20
"""Setting the temperature costs as much as ten sweeps. So a large problem skips entries, to set a
pair's at most this often in all, though it keeps this many stages."""
_DIGITS = 6
"""A temperature is written with this many significant digits, to keep the table readable."""
_SECONDS = 45.0
"""By default a script gets the sweeps that one thread makes in this time."""
_STEP_SECONDS, _PAIR_SECONDS, _SYNAPSE_SECONDS = 1e-5, 3.5e-7, 2e-8
"""A step costs the first, and the second for each pair. A sweep adds the third for each synapse."""
_FEWEST_SWEEPS = 10
_SWEEPS_A_PAIR = 200
"""By default a script runs at most this many sweeps for each pair, which suits small problems."""
_PAIRS_FOR_TWO_THREADS = 200
"""With fewer pairs, two threads would spend more time waiting for each other than they save."""
_MOST_GROWTH = 2.0**46
"""NEST keeps excitation and inhibition as two currents, which both grow by the reset in each sweep.
Their difference stays sharp while they are at most this many times the finest energy at stake."""


def script(subject: Subject) -> str:
    subject.check_size(subject.problem._model.synapse_count // 2, "edges", MAX_EDGES)
    subject.check_arbiter(has_draws=False)
    network = subject.network
    annealer, scan = network.annealer, network.scan
    for name, held in ("noise", "exponential"), ("precision", "float64"), ("eps", 0):
        if (given := getattr(annealer, name)) != held:
            raise subject.lacks(f"{name}={given}", f"its neurons' own noise has {name}={held}")
    temperatures = annealer.schedule((np.arange(_TEMPERATURES) + 0.5) / _TEMPERATURES)
    temperatures = np.where(temperatures > FROZEN, temperatures, 0.0)
    table = [float(f"{temperature:.{_DIGITS}g}") for temperature in temperatures]
    settings = {
        "SWEEPS": _sweeps(subject, temperatures),
        "SEED": subject.seed,
        "THREADS": 1 if network.model.size < _PAIRS_FOR_TWO_THREADS else 2,
        "GATE": scan.gate,
        "B": float(annealer.B),
        "STAGES": min(max(_MOST_SETTINGS // network.model.size, _FEWEST_STAGES), _TEMPERATURES),
        "TEMPERATURES": table if len(set(table)) > 1 else table[:1],
        "GROUP": subject.groups.tolist(),
        "GROUPS": len(scan.bounds) - 1,
        "STEPS_PER_SWEEP": scan.steps_per_sweep,
    }
    return filled(subject, settings)


def _sweeps(subject: Subject, temperatures: Floats) -> int:
    network, sweeps = subject.network, subject.sweeps
    most = _most_sweeps(network, temperatures * subject.mismatch[0].max())
    if sweeps is None:
        model = network.model
        step = _STEP_SECONDS + _PAIR_SECONDS * model.size
        seconds = network.scan.steps_per_sweep * step + _SYNAPSE_SECONDS * model.synapse_count
        sweeps = int(
            max(_FEWEST_SWEEPS, min(_SECONDS / seconds, _SWEEPS_A_PAIR * model.size, most))
        )
    if sweeps > most:
        raise LimitError(
            "the weights and temperatures span too wide a range for the precision of NEST's "
            f"currents, which would blur the smallest after {int(most):,} of {sweeps:,} sweeps"
        )
    return sweeps


def _most_sweeps(network: Network, temperatures: Floats) -> float:
    """Neither an energy below the coldest noise nor one below the least weight is at stake."""
    sizes = np.abs(np.append(network.model.synapses.weight, network.model.synapses.bias))
    if not sizes.any():
        return np.inf
    warm = temperatures[temperatures > 0]
    finest = max(sizes[sizes > 0].min(), warm.min() if len(warm) else 0)
    reset = 2 * network.largest_field + 50 * temperatures.max()  # about the script's A
    return _MOST_GROWTH * finest / reset
