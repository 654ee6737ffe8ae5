"""One network, step by step: tests read the potentials, and only spikes change them.

Most tests are far from their threshold. Both kernels first compare the potential with a cheap lower
bound, in a loop with no branch to mispredict, and take a logarithm only for the close ones.
"""

import math
from typing import NamedTuple

import numpy as np

from neurosa.annealers.noise import Noise
from neurosa.arbiters.base import Scan, group_of, threshold_of
from neurosa.backends.base import Simulation
from neurosa.backends.ledger import Ledger, adapt, end_step, fire, potential_of
from neurosa.kernels.arrays import Counts, Floats, Indices, Spins
from neurosa.kernels.draws import group_draw, noise_draw, priority_draw, split
from neurosa.kernels.jit import inline, lean_kernel
from neurosa.model.ising import Synapses
from neurosa.network import Network
from neurosa.spikes.recorder import Recorder

SPIKES_AT_ONCE = 1 << 15
_STEPS_AHEAD = 512
_CHORD_GAP = 0.06
"""log x is at most this far above its chords between powers of two."""


class Rules(NamedTuple):
    synapses: Synapses
    scan: Scan
    noise: Noise
    key: np.uint64
    slack: float
    """In units of T, how far a threshold can be from the estimate; infinite for other noise."""


class Room(NamedTuple):
    """For the spikes of one call, and for the tests that are drawn ahead."""

    step: Counts
    pair: Indices
    polarity: Spins
    ahead: Counts
    estimate: Floats


def _is_one_by_one(scan: Scan) -> bool:
    return scan.drawn and scan.gate == 1 and bool((np.diff(scan.bounds) == 1).all())


def sweep_seconds(network: Network) -> float:
    scan, model = network.scan, network.model
    members = scan.steps_per_sweep * model.size / (len(scan.bounds) - 1)
    nanoseconds = 8 * scan.steps_per_sweep + (4 + 3 * scan.gate) * members
    if (sums := model.sums) is not None:
        nanoseconds += 10 * len(sums.pair) * members / max(model.size, 1) + 2 * len(sums.kind)
    return 1e-9 * (nanoseconds + 0.15 * len(model.synapses.weight))


class EventLoop(Simulation):
    def __init__(self, network: Network, key: np.uint64, recorder: Recorder | None) -> None:
        super().__init__(network, key, recorder)
        noise, room = network.annealer._noise, SPIKES_AT_ONCE + _STEPS_AHEAD + network.model.size
        slack = math.inf if any(noise[2:]) else _CHORD_GAP / 2 + 1e-9
        self._rules = Rules(network.model.synapses, network.scan, noise, key, slack)
        self._kernel = _one_by_one if _is_one_by_one(network.scan) else _by_groups
        self._room = Room(
            np.empty(room, np.int64),
            np.empty(room, np.int32),
            np.empty(room, np.int8),
            np.empty(_STEPS_AHEAD, np.int64),
            np.empty(_STEPS_AHEAD),
        )

    def advance(self, first_step: int, temperatures: Floats) -> dict[str, float]:
        counts = {"updates": 0.0, "spikes": 0.0}
        while len(temperatures):
            steps, tests, spikes = self._steps(first_step, temperatures)
            if self.recorder is not None:
                self._record(self.recorder, steps, spikes)
            first_step, temperatures = first_step + steps, temperatures[steps:]
            counts["updates"] += tests
            counts["spikes"] += spikes
        return counts

    def _steps(self, first_step: int, temperatures: Floats) -> tuple[int, int, int]:
        """One call of the kernel. Returns its steps, tests and spikes."""
        return self._kernel(self._rules, self.ledger, first_step, temperatures, self._room)

    def _record(self, recorder: Recorder, steps: int, spikes: int) -> None:
        room = self._room
        recorder.add(room.step[:spikes], room.pair[:spikes], room.polarity[:spikes])


@inline
def _estimate(rules: Rules, u: float) -> float:
    """About log(u/B + eps): the bits of a float, read as a number, are a chord of log2."""
    x = np.float64(u * (1 / (rules.scan.gate * rules.noise.B)) + rules.noise.eps)
    return x.view(np.int64) * (math.log(2) / 2**52) + (_CHORD_GAP / 2 - 1023 * math.log(2))


@inline
def _is_active(
    rules: Rules, potential: float, estimate: float, temperature: float, step: int, p: int
) -> bool:
    if potential > temperature * (estimate + rules.slack):
        return True
    word = split(rules.key, step)
    return potential > threshold_of(rules.scan.gate, rules.noise, temperature, word, p)


@lean_kernel
def _one_by_one(
    rules: Rules, ledger: Ledger, first_step: int, temperatures: Floats, room: Room
) -> tuple[int, int, int]:
    """`_by_groups` where each step draws one pair, which lets many steps be drawn at once."""
    done = spikes = 0
    members = rules.scan.members
    while done < len(temperatures) and spikes < SPIKES_AT_ONCE:
        steps = min(_STEPS_AHEAD, len(temperatures) - done)
        for k in range(steps):
            room.ahead[k] = int(group_draw(split(rules.key, first_step + done + k)) * len(members))
        for k in range(steps):
            room.ahead[k] = members[np.uint64(room.ahead[k])]
        for k in range(steps):
            u = noise_draw(split(rules.key, first_step + done + k), room.ahead[k])
            room.estimate[k] = _estimate(rules, u)
        for k in range(steps):
            p, temperature = np.uint64(room.ahead[k]), temperatures[np.uint64(done + k)]
            potential, step = potential_of(ledger, p), first_step + done + k
            far_below = potential < temperature * (room.estimate[k] - rules.slack)
            if not far_below and _is_active(
                rules, potential, room.estimate[k], temperature, step, room.ahead[k]
            ):
                fire(rules.synapses, ledger, p)
                end_step(ledger)
                room.step[spikes], room.pair[spikes] = step, p
                room.polarity[spikes] = ledger.spins[p]
                spikes += 1
            adapt(ledger.sums, step, rules.scan.steps_per_sweep)
        done += steps
    return done, done, spikes


@lean_kernel
def _by_groups(
    rules: Rules, ledger: Ledger, first_step: int, temperatures: Floats, room: Room
) -> tuple[int, int, int]:
    """Run until the temperatures end or the room is full. Returns the steps, tests and spikes."""
    scan, done, tests, spikes = rules.scan, 0, 0, 0
    while done < len(temperatures) and spikes < SPIKES_AT_ONCE:
        step, temperature = first_step + done, temperatures[done]
        word = split(rules.key, step)
        group, earlier, close, highest = group_of(scan, word, step), spikes, spikes, 0.0
        for k in range(np.uint64(scan.bounds[group]), np.uint64(scan.bounds[group + 1])):
            p = np.uint32(scan.members[k])
            u, potential = noise_draw(word, p), potential_of(ledger, p)
            room.pair[np.uint64(close)] = p
            tests += u < scan.gate
            far_below = potential < temperature * (_estimate(rules, u) - rules.slack)
            close += (u < scan.gate) & (not far_below)
        for k in range(earlier, close):
            p = np.uint32(room.pair[k])
            estimate = _estimate(rules, noise_draw(word, p))
            if _is_active(rules, potential_of(ledger, p), estimate, temperature, step, p):
                if not scan.one_winner:
                    room.pair[spikes] = p
                    spikes += 1
                elif priority_draw(word, p) > highest:
                    highest, room.pair[earlier], spikes = priority_draw(word, p), p, earlier + 1
        for k in range(earlier, spikes):
            fire(rules.synapses, ledger, np.uint32(room.pair[k]))
            room.step[k], room.polarity[k] = step, ledger.spins[room.pair[k]]
        end_step(ledger)
        adapt(ledger.sums, step, scan.steps_per_sweep)
        done += 1
    return done, tests, spikes
