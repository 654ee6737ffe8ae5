"""The manycore backend: a discrete-event emulator of a chip like SpiNNaker2 or Loihi."""

from dataclasses import dataclass

import numpy as np

from neurosa.backends.base import Backend, Simulation
from neurosa.backends.manycore.chip import Chip
from neurosa.backends.numba import event_loop
from neurosa.network import Network
from neurosa.spikes.recorder import Recorder

_PACKET_SECONDS = 8e-8
"""About what the host takes to carry one packet across the mesh."""
_FIRING_SHARE = 0.25
"""About this share of an anneal's tests ends in a spike."""


@dataclass(frozen=True, kw_only=True)
class ManyCore(Chip, Backend):
    """Processing elements (PEs) on a mesh, which learn of a spike only when its packet arrives.

    docs/manycore.md has every parameter, with its source.

    Args:
        preset: "spinnaker2" or "loihi": the values of all parameters that are left out. To change
            it, make a new chip: `dataclasses.replace` would keep the old preset's values.
        chips: how many chips there are, joined by slower links.
        pes: the most PEs to put pairs on; by default all of them.
        mapping: "contiguous", "random" or "locality".
        period: the seconds between steps. None waits until every spike has been delivered.
        multicast: whether a spike is one packet that the routers copy, or one for each PE.
        loss: the probability that a spike packet is lost.
        resync: the sweeps between rebuilds of all potentials, which repair lost packets.
    """

    name = "manycore"
    _resumable = False
    _instrumented = True
    _call_seconds = 2e-4
    _default_seconds = 2.0

    def _simulation(
        self, network: Network, key: np.uint64, recorder: Recorder | None
    ) -> Simulation:
        from neurosa.backends.manycore.emulation import Emulation

        return Emulation(self, network, key, recorder)

    def _sweep_seconds(self, network: Network) -> float:
        scan, model = network.scan, network.model
        pes = self.pes or self._pe_count
        synapses = len(model.synapses.weight)
        routes = min(synapses, model.size * pes)
        share = _FIRING_SHARE * (1 + scan.one_winner) + (1 / self.resync if self.resync else 0)
        packets = share * (model.size + routes + synapses / 50)
        if model.sums is not None:  # each spike makes its sums send, and so does each sweep
            reach = np.minimum(np.diff(model.sums.start), pes)
            packets += share * np.diff(model.sums.start) @ (1 + reach) + reach @ model.sums.adapts
        if scan.drawn or scan.one_winner:
            packets += scan.steps_per_sweep * min(model.size / (len(scan.bounds) - 1), pes)
        carrying = _PACKET_SECONDS * self.chips**0.5 * float(packets)
        return 2 * event_loop.sweep_seconds(network) + carrying
