"""The Brian2 backend. Brian2 itself is imported only when a network is built."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from neurosa.backends.base import Backend, Simulation
from neurosa.backends.brian2.circuit import Circuit
from neurosa.backends.brian2.process import import_brian2
from neurosa.backends.brian2.runtime import RuntimeSimulation, has_compiler
from neurosa.backends.brian2.standalone.compiler import compiler
from neurosa.backends.brian2.standalone.simulation import StandaloneSimulation
from neurosa.errors import InputError, KeywordError, LimitError, unknown
from neurosa.network import Network
from neurosa.spikes.recorder import Recorder

__all__ = ["Circuit"]

MAX_EDGES = 10_000_000
"""An edge is eight Brian2 synapses, and takes about 500 bytes while they are built. So
does a pair's place in a sum, by the time a step has worked out its saving."""
_DEVICES = ("runtime", "cpp_standalone")
_CODEGENS = ("auto", "cython", "numpy")
_PAIRS_WORTH_COMPILING = 10_000
"""With fewer pairs, a step is mostly Python's overhead whether or not it is compiled."""


@dataclass(frozen=True)
class Brian2(Backend):
    """A Brian2 network of two neurons for each spin.

    Args:
        codegen: the runtime device's target: "cython", "numpy", or "auto", which compiles large
            networks if there is a compiler.
        attach: a function that is given each network's `Circuit` before it runs, to add objects
            of your own or to change its constants.
        device: "runtime", or "cpp_standalone", which needs a C++ compiler and calls no Python
            in a step. Both fire the same spikes.
    """

    name = "brian2"
    _threadsafe = False
    _instrumented = True
    _call_seconds = 2e-3
    _default_seconds = 4.0

    codegen: str = "auto"
    attach: Callable[[Circuit], Any] | None = None
    device: str = "runtime"

    def __post_init__(self) -> None:
        if self.codegen not in _CODEGENS:
            raise InputError(unknown("codegen", self.codegen, _CODEGENS))
        if self.device not in _DEVICES:
            raise InputError(unknown("device", self.device, _DEVICES))
        if self._is_compiled and self.codegen != "auto":
            raise InputError(
                f'codegen="{self.codegen}" is a target of the device "runtime"; leave it out for '
                '"cpp_standalone", which writes C++'
            )
        if not (self.attach is None or callable(self.attach)):
            raise KeywordError(f"attach must be a function, not {self.attach!r}")

    @property
    def _is_compiled(self) -> bool:
        return self.device == "cpp_standalone"

    def describe(self) -> dict[str, Any]:
        """Without `attach`, which is code, and without the setting that the device ignores."""
        setting = "device" if self._is_compiled else "codegen"
        return {"name": self.name, setting: getattr(self, setting)}

    def _simulation(
        self, network: Network, key: np.uint64, recorder: Recorder | None
    ) -> Simulation:
        model = network.model
        edges = model.synapse_count - len(model.synapses.weight) // 2
        if edges > MAX_EDGES:
            counted = "edges" if model.sums is None else "edges and terms of sums"
            raise LimitError(
                f"the problem has {edges:,} {counted}; Brian2's limit is {MAX_EDGES:,}"
            )
        if self._is_compiled:
            return StandaloneSimulation(network, key, recorder, self.attach)
        targets: tuple[str, ...] = (self.codegen,)
        if self.codegen == "auto":
            pays = network.model.size >= _PAIRS_WORTH_COMPILING
            targets = ("cython", "numpy") if pays and has_compiler() else ("numpy",)
        return RuntimeSimulation(network, key, recorder, targets, self.attach)

    def _sweep_seconds(self, network: Network) -> float:
        scan, model = network.scan, network.model
        if self._is_compiled:
            return _compiled_sweep_seconds(network)
        step = 60e-6 + 10e-9 * model.size + scan.one_winner * (30e-6 + 20e-9 * model.size)
        if model.sums is not None:
            step += 150e-6 + 60e-9 * len(model.sums.pair)
        return scan.steps_per_sweep * step + 20e-9 * model.size + 5e-9 * len(model.synapses.weight)

    def _prepare(self, network: Network) -> None:
        """A simulation compiles as it is built."""
        if self._is_compiled:
            compiler()
        import_brian2()


def _compiled_sweep_seconds(network: Network) -> float:
    """A step draws for one group, looks for a winner everywhere, and works out every saving."""
    scan, model = network.scan, network.model
    nanoseconds = 500 + (40 / (len(scan.bounds) - 1) + scan.one_winner) * model.size
    if model.sums is not None:
        nanoseconds += 15 * len(model.sums.pair)
    return 1e-9 * (scan.steps_per_sweep * nanoseconds + len(model.synapses.weight))
