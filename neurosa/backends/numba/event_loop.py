"""One network, step by step: tests read the potentials, and only spikes change them."""

from typing import NamedTuple

import numpy as np

from neurosa.annealers.noise import Noise
from neurosa.arbiters.base import Scan, group_of, threshold_of
from neurosa.backends.base import Simulation
from neurosa.backends.ledger import Ledger, adapt, end_step, fire, potential_of
from neurosa.backends.numba.sieve import (
    Sieve,
    depth_of,
    floor_of,
    highest_priorities,
    is_sure,
    make_sieve,
    scale_at,
    sift,
)
from neurosa.kernels.arrays import Counts, Floats, Indices, Spins
from neurosa.kernels.draws import priority_draw, split
from neurosa.kernels.jit import inline, lean_kernel
from neurosa.model.ising import Synapses
from neurosa.network import Network
from neurosa.spikes.recorder import Recorder

SPIKES_AT_ONCE = 1 << 15
"""A kernel hands over its spikes when it has this many, while they are still in the cache."""
STEPS_AHEAD = 256
"""Where a step tests one pair, this many are drawn together, and stay in the fastest cache."""
_FEWEST_ACTIVE = 32
"""With about this many active pairs, a winner is found sooner by looking at priorities first."""
_ACTIVE_ABOVE_CUT = 3.0
"""So many active pairs are expected above the cut, which leaves one step in twenty with none."""
_MEMORY = 16
"""The number of active pairs is estimated from the winners of about this many steps."""


class Rules(NamedTuple):
    synapses: Synapses
    scan: Scan
    noise: Noise
    key: np.uint64
    sieve: Sieve


class Room(NamedTuple):
    """For the spikes of one call."""

    step: Counts
    pair: Indices
    polarity: Spins


def sweep_seconds(network: Network) -> float:
    """The default budget follows from this formula, so changing it changes a seed's spikes."""
    scan, model = network.scan, network.model
    members = scan.steps_per_sweep * model.size / (len(scan.bounds) - 1)
    nanoseconds = 8 * scan.steps_per_sweep + (4 + 3 * scan.gate) * members
    if (sums := model.sums) is not None:
        nanoseconds += 10 * len(sums.pair) * members / max(model.size, 1) + 2 * len(sums.kind)
    return 1e-9 * (nanoseconds + 0.15 * len(model.synapses.weight))


class EventLoop(Simulation):
    def __init__(self, network: Network, key: np.uint64, recorder: Recorder | None) -> None:
        super().__init__(network, key, recorder)
        scan, noise = network.scan, network.annealer._noise
        self._rules = Rules(network.model.synapses, scan, noise, key, make_sieve(noise, scan))
        room = SPIKES_AT_ONCE + STEPS_AHEAD + network.model.size
        self._room = Room(
            np.empty(room, np.int64), np.empty(room, np.int32), np.empty(room, np.int8)
        )

    def advance(self, first_step: int, temperatures: Floats) -> dict[str, float]:
        counts = {"updates": 0.0, "spikes": 0.0}
        while len(temperatures):
            steps, tests, spikes = self._steps(first_step, temperatures)
            self._account(counts, steps, tests, spikes)
            first_step, temperatures = first_step + steps, temperatures[steps:]
        return counts

    def _steps(self, first_step: int, temperatures: Floats) -> tuple[int, int, int]:
        """One call of the kernel. Returns its steps, tests and spikes."""
        return _by_groups(self._rules, self.ledger, first_step, temperatures, self._room)

    def _account(self, counts: dict[str, float], steps: int, tests: int, spikes: int) -> None:
        if self.recorder is not None:
            self._record(self.recorder, steps, spikes)
        counts["updates"] += tests
        counts["spikes"] += spikes

    def _record(self, recorder: Recorder, steps: int, spikes: int) -> None:
        room = self._room
        recorder.add(room.step[:spikes], room.pair[:spikes], room.polarity[:spikes])


@inline
def _read_depths(rules: Rules, ledger: Ledger, first: int, count: int, temperature: float) -> None:
    sieve, members = rules.sieve, rules.scan.members
    scale = scale_at(sieve, temperature)
    if count == len(members):  # all pairs, in order, which the compiler reads in vectors
        for place in range(count):
            sieve.depth[place] = depth_of(potential_of(ledger, place), scale)
    else:
        for place in range(count):
            p = np.uint32(members[np.uint64(first + place)])
            sieve.depth[place] = depth_of(potential_of(ledger, p), scale)


@inline
def _winner_above(
    rules: Rules, ledger: Ledger, temperature: float, word: np.uint64, group: int, cut: float
) -> tuple[int, float]:
    """The winner and its priority, if that is above `cut`; else -1. Only a few pairs are tested."""
    scan, sieve, winner, highest = rules.scan, rules.sieve, -1, cut
    first, count = scan.bounds[group], scan.bounds[group + 1] - scan.bounds[group]
    for k in range(highest_priorities(sieve, word, first, count, cut)):
        p = np.uint32(scan.members[np.uint64(first + sieve.close[k])])
        potential, priority = potential_of(ledger, p), priority_draw(word, p)
        floor = floor_of(sieve, split(word, 2 * p + 1), temperature)
        may_win = (priority > highest) & (potential >= floor)
        if may_win and potential > threshold_of(scan.gate, rules.noise, temperature, word, p):
            winner, highest = int(p), priority
    return winner, highest


@lean_kernel
def _by_groups(
    rules: Rules, ledger: Ledger, first_step: int, temperatures: Floats, room: Room
) -> tuple[int, int, int]:
    """Run until the temperatures end or the room is full. Returns the steps, tests and spikes."""
    scan, sieve, done, tests, spikes = rules.scan, rules.sieve, 0, 0, 0
    shortfall = 1 / _FEWEST_ACTIVE  # of a winner's priority from 1: about one over the active pairs
    while done < len(temperatures) and spikes < SPIKES_AT_ONCE:
        step, temperature = first_step + done, temperatures[done]
        word = split(rules.key, step)
        group, earlier, winner, highest = group_of(scan, word, step), spikes, -1, 0.0
        first, count = scan.bounds[group], scan.bounds[group + 1] - scan.bounds[group]
        if shortfall < 1 / _FEWEST_ACTIVE and scan.gate == 1:
            cut = 1 - _ACTIVE_ABOVE_CUT * shortfall
            winner, highest = _winner_above(rules, ledger, temperature, word, group, cut)
        tested, close = count, 0
        if winner >= 0:
            room.pair[spikes] = winner
            spikes += 1
        else:
            _read_depths(rules, ledger, first, count, temperature)
            (tested, close), highest = sift(sieve, word, first, count), 0.0
        for k in range(close):
            place = np.uint32(sieve.close[k])
            p = np.uint32(scan.members[np.uint64(first + place)])
            priority = priority_draw(word, p) if scan.one_winner else 1.0
            if priority > highest and (
                is_sure(sieve, place)
                or potential_of(ledger, p)
                > threshold_of(scan.gate, rules.noise, temperature, word, p)
            ):
                if scan.one_winner:
                    highest, spikes = priority, earlier
                room.pair[np.uint64(spikes)] = p
                spikes += 1
        shortfall += (1 - highest - shortfall) / _MEMORY
        for k in range(np.uint64(earlier), np.uint64(spikes)):
            p = np.uint32(room.pair[k])
            fire(rules.synapses, ledger, p)
            room.step[k], room.polarity[k] = step, ledger.spins[p]
        end_step(ledger)
        adapt(ledger.sums, step, scan.steps_per_sweep)
        done, tests = done + 1, tests + tested
    return done, tests, spikes
