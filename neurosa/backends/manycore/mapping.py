"""Which PE holds each cell. A mapping puts the cells in an order, and cuts that into runs."""

import math

import numpy as np

from neurosa.backends.manycore import locality
from neurosa.backends.manycore.chip import Chip
from neurosa.backends.manycore.mesh import Mesh
from neurosa.backends.manycore.wiring import CellGraph
from neurosa.errors import LimitError
from neurosa.kernels.arrays import Counts, Indices


def cell_bytes(chip: Chip, wiring: CellGraph) -> Counts:
    resets = chip.pipelined * (wiring.neurons == 2)
    return chip.pair_bytes + chip.synapse_bytes * (np.diff(wiring.start) + resets)


def _room(chip: Chip, wiring: CellGraph) -> Counts:
    """The memory that each cell takes, or its share of a PE's neurons if that is more."""
    sizes = cell_bytes(chip, wiring)
    if chip.neurons_per_pe is None:
        return sizes
    return np.maximum(sizes, -(-chip.memory * wiring.neurons // chip.neurons_per_pe))


def map_cells(chip: Chip, mesh: Mesh, wiring: CellGraph, reserved: int) -> Indices:
    """Each cell's PE. The PEs in use are the first ones, and `reserved` more are left free."""
    sizes, order = _room(chip, wiring), wiring.order
    if chip.mapping == "random":
        order = np.random.default_rng(chip.mapping_seed).permutation(wiring.size)
    pes = min(chip.pes or chip._pe_count, chip._pe_count - reserved, wiring.size)
    _check_cells(chip, wiring, sizes)
    _check_fit(chip, sizes[order], pes, reserved)
    if not pes:
        return np.zeros(0, np.int32)
    even = np.arange(pes + 1) * wiring.size // pes
    if chip.mapping != "locality":
        return _cut(order, sizes, even, chip.memory)

    places = mesh.stretched(mesh.pe_xy[:pes])
    near_order, bounds, seats = locality.partition(wiring, sizes, places, chip.mapping_seed)
    if _fewest_pes(sizes[near_order], chip.memory) > pes:
        near_order, bounds = order, even  # memory is so full that only this order is known to fit
    part = _cut(near_order, sizes, bounds, chip.memory)
    return locality.place(wiring, part, places, seats)[part].astype(np.int32)


def _check_cells(chip: Chip, wiring: CellGraph, sizes: Counts) -> None:
    if (largest := sizes.max(initial=0)) > chip.memory:
        cell = "pair" if wiring.neurons[sizes.argmax()] == 2 else "sum"
        raise LimitError(
            f"one {cell} and its synapses take {largest:,} bytes, and a PE has {chip.memory:,}: "
            "no number of chips holds this problem unless memory is raised"
        )


def _check_fit(chip: Chip, sizes: Counts, pes: int, reserved: int) -> None:
    if (needed := _fewest_pes(sizes, chip.memory)) > pes:
        chips = math.ceil((needed + reserved) / chip._pes_per_chip)
        advice = [f"chips={chips}"] * (chips > chip.chips)
        advice += [f"pes={needed}"] * (needed > (chip.pes or needed))
        neurons = f" and {chip.neurons_per_pe:,} neurons" if chip.neurons_per_pe else ""
        raise LimitError(
            f"the problem does not fit: it needs {_so_many(chips, 'chip')}, for "
            f"{_so_many(needed, 'PE')} of {chip.memory:,} bytes{neurons}"
            f"{' and an orchestrator' * reserved}, and has {_so_many(pes, 'PE')}; "
            f"set {' and '.join(advice)}"
        )


def _so_many(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _fewest_pes(sizes: Counts, memory: int) -> int:
    """How many PEs hold the cells in this order, when each is filled in turn."""
    filled, placed, pes = np.append(0, np.cumsum(sizes)), 0, 0
    while placed < len(sizes):
        placed, pes = int(filled.searchsorted(filled[placed] + memory, "right")) - 1, pes + 1
    return pes


def _cut(order: Counts, sizes: Counts, wanted: Counts, memory: int) -> Indices:
    """Each cell's run. The runs' bounds are as near to `wanted` as memory allows."""
    filled, runs = np.append(0, np.cumsum(sizes[order])), len(wanted) - 1
    bounds = wanted.copy()
    if np.diff(filled[bounds]).max() > memory:
        for k in range(runs - 1, 0, -1):
            bounds[k] = max(bounds[k], filled.searchsorted(filled[bounds[k + 1]] - memory))
        for k in range(1, runs):
            fits = filled.searchsorted(filled[bounds[k - 1]] + memory, "right") - 1
            bounds[k] = min(bounds[k], fits)
    run = np.empty(len(order), np.int32)
    run[order] = np.arange(runs).repeat(np.diff(bounds))
    return run
