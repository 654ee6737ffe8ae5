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
_DEFAULT_SECONDS = 2.0
"""With no budget, a run that follows every event takes about this long."""
_WAITING_SHARE = 0.25
"""A waiting chip that sends no multicast takes about this share of that time."""


@dataclass(frozen=True, kw_only=True)
class ManyCore(Chip, Backend):
    """Processing elements (PEs) on a mesh, which learn of a spike only when its packet arrives.

    docs/manycore.md has every parameter, and presets.py their sources.

    Args:
        preset: "spinnaker2" or "loihi": the values of all parameters that are left out. To change
            it, make a new chip: `dataclasses.replace` would keep the old preset's values.
        chips: how many chips there are, joined by slower links.
        pes: the most PEs to put pairs on; by default all of them.
        mapping: "contiguous" and "random" give each PE equally many pairs, as far as its memory
            allows. "locality" gives parts of equal memory with few and short synapses between
            them; it differs with and without pymetis. All replicas and seeds share the mapping.
        period: the seconds between steps. None waits until every spike has been delivered. A
            step's tests read the potentials as they stand when it begins, which is the time of
            its spikes in a recording.
        backlog: the timer is held while a PE or link has more seconds of work queued than this.
            A short period with a small backlog thus slows down only while spikes are many.
        multicast: whether a spike is one packet that the routers copy, or one for each PE.
        loss: the probability that a spike packet is lost. A multicast is lost whole. A sum's
            packets carry whole values, so the next one repairs a loss.
        resync: the sweeps between rebuilds of all potentials, which repair lost packets.
        pipelined: whether a PE is a neuron core, as on Loihi. It sends each spike as its walk
            through the neurons comes to it, to itself too, while its synapses take in packets.
    """

    name = "manycore"
    _resumable = False
    _instrumented = True
    _call_seconds = 1e-3

    @property
    def _share(self) -> float:
        return _WAITING_SHARE if self._starts_idle and not self.multicast else 1.0

    @property
    def _default_seconds(self) -> float:  # type: ignore[override]
        """It shrinks with the cost of a sweep, so that the default budget in sweeps is the same."""
        return self._share * _DEFAULT_SECONDS

    def _simulation(
        self, network: Network, key: np.uint64, recorder: Recorder | None
    ) -> Simulation:
        from neurosa.backends.manycore.emulation import Emulation

        return Emulation(self, network, key, recorder)

    def _prepare(self, network: Network) -> None:
        """Loading lays the network out and compiles the kernel, so no step need be run."""
        self._simulation(network, np.uint64(0), None).load(np.ones(network.model.size, np.int8))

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
        return self._share * (2 * event_loop.sweep_seconds(network) + carrying)
