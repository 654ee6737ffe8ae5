"""One network running on the emulated chips, and the figures that come of it."""

from typing import Any

import numpy as np

from neurosa.backends.base import Simulation
from neurosa.backends.instruments import instruments_for
from neurosa.backends.manycore import batches, steps
from neurosa.backends.manycore.agenda import empty_agenda
from neurosa.backends.manycore.chip import Chip
from neurosa.backends.manycore.decisions import SPIKE_LOG, Pairs, Scratch
from neurosa.backends.manycore.layout import lay_out
from neurosa.backends.manycore.machine import (
    COUNTERS,
    FOREVER,
    PE,
    TALLY,
    Machine,
    Rules,
    packets_in_flight,
)
from neurosa.backends.manycore.steps import Timer
from neurosa.backends.manycore.sum_cells import SumCells, sum_cells
from neurosa.backends.manycore.traffic import links_among
from neurosa.backends.numba.sieve import make_sieve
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
        self._sieve = make_sieve(network.annealer._noise, network.scan)
        self._machine = self._idle_machine()
        self._batch = None
        if batches.suits(chip, network):
            self._batch = batches.empty_batch(self._machine, network)
        self._bidding: Machine | None = None
        """A machine that has run one step's bidding alone, if that is the same in every step."""

    def _idle_machine(self) -> Machine:
        chip, (mesh, routes, pes, _, neurons, _) = self._chip, self._layout
        tally = np.zeros(1, TALLY)
        tally["busy_until"] = -FOREVER  # the first step has nothing to wait for
        inbox = len(mesh.pe_xy) * chip.pipelined
        return Machine(
            Rules(mesh.costs, mesh.columns, pes, chip.multicast, chip.loss, ~self.key, inbox),
            routes,
            empty_agenda(2 * self._scratch.reserve),
            np.zeros(len(mesh.pe_xy) + inbox, PE),
            neurons,
            mesh.links(),
            np.zeros(len(routes.home)),
            tally,
        )

    def load(self, spins: Spins) -> None:
        """The host waits for the packets under way, and then writes the spins and potentials."""
        super().load(spins)
        self._cells = self._cells or self._sum_cells()
        self._run(self._pause)  # which also compiles, before the clock starts
        if self._bidding is None and self._has_fixed_bidding():
            self._rehearse_bidding()
        if self._batch is not None and self._batch.is_faithful:
            self._machine = self._machine._replace(field=self.ledger.field)
        self._machine.field[: len(spins)] = self.ledger.field
        if self.ledger.sums is not None:
            self._machine.field[len(spins) :] = self.ledger.sums.level
        self._is_fresh = True

    def _has_fixed_bidding(self) -> bool:
        """Whether the same PEs make the same tests in every step, and bid on an idle mesh."""
        scan, size = self.network.scan, self.network.model.size
        tests_all = len(scan.bounds) == 2 and scan.gate == 1 and not scan.drawn
        has_rivals = size > 0 and np.ptp(self._layout.routes.home[:size]) > 0
        return bool(self._chip._starts_idle and scan.one_winner and tests_all and has_rivals)

    def _rehearse_bidding(self) -> None:
        """Run a step in which nothing fires on a spare machine. Later steps skip their bids."""
        spare, pairs = self._idle_machine(), self._pairs()
        # No potential passes a threshold of NaN, and no weight adapts in the middle of a sweep.
        pairs = pairs._replace(scan=pairs.scan._replace(steps_per_sweep=2))
        step = 0, np.full(1, np.nan), False, self._instruments, self._cells
        steps.advance(spare, pairs, self._scratch, self._pause, *step)
        rules = self._machine.rules
        ticks = int(spare.pes["free_at"][rules.orchestrator])
        spare.pes["busy"][: len(spare.neurons)] -= spare.neurons * rules.costs.update
        rules = rules._replace(bids=spare.tally["packets"].item(), bidding=ticks)
        self._machine = self._machine._replace(rules=rules)
        self._bidding = spare

    def _pairs(self) -> Pairs:
        network, synapses = self.network, self.network.model.synapses
        tests = network.scan, network.annealer._noise, self._sieve, self.key
        return Pairs(*tests, synapses, self.ledger, self._rounding)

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
        pairs, instruments, total = self._pairs(), self._instruments, 0
        most = None if instruments is None else len(instruments.time)
        while True:
            parts = self._machine, pairs, self._scratch, timer
            task = step, temperatures[:most], restate, instruments
            if self._batch is None:
                begun, spikes, has_room = steps.advance(*parts, *task, self._cells)
            else:
                (begun, spikes), has_room = batches.advance(*parts, *task, self._batch), True
            if self._bidding is not None:
                self._machine.links["packets"] += begun * self._bidding.links["packets"]
                self._machine.pes["busy"] += begun * self._bidding.pes["busy"]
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
        if self._batch is not None:
            self._machine.links["packets"] = links_among(self._batch.traffic.exits)[
                "packets"
            ].ravel()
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
