"""The noise source as Brian2 objects, which make the draws inside the network.

It has a neuron for each of the arbiter's groups, which spikes when the group has its turn. Its
synapses then draw the thresholds of that group alone.
"""

from typing import Any

import numpy as np

from neurosa.annealers.noise import Noise
from neurosa.backends.brian2.annealer import Plan
from neurosa.backends.brian2.circuit import UNLESS_RESET, Circuit
from neurosa.backends.brian2.process import FIRST, cpp_function, import_brian2, values
from neurosa.backends.brian2.standalone.project import Candidates
from neurosa.network import Limits, Network

PLANNED_STEPS = 1 << 13
"""The annealer's plan is a ring of this many steps, which bounds the steps of one run."""

_AT_RANDOM, _IN_ORDER = "int(group_draw(key, t_in_timesteps) * groups)", "t_in_timesteps % groups"
_TURN = f"turn = is_drawn * {_AT_RANDOM} + (1 - is_drawn) * ({_IN_ORDER})"
_DRAW = f"""
u_post = noise_draw(key, t_in_timesteps, j)
tested = u_post < gate_post
tests_pre += int(tested)
drawn = factor * pair_threshold(j, u_post, gate_post, T, {", ".join(Noise._fields)}) + offset
raw_mu_post = either(tested, drawn, raw_mu_post)
mu_post = either(tested, clip(drawn, lowest, inf), mu_post)
"""
_PRIORITY = "priority_post = either(tested, priority_draw(key, t_in_timesteps, j), priority_post)"
_FUNCTIONS = {
    "group_draw": 2,
    "noise_draw": 3,
    "priority_draw": 3,
    "pair_threshold": 4 + len(Noise._fields),
    "either": 3,
}
"""The number of arguments of each function in draws.h."""
_CHARGE = "T = either(charge(t_in_timesteps) != 0, charge(t_in_timesteps), T)\n"
_PACE = "pace = next_pace(t_in_timesteps)"


class Source:
    def __init__(self, circuit: Circuit, network: Network, limits: Limits, key: np.uint64) -> None:
        brian2, scan, neurons = import_brian2(), network.scan, circuit.neurons
        groups, clock = len(scan.bounds) - 1, neurons.clock
        names = {name: cpp_function(name, count) for name, count in _FUNCTIONS.items()}
        names |= {
            "key": np.uint64(key).view(np.int64),
            "groups": groups,
            "is_drawn": int(scan.drawn),
        }
        names |= {name: float(value) for name, value in network.annealer._noise._asdict().items()}
        self._turns = turns = brian2.NeuronGroup(
            groups,
            "tests : 1  # twice the pairs of this group that have passed the gate",
            threshold="i == turn",
            reset="",
            namespace=names,
            clock=clock,
            name="neurosa_turns",
        )
        turns.variables.add_reference("turn", neurons)
        chooser = turns.run_regularly(_TURN, name="neurosa_turn")
        self._noise = noise = brian2.Synapses(
            turns,
            neurons,
            "factor : 1 (constant)\noffset : 1 (constant)",
            on_pre=_DRAW + _PRIORITY * scan.one_winner,
            namespace=dict(names),
            clock=clock,
            name="neurosa_noise",
        )
        noise.variables.add_reference("T", circuit.annealer, index="0")
        neuron = (2 * scan.members[:, None] + (0, 1)).ravel().astype(np.int32)
        self._circuit, self._members = circuit, Candidates(neuron, 2 * scan.bounds.astype(np.int64))
        if len(neuron):
            noise.connect(i=values(neurons, "group")[neuron], j=neuron)
            for name in ("factor", "offset"):
                values(noise, name)[:] = getattr(limits, name)[neuron // 2]
        noise.active = len(neuron) > 0
        self._plan = Plan(np.zeros(PLANNED_STEPS), np.zeros(PLANNED_STEPS))
        charger = _charger(circuit.annealer, self._plan)
        for order, each in enumerate((charger, chooser, turns.thresholder["spike"], noise.pre), 1):
            each.when, each.order = "before_start", FIRST + order
        circuit.network.add(turns, noise)

    def set_floor(self, floor: float) -> None:
        """Before the code is written."""
        self._noise.namespace["lowest"] = floor

    def candidates(self) -> dict[str, Candidates]:
        """To visit every neuron would take most of a step in which one pair has its turn."""
        each = np.arange(len(self._turns) + 1, dtype=np.int64)
        found = {self._turns.thresholder["spike"].name: Candidates(each.astype(np.int32), each)}
        neurons = self._circuit.neurons
        for event, condition in neurons.events.items():
            if condition in ("excited", "excited" + UNLESS_RESET):  # `attach` may have changed it
                found[neurons.thresholder[event].name] = self._members
        return found

    def follow(self, first_step: int, plan: Plan) -> None:
        at = np.arange(first_step, first_step + len(plan.charges)) % PLANNED_STEPS
        self._plan.charges[at], self._plan.next_paces[at] = plan

    def take_tests(self) -> int:
        """How many pairs have passed the gate since the last call."""
        tests = values(self._turns, "tests")
        count, tests[:] = int(tests.sum()) // 2, 0
        return count


def _charger(annealer: Any, plan: Plan) -> Any:
    """Does to the annealer what `Charger.temperature` does on the runtime device."""
    annealer.namespace |= {
        "either": cpp_function("either", _FUNCTIONS["either"]),
        "charge": _ring("charge", plan.charges),
        "next_pace": _ring("next_pace", plan.next_paces),
    }
    code = _CHARGE + _PACE * ("pace" in annealer.variables)
    return annealer.run_regularly(code, name="neurosa_charger")


def _ring(name: str, table: np.ndarray) -> Any:
    """A function of the step that reads a table, which may change between runs."""
    function = import_brian2().Function(None, arg_units=[1], return_unit=1)
    code = f"double {name}(int64_t step) {{ return _namespace_{name}[step % {PLANNED_STEPS}]; }}"
    function.implementations.add_implementation("cpp", code, namespace={f"_{name}": table})
    return function
