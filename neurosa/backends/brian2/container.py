"""A `brian2.Network` that does once what a plain one does for every run, or in every step."""

import re
from typing import Any

from neurosa.backends.brian2.process import import_brian2

_PREAMBLE = re.compile(r"^(?:import |from \S+ import |numpy_(?:True|False) = ).*$", re.MULTILINE)


def container(*objects: Any) -> Any:
    """It generates its code again only when its objects change, or `prepared` is emptied."""

    class Prepared(import_brian2().Network):  # type: ignore[misc]
        prepared: list[Any] = []

        def before_run(self, run_namespace: Any) -> None:
            objects = self.sorted_objects
            present = [(o.id, o.active, getattr(o, "codeobj_class", None)) for o in objects]
            if self.prepared != present:
                self.prepared = []
                super().before_run(run_namespace)
                _import_once(objects)
                self.prepared = present

    network = Prepared(*objects, name="neurosa")
    network.schedule = ["start", "groups", "thresholds", "synapses", "resets", "end"]
    return network


def _import_once(objects: list[Any]) -> None:
    """Brian2's NumPy code repeats its imports in every step, at a sixth of a small step's cost.

    Their lines stay, empty, so that an error still quotes the right line.
    """
    for code in (code for each in objects for code in each.code_objects):
        # Cython's code objects are a subclass.
        if type(code) is import_brian2().NumpyCodeObject and code.compiled_code["run"]:
            text = code.code.run.strip()
            exec("\n".join(_PREAMBLE.findall(text)), code.namespace)
            code.compiled_code["run"] = compile(_PREAMBLE.sub("", text), "(string)", "exec")
