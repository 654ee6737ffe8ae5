"""One network running on the emulated chips, and the figures that come of it."""

from typing import Any

import numpy as np

from neurosa.backends.base import Simulation
from neurosa.backends.instruments import instruments_for
from neurosa.backends.manycore import steps
from neurosa.backends.manycore.agenda import empty_agenda
from neurosa.backends.manycore.chip import Chip
from neurosa.backends.manycore.layout import lay_out
from neurosa.backends.manycore.machine import COUNTERS, PE, TALLY, Machine, Rules, packets_in_flight
from neurosa.backends.manycore.steps import FOREVER, SPIKE_LOG, Pairs, Scratch, Timer
from neurosa.backends.manycore.sum_cells import SumCells, sum_cells
from neurosa.errors import LimitError
from neurosa.kernels.arrays import Floats, Spins
from neurosa.model.sums.table import row_totals
from neurosa.network import Network
from neurosa.spikes.recorder import Recorder

_SPIKES_AT_ONCE = 1 << 13
_DRIFT_SHARE = 1e-10
"""Running sums drift apart by less than this share of the largest field, in any real run."""
_NO_STEPS = np.zeros(0)


class Emulation(Simulation):
    def __init__(
        self, chip: Chip, network: Network, key: np.uint64, recorder: Recorder | None
    ) -> None:
        super().__init__(network, key, recorder)
        self._chip, self._layout = chip, lay_out(chip, network)
        mesh, routes, pes, powered, neurons, _ = self._layout
        size = len(routes.home)

        self._timer = self._pause = Timer(0, -mesh.barrier(powered))
        if chip.period is not None:
            self._timer = Timer(mesh.ticks(chip.period), mesh.ticks(chip.backlog))
        self._scratch = Scratch(
            np.zeros(_SPIKES_AT_ONCE + size, SPIKE_LOG), np.zeros(pes + 1, np.int32), size + 4
        )
        self._rounding = _DRIFT_SHARE * network.largest_field
        self._instruments = instruments_for(network, recorder)
        self._cells: SumCells | None = None
        tally = np.zeros(1, TALLY)
        tally["busy_until"] = -FOREVER  # the first step has nothing to wait for
        inbox = len(mesh.pe_xy) * chip.pipelined
        self._machine = Machine(
            Rules(mesh.costs, mesh.columns, pes, chip.multicast, chip.loss, ~key, inbox),
            routes,
            empty_agenda(2 * self._scratch.reserve),
            np.zeros(len(mesh.pe_xy) + inbox, PE),
            neurons,
            mesh.links(),
            np.zeros(size),
            tally,
        )

    def load(self, spins: Spins) -> None:
        """The host waits for the packets under way, and then writes the spins and potentials."""
        super().load(spins)
        self._cells = self._cells or self._sum_cells()
        self._run(self._pause)  # which also compiles, before the clock starts
        self._machine.field[: len(spins)] = self.ledger.field
        if self.ledger.sums is not None:
            self._machine.field[len(spins) :] = self.ledger.sums.level
        self._is_fresh = True

    def _sum_cells(self) -> SumCells | None:
        state = self.ledger.sums
        return None if state is None else sum_cells(state, self._layout.routes)

    def advance(self, first_step: int, temperatures: Floats) -> dict[str, float]:
        if self._is_fresh:  # only now, as weights can be recalled after a load
            self._cells, self._is_fresh = self._sum_cells(), False
        decisions, spikes = self._count("decisions"), 0
        interval = (self._chip.resync or FOREVER) * self.network.scan.steps_per_sweep
        while len(temperatures):
            if first_step and first_step % interval == 0:
                self._resynchronise()
            count = min(len(temperatures), interval - first_step % interval)
            spikes += self._run(self._timer, first_step, temperatures[:count])
            first_step, temperatures = first_step + count, temperatures[count:]
        if self._count("due") > FOREVER // 2:
            raise LimitError(f"the emulated clock ends at {self.clock:.3g} s; shorten the run")
        return {"updates": self._count("decisions") - decisions, "spikes": spikes}

    def _resynchronise(self) -> None:
        """All PEs stop, and rebuild their potentials from spins that are sent without loss."""
        self._run(self._pause)
        model, rules, packets = self.network.model, self._machine.rules, self._count("packets")
        self._machine.field[: model.size] = model.synapses.bias
        if model.sums is not None:
            halfway = row_totals(model.sums.start, model.sums.coefficient) / 2
            self._machine.field[model.size :] = halfway
        self._machine = self._machine._replace(rules=rules._replace(loss=0.0))
        self._run(self._pause, restate=True)
        self._machine = self._machine._replace(rules=rules)
        self._machine.tally["resync_packets"] += self._count("packets") - packets

    def _run(
        self, timer: Timer, step: int = 0, temperatures: Floats = _NO_STEPS, restate: bool = False
    ) -> int:
        """Run these steps to their end, and count their spikes."""
        scan, noise, model = self.network.scan, self.network.annealer._noise, self.network.model
        pairs = Pairs(scan, noise, self.key, model.synapses, self.ledger, self._rounding)
        instruments, total = self._instruments, 0
        most = None if instruments is None else len(instruments.time)
        while True:
            begun, spikes, has_room = steps.advance(
                self._machine,
                pairs,
                self._scratch,
                timer,
                step,
                temperatures[:most],
                restate,
                instruments,
                self._cells,
            )
            self._record(begun, spikes)
            step, temperatures, restate = step + begun, temperatures[begun:], False
            total += spikes
            if not has_room:
                self._machine = self._machine._replace(agenda=self._machine.agenda.doubled())
            elif not len(temperatures):
                return total

    def _record(self, steps: int, spikes: int) -> None:
        """Pass on what one call of the kernel logged."""
        if self.recorder is None:
            return
        log, read, hertz = self._scratch.log[:spikes], self._instruments, self._layout.mesh.hertz
        if spikes:
            self.recorder.add(log["step"], log["pair"], log["polarity"], log["time"] / hertz)
        if steps and read is not None and len(read.probe):
            spin, potential, mu = read.spin[:steps], read.potential[:steps], read.mu[:steps]
            self.recorder.add_probes(spin, potential, mu, read.time[:steps] / hertz)

    def _count(self, name: str) -> Any:
        return self._machine.tally[name].item()

    @property
    def clock(self) -> float:
        return self._count("due") / self._layout.mesh.hertz

    def report(self) -> dict[str, Any]:
        layout, count, joules = self._layout, self._count, self._joules()
        hops, hertz = int(self._machine.links["packets"].sum()), layout.mesh.hertz
        return {
            "simulated_seconds": self.clock,
            "barrier_seconds": count("barriers") / hertz,
            "joules": sum(joules.values()),
            **joules,
            "pes_used": layout.pes,
            "fullest_pe_bytes": layout.fullest_bytes,
            **{name: count(name) for name in COUNTERS},
            "packets_in_flight": packets_in_flight(self._machine.agenda),
            "packet_hops": hops,
            "mean_hops": hops / max(count("packets") - count("dropped_packets"), 1),
            "mean_latency": count("total_latency") / max(count("arrivals"), 1) / hertz,
            "max_latency": count("max_latency") / hertz,
            **self._maps(),
        }

    def _joules(self) -> dict[str, float]:
        chip, layout, count = self._chip, self._layout, self._count
        watts = chip.chips * chip.base_watts + chip.pe_watts * layout.powered / chip._pes_per_chip
        spikes = count("spikes") + count("sum_spikes")
        updates = count("steps") * int(layout.neurons.sum())
        start, end = layout.mesh.link_ends()
        hops = float(self._machine.links["packets"] @ abs(end - start) @ chip._hop_joules)
        return {
            "static_joules": watts * self.clock,
            "neuron_joules": chip.update_joules * updates + chip.spike_joules * spikes,
            "synapse_joules": chip.synapse_joules * count("synaptic_events"),
            "packet_joules": chip.send_joules * count("packets") + hops,
        }

    def _maps(self) -> dict[str, Any]:
        mesh, pes, now = self._layout.mesh, self._machine.pes, self._count("due")
        start, end = mesh.link_ends()
        inside = ((end >= 0) & (end < (mesh.columns, mesh.rows))).all(axis=1)
        busy = pes["busy"] - np.maximum(pes["free_at"] - now, 0)
        return {
            "pair_pe": self._layout.routes.home[: self.network.model.size].copy(),
            "sum_pe": self._layout.routes.home[self.network.model.size :].copy(),
            "pe_load": busy.reshape(-1, len(mesh.pe_xy)).max(axis=0) / max(now, 1),
            "pe_xy": mesh.pe_xy.copy(),
            "link_load": self._machine.links["packets"][inside],
            "link_xy": np.hstack((start, end))[inside],
        }
