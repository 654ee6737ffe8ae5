"""Has Brian2's cpp_standalone device write the C++ of a network whose arrays stay in NumPy.

The network is built on the runtime device, where `attach` can read and set any variable. A
standalone device of our own then writes its code. Every array, constant and name becomes a
numbered slot, so that the source follows from the equations alone. host.h explains the rest.
"""

import contextlib
import importlib
import logging
import re
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from neurosa.backends.brian2 import process
from neurosa.backends.brian2.standalone.compiler import MAIN
from neurosa.errors import InputError
from neurosa.kernels.arrays import Counts, Indices

_BLOCKS = ("before_run", "after_run")
_EDITS = {"std::clock()": "0", "Clock_epsilon 1e-14": "Clock_epsilon 1e-9"}
"""Brian2's loop asks the system for the time in every step. And after 100 s, rounding would make
it take the ticks of two clocks at one time for ticks at two."""
_IN_ORDER = ("neurosa_noise_pre", "neurosa_bids_pre")
"""These pathways are written for synapses that act one by one, as they do on this device."""
_RESTRICT = re.compile(r"\* +(?:__restrict +)?(?=_ptr_)")
"""Brian2 leaves this hint out for an array of one, which would make the source depend on sizes."""
_EVERY_NEURON = "for(size_t _idx=0; _idx<N; _idx++)"
"""The loop of a threshold. Should Brian2 spell it otherwise, steps are slower but no less right."""


class Candidates(NamedTuple):
    """Only the neurons members[bounds[turn] : bounds[turn + 1]] can meet a threshold."""

    members: Indices
    bounds: Counts


class Project:
    """The `sources` by file name, and the `slots` that their code reads and writes."""

    def __init__(self, network: Any, candidates: Mapping[str, Candidates]) -> None:
        """The thresholds that `candidates` names look at no other neurons."""
        self._candidates, self._runners = candidates, dict[str, str]()
        self.slots: list[np.ndarray] = []
        self.records: dict[int, Any] = {}
        """For each slot to which a monitor adds rows, the variable that should get them."""
        self.pathways: dict[str, int] = {}
        self._arrays: dict[Any, int] = {}
        self._macros: dict[str, str] = {}
        self._codes: list[Any] = []
        self._brian2 = brian2 = process.import_brian2()
        self._standalone = importlib.import_module("brian2.devices.cpp_standalone.device")
        objects = [each for each in network.sorted_objects if each.active]
        for each in objects:
            self._check(each)
        device = self._device()
        with process.selected(device):
            network._clocks = {each.clock for each in objects}
            try:
                brian2.Network.before_run(network, {})
            except brian2.BrianObjectException as error:
                if not isinstance(error.__cause__, NotImplementedError):
                    raise
                raise _refusal(error._brian_objname, str(error.__cause__)) from None
        self.sources = self._library(device)
        self.sources[MAIN] = self._main(objects)

    def _check(self, each: Any) -> None:
        brian2, target = self._brian2, getattr(each, "codeobj_class", None)
        if type(each).run is not brian2.BrianObject.run:
            raise _refusal(each.name, f"a {type(each).__name__} calls Python in a step")
        if target not in (None, self._standalone.CPPStandaloneCodeObject):
            raise _refusal(each.name, f"its codeobj_class is {target.__name__}")
        if "dt" not in each.clock.variables:
            raise _refusal(each.name, "its clock has no fixed dt")

    def _device(self) -> Any:
        """A new one, so that the user's is not touched."""
        project = self

        class Device(self._standalone.CPPStandaloneDevice):  # type: ignore[name-defined,misc]
            def get_array_name(self, var: Any, access_data: bool = True) -> str:
                is_vector = hasattr(var, "resize") and not access_data
                return f"{'_dynamic' * is_vector}_array_{project._array(var)}"

            def code_object(self, *, name: str, variables: Any, **keywords: Any) -> Any:
                # Brian2's order follows the hashes of names, which differ between processes.
                keywords["variables"] = dict(sorted(variables.items()))
                with _order_warning_withheld(name.startswith(_IN_ORDER)):
                    code = super().code_object(name=f"code{len(project._codes)}", **keywords)
                project._codes.append(code)
                project._runners[code.name] = name.removesuffix("_codeobject*")
                return code

        return Device()

    def _slot(self, array: Any) -> int:
        self.slots.append(np.ascontiguousarray(array))
        return len(self.slots) - 1

    def _ctype(self, slot: int) -> str:
        return self._standalone.c_data_type(self.slots[slot].dtype.type)

    def _pointer(self, slot: int) -> str:
        return f"neurosa::array<{self._ctype(slot)}>({slot})"

    def _array(self, variable: Any) -> int:
        if variable not in self._arrays:
            brian2, grows = self._brian2, hasattr(variable, "resize")
            monitors = brian2.EventMonitor, brian2.StateMonitor, brian2.PopulationRateMonitor
            records = grows and isinstance(variable.owner, monitors)
            slot = self._slot(np.empty(0, variable.dtype) if records else variable.get_value())
            self._arrays[variable] = slot
            self._macros[f"_array_{slot}"] = self._pointer(slot)
            if grows:
                kind = f"neurosa::{'Column' if variable.ndim == 1 else 'Table'}"
                vector = f"neurosa::kept<{kind}<{self._ctype(slot)}>>({slot})"
                self._macros[f"_dynamic_array_{slot}"] = vector
            if records:
                self.records[slot] = variable
        return self._arrays[variable]

    def _library(self, device: Any) -> dict[str, str]:
        """Brian2's scheduler, clocks and spike queues, and our headers."""
        with tempfile.TemporaryDirectory(prefix="neurosa-") as folder:
            writer = self._standalone.CPPWriter(folder)
            device.generate_network_source(writer, "unix")
            device.generate_synapses_classes_source(writer)
            device.copy_source_files(writer, folder)
            files = {
                path.relative_to(folder).as_posix(): path for path in Path(folder).rglob("*.*")
            }
            files |= {path.name: path for path in Path(__file__).parent.glob("*.h")}
            sources = {name: path.read_text(encoding="utf-8") for name, path in files.items()}
        for old, new in _EDITS.items():
            sources["network.cpp"] = sources["network.cpp"].replace(old, new)
        return sources

    def _main(self, objects: list[Any]) -> str:
        units = [unit for code in self._codes for unit in self._units(code)]
        headers = [each for code in self._codes for each in code.compiler_kwds.get("headers", [])]
        headers += self._brian2.prefs["codegen.cpp.headers"]
        headers += [f'"{name}"' for name in sorted(self.sources) if name.endswith(".cpp")]
        added = []
        for each in objects:
            clock = [self._array(each.clock.variables[name]) for name in ("timestep", "t", "dt")]
            runs = [f"{code.name}::_run_{code.name}" for code in each.code_objects] or ["nullptr"]
            ticker = "&kept<Ticker>({}, {}, {})".format(*clock)
            added += [f"network.add({ticker}, {run});" for run in runs]
        lines = ['#include "host.h"', *(f"#include {name}" for name in dict.fromkeys(headers))]
        lines += [f"#define {name} {meaning}" for name, meaning in self._macros.items()]
        lines += [*units, "void neurosa::schedule(Network& network) {", *added, "}"]
        for block in _BLOCKS:
            names = [code.name for code in self._codes if _has(code, block)]
            calls = [f"{name}_{block}::_{block}_{name}();" for name in names]
            lines += [f"void neurosa::{block}() {{", *calls, "}"]
        return "\n".join(lines) + "\n"

    def _units(self, code: Any) -> list[str]:
        """A code object's files, each in a namespace that keeps it from the others."""
        needs = [key for key, value in code.compiler_kwds.items() if value and key != "headers"]
        if needs:
            raise _refusal(code.owner.name, f"one of its functions needs {' and '.join(needs)}")
        blocks = [block for block in _BLOCKS if _has(code, block)]
        texts = {f"{code.name}_{b}": getattr(code.code, f"{b}_cpp_file") for b in blocks}
        texts[code.name] = self._narrowed(code)
        constants, units = self._constants(code), []
        for name, text in texts.items():
            text = re.sub(r"(?m)^#include.*$", "", text).replace("%CONSTANTS%", constants)
            text = _RESTRICT.sub("* ", text)
            if code.template_name in ("synapses", "synapses_push_spikes"):
                text = self._numbered_pathways(code.owner, text)
            units.append(f"namespace {name} {{\n{text}\n}}")
        return units

    def _narrowed(self, code: Any) -> str:
        candidates = self._candidates.get(self._runners[code.name])
        if candidates is None or "turn" not in code.variables:
            return code.code.cpp_file
        loop = "for (const size_t _idx : neurosa::Members({}, {}, turn))"
        return code.code.cpp_file.replace(_EVERY_NEURON, loop.format(*map(self._slot, candidates)))

    def _numbered_pathways(self, owner: Any, text: str) -> str:
        for pathway in getattr(owner, "_pathways", [owner]):
            if pathway.name not in self.pathways:
                bounds = np.array([pathway.source.start, pathway.source.stop], np.int32)
                self.pathways[pathway.name] = self._slot(bounds)
            slots = self.pathways[pathway.name], self._array(pathway.synapse_sources)
            kept = "neurosa::kept<neurosa::Pathway>({}, {}).".format(*slots)
            text = re.sub(rf"\b{pathway.name}\.", kept, text)
        return text

    def _constants(self, code: Any) -> str:
        """Declares the sizes, the constants and the tables of functions that the code names."""
        kinds, lines = self._brian2.core.variables, []
        tables: dict[str, Any] = {}
        for name, variable in sorted(code.variables.items()):
            if isinstance(variable, kinds.ArrayVariable):
                size = f"neurosa::state->sizes[{self._array(variable)}]"
                lines.append(f"const size_t _num{name} = {size};")
            elif isinstance(variable, kinds.Constant):
                slot = self._slot(np.array([variable.value], variable.dtype))
                lines.append(f"const {self._ctype(slot)} {name} = *{self._pointer(slot)};")
            elif isinstance(variable, self._brian2.Function):
                tables |= variable.implementations[type(code)].get_namespace(code.owner) or {}
        for name, table in tables.items():
            lines.append(f"auto* const {name} = {self._pointer(self._slot(table))};")
        return "\n".join(lines)


@contextlib.contextmanager
def _order_warning_withheld(withheld: bool) -> Iterator[None]:
    def passes(record: logging.LogRecord) -> bool:
        return not (withheld and "order of execution" in record.getMessage())

    logger = logging.getLogger("brian2.codegen.generators.base")
    logger.addFilter(passes)
    try:
        yield
    finally:
        logger.removeFilter(passes)


def _has(code: Any, block: str) -> bool:
    return "EMPTY_CODE_BLOCK" not in getattr(code.code, f"{block}_cpp_file")


def _refusal(name: str, reason: str) -> InputError:
    return InputError(
        f'the device "cpp_standalone" cannot run the attached object "{name}": '
        f'{reason.rstrip(". ")}. Use the device "runtime" for it'
    )
